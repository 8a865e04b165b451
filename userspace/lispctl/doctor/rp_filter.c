// SPDX-License-Identifier: GPL-2.0-or-later
/* Reverse path filtering, which IPv4 alone has: of inner packets, and of outer ones */
#include "lispctl/doctor/checks.h"
#include "lispctl/doctor/sysctl.h"

enum { RP_OFF, RP_STRICT, RP_LOOSE };

static int mode_of(const char *iface)
{
	int all = sysctl_get(AF_INET, "all", "rp_filter");
	int own = sysctl_get(AF_INET, iface, "rp_filter");

	return all > own ? all : own;
}

/* On an interface with no IPv4 address, the kernel's loose mode is as strict as the other. */
static bool is_strict(const struct subject *s, const struct iface *iface)
{
	int mode = mode_of(iface->name);

	return mode == RP_STRICT ||
	       (mode > RP_OFF && !host_is_numbered(s->host, iface->ifindex, AF_INET));
}

static void report_filter(struct subject *s, const struct iface *iface, enum severity severity,
			  const char *what, const char *source)
{
	bool numbered = host_is_numbered(s->host, iface->ifindex, AF_INET);
	bool all = !numbered && sysctl_get(AF_INET, "all", "rp_filter") > 0;
	struct report *report = &s->doctor->report;

	found(s, CHECK_RP_FILTER, severity,
	      "rp_filter on %s drops %s%s, as the route back does not go through %s.%s%s",
	      name_str(iface->name), what, source, name_str(iface->name),
	      numbered ? "" : " Loose mode does not help an interface that has no IPv4 address.",
	      all ? " With \"all\" at 0, each other interface has only its own setting." : "");
	if (all)
		sysctl_suggest(report, AF_INET, "all", "rp_filter", RP_OFF);
	sysctl_suggest(report, AF_INET, iface->name, "rp_filter", numbered ? RP_LOOSE : RP_OFF);
}

static const struct iface *device(const struct subject *s)
{
	return host_iface(s->host, s->link->ifindex);
}

static bool drops_inner(const struct subject *s, const struct lisp_addr *source)
{
	struct route back;

	return source->family == AF_INET && is_strict(s, device(s)) &&
	       (inner_route(s, source, NULL, &back) || back.oif != s->link->ifindex);
}

void check_rp_filter_for(struct subject *s, const struct lisp_addr *source)
{
	if (drops_inner(s, source))
		report_filter(s, device(s), WARNING, "what a proxy ITR brings from ",
			      lisp_addr_str(source));
}

static bool check_clients(struct subject *s)
{
	enum lisp_table_id id = s->tables[LISP_TABLE_PROXY_SOURCE].count ? LISP_TABLE_PROXY_SOURCE :
									   LISP_TABLE_CACHE;
	const struct lisp_mapping *map;

	for_each_entry(map, s, id) {
		struct lisp_addr host = some_host(s, &map->key.eid);

		if (map->has_action || !lisp_origin_is_configured(map->origin) ||
		    is_group(&host) || !drops_inner(s, &host))
			continue;
		report_filter(s, device(s), FAULT, "what we get as the proxy ETR of ",
			      lisp_prefix_str(&map->key.eid));
		return true;
	}
	return false;
}

/* Nothing here says that a proxy ITR sends to us, but its packets are counted twice. */
static void check_decapsulated(struct subject *s)
{
	uint64_t received = s->rise.value[LISP_A_STATS_RX_PACKETS], filtered = s->doctor->filtered;

	for (size_t i = 0; i < s->n_entrances; i++)
		if (s->entrances[i].dst.addr.family == AF_INET && !s->entrances[i].dst.len)
			return;
	if (!received || !filtered || !is_strict(s, device(s)))
		return;
	/* The two counters are not read at one moment. */
	if (2 * filtered >= received)
		report_filter(s, device(s), FAULT, "decapsulated packets",
			      ", such as a proxy ITR's");
	else
		report_filter(s, device(s), WARNING, "any packet from a proxy ITR", "");
}

static bool drops_outer(struct subject *s, const struct iface *in, const struct lisp_addr *peer,
			const struct lisp_addr *rloc)
{
	struct route_query query = { .dst = *rloc, .src = *peer, .iif = in->ifindex };
	struct route route;

	if (!is_strict(s, in) || !host_route(s->host, &query, &route))
		return false;
	/* We cannot see whether a rule marks what arrives, only whether packets are lost. */
	query.mark = option(s, IFLA_LISP_FWMARK);
	return !query.mark || host_route(s->host, &query, &route) ||
	       (s->doctor->filtered && !s->rise.value[LISP_A_STATS_RX_PACKETS]);
}

/* Packets for a second uplink's RLOC arrive there, whichever way we send. */
static void check_other_uplinks(struct subject *s, const struct lisp_addr *peer, unsigned int used)
{
	const struct sample *db = &s->tables[LISP_TABLE_DATABASE];

	for (unsigned int i = 0; db->count && i < db->maps->n_locators; i++) {
		struct lisp_prefix rloc = lisp_prefix_host(&db->maps->locators[i].addr);
		const struct iface *owner = host_owner(s->host, &rloc);

		if (rloc.addr.family == AF_INET && owner && owner->carrier && !owner->dead_end &&
		    owner->ifindex != used && drops_outer(s, owner, peer, &rloc.addr))
			report_filter(s, owner, WARNING, "packets for our RLOC ",
				      lisp_addr_str(&rloc.addr));
	}
}

static void check_uplinks(struct subject *s)
{
	for (size_t i = 0; i < s->n_peers; i++) {
		const struct lisp_addr *peer = &s->peers[i];
		const struct iface *uplink;
		struct route route;

		if (peer->family != AF_INET || outer_route(s, peer, &route) ||
		    route.type != RTN_UNICAST || !route.source.family)
			continue;
		uplink = host_iface(s->host, route.oif);
		if (drops_outer(s, uplink, peer, &route.source)) {
			report_filter(s, uplink, FAULT, "packets from ", lisp_addr_str(peer));
			return;
		}
		check_other_uplinks(s, peer, route.oif);
	}
}

void check_rp_filter(struct subject *s)
{
	if (!option(s, IFLA_LISP_PROXY_ETR) || !check_clients(s))
		check_decapsulated(s);
	if (!s->link->foreign_underlay)
		check_uplinks(s);
}
