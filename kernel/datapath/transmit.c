// SPDX-License-Identifier: GPL-2.0
/* Sending an inner packet where lisp_select() says */

#include <net/dst.h>
#include <net/ip.h>

#include "datapath/deliver.h"
#include "datapath/dev.h"
#include "datapath/drop.h"
#include "datapath/encap.h"
#include "datapath/flags.h"
#include "datapath/icmp.h"
#include "datapath/parse.h"
#include "datapath/route.h"
#include "datapath/transmit.h"
#include "event/activity.h"
#include "select/select.h"

/* An IPv6 packet that netfilter reassembled and split again has lost its skb_iif. */
static bool lisp_tx_is_forwarded(const struct lisp_query *q)
{
	return container_of(q, struct lisp_tx, query)->skb->skb_iif || lisp_source_is_remote(q);
}

/* Keeps the route that it finds. */
static int lisp_tx_route(const struct lisp_query *q, struct lisp_choice *choice)
{
	struct lisp_tx *tx = container_of(choice, struct lisp_tx, choice);
	struct dst_entry *dst = lisp_route_cached(q, choice, &tx->encap.source);

	if (IS_ERR(dst))
		return PTR_ERR(dst);
	tx->dst = dst;
	return 0;
}

static void lisp_tx_consulted(const struct lisp_query *q, struct lisp_mapping *map,
			      const struct lisp_key *key)
{
	struct lisp_reporter *events = &lisp_of_db(q->db)->events;

	if (map->ttl)
		lisp_mapping_used(events, map, key);
	lisp_locators_used(events, LISP_TABLE_CACHE, map, key);
}

static const struct lisp_select_ops lisp_tx_ops = {
	.is_local	= lisp_rloc_is_local,
	.is_forwarded	= lisp_tx_is_forwarded,
	.route		= lisp_tx_route,
	.consulted	= lisp_tx_consulted,
};

static void lisp_tx_drop(struct lisp_tx *tx, struct sk_buff *skb, unsigned int cause)
{
	lisp_drop(tx->lisp, skb, cause);
}

static void lisp_send_routed(struct lisp_tx *tx, struct sk_buff *skb)
{
	lisp_encap_describe(tx);
	if (tx->query.config->header_flags)
		lisp_flags_put(tx);
	lisp_encap_fit(tx, skb);
}

