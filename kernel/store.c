// SPDX-License-Identifier: GPL-2.0
/* Whether a mapping may enter a table, and what has to make way for it */

#include "device.h"
#include "message.h"
#include "store.h"

static bool is_verified(struct lisp_table *table, const struct lisp_key *key)
{
	const struct lisp_mapping *map = lisp_table_lookup(table, key);

	return (lisp_is_answer(map) && map->origin != LISP_ORIGIN_GLEANED) ||
	       lisp_table_covers_by_source(table, key);
}

static int check_conflicts(struct lisp_table *table, const struct lisp_mapping *old,
			   const struct lisp_mapping_spec *spec, bool replace,
			   struct netlink_ext_ack *extack)
{
	if (old && !replace) {
		NL_SET_ERR_MSG(extack, "A mapping for this prefix already exists");
		return -EEXIST;
	}
	if (old && old->origin < spec->origin) {
		NL_SET_ERR_MSG(extack, "The present mapping has a stronger origin");
		return -EEXIST;
	}
	if (spec->origin == LISP_ORIGIN_GLEANED && is_verified(table, &spec->key)) {
		NL_SET_ERR_MSG(extack, "A gleaned mapping cannot hide a verified one");
		return -EEXIST;
	}
	return 0;
}

/* Returns NULL if there is room for one more, or else the mapping that has to go. */
static struct lisp_mapping *find_room(struct lisp_dev *lisp, enum lisp_table_id id,
				      const struct lisp_mapping_spec *spec,
				      struct netlink_ext_ack *extack)
{
	struct lisp_mapping *victim;

	if (lisp->tables[id].count < lisp_config(lisp)->table_limit ||
	    (spec->has_ttl && !spec->ttl))
		return NULL;
	victim = id == LISP_TABLE_CACHE ? lisp_evict_choose(lisp, spec) : NULL;
	if (victim)
		return victim;
	NL_SET_ERR_MSG(extack, "The table is full; see the device's table-limit");
	return ERR_PTR(-ENOSPC);
}

static void evict(struct lisp_dev *lisp, struct lisp_mapping *victim)
{
	if (!lisp_mapping_expired(victim)) {
		local_bh_disable();
		lisp_count(lisp->counters, LISP_A_STATS_CACHE_EVICTIONS);
		local_bh_enable();
	}
	lisp_table_delete(lisp, LISP_TABLE_CACHE, victim, LISP_CMD_MAP_EXPIRE_NTF);
}

/* Adds a mapping or replaces it in one step. A failure changes nothing. */
int lisp_store(struct lisp_dev *lisp, enum lisp_table_id id, const struct lisp_mapping_spec *spec,
	       bool replace, struct netlink_ext_ack *extack)
{
	struct lisp_mapping *old = lisp_table_get(lisp, id, &spec->key, true), *map;
	struct lisp_mapping *victim;
	int err;

	err = check_conflicts(&lisp->tables[id], old, spec, replace, extack);
	if (err)
		return err;
	victim = old ? NULL : find_room(lisp, id, spec, extack);
	if (IS_ERR(victim))
		return PTR_ERR(victim);
	map = lisp_table_insert(lisp, id, spec, old, extack);
	if (IS_ERR(map))
		return PTR_ERR(map);

	if (victim)
		evict(lisp, victim);
	lisp_notify_mapping(lisp, id, map, LISP_CMD_MAP_NEW_NTF);
	if (id == LISP_TABLE_CACHE && lisp_is_answer(map))
		lisp_resolver_release(lisp, &spec->key);

	if (map->ttl)
		lisp_expiry_schedule(lisp, map->expires);
	else if (map->expires)
		lisp_table_delete(lisp, id, map, LISP_CMD_MAP_EXPIRE_NTF);
	return 0;
}
