// SPDX-License-Identifier: GPL-2.0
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
 */

#include <linux/lisp.h>
#include <linux/slab.h>

#include "trie.h"

#define STRIDE		6
#define FANOUT		64	/* 2 ^ STRIDE */
#define MAX_LEVELS	DIV_ROUND_UP(128, STRIDE)

enum { CHILD, FULL, PARTIAL, KINDS };

#define POS(kind, bit)	((kind) * FANOUT + (bit))
#define NO_POS		POS(KINDS, 0)

struct lisp_node {
	struct rcu_head rcu;
	struct lisp_bits prefix;	/* the first @depth bits of all below */
	u64 used[KINDS];
	u8 first[KINDS];		/* index of each kind's first slot */
	u8 depth;
	void __rcu *slot[];
};

#define trie_deref(trie, p) rcu_dereference_check(p, lockdep_is_held((trie)->lock))

static unsigned int chunk_at(struct lisp_bits bits, unsigned int depth)
{
	u64 rest = depth < 64 ? bits.hi << depth | bits.lo >> 1 >> (63 - depth) :
				bits.lo << (depth - 64);

	return rest >> (64 - STRIDE);
}

/* The depth of the node that holds prefixes of this length */
static unsigned int home_depth(unsigned int len)
{
	return len ? rounddown(len - 1, STRIDE) : 0;
}

/* The position of the prefix that is the first @n bits of @chunk */
static unsigned int prefix_pos(unsigned int chunk, unsigned int n)
{
	return n == STRIDE ? POS(FULL, chunk) : POS(PARTIAL, (FANOUT | chunk) >> (STRIDE - n));
}

/* Where @key is, or which child leads to it, in a node at @depth */
static unsigned int key_pos(const struct lisp_key *key, unsigned int depth)
{
	unsigned int chunk = chunk_at(key->dst, depth);

	if (depth < home_depth(key->dst_len))
		return POS(CHILD, chunk);
	return prefix_pos(chunk, key->dst_len - depth);
}

static __always_inline void __rcu **node_slot(struct lisp_node *node, unsigned int pos)
{
	unsigned int kind = pos / FANOUT;
	u64 bit = BIT_ULL(pos % FANOUT);

	if (!(node->used[kind] & bit))
		return NULL;
	return &node->slot[node->first[kind] + hweight64(node->used[kind] & (bit - 1))];
}

static __always_inline void *node_get(const struct lisp_trie *trie, struct lisp_node *node,
				      unsigned int pos)
{
	void __rcu **slot = node_slot(node, pos);

	return slot ? trie_deref(trie, *slot) : NULL;
}

static __always_inline struct lisp_entry *
node_match(const struct lisp_trie *trie, struct lisp_node *node, unsigned int pos,
	   const struct lisp_key *key)
{
	struct lisp_entry *entry;

	for (entry = node_get(trie, node, pos); entry; entry = trie_deref(trie, entry->next))
		if (lisp_key_covers(&entry->key, key))
			break;
	return entry;
}

/**
 * lisp_trie_lookup - find the best entry that covers a key
 * @trie: the trie
 * @key: a packet's addresses, or prefixes
 *
 * Return: of the entries that cover both destination and source, the one with
 * the longest destination and then the longest source; or NULL.
 */
struct lisp_entry *lisp_trie_lookup(const struct lisp_trie *trie, const struct lisp_key *key)
{
	struct lisp_node *path[MAX_LEVELS], *node;
	unsigned int levels = 0, chunk, bit;
	struct lisp_entry *entry;

	/* Bits that the path skips are compared only once, in node_match(). */
	for (node = trie_deref(trie, trie->root); node;
	     node = node_get(trie, node, POS(CHILD, chunk_at(key->dst, node->depth))))
		path[levels++] = node;

	while (levels--) {
		node = path[levels];
		chunk = chunk_at(key->dst, node->depth);
		entry = node_match(trie, node, POS(FULL, chunk), key);
		if (entry)
			return entry;
		if (!node->used[PARTIAL])
			continue;
		for (bit = (FANOUT | chunk) >> 1; bit; bit >>= 1) {
			entry = node_match(trie, node, POS(PARTIAL, bit), key);
			if (entry)
				return entry;
		}
	}
	return NULL;
}

