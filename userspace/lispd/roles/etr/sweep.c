// SPDX-License-Identifier: GPL-2.0-or-later
/* Clock sweep (draft-ietf-lisp-rfc6830bis-03 13.1): the TTL steps down before a change. */

#include "lispd/roles/etr/etr.h"

#define MINUTE		SECONDS(60)
#define HOUR_TTL	60
/* The TTL stays low until the new locators are sure to have replaced the old. */
#define AFTERMATH	((int64_t)SECONDS(5))

/* Each step begins when the TTL before it would first outlast the change. */
static uint32_t step(uint32_t ttl, int64_t left, int64_t *until_next)
{
	const uint32_t steps[] = { ttl, MIN(ttl, HOUR_TTL) };

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		*until_next = left - (int64_t)(steps[i] * MINUTE);
		if (*until_next > 0)
			return steps[i];
	}
	*until_next = left > 0 ? left : left + AFTERMATH;
	return *until_next > 0 && ttl ? 1 : ttl;
}

static uint32_t usual_ttl(const struct etr *etr, const struct config_mapping *conf)
{
	return conf && conf->has_ttl ? conf->ttl : etr->conf->ttl;
}

uint32_t etr_sweep_ttl(const struct etr *etr, const struct lisp_key *key)
{
	const struct config_mapping *conf;
	int64_t unused;

	conf = config_find_mapping(&etr->conf->tables[LISP_TABLE_DATABASE], key);
	if (!conf || !conf->change)
		return usual_ttl(etr, conf);
	return step(usual_ttl(etr, conf), conf->change->time - env.loop.wall(), &unused);
}

static void update_ttls(struct etr *etr)
{
	for (struct etr_entry *at = database_first(etr->xtr); at; at = database_next(at)) {
		uint32_t ttl = etr_sweep_ttl(etr, &at->db.map.key);

		if (ttl == at->db.ttl)
			continue;
		etr_age(at, false);
		etr_entry_changed(at, false);
		at->db.ttl = ttl;
		etr->longest_ttl = MAX(etr->longest_ttl, ttl);
	}
}

/* Returns how many changes are due. It looks each minute, in case the clock is set. */
static size_t schedule(struct etr *etr)
{
	const struct config_table *table = &etr->conf->tables[LISP_TABLE_DATABASE];
	int64_t delay = MINUTE, next;
	bool any = false;
	size_t due = 0;

	for (size_t i = 0; i < table->count; i++) {
		const struct config_mapping *conf = &table->items[i];
		int64_t left;

		if (!conf->change)
			continue;
		any = true;
		left = conf->change->time - env.loop.wall();
		due += left <= 0;
		step(usual_ttl(etr, conf), left, &next);
		if (next > 0 && next < delay)
			delay = next;
	}
	timer_stop(&etr->sweep);
	if (any)
		timer_start(&etr->sweep, delay);
	return due;
}

static void sweep(struct timer *timer)
{
	struct etr *etr = container_of(timer, struct etr, sweep);
	size_t due = schedule(etr);

	update_ttls(etr);
	if (due != etr->changes_due)
		env.dataplane.reconcile(etr->instance);
	etr->changes_due = due;
}

void etr_sweep_configure(struct etr *etr)
{
	etr->sweep.fn = sweep;
	update_ttls(etr);
	etr->changes_due = schedule(etr);
}
