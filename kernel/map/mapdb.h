/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The mapping store: a router's tables, and the locator sets and RLOCs that they share.
 * It knows no network device and no packet. Its owner hears of changes through @ops.
 */
#ifndef _LISP_MAPDB_H
#define _LISP_MAPDB_H

#include <linux/rhashtable-types.h>
#include <linux/workqueue.h>

#include "map/mapping.h"

struct lisp_mapdb;
struct lisp_rloc;
struct netlink_ext_ack;

/* All but @rloc_free are called with the store locked, and may sleep. */
struct lisp_mapdb_ops {
	/* The owner's part of each RLOC, in lisp_rloc::priv. It starts as zeroes. */
	size_t rloc_priv_size;
	int (*rloc_init)(struct lisp_rloc *rloc);
	/* After a grace period, or after @rloc_init has failed */
	void (*rloc_free)(struct lisp_rloc *rloc);

	/* A mapping is about to enter a table, unless this fails; and it has left or failed to. */
	int (*attach)(struct lisp_mapdb *db, enum lisp_table_id id, const struct lisp_mapping *map,
		      struct netlink_ext_ack *extack);
	void (*detach)(struct lisp_mapdb *db, enum lisp_table_id id,
		       const struct lisp_mapping *map);

	/* @event is a LISP_CMD_MAP_*_NTF. @old is the mapping that a new one replaces, or NULL. */
	void (*changed)(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map,
			struct lisp_mapping *old, u8 event);
	void (*flushed)(struct lisp_mapdb *db, enum lisp_table_id id, int origin);
	/* The map-cache may have a new answer within @key, or with NULL anywhere. */
	void (*answered)(struct lisp_mapdb *db, const struct lisp_key *key);
};

struct lisp_expiry {
	struct delayed_work work;
	u64 earliest;			/* no mapping expires before this */
	u64 rest_until;			/* no sweep starts before this */
};

struct lisp_evictor {
	struct lisp_key hand;		/* the last mapping that was looked at */
	unsigned long since;		/* when @steps was renewed */
	int steps[LISP_ORIGINS];
	atomic64_t evictions;		/* of mappings that had not expired */
};

struct lisp_mapdb {
	struct lisp_table tables[LISP_TABLES];

	/* Serializes changes to the tables, and protects what follows. */
	struct mutex lock ____cacheline_aligned_in_smp;
	const struct lisp_mapdb_ops *ops;
	u32 table_limit;		/* the owner sets these two */
	u32 status_bits_hold;
	bool dead;			/* the tables take nothing more */
	u32 last_id;			/* of locator sets, RLOCs and their sources */
	struct rhashtable locsets;
	struct rhashtable rlocs;	/* also read under RCU */
	struct lisp_expiry expiry;
	struct lisp_evictor evictor;
};

static inline u32 lisp_next_id(struct lisp_mapdb *db)
{
	return ++db->last_id ?: ++db->last_id;
}

int lisp_mapdb_init(struct lisp_mapdb *db, const struct lisp_mapdb_ops *ops);
void lisp_mapdb_stop(struct lisp_mapdb *db);
void lisp_mapdb_destroy(struct lisp_mapdb *db);
int lisp_mapdb_store(struct lisp_mapdb *db, enum lisp_table_id id,
		     const struct lisp_mapping_spec *spec, bool replace,
		     struct netlink_ext_ack *extack);

#endif /* _LISP_MAPDB_H */
