// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing what leaves a full map-cache, RFC 6830 12.
 *
 * A list in order of use would need a lock for every packet, and 16 bytes in every
 * mapping. Instead packets stamp a mapping with the time, and a hand goes round the table.
 */

#include "map/evict.h"
#include "map/table.h"

#define IDLE_TICKS	3		/* 8 to 12 seconds without a packet */

/* How far the hand goes on from a candidate, for a better one */
#define PAST_IDLE	8U
#define PAST_BUSY	256U

static int *lisp_budget_of(struct lisp_evictor *evictor, const struct lisp_mapping_spec *newcomer)
{
	unsigned int i;

	if (jiffies - evictor->since >= HZ) {
		evictor->since = jiffies;
		for (i = 0; i < ARRAY_SIZE(evictor->steps); i++)
			evictor->steps[i] = lisp_origins[i].evict_steps;
	}
	return &evictor->steps[newcomer->origin];
}

/* RFC 9301 5.5: were it to go, its packets would follow a wider mapping, and not ask. */
static bool lisp_is_exception(const struct lisp_table *cache, const struct lisp_key *key)
{
	struct lisp_key wider = *key;

	if (key->src_len) {
		wider.src = lisp_bits_mask(key->src, --wider.src_len);
		if (lisp_is_answer(lisp_table_match(cache, &wider)))
			return true;
	}
	if (!key->dst_len)
		return false;
	wider = *key;
	wider.dst = lisp_bits_mask(key->dst, --wider.dst_len);
	return lisp_is_answer(lisp_table_match(cache, &wider)) ||
	       lisp_table_covers_by_source(cache, &wider);
}

/* How gladly @map is given up for @newcomer, or 0 for not at all */
static unsigned int lisp_idleness(const struct lisp_mapping *map,
				  const struct lisp_mapping_spec *newcomer)
{
	const struct lisp_origin_rules *old = &lisp_origins[map->origin];
	const struct lisp_origin_rules *new = &lisp_origins[newcomer->origin];
	u8 ticks = lisp_evict_tick() - READ_ONCE(map->entry.stamp);

	if (old->configured || old->strength > new->strength || !map->expires)
		return 0;
	/* A packet may have stamped it with the next tick just now. */
	if (ticks == U8_MAX)
		ticks = 0;
	return ticks >= IDLE_TICKS || new->configured ? ticks + 1 : 0;
}

static bool lisp_can_go(const struct lisp_table *cache, const struct lisp_key *key,
			const struct lisp_key *newcomer, int *budget)
{
	if (key->family == newcomer->family && lisp_key_covers_dst(newcomer, key))
		return false;
	*budget -= key->dst_len + key->src_len;
	return !lisp_is_exception(cache, key);
}

/**
 * lisp_evict_choose - find the mapping that should make room for another
 * @db: the store, locked
 * @newcomer: what is to be added to its map-cache
 *
 * Return: a mapping that is still in the table, or NULL.
 */
struct lisp_mapping *lisp_evict_choose(struct lisp_mapdb *db,
				       const struct lisp_mapping_spec *newcomer)
{
	const struct lisp_table *cache = &db->tables[LISP_TABLE_CACHE];
	struct lisp_evictor *evictor = &db->evictor;
	int *budget = lisp_budget_of(evictor, newcomer);
	struct lisp_mapping *map, *victim = NULL;
	unsigned int left, best = 0, idle;

	for (left = cache->count; left && *budget > 0; left--, --*budget) {
		map = lisp_table_next(cache, &evictor->hand) ?:
		      lisp_table_next(cache, &(struct lisp_key){});
		evictor->hand = lisp_mapping_key(map);
		if (lisp_mapping_expired(map))
			return map;

		idle = lisp_idleness(map, newcomer);
		if (idle > best && lisp_can_go(cache, &evictor->hand, &newcomer->key, budget)) {
			victim = map;
			best = idle;
			left = min(left, idle > IDLE_TICKS ? PAST_IDLE : PAST_BUSY);
		}
		cond_resched();
	}
	return victim;
}

void lisp_evictor_init(struct lisp_evictor *evictor)
{
	evictor->since = jiffies - HZ;
}
