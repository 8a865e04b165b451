// SPDX-License-Identifier: GPL-2.0-or-later
/* Between the site and the device: the database, forwarding and routes */
#include "lispctl/doctor/checks.h"
#include "lispctl/doctor/sysctl.h"

#define COMMANDS_MAX	8

static const sa_family_t families[] = { AF_INET, AF_INET6 };

struct lan_search {
	struct subject *s;
	struct route uplink;
	unsigned int count;
};

/* A network of ours that lies in the EID space, as the routes into the device give that */
static void suggest_lan(const struct route *route, void *arg)
{
	struct lan_search *search = arg;
	struct subject *s = search->s;

	if (route->gateway.family || route->oif == search->uplink.oif ||
	    host_iface(s->host, route->oif)->lisp || !host_owner(s->host, &route->dst))
		return;
	for (size_t i = 0; i < s->n_entrances && search->count < COMMANDS_MAX; i++) {
		const struct lisp_prefix *space = &s->entrances[i].dst;

		if (!space->len || !lisp_prefix_contains(space, &route->dst))
			continue;
		suggest(s, "lispctl db add %s rloc %s dev %s", lisp_prefix_str(&route->dst),
			lisp_addr_str(&search->uplink.source), name_sh(s->link->name));
		search->count++;
		return;
	}
}

static void report_empty_database(struct subject *s)
{
	struct lan_search search = { .s = s };

	found(s, CHECK_DATABASE, FAULT,
	      "The database is empty, so every packet that arrives is dropped. Add this site's prefixes with \"lispctl db add PREFIX rloc ADDRESS\"%s.",
	      !s->served ? "" :
	      ", or as eid sections in lispd's configuration. An eid whose interface has no address is left out");
	for (size_t i = 0; i < s->n_peers && !s->link->foreign_underlay; i++) {
		if (outer_route(s, &s->peers[i], &search.uplink) || !search.uplink.source.family)
			continue;
		host_routes(s->host, s->vrf ? s->vrf->vrf_table : RT_TABLE_MAIN, 0, suggest_lan,
			    &search, NULL);
		break;
	}
}

static bool only_sends_to_groups(const struct subject *s)
{
	const struct lisp_mapping *map;

	for_each_entry(map, s, LISP_TABLE_CACHE)
		if (!is_group(&map->key.eid.addr))
			return false;
	return s->tables[LISP_TABLE_CACHE].count;
}

void check_database(struct subject *s)
{
	const struct sample *db = &s->tables[LISP_TABLE_DATABASE];

	if (!db->count && !is_transit(s) && !only_sends_to_groups(s))
		report_empty_database(s);
	for (size_t i = 0; i < db->count; i++) {
		const struct lisp_prefix *eid = &db->maps[i].key.eid;
		const struct iface *lan = host_iface(s->host, s->sites[i].oif);
		const struct iface *owner = host_owner(s->host, eid);

		if (is_group(&eid->addr) || (s->sites[i].oif ? lan->carrier : owner && owner->up))
			continue;
		lan = s->sites[i].oif ? lan : owner;
		if (!lan) {
			found(s, CHECK_SITE_ROUTE, WARNING,
			      "%s is in the database, but no route leads to its hosts.",
			      lisp_prefix_str(eid));
			continue;
		}
		found(s, CHECK_SITE_ROUTE, FAULT, "%s is on %s, which %s.", lisp_prefix_str(eid),
		      name_str(lan->name), lan->up ? "has no carrier" : "is down");
		if (!lan->up)
			suggest(s, "ip link set dev %s up", name_sh(lan->name));
	}
}

static bool has_entrance(const struct subject *s, sa_family_t family)
{
	for (size_t i = 0; i < s->n_entrances; i++)
		if (s->entrances[i].dst.addr.family == family)
			return true;
	return s->more_entrances;
}

/* IPv4 goes by the interface that a packet arrives on, and IPv6 by "all". */
static bool forwards(const struct iface *in, sa_family_t family)
{
	if (family == AF_INET)
		return sysctl_get(family, in->name, "forwarding");
	return sysctl_get(family, "all", "forwarding") ||
	       sysctl_get(family, in->name, "force_forwarding") > 0;
}

static void need_forwarding(struct subject *s, unsigned int ifindex, sa_family_t family)
{
	const struct iface *in = host_iface(s->host, ifindex);
	bool elsewhere = sysctl_get(family, "all", "forwarding") > 0;

	if (forwards(in, family))
		return;
	if (elsewhere)
		found(s, CHECK_FORWARDING, FAULT, "%s forwarding is off for what arrives on %s.",
		      family_name(family), name_str(in->name));
	else
		found(s, CHECK_FORWARDING, FAULT,
		      "%s forwarding is off, so only this router's own packets pass the tunnel.",
		      family_name(family));
	sysctl_suggest(&s->doctor->report, family, elsewhere ? in->name : "all", "forwarding", 1);
}

static bool any_forwards(const struct host *host, sa_family_t family)
{
	for (size_t i = 0; i < host->n_ifaces; i++)
		if (!host->ifaces[i].lisp && !host->ifaces[i].dead_end &&
		    forwards(&host->ifaces[i], family))
			return true;
	return false;
}

