/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_TRIE_H
#define _LISP_TRIE_H

#include <linux/mutex.h>
#include <linux/rcupdate.h>

#include "key.h"

/* Embedded in whatever is stored. Its owner frees it, after a grace period. */
struct lisp_entry {
	void __rcu *next;		/* same destination, next in key order */
	struct lisp_key key;
};

/* The prefixes of one address family. Readers hold RCU or @lock. */
struct lisp_trie {
	void __rcu *root;
	struct mutex *lock;		/* held by writers */
};

struct lisp_entry *lisp_trie_lookup(const struct lisp_trie *trie, const struct lisp_key *key);
struct lisp_entry *lisp_trie_find(struct lisp_trie *trie, const struct lisp_key *key);
struct lisp_entry *lisp_trie_next(const struct lisp_trie *trie, const struct lisp_key *after);
int lisp_trie_insert(struct lisp_trie *trie, struct lisp_entry *entry);
void lisp_trie_remove(struct lisp_trie *trie, struct lisp_entry *entry);

#endif /* _LISP_TRIE_H */
