// SPDX-License-Identifier: GPL-2.0-or-later
/* Between the device and other routers: our RLOCs, and the routes to theirs */
#include <string.h>

#include "lib/value.h"
#include "lispctl/doctor/checks.h"

#define UPLINKS_TRIED	64

static void report_uplink(struct subject *s, const struct iface *uplink, enum severity severity)
{
	found(s, CHECK_UNDERLAY, severity, "The uplink %s %s.%s", name_str(uplink->name),
	      uplink->up ? "has no carrier" : "is down",
	      uplink->up ? "" : " Routes through it went with it, and must be added again.");
	if (!uplink->up)
		suggest(s, "ip link set dev %s up", name_sh(uplink->name));
}

static void report_foreign_rloc(struct subject *s, const struct lisp_mapping *map)
{
	const struct lisp_locator *loc = map->locators;
	bool simple = map->origin == LISP_ORIGIN_STATIC && map->n_locators == 1 && !loc->hops &&
		      !map->version;
	struct route route;

	/* If packets arrive all the same, a NAT may be translating the RLOC. */
	found(s, CHECK_RLOC_LOCAL, s->rise.value[LISP_A_STATS_RX_PACKETS] ? WARNING : FAULT,
	      "No RLOC of %s, such as %s, is an address of this router, so peers send its packets elsewhere.%s",
	      lisp_key_str(&map->key), lisp_addr_str(&loc->addr),
	      map->origin == LISP_ORIGIN_STATIC ? "" : " Correct it in lispd's configuration.");
	for (size_t i = 0; simple && i < s->n_peers; i++) {
		if (outer_route(s, &s->peers[i], &route) || !route.source.family)
			continue;
		suggest(s, "lispctl db replace %s rloc %s priority %u weight %u dev %s",
			lisp_key_str(&map->key), lisp_addr_str(&route.source), loc->priority,
			loc->weight, name_sh(s->link->name));
		break;
	}
}

/* The operator has told lispd that this address leads here, as through a NAT. */
static bool is_itr_rloc(const struct subject *s, const struct lisp_addr *addr)
{
	struct json_object *rloc;

	for_each_item(rloc, member(s->served, "etr"), "itr_rlocs")
		if (!strcmp(member_text(rloc, "address"), lisp_addr_str(addr)))
			return true;
	return false;
}

/* A site with several routers lists the RLOCs of all, so one of ours is enough. */
static void check_entry(struct subject *s, const struct lisp_mapping *map)
{
	const struct iface *dead = NULL;
	bool alive = false;

	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];
		struct lisp_prefix rloc = lisp_prefix_host(&loc->addr);
		const struct iface *owner = host_owner(s->host, &rloc);

		if (lisp_locator_is_empty(loc))
			continue;
		if (!lisp_locator_ends_at_rloc(loc) || is_group(&loc->addr) ||
		    (owner ? owner->carrier : is_itr_rloc(s, &loc->addr)))
			alive = true;
		else if (owner)
			dead = owner;
	}
	if (dead)
		report_uplink(s, dead, alive ? WARNING : FAULT);
	else if (!alive)
		report_foreign_rloc(s, map);
}

void check_own_rlocs(struct subject *s)
{
	const struct iface *uplink = host_iface(s->host, option(s, IFLA_LISP_LINK));
	const struct lisp_mapping *map;

	if (option(s, IFLA_LISP_LINK) && !uplink->ifindex)
		found(s, CHECK_UNDERLAY, FAULT,
		      "The underlay device was deleted. Nothing is sent until one of its name is up, or the device is given another dev.");
	if (uplink->ifindex && !uplink->carrier)
		report_uplink(s, uplink, FAULT);
	for_each_entry(map, s, LISP_TABLE_DATABASE)
		check_entry(s, map);
}

/* Only if just one interface has a route there is the choice not the operator's. */
void suggest_underlay(struct subject *s, const struct lisp_addr *dst)
{
	const struct iface *only = NULL;
	unsigned int tried = 0;

	for (size_t i = 0; i < s->host->n_ifaces; i++) {
		const struct iface *iface = &s->host->ifaces[i];
		struct route_query query = {
			.dst = *dst, .oif = iface->ifindex, .mark = option(s, IFLA_LISP_FWMARK),
		};
		struct route route;

		if (iface->lisp || iface->dead_end || !iface->carrier ||
		    host_vrf(s->host, iface->ifindex))
			continue;
		if (++tried > UPLINKS_TRIED)
			return;
		if (host_route(s->host, &query, &route) || route.oif != iface->ifindex)
			continue;
		if (only)
			return;
		only = iface;
	}
	if (only)
		suggest(s, "ip link set dev %s type lisp dev %s", name_sh(s->link->name),
			name_sh(only->name));
}

