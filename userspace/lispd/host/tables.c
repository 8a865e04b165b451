// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The configuration's entries in the kernel's tables. They have an origin of
 * their own, by which those of an earlier run are known. Only the difference is
 * written, so neither a reload nor a restart disturbs a packet.
 */

#include <stdlib.h>

#include "lib/json.h"
#include "lib/value.h"
#include "lispd/alloc.h"
#include "lispd/etr/etr.h"
#include "lispd/host/device.h"
#include "lispd/itr/probe.h"
#include "lispd/state.h"
#include "lispd/version.h"

struct wanted {
	struct lisp_mapping map;
	bool empty;		/* its interfaces have no address, so it cannot exist */
	bool overridden;	/* the kernel has a static entry in its place */
	bool present;		/* the kernel has it, but for the version, which is: */
	uint16_t version;
};

struct job {
	struct device *dev;
	struct lisp_table table;
	const struct config_table *conf;
	struct wanted *wanted;		/* beside conf->items */
	struct lisp_key *stale;
	size_t n_stale;
};

/* An address that two lines name takes the first, and what does not fit is left out. */
static void add_rloc(struct job *job, struct lisp_mapping *map, const struct config_rloc *rloc)
{
	struct lisp_addr addrs[2 * LISP_LOCATORS_MAX] = { rloc->locator.addr };
	struct lisp_locator loc = rloc->locator;
	unsigned int n = 1;

	if (rloc->ifname[0])
		n = underlay_rlocs(job->dev->devices->host->underlay, rloc->ifname, addrs,
				   ARRAY_SIZE(addrs));
	for (unsigned int i = 0; i < n; i++) {
		loc.addr = addrs[i];
		if ((!rloc->family || rloc->family == loc.addr.family) &&
		    lisp_mapping_add_locator(map, &loc, NULL) == -ENOMEM)
			must_have(NULL);
	}
}

static void build(struct job *job, const struct config_mapping *conf, struct wanted *wanted)
{
	struct lisp_mapping *map = &wanted->map;

	*map = (struct lisp_mapping){
		.key = conf->key,
		.action = conf->action,
		.has_action = conf->has_action,
		.origin = LISP_ORIGIN_CONFIG,
	};
	conf = config_mapping_at(conf, clock_wall(&job->dev->devices->host->clock));
	map->version = conf->version;
	for (unsigned int i = 0; i < conf->n_rlocs; i++)
		add_rloc(job, map, &conf->rlocs[i]);
	/* A locator's position is its status bit, and must be that of our Map-Replies. */
	lisp_mapping_sort_locators(map);

	wanted->empty = conf->n_rlocs;
	for (unsigned int i = 0; i < map->n_locators; i++)
		wanted->empty &= lisp_locator_is_empty(&map->locators[i]);
}

/* After the table is read, since the ETR knows from it which locators are ours */
static void assign_versions(struct job *job)
{
	struct state *state = job->dev->devices->host->env.state;
	struct json_object *after = lisp_json_object();
	struct xtr *xtr = job->dev->xtr;

	for (size_t i = 0; i < job->conf->count; i++) {
		struct wanted *wanted = &job->wanted[i];
		struct lisp_mapping seen;
		bool alone;

		if (!wanted->map.version)
			continue;
		if (lisp_mapping_copy(&seen, &wanted->map))
			must_have(NULL);
		alone = etr_foresee(xtr->etr, &seen);
		if (wanted->empty)
			lisp_mapping_release(&seen);
		wanted->map.version = version_assign(state_versions(state, xtr->instance), after,
						     &seen, wanted->version, alone);
		if (!alone && wanted->map.version != seen.version)
			log_warning("%s: %s keeps Map-Version %u; give all its ETRs that one or a newer",
				    job->dev->conf->name, lisp_key_str(&seen.key),
				    wanted->map.version);
		lisp_mapping_release(&seen);
	}
	state_set_versions(state, xtr->instance, after);
}

