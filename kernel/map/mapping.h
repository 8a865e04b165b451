/* SPDX-License-Identifier: GPL-2.0 */
/* Mappings, and looking them up in a table. A reader needs only RCU. */
#ifndef _LISP_MAPPING_H
#define _LISP_MAPPING_H

#include <linux/jiffies.h>
#include <linux/lisp.h>

#include "map/trie.h"

struct lisp_locset;

#define LISP_TABLES	(LISP_TABLE_PROXY_SOURCE + 1)
#define LISP_ORIGINS	(LISP_ORIGIN_GLEANED + 1)
#define LISP_ANY_ORIGIN	(-1)

/* What follows from who made a mapping */
struct lisp_origin_rules {
	u8 strength;		/* a mapping replaces or evicts none that is stronger */
	bool configured;	/* by the operator: never evicted, and evicts even a busy one */
	bool verified;		/* not just taken from a data packet */
	int evict_steps;	/* how many mappings a second may be examined to make room */
};

extern const struct lisp_origin_rules lisp_origins[LISP_ORIGINS];

/* What changes about a mapping's locators while it is in a table; see status.c */
struct lisp_status {
	u32 down;			/* by ordinal */
	union {
		struct {		/* in the map-cache, in lisp_second() */
			u16 heard;	/* @down was last confirmed */
			u8 changed;	/* @down last changed */
			u8 asked;	/* a newer version was last reported */
		};
		struct {		/* in the database */
			u16 hold_end;	/* no status bits until then, if @holding */
			bool holding;
			bool no_older;	/* older versions are dropped at once */
		};
	};
};

/* In a table, only @refreshes, @status and the stamp change. With most keys, a cache line. */
struct lisp_mapping {
	struct lisp_locset *locset;	/* NULL if there is an action instead */
	u64 expires;			/* jiffies, or 0 for never */
	u32 ttl;			/* seconds */
	u16 version:12,
	    action:3,
	    echo_nonce:1;
	u8 origin;
	u8 refreshes;			/* events sent about its expiry */
	struct lisp_status status;
	struct rcu_head rcu;
	struct lisp_entry entry;
};

struct lisp_table {
	struct lisp_trie trie[2];	/* IPv4, IPv6 */
	u32 count;
	u32 generation;			/* changes with the contents */
};

/* A mapping as it was asked for */
struct lisp_mapping_spec {
	struct lisp_key key;
	struct lisp_locset *locators;	/* from lisp_locset_alloc(), or NULL */
	bool has_ttl;
	bool echo_nonce;
	u32 ttl;
	u16 version;
	u8 action;
	u8 origin;
};

static inline struct lisp_mapping *lisp_mapping_of(struct lisp_entry *entry)
{
	return entry ? container_of(entry, struct lisp_mapping, entry) : NULL;
}

static inline struct lisp_key lisp_mapping_key(const struct lisp_mapping *map)
{
	return lisp_entry_key(&map->entry);
}

static inline bool lisp_mapping_is_group(const struct lisp_mapping *map)
{
	struct lisp_key key = lisp_mapping_key(map);

	return lisp_key_is_group(&key);
}

static inline bool lisp_mapping_expired(const struct lisp_mapping *map)
{
	return map->expires && time_after_eq64(get_jiffies_64(), map->expires);
}

/* The best match, expired or not. A group never matches a unicast prefix like /0. */
static inline struct lisp_mapping *lisp_table_match(const struct lisp_table *table,
						    const struct lisp_key *key)
{
	struct lisp_entry *entry = lisp_trie_lookup(&table->trie[key->family == AF_INET6], key);
	struct lisp_mapping *map = lisp_mapping_of(entry);

	return map && unlikely(lisp_key_is_group(key)) && !lisp_mapping_is_group(map) ? NULL : map;
}

/* The mapping for a packet. One that has expired is a miss until it is removed. */
static inline struct lisp_mapping *lisp_table_lookup(const struct lisp_table *table,
						     const struct lisp_key *key)
{
	struct lisp_mapping *map = lisp_table_match(table, key);

	return map && !lisp_mapping_expired(map) ? map : NULL;
}

/* Whether a lookup told us what to do with a packet */
static inline bool lisp_is_answer(const struct lisp_mapping *map)
{
	return map && map->action != LISP_ACTION_REQUEST;
}

#endif /* _LISP_MAPPING_H */
