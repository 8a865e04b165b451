// SPDX-License-Identifier: GPL-2.0
/* Deciding whether to take a packet, and taking its outer headers off */

#include <net/inet_ecn.h>
#include <net/ip_tunnels.h>

#include "common/trace.h"
#include "datapath/deliver.h"
#include "datapath/dev.h"
#include "datapath/drop.h"
#include "datapath/fixed_id.h"
#include "datapath/flags.h"
#include "datapath/parse.h"
#include "datapath/port.h"
#include "datapath/receive.h"
#include "datapath/relay.h"
#include "datapath/route.h"
#include "event/activity.h"
#include "select/path.h"
#include "select/proxy.h"

static void lisp_read_outer(struct lisp_rx *rx, const struct sk_buff *skb, int family)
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
static struct lisp_outer lisp_outer_addresses(const struct lisp_rx *rx, const struct sk_buff *skb)
{
	struct lisp_outer outer = { .from = rx->source, .to.family = rx->source.family };

	if (outer.to.family == AF_INET)
		outer.to.v4 = ip_hdr(skb)->daddr;
	else
		outer.to.v6 = ipv6_hdr(skb)->daddr;
	return outer;
}

/* Whether we would send our answer to the router that this packet came from */
static bool lisp_rloc_matches(const struct lisp_rx *rx)
{
	struct lisp_mapping *map = rx->remote;

	if (!map || !lisp_origins[map->origin].verified)
		return false;
	if (map->ttl)
		lisp_mapping_used(&rx->lisp->events, map, &rx->answer);

	map = lisp_proxy_instead(&rx->lisp->db, map, &rx->answer);
	return map && lisp_locset_find(map->locset, &rx->source);
}

/* For echo-nonces, a packet without one says something too. */
static bool lisp_has_flags(const struct lisp_rx *rx)
{
	return (rx->header.flags | LISP_FLAG_NONCE) & rx->config->header_flags;
}

/* Everything that needs the mapping of the packet's source */
static unsigned int lisp_examine_source(struct lisp_rx *rx)
{
	const struct lisp_config *config = rx->config;
	unsigned int verdict = LISP_ACCEPT;

	rx->answer = lisp_key_reverse(&rx->flow.key);
	rx->remote = lisp_table_lookup(&rx->lisp->db.tables[LISP_TABLE_CACHE], &rx->answer);
	if (!lisp_is_answer(rx->remote))
		rx->remote = NULL;

	if (config->rloc_check && !rx->by_rtr && !lisp_rloc_matches(rx)) {
		if (!rx->remote)
			lisp_pending_ask(rx->lisp, &rx->answer, NULL);
		else if (config->map_versioning)
			lisp_version_check_source(rx);	/* the site may have moved */
		return LISP_A_STATS_RX_DROP_RLOC_CHECK;
	}
	if (lisp_has_flags(rx))
		verdict = lisp_flags_take(rx);
	if (config->glean && !rx->remote && !rx->by_rtr && verdict == LISP_ACCEPT)
		lisp_pending_ask(rx->lisp, &rx->answer, &rx->source);
	return verdict;
}

static noinline_for_stack unsigned int lisp_check_path(struct lisp_rx *rx,
						       const struct sk_buff *skb)
{
	struct lisp_outer outer = lisp_outer_addresses(rx, skb);
	struct lisp_query q = {
		.ops = &lisp_describe_ops, .db = &rx->lisp->db, .config = rx->config,
		.relay = &outer,
	};

	return lisp_path_source_is_valid(&q, rx->local->locset, &rx->by_rtr) ||
	       !rx->config->path_check ? LISP_ACCEPT : LISP_A_STATS_RX_DROP_PATH_CHECK;
}

static bool lisp_comes_along_path(const struct lisp_rx *rx)
{
	struct lisp_mapping *map;

	map = lisp_table_lookup(&rx->lisp->db.tables[LISP_TABLE_CACHE], &rx->flow.key);
	map = lisp_proxy_instead(&rx->lisp->db, map, &rx->flow.key);
	return map && lisp_locset_visits(map->locset, &rx->source) &&
	       !lisp_locset_find(map->locset, &rx->source);
}

static unsigned int lisp_rx_admit(struct lisp_rx *rx, const struct sk_buff *skb)
{
	const struct lisp_config *config = rx->config;
	const struct lisp_key *key = &rx->flow.key;
	unsigned int verdict;

	if (unlikely(lisp_bits_is_link_local(key->dst, key->family)))
		return LISP_A_STATS_RX_DROP_NOT_OUR_EID;

	rx->by_rtr = false;
	rx->local = lisp_table_match(&rx->lisp->db.tables[LISP_TABLE_DATABASE], key);
	if (!rx->local && config->rtr) {
		/* The destination's mapping decides, but a proxy ETR examines its clients. */
		if (!lisp_proxy_serves(&rx->lisp->db, config, key, &rx->source))
			return LISP_ACCEPT;
		rx->by_rtr = lisp_comes_along_path(rx);
	} else if (!rx->local) {
		if (!config->proxy_etr || lisp_key_is_group(key))
			return LISP_A_STATS_RX_DROP_NOT_OUR_EID;
		if (!lisp_proxy_serves(&rx->lisp->db, config, key, &rx->source))
			return LISP_A_STATS_RX_DROP_PROXY_SOURCE;
	} else if (unlikely(rx->local->locset->paths)) {
		verdict = lisp_check_path(rx, skb);
		if (verdict)
			return verdict;
	}
	if (config->rloc_check || config->glean || lisp_has_flags(rx))
		return lisp_examine_source(rx);
	return LISP_ACCEPT;
}

