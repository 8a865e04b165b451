// SPDX-License-Identifier: GPL-2.0
/* Finding routes, and the source RLOC that goes with them */

#include <linux/inetdevice.h>
#include <net/addrconf.h>
#include <net/ip.h>
#include <net/ip6_route.h>
#include <net/l3mdev.h>

#include "compat.h"
#include "device.h"
#include "locator.h"
#include "route.h"

/* What policy routing and IPsec get to match on */
struct lisp_query {
	struct net *net;
	struct lisp_addr dst;
	struct lisp_addr src;		/* if zero, the lookup fills it in */
	int oif;
	u32 mark;
	u8 protocol;
	__be16 dport;
};

static struct dst_entry *refuse(struct dst_entry *dst, int err)
{
	dst_release(dst);
	return ERR_PTR(err);
}

static struct dst_entry *lookup_v4(struct lisp_query *q)
{
	struct flowi4 fl = {
		.flowi4_oif = q->oif,
		.flowi4_mark = q->mark,
		.flowi4_proto = q->protocol,
		.flowi4_flags = FLOWI_FLAG_ANYSRC,
		.daddr = q->dst.v4,
		.saddr = q->src.v4,
		.fl4_dport = q->dport,
	};
	struct rtable *rt = ip_route_output_flow(q->net, &fl, NULL);
	struct fib_result res;

	if (IS_ERR(rt))
		return ERR_CAST(rt);
	/* Given an interface and no route, IPv4 supposes that the host is on the link. */
	if (q->oif && !rt->rt_uses_gateway && !ipv4_is_multicast(fl.daddr) &&
	    !(rt->rt_flags & RTCF_LOCAL) && fib_lookup(q->net, &fl, &res, 0))
		return refuse(&rt->dst, -ENETUNREACH);
	/* RFC 9301 5.4: an RLOC is never a broadcast address. */
	if (rt->rt_flags & RTCF_BROADCAST)
		return refuse(&rt->dst, -EACCES);
	q->src.v4 = fl.saddr;
	return &rt->dst;
}

static struct dst_entry *lookup_v6(struct lisp_query *q)
{
	struct flowi6 fl = {
		.flowi6_oif = q->oif,
		.flowi6_mark = q->mark,
		.flowi6_proto = q->protocol,
		.daddr = q->dst.v6,
		.saddr = q->src.v6,
		.fl6_dport = q->dport,
	};
	struct dst_entry *dst;

	if (ipv6_addr_any(&fl.saddr)) {
		dst = ip6_dst_lookup_flow(q->net, NULL, &fl, NULL);
		q->src.v6 = fl.saddr;
		return dst;
	}

	/* Given a source, IPv6 would take the interface as a mere hint. */
	dst = ip6_route_output_flags(q->net, NULL, &fl, q->oif ? RT6_LOOKUP_F_IFACE : 0);
	if (dst->error)
		return refuse(dst, dst->error);
	return xfrm_lookup_route(q->net, dst, flowi6_to_flowi(&fl), NULL, 0);
}

static bool have_ipv6(void)
{
	return IS_ENABLED(CONFIG_IPV6) && ipv6_mod_enabled();
}

static struct dst_entry *lookup(struct lisp_query *q)
{
	q->src.family = q->dst.family;
	if (q->dst.family == AF_INET)
		return lookup_v4(q);
	return have_ipv6() ? lookup_v6(q) : ERR_PTR(-EAFNOSUPPORT);
}

/* An outer packet may enter another LISP device, but not the one that made it. */
static struct dst_entry *lookup_outer(struct lisp_dev *lisp, struct lisp_query *q)
{
	struct dst_entry *dst = lookup(q);

	if (IS_ERR(dst))
		return dst;
	if (dst->dev == lisp->dev)
		return refuse(dst, -ELOOP);
	return netif_carrier_ok(dst->dev) ? dst : refuse(dst, -ENETDOWN);
}

static bool has_address(struct net_device *dev, const struct lisp_addr *addr)
{
	struct in_device *in_dev = __in_dev_get_rcu(dev);
	const struct in_ifaddr *ifa;

	if (addr->family == AF_INET6)
		return have_ipv6() && ipv6_dev_find(dev_net(dev), &addr->v6, dev);
	if (!in_dev)
		return false;
	in_dev_for_each_ifa_rcu(ifa, in_dev)
		if (ifa->ifa_local == addr->v4)
			return true;
	return false;
}

/* The device in a VRF, or with @vrf 0 in none, that has this address; or NULL */
struct net_device *lisp_address_owner(struct net *net, int vrf, const struct lisp_addr *addr)
{
	struct net_device *dev = NULL;

