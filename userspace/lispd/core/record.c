// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <string.h>

#include "lispd/core/record.h"
#include "lispd/core/rloc.h"

struct wire_eid eid_of_key(uint32_t instance, const struct lisp_key *key)
{
	struct wire_eid eid = wire_eid_prefix(instance, &key->eid);

	if (lisp_key_has_source(key)) {
		eid.type = WIRE_EID_SOURCE_DEST;
		eid.source = key->source;
	}
	if (prefix_is_group(&key->eid))
		eid.type = WIRE_EID_MULTICAST;
	return eid;
}

bool key_of_eid(const struct wire_eid *eid, struct lisp_key *key)
{
	*key = (struct lisp_key){ .eid = eid->prefix };
	if (eid->source.len)
		key->source = eid->source;
	return key->eid.addr.family &&
	       (!eid->source.len || eid->source.addr.family == key->eid.addr.family);
}

void record_init_unmapped(struct wire_record *rec, uint32_t instance, const struct lisp_prefix *eid)
{
	struct wire_eid any = eid_of_key(instance, &(struct lisp_key){ .eid = *eid });

	wire_record_init(rec, &any, RECORD_TTL_UNMAPPED);
	rec->action = LISP_ACTION_NATIVE;
}

void record_add_locator(struct wire_record *rec, const struct lisp_locator *loc)
{
	struct wire_locator *out = &rec->locators[rec->n_locators++];

	*out = (struct wire_locator){
		.type = loc->hops ? WIRE_LOCATOR_PATH : WIRE_LOCATOR_ADDR,
		.priority = LISP_PRIORITY_UNUSABLE,
		.mpriority = LISP_PRIORITY_UNUSABLE,
	};
	if (lisp_locator_is_empty(loc))
		return;
	out->addr = loc->addr;
	out->priority = loc->priority;
	out->weight = loc->weight;
	out->mpriority = loc->mpriority;
	out->mweight = loc->mweight;
	out->flags = loc->unreachable || loc->down ? 0 : WIRE_LOCATOR_REACHABLE;
	out->first_hop = rec->n_hops;
	out->n_hops = loc->n_hops;
	for (unsigned int i = 0; i < loc->n_hops; i++)
		rec->hops[rec->n_hops++] = loc->hops[i];
}

/* A path is never cut short, and one with a loop is not used: draft-farinacci-lisp-te-12 5.4. */
static bool is_usable(const struct wire_record *rec, const struct wire_locator *loc,
		      const struct lisp_mapping *map)
{
	const struct lisp_hop *hops = rec->hops + loc->first_hop;

	if (loc->type != WIRE_LOCATOR_PATH)
		return loc->type == WIRE_LOCATOR_ADDR && !rloc_flaw_for(&loc->addr, &map->key.eid);
	for (unsigned int i = 0; i < loc->n_hops; i++)
		if (hop_flaw_for(&hops[i], &map->key.eid))
			return false;
	return lisp_mapping_count_hops(map) + loc->n_hops <= LISP_HOPS_MAX &&
	       !lisp_path_check(hops, loc->n_hops, NULL);
}

/* An empty slot, if @map cannot have it */
static struct lisp_locator get_locator(const struct wire_record *rec,
				       const struct wire_locator *loc,
				       const struct lisp_mapping *map, struct record_room *room)
{
	struct lisp_locator slot = {
		.addr = loc->addr,
		.n_hops = loc->n_hops,
		.priority = loc->priority,
		.weight = loc->weight,
		.mpriority = loc->mpriority,
		.mweight = loc->mweight,
		.unreachable = !(loc->flags & WIRE_LOCATOR_REACHABLE),
	};

	if (!is_usable(rec, loc, map))
		return (struct lisp_locator){ 0 };
	if (loc->n_hops)
		slot.hops = memcpy(room->hops + lisp_mapping_count_hops(map),
				   rec->hops + loc->first_hop, loc->n_hops * sizeof(*rec->hops));
	for (unsigned int i = 0; i < map->n_locators; i++)
		if (!lisp_locator_cmp(&map->locators[i], &slot))
			return (struct lisp_locator){ 0 };
	return slot;
}

static int preference(const void *a, const void *b)
{
	const struct lisp_locator *x = a, *y = b;

	return lisp_locator_is_empty(x) - lisp_locator_is_empty(y) ?:
	       x->unreachable - y->unreachable ?: x->priority - y->priority ?:
	       y->weight - x->weight ?: lisp_locator_cmp(x, y);
}

/*
 * Each locator keeps its place, which is its status bit (RFC 9300 section 10), so
 * one that we cannot use leaves an empty slot.
 */
void record_get_locators(const struct wire_record *rec, struct lisp_mapping *map,
			 struct record_room *room)
{
	unsigned int used = 0;

	map->locators = room->locators;
	for (map->n_locators = 0; map->n_locators < rec->n_locators; map->n_locators++) {
		struct lisp_locator *slot = &map->locators[map->n_locators];

		*slot = get_locator(rec, &rec->locators[map->n_locators], map, room);
		if (!lisp_locator_is_empty(slot))
			used = map->n_locators + 1;
	}
	map->n_locators = used;
	if (used <= LISP_LOCATORS_MAX)
		return;

	/* There are more places than bits. */
	qsort(map->locators, used, sizeof(*map->locators), preference);
	map->n_locators = LISP_LOCATORS_MAX;
	while (lisp_locator_is_empty(&map->locators[map->n_locators - 1]))
		map->n_locators--;
	lisp_mapping_sort_locators(map);
}
