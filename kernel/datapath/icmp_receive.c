// SPDX-License-Identifier: GPL-2.0
/*
 * The core's ICMP errors about our outer packets.
 *
 * skb->data is at the quoted outer IP header. That and the quoted UDP header are
 * linear; whatever follows may be missing or forged.
 */

#include <linux/icmpv6.h>
#include <net/icmp.h>
#include <net/ip6_checksum.h>
#include <net/l3mdev.h>

#include "common/header.h"
#include "datapath/dev.h"
#include "datapath/icmp.h"
#include "datapath/parse.h"
#include "datapath/port.h"
#include "datapath/route.h"
#include "datapath/traceroute.h"
#include "event/event.h"
#include "select/proxy.h"

/* Enough for the inner headers, and short of any RFC 4884 extension */
#define QUOTE_MAX	92

/* What an error says about the packet that caused it */
struct lisp_error {
	struct lisp_addr rloc, source;
	__be16 sport;
	bool from_flow;			/* @sport may be a flow's, and the RLOC have no port */
	bool has_instance;
	u32 instance;
};

static bool lisp_read_quote(struct lisp_error *error, const struct lisp_port *port,
			    const struct sk_buff *skb, int family, unsigned int udp_offset)
{
	const struct udphdr *udp = (const void *)skb->data + udp_offset;
	struct lisphdr hdr;

	*error = (struct lisp_error){
		.rloc.family = family, .source.family = family, .sport = udp->source,
	};
	if (family == AF_INET) {
		error->rloc.v4 = ((const struct iphdr *)skb->data)->daddr;
		error->source.v4 = ((const struct iphdr *)skb->data)->saddr;
	} else {
		error->rloc.v6 = ((const struct ipv6hdr *)skb->data)->daddr;
		error->source.v6 = ((const struct ipv6hdr *)skb->data)->saddr;
	}

	error->has_instance = !skb_copy_bits(skb, udp_offset + sizeof(*udp), &hdr, sizeof(hdr));
	if (error->has_instance)
		error->instance = lisp_header_instance(&hdr);
	/* An RLOC with a port gets its packets from ours. */
	if (udp->source == port->number)
		error->rloc.port = udp->dest;
	error->from_flow = udp->dest == port->number && ntohs(udp->source) >= LISP_SPORT_BASE;
	return error->rloc.port || error->from_flow;
}

/*
 * Steps through the devices that may have sent the quoted packet. With only 8
 * bytes quoted, that is every one that knows the RLOC. @index starts at 0.
 */
static struct lisp_dev *lisp_next_sender(struct lisp_port *port, const struct lisp_error *error,
					 unsigned long *index, struct lisp_rloc **rloc)
{
	unsigned long last = error->has_instance ? error->instance : LISP_INSTANCE_MAX;
	struct lisp_addr plain = { .v6 = error->rloc.v6, .family = error->rloc.family };
	struct lisp_dev *lisp;

	*index = max_t(unsigned long, *index, error->instance);
	while (*index <= last && (lisp = xa_find(&port->devices, index, last, XA_PRESENT))) {
		++*index;
		*rloc = lisp_rloc_find(&lisp->db, &error->rloc);
		if (!*rloc && error->rloc.port && error->from_flow)
			*rloc = lisp_rloc_find(&lisp->db, &plain);
		if (*rloc && netif_running(lisp->dev))
			return lisp;
	}
	return NULL;
}

/* Returns 0 if the error could be about a packet of ours. */
int lisp_icmp_match(struct lisp_port *port, const struct sk_buff *skb, int family)
{
	struct lisp_error error;
	unsigned long index = 0;
	struct lisp_rloc *rloc;

	/* UDP gives our socket the errors of every VRF, tenants' included. */
	if (l3mdev_master_ifindex_rcu(skb->dev) == READ_ONCE(port->vrf) &&
	    lisp_read_quote(&error, port, skb, family, skb_transport_offset(skb)) &&
	    lisp_address_owner(dev_net(skb->dev), READ_ONCE(port->vrf), &error.source) &&
	    lisp_next_sender(port, &error, &index, &rloc))
		return 0;
	lisp_count(port->counters, LISP_A_STATS_ICMP_IGNORED);
	return -ENOENT;
}

