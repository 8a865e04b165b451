// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The configuration's entries in the kernel's tables. They have an origin of
 * their own, by which those of an earlier run are known. Only the difference is
 * written, so neither a reload nor a restart disturbs a packet.
 */

#include "lib/value.h"
#include "lispd/core/state.h"
#include "lispd/core/version.h"
#include "lispd/host/host.h"
#include "lispd/roles/etr/etr.h"
#include "lispd/roles/itr/itr.h"

struct wanted {
	struct lisp_mapping map;
	bool empty;		/* its interfaces have no address, so it cannot exist */
	bool overridden;	/* the kernel has a static entry in its place */
	bool present;		/* the kernel has it, but for the version, which is: */
	uint16_t version;
};

struct sync {
	struct xtr *xtr;
	struct lisp_table table;
	const struct config_table *conf;
	struct wanted *wanted;		/* beside conf->items */
	struct lisp_key *stale;
	size_t n_stale;
};

/* An address that two lines name takes the first, and what does not fit is left out. */
static void add_rloc(struct lisp_mapping *map, const struct config_rloc *rloc)
{
	struct lisp_addr addrs[2 * LISP_LOCATORS_MAX] = { rloc->locator.addr };
	struct lisp_locator loc = rloc->locator;
	unsigned int n = 1;

	if (rloc->ifname[0])
		n = interface_rlocs(rloc->ifname, addrs, ARRAY_SIZE(addrs));
	for (unsigned int i = 0; i < n; i++) {
		loc.addr = addrs[i];
		if ((!rloc->family || rloc->family == loc.addr.family) &&
		    lisp_mapping_add_locator(map, &loc, NULL) == -ENOMEM)
			must_have(NULL);
	}
}

static void build(const struct config_mapping *conf, struct wanted *wanted)
{
	struct lisp_mapping *map = &wanted->map;

	*map = (struct lisp_mapping){
		.key = conf->key,
		.action = conf->action,
		.has_action = conf->has_action,
		.origin = LISP_ORIGIN_CONFIG,
	};
	conf = config_mapping_at(conf, env.loop.wall());
	map->version = conf->version;
	for (unsigned int i = 0; i < conf->n_rlocs; i++)
		add_rloc(map, &conf->rlocs[i]);
	/* A locator's position is its status bit, and must be that of our Map-Replies. */
	lisp_mapping_sort_locators(map);

	wanted->empty = conf->n_rlocs;
	for (unsigned int i = 0; i < map->n_locators; i++)
		wanted->empty &= lisp_locator_is_empty(&map->locators[i]);
}

/* After the table is read, since the ETR knows from it which locators are local */
static bool assign_versions(struct sync *sync, void (*saved)(void))
{
	struct json_object *after = lisp_json_object();
	struct xtr *xtr = sync->xtr;

	for (size_t i = 0; i < sync->conf->count; i++) {
		struct wanted *wanted = &sync->wanted[i];
		struct lisp_mapping seen;
		bool alone;

		if (!wanted->map.version)
			continue;
		if (lisp_mapping_copy(&seen, &wanted->map))
			must_have(NULL);
		alone = etr_foresee(xtr->etr, &seen);
		if (wanted->empty)
			lisp_mapping_release(&seen);
		wanted->map.version = version_assign(state_versions(env.state, xtr->instance),
						     after, &seen, wanted->version, alone);
		if (!alone && wanted->map.version != seen.version)
			log_warning("%s: %s keeps Map-Version %u; give all its ETRs that one or a newer",
				    xtr->conf->name, lisp_key_str(&seen.key), wanted->map.version);
		lisp_mapping_release(&seen);
	}
	return state_set_versions(env.state, xtr->instance, after, saved);
}

static int compare(const struct lisp_mapping *map, void *arg)
{
	const struct config_mapping *conf;
	struct wanted *wanted = NULL;
	struct sync *sync = arg;

	if (sync->table.id == LISP_TABLE_DATABASE)
		etr_set(sync->xtr->etr, map);
	else if (sync->table.id == LISP_TABLE_CACHE)
		cache_adopt(sync->xtr->itr, map);
	if (sync->table.id != LISP_TABLE_DATABASE)
		probe_adopt(sync->xtr->itr, map);

	conf = config_find_mapping(sync->conf, &map->key);
	if (conf)
		wanted = &sync->wanted[conf - sync->conf->items];

	if (wanted && !wanted->empty) {
		struct lisp_mapping bare = *map;

		bare.version = wanted->map.version;
		wanted->overridden = map->origin == LISP_ORIGIN_STATIC;
		wanted->present = lisp_mapping_equal(&bare, &wanted->map);
		wanted->version = wanted->overridden ? 0 : map->version;
	} else if (map->origin == LISP_ORIGIN_CONFIG) {
		sync->stale = array_grow(sync->stale, sync->n_stale, sizeof(*sync->stale));
		sync->stale[sync->n_stale++] = map->key;
	}
	return 0;
}

