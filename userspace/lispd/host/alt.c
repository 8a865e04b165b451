// SPDX-License-Identifier: GPL-2.0-or-later
/* The alt sections: a device and a routing table for each, behind struct overlay */

#include "lispd/host/host.h"

/* Of our routes. The metric beats those of BIRD (32) and FRR (20). */
#define ALT_PROTOCOL	68
#define ALT_METRIC	10

static LIST_HEAD(, alt_link) links;

static struct alt_link *link_by_name(const char *name)
{
	struct alt_link *link;

	LIST_FOREACH(link, &links, link)
		if (!strcmp(link->table.name, name))
			break;
	return link;
}

static int set_route(struct alt_link *link, const struct lisp_prefix *eid, bool present,
		     struct lisp_error *err)
{
	struct rtmsg head = {
		.rtm_protocol = ALT_PROTOCOL,
		.rtm_scope = present ? RT_SCOPE_UNIVERSE : RT_SCOPE_NOWHERE,
		.rtm_type = present ? RTN_UNICAST : RTN_UNSPEC,
	};
	struct nl_msg *msg = route_message(present ? RTM_NEWROUTE : RTM_DELROUTE,
					   present ? NLM_F_CREATE : 0, head, eid);
	int ret;

	nla_put_u32(msg, RTA_TABLE, link->table.id);
	if (present) {
		nla_put_u32(msg, RTA_OIF, link->table.ifindex);
		nla_put_u32(msg, RTA_PRIORITY, ALT_METRIC);
	}
	ret = rtnl_request(msg, NULL, NULL, err);
	return ret == (present ? -EEXIST : -ESRCH) ? 0 : ret;
}

static int send_packet(uint32_t instance, const uint8_t *packet, size_t len, struct lisp_error *err)
{
	return alt_tun_send(link_by_name(alt_find(instance)->conf->name), packet, len, err);
}

static int originate(uint32_t instance, const struct lisp_prefix *eid, bool present,
		     struct lisp_error *err)
{
	return set_route(link_by_name(alt_find(instance)->conf->name), eid, present, err);
}

static int collect(struct nlmsghdr *hdr, void *prefixes)
{
	struct route route;

	if (!route_parse(hdr, &route) && route.head.rtm_protocol == ALT_PROTOCOL)
		ptable_get(prefixes, 0, &route.prefix, sizeof(struct pnode));
	return 0;
}

/* Removes every route of our protocol. A table is not there until it has had a route. */
static void flush_routes(struct alt_link *link, sa_family_t family)
{
	struct nl_msg *msg = routes_dump_message(family, link->table.id, ALT_PROTOCOL, 0);
	struct ptable prefixes = { 0 };
	struct lisp_error err;
	int ret = rtnl_request(msg, collect, &prefixes, &err);

	for (struct pnode *at = ptable_first(&prefixes); at && ret >= 0; at = pnode_next(at, NULL))
		ret = set_route(link, &at->prefix, false, &err);
	if (ret < 0 && ret != -ENOENT)
		log_warning("%s: cannot withdraw our routes: %s", link->table.name, err.msg);
	ptable_clear(&prefixes, NULL);
}

/*
 * Not the tunnels' own subnets, nor a discarding default route, which only keeps
 * datagrams from falling through to another table.
 */
static bool accept_route(struct route_table *table, const struct route *route, bool present)
{
	uint8_t type = route->head.rtm_type;

	if (route->head.rtm_protocol == ALT_PROTOCOL) {
		alt_own_route(container_of(table, struct alt_link, table)->alt, &route->prefix,
			      present);
		return false;
	}
	if (type == RTN_UNICAST)
		return route->head.rtm_protocol != RTPROT_KERNEL;
	return route->prefix.len &&
	       (type == RTN_BLACKHOLE || type == RTN_UNREACHABLE || type == RTN_PROHIBIT);
}