/* RFC 9300 7.2. The floor and the lifetime are those of the kernel's own routes. */
static bool lisp_lower_pmtu(struct lisp_dev *lisp, struct lisp_rloc *rloc,
			    const struct lisp_error *error, struct sk_buff *skb, u32 mtu)
{
	u32 floor = READ_ONCE(lisp->net->ipv4.ip_rt_min_pmtu), known = lisp_rloc_pmtu(rloc);
	int lifetime = READ_ONCE(lisp->net->ipv4.ip_rt_mtu_expires);

#if IS_ENABLED(CONFIG_IPV6)
	if (rloc->addr.family == AF_INET6) {
		/* RFC 8201 4 */
		floor = IPV6_MIN_MTU;
		if (mtu < floor)
			return false;
		lifetime = READ_ONCE(lisp->net->ipv6.sysctl.ip6_rt_mtu_expires);
		/* Outer fragments are cut to the MTU of the route that we use. */
		lisp_route_lower_mtu(lisp, &error->rloc, &error->source, skb, mtu);
	}
#endif
	if (mtu > IP_MAX_MTU || (known && mtu > known))
		return false;

	WRITE_ONCE(rloc->pmtu_at_floor, mtu < floor);
	WRITE_ONCE(rloc->pmtu_expires, jiffies + lifetime);
	/* Whoever sees the new MTU must not take it to have aged out. */
	smp_store_release(&rloc->pmtu, max(mtu, floor));
	lisp_count(lisp->counters, LISP_A_STATS_ICMP_PMTU);
	return true;
}

static bool lisp_icmp_lower_pmtus(struct lisp_port *port, const struct lisp_error *error,
				  struct sk_buff *skb, u32 mtu)
{
	unsigned long index = 0;
	struct lisp_rloc *rloc;
	struct lisp_dev *lisp;
	bool used = false;

	while ((lisp = lisp_next_sender(port, error, &index, &rloc)))
		used |= lisp_lower_pmtu(lisp, rloc, error, skb, mtu);
	return used;
}

/* RFC 9301 7: anyone could have sent it, so it is only a hint for the daemon. */
static void lisp_hint_unreachable(struct lisp_port *port, const struct lisp_error *error)
{
	unsigned long index = 0;
	struct lisp_rloc *rloc;
	struct lisp_dev *lisp;

	while ((lisp = lisp_next_sender(port, error, &index, &rloc))) {
		lisp_count(lisp->counters, LISP_A_STATS_ICMP_UNREACHABLE);
		if (jiffies - READ_ONCE(rloc->hinted) >= HZ &&
		    __ratelimit(&lisp->events.hint_limit)) {
			WRITE_ONCE(rloc->hinted, jiffies);
			lisp_notify_rloc(&lisp->events, &rloc->addr, LISP_REASON_ICMP);
		}
	}
}

/* The locators with which this device could have sent such a packet to @rloc, or NULL */
static const struct lisp_locset *lisp_sent_with(struct lisp_dev *lisp, const struct lisp_key *key,
						const struct lisp_addr *rloc)
{
	struct lisp_key reverse = lisp_key_reverse(key);
	struct lisp_mapping *map;

	if (lisp_key_is_group(key) || lisp_key_is_group(&reverse) ||
	    lisp_bits_is_link_local(key->src, key->family))
		return NULL;
	if (!lisp_config(lisp)->proxy_itr && !lisp_config(lisp)->rtr &&
	    !lisp_table_match(&lisp->db.tables[LISP_TABLE_DATABASE], &reverse))
		return NULL;

	map = lisp_table_match(&lisp->db.tables[LISP_TABLE_CACHE], key);
	map = lisp_proxy_instead(&lisp->db, map, key);
	return map && lisp_locset_visits(map->locset, rloc) ? map->locset : NULL;
}

