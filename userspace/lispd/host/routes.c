// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether this host has a way to its EIDs, and a cue when its routes change */

#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "lib/nlsock.h"
#include "lispd/alloc.h"
#include "lispd/host/device.h"

#define SETTLE_DELAY	5	/* ms for a burst of changes to gather */
#define CUE_INTERVAL	100	/* ms, however busy a routing daemon is */

struct routes {
	struct host *host;
	struct lisp_nlsock queries;
	struct lisp_nlsock changes;
	struct event *event;
	struct timer cue;
	uint64_t cued;
};

/* The entry of the routing table that an address matches */
struct match {
	struct rtmsg head;
	unsigned int oif;
};

static int parse_match(struct nlmsghdr *hdr, void *arg)
{
	struct nlattr *attrs[RTA_MAX + 1];
	struct match *match = arg;

	if (nlmsg_parse(hdr, sizeof(struct rtmsg), attrs, RTA_MAX, NULL))
		return -EBADMSG;
	match->head = *(struct rtmsg *)nlmsg_data(hdr);
	if (attrs[RTA_OIF])
		match->oif = nla_get_u32(attrs[RTA_OIF]);
	return 0;
}

/* The length of the route to @dst, or 0 if there is none but the default or the tunnel */
static unsigned int route_length(struct routes *routes, const struct lisp_link *link,
				 const struct lisp_addr *dst)
{
	struct nl_msg *msg = must_have(nlmsg_alloc_simple(RTM_GETROUTE, 0));
	struct rtmsg head = {
		.rtm_family = dst->family,
		.rtm_dst_len = lisp_addr_bits(dst),
		.rtm_flags = RTM_F_FIB_MATCH,
	};
	struct match match = { 0 };
	struct lisp_error err;
	int ret = -ENOMEM;

	if (!nlmsg_append(msg, &head, sizeof(head), NLMSG_ALIGNTO) &&
	    !nla_put(msg, RTA_DST, lisp_addr_size(dst), dst->bytes) &&
	    !nla_put_u32(msg, RTA_OIF, link->master))
		ret = lisp_nlsock_request(&routes->queries, msg, parse_match, &match, &err);
	nlmsg_free(msg);

	if (ret < 0)
		return 0;
	if (match.head.rtm_type != RTN_LOCAL &&
	    (match.head.rtm_type != RTN_UNICAST || match.oif == link->ifindex ||
	     match.head.rtm_flags & RTNH_F_LINKDOWN))
		return 0;
	return match.head.rtm_dst_len;
}

/* The kernel looks up addresses, not prefixes. These lie away from a subnet's special ones. */
static enum net_way way_to(struct net *net, uint32_t instance, const struct lisp_prefix *eid)
{
	static const uint8_t patterns[] = { 0x55, 0xaa, 0x33 };
	struct host *host = container_of(net, struct host, net);
	const struct device *dev = device_by_instance(host->devices, instance);
	enum net_way way = NET_WAY_NONE;

	for (size_t i = 0; dev && i < ARRAY_SIZE(patterns); i++) {
		struct lisp_addr dst = eid->addr;
		unsigned int len;

		for (unsigned int bit = eid->len; bit < lisp_addr_bits(&dst); bit++)
			dst.bytes[bit / 8] |= patterns[i] & (0x80 >> bit % 8);
		len = route_length(host->routes, &dev->link, &dst);
		if (len && len <= eid->len)
			return NET_WAY_WHOLE;
		if (len)
			way = NET_WAY_PART;
	}
	return way;
}

static void cue(struct timer *timer)
{
	struct routes *routes = container_of(timer, struct routes, cue);

	routes->cued = env_now(&routes->host->env);
	devices_routes_changed(routes->host->devices);
}

static int ignore(struct nlmsghdr *hdr, void *arg)
{
	return 0;
}

/* Any message is only a cue to look again, so an overrun loses nothing. */
static void changed(evutil_socket_t fd, short what, void *arg)
{
	struct routes *routes = arg;
	uint64_t since = env_now(&routes->host->env) - routes->cued;

	lisp_nlsock_read(&routes->changes, ignore, NULL, NULL);
	timer_ensure(&routes->cue, since < CUE_INTERVAL ? CUE_INTERVAL - since : SETTLE_DELAY);
}

int routes_open(struct host *host, struct lisp_error *err)
{
	struct routes *routes = zalloc(sizeof(*routes));
	int ret;

	host->routes = routes;
	host->net.way_to = way_to;
	routes->host = host;
	timer_init(&routes->cue, &host->clock, cue);

	ret = lisp_nlsock_open(&routes->queries, NETLINK_ROUTE, err) ?:
	      lisp_nlsock_open(&routes->changes, NETLINK_ROUTE, err) ?:
	      lisp_nlsock_join(&routes->changes, RTNLGRP_IPV4_ROUTE, err) ?:
	      lisp_nlsock_join(&routes->changes, RTNLGRP_IPV6_ROUTE, err);
	if (!ret)
		routes->event = loop_watch(host, nl_socket_get_fd(routes->changes.sock), EV_READ,
					   changed, routes);
	return ret;
}

void routes_close(struct routes *routes)
{
	if (!routes)
		return;
	timer_stop(&routes->cue);
	loop_unwatch(routes->event);
	lisp_nlsock_close(&routes->changes);
	lisp_nlsock_close(&routes->queries);
	free(routes);
}
