/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_TRIE_H
#define _LISP_TRIE_H

#include <linux/mutex.h>
#include <linux/rcupdate.h>

#include "common/addr.h"

/*
 * The last member of whatever is stored. Its owner frees it, after a grace period.
 * Most keys have no source and at most 32 bits, and need none of @wide.
 */
struct lisp_entry {
	void __rcu *next;		/* same destination, next in key order */
	u32 top;			/* the destination's first bits */
	u8 dst_len, src_len;
	u8 family;
	u8 stamp;			/* the owner's, in what would be padding */
	struct lisp_bits wide[];	/* destination and source */
};

/* The prefixes of one address family. Readers hold RCU or @lock. */
struct lisp_trie {
	void __rcu *root;
	void __rcu *index;		/* NULL unless the trie is large */
	struct mutex *lock;		/* held by writers */
	unsigned int count;
};

#define LISP_ENTRY_WIDE_SIZE	(2 * sizeof(struct lisp_bits))

/* Bytes that must follow an entry with this key */
static inline size_t lisp_entry_extra(const struct lisp_key *key)
{
	return key->src_len || key->dst_len > 32 ? LISP_ENTRY_WIDE_SIZE : 0;
}

static inline bool lisp_entry_is_wide(const struct lisp_entry *entry)
{
	return entry->src_len || entry->dst_len > 32;
}

static inline void lisp_entry_init(struct lisp_entry *entry, const struct lisp_key *key)
{
	entry->top = key->dst.hi >> 32;
	entry->dst_len = key->dst_len;
	entry->src_len = key->src_len;
	entry->family = key->family;
	if (lisp_entry_is_wide(entry)) {
		entry->wide[0] = key->dst;
		entry->wide[1] = key->src;
	}
}

static inline struct lisp_key lisp_entry_key(const struct lisp_entry *entry)
{
	struct lisp_key key = {
		.dst.hi = (u64)entry->top << 32, .dst_len = entry->dst_len,
		.src_len = entry->src_len, .family = entry->family,
	};

	if (lisp_entry_is_wide(entry)) {
		key.dst = entry->wide[0];
		key.src = entry->wide[1];
	}
	return key;
}

static inline int lisp_entry_cmp(const struct lisp_entry *entry, const struct lisp_key *key)
{
	struct lisp_key own = lisp_entry_key(entry);

	return lisp_key_cmp(&own, key);
}

struct lisp_entry *lisp_trie_lookup(const struct lisp_trie *trie, const struct lisp_key *key);
struct lisp_entry *lisp_trie_find(struct lisp_trie *trie, const struct lisp_key *key);
struct lisp_entry *lisp_trie_next(const struct lisp_trie *trie, const struct lisp_key *after);
int lisp_trie_insert(struct lisp_trie *trie, struct lisp_entry *entry);
void lisp_trie_remove(struct lisp_trie *trie, struct lisp_entry *entry);

#endif /* _LISP_TRIE_H */
