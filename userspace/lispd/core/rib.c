// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/rib.h"

/* The kernel takes the lowest metric, whatever it leads to. */
const struct rib_path *rib_best(const struct rib_entry *entry)
{
	const struct rib_path *best = entry->paths;

	for (const struct rib_path *path = best; path; path = path->next)
		if (path->metric < best->metric || (path->metric == best->metric && path->usable))
			best = path;
	return best && best->usable ? best : NULL;
}

static void settle(struct rib *rib, struct rib_entry *entry, bool had_paths, bool was_usable)
{
	rib->n_routes += !!entry->paths - had_paths;
	if (rib->changed && was_usable != !!rib_best(entry))
		rib->changed(rib, &entry->node.prefix, !was_usable);
	if (!entry->paths && !entry->owner_data)
		ptable_delete(&rib->entries, entry);
}

bool rib_add(struct rib *rib, const struct lisp_prefix *prefix, const struct rib_path *new)
{
	struct rib_entry *entry = ptable_get(&rib->entries, rib->instance, prefix, sizeof(*entry));
	bool had_paths = entry->paths, was_usable = rib_best(entry), changed;
	struct rib_path **link = &entry->paths, *next;

	while (*link && ((*link)->metric != new->metric || (*link)->hop != new->hop))
		link = &(*link)->next;
	changed = !*link || (*link)->usable != new->usable || (*link)->type != new->type;
	if (!*link && rib->n_paths < rib->max_paths) {
		*link = zalloc(sizeof(**link));
		rib->n_paths++;
	}
	if (*link) {
		next = (*link)->next;
		**link = *new;
		(*link)->next = next;
	} else if (!rib->overflowed) {
		rib->overflowed = true;
		rib->full(rib);
	}
	settle(rib, entry, had_paths, was_usable);
	if (changed && rib->touched)
		rib->touched(prefix, new);
	return changed;
}

/* Removes the paths that are like @like, or with none the stale ones. The entry may go too. */
static void remove_paths(struct rib *rib, struct rib_entry *entry, const struct rib_path *like,
			 bool all_hops)
{
	bool had_paths = entry->paths, was_usable = rib_best(entry);

	for (struct rib_path **link = &entry->paths, *path; (path = *link);) {
		if (like ? path->metric == like->metric && (all_hops || path->hop == like->hop) :
		    path->stale) {
			*link = path->next;
			rib->n_paths--;
			if (rib->touched)
				rib->touched(&entry->node.prefix, path);
			free(path);
		} else {
			link = &path->next;
		}
	}
	settle(rib, entry, had_paths, was_usable);
}

void rib_del(struct rib *rib, const struct lisp_prefix *prefix, const struct rib_path *path,
	     bool all_hops)
{
	struct rib_entry *entry = ptable_find(&rib->entries, rib->instance, prefix);

	if (entry)
		remove_paths(rib, entry, path, all_hops);
}

static bool route_uses(const struct rib_entry *entry, const struct rib_path *path, unsigned int oif)
{
	for (const struct rib_path *hop = entry->paths; path->multipath && hop; hop = hop->next)
		if (hop->multipath == path->multipath && hop->oif == oif)
			return true;
	return path->oif == oif;
}

void rib_sync_start(struct rib *rib, unsigned int oif)
{
	if (!oif) {
		rib->in_doubt |= rib->overflowed;
		rib->overflowed = false;
	}
	for (struct rib_entry *at = ptable_first(&rib->entries); at; at = pnode_next(at, NULL))
		for (struct rib_path *path = at->paths; path; path = path->next)
			path->stale = !oif || route_uses(at, path, oif);
}

void rib_sync_end(struct rib *rib, unsigned int oif)
{
	for (struct rib_entry *at = ptable_first(&rib->entries), *next; at; at = next) {
		next = pnode_next(at, NULL);
		remove_paths(rib, at, NULL, false);
	}
	rib->in_doubt &= !!oif;
}

bool rib_wants_sync(const struct rib *rib)
{
	return rib->overflowed && rib->n_paths < rib->max_paths;
}

void rib_release(struct rib *rib)
{
	rib->changed = NULL;
	rib->touched = NULL;
	rib_sync_start(rib, 0);
	rib_sync_end(rib, 0);
	ptable_clear(&rib->entries, NULL);
}
