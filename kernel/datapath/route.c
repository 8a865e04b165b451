// SPDX-License-Identifier: GPL-2.0
/* Finding routes, and the source RLOC that goes with them */

#include <linux/hash.h>
#include <linux/inetdevice.h>
#include <net/addrconf.h>
#include <net/ip.h>
#include <net/ip6_route.h>
#include <net/l3mdev.h>

#include "common/compat.h"
#include "datapath/dev.h"
#include "datapath/route.h"

/* What policy routing and IPsec get to match on */
struct lisp_lookup_params {
	struct net *net;
	struct lisp_addr dst;
	struct lisp_addr src;		/* if zero, the lookup fills it in */
	int oif;
	u32 mark;
	u8 protocol;
	__be16 dport;
};

int lisp_rloc_route_init(struct lisp_rloc *rloc)
{
	struct lisp_rloc_route *route = lisp_rloc_route(rloc);

	route->rloc = rloc;
	route->tag = alloc_percpu_gfp(u64, GFP_KERNEL_ACCOUNT);
	return route->tag ? dst_cache_init(&route->cache, GFP_KERNEL_ACCOUNT) : -ENOMEM;
}

void lisp_rloc_route_free(struct lisp_rloc *rloc)
{
	dst_cache_destroy(&lisp_rloc_route(rloc)->cache);
	free_percpu(lisp_rloc_route(rloc)->tag);
	kfree(rcu_access_pointer(lisp_rloc_route(rloc)->source));
}

/* Has packets to @rloc sent from @addr. With no family in it, the routes choose again. */
int lisp_rloc_set_source(struct lisp_mapdb *db, struct lisp_rloc *rloc,
			 const struct lisp_addr *addr)
{
	struct lisp_rloc_route *route = lisp_rloc_route(rloc);
	struct lisp_source *old, *new = NULL;

	old = rcu_dereference_protected(route->source, lockdep_is_held(&db->lock));
	if (old ? lisp_addr_equal(&old->addr, addr) : !addr->family)
		return 0;
	if (addr->family) {
		new = kmalloc(sizeof(*new), GFP_KERNEL_ACCOUNT);
		if (!new)
			return -ENOMEM;
		new->addr = *addr;
		new->id = lisp_next_id(db);
	}
	rcu_assign_pointer(route->source, new);
	if (old)
		kfree_rcu(old, rcu);
	return 0;
}

/* No packet is being sent. */
void lisp_rloc_route_drop(struct lisp_rloc *rloc)
{
	dst_cache_reset_now(&lisp_rloc_route(rloc)->cache);
}

static struct dst_entry *lisp_route_refuse(struct dst_entry *dst, int err)
{
	dst_release(dst);
	return ERR_PTR(err);
}

static struct dst_entry *lisp_lookup_v4(struct lisp_lookup_params *params)
{
	struct flowi4 fl = {
		.flowi4_oif = params->oif,
		.flowi4_mark = params->mark,
		.flowi4_proto = params->protocol,
		.flowi4_flags = FLOWI_FLAG_ANYSRC,
		.daddr = params->dst.v4,
		.saddr = params->src.v4,
		.fl4_dport = params->dport,
	};
	struct rtable *rt = ip_route_output_flow(params->net, &fl, NULL);
	struct fib_result res;

	if (IS_ERR(rt))
		return ERR_CAST(rt);
	/* Given an interface and no route, IPv4 supposes that the host is on the link. */
	if (params->oif && !rt->rt_uses_gateway && !ipv4_is_multicast(fl.daddr) &&
	    !(rt->rt_flags & RTCF_LOCAL) && fib_lookup(params->net, &fl, &res, 0))
		return lisp_route_refuse(&rt->dst, -ENETUNREACH);
	/* RFC 9301 5.4: an RLOC is never a broadcast address. */
	if (rt->rt_flags & RTCF_BROADCAST)
		return lisp_route_refuse(&rt->dst, -EACCES);
	params->src.v4 = fl.saddr;
	return &rt->dst;
}

