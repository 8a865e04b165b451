// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <string.h>

#include "lispctl/doctor/subject.h"

void found_on(struct doctor *doctor, const char *dev, enum check id, enum severity severity,
	      const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	report_add(&doctor->report, dev, id, severity, fmt, args);
	va_end(args);
}

void found(struct subject *s, enum check id, enum severity severity, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	report_add(&s->doctor->report, s->link->name, id, severity, fmt, args);
	va_end(args);
}

const struct lisp_mapping *first_entry(const struct subject *s, enum lisp_table_id id,
				       sa_family_t family)
{
	const struct lisp_mapping *map;

	for_each_entry(map, s, id)
		if (map->key.eid.addr.family == family && !is_group(&map->key.eid.addr) &&
		    !map->has_action)
			return map;
	return NULL;
}

bool lookup_entry(const struct subject *s, enum lisp_table_id id, const struct lisp_addr *dst,
		  const struct lisp_addr *src, struct lisp_mapping *map)
{
	struct lisp_key key = { lisp_prefix_host(dst), lisp_prefix_host(src) };
	struct lisp_table table = { s->link->ifindex, id };

	return !lisp_genl_get(s->doctor->ctl->genl, table, &key, false, map, NULL);
}

struct lisp_addr some_host(const struct subject *s, const struct lisp_prefix *prefix)
{
	struct lisp_addr addr = prefix->addr;
	uint8_t *last = &addr.bytes[lisp_addr_size(&addr) - 1];

	if (prefix->len + 2U > lisp_addr_bits(&addr))
		return addr;
	*last += 2;
	*last -= host_is_local(s->host, &addr);
	return addr;
}

const struct lisp_addr *first_hop(const struct lisp_locator *loc)
{
	const struct lisp_addr *hop = loc->hops ? &loc->next_hop : &loc->addr;

	for (unsigned int i = 0; i < loc->n_hops; i++)
		if (loc->hops[i].flags & LISP_HOP_LOOKUP &&
		    lisp_addr_equal(&loc->hops[i].addr, hop))
			return NULL;
	return hop->family && !is_group(hop) ? hop : NULL;
}

int inner_route(const struct subject *s, const struct lisp_addr *dst, const struct lisp_addr *src,
		struct route *route)
{
	struct route_query own = { .dst = *dst, .oif = s->vrf ? s->vrf->ifindex : 0 }, back = own;
	struct route_query forwarded = { .dst = *dst };

	if (!src || !src->family)
		return host_route(s->host, &own, route);

	back.dst = *src;
	if (!host_route(s->host, &back, route) && route->type == RTN_UNICAST) {
		forwarded.src = *src;
		forwarded.iif = route->oif;
		/* It also fails where forwarding is off, which another check reports. */
		if (!host_route(s->host, &forwarded, route))
			return 0;
	} else if (host_is_local(s->host, src)) {
		own.src = *src;
	}
	return host_route(s->host, &own, route);
}

struct lisp_addr site_host(const struct subject *s, sa_family_t family)
{
	const struct lisp_mapping *local = first_entry(s, LISP_TABLE_DATABASE, family);

	return local ? some_host(s, &local->key.eid) : (struct lisp_addr){};
}

bool ask_module(struct subject *s, enum lisp_table_id id, const struct lisp_question *question,
		struct lisp_choice *choice)
{
	struct lisp_table table = { s->link->ifindex, id };
	int ret = lisp_genl_select(s->doctor->ctl->genl, table, question, choice, NULL);

	if ((ret == -EOPNOTSUPP || ret == -EPERM) && !s->unanswered) {
		found(s, CHECK_UNCHECKED, NOTE, "The choice of a locator was not checked: %s.",
		      ret == -EPERM ? "only root may ask about a mapping that is not cached" :
				      "the loaded module is older than lispctl");
		s->unanswered = true;
	}
	return !ret;
}

static int try_outer(const struct subject *s, const struct route_query *query, struct route *route)
{
	int ret = host_route(s->host, query, route);

	if (ret)
		return ret;
	/* Given a source, IPv6 takes the interface as a mere hint. */
	if (query->oif && route->oif != query->oif && route->type == RTN_UNICAST &&
	    !host_iface(s->host, query->oif)->vrf_table)
		return -ENETUNREACH;
	if (route->oif == s->link->ifindex)
		return -ELOOP;
	return host_iface(s->host, route->oif)->carrier ? 0 : -ENETDOWN;
}

int outer_route(const struct subject *s, const struct lisp_addr *rloc, struct route *route)
{
	const struct sample *db = &s->tables[LISP_TABLE_DATABASE];
	struct route_query query = {
		.dst = *rloc, .oif = option(s, IFLA_LISP_LINK), .mark = option(s, IFLA_LISP_FWMARK),
		.udp_port = option(s, IFLA_LISP_PORT),
	};
	int ret = try_outer(s, &query, route);
	struct route sourced;

	/* Rules may match on the source. A site has the same RLOCs for all its prefixes, mostly. */
	for (unsigned int i = 0; ret && db->count && i < db->maps->n_locators; i++) {
		query.src = db->maps->locators[i].addr;
		if (query.src.family == rloc->family && host_is_local(s->host, &query.src) &&
		    !try_outer(s, &query, &sourced)) {
			*route = sourced;
			route->source = query.src;
			ret = 0;
		}
	}
	return ret;
}