static struct lisp_entry *node_next(const struct lisp_trie *trie, struct lisp_node *node,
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
			chunk = chunk_at(after->dst, node->depth);
	}

	for (; chunk < FANOUT; chunk++, after = NULL) {
		/* The prefixes whose first address is in this chunk */
		for (n = STRIDE - __ffs(chunk | FANOUT); n <= STRIDE; n++)
			for (entry = node_get(trie, node, prefix_pos(chunk, n)); entry;
			     entry = trie_deref(trie, entry->next))
				if (!after || lisp_key_cmp(&entry->key, after) > 0)
					return entry;

		child = node_get(trie, node, POS(CHILD, chunk));
		entry = child ? node_next(trie, child, after) : NULL;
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

	return root ? node_next(trie, root, after) : NULL;
}

/* The links that lead toward a key. The last is where the search ended. */
struct lisp_path {
	void __rcu **link[MAX_LEVELS + 1];
	unsigned int last;
};

static bool node_leads_to(const struct lisp_node *node, const struct lisp_key *key)
{
	return node->depth <= home_depth(key->dst_len) &&
	       lisp_bits_common(node->prefix, key->dst) >= node->depth;
}

/* Returns the slot for @key's destination, if a node has one. */
static void __rcu **descend(struct lisp_trie *trie, const struct lisp_key *key,
			    struct lisp_path *path)
{
	void __rcu **link = &trie->root;
	struct lisp_node *node;

	for (path->last = 0;; path->last++) {
		path->link[path->last] = link;
		node = trie_deref(trie, *link);
		if (!node || !node_leads_to(node, key))
			return NULL;
		link = node_slot(node, key_pos(key, node->depth));
		if (!link || node->depth == home_depth(key->dst_len))
			return link;
	}
}

/* Returns the link to the first entry of a slot that does not sort before @key. */
static void __rcu **list_seek(struct lisp_trie *trie, void __rcu **link,
			      const struct lisp_key *key)
{
	struct lisp_entry *entry;

	while ((entry = trie_deref(trie, *link)) && lisp_key_cmp(&entry->key, key) < 0)
		link = &entry->next;
	return link;
}

/**
 * lisp_trie_find - find the entry that has this very key
 * @trie: the trie, locked
 * @key: the key
 *
 * Return: the entry or NULL.
 */
struct lisp_entry *lisp_trie_find(struct lisp_trie *trie, const struct lisp_key *key)
{
	struct lisp_entry *entry;
	struct lisp_path path;
	void __rcu **slot;

	slot = descend(trie, key, &path);
	if (!slot)
		return NULL;
	entry = trie_deref(trie, *list_seek(trie, slot, key));
	return entry && !lisp_key_cmp(&entry->key, key) ? entry : NULL;
}

static unsigned int node_slots(const struct lisp_node *node)
{
	return node->first[PARTIAL] + hweight64(node->used[PARTIAL]);
}

/* Copies @old without its empty slots, and with @value at @pos unless NO_POS. */
static struct lisp_node *node_copy(struct lisp_trie *trie, struct lisp_node *old,
				   unsigned int pos, void *value)
{
	unsigned int kind, from = 0, to = 0, size = pos != NO_POS, i;
	struct lisp_node *node;

	for (i = 0; i < node_slots(old); i++)
		size += !!rcu_access_pointer(old->slot[i]);
	node = kmalloc(struct_size(node, slot, size), GFP_KERNEL_ACCOUNT);
	if (!node)
		return NULL;
	node->prefix = old->prefix;
	node->depth = old->depth;

	for (kind = 0; kind < KINDS; kind++) {
		u64 todo = old->used[kind] | (pos / FANOUT == kind ? BIT_ULL(pos % FANOUT) : 0);

		node->used[kind] = 0;
		node->first[kind] = to;
		for (; todo; todo &= todo - 1) {
			unsigned int bit = __ffs64(todo);
			void *p = value;

			if (POS(kind, bit) != pos)
				p = trie_deref(trie, old->slot[from++]);
			if (!p)
				continue;
			node->used[kind] |= BIT_ULL(bit);
			RCU_INIT_POINTER(node->slot[to++], p);
		}
	}
	return node;
}

static struct lisp_node *node_create(struct lisp_trie *trie, struct lisp_bits bits,
				     unsigned int depth, unsigned int pos, void *value)
{
	struct lisp_node empty = { .prefix = lisp_bits_mask(bits, depth), .depth = depth };

	return node_copy(trie, &empty, pos, value);
}

static struct lisp_node *leaf_create(struct lisp_trie *trie, struct lisp_entry *entry)
{
	unsigned int depth = home_depth(entry->key.dst_len);

	return node_create(trie, entry->key.dst, depth, key_pos(&entry->key, depth), entry);
}

