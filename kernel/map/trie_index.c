// SPDX-License-Identifier: GPL-2.0
/*
 * A large trie has an index by the first INDEX_BITS of an address, which saves a
 * search three nodes. Prefixes of the top level stay out of it, so that one
 * change rewrites at most 2,048 shortcuts.
 *
 * A change alters either the node or the entry of a shortcut, never both. Whatever
 * it has unlinked is freed only after the index has let go of it too.
 */

#include <linux/sched.h>
#include <linux/slab.h>

#include "map/trie_node.h"

#define SHORTCUTS	BIT(INDEX_BITS)

static void lisp_index_fill(struct lisp_trie *trie, struct lisp_shortcut *index, unsigned int i)
{
	struct lisp_bits bits = { .hi = (u64)i << (64 - INDEX_BITS) };
	struct lisp_node *node = trie_deref(trie, trie->root);
	struct lisp_entry *best = NULL, *entry;
	unsigned int chunk, n;

	for (; node; node = lisp_node_get(trie, node, POS(CHILD, chunk))) {
		if (lisp_bits_common(node->prefix, bits) < min_t(u8, node->depth, INDEX_BITS))
			node = NULL;
		if (!node || node->depth >= INDEX_BITS)
			break;
		chunk = lisp_chunk_at(bits, node->depth);
		for (entry = NULL, n = node->depth ? STRIDE : 0; n && !entry; n--)
			entry = lisp_node_get(trie, node, lisp_prefix_pos(chunk, n));
		best = entry ?: best;
	}
	rcu_assign_pointer(index[i].node, node);
	rcu_assign_pointer(index[i].entry, best);
}

/* The trie has changed at this prefix. */
void lisp_index_update(struct lisp_trie *trie, struct lisp_bits prefix, unsigned int len)
{
	struct lisp_shortcut *index = trie_deref(trie, trie->index);
	unsigned int first = prefix.hi >> (64 - INDEX_BITS), i;

	if (!index || len <= STRIDE)
		return;
	for (i = 0; i < SHORTCUTS >> min(len, INDEX_BITS + 0U); i++)
		lisp_index_fill(trie, index, first + i);
}

/* Searches are right without it, so a lack of memory is no error. */
static void lisp_index_create(struct lisp_trie *trie)
{
	struct lisp_shortcut *index;
	unsigned int i;

	index = kvmalloc_array(SHORTCUTS, sizeof(*index), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!index)
		return;
	for (i = 0; i < SHORTCUTS; i++) {
		lisp_index_fill(trie, index, i);
		cond_resched();
	}
	rcu_assign_pointer(trie->index, index);
}

/* The trie has gained or lost an entry. */
void lisp_index_count(struct lisp_trie *trie, int added)
{
	struct lisp_shortcut *index = trie_deref(trie, trie->index);

	trie->count += added;
	if (!index && added > 0 && trie->count % INDEX_MIN == 0) {
		lisp_index_create(trie);
	} else if (index && trie->count < INDEX_MIN / 4) {
		RCU_INIT_POINTER(trie->index, NULL);
		kvfree_rcu_mightsleep(index);
	}
}
