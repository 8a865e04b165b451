/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A table of prefixes of any instance and family: a path-compressed binary trie. An entry
 * is the caller's structure, whose first member is a struct pnode. The order is by
 * instance, then as lisp_key_cmp() has it, so a prefix is followed by those within it.
 *
 * A Source/Dest entry (draft-farinacci-lisp-te-12 5.3) hangs off the entry of its
 * destination, so whatever keeps a more-specific from being hidden does the same for it.
 * A destination that is there only for such entries is a placeholder.
 */
#ifndef LISPD_CORE_PTABLE_H
#define LISPD_CORE_PTABLE_H

#include "lib/mapping.h"

struct pnode {
	union {
		struct pnode *child[2];
		uint8_t source[16];	/* of a Source/Dest entry */
	};
	uint32_t instance;
	uint8_t bits;			/* of the instance, the family and the prefix */
	uint8_t source_len;		/* not 0 in a Source/Dest entry */
	bool glue;			/* the table's own; it always has two children */
	bool placeholder;
	struct pnode *parent;		/* of a Source/Dest entry: its destination */
	struct pnode *sources;		/* the first Source/Dest entry; in one, the next */
	struct lisp_prefix prefix;
};

/* All zeroes is an empty table. */
struct ptable {
	struct pnode *root;
	size_t count;			/* of destinations */
};

/* A pointer to the prefix of one address, until the end of the enclosing block */
#define host_prefix(addr)	((const struct lisp_prefix[]){ lisp_prefix_host(addr) })

/* These find an entry, or add a zeroed one of @size bytes. */
void *ptable_get(struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix,
		 size_t size);
void *ptable_get_key(struct ptable *table, uint32_t instance, const struct lisp_key *key,
		     size_t size);
/* Frees @entry, or leaves it as a placeholder, which goes with its last Source/Dest entry. */
void ptable_delete(struct ptable *table, void *entry);
/* Calls @delete, which must delete its argument, for each destination. NULL only deletes. */
void ptable_clear(struct ptable *table, void (*delete)(void *entry));
/* For a destination whose memory stays the caller's. The prefix must not be in the table yet. */
void ptable_insert(struct ptable *table, struct pnode *node, uint32_t instance,
		   const struct lisp_prefix *prefix);
/* Other nodes stay where they are, so a walk may remove one that it has passed. */
void ptable_remove(struct ptable *table, struct pnode *node);

/* Never a placeholder. All other look-ups and walks return those too. */
void *ptable_find_key(const struct ptable *table, uint32_t instance, const struct lisp_key *key);
void *ptable_find(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix);
/* The longest prefix that contains @prefix */
void *ptable_match(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix);
/* The first entry that lies within @prefix, or is that prefix; then the next such after @entry */
void *ptable_within(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix,
		    const void *entry);
/* The shortest prefix around @addr in which every address has the same longest match */
struct lisp_prefix ptable_hole(const struct ptable *table, uint32_t instance,
			       const struct lisp_addr *addr);
/* An address of @prefix that none of its more-specifics has; failing that, its first */
struct lisp_addr ptable_uncovered(const struct ptable *table, uint32_t instance,
				  const struct lisp_prefix *prefix);

void *ptable_first(const struct ptable *table);
/* The first destination that comes after @prefix, which need not be in the table */
void *ptable_after(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix);
/* The next destination; if @within is given, only while they lie within that entry. */
void *pnode_next(const void *entry, const void *within);
/* The same, by way of the Source/Dest entries */
void *pnode_next_key(const void *entry, const void *within);
/* @entry, or in place of a placeholder its first Source/Dest entry */
void *pnode_skip_placeholder(void *entry);
/* The longest other prefix that contains this destination */
void *pnode_cover(const void *entry);

struct lisp_key pnode_key(const void *entry);
/* The Source/Dest entries of a destination, which may be NULL */
unsigned int pnode_count_sources(const void *entry);

#endif
