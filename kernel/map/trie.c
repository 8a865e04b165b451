// SPDX-License-Identifier: GPL-2.0
/* Changing the trie, under its lock */

#include <linux/lisp.h>
#include <linux/slab.h>

#include "map/trie_node.h"

/* The depth of the node that holds prefixes of this length */
static unsigned int lisp_home_depth(unsigned int len)
{
	return len ? rounddown(len - 1, STRIDE) : 0;
}

/* Where @key is, or which child leads to it, in a node at @depth */
static __always_inline unsigned int lisp_key_pos(const struct lisp_key *key, unsigned int depth)
{
	unsigned int chunk = lisp_chunk_at(key->dst, depth);

	if (depth < lisp_home_depth(key->dst_len))
		return POS(CHILD, chunk);
	return lisp_prefix_pos(chunk, key->dst_len - depth);
}

/* The links that lead toward a key. The last is where the search ended. */
struct lisp_path {
	void __rcu **link[MAX_LEVELS + 1];
	unsigned int last;
};

static __always_inline bool lisp_node_leads_to(const struct lisp_node *node,
					       const struct lisp_key *key)
{
	return node->depth <= lisp_home_depth(key->dst_len) &&
	       lisp_bits_common(node->prefix, key->dst) >= node->depth;
}

/* Returns the slot for @key's destination, if a node has one. */
static void __rcu **lisp_trie_descend(struct lisp_trie *trie, const struct lisp_key *key,
				      struct lisp_path *path)
{
	unsigned int home = lisp_home_depth(key->dst_len);
	void __rcu **link = &trie->root;
	struct lisp_node *node;

	for (path->last = 0;; path->last++) {
		path->link[path->last] = link;
		node = trie_deref(trie, *link);
		if (!node || !lisp_node_leads_to(node, key))
			return NULL;
		link = lisp_node_slot(node, lisp_key_pos(key, node->depth));
		if (!link || node->depth == home)
			return link;
	}
}

/* Returns the link to the first entry of a slot that does not sort before @key. */
static void __rcu **lisp_list_seek(struct lisp_trie *trie, void __rcu **link,
				   const struct lisp_key *key)
{
	struct lisp_entry *entry;

	while ((entry = trie_deref(trie, *link)) && lisp_entry_cmp(entry, key) < 0)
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

	slot = lisp_trie_descend(trie, key, &path);
	if (!slot)
		return NULL;
	entry = trie_deref(trie, *lisp_list_seek(trie, slot, key));
	return entry && !lisp_entry_cmp(entry, key) ? entry : NULL;
}

static unsigned int lisp_node_slots(const struct lisp_node *node)
{
	return node->first[PARTIAL] + hweight64(node->used[PARTIAL]);
}

static struct lisp_node *lisp_node_alloc(unsigned int slots)
{
	struct lisp_node *node;

	return kmalloc(struct_size(node, slot, slots), GFP_KERNEL_ACCOUNT);
}

/* Copies @old with one more slot. */
static struct lisp_node *lisp_node_with(const struct lisp_node *old, unsigned int pos, void *value)
{
	unsigned int kind = pos / FANOUT, at = lisp_slot_rank(old, kind, pos % FANOUT);
	unsigned int slots = lisp_node_slots(old);
	struct lisp_node *node = lisp_node_alloc(slots + 1);

	if (!node)
		return NULL;
	*node = *old;
	memcpy(node->slot, old->slot, at * sizeof(*old->slot));
	RCU_INIT_POINTER(node->slot[at], value);
	memcpy(node->slot + at + 1, old->slot + at, (slots - at) * sizeof(*old->slot));
	node->used[kind] |= BIT_ULL(pos % FANOUT);
	while (++kind < KINDS)
		node->first[kind]++;
	return node;
}

/* Copies @old with only its @live slots. */
static struct lisp_node *lisp_node_compact(struct lisp_trie *trie, struct lisp_node *old,
					   unsigned int live)
{
	struct lisp_node *node = lisp_node_alloc(live);
	unsigned int kind, from = 0, to = 0;
	void *value;
	u64 todo;

	if (!node)
		return NULL;
	*node = *old;
	for (kind = 0; kind < KINDS; kind++) {
		node->first[kind] = to;
		for (todo = old->used[kind]; todo; todo &= todo - 1) {
			value = trie_deref(trie, old->slot[from++]);
			if (value)
				RCU_INIT_POINTER(node->slot[to++], value);
			else
				node->used[kind] &= ~BIT_ULL(__ffs64(todo));
		}
	}
	return node;
}

static struct lisp_node *lisp_node_create(struct lisp_bits bits, unsigned int depth,
					  unsigned int pos, void *value)
{
	struct lisp_node *node = lisp_node_alloc(1);
	unsigned int kind = pos / FANOUT;

	if (!node)
		return NULL;
	*node = (struct lisp_node){ .prefix = lisp_bits_mask(bits, depth), .depth = depth };
	RCU_INIT_POINTER(node->slot[0], value);
	node->used[kind] = BIT_ULL(pos % FANOUT);
	while (++kind < KINDS)
		node->first[kind] = 1;
	return node;
}

