/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_TABLE_H
#define _LISP_TABLE_H

#include <linux/jiffies.h>
#include <linux/lisp.h>

#include "trie.h"

struct lisp_dev;
struct lisp_locset;
struct netlink_ext_ack;

#define LISP_TABLES	(LISP_TABLE_PROXY_SOURCE + 1)
#define LISP_ANY_ORIGIN	(-1)
#define LISP_TABLE_BATCH 256	/* mappings that a walk visits with its locks held */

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

void lisp_tables_init(struct lisp_dev *lisp);
void lisp_tables_destroy(struct lisp_dev *lisp);

/* These need the device's lock, and to change the database also RTNL. */
struct lisp_mapping *lisp_table_get(struct lisp_dev *lisp, enum lisp_table_id id,
				    const struct lisp_key *key, bool exact);
struct lisp_mapping *lisp_table_next(const struct lisp_table *table, const struct lisp_key *after);
bool lisp_table_covers_by_source(const struct lisp_table *table, const struct lisp_key *key);
struct lisp_mapping *lisp_table_insert(struct lisp_dev *lisp, enum lisp_table_id id,
				       const struct lisp_mapping_spec *spec,
				       struct lisp_mapping *old, struct netlink_ext_ack *extack);
void lisp_table_delete(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map,
		       u8 event);
bool lisp_table_flush(struct lisp_dev *lisp, enum lisp_table_id id, int origin,
		      struct lisp_key *cursor);

#endif /* _LISP_TABLE_H */
