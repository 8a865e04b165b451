// SPDX-License-Identifier: GPL-2.0
/* Putting the outer headers on, RFC 9300 5.3 */

#include <net/udp_tunnel.h>

#include "compat.h"
#include "device.h"
#include "drop.h"
#include "encap.h"
#include "header.h"
#include "locator.h"
#include "port.h"
#include "trace.h"
#include "traceroute.h"

/* RFC 6830 4: no more than two LISP headers on a packet */
#define MAX_NESTING	2

/* How many devices this CPU is sending through, one inside the other */
static DEFINE_PER_CPU(u8, nesting);

static int push_header(struct lisp_tx *tx, struct sk_buff *skb)
{
	int err;

	err = skb_cow_head(skb, LL_RESERVED_SPACE(tx->dst->dev) + tx->dst->header_len +
				lisp_overhead(tx->source.family));
	if (unlikely(err))
		return err;

	/* We offer no tunnel offloads, so those of a tunnel above us are done. */
	skb->encapsulation = 0;
	err = udp_tunnel_handle_offloads(skb, tx->config->udp_csum);
	if (unlikely(err))
		return err;
	skb_set_inner_protocol(skb, skb->protocol);

	*(struct lisphdr *)__skb_push(skb, sizeof(tx->header)) = tx->header;
	return 0;
}

/*
 * As udp_tunnel_xmit_skb(), which draws an ID for every packet from a counter that
 * all CPUs share. One that cannot be fragmented needs none: RFC 6864 4.1.
 */
static void send_udp4(struct lisp_tx *tx, struct sock *sk, struct sk_buff *skb, __be16 sport,
		      u8 ttl)
{
	int len = skb->len - sizeof(tx->header);
	struct net *net = dev_net(tx->dst->dev);
	struct udphdr *udp;
	struct iphdr *ip;
	int err;

	udp = __skb_push(skb, sizeof(*udp));
	skb_reset_transport_header(skb);
	*udp = (struct udphdr){
		.source = sport, .dest = tx->config->udp_port, .len = htons(skb->len)
	};
	if (tx->config->udp_csum)
		udp_set_csum(false, skb, tx->source.v4, tx->rloc->addr.v4, skb->len);

	ip = __skb_push(skb, sizeof(*ip));
	skb_reset_network_header(skb);
	*ip = (struct iphdr){
		.version = 4, .ihl = sizeof(*ip) / 4, .tos = tx->flow.tos,
		.ttl = ttl, .protocol = IPPROTO_UDP,
		.saddr = tx->source.v4, .daddr = tx->rloc->addr.v4,
	};
	if (unlikely(tx->outer_may_fragment || ip_mtu_locked(tx->dst)))
		__ip_select_ident(net, ip, skb_shinfo(skb)->gso_segs ?: 1);
	else
		ip->frag_off = htons(IP_DF);

	skb_clear_hash_if_not_l4(skb);
	skb_dst_set(skb, tx->dst);
	memset(IPCB(skb), 0, sizeof(*IPCB(skb)));
	err = ip_local_out(net, sk, skb);
	iptunnel_xmit_stats(tx->lisp->dev, net_xmit_eval(err) ? 0 : len);
}

static void send_udp6(struct lisp_tx *tx, struct sock *sk, struct sk_buff *skb, __be16 sport,
		      u8 ttl)
{
#if IS_ENABLED(CONFIG_IPV6)
	const struct lisp_config *config = tx->config;
	const struct lisp_flow *flow = &tx->flow;

	/* RFC 6438: the flow label comes from the inner flow, and is not zero. */
	skb->ignore_df = tx->outer_may_fragment;
	udp_tunnel6_xmit_skb(tx->dst, sk, skb, tx->lisp->dev, &tx->source.v6, &tx->rloc->addr.v6,
			     flow->tos, ttl, htonl((flow->hash >> 4 & 0xfffff) ?: 1),
			     sport, config->udp_port, !config->udp_csum);
#endif
}

/* The ECN field is copied whole, CE included: RFC 6040 4.1, normal mode. */
void lisp_encap(struct lisp_tx *tx, struct sk_buff *skb)
{
	__be16 sport = htons(LISP_SPORT_BASE | (tx->flow.hash & LISP_SPORT_MASK));
	struct lisp_port *port = tx->config->port;
	struct lisp_dev *lisp = tx->lisp;
	int family = tx->source.family;
	u8 ttl = tx->flow.ttl;
	unsigned int cause;
	struct sock *sk;

	sk = family == AF_INET ? rcu_dereference(port->sk4) : rcu_dereference(port->sk6);
	cause = LISP_A_STATS_TX_DROP_NO_ROUTE;
	if (unlikely(!sk))
		goto err;
	cause = LISP_A_STATS_TX_DROP_LOOP;
	if (unlikely(__this_cpu_read(nesting) >= MAX_NESTING))
		goto err;

	/* draft-ietf-lisp-rfc6830bis-03 18.3 and 18.2 */
	if (unlikely(tx->flow.probe)) {
		if (tx->flow.key.family != family)
			ttl = IPDEFTTL;
		else if (family == AF_INET)
			sport = lisp_probe_remember(port->probes, skb, tx->config->instance,
						    tx->rloc->addr.v4);
	}

	trace_lisp_encap(lisp->dev, skb, &tx->flow.key, &tx->rloc->addr, skb->len);
	cause = LISP_A_STATS_TX_DROP_NO_MEMORY;
	if (unlikely(push_header(tx, skb)))
		goto err;
	skb_scrub_packet(skb, !net_eq(lisp->net, dev_net(lisp->dev)));
	if (tx->config->fwmark)
		skb->mark = tx->config->fwmark;

	__this_cpu_inc(nesting);
	if (family == AF_INET)
		send_udp4(tx, sk, skb, sport, ttl);
	else
		send_udp6(tx, sk, skb, sport, ttl);
	__this_cpu_dec(nesting);
	return;

err:
	dst_release(tx->dst);
	lisp_drop(lisp, skb, cause);
}