static struct lisp_node *lisp_leaf_create(const struct lisp_key *key, struct lisp_entry *entry)
{
	unsigned int depth = lisp_home_depth(key->dst_len);

	return lisp_node_create(key->dst, depth, lisp_key_pos(key, depth), entry);
}

/* Copies a node that leads to @key and has no slot for it, adding one. */
static struct lisp_node *lisp_node_extend(struct lisp_node *old, const struct lisp_key *key,
					  struct lisp_entry *entry)
{
	unsigned int pos = lisp_key_pos(key, old->depth);
	struct lisp_node *leaf, *node;

	if (pos / FANOUT != CHILD)
		return lisp_node_with(old, pos, entry);

	leaf = lisp_leaf_create(key, entry);
	if (!leaf)
		return NULL;
	node = lisp_node_with(old, pos, leaf);
	if (!node)
		kfree(leaf);
	return node;
}

/* Makes a parent for @child and @entry, at the level where they part. */
static struct lisp_node *lisp_node_fork(struct lisp_node *child, const struct lisp_key *key,
					struct lisp_entry *entry)
{
	unsigned int common = lisp_bits_common(child->prefix, key->dst);
	unsigned int depth = min(rounddown(common, STRIDE), lisp_home_depth(key->dst_len));
	struct lisp_node *parent, *node;

	parent = lisp_node_create(child->prefix, depth,
				  POS(CHILD, lisp_chunk_at(child->prefix, depth)), child);
	if (!parent)
		return NULL;
	node = lisp_node_extend(parent, key, entry);
	kfree(parent);
	return node;
}

static int lisp_list_insert(struct lisp_trie *trie, void __rcu **slot, const struct lisp_key *key,
			    struct lisp_entry *entry)
{
	void __rcu **link = lisp_list_seek(trie, slot, key);
	struct lisp_entry *next = trie_deref(trie, *link), *e;
	bool replaces = next && !lisp_entry_cmp(next, key);
	unsigned int count = 0;

	if (replaces) {
		next = trie_deref(trie, next->next);
	} else {
		for (e = trie_deref(trie, *slot); e; e = trie_deref(trie, e->next))
			count++;
		if (count >= LISP_SOURCES_MAX)
			return -E2BIG;
	}
	RCU_INIT_POINTER(entry->next, next);
	rcu_assign_pointer(*link, entry);
	if (key->dst_len <= INDEX_BITS)
		lisp_index_update(trie, key->dst, key->dst_len);
	lisp_index_count(trie, !replaces);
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
	struct lisp_key key = lisp_entry_key(entry);
	struct lisp_path path;
	void __rcu **slot;

	lockdep_assert_held(trie->lock);

	slot = lisp_trie_descend(trie, &key, &path);
	if (slot)
		return lisp_list_insert(trie, slot, &key, entry);

	RCU_INIT_POINTER(entry->next, NULL);
	old = trie_deref(trie, *path.link[path.last]);
	if (!old) {
		node = lisp_leaf_create(&key, entry);
	} else if (lisp_node_leads_to(old, &key)) {
		node = lisp_node_extend(old, &key, entry);
		replaced = old;
	} else {
		node = lisp_node_fork(old, &key, entry);
	}
	if (!node)
		return -ENOMEM;

	rcu_assign_pointer(*path.link[path.last], node);
	lisp_index_update(trie, key.dst, key.dst_len);
	if (replaced)
		kfree_rcu(replaced, rcu);
	lisp_index_count(trie, 1);
	return 0;
}

/* Drops the empty slots of the node at @link. Returns true if nothing is left. */
static bool lisp_node_shrink(struct lisp_trie *trie, void __rcu **link)
{
	struct lisp_node *old = trie_deref(trie, *link), *node = NULL;
	unsigned int live = 0, last = 0, i;

	for (i = 0; i < lisp_node_slots(old); i++) {
		if (rcu_access_pointer(old->slot[i])) {
			live++;
			last = i;
		}
	}

	if (live == 1 && last < old->first[FULL]) {
		node = trie_deref(trie, old->slot[last]);	/* an only child moves up */
	} else if (live) {
		node = lisp_node_compact(trie, old, live);
		if (!node)
			return false;
	}
	rcu_assign_pointer(*link, node);
	if (old->depth >= INDEX_BITS)
		lisp_index_update(trie, old->prefix, old->depth);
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
	struct lisp_key key = lisp_entry_key(entry);
	struct lisp_path path;
	void __rcu **slot;
	void __rcu **link;

	lockdep_assert_held(trie->lock);

	slot = lisp_trie_descend(trie, &key, &path);
	link = lisp_list_seek(trie, slot, &key);
	rcu_assign_pointer(*link, trie_deref(trie, entry->next));
	if (key.dst_len <= INDEX_BITS)
		lisp_index_update(trie, key.dst, key.dst_len);
	if (!rcu_access_pointer(*slot))
		while (lisp_node_shrink(trie, path.link[path.last]) && path.last)
			path.last--;
	lisp_index_count(trie, -1);
}
