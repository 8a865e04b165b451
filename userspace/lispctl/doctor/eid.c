// SPDX-License-Identifier: GPL-2.0-or-later
/* The way of a packet to one EID */
#include "lib/value.h"
#include "lispctl/doctor/checks.h"

struct trip {
	struct subject *s;
	const struct lisp_addr *dst;
	struct lisp_addr src;		/* may be none */
	struct route route;
	bool routed;
	bool enters;			/* the route leads into the device */
};

static struct trip plan(struct subject *s)
{
	struct trip t = { .s = s, .dst = &s->doctor->eid, .src = s->doctor->from };

	if (!t.src.family)
		t.src = site_host(s, t.dst->family);
	t.routed = !inner_route(s, t.dst, &t.src, &t.route);
	t.enters = t.routed && t.route.oif == s->link->ifindex;
	return t;
}

static const char *way_out(const struct trip *t)
{
	return host_iface(t->s->host, t->route.oif)->name;
}

static bool is_in(const struct subject *s, enum lisp_table_id id, const struct lisp_addr *dst,
		  const struct lisp_addr *src)
{
	struct lisp_mapping map;

	if (!lookup_entry(s, id, dst, src, &map))
		return false;
	lisp_mapping_release(&map);
	return true;
}

/* For a destination that we take packets out of the tunnel for */
static void check_delivery(struct trip *t, const char *why)
{
	struct subject *s = t->s;

	t->routed = !inner_route(s, t->dst, NULL, &t->route);
	if (!t->routed || (t->route.type == RTN_UNICAST && t->route.oif == s->link->ifindex))
		found(s, CHECK_SITE_ROUTE, FAULT, "%s %s, but %s.", lisp_addr_str(t->dst), why,
		      t->routed ? "its route leads back into the device" : "it has no route");
	else if (t->route.type == RTN_LOCAL)
		found(s, CHECK_PATH, NOTE, "%s is an address of this router.",
		      lisp_addr_str(t->dst));
	else
		found(s, CHECK_PATH, NOTE, "%s %s. Its packets leave through %s.",
		      lisp_addr_str(t->dst), why, name_str(way_out(t)));
}

static void check_source(const struct trip *t)
{
	uint32_t policy = option(t->s, IFLA_LISP_FOREIGN_SOURCE);
	struct subject *s = t->s;

	if (is_transit(s) || !s->tables[LISP_TABLE_DATABASE].count)
		return;
	if (!t->src.family)
		found(s, CHECK_DATABASE, FAULT,
		      "The database has no %s prefix, so the answers of %s would be dropped.",
		      family_name(t->dst->family), lisp_addr_str(t->dst));
	else if (s->doctor->from.family && !is_in(s, LISP_TABLE_DATABASE, &t->src, t->dst))
		found(s, CHECK_DATABASE, policy == LISP_FOREIGN_NATIVE ? WARNING : FAULT,
		      "%s is not in the database, so %s.", lisp_addr_str(&t->src),
		      policy == LISP_FOREIGN_NATIVE ? "its packets are forwarded natively" :
		      policy == LISP_FOREIGN_DROP ? "its packets are dropped" :
		      "answers to it cannot come through the tunnel");
}

/* An RTR needs no route for what it relays. @eid may be NULL. */
static void check_entrance(const struct trip *t, const struct lisp_prefix *eid)
{
	struct lisp_prefix host = lisp_prefix_host(t->dst);
	struct subject *s = t->s;

	if (t->enters || (option(s, IFLA_LISP_RTR) && !t->src.family))
		return;
	if (t->routed)
		found(s, CHECK_ROUTE, FAULT,
		      "Packets for %s take the route %s through %s, and do not enter the device.",
		      lisp_addr_str(t->dst), lisp_prefix_str(&t->route.dst), name_str(way_out(t)));
	else
		found(s, CHECK_ROUTE, FAULT, "There is no route to %s.", lisp_addr_str(t->dst));
	if (!eid || !eid->len || (t->routed && eid->len <= t->route.dst.len))
		eid = &host;
	suggest_route(s, "replace", eid, t->routed ? t->route.table : 0);
}

/* check_source() reports a source that is not the site's. The way is followed all the same. */
static struct lisp_question question_of(const struct trip *t, const struct lisp_mapping *map,
					bool stored)
{
	struct lisp_question question = { *t->dst, t->src, map, stored };

	if (t->src.family && !option(t->s, IFLA_LISP_PROXY_ITR) &&
	    !is_in(t->s, LISP_TABLE_DATABASE, &t->src, t->dst))
		question.src = (struct lisp_addr){};
	return question;
}

