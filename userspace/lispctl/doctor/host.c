// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <linux/lisp.h>
#include <stdlib.h>
#include <string.h>

#include "lispctl/doctor/host.h"

struct route_walk {
	void (*fn)(const struct route *route, void *arg);
	void *arg;
	unsigned int oif;
};

static uint32_t u32_of(const struct nlattr *attr)
{
	return attr && nla_len(attr) >= (int)sizeof(uint32_t) ? nla_get_u32(attr) : 0;
}

static struct nlattr *nested(const struct nlattr *nest, int type)
{
	return nest ? nla_find(nla_data(nest), nla_len(nest), type) : NULL;
}

/* Without @attr, no address */
static struct lisp_addr addr_of(sa_family_t family, const struct nlattr *attr)
{
	struct lisp_addr addr = { .family = family };

	if (!attr || !lisp_addr_size(&addr) || nla_len(attr) != (int)lisp_addr_size(&addr))
		return (struct lisp_addr){};
	lisp_addr_set(&addr, family, nla_data(attr));
	return addr;
}

static bool is_kind(const struct nlattr *info, const char *kind)
{
	struct nlattr *attr = nested(info, IFLA_INFO_KIND);

	return attr && !nla_strcmp(attr, kind);
}

static int on_iface(struct nlmsghdr *hdr, void *arg)
{
	struct ifinfomsg *ifi = nlmsg_data(hdr);
	struct nlattr *tb[IFLA_MAX + 1], *info;
	struct host *host = arg;
	struct iface *iface;

	if (nlmsg_parse(hdr, sizeof(*ifi), tb, IFLA_MAX, NULL) || !tb[IFLA_IFNAME])
		return -EBADMSG;
	iface = reallocarray(host->ifaces, host->n_ifaces + 1, sizeof(*iface));
	if (!iface)
		return -ENOMEM;
	host->ifaces = iface;
	iface += host->n_ifaces++;

	info = tb[IFLA_LINKINFO];
	*iface = (struct iface){
		.ifindex  = ifi->ifi_index,
		.mtu	  = u32_of(tb[IFLA_MTU]),
		.master	  = u32_of(tb[IFLA_MASTER]),
		.up	  = ifi->ifi_flags & IFF_UP,
		.carrier  = ifi->ifi_flags & IFF_UP && tb[IFLA_CARRIER] &&
			    nla_get_u8(tb[IFLA_CARRIER]),
		.lisp	  = is_kind(info, LISP_LINK_KIND),
		.dead_end = ifi->ifi_flags & IFF_LOOPBACK || is_kind(info, "dummy") ||
			    is_kind(info, "vrf"),
	};
	if (is_kind(info, "vrf"))
		iface->vrf_table = u32_of(nested(nested(info, IFLA_INFO_DATA), IFLA_VRF_TABLE));
	nla_strlcpy(iface->name, tb[IFLA_IFNAME], sizeof(iface->name));
	return 0;
}

static int on_address(struct nlmsghdr *hdr, void *arg)
{
	struct ifaddrmsg *ifa = nlmsg_data(hdr);
	struct nlattr *tb[IFA_MAX + 1];
	struct host *host = arg;
	struct address *grown;
	struct lisp_addr addr;

	if (nlmsg_parse(hdr, sizeof(*ifa), tb, IFA_MAX, NULL))
		return -EBADMSG;
	addr = addr_of(ifa->ifa_family, tb[IFA_LOCAL] ?: tb[IFA_ADDRESS]);
	if (!addr.family || (addr.family == AF_INET6 && IN6_IS_ADDR_LINKLOCAL(&addr.v6)))
		return 0;
	grown = reallocarray(host->addresses, host->n_addresses + 1, sizeof(*grown));
	if (!grown)
		return -ENOMEM;
	grown[host->n_addresses++] = (struct address){ addr, ifa->ifa_index };
	host->addresses = grown;
	return 0;
}

static struct nl_msg *new_request(int type, int flags, void *header, size_t size)
{
	struct nl_msg *msg = nlmsg_alloc_simple(type, flags);

	if (msg && !nlmsg_append(msg, header, size, NLMSG_ALIGNTO))
		return msg;
	nlmsg_free(msg);
	return NULL;
}

/* Consumes @msg. A dump under change is good enough. */
static int request(struct host *host, struct nl_msg *msg, lisp_nlsock_fn *fn, void *arg,
		   struct lisp_error *err)
{
	int ret = msg ? lisp_nlsock_request(&host->nl, msg, fn, arg, err) :
			lisp_fail(err, ENOMEM, "out of memory");

	nlmsg_free(msg);
	return ret < 0 ? ret : 0;
}

int host_open(struct host *host, struct lisp_error *err)
{
	struct ifinfomsg ifi = {};
	struct ifaddrmsg ifa = {};
	int ret, on = 1;

	*host = (struct host){};
	ret = lisp_nlsock_open(&host->nl, NETLINK_ROUTE, err);
	if (ret)
		return ret;
	/* So that the kernel filters a dump of routes */
	if (setsockopt(nl_socket_get_fd(host->nl.sock), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on,
		       sizeof(on)))
		return lisp_fail_errno(err, "cannot set up a netlink socket");
	return request(host, new_request(RTM_GETLINK, NLM_F_DUMP, &ifi, sizeof(ifi)), on_iface,
		       host, err) ?:
	       request(host, new_request(RTM_GETADDR, NLM_F_DUMP, &ifa, sizeof(ifa)), on_address,
		       host, err);
}

void host_close(struct host *host)
{
	lisp_nlsock_close(&host->nl);
	free(host->ifaces);
	free(host->addresses);
}

