// SPDX-License-Identifier: GPL-2.0-or-later
/* The ALT's routing table, through rtnetlink: what others put there, and what we do */

#include <fcntl.h>
#include <linux/rtnetlink.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lispd/alloc.h"
#include "lispd/hash.h"
#include "lispd/host/alt.h"

#define SETTLE_DELAY	20	/* ms: a link's news comes before its routes go */
#define DRAIN_MAX	1024	/* reads */

#define IPV4_FORWARDING	"/proc/sys/net/ipv4/ip_forward"
#define IPV6_FORWARDING	"/proc/sys/net/ipv6/conf/all/forwarding"
#define RP_FILTER	"/proc/sys/net/ipv4/conf/all/rp_filter"

struct route {
	const struct rtmsg *head;
	struct nlattr *attrs[RTA_MAX + 1];
	struct lisp_prefix eid;
	uint32_t table;
};

struct prefixes {
	const struct alt_link *link;
	struct lisp_prefix *items;
	size_t count;
};

static uint32_t attr_u32(struct nlattr *attr, uint32_t absent)
{
	return attr ? nla_get_u32(attr) : absent;
}

static bool parse_route(struct nlmsghdr *hdr, struct route *route)
{
	const struct rtmsg *head = nlmsg_data(hdr);

	if (nlmsg_parse(hdr, sizeof(*head), route->attrs, RTA_MAX, NULL) ||
	    (head->rtm_family != AF_INET && head->rtm_family != AF_INET6))
		return false;
	route->head = head;
	route->table = attr_u32(route->attrs[RTA_TABLE], head->rtm_table);
	route->eid = (struct lisp_prefix){ { .family = head->rtm_family }, head->rtm_dst_len };
	if (route->attrs[RTA_DST])
		lisp_addr_set(&route->eid.addr, head->rtm_family, nla_data(route->attrs[RTA_DST]));
	return true;
}

/*
 * Not the tunnels' own subnets, nor a discarding default route, which only keeps
 * datagrams from falling through to another table.
 */
static bool is_for_eids(const struct route *route)
{
	switch (route->head->rtm_type) {
	case RTN_UNICAST:
		return route->head->rtm_protocol != RTPROT_KERNEL;
	case RTN_BLACKHOLE:
	case RTN_UNREACHABLE:
	case RTN_PROHIBIT:
		return route->eid.len;
	default:
		return false;
	}
}

static uint32_t hash_attr(uint32_t hash, const struct nlattr *attr)
{
	return attr ? hash_bytes(hash, nla_data(attr), nla_len(attr)) : hash;
}

static uint64_t *interface_word(struct alt_links *links, unsigned int ifindex)
{
	return &links->interfaces[ifindex / 64 % ARRAY_SIZE(links->interfaces)];
}

static void report_hop(struct alt_link *link, const struct route *route, bool present,
		       unsigned int oif, unsigned int flags, struct nlattr **attrs)
{
	uint32_t hop = (HASH_START ^ oif) * HASH_PRIME;
	struct alt_path path = {
		.metric = attr_u32(route->attrs[RTA_PRIORITY], 0),
		.hop = hash_attr(hash_attr(hop, attrs[RTA_GATEWAY]), attrs[RTA_VIA]),
		.usable = route->head->rtm_type == RTN_UNICAST &&
			  !(flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN)),
	};

	/* A next-hop object need not tell its interface. */
	if (!oif && route->head->rtm_type == RTN_UNICAST)
		memset(link->links->interfaces, 0xff, sizeof(link->links->interfaces));
	*interface_word(link->links, oif) |= UINT64_C(1) << oif % 64;

	/* Such a route asks us to answer for what has no other (RFC 6836 5.3). */
	if (oif == link->ifindex)
		return;
	if (present)
		alt_path_add(link->alt, &route->eid, &path);
	else
		alt_path_del(link->alt, &route->eid, &path);
}

