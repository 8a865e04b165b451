// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/value.h"
#include "lispctl/entry.h"
#include "lispctl/name.h"
#include "lispctl/output.h"

/* Any IPv4 prefix and any /64 fit to its left. */
#define SECOND_COLUMN	24

struct fold entry_row(void)
{
	return (struct fold){
		.out = stdout, .width = output_width(), .indent = SECOND_COLUMN, .table = true,
	};
}

static void add_path(struct fold *row, const struct lisp_locator *loc)
{
	for (unsigned int i = 0; i < loc->n_hops; i++) {
		if (i)
			fold_join(row);
		fold_add(row, "%s%s%s", i ? "" : "path ", lisp_path_str(&loc->hops[i], 1),
			 i + 1 < loc->n_hops ? "," : "");
	}
}

static void add_state(struct fold *row, const struct lisp_locator *loc)
{
	if (loc->next_hop.family)
		fold_add(row, "next-hop %s", lisp_addr_str(&loc->next_hop));
	if (loc->reason)
		fold_add(row, "%s %s", loc->down ? "down" : "up",
			 lisp_name(lisp_reason_names, loc->reason));
	if (loc->rtt)
		fold_add(row, "rtt-us %u", loc->rtt);
	if (loc->pmtu)
		fold_add(row, "pmtu %u", loc->pmtu);
}

static void add_locator(struct fold *row, const struct lisp_locator *loc, bool reports)
{
	struct lisp_locator implied = lisp_locator_default(&loc->addr);

	if (lisp_locator_is_empty(loc)) {
		fold_add(row, "rloc empty");
		return;
	}
	if (loc->hops)
		add_path(row, loc);
	else
		fold_add(row, "rloc %s", lisp_addr_str(&loc->addr));
	fold_add(row, "priority %u weight %u", loc->priority, loc->weight);
	if (loc->mpriority != implied.mpriority)
		fold_add(row, "mpriority %u", loc->mpriority);
	if (loc->mweight != implied.mweight)
		fold_add(row, "mweight %u", loc->mweight);
	if (loc->unreachable)
		fold_add(row, "unreachable");
	if (reports)
		add_state(row, loc);
}

void entry_add(struct fold *row, const struct lisp_mapping *map, bool reports)
{
	char ttl[LISP_DURATION_STRLEN];

	fold_add(row, "%s", lisp_prefix_str(&map->key.eid));
	fold_align(row);
	if (lisp_key_has_source(&map->key)) {
		fold_add(row, "from %s", lisp_prefix_str(&map->key.source));
		fold_align(row);
	}
	for (unsigned int i = 0; i < map->n_locators; i++) {
		add_locator(row, &map->locators[i], reports);
		if (map->n_locators > 1 || map->has_ttl)
			fold_align(row);
	}
	if (map->has_action)
		fold_add(row, "action %s", lisp_name(lisp_action_names, map->action));
	if (map->has_ttl)
		fold_add(row, "ttl %s", lisp_duration_format(map->ttl, ttl));
	if (map->has_ttl && map->expires && reports)
		fold_add(row, "expires %us", map->expires);
	if (map->version)
		fold_add(row, "version %u", map->version);
	if (map->echo_nonce)
		fold_add(row, "echo-nonce");
	if (map->origin != LISP_ORIGIN_STATIC)
		fold_add(row, "origin %s", lisp_name(lisp_origin_names, map->origin));
}

void entry_add_dev(struct fold *row, const char *name)
{
	fold_add(row, "dev %s", name_word(name));
}
