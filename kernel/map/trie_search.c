// SPDX-License-Identifier: GPL-2.0
/* Reading the trie, for which RCU is enough */

#include <linux/prefetch.h>

#include "map/trie_node.h"

/* 128 nested destinations, each with all its sources, would cost a packet 32,768. */
#define MAX_COMPARED	2048

/* For each pair of chunks, the PARTIAL positions that cover it: lisp_prefix_pos() for n = 0 to 5 */
static const u64 covers_of_pair[FANOUT / 2] = {
	0x0000000100010116, 0x0000000200010116, 0x0000000400020116, 0x0000000800020116,
	0x0000001000040216, 0x0000002000040216, 0x0000004000080216, 0x0000008000080216,
	0x0000010000100426, 0x0000020000100426, 0x0000040000200426, 0x0000080000200426,
	0x0000100000400826, 0x0000200000400826, 0x0000400000800826, 0x0000800000800826,
	0x000100000100104a, 0x000200000100104a, 0x000400000200104a, 0x000800000200104a,
	0x001000000400204a, 0x002000000400204a, 0x004000000800204a, 0x008000000800204a,
	0x010000001000408a, 0x020000001000408a, 0x040000002000408a, 0x080000002000408a,
	0x100000004000808a, 0x200000004000808a, 0x400000008000808a, 0x800000008000808a,
};

static __always_inline bool lisp_entry_covers(const struct lisp_entry *entry,
					      const struct lisp_key *key)
{
	struct lisp_key wide;

	if (likely(!lisp_entry_is_wide(entry)))
		return entry->dst_len <= key->dst_len &&
		       !((entry->top ^ key->dst.hi >> 32) >> (32 - entry->dst_len));
	wide = lisp_entry_key(entry);
	return lisp_key_covers(&wide, key);
}

static struct lisp_entry *lisp_node_match(const struct lisp_trie *trie, struct lisp_node *node,
					  unsigned int pos, const struct lisp_key *key, int *left)
{
	struct lisp_entry *entry;

	for (entry = lisp_node_get(trie, node, pos); entry && --*left >= 0;
	     entry = trie_deref(trie, entry->next))
		if (lisp_entry_covers(entry, key))
			return entry;
	return NULL;
}

/* Tries every destination on the path, from the longest. */
static noinline struct lisp_entry *lisp_trie_backtrack(const struct lisp_trie *trie,
						       const struct lisp_key *key)
{
	struct lisp_node *path[MAX_LEVELS], *node;
	unsigned int levels = 0, chunk, bit;
	struct lisp_entry *entry = NULL;
	int left = MAX_COMPARED;

	for (node = trie_deref(trie, trie->root); node;
	     node = lisp_node_get(trie, node, POS(CHILD, lisp_chunk_at(key->dst, node->depth))))
		path[levels++] = node;

	while (!entry && levels--) {
		node = path[levels];
		chunk = lisp_chunk_at(key->dst, node->depth);
		entry = lisp_node_match(trie, node, POS(FULL, chunk), key, &left);
		for (bit = (FANOUT | chunk) >> 1; bit && !entry && node->used[PARTIAL]; bit >>= 1)
			entry = lisp_node_match(trie, node, POS(PARTIAL, bit), key, &left);
	}
	return entry;
}

/* The slot of the node's longest destination that covers @chunk, or else @otherwise */
static __always_inline void __rcu **lisp_longest_slot(struct lisp_node *node, unsigned int chunk,
						      void __rcu **otherwise)
{
	u64 partial = node->used[PARTIAL] & covers_of_pair[chunk / 2];

	if (node->used[FULL] >> chunk & 1)
		return lisp_slot_at(node, FULL, chunk);
	return partial ? lisp_slot_at(node, PARTIAL, fls64(partial) - 1) : otherwise;
}

/**
 * lisp_trie_lookup - find the best entry that covers a key
 * @trie: the trie
 * @key: a packet's addresses, or prefixes
 *
 * One pass finds the longest destination by the bitmaps alone. That is the answer
 * unless the path skipped bits that differ, or the entry is for other sources.
 *
 * Return: of the entries that cover both destination and source, the one with
 * the longest destination and then the longest source; or NULL, also if
 * %MAX_COMPARED entries for other sources come before it.
 */
struct lisp_entry *lisp_trie_lookup(const struct lisp_trie *trie, const struct lisp_key *key)
{
	struct lisp_shortcut *index = trie_deref(trie, trie->index);
	struct lisp_node *root = trie_deref(trie, trie->root), *node = root;
	struct lisp_entry *entry = NULL;
	void __rcu **slot = NULL;
	unsigned int chunk;

	if (index) {
		index += key->dst.hi >> (64 - INDEX_BITS);
		node = trie_deref(trie, index->node);
		entry = trie_deref(trie, index->entry);
		/* Little of so large a trie is in the cache. Wait for all of this at once. */
		prefetch(entry);
		prefetch(node + 1);
		prefetch(node + 2);
		prefetch(node + 3);
	}
	for (; node; node = lisp_node_get(trie, node, POS(CHILD, chunk))) {
		chunk = lisp_chunk_at(key->dst, node->depth);
		slot = lisp_longest_slot(node, chunk, slot);
	}
	if (!slot && !entry && index && root && !root->depth)
		slot = lisp_longest_slot(root, lisp_chunk_at(key->dst, 0), NULL);

	if (slot)
		entry = trie_deref(trie, *slot);
	else if (!entry)
		return NULL;
	if (likely(entry && lisp_entry_covers(entry, key)))
		return entry;
	return lisp_trie_backtrack(trie, key);
}

static struct lisp_entry *lisp_node_next(const struct lisp_trie *trie, struct lisp_node *node,
					 const struct lisp_key *after)
{
	unsigned int chunk = 0, n;
	struct lisp_entry *entry;
	struct lisp_node *child;

	if (after) {
		int order = lisp_bits_cmp(node->prefix, lisp_bits_mask(after->dst, node->depth));

		if (order < 0)
			return NULL;
		if (order > 0)
			after = NULL;
		else
			chunk = lisp_chunk_at(after->dst, node->depth);
	}

	for (; chunk < FANOUT; chunk++, after = NULL) {
		/* The prefixes whose first address is in this chunk */
		for (n = STRIDE - __ffs(chunk | FANOUT); n <= STRIDE; n++)
			for (entry = lisp_node_get(trie, node, lisp_prefix_pos(chunk, n)); entry;
			     entry = trie_deref(trie, entry->next))
				if (!after || lisp_entry_cmp(entry, after) > 0)
					return entry;

		child = lisp_node_get(trie, node, POS(CHILD, chunk));
		entry = child ? lisp_node_next(trie, child, after) : NULL;
		if (entry)
			return entry;
	}
	return NULL;
}

/**
 * lisp_trie_next - step through the entries in key order
 * @trie: the trie
 * @after: a key that need not be present, or NULL to start
 *
 * Return: the first entry that sorts after @after, or NULL.
 */
struct lisp_entry *lisp_trie_next(const struct lisp_trie *trie, const struct lisp_key *after)
{
	struct lisp_node *root = trie_deref(trie, trie->root);

	return root ? lisp_node_next(trie, root, after) : NULL;
}