/* RFC 9300 5.3: this ends a loop across mappings. Returns false if it dropped the packet. */
static bool lisp_count_hop(struct lisp_tx *tx, struct sk_buff *skb)
{
	if (unlikely(tx->query.flow.ttl <= 1)) {
		lisp_icmp_time_exceeded(skb);
		lisp_tx_drop(tx, skb, LISP_A_STATS_TX_DROP_TTL);
		return false;
	}
	if (unlikely(skb_ensure_writable(skb, tx->query.flow.hlen))) {
		lisp_tx_drop(tx, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
		return false;
	}

	tx->query.flow.ttl--;
	if (tx->query.flow.key.family == AF_INET)
		ip_decrease_ttl(ip_hdr(skb));
	else
		ipv6_hdr(skb)->hop_limit--;
	return true;
}

static void lisp_send_copy(struct lisp_tx *tx, struct sk_buff *skb)
{
	struct sk_buff *copy = skb_clone(skb, GFP_ATOMIC);

	if (copy) {
		lisp_send_routed(tx, copy);
	} else {
		dst_release(tx->dst);
		lisp_tx_drop(tx, NULL, LISP_A_STATS_TX_DROP_NO_MEMORY);
	}
}

static noinline_for_stack void lisp_send_to_all(struct lisp_tx *tx, struct sk_buff *skb)
{
	struct lisp_choice *choice = &tx->choice;
	const struct lisp_locset *set = choice->remote->locset;
	u32 todo = choice->branches, served[LISP_LOCATORS_MAX];
	unsigned int count = 0, i;

	if (todo && tx->query.relay && !lisp_count_hop(tx, skb))
		return;

	for (; todo; todo &= todo - 1) {
		switch (lisp_select_branch(&tx->query, choice, &set->locators[__ffs(todo)])) {
		case LISP_VERDICT_TUNNEL:
			break;
		case LISP_VERDICT_DELIVER:
			continue;
		case LISP_VERDICT_DROP:
			lisp_tx_drop(tx, NULL, choice->cause);
			continue;
		default:
			lisp_tx_drop(tx, NULL, LISP_A_STATS_TX_DROP_NO_ROUTE);
			continue;
		}

		/* Paths that share their next hop share a copy as far as that. */
		served[count] = choice->rloc->id;
		for (i = 0; served[i] != served[count]; i++)
			;
		if (i == count++)
			lisp_send_copy(tx, skb);
		else
			dst_release(tx->dst);
	}
	consume_skb(skb);
}

static void lisp_send_natively(struct lisp_tx *tx, struct sk_buff *skb)
{
	struct dst_entry *dst;

	dst = lisp_route_native(tx->lisp, tx->query.config, &tx->query.flow);
	if (IS_ERR(dst)) {
		lisp_icmp_unreachable(skb, false);
		lisp_tx_drop(tx, skb, lisp_route_failure(PTR_ERR(dst)));
		return;
	}
	if (skb_cow_head(skb, 0)) {
		dst_release(dst);
		lisp_tx_drop(tx, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
		return;
	}

	lisp_count(tx->lisp->counters, LISP_A_STATS_TX_NATIVE);
	skb_scrub_packet(skb, false);
	if (tx->query.config->fwmark)
		skb->mark = tx->query.config->fwmark;
	lisp_route_output(dst, skb, tx->query.flow.key.family);
}

static enum lisp_verdict lisp_tx_select(struct lisp_tx *tx)
{
	const struct lisp_key *key = &tx->query.flow.key;
	struct lisp_reporter *events = &tx->lisp->events;
	struct lisp_choice *choice = &tx->choice;
	enum lisp_verdict verdict = lisp_select(&tx->query, choice);

	if (choice->cached && choice->cached->ttl)
		lisp_mapping_used(events, choice->cached, key);
	if (choice->remote)
		lisp_locators_used(events, lisp_choice_table(choice), choice->remote, key);
	return verdict;
}

static void lisp_tx_obey(struct lisp_tx *tx, struct sk_buff *skb, enum lisp_verdict verdict)
{
	if (likely(verdict == LISP_VERDICT_TUNNEL)) {
		if (!tx->query.relay || lisp_count_hop(tx, skb))
			lisp_send_routed(tx, skb);
		else
			dst_release(tx->dst);
	} else if (verdict == LISP_VERDICT_REPLICATE) {
		lisp_send_to_all(tx, skb);
	} else if (verdict == LISP_VERDICT_NATIVE) {
		lisp_send_natively(tx, skb);
	} else if (verdict == LISP_VERDICT_DELIVER) {
		/* A packet goes to a service only if it has a next hop after that. */
		dst_release(tx->dst);
		lisp_deliver(tx->lisp, skb);
	} else if (tx->choice.cause == LISP_A_STATS_TX_LINK_LOCAL) {
		/* Mostly our own IGMP and MLD reports, and no fault */
		lisp_count(tx->lisp->counters, tx->choice.cause);
		consume_skb(skb);
	} else {
		if (tx->choice.notice != LISP_NOTICE_NONE)
			lisp_icmp_unreachable(skb, tx->choice.notice == LISP_NOTICE_PROHIBITED);
		lisp_tx_drop(tx, skb, tx->choice.cause);
	}
}

/* A guest or a packet socket can point them at the IP header, which must not change now. */
static bool lisp_offloads_are_sound(const struct lisp_flow *flow, const struct sk_buff *skb)
{
	if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_start_offset(skb) < flow->hlen)
		return false;
	return !skb_is_gso(skb) ||
	       (skb_transport_header_was_set(skb) && skb_transport_offset(skb) >= flow->hlen);
}

static bool lisp_tx_parse(struct lisp_flow *flow, struct sk_buff *skb)
{
	return !skb_network_offset(skb) && lisp_flow_parse(flow, skb, 0) &&
	       flow->len == skb->len && skb->protocol == lisp_flow_ethertype(flow) &&
	       lisp_offloads_are_sound(flow, skb);
}

static void lisp_tx_run(struct lisp_tx *tx, struct sk_buff *skb, const struct lisp_skb_cb *cb)
{
	struct lisp_flow *flow = &tx->query.flow;
	enum lisp_verdict verdict;

	if (unlikely(!lisp_tx_parse(flow, skb))) {
		lisp_tx_drop(tx, skb, LISP_A_STATS_TX_DROP_MALFORMED);
		return;
	}
	lisp_flow_classify(flow, skb, &tx->lisp->flow_key);

	/* The mapping may arrive just before the packet is held. */
	while (unlikely((verdict = lisp_tx_select(tx)) == LISP_VERDICT_MISS))
		if (lisp_pending_hold(tx->lisp, &tx->choice.wanted, skb, cb))
			return;
	lisp_tx_obey(tx, skb, verdict);
}

/**
 * lisp_transmit - send an inner packet
 * @lisp: the device
 * @skb: the packet, which is consumed
 * @cb: what has happened to it, or NULL if it comes straight from the stack
 *
 * The caller has bottom halves off.
 */
void lisp_transmit(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_skb_cb *cb)
{
	struct lisp_tx tx;

	rcu_read_lock();
	tx.lisp = lisp;
	tx.skb = skb;
	tx.query.ops = &lisp_tx_ops;
	tx.query.db = &lisp->db;
	tx.query.config = lisp_config(lisp);
	tx.query.given = NULL;
	tx.query.relay = cb && lisp_is_relayed(cb) ? &cb->relay : NULL;
	tx.query.gave_up = cb && cb->gave_up;
	tx.dst = NULL;
	lisp_tx_run(&tx, skb, cb);
	rcu_read_unlock();
}
