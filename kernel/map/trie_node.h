/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Longest-prefix match: a path-compressed multibit trie.
 *
 * A node at depth D decides on the six bits that follow the first D. It has 192
 * positions, and stores a slot only for those in use; a bitmap and a population
 * count lead from a position to its slot:
 *
 *     0..63    children, by those six bits
 *    64..127   prefixes of length D + 6, by those six bits
 *   128..191   prefixes of length D + n, n < 6, at 128 + (1 << n) + their n bits
 *
 * Only /0 has n = 0, so that /24 and /48 fill nodes instead of starting new
 * ones. A prefix's slot heads the list of entries that differ only in source.
 *
 * A published node's bitmap never changes. A writer stores to a slot, or swaps
 * in a copy of one node, so a reader always sees a whole trie. A slot may be
 * NULL: removal clears it first and then tidies up, and so it cannot fail.
 * A reader that two changes overtake may see the second without the first.
 */
#ifndef _LISP_TRIE_NODE_H
#define _LISP_TRIE_NODE_H

#include "map/trie.h"

#define STRIDE		6
#define FANOUT		64	/* 2 ^ STRIDE */
#define MAX_LEVELS	DIV_ROUND_UP(128, STRIDE)

enum { CHILD, FULL, PARTIAL, KINDS };

#define POS(kind, bit)	((kind) * FANOUT + (bit))

struct lisp_node {
	struct rcu_head rcu;
	struct lisp_bits prefix;	/* the first @depth bits of all below */
	u64 used[KINDS];
	u8 first[KINDS];		/* index of each kind's first slot */
	u8 depth;
	void __rcu *slot[];
};

#ifndef INDEX_BITS			/* the tests choose smaller ones */
#define INDEX_BITS	(3 * STRIDE)
#define INDEX_MIN	65536		/* entries that are worth an index */
#endif

/* What a search would find in the nodes between the root and depth INDEX_BITS */
struct lisp_shortcut {
	void __rcu *node;		/* where it goes on */
	void __rcu *entry;		/* the longest destination so far */
};

#define trie_deref(trie, p) rcu_dereference_check(p, lockdep_is_held((trie)->lock))

static inline unsigned int lisp_chunk_at(struct lisp_bits bits, unsigned int depth)
{
	u64 rest = depth < 64 ? bits.hi << depth | bits.lo >> 1 >> (63 - depth) :
				bits.lo << (depth - 64);

	return rest >> (64 - STRIDE);
}

/* The position of the prefix that is the first @n bits of @chunk */
static inline unsigned int lisp_prefix_pos(unsigned int chunk, unsigned int n)
{
	return n == STRIDE ? POS(FULL, chunk) : POS(PARTIAL, (FANOUT | chunk) >> (STRIDE - n));
}

/* How many slots come before this position's */
static __always_inline unsigned int lisp_slot_rank(const struct lisp_node *node, unsigned int kind,
						   unsigned int bit)
{
	return node->first[kind] + hweight64(node->used[kind] & (BIT_ULL(bit) - 1));
}

static __always_inline void __rcu **lisp_slot_at(struct lisp_node *node, unsigned int kind,
						 unsigned int bit)
{
	return &node->slot[lisp_slot_rank(node, kind, bit)];
}

static __always_inline void __rcu **lisp_node_slot(struct lisp_node *node, unsigned int pos)
{
	unsigned int kind = pos / FANOUT, bit = pos % FANOUT;

	return node->used[kind] >> bit & 1 ? lisp_slot_at(node, kind, bit) : NULL;
}

static __always_inline void *lisp_node_get(const struct lisp_trie *trie, struct lisp_node *node,
					   unsigned int pos)
{
	void __rcu **slot = lisp_node_slot(node, pos);

	return slot ? trie_deref(trie, *slot) : NULL;
}

void lisp_index_update(struct lisp_trie *trie, struct lisp_bits prefix, unsigned int len);
void lisp_index_count(struct lisp_trie *trie, int added);

#endif /* _LISP_TRIE_NODE_H */