const struct iface *host_iface(const struct host *host, unsigned int ifindex)
{
	static const struct iface gone;

	for (size_t i = 0; i < host->n_ifaces; i++)
		if (host->ifaces[i].ifindex == ifindex)
			return &host->ifaces[i];
	return &gone;
}

const struct iface *host_vrf(const struct host *host, unsigned int ifindex)
{
	const struct iface *iface = host_iface(host, ifindex);

	if (!iface->vrf_table)
		iface = host_iface(host, iface->master);
	return iface->vrf_table ? iface : NULL;
}

const struct iface *host_owner(const struct host *host, const struct lisp_prefix *prefix)
{
	for (size_t i = 0; i < host->n_addresses; i++)
		if (lisp_prefix_contains_addr(prefix, &host->addresses[i].addr))
			return host_iface(host, host->addresses[i].ifindex);
	return NULL;
}

bool host_is_local(const struct host *host, const struct lisp_addr *addr)
{
	struct lisp_prefix prefix = lisp_prefix_host(addr);

	return host_owner(host, &prefix);
}

bool host_is_numbered(const struct host *host, unsigned int ifindex, sa_family_t family)
{
	for (size_t i = 0; i < host->n_addresses; i++)
		if (host->addresses[i].ifindex == ifindex &&
		    (!family || host->addresses[i].addr.family == family))
			return true;
	return false;
}

static int parse_route(struct nlmsghdr *hdr, void *arg)
{
	struct rtmsg *rtm = nlmsg_data(hdr);
	struct nlattr *tb[RTA_MAX + 1];
	struct route *route = arg;

	if (nlmsg_parse(hdr, sizeof(*rtm), tb, RTA_MAX, NULL))
		return -EBADMSG;
	*route = (struct route){
		.dst	 = { addr_of(rtm->rtm_family, tb[RTA_DST]), rtm->rtm_dst_len },
		.gateway = addr_of(rtm->rtm_family, tb[RTA_GATEWAY]),
		.source	 = addr_of(rtm->rtm_family, tb[RTA_PREFSRC]),
		.oif	 = u32_of(tb[RTA_OIF]),
		.table	 = u32_of(tb[RTA_TABLE]),
		.mtu	 = u32_of(nested(tb[RTA_METRICS], RTAX_MTU)),
		.type	 = rtm->rtm_type,
	};
	route->dst.addr.family = rtm->rtm_family;
	if (tb[RTA_MULTIPATH] && nla_len(tb[RTA_MULTIPATH]) >= (int)sizeof(struct rtnexthop))
		route->oif = ((struct rtnexthop *)nla_data(tb[RTA_MULTIPATH]))->rtnh_ifindex;
	return 0;
}

static int ask_route(struct host *host, const struct route_query *q, unsigned int flags,
		     struct route *route)
{
	struct rtmsg rtm = {
		.rtm_family = q->dst.family, .rtm_flags = flags,
		.rtm_dst_len = lisp_addr_bits(&q->dst), .rtm_src_len = lisp_addr_bits(&q->src),
	};
	struct nl_msg *msg = new_request(RTM_GETROUTE, 0, &rtm, sizeof(rtm));

	if (msg && (nla_put(msg, RTA_DST, lisp_addr_size(&q->dst), q->dst.bytes) ||
		    (q->src.family &&
		     nla_put(msg, RTA_SRC, lisp_addr_size(&q->src), q->src.bytes)) ||
		    (q->oif && nla_put_u32(msg, RTA_OIF, q->oif)) ||
		    (q->iif && nla_put_u32(msg, RTA_IIF, q->iif)) ||
		    (q->mark && nla_put_u32(msg, RTA_MARK, q->mark)) ||
		    (q->udp_port && (nla_put_u8(msg, RTA_IP_PROTO, IPPROTO_UDP) ||
				     nla_put_u16(msg, RTA_DPORT, htons(q->udp_port)))))) {
		nlmsg_free(msg);
		msg = NULL;
	}
	return request(host, msg, parse_route, route, NULL);
}

int host_route(struct host *host, const struct route_query *query, struct route *route)
{
	unsigned int table = query->dst.family == AF_INET ? RTM_F_LOOKUP_TABLE : 0;
	struct route match;
	/* Given an interface and no route, IPv4 supposes a neighbour; only the match fails. */
	int ret = ask_route(host, query, 0, route) ?:
		  ask_route(host, query, RTM_F_FIB_MATCH | table, &match);

	if (ret)
		return ret;
	route->dst = match.dst;
	route->table = match.table;
	route->mtu = route->mtu ?: host_iface(host, route->oif)->mtu;
	return 0;
}

static int on_route(struct nlmsghdr *hdr, void *arg)
{
	struct route_walk *walk = arg;
	struct route route;
	int ret = parse_route(hdr, &route);

	/* The kernel answers for every family that it has. */
	if (!ret && route.type == RTN_UNICAST && lisp_addr_size(&route.dst.addr)) {
		route.oif = walk->oif ?: route.oif;
		walk->fn(&route, walk->arg);
	}
	return ret;
}

int host_routes(struct host *host, uint32_t table, unsigned int oif,
		void (*fn)(const struct route *route, void *arg), void *arg, struct lisp_error *err)
{
	struct route_walk walk = { fn, arg, table ? 0 : oif };
	struct rtmsg rtm = { .rtm_family = AF_UNSPEC };
	struct nl_msg *msg = new_request(RTM_GETROUTE, NLM_F_DUMP, &rtm, sizeof(rtm));

	if (msg && nla_put_u32(msg, table ? RTA_TABLE : RTA_OIF, table ?: oif)) {
		nlmsg_free(msg);
		msg = NULL;
	}
	return request(host, msg, on_route, &walk, err);
}