	/* For IPv4 these look in all VRFs and stop at the first; for IPv6 in none. */
	if (addr->family == AF_INET)
		dev = __ip_dev_find(net, addr->v4, false);
	else if (have_ipv6())
		dev = ipv6_dev_find(net, &addr->v6, NULL);
	if (dev ? l3mdev_master_ifindex_rcu(dev) == vrf : !vrf)
		return dev;

	for_each_netdev_rcu(net, dev)
		if (l3mdev_master_ifindex_rcu(dev) == vrf && has_address(dev, addr))
			return dev;
	return NULL;
}

#define LOCAL_KNOWN	2

static u32 route_generation(const struct net *net, int family)
{
#if IS_ENABLED(CONFIG_IPV6)
	if (family == AF_INET6)
		return rt_genid_ipv6(net);
#endif
	return rt_genid_ipv4(net);
}

/* Whether an RLOC is an address of ours. The answer is kept until a route changes. */
bool lisp_rloc_is_local(struct lisp_dev *lisp, const struct lisp_config *config,
			struct lisp_rloc *rloc)
{
	u32 stamp = (route_generation(lisp->net, rloc->addr.family) + config->id) << 2 |
		    LOCAL_KNOWN;
	u32 known = READ_ONCE(rloc->local);
	int vrf;

	if (unlikely((known & ~1) != stamp)) {
		/* Whoever changes an address raises the generation afterwards. */
		smp_rmb();
		vrf = l3mdev_master_ifindex_by_index(lisp->net, config->link);
		known = lisp_address_owner(lisp->net, vrf, &rloc->addr) ? stamp | 1 : stamp;
		WRITE_ONCE(rloc->local, known);
	}
	return known & 1;
}

/*
 * Of our own addresses among the database's locators, the best to send from: one
 * that is reachable, then one on the outgoing interface, which a provider's
 * filter will let through, then the best priority.
 */
static const struct lisp_addr *best_source(const struct lisp_query *q,
					   const struct lisp_locset *ours,
					   const struct net_device *out)
{
	int vrf = l3mdev_master_ifindex_by_index(q->net, q->oif);
	unsigned int best_rank = UINT_MAX, rank, i;
	const struct lisp_addr *best = NULL;
	const struct net_device *owner;
	bool live;

	for (i = 0; ours && i < ours->count; i++) {
		const struct lisp_locator_spec *spec = &ours->locators[i].spec;

		if (spec->addr.family != q->dst.family || lisp_addr_is_group(&spec->addr))
			continue;
		owner = lisp_address_owner(q->net, vrf, &spec->addr);
		if (!owner)
			continue;
		live = !spec->unreachable && netif_running(owner) && netif_carrier_ok(owner);
		rank = (live ? 0 : 1024) + (owner == out ? 0 : 512) + 2 * spec->priority +
		       !lisp_addr_equal(&spec->addr, &q->src);
		if (rank < best_rank) {
			best_rank = rank;
			best = &spec->addr;
		}
	}
	return best;
}

/* No source port and no DSCP: one route serves all flows to an RLOC. */
static struct lisp_query outer_query(struct lisp_dev *lisp, const struct lisp_config *config,
				     const struct lisp_addr *rloc)
{
	return (struct lisp_query){
		.net = lisp->net,
		.dst = *rloc,
		.oif = config->link,
		.mark = config->fwmark,
		.protocol = IPPROTO_UDP,
		.dport = config->udp_port,
	};
}

static struct dst_entry *find_route(struct lisp_dev *lisp, const struct lisp_config *config,
				    const struct lisp_rloc *rloc, const struct lisp_locset *ours,
				    const struct lisp_rloc *self, struct lisp_addr *source)
{
	struct lisp_query q = outer_query(lisp, config, &rloc->addr);
	struct dst_entry *dst = lookup_outer(lisp, &q), *sourced;
	const struct lisp_addr *best;

	*source = q.src;
	best = self ? &self->addr : best_source(&q, ours, IS_ERR(dst) ? NULL : dst->dev);
	if (!best || (!IS_ERR(dst) && lisp_addr_equal(best, source)))
		return dst;

	/* Rules that match on the source may now choose differently. */
	q.src = *best;
	sourced = lookup_outer(lisp, &q);
	if (IS_ERR(sourced))
		return dst;
	if (!IS_ERR(dst))
		dst_release(dst);
	*source = *best;
	return sourced;
}

static struct dst_entry *cache_get(struct lisp_rloc *rloc, struct lisp_addr *source)
{
	struct rtable *rt;

