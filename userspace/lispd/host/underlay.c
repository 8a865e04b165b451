// SPDX-License-Identifier: GPL-2.0-or-later
/* The host's addresses, kept up to date, and its routes, asked for when needed */

#include <linux/rtnetlink.h>
#include <netlink/route/addr.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "lib/nlsock.h"
#include "lispd/alloc.h"
#include "lispd/host/host.h"
#include "lispd/rloc.h"

#define SETTLE_DELAY	5	/* ms for a burst of changes to gather */
#define RETRY_DELAY	SECONDS(1)

/* Not yet usable, on its way out, or not meant to be published */
#define UNFIT_FLAGS	(IFA_F_TENTATIVE | IFA_F_DADFAILED | IFA_F_DEPRECATED | IFA_F_SECONDARY)

struct local_addr {
	struct lisp_addr addr;	/* first, for addr_cmp() */
	unsigned int ifindex;
	bool fit;
	bool up;
};

struct underlay {
	struct host *host;
	struct lisp_nlsock routes;
	struct lisp_nlsock changes;
	struct event *event;
	struct timer reload;
	struct local_addr *addrs;	/* sorted */
	size_t n_addrs;
};

struct route {
	sa_family_t family;
	struct lisp_addr source;
	unsigned int oif;
};

static int addr_cmp(const void *a, const void *b)
{
	return lisp_addr_cmp(a, b);
}

static bool is_running(const struct underlay *underlay, unsigned int ifindex)
{
	int fd = nl_socket_get_fd(underlay->routes.sock);
	struct ifreq req = { .ifr_ifindex = ifindex };

	return !ioctl(fd, SIOCGIFNAME, &req) && !ioctl(fd, SIOCGIFFLAGS, &req) &&
	       req.ifr_flags & IFF_RUNNING;
}

static void add_address(struct nl_object *obj, void *arg)
{
	struct rtnl_addr *entry = (struct rtnl_addr *)obj;
	struct nl_addr *addr = rtnl_addr_get_local(entry);
	int family = rtnl_addr_get_family(entry);
	struct underlay *underlay = arg;
	struct local_addr *local;

	if (!addr || (family != AF_INET && family != AF_INET6))
		return;
	local = &underlay->addrs[underlay->n_addrs++];
	lisp_addr_set(&local->addr, family, nl_addr_get_binary_addr(addr));
	local->ifindex = rtnl_addr_get_ifindex(entry);
	local->up = !(rtnl_addr_get_flags(entry) & (IFA_F_TENTATIVE | IFA_F_DADFAILED)) &&
		    is_running(underlay, local->ifindex);
	local->fit = !(rtnl_addr_get_flags(entry) & UNFIT_FLAGS) &&
		     rtnl_addr_get_scope(entry) < RT_SCOPE_LINK && !rloc_flaw(&local->addr);
}

static int load_addresses(struct underlay *underlay, struct lisp_error *err)
{
	struct nl_sock *sock = must_have(nl_socket_alloc());
	struct nl_cache *cache;
	int ret;

	ret = nl_connect(sock, NETLINK_ROUTE) ?: rtnl_addr_alloc_cache(sock, &cache);
	nl_socket_free(sock);
	if (ret)
		return lisp_fail(err, EIO, "cannot list the addresses: %s", nl_geterror(ret));

	free(underlay->addrs);
	underlay->addrs = zalloc(nl_cache_nitems(cache) * sizeof(*underlay->addrs));
	underlay->n_addrs = 0;
	nl_cache_foreach(cache, add_address, underlay);
	nl_cache_free(cache);
	qsort(underlay->addrs, underlay->n_addrs, sizeof(*underlay->addrs), addr_cmp);
	return 0;
}

static void reload(struct timer *timer)
{
	struct underlay *underlay = container_of(timer, struct underlay, reload);
	struct lisp_error err;

	if (load_addresses(underlay, &err)) {
		env_warn(&underlay->host->env, "%s", err.msg);
		timer_start(timer, RETRY_DELAY);
		return;
	}
	devices_underlay_changed(underlay->host->devices);
}

static int ignore(struct nlmsghdr *hdr, void *arg)
{
	return 0;
}

/* Any message is only a cue to look again, so an overrun loses nothing. */
static void changed(evutil_socket_t fd, short what, void *arg)
{
	struct underlay *underlay = arg;

	lisp_nlsock_read(&underlay->changes, ignore, NULL, NULL);
	timer_ensure(&underlay->reload, SETTLE_DELAY);
}

static bool is_local(struct net *net, const struct lisp_addr *addr)
{
	const struct underlay *underlay = container_of(net, struct host, net)->underlay;

	return addr_is_loopback(addr) ||
	       bsearch(addr, underlay->addrs, underlay->n_addrs, sizeof(struct local_addr),
		       addr_cmp);
}