static int sync_link(struct route_table *table, bool end, struct lisp_error *err)
{
	struct alt_link *link = container_of(table, struct alt_link, table);

	alt_origins_sync(link->alt, end);
	return end ? 0 : alt_tun_open(link, err);
}

static void free_link(struct alt_link *link)
{
	if (link->alt)
		routes_unfollow(&link->table);
	if (link->alt && alt_tun_persists(link)) {
		flush_routes(link, AF_INET);
		flush_routes(link, AF_INET6);
	}
	alt_tun_close(link);
	LIST_REMOVE(link, link);
	free(link);
}

/* Frees the links that @config does not have. */
static void keep_links(const struct config *config)
{
	for (struct alt_link *link = LIST_FIRST(&links), *next; link; link = next) {
		bool kept = false;

		next = LIST_NEXT(link, link);
		for (size_t i = 0; config && i < config->n_alts; i++)
			kept |= !strcmp(config->alts[i].name, link->table.name);
		if (!kept)
			free_link(link);
	}
}

static int prepare_link(const struct config *config, const struct config_alt *conf,
			struct lisp_error *err)
{
	struct alt_link *link = link_by_name(conf->name);
	int ret = 0;

	if (link && (link->instance != conf->instance || strcmp(link->vrf, conf->vrf) ||
		     (conf->table && link->table.id != conf->table)))
		return lisp_fail(err, EBUSY,
				 "its table, vrf and instance cannot change while lispd runs");
	if (!link) {
		link = zalloc(sizeof(*link));
		link->table = (struct route_table){
			.id = conf->table, .accept = accept_route, .sync = sync_link
		};
		link->instance = conf->instance;
		memcpy(link->table.name, conf->name, IF_NAMESIZE);
		memcpy(link->vrf, conf->vrf, IF_NAMESIZE);
		LIST_INSERT_HEAD(&links, link, link);
		ret = alt_tun_open(link, err);
	}
	/* The configuration cannot tell which table a VRF has. */
	for (const struct config_alt *other = config->alts; !ret && other < conf; other++)
		if (link_by_name(other->name)->table.id == link->table.id)
			ret = lisp_fail(err, EBUSY, "table %u is that of alt %s", link->table.id,
					other->name);
	return ret;
}

int alt_links_prepare(const struct config *config, struct lisp_error *err)
{
	for (size_t i = 0; i < config->n_alts; i++) {
		const struct config_alt *conf = &config->alts[i];
		int ret = prepare_link(config, conf, err);

		if (ret) {
			keep_links(env.config);
			return lisp_fail(err, -ret, "%s:%d: alt %s: %s", host.config_path,
					 conf->line,
					 conf->name, err->msg);
		}
	}
	return 0;
}

void alt_links_commit(void)
{
	struct alt_link *link;

	env.overlay = (struct overlay){ .send = send_packet, .originate = originate };
	keep_links(env.config);
	LIST_FOREACH(link, &links, link) {
		if (link->alt) {
			if (rib_wants_sync(link->table.rib))
				routes_read_soon(&link->table);
			continue;
		}
		/* What a crash has left behind */
		flush_routes(link, AF_INET);
		flush_routes(link, AF_INET6);
		link->alt = alt_find(link->instance);
		link->table.rib = &link->alt->rib;
		routes_follow(&link->table);
	}
}

void alt_links_close(void)
{
	keep_links(NULL);
}

void alt_links_json(struct json_object *list)
{
	for (size_t i = 0; i < env.config->n_alts; i++) {
		const struct alt_link *link = link_by_name(env.config->alts[i].name);
		struct json_object *obj = json_add_item(list);

		lisp_json_set_string(obj, "dev", link->table.name);
		lisp_json_set_uint(obj, "table", link->table.id);
		json_add_text(obj, "vrf", link->vrf);
		json_add_text(obj, "reason", link->table.problem.msg);
		alt_json(link->alt, obj);
	}
}