	source->family = rloc->addr.family;
#if IS_ENABLED(CONFIG_IPV6)
	if (source->family == AF_INET6)
		return dst_cache_get_ip6(&rloc->route, &source->v6);
#endif
	rt = dst_cache_get_ip4(&rloc->route, &source->v4);
	return rt ? &rt->dst : NULL;
}

static void cache_set(struct lisp_rloc *rloc, struct dst_entry *dst, const struct lisp_addr *source)
{
	if (source->family == AF_INET)
		dst_cache_set_ip4(&rloc->route, dst, source->v4);
#if IS_ENABLED(CONFIG_IPV6)
	else
		dst_cache_set_ip6(&rloc->route, dst, &source->v6);
#endif
}

/**
 * lisp_route_rloc - the way to a remote RLOC
 * @lisp: the device
 * @config: its options
 * @rloc: where to
 * @ours: the locators of the source EID's database entry, or NULL
 * @self: our own hop in the packet's path, if it is of @rloc's family; or NULL
 * @source: set to the source RLOC
 *
 * Return: the route.
 */
struct dst_entry *lisp_route_rloc(struct lisp_dev *lisp, const struct lisp_config *config,
				  struct lisp_rloc *rloc, const struct lisp_locset *ours,
				  const struct lisp_rloc *self, struct lisp_addr *source)
{
	u64 tag = (u64)config->id << 32 | (self ? self->id : ours ? ours->id : 0);
	struct dst_entry *dst = cache_get(rloc, source);

	if (likely(dst && __this_cpu_read(*rloc->route_tag) == tag && netif_carrier_ok(dst->dev)))
		return dst;
	dst_release(dst);

	dst = find_route(lisp, config, rloc, ours, self, source);
	if (READ_ONCE(rloc->no_route) != IS_ERR(dst))
		WRITE_ONCE(rloc->no_route, IS_ERR(dst));
	if (!IS_ERR(dst)) {
		cache_set(rloc, dst, source);
		__this_cpu_write(*rloc->route_tag, tag);
	}
	return dst;
}

/* Records an ICMP error, whose quote is at @skb's data, on the route that we use. */
void lisp_route_lower_mtu(struct lisp_dev *lisp, const struct lisp_addr *rloc,
			  const struct lisp_addr *source, struct sk_buff *skb, u32 mtu)
{
	struct lisp_query q = outer_query(lisp, lisp_config(lisp), rloc);
	int network = skb_network_offset(skb);
	struct dst_entry *dst;

	q.src = *source;
	dst = lookup_outer(lisp, &q);
	if (IS_ERR(dst))
		return;
	skb_reset_network_header(skb);
	dst->ops->update_pmtu(dst, NULL, skb, mtu, false);
	skb_set_network_header(skb, network);
	dst_release(dst);
}

/*
 * A native packet stays in the namespace and VRF of the device, or one tenant's
 * packets could reach another. For the same reason it enters no LISP device.
 */
struct dst_entry *lisp_route_native(struct lisp_dev *lisp, const struct lisp_config *config,
				    const struct lisp_key *key, u8 protocol)
{
	struct lisp_query q = {
		.net = dev_net(lisp->dev),
		.dst = lisp_bits_to_addr(key->dst, key->family),
		.src = lisp_bits_to_addr(key->src, key->family),
		.oif = l3mdev_master_ifindex_rcu(lisp->dev),
		.mark = config->fwmark,
		.protocol = protocol,
	};
	struct dst_entry *dst;

	if (config->link && net_eq(q.net, lisp->net) &&
	    l3mdev_master_ifindex_by_index(q.net, config->link) == q.oif)
		q.oif = config->link;

	dst = lookup(&q);
	return !IS_ERR(dst) && netif_is_lisp(dst->dev) ? refuse(dst, -ELOOP) : dst;
}

/* The way for an ICMP error to a host whose packets came to this device */
struct dst_entry *lisp_route_site(struct lisp_dev *lisp, const struct lisp_addr *host)
{
	struct lisp_query q = {
		.net = dev_net(lisp->dev),
		.dst = *host,
		.oif = l3mdev_master_ifindex_rcu(lisp->dev),
		.protocol = host->family == AF_INET ? IPPROTO_ICMP : IPPROTO_ICMPV6,
	};

	return lookup(&q);
}

/* Sends a whole IP packet as if we had made it. Consumes @dst and @skb. */
int lisp_route_output(struct dst_entry *dst, struct sk_buff *skb, int family)
{
	struct net *net = dev_net(dst->dev);

	skb_dst_set(skb, dst);
	memset(skb->cb, 0, sizeof(skb->cb));
	if (IS_ENABLED(CONFIG_IPV6) && family == AF_INET6)
		return ip6_local_out(net, NULL, skb);
	return ip_local_out(net, NULL, skb);
}
