// SPDX-License-Identifier: GPL-2.0
/* Deciding whether to take a packet, and taking its outer headers off */

#include <net/inet_ecn.h>
#include <net/ip_tunnels.h>

#include "device.h"
#include "flow.h"
#include "header.h"
#include "locator.h"
#include "port.h"
#include "receive.h"

#define ACCEPT	0	/* anything else is the counter for the drop */

struct lisp_outer {
	struct lisp_addr source;
	u8 tos, ttl;
};

static void read_outer(struct lisp_outer *outer, const struct sk_buff *skb, int family)
{
	outer->source = (struct lisp_addr){ .family = family };
	if (family == AF_INET) {
		outer->source.v4 = ip_hdr(skb)->saddr;
		outer->tos = ip_hdr(skb)->tos;
		outer->ttl = ip_hdr(skb)->ttl;
	} else {
		outer->source.v6 = ipv6_hdr(skb)->saddr;
		outer->tos = ipv6_get_dsfield(ipv6_hdr(skb));
		outer->ttl = ipv6_hdr(skb)->hop_limit;
	}
}

/**
 * lisp_proxy_serves - whether we are the proxy ETR of a packet's source
 * @lisp: the device
 * @config: its options
 * @packet: the inner packet's key
 * @rloc: its outer source, or NULL if that is not known
 *
 * RFC 6832 6.1 wants the source to be a configured site. That is one in the list
 * of allowed sources or, with no list, one whose mapping the operator put there.
 *
 * Return: true if we are.
 */
bool lisp_proxy_serves(struct lisp_dev *lisp, const struct lisp_config *config,
		       const struct lisp_key *packet, const struct lisp_addr *rloc)
{
	const struct lisp_table *allowed = &lisp->tables[LISP_TABLE_PROXY_SOURCE];
	struct lisp_key site = lisp_key_reverse(packet);
	const struct lisp_mapping *map;

	if (!config->proxy_etr)
		return false;
	if (READ_ONCE(allowed->count))
		return lisp_table_match(allowed, &site);

	map = lisp_table_lookup(&lisp->tables[LISP_TABLE_CACHE], &site);
	return map && map->locset && map->origin != LISP_ORIGIN_LEARNED &&
	       (!rloc || lisp_locset_has(map->locset, rloc));
}

/* Whether we would send our answer to the router that this packet came from */
static bool rloc_matches(struct lisp_dev *lisp, const struct lisp_key *packet,
			 const struct lisp_addr *rloc)
{
	struct lisp_key site = lisp_key_reverse(packet);
	struct lisp_mapping *map = lisp_table_lookup(&lisp->tables[LISP_TABLE_CACHE], &site);

	if (unlikely(!lisp_is_answer(map))) {
		if (lisp_key_is_group(&site) || lisp_bits_is_link_local(site.dst, site.family))
			return false;
		map = lisp_resolver_miss(lisp, &site, NULL);
		if (!map)
			return false;
	}
	if (map->ttl)
		lisp_expiry_warn(lisp, map, &site);

	if (map->action == LISP_ACTION_NATIVE)
		map = lisp_table_match(&lisp->tables[LISP_TABLE_PROXY_ETR], &site);
	return map && lisp_locset_has(map->locset, rloc);
}

static unsigned int admit(struct lisp_dev *lisp, const struct lisp_key *key,
			  const struct lisp_addr *rloc)
{
	const struct lisp_config *config = lisp_config(lisp);

	if (unlikely(lisp_bits_is_link_local(key->dst, key->family)))
		return LISP_A_STATS_RX_DROP_NOT_OUR_EID;

	if (!lisp_table_match(&lisp->tables[LISP_TABLE_DATABASE], key)) {
		if (!config->proxy_etr || lisp_key_is_group(key))
			return LISP_A_STATS_RX_DROP_NOT_OUR_EID;
		if (!lisp_proxy_serves(lisp, config, key, rloc))
			return LISP_A_STATS_RX_DROP_PROXY_SOURCE;
	}
	if (config->rloc_check && !rloc_matches(lisp, key, rloc))
		return LISP_A_STATS_RX_DROP_RLOC_CHECK;
	return ACCEPT;
}

static int rewrite_inner(struct sk_buff *skb, const struct lisp_flow *flow, u8 tos, u8 ttl)
{
	struct ipv6hdr *ip6;
	struct iphdr *ip;

	/* A packet socket or a second group member may have a clone. */
	if (skb_ensure_writable(skb, flow->hlen))
		return -ENOMEM;

	if (flow->key.family == AF_INET) {
		/* Updated, not recomputed, so that a damaged header stays damaged. */
		ip = ip_hdr(skb);
		csum_replace2(&ip->check, htons(ip->tos), htons(tos));
		csum_replace2(&ip->check, htons(ip->ttl << 8), htons(ttl << 8));
		ip->tos = tos;
		ip->ttl = ttl;
	} else {
		ip6 = ipv6_hdr(skb);
		skb_postpull_rcsum(skb, ip6, offsetof(struct ipv6hdr, saddr));
		ipv6_change_dsfield(ip6, 0, tos);
		ip6->hop_limit = ttl;
		skb_postpush_rcsum(skb, ip6, offsetof(struct ipv6hdr, saddr));
	}
	return 0;
}