static void report_route(struct subject *s, const struct lisp_addr *peer, int error,
			 const struct route *route, enum severity severity)
{
	const struct iface *uplink = host_iface(s->host, option(s, IFLA_LISP_LINK));

	if (error == -ENETDOWN) {
		report_uplink(s, host_iface(s->host, route->oif), severity);
	} else if (error == -ELOOP) {
		found(s, CHECK_RLOC_LOOP, severity,
		      "The route to %s, %s, leads back into the device. Give the device a dev or an fwmark that selects the underlay, or add a more specific route.",
		      lisp_addr_str(peer), lisp_prefix_str(&route->dst));
		suggest_underlay(s, peer);
	} else {
		found(s, CHECK_RLOC_ROUTE, severity, "There is no route to %s%s%s%s.",
		      lisp_addr_str(peer), uplink->ifindex ? " through " : "",
		      name_str(uplink->name),
		      option(s, IFLA_LISP_FWMARK) ? " for packets with the device's fwmark" : "");
	}
}

static bool is_usable(const struct lisp_locator *loc)
{
	return !lisp_locator_is_empty(loc) && !loc->unreachable &&
	       loc->priority != LISP_PRIORITY_UNUSABLE;
}

/* A locator whose first hop has no route, to explain the module's choice with */
struct unroutable {
	const struct lisp_addr *hop;	/* NULL if there is none */
	struct route route;
	int error;			/* -ELOOP if that is any locator's */
	bool all;
};

static struct unroutable find_unroutable(const struct subject *s, const struct lisp_mapping *map)
{
	struct unroutable bad = { .all = true };

	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_addr *hop = first_hop(&map->locators[i]);
		struct route route = {};
		int ret;

		if (!is_usable(&map->locators[i]))
			continue;
		ret = hop ? outer_route(s, hop, &route) : 0;
		if (!ret)
			bad.all = false;
		else if (bad.error != -ELOOP)
			bad = (struct unroutable){ hop, route, ret, bad.all };
	}
	return bad;
}

/* A locator with no route, as of a family that we lack, is no fault while another has one. */
bool check_locators(struct subject *s, enum lisp_table_id id, const struct lisp_question *question,
		    enum severity severity, struct lisp_addr *rloc, struct route *route)
{
	const struct lisp_mapping *map = question->map;
	struct unroutable bad = find_unroutable(s, map);
	struct lisp_choice choice = {};
	bool single = ask_module(s, id, question, &choice) &&
		      choice.verdict != LISP_VERDICT_REPLICATE;
	bool dead = single ? choice.cause == LISP_A_STATS_TX_DROP_NO_ROUTE ||
			     choice.cause == LISP_A_STATS_TX_DROP_LOOP : bad.all && bad.hop;

	if (bad.hop && (dead || bad.error == -ELOOP))
		report_route(s, bad.hop, bad.error, &bad.route, dead ? severity : WARNING);
	else if (choice.cause == LISP_A_STATS_TX_DROP_NO_LOCATOR)
		found(s, CHECK_MAPPING, severity,
		      "Every locator of %s has priority 255 or is marked unreachable.",
		      lisp_key_str(&map->key));
	else if (dead || (single && choice.down))
		found(s, CHECK_RLOC_DOWN, severity,
		      "Every locator of %s is down; the reason for %s is \"%s\".",
		      lisp_key_str(&map->key),
		      lisp_addr_str(choice.rloc.family ? &choice.rloc : &map->locators->addr),
		      lisp_name(lisp_reason_names, choice.down ?: LISP_REASON_ROUTE));
	*rloc = choice.rloc;
	return rloc->family && !choice.down && !outer_route(s, rloc, route);
}

static void check_sample(struct subject *s, enum lisp_table_id id, const struct lisp_mapping *map,
			 enum severity severity)
{
	struct lisp_question question = {
		.dst = map->key.eid.addr, .src = site_host(s, map->key.eid.addr.family),
		.map = map, .stored = true,
	};
	struct lisp_addr rloc;
	struct route route;

	check_locators(s, id, &question, severity, &rloc, &route);
}

static void check_servers(struct subject *s)
{
	struct route routes[PEERS_MAX];
	int errors[PEERS_MAX];
	bool any = false;

	for (size_t i = 0; i < s->n_servers; i++) {
		errors[i] = outer_route(s, &s->peers[i], &routes[i]);
		any |= !errors[i];
	}
	for (size_t i = 0; i < s->n_servers; i++)
		if (errors[i])
			report_route(s, &s->peers[i], errors[i], &routes[i], any ? WARNING : FAULT);
}

/* What another site has registered is no fault of this router. */
void check_peers(struct subject *s)
{
	const struct lisp_mapping *map;

	check_servers(s);
	for_each_entry(map, s, LISP_TABLE_PROXY_ETR)
		check_sample(s, LISP_TABLE_PROXY_ETR, map, FAULT);
	for_each_entry(map, s, LISP_TABLE_CACHE)
		if (map->n_locators)
			check_sample(s, LISP_TABLE_CACHE, map,
				     lisp_origin_is_configured(map->origin) ? FAULT : WARNING);
}
