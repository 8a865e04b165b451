/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A copy of a routing table: prefixes, each with its next hops */
#ifndef LISPD_CORE_RIB_H
#define LISPD_CORE_RIB_H

#include "lispd/core/ptable.h"
#include "lispd/core/ratelimit.h"

/* One next hop of a route */
struct rib_path {
	uint32_t metric;
	uint32_t hop;		/* tells it from the route's others */
	unsigned int oif;
	bool usable:1;		/* not a discard route, nor on a link that is down */
	bool stale:1;
	unsigned int type:6;	/* the owner gives it its meaning */
	unsigned int multipath:24;	/* the same for the hops of one route; 0 if it has one */
	struct rib_path *next;
};

struct rib_entry {
	struct pnode node;
	struct rib_path *paths;
	const void *owner_data;	/* keeps the entry in the table while it has no path */
};

struct rib {
	struct ptable entries;	/* in instance @instance */
	uint32_t instance;
	size_t n_paths, max_paths;
	size_t n_routes;	/* entries that have a path */
	bool in_doubt;		/* changes were missed, so a missing route proves nothing */
	bool overflowed;
	/* Optional: the best path of @prefix has become usable, or is no longer. */
	void (*changed)(struct rib *rib, const struct lisp_prefix *prefix, bool usable);
	/* Optional: a path of @prefix has come, gone or changed in any way. */
	void (*touched)(const struct lisp_prefix *prefix, const struct rib_path *path);
	/* Called for the first path that is left out. */
	void (*full)(struct rib *rib);
};

/* Adds or updates the path with this metric and hop. Returns whether that changed anything. */
bool rib_add(struct rib *rib, const struct lisp_prefix *prefix, const struct rib_path *path);
/* Deletes that path, or with @all_hops every path of its metric. */
void rib_del(struct rib *rib, const struct lisp_prefix *prefix, const struct rib_path *path,
	     bool all_hops);
/* Between these two, a route over @oif goes unless it is added again. 0 is any interface. */
void rib_sync_start(struct rib *rib, unsigned int oif);
void rib_sync_end(struct rib *rib, unsigned int oif);
/* Whether paths were left out for which there is room now */
bool rib_wants_sync(const struct rib *rib);
void rib_release(struct rib *rib);
/* The path that the kernel takes, if that is usable */
const struct rib_path *rib_best(const struct rib_entry *entry);

#endif