/* Copies a node that leads to @entry and has no slot for it, adding one. */
static struct lisp_node *node_extend(struct lisp_trie *trie, struct lisp_node *old,
				     struct lisp_entry *entry)
{
	unsigned int pos = key_pos(&entry->key, old->depth);
	struct lisp_node *leaf, *node;

	if (pos / FANOUT != CHILD)
		return node_copy(trie, old, pos, entry);

	leaf = leaf_create(trie, entry);
	if (!leaf)
		return NULL;
	node = node_copy(trie, old, pos, leaf);
	if (!node)
		kfree(leaf);
	return node;
}

/* Makes a parent for @child and @entry, at the level where they part. */
static struct lisp_node *node_fork(struct lisp_trie *trie, struct lisp_node *child,
				   struct lisp_entry *entry)
{
	unsigned int common = lisp_bits_common(child->prefix, entry->key.dst);
	unsigned int depth = min(rounddown(common, STRIDE), home_depth(entry->key.dst_len));
	struct lisp_node *parent, *node;

	parent = node_create(trie, child->prefix, depth,
			     POS(CHILD, chunk_at(child->prefix, depth)), child);
	if (!parent)
		return NULL;
	node = node_extend(trie, parent, entry);
	kfree(parent);
	return node;
}

static int list_insert(struct lisp_trie *trie, void __rcu **slot, struct lisp_entry *entry)
{
	void __rcu **link = list_seek(trie, slot, &entry->key);
	struct lisp_entry *next = trie_deref(trie, *link), *e;
	unsigned int count = 0;

	if (next && !lisp_key_cmp(&next->key, &entry->key)) {
		next = trie_deref(trie, next->next);
	} else {
		for (e = trie_deref(trie, *slot); e; e = trie_deref(trie, e->next))
			count++;
		if (count >= LISP_SOURCES_MAX)
			return -E2BIG;
	}
	RCU_INIT_POINTER(entry->next, next);
	rcu_assign_pointer(*link, entry);
	return 0;
}

/**
 * lisp_trie_insert - add an entry, or put it in place of the one with its key
 * @trie: the trie, locked
 * @entry: the entry
 *
 * Return: 0; -ENOMEM; or -E2BIG if its destination has %LISP_SOURCES_MAX
 * entries. A failure changes nothing, and a replacement never fails.
 */
int lisp_trie_insert(struct lisp_trie *trie, struct lisp_entry *entry)
{
	struct lisp_node *node, *old, *replaced = NULL;
	struct lisp_path path;
	void __rcu **slot;

	lockdep_assert_held(trie->lock);

	slot = descend(trie, &entry->key, &path);
	if (slot)
		return list_insert(trie, slot, entry);

	RCU_INIT_POINTER(entry->next, NULL);
	old = trie_deref(trie, *path.link[path.last]);
	if (!old) {
		node = leaf_create(trie, entry);
	} else if (node_leads_to(old, &entry->key)) {
		node = node_extend(trie, old, entry);
		replaced = old;
	} else {
		node = node_fork(trie, old, entry);
	}
	if (!node)
		return -ENOMEM;

	rcu_assign_pointer(*path.link[path.last], node);
	if (replaced)
		kfree_rcu(replaced, rcu);
	return 0;
}

/* Drops the empty slots of the node at @link. Returns true if nothing is left. */
static bool node_shrink(struct lisp_trie *trie, void __rcu **link)
{
	struct lisp_node *old = trie_deref(trie, *link), *node = NULL;
	unsigned int live = 0, last = 0, i;

	for (i = 0; i < node_slots(old); i++) {
		if (rcu_access_pointer(old->slot[i])) {
			live++;
			last = i;
		}
	}

	if (live == 1 && last < old->first[FULL]) {
		node = trie_deref(trie, old->slot[last]);	/* an only child moves up */
	} else if (live) {
		node = node_copy(trie, old, NO_POS, NULL);
		if (!node)
			return false;
	}
	rcu_assign_pointer(*link, node);
	kfree_rcu(old, rcu);
	return !node;
}

/**
 * lisp_trie_remove - take an entry out
 * @trie: the trie, locked
 * @entry: an entry that is in it
 */
void lisp_trie_remove(struct lisp_trie *trie, struct lisp_entry *entry)
{
	struct lisp_path path;
	void __rcu **slot;
	void __rcu **link;

	lockdep_assert_held(trie->lock);

	slot = descend(trie, &entry->key, &path);
	link = list_seek(trie, slot, &entry->key);
	rcu_assign_pointer(*link, trie_deref(trie, entry->next));
	if (rcu_access_pointer(*slot))
		return;

	while (node_shrink(trie, path.link[path.last]) && path.last)
		path.last--;
}