/* Many routers ignore a ping, so it takes a Map-Request to tell whether this one is there. */
static void check_silent_rloc(const struct trip *t, const struct lisp_addr *rloc)
{
	struct lisp_mapping fresh = {};
	struct subject *s = t->s;
	enum answer answer = resolve(s, t->dst, &t->src, &fresh);

	if (answer == ANSWER_NONE)
		found(s, CHECK_RLOC_DOWN, FAULT,
		      "%s answers no ping, and a Map-Request for %s gets no answer either. That site, or the way to it, is down.",
		      lisp_addr_str(rloc), lisp_addr_str(t->dst));
	else if (answer > ANSWER_NONE && !lisp_mapping_find_locator(&fresh, rloc))
		found(s, CHECK_MAPPING, FAULT,
		      "%s answers no ping, and the mapping system no longer has it for %s. The cached mapping is out of date.",
		      lisp_addr_str(rloc), lisp_addr_str(t->dst));
	lisp_mapping_release(&fresh);
}

static void check_tunnel(const struct trip *t, enum lisp_table_id id,
			 const struct lisp_mapping *map, bool stored)
{
	const char *what = id == LISP_TABLE_CACHE ? "mapping" : "proxy ETR entry";
	struct lisp_question question = question_of(t, map, stored);
	struct subject *s = t->s;
	struct lisp_addr rloc;
	struct route route;

	if (s->link->foreign_underlay || !map->n_locators) {
		found(s, CHECK_PATH, NOTE, "%s has the %s %s.", lisp_addr_str(t->dst), what,
		      lisp_key_str(&map->key));
		return;
	}
	if (!check_locators(s, id, &question, FAULT, &rloc, &route))
		return;
	found(s, CHECK_PATH, NOTE, "%s has the %s %s, which leads to RLOC %s through %s.",
	      lisp_addr_str(t->dst), what, lisp_key_str(&map->key), lisp_addr_str(&rloc),
	      name_str(host_iface(s->host, route.oif)->name));
	if (!check_path_mtu(s, &rloc, &route) && stored && map->origin == LISP_ORIGIN_LEARNED)
		check_silent_rloc(t, &rloc);
}

/* The route that the module gives a native packet */
static void check_native_route(struct trip *t)
{
	struct subject *s = t->s;
	struct route_query query = {
		.dst = *t->dst, .mark = option(s, IFLA_LISP_FWMARK),
		.oif = s->vrf ? s->vrf->ifindex : 0,
	};

	if (option(s, IFLA_LISP_LINK) && !s->link->foreign_underlay &&
	    host_vrf(s->host, option(s, IFLA_LISP_LINK)) == s->vrf)
		query.oif = option(s, IFLA_LISP_LINK);
	if (!host_route(s->host, &query, &t->route) && !host_iface(s->host, t->route.oif)->lisp) {
		found(s, CHECK_PATH, NOTE,
		      "%s is no LISP site's. Its packets leave natively through %s.",
		      lisp_addr_str(t->dst), name_str(way_out(t)));
		return;
	}
	found(s, CHECK_MAPPING, FAULT,
	      "%s is no LISP site's in instance %u, and has no route but into the tunnel. If it is an EID, its site has another Instance ID or no Map-Server. If not, the device needs a dev, an fwmark or a proxy ETR.",
	      lisp_addr_str(t->dst), option(s, IFLA_LISP_INSTANCE));
	if (!t->route.dst.len && !s->vrf)
		suggest_underlay(s, t->dst);
}

static void check_native(struct trip *t, const struct lisp_mapping *map, bool stored)
{
	struct lisp_question question = question_of(t, map, stored);
	struct subject *s = t->s;
	struct lisp_choice choice;
	struct lisp_mapping proxy;

	if (!t->enters && !option(s, IFLA_LISP_RTR)) {
		if (t->routed)
			found(s, CHECK_PATH, NOTE,
			      "%s is no LISP site's. Its packets leave through %s, past the device.",
			      lisp_addr_str(t->dst), name_str(way_out(t)));
		else
			found(s, CHECK_ROUTE, FAULT, "%s is no LISP site's, and has no route.",
			      lisp_addr_str(t->dst));
		check_rp_filter_for(s, t->dst);
	} else if (!ask_module(s, LISP_TABLE_CACHE, &question, &choice)) {
		return;
	} else if (choice.cause == LISP_A_STATS_TX_DROP_NEGATIVE) {
		found(s, CHECK_MAPPING, FAULT, "%s is no LISP site's, so a proxy ITR refuses it.",
		      lisp_addr_str(t->dst));
	} else if (choice.table == LISP_TABLE_PROXY_ETR &&
		   lookup_entry(s, choice.table, t->dst, &t->src, &proxy)) {
		check_tunnel(t, choice.table, &proxy, true);
		lisp_mapping_release(&proxy);
	} else {
		check_native_route(t);
	}
}

