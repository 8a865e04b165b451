// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the host's routes, addresses and interfaces mean for the devices. An event costs a
 * look-up or two. Only one that concerns a database leads to a walk over the databases.
 */

#include <search.h>

#include "lispd/host/host.h"
#include "lispd/roles/etr/etr.h"

#define URGENT_DELAY	5	/* ms for a burst of changes to gather */
#define ROUTES_INTERVAL	100	/* ms between two checks, however busy a routing daemon is */

/* Work that rests @rest times as long as it last took */
struct chore {
	struct timer timer;
	void (*run)(void);
	unsigned int rest;
	uint64_t last, not_before;	/* microseconds */
	bool urgent;
};

static void *names;	/* of the interfaces that the configuration has */
static void (*named_changed)(void);

static void do_chore(struct timer *timer)
{
	struct chore *chore = container_of(timer, struct chore, timer);
	uint64_t start = env.loop.micros();

	chore->urgent = false;
	chore->run();
	chore->last = env.loop.micros();
	chore->not_before = chore->last + chore->rest * (chore->last - start);
}

static void schedule(struct chore *chore, bool urgent)
{
	uint64_t now = env_now(), when = MAX(now + URGENT_DELAY, chore->not_before / 1000);

	if (!urgent)
		timer_ensure(&chore->timer, MAX(when, chore->last / 1000 + ROUTES_INTERVAL) - now);
	else if (!chore->urgent)
		timer_start(&chore->timer, when - now);
	chore->urgent |= urgent;
}

/* A locator that went down or came up may need a new Map-Version. */
static void check_health(void)
{
	struct xtr *xtr;

	LIST_FOREACH(xtr, &xtrs, list)
		if (etr_underlay_changed(xtr->etr))
			env.dataplane.reconcile(xtr->instance);
	underlay_drop_unused();
}

static void check_sources(void)
{
	struct xtr *xtr;

	LIST_FOREACH(xtr, &xtrs, list)
		etr_sessions_reroute(xtr->etr);
	sockets_prune();
}

static struct chore health = { .timer.fn = do_chore, .run = check_health, .rest = 10 };
static struct chore sources = { .timer.fn = do_chore, .run = check_sources, .rest = 200 };

static void lookups_changed(void)
{
	schedule(&sources, false);
}

static void prefix_changed(const struct lisp_prefix *prefix, bool urgent)
{
	if (!prefix || etrs_depend_on(prefix))
		schedule(&health, urgent);
}

static int name_cmp(const void *a, const void *b)
{
	return strcmp(a, b);
}

static void interface_changed(const char *name)
{
	if (!name || tfind(name, &names, name_cmp))
		named_changed();
}

static void add_name(const char *name)
{
	if (name[0])
		must_have(tsearch(name, &names, name_cmp));
}

static void keep_name(void *name)
{
}

void news_open(void (*named)(void))
{
	named_changed = named;
	rtnl_listener = (struct rtnl_listener){
		lookups_changed, prefix_changed, interface_changed
	};
}

void news_configure(void)
{
	tdestroy(names, keep_name);
	names = NULL;
	for (size_t i = 0; i < env.config->n_devices; i++) {
		const struct config_device *dev = &env.config->devices[i];
		const struct config_table *table = &dev->tables[LISP_TABLE_DATABASE];

		add_name(dev->underlay);
		for (size_t n = 0; dev->names_interfaces && n < table->count; n++)
			for (const struct config_mapping *map = &table->items[n]; map;
			     map = map->change)
				for (size_t r = 0; r < map->n_rlocs; r++)
					add_name(map->rlocs[r].ifname);
	}
}