static int take_entry(const struct lisp_mapping *map, void *arg)
{
	bool learned = !lisp_origin_is_configured(map->origin);
	struct sample *sample = arg;
	struct lisp_mapping *grown;

	if ((learned ? sample->learned : sample->count - sample->learned) == SAMPLE_MAX) {
		sample->partial = true;
		return 0;
	}
	grown = reallocarray(sample->maps, sample->count + 1, sizeof(*grown));
	if (!grown)
		return -ENOMEM;
	sample->maps = grown;
	if (lisp_mapping_copy(&grown[sample->count], map))
		return -ENOMEM;
	sample->count++;
	sample->learned += learned;
	return 0;
}

/* Not those that the kernel makes for the device's own addresses */
static void take_entrance(const struct route *route, void *arg)
{
	const struct lisp_addr *dst = &route->dst.addr;
	struct subject *s = arg;

	if (dst->family == AF_INET6 && (IN6_IS_ADDR_LINKLOCAL(&dst->v6) || is_group(dst) ||
					(route->dst.len == 128 && host_is_local(s->host, dst))))
		return;
	if (s->n_entrances == ROUTES_MAX)
		s->more_entrances = true;
	else
		s->entrances[s->n_entrances++] = *route;
}

static bool leads_to_hosts(const struct subject *s, const struct route *route)
{
	const struct iface *iface = host_iface(s->host, route->oif);

	return route->type == RTN_UNICAST && !iface->lisp && !iface->dead_end;
}

/* The hosts of an aggregate may all be in more-specifics. */
static void take_site(const struct route *route, void *arg)
{
	struct subject *s = arg;
	const struct sample *db = &s->tables[LISP_TABLE_DATABASE];

	for (size_t i = 0; i < db->count; i++)
		if (!s->sites[i].oif && lisp_prefix_contains(&db->maps[i].key.eid, &route->dst) &&
		    leads_to_hosts(s, route) && !host_is_local(s->host, &route->dst.addr))
			s->sites[i] = *route;
}

static int find_sites(struct subject *s, struct lisp_error *err)
{
	const struct sample *db = &s->tables[LISP_TABLE_DATABASE];
	bool all = true;

	for (size_t i = 0; i < db->count; i++) {
		const struct lisp_prefix *eid = &db->maps[i].key.eid;
		struct lisp_addr host = some_host(s, eid);
		struct route route;

		if (is_group(&host))
			continue;
		/* A wider route is the way to the site, unless the EIDs are this node's own. */
		if (!inner_route(s, &host, NULL, &route) && leads_to_hosts(s, &route) &&
		    (route.dst.len >= eid->len || !host_owner(s->host, eid)))
			s->sites[i] = route;
		else
			all = false;
	}
	return all ? 0 : host_routes(s->host, s->vrf ? s->vrf->vrf_table : RT_TABLE_MAIN, 0,
				     take_site, s, err);
}

static void add_peer(struct subject *s, const struct lisp_addr *addr)
{
	if (!addr || s->n_peers == PEERS_MAX || host_is_local(s->host, addr))
		return;
	for (size_t i = 0; i < s->n_peers; i++)
		if (lisp_addr_equal(&s->peers[i], addr))
			return;
	s->peers[s->n_peers++] = *addr;
}

static void add_servers(struct subject *s, const char *role, const char *list)
{
	struct json_object *server;
	struct lisp_addr addr;

	for_each_item(server, member(s->served, role), list)
		if (!lisp_addr_parse(&addr, member_text(server, "address"), NULL))
			add_peer(s, &addr);
}

static void add_rlocs(struct subject *s, enum lisp_table_id id)
{
	const struct lisp_mapping *map;

	for_each_entry(map, s, id)
		for (unsigned int i = 0; i < map->n_locators; i++)
			add_peer(s, first_hop(&map->locators[i]));
}

int subject_survey(struct subject *s)
{
	struct ctl *ctl = s->doctor->ctl;
	struct json_object *dev;

	s->vrf = host_vrf(s->host, s->link->ifindex);
	for_each_item(dev, s->doctor->lispd, "devices")
		if (!strcmp(member_text(dev, "dev"), s->link->name))
			s->served = dev;
	for (size_t id = 0; id < ARRAY_SIZE(s->tables); id++) {
		struct lisp_table table = { s->link->ifindex, id };
		int ret = lisp_genl_dump(ctl->genl, table, take_entry, &s->tables[id], &ctl->err);

		if (ret < 0)
			return ret;
	}

	add_servers(s, "etr", "map_servers");
	add_servers(s, "itr", "map_resolvers");
	s->n_servers = s->n_peers;
	add_rlocs(s, LISP_TABLE_PROXY_ETR);
	add_rlocs(s, LISP_TABLE_CACHE);

	s->sites = calloc(s->tables[LISP_TABLE_DATABASE].count + 1, sizeof(*s->sites));
	s->entrances = calloc(ROUTES_MAX, sizeof(*s->entrances));
	if (!s->sites || !s->entrances)
		return lisp_fail(&ctl->err, ENOMEM, "out of memory");
	return host_routes(s->host, 0, s->link->ifindex, take_entrance, s, &ctl->err) ?:
	       find_sites(s, &ctl->err);
}

void subject_release(struct subject *s)
{
	for (size_t id = 0; id < ARRAY_SIZE(s->tables); id++) {
		for (size_t i = 0; i < s->tables[id].count; i++)
			lisp_mapping_release(&s->tables[id].maps[i]);
		free(s->tables[id].maps);
	}
	free(s->sites);
	free(s->entrances);
}
