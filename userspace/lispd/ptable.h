/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A table of prefixes of any instance and family: a path-compressed binary trie
 * whose nodes are embedded in the caller's objects. Its order is by instance,
 * then as lisp_prefix_cmp() has it, so a prefix is followed by those within it.
 */
#ifndef LISPD_PTABLE_H
#define LISPD_PTABLE_H

#include "lib/addr.h"

/* The instance, a byte for the family, and the address */
struct ptable_key {
	uint8_t bytes[4 + 1 + 16];
	uint8_t bits;
};

struct pnode {
	struct pnode *child[2];
	struct pnode *parent;
	struct class *classes;	/* the caller's: see class.h */
	struct ptable_key key;
	bool glue;		/* the table's own; it always has two children */
};

/* All zeroes is an empty table. */
struct ptable {
	struct pnode *root;
	size_t count;
};

/* The prefix must not be in the table yet. */
void ptable_insert(struct ptable *table, struct pnode *node, uint32_t instance,
		   const struct lisp_prefix *prefix);
/* Other nodes stay where they are, so a walk may remove one that it has passed. */
void ptable_remove(struct ptable *table, struct pnode *node);

struct pnode *ptable_find(const struct ptable *table, uint32_t instance,
			  const struct lisp_prefix *prefix);
/* The longest prefix that contains @prefix */
struct pnode *ptable_match(const struct ptable *table, uint32_t instance,
			   const struct lisp_prefix *prefix);
/*
 * Brings what ptable_match() will read for each of these into the CPU's cache. In a large
 * table nearly every step waits for memory, and several searches can wait together.
 */
struct ptable_search {
	struct ptable_key key;
	const struct pnode *node;	/* afterwards: the last one, if that is no glue */
};

void ptable_search_init(struct ptable_search *search, uint32_t instance,
			const struct lisp_prefix *prefix);
void ptable_prefetch(const struct ptable *table, struct ptable_search *searches, size_t count);

/* The shortest prefix around @addr in which every address has the same longest match */
struct lisp_prefix ptable_hole(const struct ptable *table, uint32_t instance,
			       const struct lisp_addr *addr);
/* An address of @prefix that none of its more-specifics has; failing that, its first */
struct lisp_addr ptable_uncovered(const struct ptable *table, uint32_t instance,
				  const struct lisp_prefix *prefix);

struct pnode *ptable_first(const struct ptable *table);
/* The first node that comes after @prefix, which need not be in the table */
struct pnode *ptable_after(const struct ptable *table, uint32_t instance,
			   const struct lisp_prefix *prefix);
/* The next node; if @within is given, only while they lie within it. */
struct pnode *pnode_next(const struct pnode *node, const struct pnode *within);
/* The longest other prefix that contains this one */
struct pnode *pnode_cover(const struct pnode *node);

uint32_t pnode_instance(const struct pnode *node);
struct lisp_prefix pnode_prefix(const struct pnode *node);

#endif