/* IPv6 adds and deletes the next hops of one route separately. */
static void report_hops(struct alt_link *link, struct route *route, bool present)
{
	struct nlattr *multipath = route->attrs[RTA_MULTIPATH], *attrs[RTA_MAX + 1];
	struct rtnexthop *hop;
	int left;

	if (!multipath) {
		report_hop(link, route, present, attr_u32(route->attrs[RTA_OIF], 0),
			   route->head->rtm_flags, route->attrs);
		return;
	}
	hop = nla_data(multipath);
	for (left = nla_len(multipath); left >= (int)sizeof(*hop) && RTNH_OK(hop, left);
	     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop))
		if (!nla_parse(attrs, RTA_MAX, (struct nlattr *)RTNH_DATA(hop),
			       hop->rtnh_len - sizeof(*hop), NULL))
			report_hop(link, route, present, hop->rtnh_ifindex, hop->rtnh_flags, attrs);
}

static int report_route(struct nlmsghdr *hdr, void *arg)
{
	bool present = hdr->nlmsg_type == RTM_NEWROUTE;
	struct alt_link *link = arg;
	struct route route;

	if (!parse_route(hdr, &route) || route.table != link->table || route.head->rtm_src_len ||
	    route.head->rtm_tos || route.head->rtm_flags & RTM_F_CLONED)
		return 0;
	/* An IPv6 dump resumes by counting, so a deletion makes it skip another route. */
	if (!present && link->links->racing && route.head->rtm_family == AF_INET6)
		link->read_whole = false;
	if (hdr->nlmsg_flags & NLM_F_REPLACE)
		alt_route_del(link->alt, &route.eid, attr_u32(route.attrs[RTA_PRIORITY], 0));
	if (route.head->rtm_protocol == ALT_PROTOCOL)
		alt_own_route(link->alt, &route.eid, present);
	else if (is_for_eids(&route))
		report_hops(link, &route, present);
	return 0;
}

void alt_routes_sync_soon(struct alt_links *links)
{
	uint64_t now = env_now(&links->host->env);

	timer_ensure(&links->sync,
		     SETTLE_DELAY + (links->next_sync > now ? links->next_sync - now : 0));
}

/* With a link, an address or a next hop, IPv4 routes go unannounced. */
static bool may_change_routes(struct alt_links *links, struct nlmsghdr *hdr)
{
	const struct ifaddrmsg *address = nlmsg_data(hdr);
	const struct ifinfomsg *info = nlmsg_data(hdr);
	struct alt_link *link;
	unsigned int ifindex;

	if (hdr->nlmsg_type == RTM_NEWLINK || hdr->nlmsg_type == RTM_DELLINK)
		ifindex = info->ifi_index;
	else if (hdr->nlmsg_type == RTM_NEWADDR || hdr->nlmsg_type == RTM_DELADDR)
		ifindex = address->ifa_index;
	else
		return hdr->nlmsg_type == RTM_DELNEXTHOP;

	LIST_FOREACH(link, &links->list, link)
		if (link->ifindex == ifindex || link->problem.msg[0])
			return true;
	return *interface_word(links, ifindex) >> ifindex % 64 & 1;
}

static int report_change(struct nlmsghdr *hdr, void *arg)
{
	struct alt_links *links = arg;
	struct alt_link *link;

	if (hdr->nlmsg_type != RTM_NEWROUTE && hdr->nlmsg_type != RTM_DELROUTE) {
		if (may_change_routes(links, hdr))
			alt_routes_sync_soon(links);
		return 0;
	}
	if (hdr->nlmsg_pid == nl_socket_get_local_port(links->requests.sock))
		return 0;
	LIST_FOREACH(link, &links->list, link) {
		report_route(hdr, link);
		if (alt_wants_sync(link->alt))
			alt_routes_sync_soon(links);
	}
	return 0;
}

static void changed(evutil_socket_t fd, short what, void *arg)
{
	struct alt_links *links = arg;
	struct alt_link *link;

	if (!lisp_nlsock_read(&links->changes, report_change, links, NULL))
		return;
	env_count(&links->host->env, COUNTER_NETLINK_OVERRUNS);
	links->overrun = true;
	LIST_FOREACH(link, &links->list, link)
		alt_lost_track(link->alt);
	alt_routes_sync_soon(links);
}

