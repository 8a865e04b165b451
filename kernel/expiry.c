// SPDX-License-Identifier: GPL-2.0
/*
 * The end of a map-cache entry's life.
 *
 * A timer in every mapping would add half to its size. Instead lookups ignore
 * what has expired, and one sweep, run when the earliest mapping is due, frees it.
 */

#include "device.h"

#define SWEEP_MIN_REST	(HZ / 2)
#define SWEEP_REST	10		/* times as long as the sweep took */
#define MAX_SLEEP	(3600 * HZ)

static void arm(struct lisp_dev *lisp)
{
	struct lisp_expiry *expiry = &lisp->expiry;
	u64 due = max(expiry->earliest, expiry->rest_until), now = get_jiffies_64();
	unsigned long delay = due > now ? min_t(u64, due - now, MAX_SLEEP) : 0;

	/* The timer wheel may be an eighth late, so aim short and then again. */
	if (expiry->earliest != U64_MAX && !lisp->dead)
		mod_delayed_work(system_unbound_wq, &expiry->work, delay - delay / 8);
}

void lisp_expiry_schedule(struct lisp_dev *lisp, u64 expires)
{
	lockdep_assert_held(&lisp->lock);
	if (expires < lisp->expiry.earliest) {
		lisp->expiry.earliest = expires;
		arm(lisp);
	}
}

static void sweep(struct lisp_dev *lisp)
{
	struct lisp_expiry *expiry = &lisp->expiry;
	u64 start = get_jiffies_64(), now;
	unsigned long until = jiffies + 1;
	struct lisp_key cursor = {};
	struct lisp_mapping *map;
	unsigned int seen = 0;

	expiry->earliest = U64_MAX;
	while (!lisp->dead && (map = lisp_table_next(&lisp->tables[LISP_TABLE_CACHE], &cursor))) {
		cursor = lisp_mapping_key(map);
		if (lisp_mapping_expired(map))
			lisp_table_delete(lisp, LISP_TABLE_CACHE, map, LISP_CMD_MAP_EXPIRE_NTF);
		else if (map->expires)
			expiry->earliest = min(expiry->earliest, map->expires);

		/* By the clock too, since one removal may look at every held packet. */
		if (++seen % LISP_TABLE_BATCH == 0 || time_after(jiffies, until)) {
			mutex_unlock(&lisp->lock);
			cond_resched();
			mutex_lock(&lisp->lock);
			until = jiffies + 1;
		}
	}
	now = get_jiffies_64();
	expiry->rest_until = now + max_t(u64, SWEEP_MIN_REST, (now - start) * SWEEP_REST);
}

static void expiry_work(struct work_struct *work)
{
	struct lisp_dev *lisp = container_of(to_delayed_work(work), struct lisp_dev, expiry.work);
	u64 now = get_jiffies_64();

	mutex_lock(&lisp->lock);
	if (max(lisp->expiry.earliest, lisp->expiry.rest_until) <= now)
		sweep(lisp);
	arm(lisp);
	mutex_unlock(&lisp->lock);
}

void lisp_expiry_init(struct lisp_dev *lisp)
{
	INIT_DELAYED_WORK(&lisp->expiry.work, expiry_work);
	lisp->expiry.earliest = U64_MAX;
}

void lisp_expiry_stop(struct lisp_dev *lisp)
{
	mutex_lock(&lisp->lock);
	lisp->dead = true;
	mutex_unlock(&lisp->lock);
	cancel_delayed_work_sync(&lisp->expiry.work);
}