static int compare(const struct lisp_mapping *map, void *arg)
{
	const struct config_mapping *conf;
	struct wanted *wanted = NULL;
	struct job *job = arg;

	if (job->table.id == LISP_TABLE_DATABASE)
		etr_set(job->dev->xtr->etr, map);
	else if (job->table.id == LISP_TABLE_CACHE)
		itr_cache_adopt(itr_cache(job->dev->xtr->itr), map);
	if (job->table.id != LISP_TABLE_DATABASE)
		prober_adopt(job->dev->xtr->prober, map);

	conf = config_find_mapping(job->conf, &map->key);
	if (conf)
		wanted = &job->wanted[conf - job->conf->items];

	if (wanted && !wanted->empty) {
		struct lisp_mapping bare = *map;

		bare.version = wanted->map.version;
		wanted->overridden = map->origin == LISP_ORIGIN_STATIC;
		wanted->present = lisp_mapping_equal(&bare, &wanted->map);
		wanted->version = wanted->overridden ? 0 : map->version;
	} else if (map->origin == LISP_ORIGIN_CONFIG) {
		job->stale = array_grow(job->stale, job->n_stale, sizeof(*job->stale));
		job->stale[job->n_stale++] = map->key;
	}
	return 0;
}

/* What changes during the dump, or by our writes after it, reaches the xTR as events. */
static int read_table(struct job *job, struct lisp_error *err)
{
	struct xtr *xtr = job->dev->xtr;
	int ret;

	if (job->table.id == LISP_TABLE_DATABASE) {
		etr_sync_start(xtr->etr);
	} else if (job->table.id == LISP_TABLE_CACHE) {
		itr_cache_lost_stand_ins(itr_cache(xtr->itr));
		itr_cache_clear(itr_cache(xtr->itr));
	}

	ret = lisp_genl_dump(job->dev->devices->genl, job->table, compare, job, err);
	if (ret < 0)
		return lisp_fail(err, -ret, "cannot read table %s: %s",
				 lisp_name(lisp_table_names, job->table.id), err->msg);
	if (job->table.id == LISP_TABLE_DATABASE)
		etr_sync_end(xtr->etr);
	return 0;
}

/* New entries go in before old ones go out. One failure does not hold up the rest. */
static int write_table(struct job *job, struct lisp_error *err)
{
	const char *name = lisp_name(lisp_table_names, job->table.id);
	struct lisp_genl *genl = job->dev->devices->genl;
	struct lisp_error cause;
	int ret, result = 0;

	for (size_t i = 0; i < job->conf->count; i++) {
		const struct wanted *wanted = &job->wanted[i];

		if (wanted->empty || wanted->overridden ||
		    (wanted->present && wanted->version == wanted->map.version))
			continue;
		ret = lisp_genl_replace(genl, job->table, &wanted->map, &cause);
		if (!ret && job->table.id == LISP_TABLE_DATABASE)
			etr_set_initial(job->dev->xtr->etr, &wanted->map);
		if (ret && ret != -EEXIST && !result)
			result = lisp_fail(err, -ret, "cannot add %s (line %d) to table %s: %s",
					   lisp_key_str(&wanted->map.key), job->conf->items[i].line,
					   name, cause.msg);
	}
	for (size_t i = 0; i < job->n_stale; i++) {
		ret = lisp_genl_del(genl, job->table, &job->stale[i], LISP_ORIGIN_CONFIG, &cause);
		if (ret && ret != -ENOENT && !result)
			result = lisp_fail(err, -ret, "cannot remove %s from table %s: %s",
					   lisp_key_str(&job->stale[i]), name, cause.msg);
	}
	return result;
}

int table_reconcile(struct device *dev, enum lisp_table_id id, struct lisp_error *err)
{
	struct job job = {
		.dev = dev,
		.table = { dev->link.ifindex, id },
		.conf = &dev->conf->tables[id],
	};
	const struct lisp_key *homeless = NULL;
	int ret;

	job.wanted = zalloc(job.conf->count * sizeof(*job.wanted));
	for (size_t i = 0; i < job.conf->count; i++) {
		build(&job, &job.conf->items[i], &job.wanted[i]);
		if (job.wanted[i].empty && !homeless)
			homeless = &job.wanted[i].map.key;
	}

	ret = read_table(&job, err);
	if (!ret && id == LISP_TABLE_DATABASE)
		assign_versions(&job);
	ret = ret ?: write_table(&job, err);
	if (id == LISP_TABLE_DATABASE)
		etr_started(dev->xtr->etr);
	if (!ret && homeless)
		ret = lisp_fail(err, EADDRNOTAVAIL,
				"eid %s waits for its interface to get an address",
				lisp_key_str(homeless));

	for (size_t i = 0; i < job.conf->count; i++)
		lisp_mapping_release(&job.wanted[i].map);
	free(job.wanted);
	free(job.stale);
	return ret;
}