static bool has_changes(const struct alt_links *links)
{
	struct pollfd fd = { .fd = event_get_fd(links->event), .events = POLLIN };

	return poll(&fd, 1, 0) > 0;
}

static int ignore(struct nlmsghdr *hdr, void *arg)
{
	return 0;
}

void alt_routes_drain(struct alt_links *links)
{
	for (int i = 0; i < DRAIN_MAX && has_changes(links); i++)
		lisp_nlsock_read(&links->changes, ignore, NULL, NULL);
}

void alt_routes_catch_up(struct alt_links *links)
{
	links->racing = true;
	for (int i = 0; i < DRAIN_MAX && has_changes(links); i++)
		changed(-1, EV_READ, links);
	links->racing = false;
}

static struct nl_msg *route_message(int type, int flags, const struct rtmsg *head)
{
	struct nl_msg *msg = must_have(nlmsg_alloc_simple(type, flags));

	if (nlmsg_append(msg, (void *)head, sizeof(*head), NLMSG_ALIGNTO))
		must_have(NULL);
	return msg;
}

static int submit(const struct alt_link *link, struct nl_msg *msg, lisp_nlsock_fn *fn, void *arg,
		  struct lisp_error *err)
{
	int ret = lisp_nlsock_request(&link->links->requests, msg, fn, arg, err);

	nlmsg_free(msg);
	return ret;
}

/* Returns as lisp_nlsock_request() does. A table is not there until it has had a route. */
static int dump(const struct alt_link *link, uint8_t protocol, lisp_nlsock_fn *fn, void *arg,
		struct lisp_error *err)
{
	static const sa_family_t families[] = { AF_INET, AF_INET6 };
	int interrupted = 0;

	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		struct rtmsg head = { .rtm_family = families[i], .rtm_protocol = protocol };
		struct nl_msg *msg = route_message(RTM_GETROUTE, NLM_F_DUMP, &head);
		int ret;

		nla_put_u32(msg, RTA_TABLE, link->table);
		ret = submit(link, msg, fn, arg, err);
		if (ret < 0 && ret != -ENOENT)
			return lisp_fail(err, -ret, "cannot read table %u: %s", link->table,
					 err->msg);
		interrupted |= ret > 0;
	}
	return interrupted;
}

int alt_routes_sync(struct alt_link *link, struct lisp_error *err)
{
	alt_sync_start(link->alt);
	return dump(link, RTPROT_UNSPEC, report_route, link, err);
}

int alt_routes_set(struct alt_link *link, const struct lisp_prefix *eid, bool present,
		   struct lisp_error *err)
{
	struct rtmsg head = {
		.rtm_family = eid->addr.family,
		.rtm_dst_len = eid->len,
		.rtm_protocol = ALT_PROTOCOL,
		.rtm_scope = present ? RT_SCOPE_UNIVERSE : RT_SCOPE_NOWHERE,
		.rtm_type = present ? RTN_UNICAST : RTN_UNSPEC,
	};
	struct nl_msg *msg;
	int ret;

	msg = route_message(present ? RTM_NEWROUTE : RTM_DELROUTE, present ? NLM_F_CREATE : 0,
			    &head);
	nla_put(msg, RTA_DST, lisp_addr_size(&eid->addr), eid->addr.bytes);
	nla_put_u32(msg, RTA_TABLE, link->table);
	if (present) {
		nla_put_u32(msg, RTA_OIF, link->ifindex);
		nla_put_u32(msg, RTA_PRIORITY, ALT_METRIC);
	}
	ret = submit(link, msg, NULL, NULL, err);
	return ret == (present ? -EEXIST : -ESRCH) ? 0 : ret;
}

static int collect(struct nlmsghdr *hdr, void *arg)
{
	struct prefixes *ours = arg;
	struct route route;

	if (!parse_route(hdr, &route) || route.table != ours->link->table ||
	    route.head->rtm_protocol != ALT_PROTOCOL)
		return 0;
	ours->items = array_grow(ours->items, ours->count, sizeof(*ours->items));
	ours->items[ours->count++] = route.eid;
	return 0;
}

