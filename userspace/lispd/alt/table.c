// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Our copy of the ALT's routing table, with the configured aggregates among its
 * routes. The kernel could say where an address goes, but not how wide a hole is.
 */

#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/alt/internal.h"

/* Times settle-time. A large table never stops changing. */
#define FILLING_MAX	20

static struct alt_entry *find_entry(const struct alt *alt, const struct lisp_prefix *eid)
{
	return alt_entry_of(ptable_find(&alt->entries, alt->instance, eid));
}

static struct alt_entry *get_entry(struct alt *alt, const struct lisp_prefix *eid)
{
	struct alt_entry *entry = find_entry(alt, eid);

	if (!entry) {
		entry = zalloc(sizeof(*entry));
		ptable_insert(&alt->entries, &entry->node, alt->instance, eid);
	}
	return entry;
}

static void put_entry(struct alt *alt, struct alt_entry *entry)
{
	if (entry->paths || entry->block)
		return;
	ptable_remove(&alt->entries, &entry->node);
	free(entry);
}

bool alt_table_is_complete(const struct alt *alt)
{
	return !alt->in_doubt && !alt->overflowed && env_now(alt->env) >= alt->settled;
}

/* When BGP starts, its first route makes a hole of nearly everything. */
static void await_more(struct alt *alt, bool first)
{
	uint64_t now = env_now(alt->env), quiet = SECONDS(alt->conf->settle_time);

	if (first)
		alt->filling_since = now;
	if (first || (now < alt->settled && now - alt->filling_since < FILLING_MAX * quiet))
		alt->settled = now + quiet;
}

static void note_usable(struct alt *alt, const struct lisp_prefix *eid, bool was, bool is)
{
	size_t *count = &alt->n_usable[eid->addr.family == AF_INET6];

	if (was == is)
		return;
	if (is)
		await_more(alt, !*count);
	*count += is - was;
	alt_reconsider_aggregates(alt, eid);
}

static bool same_metric(const struct path *path, const struct alt_path *other)
{
	return path->is.metric == other->metric;
}

static bool same_path(const struct path *path, const struct alt_path *other)
{
	return same_metric(path, other) && path->is.hop == other->hop;
}

static bool is_stale(const struct path *path, const struct alt_path *other)
{
	return path->stale;
}

void alt_path_add(struct alt *alt, const struct lisp_prefix *eid, const struct alt_path *is)
{
	struct alt_entry *entry = get_entry(alt, eid);
	bool was_usable = alt_entry_is_usable(entry);
	struct path *path = entry->paths;

	while (path && !same_path(path, is))
		path = path->next;
	if (!path && alt->n_paths >= alt->conf->max_routes) {
		if (!alt->overflowed)
			env_warn(alt->env, "%s: the table has more than max-routes, which is %u",
				 alt->conf->name, alt->conf->max_routes);
		alt->overflowed = true;
		put_entry(alt, entry);
		return;
	}
	if (!path) {
		path = zalloc(sizeof(*path));
		path->next = entry->paths;
		alt->n_routes += !entry->paths;
		alt->n_paths++;
		entry->paths = path;
	}
	path->is = *is;
	path->stale = false;
	note_usable(alt, eid, was_usable, alt_entry_is_usable(entry));
}

/* The entry may go with them. */
static void remove_paths(struct alt *alt, struct alt_entry *entry,
			 bool (*goes)(const struct path *path, const struct alt_path *other),
			 const struct alt_path *other)
{
	struct path **link, *path;
	struct lisp_prefix eid;
	bool was_usable;

	if (!entry || !entry->paths)
		return;
	eid = pnode_prefix(&entry->node);
	was_usable = alt_entry_is_usable(entry);
	for (link = &entry->paths; (path = *link);) {
		if (!goes(path, other)) {
			link = &path->next;
			continue;
		}
		*link = path->next;
		alt->n_paths--;
		free(path);
	}
	alt->n_routes -= !entry->paths;
	note_usable(alt, &eid, was_usable, alt_entry_is_usable(entry));
	put_entry(alt, entry);
}

void alt_path_del(struct alt *alt, const struct lisp_prefix *eid, const struct alt_path *path)
{
	remove_paths(alt, find_entry(alt, eid), same_path, path);
}

void alt_route_del(struct alt *alt, const struct lisp_prefix *eid, uint32_t metric)
{
	struct alt_path any = { .metric = metric };

	remove_paths(alt, find_entry(alt, eid), same_metric, &any);
}

void alt_sync_start(struct alt *alt)
{
	alt->in_doubt = true;
	alt->overflowed = false;
	for (struct pnode *node = ptable_first(&alt->entries); node; node = pnode_next(node, NULL))
		for (struct path *path = alt_entry_of(node)->paths; path; path = path->next)
			path->stale = true;
	alt_origins_sync_start(alt);
}

void alt_sync_end(struct alt *alt)
{
	struct pnode *node, *next;

	for (node = ptable_first(&alt->entries); node; node = next) {
		next = pnode_next(node, NULL);
		remove_paths(alt, alt_entry_of(node), is_stale, NULL);
	}
	alt->in_doubt = false;
	alt_origins_sync_end(alt);
}

void alt_lost_track(struct alt *alt)
{
	alt->in_doubt = true;
}

bool alt_wants_sync(const struct alt *alt)
{
	return alt->overflowed && alt->n_paths < alt->conf->max_routes;
}

void alt_table_configure(struct alt *alt)
{
	struct pnode *node, *next;

	for (node = ptable_first(&alt->entries); node; node = next) {
		next = pnode_next(node, NULL);
		alt_entry_of(node)->block = NULL;
		put_entry(alt, alt_entry_of(node));
	}
	for (size_t i = 0; i < alt->conf->n_blocks; i++)
		get_entry(alt, &alt->conf->blocks[i].prefix)->block = &alt->conf->blocks[i];
}

void alt_table_release(struct alt *alt)
{
	while (alt->entries.count) {
		struct alt_entry *entry = alt_entry_of(ptable_first(&alt->entries));

		while (entry->paths) {
			struct path *path = entry->paths;

			entry->paths = path->next;
			free(path);
		}
		entry->block = NULL;
		put_entry(alt, entry);
	}
}
