// SPDX-License-Identifier: GPL-2.0
/* Putting the outer headers on, RFC 9300 5.3 */

#include <net/udp_tunnel.h>

#include "common/compat.h"
#include "common/trace.h"
#include "datapath/dev.h"
#include "datapath/drop.h"
#include "datapath/encap.h"
#include "datapath/fixed_id.h"
#include "datapath/nesting.h"
#include "datapath/port.h"
#include "datapath/traceroute.h"

/* RFC 6830 4: no more than two LISP headers on a packet */
#define MAX_NESTING	2

static int lisp_push_header(struct lisp_tx *tx, struct sk_buff *skb)
{
	int err;

	err = skb_cow_head(skb, LL_RESERVED_SPACE(dst_dev_rcu(tx->dst)) + tx->dst->header_len +
			   lisp_overhead(tx->encap.dest.family));
	if (unlikely(err))
		return err;

	/* We offer no tunnel offloads, so those of a tunnel above us are done. */
	skb->encapsulation = 0;
	err = udp_tunnel_handle_offloads(skb, tx->encap.udp_csum);
	if (unlikely(err))
		return err;
	skb_set_inner_protocol(skb, skb->protocol);
	lisp_fixed_id_push(skb);

	*(struct lisphdr *)__skb_push(skb, sizeof(tx->encap.header)) = tx->encap.header;
	return 0;
}

/*
 * As udp_tunnel_xmit_skb(), which draws an ID for every packet from a counter that
 * all CPUs share. One that cannot be fragmented needs none: RFC 6864 4.1.
 */
static void lisp_send_udp4(const struct lisp_tx *tx, struct sock *sk, struct sk_buff *skb)
{
	const struct lisp_encap *encap = &tx->encap;
	int len = skb->len - sizeof(encap->header);
	struct net *net = tx->lisp->net;
	struct udphdr *udp;
	struct iphdr *ip;
	int err;

	udp = __skb_push(skb, sizeof(*udp));
	skb_reset_transport_header(skb);
	*udp = (struct udphdr){ .source = encap->source.port, .dest = encap->dest.port };
	udp_set_len(udp, skb->len);
	if (encap->udp_csum)
		udp_set_csum(false, skb, encap->source.v4, encap->dest.v4, skb->len);

	ip = __skb_push(skb, sizeof(*ip));
	skb_reset_network_header(skb);
	*ip = (struct iphdr){
		.version = 4, .ihl = sizeof(*ip) / 4, .tos = encap->tos,
		.ttl = encap->ttl, .protocol = IPPROTO_UDP,
		.saddr = encap->source.v4, .daddr = encap->dest.v4,
	};
	if (unlikely(encap->may_fragment || ip_mtu_locked(tx->dst))) {
		__ip_select_ident(net, ip, skb_shinfo(skb)->gso_segs ?: 1);
		lisp_fixed_id_inner_only(skb);
	} else {
		ip->frag_off = htons(IP_DF);
	}

	skb_clear_hash_if_not_l4(skb);
	skb_dst_set(skb, tx->dst);
	memset(IPCB(skb), 0, sizeof(*IPCB(skb)));
	err = ip_local_out(net, sk, skb);
	iptunnel_xmit_stats(tx->lisp->dev, net_xmit_eval(err) ? 0 : len);
}

static void lisp_send_udp6(const struct lisp_tx *tx, struct sock *sk, struct sk_buff *skb)
{
#if IS_ENABLED(CONFIG_IPV6)
	const struct lisp_encap *encap = &tx->encap;

	skb->ignore_df = encap->may_fragment;
	udp_tunnel6_xmit_skb(tx->dst, sk, skb, tx->lisp->dev, &encap->source.v6, &encap->dest.v6,
			     encap->tos, encap->ttl, htonl(encap->flow_label), encap->source.port,
			     encap->dest.port, !encap->udp_csum, 0);
#endif
}

/* Describes the outer headers for the next hop. Its route has given the source address. */
void lisp_encap_describe(struct lisp_tx *tx)
{
	const struct lisp_config *config = tx->query.config;
	const struct lisp_flow *flow = &tx->query.flow;
	struct lisp_encap *encap = &tx->encap;

	encap->dest = tx->choice.rloc->addr;
	if (likely(!encap->dest.port)) {
		encap->dest.port = config->udp_port;
		encap->source.port = htons(LISP_SPORT_BASE | (flow->hash & LISP_SPORT_MASK));
	} else {
		/* Only so does an ICMP error about the packet find our socket. */
		encap->source.port = config->udp_port;
	}
	encap->header = (struct lisphdr){
		.flags = config->instance ? LISP_FLAG_INSTANCE : 0,
		.instance = htonl(config->instance << 8),
	};
	/* RFC 6438: the flow label comes from the inner flow, and is not zero. */
	encap->flow_label = (flow->hash >> 4 & 0xfffff) ?: 1;
	/* The ECN field is copied whole, CE included: RFC 6040 4.1, normal mode. */
	encap->tos = flow->tos;
	encap->ttl = flow->ttl;
	encap->udp_csum = config->udp_csum;
}

/* draft-ietf-lisp-rfc6830bis-03 18.3 and 18.2 */
static void lisp_adapt_to_traceroute(struct lisp_tx *tx, const struct sk_buff *skb)
{
	const struct lisp_config *config = tx->query.config;
	struct lisp_encap *encap = &tx->encap;

	if (tx->query.flow.key.family != encap->dest.family)
		encap->ttl = IPDEFTTL;
	else if (encap->dest.family == AF_INET && !tx->choice.rloc->addr.port)
		encap->source.port = lisp_probe_remember(config->port->probes, skb,
							 config->instance, encap->dest.v4);
}

void lisp_encap(struct lisp_tx *tx, struct sk_buff *skb)
{
	const struct lisp_config *config = tx->query.config;
	int family = tx->encap.dest.family;
	struct lisp_port *port = config->port;
	struct lisp_dev *lisp = tx->lisp;
	struct lisp_nest nest;
	unsigned int cause;
	struct sock *sk;

	sk = family == AF_INET ? rcu_dereference(port->sk4) : rcu_dereference(port->sk6);
	cause = LISP_A_STATS_TX_DROP_NO_ROUTE;
	if (unlikely(!sk))
		goto err;
	cause = LISP_A_STATS_TX_DROP_LOOP;
	if (unlikely(lisp_nest_depth(LISP_NEST_ENCAP) >= MAX_NESTING))
		goto err;

	if (unlikely(tx->query.flow.probe))
		lisp_adapt_to_traceroute(tx, skb);

	trace_lisp_encap(lisp->dev, skb, &tx->query.flow.key, &tx->choice.rloc->addr, skb->len);
	cause = LISP_A_STATS_TX_DROP_NO_MEMORY;
	if (unlikely(lisp_push_header(tx, skb)))
		goto err;
	skb_scrub_packet(skb, !net_eq(lisp->net, dev_net(lisp->dev)));
	if (config->fwmark)
		skb->mark = config->fwmark;

	lisp_nest_enter(&nest, LISP_NEST_ENCAP);
	if (family == AF_INET)
		lisp_send_udp4(tx, sk, skb);
	else
		lisp_send_udp6(tx, sk, skb);
	lisp_nest_leave(&nest, LISP_NEST_ENCAP);
	return;

err:
	dst_release(tx->dst);
	lisp_drop(lisp, skb, cause);
}
