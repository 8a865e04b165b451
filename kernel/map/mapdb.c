// SPDX-License-Identifier: GPL-2.0
/* The life of a store; whether a mapping may enter it, and what has to make way */

#include <linux/netlink.h>

#include "map/evict.h"
#include "map/expiry.h"
#include "map/locator.h"
#include "map/table.h"

static bool lisp_is_verified(struct lisp_table *table, const struct lisp_key *key)
{
	const struct lisp_mapping *map = lisp_table_lookup(table, key);

	return (lisp_is_answer(map) && lisp_origins[map->origin].verified) ||
	       lisp_table_covers_by_source(table, key);
}

static int lisp_check_conflicts(struct lisp_table *table, const struct lisp_mapping *old,
				const struct lisp_mapping_spec *spec, bool replace,
				struct netlink_ext_ack *extack)
{
	if (old && !replace) {
		NL_SET_ERR_MSG(extack, "A mapping for this prefix already exists");
		return -EEXIST;
	}
	if (old && lisp_origins[old->origin].strength > lisp_origins[spec->origin].strength) {
		NL_SET_ERR_MSG(extack, "The present mapping has a stronger origin");
		return -EEXIST;
	}
	if (!lisp_origins[spec->origin].verified && lisp_is_verified(table, &spec->key)) {
		NL_SET_ERR_MSG(extack, "A gleaned mapping cannot hide a verified one");
		return -EEXIST;
	}
	return 0;
}

/* Returns NULL if there is room for one more, or else the mapping that has to go. */
static struct lisp_mapping *lisp_find_room(struct lisp_mapdb *db, enum lisp_table_id id,
					   const struct lisp_mapping_spec *spec,
					   struct netlink_ext_ack *extack)
{
	struct lisp_mapping *victim;

	if (db->tables[id].count < db->table_limit || (spec->has_ttl && !spec->ttl))
		return NULL;
	victim = id == LISP_TABLE_CACHE ? lisp_evict_choose(db, spec) : NULL;
	if (victim)
		return victim;
	NL_SET_ERR_MSG(extack, "The table is full; see the device's table-limit");
	return ERR_PTR(-ENOSPC);
}

static void lisp_evict(struct lisp_mapdb *db, struct lisp_mapping *victim)
{
	if (!lisp_mapping_expired(victim))
		atomic64_inc(&db->evictor.evictions);
	lisp_table_delete(db, LISP_TABLE_CACHE, victim, LISP_CMD_MAP_EXPIRE_NTF);
}

/* Adds a mapping to a locked store, or replaces it in one step. A failure changes nothing. */
int lisp_mapdb_store(struct lisp_mapdb *db, enum lisp_table_id id,
		     const struct lisp_mapping_spec *spec, bool replace,
		     struct netlink_ext_ack *extack)
{
	struct lisp_mapping *old = lisp_table_get(db, id, &spec->key, true), *map;
	struct lisp_mapping *victim;
	int err;

	err = lisp_check_conflicts(&db->tables[id], old, spec, replace, extack);
	if (err)
		return err;
	victim = old ? NULL : lisp_find_room(db, id, spec, extack);
	if (IS_ERR(victim))
		return PTR_ERR(victim);
	map = lisp_table_insert(db, id, spec, old, extack);
	if (IS_ERR(map))
		return PTR_ERR(map);

	if (victim)
		lisp_evict(db, victim);
	db->ops->changed(db, id, map, old, LISP_CMD_MAP_NEW_NTF);
	if (old)
		lisp_mapping_release(db, id, old);
	if (id == LISP_TABLE_CACHE && lisp_is_answer(map))
		db->ops->answered(db, &spec->key);

	if (map->ttl)
		lisp_expiry_schedule(db, map->expires);
	else if (map->expires)
		lisp_table_delete(db, id, map, LISP_CMD_MAP_EXPIRE_NTF);
	return 0;
}

int lisp_mapdb_init(struct lisp_mapdb *db, const struct lisp_mapdb_ops *ops)
{
	int err = lisp_locators_init(db);

	if (err)
		return err;
	db->ops = ops;
	mutex_init(&db->lock);
	lisp_tables_init(db);
	lisp_expiry_init(db);
	lisp_evictor_init(&db->evictor);
	return 0;
}

/* From now on nothing changes, and of the owner's operations only @detach is called. */
void lisp_mapdb_stop(struct lisp_mapdb *db)
{
	mutex_lock(&db->lock);
	db->dead = true;
	mutex_unlock(&db->lock);
	cancel_delayed_work_sync(&db->expiry.work);
}

/* The store is stopped, or was never used. */
void lisp_mapdb_destroy(struct lisp_mapdb *db)
{
	lisp_tables_destroy(db);
	lisp_locators_destroy(db);
	mutex_destroy(&db->lock);
}
