// SPDX-License-Identifier: GPL-2.0
/*
 * The end of a map-cache entry's life.
 *
 * A timer in every mapping would add half to its size. Instead lookups ignore
 * what has expired, and one sweep, run when the earliest mapping is due, frees it.
 */

#include "common/compat.h"
#include "map/expiry.h"
#include "map/table.h"

#define SWEEP_MIN_REST	(HZ / 2)
#define SWEEP_REST	10		/* times as long as the sweep took */
#define MAX_SLEEP	(3600 * HZ)

static void lisp_expiry_arm(struct lisp_mapdb *db)
{
	struct lisp_expiry *expiry = &db->expiry;
	u64 due = max(expiry->earliest, expiry->rest_until), now = get_jiffies_64();
	unsigned long delay = due > now ? min_t(u64, due - now, MAX_SLEEP) : 0;

	/* The timer wheel may be an eighth late, so aim short and then again. */
	if (expiry->earliest != U64_MAX && !db->dead)
		mod_delayed_work(system_dfl_wq, &expiry->work, delay - delay / 8);
}

void lisp_expiry_schedule(struct lisp_mapdb *db, u64 expires)
{
	lockdep_assert_held(&db->lock);
	if (expires < db->expiry.earliest) {
		db->expiry.earliest = expires;
		lisp_expiry_arm(db);
	}
}

static void lisp_expiry_sweep(struct lisp_mapdb *db)
{
	struct lisp_expiry *expiry = &db->expiry;
	u64 start = get_jiffies_64(), now;
	unsigned long until = jiffies + 1;
	struct lisp_key cursor = {};
	struct lisp_mapping *map;
	unsigned int seen = 0;

	expiry->earliest = U64_MAX;
	while (!db->dead && (map = lisp_table_next(&db->tables[LISP_TABLE_CACHE], &cursor))) {
		cursor = lisp_mapping_key(map);
		if (lisp_mapping_expired(map))
			lisp_table_delete(db, LISP_TABLE_CACHE, map, LISP_CMD_MAP_EXPIRE_NTF);
		else if (map->expires)
			expiry->earliest = min(expiry->earliest, map->expires);

		/* By the clock too, since one removal may look at every held packet. */
		if (++seen % LISP_TABLE_BATCH == 0 || time_after(jiffies, until)) {
			mutex_unlock(&db->lock);
			cond_resched();
			mutex_lock(&db->lock);
			until = jiffies + 1;
		}
	}
	now = get_jiffies_64();
	expiry->rest_until = now + max_t(u64, SWEEP_MIN_REST, (now - start) * SWEEP_REST);
}

static void lisp_expiry_work(struct work_struct *work)
{
	struct lisp_mapdb *db = container_of(to_delayed_work(work), struct lisp_mapdb, expiry.work);
	u64 now = get_jiffies_64();

	mutex_lock(&db->lock);
	if (max(db->expiry.earliest, db->expiry.rest_until) <= now)
		lisp_expiry_sweep(db);
	lisp_expiry_arm(db);
	mutex_unlock(&db->lock);
}

void lisp_expiry_init(struct lisp_mapdb *db)
{
	INIT_DELAYED_WORK(&db->expiry.work, lisp_expiry_work);
	db->expiry.earliest = U64_MAX;
}