/* Several interfaces may have the address. */
static bool is_up(struct net *net, const struct lisp_addr *addr)
{
	const struct underlay *underlay = container_of(net, struct host, net)->underlay;
	const struct local_addr *end = underlay->addrs + underlay->n_addrs, *local;

	local = bsearch(addr, underlay->addrs, underlay->n_addrs, sizeof(*local), addr_cmp);
	while (local && local > underlay->addrs && !addr_cmp(addr, local - 1))
		local--;
	for (; local && local < end && !addr_cmp(addr, local); local++)
		if (local->up)
			return true;
	return false;
}

unsigned int underlay_rlocs(const struct underlay *underlay, const char *ifname,
			    struct lisp_addr *rlocs, unsigned int max)
{
	unsigned int ifindex = if_nametoindex(ifname), n = 0;

	for (size_t i = 0; i < underlay->n_addrs && n < max; i++)
		if (underlay->addrs[i].ifindex == ifindex && underlay->addrs[i].fit)
			rlocs[n++] = underlay->addrs[i].addr;
	return n;
}

struct underlay_policy underlay_policy(struct host *host, uint32_t instance,
				       const struct lisp_addr *dst)
{
	struct underlay_policy policy = devices_policy(host->devices, instance);

	/* A Map-Server on this very host is not found by way of the underlay. */
	if (policy.oif && is_local(&host->net, dst))
		policy.oif = 0;
	return policy;
}

static int parse_route(struct nlmsghdr *hdr, void *arg)
{
	struct nlattr *attrs[RTA_MAX + 1];
	struct route *route = arg;

	if (nlmsg_parse(hdr, sizeof(struct rtmsg), attrs, RTA_MAX, NULL))
		return -EBADMSG;
	if (attrs[RTA_PREFSRC])
		lisp_addr_set(&route->source, route->family, nla_data(attrs[RTA_PREFSRC]));
	if (attrs[RTA_OIF])
		route->oif = nla_get_u32(attrs[RTA_OIF]);
	return 0;
}

static int get_source(struct net *net, uint32_t instance, const struct lisp_addr *dst,
		      struct lisp_addr *src)
{
	struct rtmsg head = { .rtm_family = dst->family, .rtm_dst_len = lisp_addr_bits(dst) };
	struct nl_msg *msg = must_have(nlmsg_alloc_simple(RTM_GETROUTE, 0));
	struct host *host = container_of(net, struct host, net);
	struct underlay_policy policy = underlay_policy(host, instance, dst);
	struct route route = { .family = dst->family };
	struct lisp_error err;
	int ret = -ENOMEM;

	if (!nlmsg_append(msg, &head, sizeof(head), NLMSG_ALIGNTO) &&
	    !nla_put(msg, RTA_DST, lisp_addr_size(dst), dst->bytes) &&
	    !nla_put_u32(msg, RTA_MARK, policy.mark) && !nla_put_u32(msg, RTA_OIF, policy.oif) &&
	    !nla_put_u8(msg, RTA_IP_PROTO, IPPROTO_UDP) &&
	    !nla_put_u16(msg, RTA_SPORT, htons(WIRE_PORT)) &&
	    !nla_put_u16(msg, RTA_DPORT, htons(WIRE_PORT)))
		ret = lisp_nlsock_request(&host->underlay->routes, msg, parse_route, &route, &err);
	nlmsg_free(msg);

	if (ret < 0)
		return ret;
	if (policy.tunnel && route.oif == policy.tunnel && !is_local(net, dst))
		return -ELOOP;
	if (!rloc_may_send(&route.source, dst))
		return -EADDRNOTAVAIL;
	*src = route.source;
	return 0;
}

int underlay_open(struct host *host, struct lisp_error *err)
{
	struct underlay *underlay = zalloc(sizeof(*underlay));
	int ret;

	host->underlay = underlay;
	host->net.source = get_source;
	host->net.is_local = is_local;
	host->net.is_up = is_up;
	underlay->host = host;
	timer_init(&underlay->reload, &host->clock, reload);

	ret = lisp_nlsock_open(&underlay->routes, NETLINK_ROUTE, err) ?:
	      lisp_nlsock_open(&underlay->changes, NETLINK_ROUTE, err) ?:
	      lisp_nlsock_join(&underlay->changes, RTNLGRP_LINK, err) ?:
	      lisp_nlsock_join(&underlay->changes, RTNLGRP_IPV4_IFADDR, err) ?:
	      lisp_nlsock_join(&underlay->changes, RTNLGRP_IPV6_IFADDR, err);
	if (ret)
		return ret;
	underlay->event = loop_watch(host, nl_socket_get_fd(underlay->changes.sock), EV_READ,
				     changed, underlay);
	return load_addresses(underlay, err);
}

void underlay_close(struct underlay *underlay)
{
	if (!underlay)
		return;
	timer_stop(&underlay->reload);
	loop_unwatch(underlay->event);
	lisp_nlsock_close(&underlay->changes);
	lisp_nlsock_close(&underlay->routes);
	free(underlay->addrs);
	free(underlay);
}