/* The header is writable. Its ECN field stays as it is. */
static void lisp_rewrite_inner(struct sk_buff *skb, int family, u8 dscp, u8 ttl)
{
	struct ipv6hdr *ip6;
	struct iphdr *ip;

	if (family == AF_INET) {
		/* Updated, not recomputed, so that a damaged header stays damaged. */
		ip = ip_hdr(skb);
		if ((ip->tos & ~INET_ECN_MASK) != dscp)
			ipv4_change_dsfield(ip, INET_ECN_MASK, dscp);
		csum_replace2(&ip->check, htons(ip->ttl << 8), htons(ttl << 8));
		ip->ttl = ttl;
	} else {
		ip6 = ipv6_hdr(skb);
		skb_postpull_rcsum(skb, ip6, offsetof(struct ipv6hdr, saddr));
		ipv6_change_dsfield(ip6, INET_ECN_MASK, dscp);
		ip6->hop_limit = ttl;
		skb_postpush_rcsum(skb, ip6, offsetof(struct ipv6hdr, saddr));
	}
}

/* RFC 6040 figure 4 marks these too, beside those that the kernel's helper reports. */
static bool lisp_ecn_is_unexpected(u8 outer, u8 inner)
{
	outer &= INET_ECN_MASK;
	inner &= INET_ECN_MASK;
	return (inner == INET_ECN_ECT_1 && outer == INET_ECN_ECT_0) ||
	       (inner == INET_ECN_CE && outer == INET_ECN_ECT_1);
}

/* RFC 9300 5.3: the DSCP is the outer one, the TTL never rises, and ECN follows RFC 6040. */
static unsigned int lisp_rx_inherit(const struct lisp_rx *rx, struct sk_buff *skb)
{
	const struct lisp_flow *flow = &rx->flow;
	int err;

	if (likely(rx->tos == flow->tos && rx->ttl >= flow->ttl))
		return LISP_ACCEPT;
	/* A packet socket or a second group member may have a clone. */
	if (skb_ensure_writable(skb, flow->hlen))
		return LISP_A_STATS_RX_DROP_NO_MEMORY;

	if (unlikely((rx->tos ^ flow->tos) & INET_ECN_MASK)) {
		err = INET_ECN_decapsulate(skb, rx->tos, flow->tos);
		if (err > 1)
			return LISP_A_STATS_RX_DROP_ECN;
		if (err || lisp_ecn_is_unexpected(rx->tos, flow->tos))
			lisp_count(rx->lisp->counters, LISP_A_STATS_RX_ECN_UNEXPECTED);
	}
	lisp_rewrite_inner(skb, flow->key.family, rx->tos & ~INET_ECN_MASK,
			   min(rx->ttl, flow->ttl));
	return LISP_ACCEPT;
}

/* A group can have members at an RTR's own site, and further along. */
static void lisp_rx_relay(const struct lisp_rx *rx, struct sk_buff *skb,
			  const struct lisp_skb_cb *cb)
{
	struct sk_buff *copy;

	if (rx->local) {
		copy = skb_clone(skb, GFP_ATOMIC);
		if (copy)
			lisp_deliver(rx->lisp, copy);
		else
			lisp_drop(rx->lisp, NULL, LISP_A_STATS_RX_DROP_NO_MEMORY);
	}
	lisp_relay(rx->lisp, skb, &rx->flow, cb);
}

/* tc and an RTR measure segments from it, before IP has looked. IPv6 may have extension headers. */
static unsigned int lisp_transport_offset(const struct sk_buff *skb, const struct lisp_flow *flow)
{
	if (skb_is_gso(skb) && skb->ip_summed == CHECKSUM_PARTIAL)
		return max_t(int, skb_checksum_start_offset(skb), flow->hlen);
	return flow->hlen;
}

/* Consumes the packet if it accepts it. */
static unsigned int lisp_decapsulate(struct lisp_dev *lisp, struct sk_buff *skb, int family)
{
	struct lisp_skb_cb cb;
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

	lisp_read_outer(&rx, skb, family);
	trace_lisp_decap(lisp->dev, skb, &rx.flow.key, &rx.source, rx.flow.len);
	verdict = lisp_rx_admit(&rx, skb);
	if (unlikely(verdict))
		return verdict;
	onward = rx.config->rtr && (!rx.local || lisp_key_is_group(&rx.flow.key));
	if (onward)
		cb = (struct lisp_skb_cb){ .relay = lisp_outer_addresses(&rx, skb) };
	mergeable = rx.flow.protocol == IPPROTO_TCP && netif_elide_gro(skb->dev);

	if (unlikely(iptunnel_pull_header(skb, LISP_HLEN, lisp_flow_ethertype(&rx.flow),
					  !net_eq(lisp->net, dev_net(lisp->dev)))))
		return LISP_A_STATS_RX_DROP_NO_MEMORY;
	lisp_fixed_id_pull(skb);
	skb->dev = lisp->dev;
	skb_reset_mac_header(skb);
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, lisp_transport_offset(skb, &rx.flow));
	verdict = lisp_rx_inherit(&rx, skb);
	if (unlikely(verdict))
		return verdict;

	if (onward)
		lisp_rx_relay(&rx, skb, &cb);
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

	verdict = lisp_decapsulate(lisp, skb, sk->sk_family);
	if (unlikely(verdict))
		lisp_drop(lisp, skb, verdict);
	return 0;
}