/* A node whose EIDs are its own addresses needs none, and neither does a plain RTR. */
void check_forwarding(struct subject *s)
{
	const struct sample *db = &s->tables[LISP_TABLE_DATABASE];

	for (size_t i = 0; i < db->count; i++) {
		if (!s->sites[i].oif)
			continue;
		need_forwarding(s, s->sites[i].oif, s->sites[i].dst.addr.family);
		need_forwarding(s, s->link->ifindex, s->sites[i].dst.addr.family);
	}
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		sa_family_t family = families[i];
		bool mapped = first_entry(s, LISP_TABLE_CACHE, family);
		bool clients = s->tables[LISP_TABLE_PROXY_SOURCE].count ?
			       !!first_entry(s, LISP_TABLE_PROXY_SOURCE, family) : mapped;

		if ((option(s, IFLA_LISP_PROXY_ETR) && clients) ||
		    (option(s, IFLA_LISP_SERVICE_CHAIN) && mapped) ||
		    (option(s, IFLA_LISP_PROXY_ITR) && has_entrance(s, family) &&
		     !any_forwards(s->host, family)))
			need_forwarding(s, s->link->ifindex, family);
	}
}

void suggest_route(struct subject *s, const char *verb, const struct lisp_prefix *prefix,
		   uint32_t table)
{
	char where[3 * NAME_STRLEN] = "";

	if (s->vrf)
		snprintf(where, sizeof(where), " vrf %s", name_sh(s->vrf->name));
	else if (table && table != RT_TABLE_MAIN)
		snprintf(where, sizeof(where), " table %u", table);
	suggest(s, "ip route %s %s dev %s%s", verb, lisp_prefix_str(prefix), name_sh(s->link->name),
		where);
}

static bool has_lookup_hop_in(const struct lisp_mapping *map, const struct lisp_prefix *prefix)
{
	for (unsigned int i = 0; i < map->n_locators; i++)
		for (unsigned int h = 0; h < map->locators[i].n_hops; h++)
			if (map->locators[i].hops[h].flags & LISP_HOP_LOOKUP &&
			    lisp_prefix_contains_addr(prefix, &map->locators[i].hops[h].addr))
				return true;
	return false;
}

/* Whether it is for a remote site, and no packet can ever use it */
static bool is_unrouted(const struct subject *s, const struct lisp_mapping *map)
{
	const struct lisp_prefix *eid = &map->key.eid;
	const struct lisp_mapping *other;

	if (map->has_action || is_group(&eid->addr) || s->more_entrances)
		return false;
	for (size_t i = 0; i < s->n_entrances; i++)
		if (lisp_prefix_contains(&s->entrances[i].dst, eid) ||
		    lisp_prefix_contains(eid, &s->entrances[i].dst))
			return false;
	for_each_entry(other, s, LISP_TABLE_CACHE)
		if (has_lookup_hop_in(other, eid))
			return false;
	return true;
}

/* A route for it must not take the router's own links, or its peers, into the tunnel. */
static bool is_safe_to_route(const struct subject *s, const struct lisp_prefix *eid)
{
	for (size_t i = 0; i < s->n_peers; i++)
		if (lisp_prefix_contains_addr(eid, &s->peers[i]))
			return false;
	return eid->len;
}

static void report_no_entrance(struct subject *s, sa_family_t family)
{
	bool in_use = first_entry(s, LISP_TABLE_CACHE, family) || !s->n_entrances;
	const struct lisp_prefix *last = NULL;
	unsigned int count = 0;
	const struct lisp_mapping *map;

	found(s, CHECK_ROUTE, in_use && !option(s, IFLA_LISP_RTR) ? FAULT : WARNING,
	      "No %s route leads into the device, so nothing enters the tunnel. Route the remote EIDs there with \"ip route add PREFIX dev %s\".",
	      family_name(family), name_str(s->link->name));
	for_each_entry(map, s, LISP_TABLE_CACHE) {
		const struct lisp_prefix *eid = &map->key.eid;

		if (eid->addr.family != family || (last && lisp_prefix_contains(last, eid)) ||
		    !is_unrouted(s, map) || !is_safe_to_route(s, eid) || count++ >= COMMANDS_MAX)
			continue;
		suggest_route(s, "add", eid, 0);
		last = eid;
	}
}

void check_routes(struct subject *s)
{
	const struct lisp_mapping *map;

	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		sa_family_t family = families[i];
		bool attracts = option(s, IFLA_LISP_PROXY_ITR) && !s->n_entrances &&
				(family == AF_INET || first_entry(s, LISP_TABLE_CACHE, family));

		if (!has_entrance(s, family) &&
		    (attracts || first_entry(s, LISP_TABLE_DATABASE, family)))
			report_no_entrance(s, family);
	}

	/* Their mappings also serve packets that come out of the tunnel. */
	if (option(s, IFLA_LISP_RTR) || option(s, IFLA_LISP_PROXY_ETR))
		return;
	for_each_entry(map, s, LISP_TABLE_CACHE) {
		if (!lisp_origin_is_configured(map->origin) ||
		    !has_entrance(s, map->key.eid.addr.family) || !is_unrouted(s, map))
			continue;
		found(s, CHECK_ROUTE, WARNING, "%s has a mapping, but no route into the device.",
		      lisp_prefix_str(&map->key.eid));
		if (is_safe_to_route(s, &map->key.eid))
			suggest_route(s, "add", &map->key.eid, 0);
	}
}
