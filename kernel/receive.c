// SPDX-License-Identifier: GPL-2.0
/* Deciding whether to take a packet, and taking its outer headers off */

#include <net/inet_ecn.h>
#include <net/ip_tunnels.h>

#include "deliver.h"
#include "device.h"
#include "drop.h"
#include "locator.h"
#include "path.h"
#include "port.h"
#include "proxy.h"
#include "receive.h"
#include "relay.h"
#include "signal.h"
#include "trace.h"
#include "tx.h"
#include "use.h"

static void read_outer(struct lisp_rx *rx, const struct sk_buff *skb, int family)
{
	rx->source = (struct lisp_addr){ .family = family };
	if (family == AF_INET) {
		rx->source.v4 = ip_hdr(skb)->saddr;
		rx->tos = ip_hdr(skb)->tos;
		rx->ttl = ip_hdr(skb)->ttl;
	} else {
		rx->source.v6 = ipv6_hdr(skb)->saddr;
		rx->tos = ipv6_get_dsfield(ipv6_hdr(skb));
		rx->ttl = ipv6_hdr(skb)->hop_limit;
	}
}

/* Only packets on a path need both outer addresses. */
static void read_past(struct lisp_past *past, const struct lisp_rx *rx, const struct sk_buff *skb)
{
	*past = (struct lisp_past){ .from = rx->source, .to.family = rx->source.family };
	if (past->to.family == AF_INET)
		past->to.v4 = ip_hdr(skb)->daddr;
	else
		past->to.v6 = ipv6_hdr(skb)->daddr;
}

/* Whether we would send our answer to the router that this packet came from */
static bool rloc_matches(const struct lisp_rx *rx)
{
	struct lisp_mapping *map = rx->theirs;

	if (!map || map->origin == LISP_ORIGIN_GLEANED)
		return false;
	if (map->ttl)
		lisp_mapping_used(rx->lisp, map, &rx->answer);

	map = lisp_proxy_instead(rx->lisp, map, &rx->answer);
	return map && lisp_locset_find(map->locset, &rx->source);
}

/* For echo-nonces, a packet without one says something too. */
static bool has_signals(const struct lisp_rx *rx)
{
	return (rx->header.flags | LISP_FLAG_NONCE) & rx->config->signals;
}

/* Everything that needs the mapping of the packet's source */
static unsigned int examine_source(struct lisp_rx *rx)
{
	const struct lisp_config *config = rx->config;
	unsigned int verdict = LISP_ACCEPT;

	rx->answer = lisp_key_reverse(&rx->flow.key);
	rx->theirs = lisp_table_lookup(&rx->lisp->tables[LISP_TABLE_CACHE], &rx->answer);
	if (!lisp_is_answer(rx->theirs))
		rx->theirs = NULL;

	if (config->rloc_check && !rx->by_rtr && !rloc_matches(rx)) {
		if (!rx->theirs)
			lisp_resolver_ask(rx->lisp, &rx->answer, NULL);
		else if (config->map_versioning)
			lisp_version_check_source(rx);	/* the site may have moved */
		return LISP_A_STATS_RX_DROP_RLOC_CHECK;
	}
	if (has_signals(rx))
		verdict = lisp_signals_take(rx);
	if (config->glean && !rx->theirs && !rx->by_rtr && verdict == LISP_ACCEPT)
		lisp_resolver_ask(rx->lisp, &rx->answer, &rx->source);
	return verdict;
}

static unsigned int check_path(struct lisp_rx *rx, const struct sk_buff *skb)
{
	struct lisp_past past;

	read_past(&past, rx, skb);
	return lisp_path_vouches(rx->lisp, rx->ours->locset, &past, &rx->by_rtr) ||
	       !rx->config->path_check ? LISP_ACCEPT : LISP_A_STATS_RX_DROP_PATH_CHECK;
}

static bool comes_along_path(const struct lisp_rx *rx)
{
	struct lisp_mapping *map;

	map = lisp_table_lookup(&rx->lisp->tables[LISP_TABLE_CACHE], &rx->flow.key);
	map = lisp_proxy_instead(rx->lisp, map, &rx->flow.key);
	return map && lisp_locset_visits(map->locset, &rx->source) &&
	       !lisp_locset_find(map->locset, &rx->source);
}