/* Makes @skb, which holds the quote, an error from the sender of @cause. */
static void lisp_push_error(struct sk_buff *skb, const struct sk_buff *cause,
			    const struct lisp_addr *host, bool unreachable)
{
	struct icmphdr *icmp = memset(skb_push(skb, sizeof(*icmp)), 0, sizeof(*icmp));
	unsigned int len = skb->len;

	skb_reset_transport_header(skb);
	if (host->family == AF_INET) {
		icmp->type = unreachable ? ICMP_DEST_UNREACH : ICMP_TIME_EXCEEDED;
		icmp->code = unreachable ? ICMP_HOST_UNREACH : ICMP_EXC_TTL;
		icmp->checksum = ip_compute_csum(icmp, len);
		skb->protocol = htons(ETH_P_IP);
		*(struct iphdr *)skb_push(skb, sizeof(struct iphdr)) = (struct iphdr){
			.version = 4, .ihl = 5, .tos = IPTOS_PREC_INTERNETCONTROL,
			.frag_off = htons(IP_DF), .ttl = IPDEFTTL, .protocol = IPPROTO_ICMP,
			.saddr = ip_hdr(cause)->saddr, .daddr = host->v4,
		};
	} else {
		icmp->type = unreachable ? ICMPV6_DEST_UNREACH : ICMPV6_TIME_EXCEED;
		icmp->code = unreachable ? ICMPV6_ADDR_UNREACH : ICMPV6_EXC_HOPLIMIT;
		icmp->checksum = csum_ipv6_magic(&ipv6_hdr(cause)->saddr, &host->v6, len,
						 IPPROTO_ICMPV6, csum_partial(icmp, len, 0));
		skb->protocol = htons(ETH_P_IPV6);
		*(struct ipv6hdr *)skb_push(skb, sizeof(struct ipv6hdr)) = (struct ipv6hdr){
			.version = 6, .nexthdr = IPPROTO_ICMPV6, .hop_limit = IPDEFTTL,
			.saddr = ipv6_hdr(cause)->saddr, .daddr = host->v6,
		};
	}
	skb_reset_network_header(skb);
}

static bool lisp_icmp_relay(struct lisp_dev *lisp, const struct sk_buff *cause,
			    const struct lisp_key *key, const u8 *quote, unsigned int len,
			    bool unreachable)
{
	unsigned int headroom = LL_MAX_HEADER + sizeof(struct ipv6hdr) + sizeof(struct icmphdr);
	struct lisp_addr host = lisp_bits_to_addr(key->src, key->family);
	struct dst_entry *dst;
	struct sk_buff *skb;

	if (!__ratelimit(&lisp->relay_limit))
		return false;
	dst = lisp_route_site(lisp, &host);
	if (IS_ERR(dst))
		return false;
	skb = alloc_skb(headroom + len, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb) {
		dst_release(dst);
		return false;
	}

	skb_reserve(skb, headroom);
	skb_put_data(skb, quote, len);
	lisp_push_error(skb, cause, &host, unreachable);
	lisp_count(lisp->counters, LISP_A_STATS_ICMP_RELAYED);
	lisp_route_output(dst, skb, host.family);
	return true;
}

/* The packet starts at @inner. One whose type is out of sight may be an error too. */
static bool lisp_is_icmpv6_error(const struct sk_buff *skb, unsigned int inner, u8 next)
{
	__be16 fragment;
	int offset;
	u8 type;

	offset = ipv6_skip_exthdr(skb, inner + sizeof(struct ipv6hdr), &next, &fragment);
	if (offset < 0 || next != IPPROTO_ICMPV6 || fragment & htons(IP6_OFFSET))
		return false;
	return skb_copy_bits(skb, offset, &type, 1) || !(type & ICMPV6_INFOMSG_MASK);
}

/* RFC 1122 3.2.2 and RFC 4443 2.4. The core saw only UDP, and could not apply them. */
static bool lisp_deserves_error(const struct sk_buff *skb, unsigned int inner, const u8 *quote,
				unsigned int len)
{
	const struct ipv6hdr *ip6 = (const void *)quote;
	const struct iphdr *ip = (const void *)quote;

	if (ip->version == 6)
		return !lisp_is_icmpv6_error(skb, inner, ip6->nexthdr);
	if (ip->ihl < 5 || ip->ihl * 4 >= len || ip->frag_off & htons(IP_OFFSET))
		return false;
	return ip->protocol != IPPROTO_ICMP || !icmp_is_err(quote[ip->ihl * 4]);
}

static bool lisp_is_only_way(const struct lisp_locset *set, const struct lisp_addr *rloc)
{
	return !set->paths && is_power_of_2(set->usable) &&
	       lisp_addr_equal(&set->locators[__ffs(set->usable)].spec.addr, rloc);
}