static struct dst_entry *lisp_lookup_v6(struct lisp_lookup_params *params)
{
	struct flowi6 fl = {
		.flowi6_oif = params->oif,
		.flowi6_mark = params->mark,
		.flowi6_proto = params->protocol,
		.daddr = params->dst.v6,
		.saddr = params->src.v6,
		.fl6_dport = params->dport,
	};
	struct dst_entry *dst;

	if (ipv6_addr_any(&fl.saddr)) {
		dst = ip6_dst_lookup_flow(params->net, NULL, &fl, NULL);
		params->src.v6 = fl.saddr;
		return dst;
	}

	/* Given a source, IPv6 would take the interface as a mere hint. */
	dst = ip6_route_output_flags(params->net, NULL, &fl, params->oif ? RT6_LOOKUP_F_IFACE : 0);
	if (dst->error)
		return lisp_route_refuse(dst, dst->error);
	return xfrm_lookup_route(params->net, dst, flowi6_to_flowi(&fl), NULL, 0);
}

static bool lisp_have_ipv6(void)
{
	return IS_ENABLED(CONFIG_IPV6) && ipv6_mod_enabled();
}

static struct dst_entry *lisp_route_lookup(struct lisp_lookup_params *params)
{
	params->src.family = params->dst.family;
	if (params->oif == LISP_OIF_ABSENT)
		return ERR_PTR(-ENODEV);
	if (params->dst.family == AF_INET)
		return lisp_lookup_v4(params);
	return lisp_have_ipv6() ? lisp_lookup_v6(params) : ERR_PTR(-EAFNOSUPPORT);
}

/* An outer packet may enter another LISP device, but not the one that made it. */
static struct dst_entry *lisp_lookup_outer(struct lisp_dev *lisp, struct lisp_lookup_params *params)
{
	struct dst_entry *dst = lisp_route_lookup(params);

	if (IS_ERR(dst))
		return dst;
	if (dst_dev_rcu(dst) == lisp->dev)
		return lisp_route_refuse(dst, -ELOOP);
	return netif_carrier_ok(dst_dev_rcu(dst)) ? dst : lisp_route_refuse(dst, -ENETDOWN);
}

static bool lisp_has_address(struct net_device *dev, const struct lisp_addr *addr)
{
	struct in_device *in_dev = __in_dev_get_rcu(dev);
	const struct in_ifaddr *ifa;

	if (addr->family == AF_INET6)
		return lisp_have_ipv6() && ipv6_dev_find(dev_net(dev), &addr->v6, dev);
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
	else if (lisp_have_ipv6())
		dev = ipv6_dev_find(net, &addr->v6, NULL);
	if (dev ? l3mdev_master_ifindex_rcu(dev) == vrf : !vrf)
		return dev;

	for_each_netdev_rcu(net, dev)
		if (l3mdev_master_ifindex_rcu(dev) == vrf && lisp_has_address(dev, addr))
			return dev;
	return NULL;
}

static int lisp_underlay_vrf(const struct lisp_dev *lisp, const struct lisp_config *config)
{
	if (config->oif == LISP_OIF_ABSENT)
		return config->absent_vrf;
	return l3mdev_master_ifindex_by_index(lisp->net, config->oif);
}

#define LOCAL_KNOWN	2

static u32 lisp_route_generation(const struct net *net, int family)
{
#if IS_ENABLED(CONFIG_IPV6)
	if (family == AF_INET6)
		return rt_genid_ipv6(net);
#endif
	return rt_genid_ipv4(net);
}

/* Whether an RLOC is an address of ours. The answer is kept until a route changes. */
bool lisp_rloc_is_local(const struct lisp_query *q, struct lisp_rloc *rloc)
{
	const struct lisp_config *config = q->config;
	struct lisp_dev *lisp = lisp_of_db(q->db);
	u32 stamp = (lisp_route_generation(lisp->net, rloc->addr.family) + config->id) << 2 |
		    LOCAL_KNOWN;
	u32 known = READ_ONCE(lisp_rloc_route(rloc)->local);
	int vrf;

	if (unlikely((known & ~1) != stamp)) {
		/* Whoever changes an address raises the generation afterwards. */
		smp_rmb();
		vrf = lisp_underlay_vrf(lisp, config);
		known = lisp_address_owner(lisp->net, vrf, &rloc->addr) ? stamp | 1 : stamp;
		WRITE_ONCE(lisp_rloc_route(rloc)->local, known);
	}
	return known & 1;
}

