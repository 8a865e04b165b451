// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which of our own locators are down: one whose uplink is, and all of them for a
 * prefix that we have no way to (RFC 9300 section 11). Which of the site's other
 * locators are. And what the kernel is told of an entry: those locators, and when
 * older versions have had their time.
 */

#include "lispd/etr/internal.h"
#include "lispd/rloc.h"

static bool lost_its_site(struct etr *etr, struct etr_entry *entry)
{
	enum config_site_route policy = etr->conf->site_route;
	struct lisp_prefix eid = pnode_prefix(&entry->dest->node);
	struct net *net = etr->env->net;
	enum net_way way;

	if (policy == SITE_ROUTE_IGNORED || etr->count > ETR_ROUTES_MAX || prefix_is_group(&eid))
		return false;
	way = net->way_to(net, etr->instance, &eid);
	entry->had_way |= way == NET_WAY_WHOLE;
	return way == NET_WAY_NONE && (entry->had_way || policy == SITE_ROUTE_REQUIRED);
}

/* RFC 9300 section 10: the site's IGP carries the RLOCs of its other routers. */
static bool lost_peer(struct etr *etr, const struct lisp_locator *loc)
{
	struct lisp_prefix host = lisp_prefix_host(&loc->addr);
	struct net *net = etr->env->net;

	return etr->conf->watch_peer_rlocs && etr->count <= ETR_ROUTES_MAX &&
	       lisp_locator_ends_at_rloc(loc) && !rloc_flaw(&loc->addr) &&
	       net->way_to(net, etr->instance, &host) == NET_WAY_NONE;
}

static bool was_ours(const struct etr_entry *entry, const struct lisp_addr *addr)
{
	const struct lisp_locator *old;

	old = entry ? lisp_mapping_find_locator(&entry->map, addr) : NULL;
	return old && entry->ours & BIT(old - entry->map.locators);
}

/*
 * An address that left this host before we started is known to be ours by its being
 * down, unless we would mark it for another reason too.
 */
static bool left_earlier(const struct etr *etr, const struct lisp_locator *loc)
{
	return loc->down && !etr->conf->watch_peer_rlocs && !etr_is_translated(etr, &loc->addr);
}

bool etr_health_check(struct etr *etr, struct etr_entry *entry, struct lisp_mapping *map)
{
	bool lost = lost_its_site(etr, entry), changed = false;
	struct net *net = etr->env->net;
	uint32_t ours = 0;

	for (unsigned int i = 0; i < map->n_locators; i++) {
		struct lisp_locator *loc = &map->locators[i];
		const struct lisp_locator *old = lisp_mapping_find_locator(&entry->map, &loc->addr);
		const char *why = lost ? "down: there is no route to the prefix" :
					 "down: its uplink or its address is gone";
		bool down;

		if (lisp_locator_is_empty(loc))
			continue;
		if (net->is_local(net, &loc->addr) || was_ours(entry, &loc->addr) ||
		    (!old && left_earlier(etr, loc))) {
			ours |= BIT(i);
			down = lost || !net->is_up(net, &loc->addr);
		} else if (etr_is_translated(etr, &loc->addr)) {
			down = lost;
		} else {
			down = lost_peer(etr, loc);
			why = "down: there is no route to it";
		}
		if (down != (old && old->down)) {
			changed = true;
			env_log(etr->env, down ? LOG_WARNING : LOG_INFO, "%s: rloc %s of %s is %s",
				etr->conf->name, lisp_addr_str(&loc->addr),
				lisp_key_str(&map->key), down ? why : "up");
		}
		if (down != loc->down) {
			entry->mark_due = true;
			timer_ensure(&etr->marks, 0);
		}
		loc->down = down;
	}
	entry->ours = ours;
	return changed;
}

bool etr_foresee(struct etr *etr, struct lisp_mapping *map)
{
	const struct config_peers *peers = config_servers_of(etr->env->config, etr->conf);
	struct etr_entry *entry = etr_find(etr, &map->key);
	bool lost = entry && lost_its_site(etr, entry), alone = true;
	struct net *net = etr->env->net;

	for (unsigned int i = 0; i < map->n_locators; i++) {
		struct lisp_locator *loc = &map->locators[i];

		if (lisp_locator_is_empty(loc))
			continue;
		if (net->is_local(net, &loc->addr) || was_ours(entry, &loc->addr))
			loc->unreachable |= lost || !net->is_up(net, &loc->addr);
		else if (etr_is_translated(etr, &loc->addr))
			loc->unreachable |= lost;
		else
			alone = false;
	}
	return alone && !config_asks_to_merge(peers);
}

static void mark(struct etr *etr, struct etr_entry *entry, bool no_older)
{
	struct dataplane *dp = etr->env->dataplane;

	entry->mark_due = false;
	dp->mark(dp, etr->instance, &entry->map, no_older);
}

/* From a timer, since entries also arrive in the middle of a dump */
static void write_marks(struct timer *timer)
{
	struct etr *etr = container_of(timer, struct etr, marks);

	for (struct etr_entry *entry = etr_first(etr); entry; entry = etr_next(entry))
		if (entry->mark_due)
			mark(etr, entry, false);
}

void etr_unmark(struct etr *etr, bool all)
{
	struct net *net = etr->env->net;

	for (struct etr_entry *entry = etr_first(etr); entry; entry = etr_next(entry)) {
		if (!etr_is_degraded(entry))
			continue;
		for (unsigned int i = 0; i < entry->map.n_locators; i++)
			if (all || !(entry->ours & BIT(i)) ||
			    net->is_local(net, &entry->map.locators[i].addr))
				entry->map.locators[i].down = false;
		mark(etr, entry, false);
	}
}

/* RFC 9302 7.1: no cache can have an older version any more. */
static void aged(struct expiry *wheel, struct expiry_node *node)
{
	mark(container_of(wheel, struct etr, aging), container_of(node, struct etr_entry, aging),
	     true);
}

void etr_age(struct etr *etr, struct etr_entry *entry, bool new_version)
{
	/* A Map-Server may hand out the old record until its registration times out. */
	uint64_t end = env_now(etr->env) + SECONDS(entry->ttl) * 60 +
		       SECONDS(etr->env->config->registration_timeout);

	if (end > entry->cached_until)
		entry->cached_until = end;
	if (!new_version)
		return;
	if (entry->map.version)
		expiry_set(&etr->aging, &entry->aging, entry->cached_until);
	else
		expiry_cancel(&etr->aging, &entry->aging);
}

void etr_health_init(struct etr *etr)
{
	timer_init(&etr->marks, etr->env->clock, write_marks);
	expiry_init(&etr->aging, etr->env->clock, aged);
}