/*
 * draft-ietf-lisp-rfc6830bis-03 18 and RFC 9301 7: pass it on, with the core router
 * as its source. A host that may yet get through by another locator must not give up.
 */
static bool lisp_tell_host(struct lisp_port *port, const struct lisp_error *error,
			   const struct sk_buff *skb, unsigned int inner, bool unreachable)
{
	int family = error->rloc.family;
	unsigned int need = lisp_overhead(family) - sizeof(struct lisphdr), len = 0;
	u32 instance = error->instance;
	u8 quote[QUOTE_MAX] __aligned(4);
	const struct lisp_locset *set;
	struct lisp_dev *lisp;
	struct lisp_key key;

	/* A host needs its IP header and 8 bytes more. */
	BUILD_BUG_ON(LISP_PROBE_QUOTE > QUOTE_MAX);
	if (skb->len >= inner + need) {
		len = min_t(unsigned int, skb->len - inner, QUOTE_MAX);
		if (skb_copy_bits(skb, inner, quote, len))
			return false;
	} else if (family == AF_INET) {
		len = lisp_probe_recall(port->probes, error->sport, error->rloc.v4, &instance,
					quote);
		/* An ordinary flow of another tenant may have had the same port. */
		if (error->has_instance && error->instance != instance)
			return false;
	}

	/* The host could not read an error in the other family. */
	if (len < need || quote[0] >> 4 != (family == AF_INET ? 4 : 6))
		return false;
	if (!lisp_deserves_error(skb, inner, quote, len) ||
	    (family == AF_INET6 && ipv6_addr_type(&ipv6_hdr(skb)->saddr) & IPV6_ADDR_LINKLOCAL))
		return false;

	lisp_key_from_header(&key, quote);
	lisp = xa_load(&port->devices, instance);
	set = lisp && netif_running(lisp->dev) ? lisp_sent_with(lisp, &key, &error->rloc) : NULL;
	if (!set || (unreachable && !lisp_is_only_way(set, &error->rloc)))
		return false;
	return lisp_icmp_relay(lisp, skb, &key, quote, len, unreachable);
}

static bool lisp_icmp_no_way(struct lisp_port *port, const struct lisp_error *error,
			     const struct sk_buff *skb, unsigned int inner)
{
	u8 code = icmp_hdr(skb)->code;

	lisp_hint_unreachable(port, error);
	if (error->rloc.family == AF_INET ? code == ICMP_NET_UNREACH || code == ICMP_HOST_UNREACH :
	    code == ICMPV6_NOROUTE || code == ICMPV6_ADDR_UNREACH)
		lisp_tell_host(port, error, skb, inner, true);
	return true;
}

/* The transport header is the ICMP one, and lisp_icmp_match() has passed it. */
void lisp_icmp_receive(struct lisp_port *port, struct sk_buff *skb, int family,
		       unsigned int udp_offset)
{
	const struct icmp6hdr *icmp6 = icmp6_hdr(skb);
	const struct icmphdr *icmp = icmp_hdr(skb);
	bool v4 = family == AF_INET, used = false;
	struct lisp_error error;

	lisp_read_quote(&error, port, skb, family, udp_offset);
	if (v4 && icmp->type == ICMP_DEST_UNREACH && icmp->code == ICMP_FRAG_NEEDED)
		used = lisp_icmp_lower_pmtus(port, &error, skb, ntohs(icmp->un.frag.mtu));
	else if (!v4 && icmp6->icmp6_type == ICMPV6_PKT_TOOBIG)
		used = lisp_icmp_lower_pmtus(port, &error, skb, ntohl(icmp6->icmp6_mtu));
	else if (icmp->type == (v4 ? ICMP_DEST_UNREACH : ICMPV6_DEST_UNREACH))
		used = lisp_icmp_no_way(port, &error, skb, udp_offset + LISP_HLEN);
	else if (icmp->type == (v4 ? ICMP_TIME_EXCEEDED : ICMPV6_TIME_EXCEED) && !icmp->code)
		used = lisp_tell_host(port, &error, skb, udp_offset + LISP_HLEN, false);

	if (!used)
		lisp_count(port->counters, LISP_A_STATS_ICMP_IGNORED);
}