void alt_routes_flush(struct alt_link *link)
{
	struct prefixes ours = { .link = link };
	struct lisp_error err;
	int ret = dump(link, ALT_PROTOCOL, collect, &ours, &err);

	for (size_t i = 0; ret >= 0 && i < ours.count; i++)
		ret = alt_routes_set(link, &ours.items[i], false, &err);
	if (ret < 0)
		log_warning("%s: cannot withdraw our routes: %s", link->name, err.msg);
	free(ours.items);
}

static int note_table(struct nlmsghdr *hdr, void *table)
{
	struct route route;

	if (parse_route(hdr, &route))
		*(uint32_t *)table = route.table;
	return 0;
}

/* Its first digit, or -1 */
static int read_sysctl(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char digit;
	bool ok = fd >= 0 && read(fd, &digit, 1) == 1;

	if (fd >= 0)
		close(fd);
	return ok ? digit - '0' : -1;
}

/* Without its rule, a datagram would leave by the underlay's default route. */
int alt_routes_check(struct alt_link *link, const struct lisp_addr *src,
		     const struct lisp_addr *dst, struct lisp_error *err)
{
	int version = dst->family == AF_INET ? 4 : 6, ret;
	struct rtmsg head = {
		.rtm_family = dst->family,
		.rtm_dst_len = lisp_addr_bits(dst),
		.rtm_src_len = lisp_addr_bits(src),
		.rtm_flags = version == 4 ? RTM_F_LOOKUP_TABLE : 0,
	};
	struct nl_msg *msg = route_message(RTM_GETROUTE, 0, &head);
	uint32_t table = 0;

	nla_put(msg, RTA_DST, lisp_addr_size(dst), dst->bytes);
	nla_put(msg, RTA_SRC, lisp_addr_size(src), src->bytes);
	nla_put_u32(msg, RTA_IIF, link->ifindex);
	ret = submit(link, msg, note_table, &table, err);

	/* An IPv6 lookup succeeds whether or not the packet would be forwarded. */
	if (version == 4 ? ret && !read_sysctl(IPV4_FORWARDING) : !read_sysctl(IPV6_FORWARDING))
		return lisp_fail(err, EHOSTUNREACH, "IPv%d forwarding is off", version);
	if (version == 4 && ret && read_sysctl(RP_FILTER) > 0)
		return lisp_fail(err, EXDEV, "net.ipv4.conf.all.rp_filter must be 0");
	if (ret == -ENETUNREACH || (!ret && table != link->table))
		return lisp_fail(err, ENETUNREACH,
				 "datagrams miss the table: ip -%d rule add iif %s lookup %u",
				 version, link->name, link->table);
	return ret ? lisp_fail(err, -ret, "cannot route a datagram: %s", err->msg) : 0;
}

int alt_routes_open(struct alt_links *links, struct lisp_error *err)
{
	static const int groups[] = {
		RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR,
		RTNLGRP_NEXTHOP,
	};
	int on = 1, ret;

	if (links->event)
		return 0;
	ret = lisp_nlsock_open(&links->requests, NETLINK_ROUTE, err) ?:
	      lisp_nlsock_open(&links->changes, NETLINK_ROUTE, err);
	for (size_t i = 0; !ret && i < ARRAY_SIZE(groups); i++)
		ret = lisp_nlsock_join(&links->changes, groups[i], err);
	if (ret)
		return ret;
	/* Only then does a dump leave out the other tables. */
	if (setsockopt(nl_socket_get_fd(links->requests.sock), SOL_NETLINK, NETLINK_GET_STRICT_CHK,
		       &on, sizeof(on)))
		return lisp_fail_errno(err, "cannot ask for filtered dumps");
	links->event = loop_watch(links->host, nl_socket_get_fd(links->changes.sock), EV_READ,
				  changed, links);
	return 0;
}

void alt_routes_close(struct alt_links *links)
{
	loop_unwatch(links->event);
	links->event = NULL;
	lisp_nlsock_close(&links->changes);
	lisp_nlsock_close(&links->requests);
}
