// SPDX-License-Identifier: GPL-2.0-or-later
/* Which instances are on an ALT, and the copy of the routing table that each has */

#include "lispd/mapsys/alt/alt.h"

#define FILLING_MAX	20	/* times settle-time. A large table never stops changing. */

static LIST_HEAD(, alt) alts;

struct alt *alt_find(uint32_t instance)
{
	struct alt *alt;

	LIST_FOREACH(alt, &alts, link)
		if (alt->instance == instance)
			break;
	return alt;
}

/* When BGP starts, its first route makes a hole of nearly everything, so more are awaited. */
static void route_changed(struct rib *rib, const struct lisp_prefix *eid, bool usable)
{
	struct alt *alt = container_of(rib, struct alt, rib);
	uint64_t now = env_now(), quiet = SECONDS(alt->conf->settle_time);
	size_t *count = &alt->n_usable[eid->addr.family == AF_INET6];

	if (!*count)
		alt->filling_since = now;
	if (!*count ||
	    (usable && now < alt->settled && now - alt->filling_since < FILLING_MAX * quiet))
		alt->settled = now + quiet;
	*count += usable ? 1 : -1;
	alt_reconsider_aggregates(alt, eid);
}

static void table_full(struct rib *rib)
{
	env_warn("%s: the table has more than max-routes, which is %zu",
		 container_of(rib, struct alt, rib)->conf->name, rib->max_paths);
}

static void configure_alt(const struct config_alt *conf)
{
	struct alt *alt = alt_find(conf->instance);
	struct rib_entry *entry, *next;

	if (!alt) {
		alt = zalloc(sizeof(*alt));
		alt->instance = conf->instance;
		alt->rib = (struct rib){
			.instance = conf->instance, .in_doubt = true,
			.changed = route_changed, .full = table_full,
		};
		STAILQ_INIT(&alt->queue);
		LIST_INSERT_HEAD(&alts, alt, link);
	}
	alt->conf = conf;
	alt->rib.max_paths = conf->max_routes;
	for (entry = ptable_first(&alt->rib.entries); entry; entry = next) {
		next = pnode_next(entry, NULL);
		entry->owner_data = NULL;
		if (!entry->paths)
			ptable_delete(&alt->rib.entries, entry);
	}
	for (size_t i = 0; i < conf->n_blocks; i++) {
		entry = ptable_get(&alt->rib.entries, alt->instance, &conf->blocks[i].prefix,
				   sizeof(*entry));
		entry->owner_data = &conf->blocks[i];
	}
	alt_origins_configure(alt);
}

void alts_configure(const struct config_alt *confs, size_t count)
{
	struct alt *alt, *next;

	LIST_FOREACH(alt, &alts, link)
		alt->conf = NULL;
	for (size_t i = 0; i < count; i++)
		configure_alt(&confs[i]);
	for (alt = LIST_FIRST(&alts); alt; alt = next) {
		next = LIST_NEXT(alt, link);
		if (alt->conf)
			continue;
		LIST_REMOVE(alt, link);
		timer_stop(&alt->work);
		ptable_clear(&alt->origins, NULL);
		rib_release(&alt->rib);
		free(alt);
	}
}