static unsigned int admit(struct lisp_rx *rx, const struct sk_buff *skb)
{
	const struct lisp_config *config = rx->config;
	const struct lisp_key *key = &rx->flow.key;
	unsigned int verdict;

	if (unlikely(lisp_bits_is_link_local(key->dst, key->family)))
		return LISP_A_STATS_RX_DROP_NOT_OUR_EID;

	rx->by_rtr = false;
	rx->ours = lisp_table_match(&rx->lisp->tables[LISP_TABLE_DATABASE], key);
	if (!rx->ours && config->rtr) {
		/* The destination's mapping decides, but a proxy ETR examines its clients. */
		if (!lisp_proxy_serves(rx->lisp, config, key, &rx->source))
			return LISP_ACCEPT;
		rx->by_rtr = comes_along_path(rx);
	} else if (!rx->ours) {
		if (!config->proxy_etr || lisp_key_is_group(key))
			return LISP_A_STATS_RX_DROP_NOT_OUR_EID;
		if (!lisp_proxy_serves(rx->lisp, config, key, &rx->source))
			return LISP_A_STATS_RX_DROP_PROXY_SOURCE;
	} else if (unlikely(rx->ours->locset->paths)) {
		verdict = check_path(rx, skb);
		if (verdict)
			return verdict;
	}
	if (config->rloc_check || config->glean || has_signals(rx))
		return examine_source(rx);
	return LISP_ACCEPT;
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
static unsigned int inherit(const struct lisp_rx *rx, struct sk_buff *skb)
{
	const struct lisp_flow *flow = &rx->flow;
	u8 ecn, tos;

	if (likely(rx->tos == flow->tos && rx->ttl >= flow->ttl))
		return LISP_ACCEPT;

	ecn = ecn_table[flow->tos & INET_ECN_MASK][rx->tos & INET_ECN_MASK];
	if (unlikely(ecn & ECN_DROP))
		return LISP_A_STATS_RX_DROP_ECN;
	if (unlikely(ecn & ECN_UNEXPECTED))
		lisp_count(rx->lisp->counters, LISP_A_STATS_RX_ECN_UNEXPECTED);

	tos = (rx->tos & ~INET_ECN_MASK) | (ecn & INET_ECN_MASK);
	if (rewrite_inner(skb, flow, tos, min(rx->ttl, flow->ttl)))
		return LISP_A_STATS_RX_DROP_NO_MEMORY;
	return LISP_ACCEPT;
}

/* A group can have members at an RTR's own site, and further along. */
static void relay(const struct lisp_rx *rx, struct sk_buff *skb, const struct lisp_past *past)
{
	struct sk_buff *copy;

	if (rx->ours) {
		copy = skb_clone(skb, GFP_ATOMIC);
		if (copy)
			lisp_deliver(rx->lisp, copy);
		else
			lisp_drop(rx->lisp, NULL, LISP_A_STATS_RX_DROP_NO_MEMORY);
	}
	lisp_relay(rx->lisp, skb, &rx->flow, past);
}

/* tc and an RTR measure segments from it, before IP has looked. IPv6 may have extension headers. */
static unsigned int transport_offset(const struct sk_buff *skb, const struct lisp_flow *flow)
{
	if (skb_is_gso(skb) && skb->ip_summed == CHECKSUM_PARTIAL)
		return max_t(int, skb_checksum_start_offset(skb), flow->hlen);
	return flow->hlen;
}

/* Consumes the packet if it accepts it. */
static unsigned int decapsulate(struct lisp_dev *lisp, struct sk_buff *skb, int family)
{
	struct lisp_past past;
	unsigned int verdict;
	struct lisp_rx rx;
	bool onward, mergeable;

	rx.lisp = lisp;
	rx.config = lisp_config(lisp);
	rx.header = *(const struct lisphdr *)(skb->data + sizeof(struct udphdr));

	/* RFC 8061, for which we have no keys */
	if (unlikely(rx.header.flags & LISP_FLAG_KEY))
		return LISP_A_STATS_RX_DROP_ENCRYPTED;
	if (unlikely(!lisp_flow_parse(&rx.flow, skb, LISP_HLEN)))
		return LISP_A_STATS_RX_DROP_MALFORMED;

	read_outer(&rx, skb, family);
	trace_lisp_decap(lisp->dev, skb, &rx.flow.key, &rx.source, rx.flow.len);
	verdict = admit(&rx, skb);
	if (unlikely(verdict))
		return verdict;
	onward = rx.config->rtr && (!rx.ours || lisp_key_is_group(&rx.flow.key));
	if (onward)
		read_past(&past, &rx, skb);
	mergeable = rx.flow.protocol == IPPROTO_TCP && netif_elide_gro(skb->dev);

	if (unlikely(iptunnel_pull_header(skb, LISP_HLEN, lisp_flow_ethertype(&rx.flow),
					  !net_eq(lisp->net, dev_net(lisp->dev)))))
		return LISP_A_STATS_RX_DROP_NO_MEMORY;
	skb->dev = lisp->dev;
	skb_reset_mac_header(skb);
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, transport_offset(skb, &rx.flow));
	verdict = inherit(&rx, skb);
	if (unlikely(verdict))
		return verdict;

	if (onward)
		relay(&rx, skb, &past);
	else
		lisp_deliver_now(lisp, skb, mergeable);
	return LISP_ACCEPT;
}

/* The sockets' encap_rcv. skb->data is at the UDP header, whose checksum is good. */
int lisp_receive(struct sock *sk, struct sk_buff *skb)
{
	struct lisp_port *port = rcu_dereference_sk_user_data(sk);
	struct lisp_dev *lisp;
	unsigned int verdict;

	/* UDP leaves the segments of a GSO packet linked, and a device would send them all. */
	skb_mark_not_on_list(skb);
	if (unlikely(!port)) {
		kfree_skb(skb);
		return 0;
	}
	if (unlikely(!pskb_may_pull(skb, LISP_HLEN))) {
		lisp_drop_at_port(port, skb, LISP_A_STATS_RX_DROP_TRUNCATED);
		return 0;
	}
	lisp = xa_load(&port->devices,
		       lisp_header_instance((const void *)skb->data + sizeof(struct udphdr)));
	if (unlikely(!lisp || !netif_running(lisp->dev))) {
		lisp_drop_at_port(port, skb, LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE);
		return 0;
	}

	verdict = decapsulate(lisp, skb, sk->sk_family);
	if (unlikely(verdict))
		lisp_drop(lisp, skb, verdict);
	return 0;
}