const struct lisp_select_ops lisp_describe_ops = {
	.is_local = lisp_rloc_is_local,
};

/* Whether the flow's source is not an address of this router */
bool lisp_source_is_remote(const struct lisp_query *q)
{
	struct lisp_addr source = lisp_bits_to_addr(q->flow.key.src, q->flow.key.family);
	struct net_device *dev = lisp_of_db(q->db)->dev;

	return !lisp_address_owner(dev_net(dev), l3mdev_master_ifindex_rcu(dev), &source);
}

/*
 * Of our own addresses among the database's locators, the best to send from: one
 * that is reachable, then one on the outgoing interface, which a provider's
 * filter will let through, then the best priority. Sets @detour if that is up,
 * while the interface that the routes chose has a locator that is marked down.
 */
static const struct lisp_addr *lisp_best_source(const struct lisp_lookup_params *params,
						const struct lisp_mapping *entry,
						const struct net_device *out, bool *detour)
{
	int vrf = l3mdev_master_ifindex_by_index(params->net, params->oif);
	const struct lisp_locset *local = entry->locset;
	bool live, marked, avoid = false, found = false;
	unsigned int best_rank = UINT_MAX, rank, i;
	u32 down = READ_ONCE(entry->status.down);
	const struct lisp_addr *best = NULL;
	const struct net_device *owner;

	for (i = 0; i < local->count; i++) {
		const struct lisp_locator_spec *spec = &local->locators[i].spec;

		if (spec->addr.family != params->dst.family || lisp_addr_is_group(&spec->addr))
			continue;
		owner = lisp_address_owner(params->net, vrf, &spec->addr);
		if (!owner)
			continue;
		marked = down & BIT(spec->ordinal);
		live = !spec->unreachable && !marked && netif_running(owner) &&
		       netif_carrier_ok(owner);
		avoid |= marked && (out ? owner == out : !netif_carrier_ok(owner));
		found |= live;
		rank = (live ? 0 : 1024) + (owner == out ? 0 : 512) + 2 * spec->priority +
		       !lisp_addr_equal(&spec->addr, &params->src);
		if (rank < best_rank) {
			best_rank = rank;
			best = &spec->addr;
		}
	}
	*detour = avoid && found;
	return best;
}

/* No source port and no DSCP: one route serves all flows to an RLOC. */
static struct lisp_lookup_params lisp_outer_params(struct lisp_dev *lisp,
						   const struct lisp_config *config,
						   const struct lisp_addr *rloc)
{
	return (struct lisp_lookup_params){
		.net = lisp->net,
		.dst = *rloc,
		.oif = config->oif,
		.mark = config->fwmark,
		.protocol = IPPROTO_UDP,
		.dport = rloc->port ?: config->udp_port,
	};
}

/* Our own hop in the flow's path, if packets to the next one can be sent from it */
static const struct lisp_rloc *lisp_own_hop(const struct lisp_choice *choice)
{
	const struct lisp_rloc *self = choice->self;

	return self && self->addr.family == choice->rloc->addr.family ? self : NULL;
}

/* The route from @source through the interface that has it, within what "dev" allows */
static struct dst_entry *lisp_lookup_by_uplink(struct lisp_dev *lisp,
					       struct lisp_lookup_params params,
					       const struct lisp_addr *source)
{
	int vrf = l3mdev_master_ifindex_by_index(params.net, params.oif);
	const struct net_device *owner = lisp_address_owner(params.net, vrf, source);
	struct dst_entry *dst;

	if (!owner)
		return ERR_PTR(-EADDRNOTAVAIL);
	params.src = *source;
	if (params.oif == vrf && !(owner->flags & IFF_LOOPBACK)) {
		params.oif = owner->ifindex;
		dst = lisp_lookup_outer(lisp, &params);
		if (!IS_ERR(dst))
			return dst;
		params.oif = vrf;
	}
	return lisp_lookup_outer(lisp, &params);
}