/* What changes during the dump, or by our writes after it, reaches the xTR as events. */
static int read_table(struct sync *sync, struct lisp_error *err)
{
	struct xtr *xtr = sync->xtr;
	int ret;

	if (sync->table.id == LISP_TABLE_DATABASE) {
		etr_sync_start(xtr->etr);
	} else if (sync->table.id == LISP_TABLE_CACHE) {
		cache_lost_stand_ins(xtr->itr);
		cache_clear(xtr->itr);
	}

	ret = lisp_genl_dump(genl, sync->table, compare, sync, err);
	if (ret < 0)
		return lisp_fail(err, -ret, "cannot read table %s: %s",
				 lisp_name(lisp_table_names, sync->table.id), err->msg);
	if (sync->table.id == LISP_TABLE_DATABASE)
		etr_sync_end(xtr->etr);
	return 0;
}

/* New entries go in before old ones go out. One failure does not hold up the rest. */
static int write_table(struct sync *sync, struct lisp_error *err)
{
	const char *name = lisp_name(lisp_table_names, sync->table.id);
	struct lisp_error cause;
	int ret, result = 0;

	for (size_t i = 0; i < sync->conf->count; i++) {
		const struct wanted *wanted = &sync->wanted[i];

		if (wanted->empty || wanted->overridden ||
		    (wanted->present && wanted->version == wanted->map.version))
			continue;
		ret = lisp_genl_replace(genl, sync->table, &wanted->map, &cause);
		if (!ret && sync->table.id == LISP_TABLE_DATABASE && !sync->xtr->etr->started)
			etr_set(sync->xtr->etr, &wanted->map);
		if (ret && ret != -EEXIST && !result)
			result = lisp_fail(err, -ret, "cannot add %s (line %d) to table %s: %s",
					   lisp_key_str(&wanted->map.key),
					   sync->conf->items[i].line,
					   name, cause.msg);
	}
	for (size_t i = 0; i < sync->n_stale; i++) {
		ret = lisp_genl_del(genl, sync->table, &sync->stale[i], LISP_ORIGIN_CONFIG, &cause);
		if (ret && ret != -ENOENT && !result)
			result = lisp_fail(err, -ret, "cannot remove %s from table %s: %s",
					   lisp_key_str(&sync->stale[i]), name, cause.msg);
	}
	return result;
}

int table_reconcile(struct xtr *xtr, enum lisp_table_id id, void (*saved)(void),
		    struct lisp_error *err)
{
	struct sync sync = {
		.xtr = xtr,
		.table = { xtr->link.ifindex, id },
		.conf = &xtr->conf->tables[id],
	};
	const struct lisp_key *homeless = NULL;
	int ret;

	sync.wanted = zalloc(sync.conf->count * sizeof(*sync.wanted));
	for (size_t i = 0; i < sync.conf->count; i++) {
		build(&sync.conf->items[i], &sync.wanted[i]);
		if (sync.wanted[i].empty && !homeless)
			homeless = &sync.wanted[i].map.key;
	}

	ret = read_table(&sync, err);
	if (!ret && id == LISP_TABLE_DATABASE && !assign_versions(&sync, saved))
		ret = -EINPROGRESS;
	ret = ret ?: write_table(&sync, err);
	if (id == LISP_TABLE_DATABASE && ret != -EINPROGRESS)
		etr_start(xtr->etr);
	if (!ret && homeless)
		ret = lisp_fail(err, EADDRNOTAVAIL,
				"eid %s waits for its interface to get an address",
				lisp_key_str(homeless));

	for (size_t i = 0; i < sync.conf->count; i++)
		lisp_mapping_release(&sync.wanted[i].map);
	free(sync.wanted);
	free(sync.stale);
	return ret;
}
