// SPDX-License-Identifier: GPL-2.0-or-later
/* What the roles ask about routes: our address toward a peer, and the way to an EID prefix */

#include "lispd/host/host.h"

#define SOURCES_MAX	16384	/* then all are forgotten */
#define ROUTES_MAX	2097152	/* next hops in the copy of one table */

/* What a route lookup goes by, beside its destination */
struct lookup_key {
	uint32_t mark, oif;
	uint32_t flags;		/* RTM_F_* */
};

/* The outcome of a route lookup, which holds for one rtnl_generation. Devices share them. */
struct source {
	struct pnode node;	/* its instance is a hash of the key */
	uint64_t generation;
	struct lookup_key key;
	struct lisp_addr addr;
	unsigned int oif;
	int error;
};

/* A table in which a device looks for its site */
struct site_table {
	struct pnode node;	/* its instance is the table's ID */
	struct route_table table;
	struct rib rib;
	bool asked;
};

static struct ptable sources, site_tables;

unsigned int underlay_vrf(const struct lisp_link *link)
{
	return link->foreign_underlay ? VRF_INHERITED :
					interface_vrf(link->opts.value[IFLA_LISP_LINK]);
}

static struct underlay_policy policy_of(const struct lisp_link *link)
{
	return (struct underlay_policy){
		.mark = link->opts.value[IFLA_LISP_FWMARK],
		.oif = link->foreign_underlay ? 0 : link->opts.value[IFLA_LISP_LINK],
		.vrf = underlay_vrf(link),
		.tunnel = link->ifindex,
	};
}

struct underlay_policy underlay_policy(uint32_t instance, const struct lisp_addr *dst)
{
	const struct xtr *own = xtr_find(instance), *chosen = own, *xtr;
	struct underlay_policy policy;

	/* A Map-Server's other instances must keep out of the tunnels too. */
	for (xtr = own ? NULL : LIST_FIRST(&xtrs); xtr; xtr = LIST_NEXT(xtr, list)) {
		policy = policy_of(&xtr->link);
		if ((policy.mark || policy.oif) && (!chosen || xtr->conf < chosen->conf))
			chosen = xtr;
	}
	if (!chosen)
		return (struct underlay_policy){ .vrf = VRF_INHERITED };
	policy = policy_of(&chosen->link);

	/* A Map-Server on this very host is not found by way of the underlay. */
	if (policy.oif && env.net.is_local(dst)) {
		policy.vrf = interface_vrf(env.net.owner(dst));
		policy.oif = policy.vrf;
	}
	return policy;
}

/* Rules, marks and source selection are the kernel's to judge, so the copy cannot answer. */
static void ask_kernel(struct source *source)
{
	struct rtmsg head = { .rtm_flags = source->key.flags };
	struct nl_msg *msg = route_message(RTM_GETROUTE, 0, head, &source->node.prefix);
	struct route route = { 0 };
	int ret;

	nla_put_u32(msg, RTA_MARK, source->key.mark);
	nla_put_u32(msg, RTA_OIF, source->key.oif);
	nla_put_u8(msg, RTA_IP_PROTO, IPPROTO_UDP);
	nla_put_u16(msg, RTA_SPORT, htons(WIRE_PORT));
	nla_put_u16(msg, RTA_DPORT, htons(WIRE_PORT));
	ret = rtnl_request(msg, route_parse, &route, NULL);
	source->error = MIN(ret, 0);
	source->addr = route.source;
	source->oif = route.oif;
}

static const struct source *look_up(const struct lisp_addr *dst, struct lookup_key key)
{
	struct source *source;

	if (sources.count == SOURCES_MAX)
		ptable_clear(&sources, NULL);
	source = ptable_get(&sources, hash_bytes(HASH_START, &key, sizeof(key)), host_prefix(dst),
			    sizeof(*source));
	if (source->generation != rtnl_generation || memcmp(&source->key, &key, sizeof(key))) {
		source->generation = rtnl_generation;
		source->key = key;
		ask_kernel(source);
	}
	return source;
}

static int get_source(uint32_t instance, const struct lisp_addr *dst, struct lisp_addr *src)
{
	struct underlay_policy policy = underlay_policy(instance, dst);
	struct lookup_key key = { policy.mark, policy.oif, 0 };
	const struct source *source = look_up(dst, key);

	if (source->error)
		return source->error;
	if (policy.tunnel && source->oif == policy.tunnel && !env.net.is_local(dst))
		return -ELOOP;
	if (!rloc_may_send(&source->addr, dst))
		return -EADDRNOTAVAIL;
	*src = source->addr;
	return 0;
}