/* Looks up the route to choice->rloc, and sets @source to the source RLOC. */
struct dst_entry *lisp_route_find(const struct lisp_query *q, const struct lisp_choice *choice,
				  struct lisp_addr *source)
{
	const struct lisp_source *given = rcu_dereference(lisp_rloc_route(choice->rloc)->source);
	struct lisp_dev *lisp = lisp_of_db(q->db);
	struct lisp_lookup_params params = lisp_outer_params(lisp, q->config, &choice->rloc->addr);
	const struct lisp_rloc *self = lisp_own_hop(choice);
	const struct lisp_addr *best = NULL;
	struct dst_entry *dst, *sourced;
	bool detour = false;

	if (given && !self) {
		*source = given->addr;
		dst = lisp_lookup_by_uplink(lisp, params, source);
		if (!IS_ERR(dst))
			return dst;
	}

	dst = lisp_lookup_outer(lisp, &params);
	*source = params.src;
	if (self)
		best = &self->addr;
	else if (choice->local)
		best = lisp_best_source(&params, choice->local,
					IS_ERR(dst) ? NULL : dst_dev_rcu(dst), &detour);
	if (!best || (!IS_ERR(dst) && lisp_addr_equal(best, source)))
		return dst;

	/* Rules that match on the source may now choose differently. */
	params.src = *best;
	/* Whoever was only handed the device must not choose among the underlay's interfaces. */
	if (detour && net_eq(dev_net(lisp->dev), lisp->net))
		sourced = lisp_lookup_by_uplink(lisp, params, best);
	else
		sourced = lisp_lookup_outer(lisp, &params);
	if (IS_ERR(sourced))
		return dst;
	if (!IS_ERR(dst))
		dst_release(dst);
	*source = *best;
	return sourced;
}

/* A CPU's cached route to an RLOC and the tag of that route change together. */
static DEFINE_PER_CPU(local_lock_t, lisp_route_lock) = INIT_LOCAL_LOCK(lisp_route_lock);

static struct dst_entry *lisp_route_get(struct lisp_rloc *rloc, u64 tag, struct lisp_addr *source)
{
	struct lisp_rloc_route *route = lisp_rloc_route(rloc);
	struct dst_entry *dst = NULL;
	struct rtable *rt;

	source->family = rloc->addr.family;
	local_lock_nested_bh(&lisp_route_lock);
	if (unlikely(__this_cpu_read(*route->tag) != tag))
		goto out;
	if (source->family == AF_INET) {
		rt = dst_cache_get_ip4(&route->cache, &source->v4);
		dst = rt ? &rt->dst : NULL;
#if IS_ENABLED(CONFIG_IPV6)
	} else {
		dst = dst_cache_get_ip6(&route->cache, &source->v6);
#endif
	}
out:
	local_unlock_nested_bh(&lisp_route_lock);
	return dst;
}

static void lisp_route_set(struct lisp_rloc *rloc, u64 tag, struct dst_entry *dst,
			   const struct lisp_addr *source)
{
	struct lisp_rloc_route *route = lisp_rloc_route(rloc);

	local_lock_nested_bh(&lisp_route_lock);
	if (source->family == AF_INET)
		dst_cache_set_ip4(&route->cache, dst, source->v4);
#if IS_ENABLED(CONFIG_IPV6)
	else
		dst_cache_set_ip6(&route->cache, dst, &source->v6);
#endif
	__this_cpu_write(*route->tag, tag);
	local_unlock_nested_bh(&lisp_route_lock);
}

/* Stands for all that lisp_route_find() goes by, but the routes. */
static u64 lisp_route_tag(const struct lisp_query *q, const struct lisp_choice *choice)
{
	const struct lisp_source *given = rcu_dereference(lisp_rloc_route(choice->rloc)->source);
	const struct lisp_rloc *self = lisp_own_hop(choice);
	const struct lisp_mapping *local = choice->local;
	u32 from = self ? self->id : local ? local->locset->id : 0;
	u32 down = local ? READ_ONCE(local->status.down) : 0;
	u64 tag = (u64)q->config->id << 32 | from;

	if (unlikely(given || down))
		tag ^= ((u64)(given ? given->id : 0) << 32 | down) * GOLDEN_RATIO_64;
	return tag;
}