static void check_mapping(struct trip *t, const struct lisp_mapping *map, bool stored)
{
	if (!map->has_action) {
		check_source(t);
		check_entrance(t, &map->key.eid);
		check_tunnel(t, LISP_TABLE_CACHE, map, stored);
	} else if (map->action == LISP_ACTION_NATIVE) {
		check_native(t, map, stored);
	} else {
		found(t->s, CHECK_MAPPING, FAULT, "%s has the %s mapping %s, whose action is %s.",
		      lisp_addr_str(t->dst), lisp_name(lisp_origin_names, map->origin),
		      lisp_key_str(&map->key), lisp_name(lisp_action_names, map->action));
	}
}

static void check_unmapped(const struct trip *t)
{
	struct subject *s = t->s;

	check_entrance(t, NULL);
	if (s->served && item_count(s->doctor->lispd, "alts"))
		found(s, CHECK_UNCHECKED, NOTE, "%s has no mapping yet, and the ALT was not asked.",
		      lisp_addr_str(t->dst));
	else
		found(s, CHECK_MAPPING, FAULT,
		      "%s has no mapping, and no Map-Resolver can be asked. Add one with \"lispctl map add PREFIX rloc ADDRESS\".",
		      lisp_addr_str(t->dst));
}

static void check_remote(struct trip *t)
{
	struct lisp_mapping cached = {}, fresh = {};
	enum answer answer = ANSWER_NOT_ASKED;
	struct subject *s = t->s;
	bool known = lookup_entry(s, LISP_TABLE_CACHE, t->dst, &t->src, &cached) &&
		     !(cached.has_action && cached.action == LISP_ACTION_REQUEST);

	/* Only a new answer tells a site that is not registered from no site at all. */
	if (!known || (cached.has_action && cached.origin == LISP_ORIGIN_LEARNED))
		answer = resolve(s, t->dst, &t->src, &fresh);

	if (answer == ANSWER_UNREGISTERED &&
	    (fresh.action == LISP_ACTION_NATIVE || fresh.action == LISP_ACTION_DROP_POLICY)) {
		found(s, CHECK_MAPPING, FAULT,
		      "%s belongs to a site that is not registered. Run \"lispctl doctor\" on its router.",
		      lisp_addr_str(t->dst));
	} else if (known && answer == ANSWER_POSITIVE) {
		found(s, CHECK_MAPPING, FAULT,
		      "%s is registered now, but a negative mapping is cached for %us more.",
		      lisp_addr_str(t->dst), cached.expires);
		suggest(s, "lispctl map del %s dev %s", lisp_key_str(&cached.key),
			name_sh(s->link->name));
	} else if (known || answer > ANSWER_NONE) {
		if (!known && member_uint(member(s->served, "itr"), "held_down"))
			found(s, CHECK_RESOLVER, WARNING,
			      "%s resolves now, but lispd holds down Map-Requests that went unanswered, for 30s. If its own is one, packets are dropped until then.",
			      lisp_addr_str(t->dst));
		check_mapping(t, known ? &cached : &fresh, known);
	} else if (answer == ANSWER_NONE) {
		found(s, CHECK_RESOLVER, FAULT,
		      "A Map-Request for %s gets no answer. The Map-Resolver or that site's ETR is down, or a firewall or NAT stops the reply.",
		      lisp_addr_str(t->dst));
	} else if (answer == ANSWER_BEHIND_NAT) {
		check_entrance(t, NULL);
		found(s, CHECK_UNCHECKED, NOTE,
		      "%s has no mapping yet, and behind a NAT only lispd gets Map-Replies. Send it a packet, and ask again.",
		      lisp_addr_str(t->dst));
	} else {
		check_unmapped(t);
	}
	lisp_mapping_release(&cached);
	lisp_mapping_release(&fresh);
}

static bool is_ours(const struct trip *t)
{
	return is_in(t->s, LISP_TABLE_DATABASE, t->dst, &t->s->doctor->from);
}

static void follow(struct subject *s)
{
	struct trip t = plan(s);

	if (is_ours(&t) || (t.routed && t.route.type == RTN_LOCAL))
		check_delivery(&t, "is in this site's database");
	else if (option(s, IFLA_LISP_PROXY_ETR) && !option(s, IFLA_LISP_RTR) && !t.enters &&
		 !first_entry(s, LISP_TABLE_DATABASE, t.dst->family))
		check_delivery(&t, "is reached natively from this proxy ETR");
	else
		check_remote(&t);
}

/* Tenants may have the same EIDs, and one that has nothing to do with this one is not at fault. */
static int concern(struct subject *s)
{
	struct trip t;

	if (!s->link->up)
		return -1;
	t = plan(s);
	if (is_ours(&t))
		return 3;
	return 2 * is_in(s, LISP_TABLE_CACHE, t.dst, &t.src) + t.enters;
}

void check_eid(struct subject *all, size_t count)
{
	int most = 0;

	for (size_t i = 0; i < count; i++)
		if (concern(&all[i]) > most)
			most = concern(&all[i]);
	for (size_t i = 0; i < count; i++)
		if (concern(&all[i]) == most)
			follow(&all[i]);
}
