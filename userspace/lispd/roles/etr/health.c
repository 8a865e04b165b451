// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which of our own locators are down: one whose uplink is, and all of them for a
 * prefix that we have no way to (RFC 9300 section 11). Which of the site's other
 * locators are. And what the kernel is told of an entry: those locators, and when
 * older versions have had their time.
 */

#include "lispd/roles/etr/etr.h"

static bool lost_its_site(struct etr *etr, struct etr_entry *entry)
{
	enum config_site_route policy = etr->conf->site_route;
	const struct lisp_prefix *eid = &entry->db.node.prefix;
	enum net_way way;

	if (policy == SITE_ROUTE_IGNORED || prefix_is_group(eid))
		return false;
	way = env.net.way_to(etr->instance, eid);
	entry->had_way |= way == NET_WAY_WHOLE;
	return way == NET_WAY_NONE && (entry->had_way || policy == SITE_ROUTE_REQUIRED);
}

/* RFC 9300 section 10: the site's IGP carries the RLOCs of its other routers. */
static bool lost_peer(struct etr *etr, const struct lisp_locator *loc)
{
	return etr->conf->watch_peer_rlocs && lisp_locator_ends_at_rloc(loc) &&
	       !rloc_flaw(&loc->addr) &&
	       env.net.way_to(etr->instance, host_prefix(&loc->addr)) == NET_WAY_NONE;
}

static bool has_failed(const struct etr *etr, const struct lisp_addr *addr)
{
	return lisp_addr_equal(addr, &etr->xtr->failovers[addr->family == AF_INET6].failed);
}

static bool was_local(const struct etr_entry *entry, const struct lisp_addr *addr)
{
	const struct lisp_locator *old;

	old = entry ? lisp_mapping_find_locator(&entry->db.map, addr) : NULL;
	return old && entry->local & BIT(old - entry->db.map.locators);
}

/*
 * An address that left this host before we started is known to be ours by its being
 * down, unless we would mark it for another reason too.
 */
static bool left_earlier(const struct etr *etr, const struct lisp_locator *loc)
{
	return loc->down && !etr->conf->watch_peer_rlocs &&
	       !xtr_is_translated(etr->xtr, &loc->addr);
}

static void mark(struct etr_entry *entry, bool no_older)
{
	entry->mark_due = false;
	env.dataplane.mark(entry->etr->instance, &entry->db.map, no_older);
}

/* From a timer, since entries also arrive in the middle of a dump */
static void write_marks(struct timer *timer)
{
	struct etr *etr = container_of(timer, struct etr, marks);

	for (struct etr_entry *at = database_first(etr->xtr); at; at = database_next(at))
		if (at->mark_due)
			mark(at, false);
}

bool etr_health_check(struct etr *etr, struct etr_entry *entry, struct lisp_mapping *map)
{
	bool lost = lost_its_site(etr, entry), changed = false;
	uint32_t local = 0;

	for (unsigned int i = 0; i < map->n_locators; i++) {
		struct lisp_locator *loc = &map->locators[i];
		const struct lisp_locator *old;
		const char *why = lost ? "down: there is no route to the prefix" :
					 "down: its uplink or its address is gone";
		bool down;

		if (lisp_locator_is_empty(loc))
			continue;
		old = lisp_mapping_find_locator(&entry->db.map, &loc->addr);
		if (env.net.is_local(&loc->addr) || was_local(entry, &loc->addr) ||
		    (!old && left_earlier(etr, loc))) {
			local |= BIT(i);
			down = lost || !env.net.is_up(&loc->addr);
			if (!down && has_failed(etr, &loc->addr)) {
				down = true;
				why = "down: no server answers through its uplink";
			}
		} else if (xtr_is_translated(etr->xtr, &loc->addr)) {
			down = lost;
		} else {
			down = lost_peer(etr, loc);
			why = "down: there is no route to it";
		}
		if (down != (old && old->down)) {
			changed = true;
			env_log(down ? LOG_WARNING : LOG_INFO, "%s: rloc %s of %s is %s",
				etr->conf->name, lisp_addr_str(&loc->addr),
				lisp_key_str(&map->key), down ? why : "up");
		}
		if (down != loc->down) {
			entry->mark_due = true;
			etr->marks.fn = write_marks;
			timer_ensure(&etr->marks, 0);
		}
		loc->down = down;
	}
	entry->local = local;
	return changed;
}

bool etr_foresee(struct etr *etr, struct lisp_mapping *map)
{
	struct etr_entry *entry = etr_find(etr, &map->key);
	bool lost = entry && lost_its_site(etr, entry), alone = true;

	for (unsigned int i = 0; i < map->n_locators; i++) {
		struct lisp_locator *loc = &map->locators[i];

		if (lisp_locator_is_empty(loc))
			continue;
		if (env.net.is_local(&loc->addr) || was_local(entry, &loc->addr))
			loc->unreachable |= lost || !env.net.is_up(&loc->addr) ||
					    has_failed(etr, &loc->addr);
		else if (xtr_is_translated(etr->xtr, &loc->addr))
			loc->unreachable |= lost;
		else
			alone = false;
	}
	return alone && !config_asks_to_merge(env.config, etr->conf);
}

void etr_unmark(struct etr *etr, bool all)
{
	for (struct etr_entry *at = database_first(etr->xtr); at; at = database_next(at)) {
		if (!mapping_is_degraded(&at->db.map))
			continue;
		for (unsigned int i = 0; i < at->db.map.n_locators; i++)
			if (all || !(at->local & BIT(i)) ||
			    env.net.is_local(&at->db.map.locators[i].addr))
				at->db.map.locators[i].down = false;
		mark(at, false);
	}
}

/* RFC 9302 7.1: no cache can have an older version any more. */
static void aged(struct expiry *expiry)
{
	mark(container_of(expiry, struct etr_entry, aging), true);
}

void etr_age(struct etr_entry *entry, bool new_version)
{
	/* A Map-Server may hand out the old record until its registration times out. */
	uint64_t end = env_now() + SECONDS(entry->db.ttl) * 60 +
		       SECONDS(env.config->registration_timeout);

	entry->cached_until = MAX(entry->cached_until, end);
	if (new_version && entry->db.map.version)
		expiry_set(&entry->aging, entry->cached_until, aged);
	else if (new_version)
		expiry_cancel(&entry->aging);
}