/* The same for a packet: it uses this CPU's last route if it can, and records a failure. */
struct dst_entry *lisp_route_cached(const struct lisp_query *q, const struct lisp_choice *choice,
				    struct lisp_addr *source)
{
	struct lisp_rloc *rloc = choice->rloc;
	u64 tag = lisp_route_tag(q, choice);
	struct dst_entry *dst = lisp_route_get(rloc, tag, source);

	if (likely(dst && netif_carrier_ok(dst_dev_rcu(dst))))
		return dst;
	dst_release(dst);

	dst = lisp_route_find(q, choice, source);
	if (READ_ONCE(rloc->no_route) != IS_ERR(dst))
		WRITE_ONCE(rloc->no_route, IS_ERR(dst));
	/* The source or the marks may have changed during the lookup. */
	if (!IS_ERR(dst) && lisp_route_tag(q, choice) == tag)
		lisp_route_set(rloc, tag, dst, source);
	return dst;
}

static void lisp_route_update_mtu(struct dst_entry *dst, struct sk_buff *skb, u32 mtu)
{
	int network = skb_network_offset(skb);

	if (IS_ERR(dst))
		return;
	skb_reset_network_header(skb);
	dst->ops->update_pmtu(dst, NULL, skb, mtu, false);
	skb_set_network_header(skb, network);
	dst_release(dst);
}

/* Records an ICMP error, whose quote is at @skb's data, on each route that we may use. */
void lisp_route_lower_mtu(struct lisp_dev *lisp, const struct lisp_addr *rloc,
			  const struct lisp_addr *source, struct sk_buff *skb, u32 mtu)
{
	struct lisp_lookup_params params = lisp_outer_params(lisp, lisp_config(lisp), rloc);

	lisp_route_update_mtu(lisp_lookup_by_uplink(lisp, params, source), skb, mtu);
	params.src = *source;
	lisp_route_update_mtu(lisp_lookup_outer(lisp, &params), skb, mtu);
}

/*
 * A native packet stays in the namespace and VRF of the device, or one tenant's
 * packets could reach another. For the same reason it enters no LISP device.
 */
struct dst_entry *lisp_route_native(struct lisp_dev *lisp, const struct lisp_config *config,
				    const struct lisp_flow *flow)
{
	const struct lisp_key *key = &flow->key;
	struct lisp_lookup_params params = {
		.net = dev_net(lisp->dev),
		.dst = lisp_bits_to_addr(key->dst, key->family),
		.src = lisp_bits_to_addr(key->src, key->family),
		.oif = l3mdev_master_ifindex_rcu(lisp->dev),
		.mark = config->fwmark,
		.protocol = flow->protocol,
	};
	struct dst_entry *dst;

	if (config->oif && net_eq(params.net, lisp->net) &&
	    lisp_underlay_vrf(lisp, config) == params.oif)
		params.oif = config->oif;

	dst = lisp_route_lookup(&params);
	if (!IS_ERR(dst) && netif_is_lisp(dst_dev_rcu(dst)))
		return lisp_route_refuse(dst, -ELOOP);
	return dst;
}

/* The way for an ICMP error to a host whose packets came to this device */
struct dst_entry *lisp_route_site(struct lisp_dev *lisp, const struct lisp_addr *host)
{
	struct lisp_lookup_params params = {
		.net = dev_net(lisp->dev),
		.dst = *host,
		.oif = l3mdev_master_ifindex_rcu(lisp->dev),
		.protocol = host->family == AF_INET ? IPPROTO_ICMP : IPPROTO_ICMPV6,
	};

	return lisp_route_lookup(&params);
}

/* Sends a whole IP packet as if we had made it. Consumes @dst and @skb. */
int lisp_route_output(struct dst_entry *dst, struct sk_buff *skb, int family)
{
	struct net *net = dev_net(dst_dev_rcu(dst));

	skb_dst_set(skb, dst);
	memset(skb->cb, 0, sizeof(skb->cb));
	if (IS_ENABLED(CONFIG_IPV6) && family == AF_INET6)
		return ip6_local_out(net, NULL, skb);
	return ip_local_out(net, NULL, skb);
}