#define ECN_DROP	0x10
#define ECN_UNEXPECTED	0x20

/* RFC 6040 figure 4, by inner and then outer field. The columns go by value. */
static const u8 ecn_table[4][4] = {
	[INET_ECN_NOT_ECT] = { INET_ECN_NOT_ECT, INET_ECN_NOT_ECT | ECN_UNEXPECTED,
			       INET_ECN_NOT_ECT | ECN_UNEXPECTED, ECN_DROP },
	[INET_ECN_ECT_1] = { INET_ECN_ECT_1, INET_ECN_ECT_1,
			     INET_ECN_ECT_1 | ECN_UNEXPECTED, INET_ECN_CE },
	[INET_ECN_ECT_0] = { INET_ECN_ECT_0, INET_ECN_ECT_1, INET_ECN_ECT_0, INET_ECN_CE },
	[INET_ECN_CE] = { INET_ECN_CE, INET_ECN_CE | ECN_UNEXPECTED, INET_ECN_CE, INET_ECN_CE },
};

/* RFC 9300 5.3: the DSCP is the outer one, and the TTL never rises. */
static unsigned int inherit(struct lisp_dev *lisp, struct sk_buff *skb,
			    const struct lisp_flow *flow, const struct lisp_outer *outer)
{
	u8 ecn, tos;

	if (likely(outer->tos == flow->tos && outer->ttl >= flow->ttl))
		return ACCEPT;

	ecn = ecn_table[flow->tos & INET_ECN_MASK][outer->tos & INET_ECN_MASK];
	if (unlikely(ecn & ECN_DROP))
		return LISP_A_STATS_RX_DROP_ECN;
	if (unlikely(ecn & ECN_UNEXPECTED))
		lisp_count(lisp->counters, LISP_A_STATS_RX_ECN_UNEXPECTED);

	tos = (outer->tos & ~INET_ECN_MASK) | (ecn & INET_ECN_MASK);
	if (rewrite_inner(skb, flow, tos, min(outer->ttl, flow->ttl)))
		return LISP_A_STATS_RX_DROP_NO_MEMORY;
	return ACCEPT;
}

static unsigned int decapsulate(struct lisp_dev *lisp, struct sk_buff *skb, int family)
{
	const struct lisphdr *hdr = (const void *)skb->data + sizeof(struct udphdr);
	struct lisp_outer outer;
	struct lisp_flow flow;
	unsigned int verdict;

	/* RFC 8061, for which we have no keys. The other flags may be ignored. */
	if (unlikely(hdr->flags & LISP_FLAG_KEY))
		return LISP_A_STATS_RX_DROP_ENCRYPTED;
	if (unlikely(!lisp_flow_parse(&flow, skb, LISP_HLEN)))
		return LISP_A_STATS_RX_DROP_MALFORMED;

	read_outer(&outer, skb, family);
	verdict = admit(lisp, &flow.key, &outer.source);
	if (unlikely(verdict))
		return verdict;

	if (unlikely(iptunnel_pull_header(skb, LISP_HLEN, lisp_flow_ethertype(&flow),
					  !net_eq(lisp->net, dev_net(lisp->dev)))))
		return LISP_A_STATS_RX_DROP_NO_MEMORY;
	skb->dev = lisp->dev;
	skb_reset_mac_header(skb);
	skb_reset_network_header(skb);
	return inherit(lisp, skb, &flow, &outer);
}

/* The sockets' encap_rcv. skb->data is at the UDP header, whose checksum is good. */
int lisp_receive(struct sock *sk, struct sk_buff *skb)
{
	struct lisp_port *port = rcu_dereference_sk_user_data(sk);
	unsigned int verdict, len;
	struct lisp_dev *lisp;

	if (unlikely(!port)) {
		kfree_skb(skb);
		return 0;
	}
	if (unlikely(!pskb_may_pull(skb, LISP_HLEN))) {
		lisp_drop(port->counters, skb, LISP_A_STATS_RX_DROP_TRUNCATED);
		return 0;
	}
	lisp = xa_load(&port->devices,
		       lisp_header_instance((const void *)skb->data + sizeof(struct udphdr)));
	if (unlikely(!lisp || !netif_running(lisp->dev))) {
		lisp_drop(port->counters, skb, LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE);
		return 0;
	}

	verdict = decapsulate(lisp, skb, sk->sk_family);
	if (unlikely(verdict)) {
		lisp_drop(lisp->counters, skb, verdict);
		return 0;
	}
	len = skb->len;
	if (likely(gro_cells_receive(&lisp->gro_cells, skb) == NET_RX_SUCCESS))
		dev_sw_netstats_rx_add(lisp->dev, len);
	return 0;
}