/* Without RTM_F_FIB_MATCH, IPv4 would suppose that a host with no route is on the link. */
bool underlay_leads_by(struct underlay_policy policy, const struct lisp_addr *dst, unsigned int oif)
{
	unsigned int vrf = interface_vrf(oif);

	return (!policy.oif || policy.oif == policy.vrf) && oif != vrf &&
	       (policy.vrf == VRF_INHERITED || policy.vrf == vrf) &&
	       !look_up(dst, (struct lookup_key){ policy.mark, oif, RTM_F_FIB_MATCH })->error;
}

/* Not the default route, nor one that cannot be to a site */
static bool accept_route(struct route_table *table, const struct route *route, bool present)
{
	uint8_t type = route->head.rtm_type;

	return route->prefix.len && type != RTN_BROADCAST && type != RTN_ANYCAST &&
	       type != RTN_MULTICAST && type != RTN_THROW &&
	       !(route->prefix.addr.family == AF_INET6 &&
		 IN6_IS_ADDR_LINKLOCAL(&route->prefix.addr.v6));
}

static void table_full(struct rib *rib)
{
	env_warn("table %u has more than %d routes; no locator goes down for lack of one",
		 container_of(rib, struct site_table, rib)->table.id, ROUTES_MAX);
}

/* A route into the tunnel is no way to the site, and one of our addresses is no way to the rest. */
static bool leads_to_site(struct site_table *site, const struct rib_entry *entry,
			  unsigned int tunnel, bool covers)
{
	const struct rib_path *best = entry ? rib_best(entry) : NULL;

	for (const struct rib_path *path = entry ? entry->paths : NULL; path; path = path->next)
		routes_watch(&site->table, path->oif);
	return best && (best->type == RTN_LOCAL ? covers : best->oif != tunnel);
}

static void route_touched(const struct lisp_prefix *prefix, const struct rib_path *path)
{
	rtnl_listener.prefix(prefix, !path->usable || path->stale);
}

static enum net_way way_in(uint32_t id, const struct lisp_prefix *eid, unsigned int tunnel)
{
	struct site_table *site = ptable_get(&site_tables, id, &(struct lisp_prefix){ 0 },
					     sizeof(*site));
	const struct rib_entry *at;

	if (!site->table.rib) {
		site->rib = (struct rib){ .max_paths = ROUTES_MAX, .full = table_full };
		site->table = (struct route_table){
			.name = "routes", .id = id, .rib = &site->rib, .accept = accept_route,
			.lazy = true,
		};
		routes_follow(&site->table);
		site->rib.touched = route_touched;
	}
	site->asked = true;
	if (leads_to_site(site, ptable_match(&site->rib.entries, 0, eid), tunnel, true))
		return NET_WAY_WHOLE;
	at = ptable_after(&site->rib.entries, 0, eid);
	for (; at && lisp_prefix_contains(eid, &at->node.prefix); at = pnode_next(at, NULL))
		if (leads_to_site(site, at, tunnel, false))
			return NET_WAY_PART;
	return site->rib.overflowed ? NET_WAY_PART : NET_WAY_NONE;
}

static enum net_way way_to(uint32_t instance, const struct lisp_prefix *eid)
{
	unsigned int tunnel = xtr_find(instance)->link.ifindex;
	uint32_t vrf = interface_get(interface_get(tunnel)->master)->vrf_table;
	enum net_way way = way_in(vrf ?: RT_TABLE_MAIN, eid, tunnel), other;
	const struct rule *rule;

	/* A VRF has its local routes in its own table. */
	if (vrf || way == NET_WAY_WHOLE)
		return way;
	if (way_in(RT_TABLE_LOCAL, eid, tunnel) == NET_WAY_WHOLE)
		return NET_WAY_WHOLE;

	for (unsigned int left = rules_get(&rule); left; left--, rule++) {
		bool covers = lisp_prefix_contains(&rule->dst, eid);

		if (!covers && !lisp_prefix_contains(eid, &rule->dst))
			continue;
		other = way_in(rule->table, covers ? eid : &rule->dst, tunnel);
		if (covers && other == NET_WAY_WHOLE)
			return other;
		if (other != NET_WAY_NONE)
			way = NET_WAY_PART;
	}
	return way;
}

void underlay_drop_unused(void)
{
	for (struct site_table *site = ptable_first(&site_tables), *next; site; site = next) {
		next = pnode_next(site, NULL);
		if (site->asked) {
			site->asked = false;
			continue;
		}
		routes_unfollow(&site->table);
		rib_release(&site->rib);
		ptable_delete(&site_tables, site);
	}
}

int underlay_open(struct lisp_error *err)
{
	env.net.source = get_source;
	env.net.way_to = way_to;
	return rtnl_open(err) ?: interfaces_open(err) ?: routes_open(err);
}
