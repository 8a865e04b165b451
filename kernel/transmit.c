// SPDX-License-Identifier: GPL-2.0
/* Deciding where a packet goes: to a locator, to several, natively, or nowhere */

#include <net/dst.h>
#include <net/ip.h>
#include <net/l3mdev.h>

#include "deliver.h"
#include "device.h"
#include "drop.h"
#include "encap.h"
#include "icmp.h"
#include "locator.h"
#include "path.h"
#include "proxy.h"
#include "route.h"
#include "signal.h"
#include "status.h"
#include "transmit.h"
#include "use.h"

static void drop(struct lisp_tx *tx, struct sk_buff *skb, unsigned int cause)
{
	lisp_drop(tx->lisp, skb, cause);
}

static void reject(struct lisp_tx *tx, struct sk_buff *skb, unsigned int cause)
{
	lisp_icmp_unreachable(skb, false);
	drop(tx, skb, cause);
}

static unsigned int route_failure(int err)
{
	return err == -ELOOP ? LISP_A_STATS_TX_DROP_LOOP : LISP_A_STATS_TX_DROP_NO_ROUTE;
}

static void send_routed(struct lisp_tx *tx, struct sk_buff *skb)
{
	u32 instance = tx->config->instance;

	tx->header = (struct lisphdr){
		.flags = instance ? LISP_FLAG_INSTANCE : 0,
		.instance = htonl(instance << 8),
	};
	if (tx->config->signals)
		lisp_signals_put(tx);
	lisp_encap_fit(tx, skb);
}

/*
 * A flow picks among all usable locators and only then passes over one that is
 * down, so that a failure moves no other flow. If all are down we try them
 * anyway: the verdict may be wrong or forged, and there is nothing to lose.
 */
static void send_to_one(struct lisp_tx *tx, struct sk_buff *skb, const struct lisp_locset *set)
{
	u32 candidates = set->usable, down = 0, hash = tx->flow.hash;
	unsigned int i;

	do {
		i = lisp_locset_choose(set, candidates ?: down, hash);
		if (unlikely(candidates && lisp_status_is_down(tx->theirs, &set->locators[i]))) {
			down |= BIT(i);
		} else {
			if (likely(!lisp_tx_route(tx, set->locators[i].rloc))) {
				send_routed(tx, skb);
				return;
			}
			down &= ~BIT(i);
		}
		candidates &= ~BIT(i);
		hash = lisp_locset_redraw(hash);
	} while (candidates | down);
	reject(tx, skb, route_failure(PTR_ERR(tx->dst)));
}

/* Whether the packet has come to us as the proxy ETR of its source */
static bool is_for_our_proxy(const struct lisp_tx *tx)
{
	return lisp_is_relayed(tx->past) && !lisp_key_is_group(&tx->flow.key) &&
	       lisp_proxy_serves(tx->lisp, tx->config, &tx->flow.key, &tx->past->from);
}

static void walk_init(struct lisp_walk *w, struct lisp_tx *tx)
{
	/* What comes back from a service has only its addresses to say that it is relayed. */
	*w = (struct lisp_walk){
		.tx = tx,
		.hash = lisp_flow_shared_hash(&tx->flow),
		.relaying = lisp_is_relayed(tx->past) || (tx->config->rtr && !tx->ours),
		.may_end = is_for_our_proxy(tx),
	};
}

/* Deals with a packet that has no next hop. Returns false if the search must be repeated. */
static bool stop(struct lisp_tx *tx, struct sk_buff *skb, const struct lisp_walk *w,
		 enum lisp_step step)
{
	if (step == LISP_STEP_MISS)
		return !lisp_resolver_miss(tx->lisp, &w->wanted, skb, tx->past);

	if (step == LISP_STEP_END)
		lisp_deliver(tx->lisp, skb);
	else if (step == LISP_STEP_REFUSED)
		drop(tx, skb, LISP_A_STATS_RX_DROP_PATH_CHECK);
	else
		reject(tx, skb, route_failure(w->err));
	return true;
}

/* RFC 9300 5.3: this ends a loop across mappings. Returns false if it dropped the packet. */
static bool count_hop(struct lisp_tx *tx, struct sk_buff *skb)
{
	if (unlikely(tx->flow.ttl <= 1)) {
		lisp_icmp_time_exceeded(skb);
		drop(tx, skb, LISP_A_STATS_TX_DROP_TTL);
		return false;
	}
	if (unlikely(skb_ensure_writable(skb, tx->flow.hlen))) {
		drop(tx, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
		return false;
	}

	tx->flow.ttl--;
	if (tx->flow.key.family == AF_INET)
		ip_decrease_ttl(ip_hdr(skb));
	else
		ipv6_hdr(skb)->hop_limit--;
	return true;
}

/* Returns true if a relayed packet goes on at once; otherwise it is consumed. */
static bool pass_on(struct lisp_tx *tx, struct sk_buff *skb)
{
	if (!lisp_is_relayed(tx->past))
		return true;
	/* draft-farinacci-lisp-te-12 6: routes lead it through the service and back here. */
	if (tx->config->service_chain && !lisp_key_is_group(&tx->flow.key)) {
		lisp_deliver(tx->lisp, skb);
		return false;
	}
	return count_hop(tx, skb);
}

static noinline_for_stack void send_along_path(struct lisp_tx *tx, struct sk_buff *skb)
{
	enum lisp_step step;
	struct lisp_walk w;

	for (;;) {
		walk_init(&w, tx);
		step = lisp_path_choose(&w, tx->theirs);
		if (likely(step == LISP_STEP_GO))
			break;
		if (stop(tx, skb, &w, step))
			return;
	}
	if (pass_on(tx, skb))
		send_routed(tx, skb);
	else
		dst_release(tx->dst);
}

/* Every Lookup hop is resolved before any copy leaves, or some would be sent twice. */
static enum lisp_step find_branches(struct lisp_walk *w, struct lisp_mapping *map, u32 *branches)
{
	enum lisp_step step = lisp_path_branches(w, map->locset, branches);
	u32 todo;

	w->may_end = true;
	w->dry = true;
	for (todo = *branches & map->locset->paths; step == LISP_STEP_GO && todo; todo &= todo - 1)
		if (lisp_path_follow(w, map, &map->locset->locators[__ffs(todo)]) == LISP_STEP_MISS)
			step = LISP_STEP_MISS;
	w->dry = false;
	return step;
}

static void send_copy(struct lisp_tx *tx, struct sk_buff *skb)
{
	struct sk_buff *copy = skb_clone(skb, GFP_ATOMIC);

	if (copy) {
		send_routed(tx, copy);
	} else {
		dst_release(tx->dst);
		drop(tx, NULL, LISP_A_STATS_TX_DROP_NO_MEMORY);
	}
}

/* draft-farinacci-lisp-te-12 9: a group's locator set is a replication list. */
static noinline_for_stack void send_to_all(struct lisp_tx *tx, struct sk_buff *skb)
{
	const struct lisp_locset *set = tx->theirs->locset;
	u32 todo, served[LISP_LOCATORS_MAX];
	unsigned int count = 0, i;
	enum lisp_step step;
	struct lisp_walk w;

	for (;;) {
		walk_init(&w, tx);
		step = find_branches(&w, tx->theirs, &todo);
		if (step == LISP_STEP_GO)
			break;
		if (stop(tx, skb, &w, step))
			return;
	}
	if (todo && !pass_on(tx, skb))
		return;

	for (; todo; todo &= todo - 1) {
		tx->ipv6_ahead = false;
		step = lisp_path_follow(&w, tx->theirs, &set->locators[__ffs(todo)]);
		if (step == LISP_STEP_END)
			continue;
		if (step != LISP_STEP_GO) {
			drop(tx, NULL, route_failure(w.err));
			continue;
		}

		/* Paths that share their next hop share a copy as far as that. */
		served[count] = tx->rloc->id;
		for (i = 0; served[i] != served[count]; i++)
			;
		if (i == count++)
			send_copy(tx, skb);
		else
			dst_release(tx->dst);
	}
	consume_skb(skb);
}

/* Relayed from our RLOC, a packet with one of our EIDs as its source passes for our site's. */
static bool is_impostor(const struct lisp_tx *tx, const struct lisp_locset *theirs)
{
	return lisp_is_relayed(tx->past) && tx->ours &&
	       !lisp_locset_find(tx->ours->locset, &tx->past->from) &&
	       !lisp_locset_visits(theirs, &tx->past->from);
}

static void send_to(struct lisp_tx *tx, struct sk_buff *skb, enum lisp_table_id id,
		    struct lisp_mapping *map)
{
	const struct lisp_locset *set = map->locset;

	lisp_locators_used(tx->lisp, id, map, &tx->flow.key);
	tx->theirs = map;
	tx->to_proxy = id == LISP_TABLE_PROXY_ETR;
	lisp_flow_classify(&tx->flow, skb, &tx->lisp->flow_key);
	if (unlikely(!set->usable))
		reject(tx, skb, LISP_A_STATS_TX_DROP_NO_LOCATOR);
	else if (unlikely(is_impostor(tx, set)))
		drop(tx, skb, LISP_A_STATS_RX_DROP_RLOC_CHECK);
	else if (unlikely(lisp_key_is_group(&tx->flow.key)))
		send_to_all(tx, skb);
	else if (set->paths || lisp_is_relayed(tx->past))
		send_along_path(tx, skb);
	else
		send_to_one(tx, skb, set);
}

static void send_natively(struct lisp_tx *tx, struct sk_buff *skb)
{
	struct dst_entry *dst;

	/* Only a multicast router could say where a group goes. */
	if (lisp_key_is_group(&tx->flow.key)) {
		drop(tx, skb, LISP_A_STATS_TX_DROP_NO_ROUTE);
		return;
	}
	dst = lisp_route_native(tx->lisp, tx->config, &tx->flow.key, tx->flow.protocol);
	if (IS_ERR(dst)) {
		reject(tx, skb, route_failure(PTR_ERR(dst)));
		return;
	}
	if (skb_cow_head(skb, 0)) {
		dst_release(dst);
		drop(tx, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
		return;
	}

	lisp_count(tx->lisp->counters, LISP_A_STATS_TX_NATIVE);
	skb_scrub_packet(skb, false);
	if (tx->config->fwmark)
		skb->mark = tx->config->fwmark;
	lisp_route_output(dst, skb, tx->flow.key.family);
}

/* An IPv6 packet that netfilter reassembled and split again has lost its skb_iif. */
static bool is_forwarded(const struct lisp_tx *tx, const struct sk_buff *skb)
{
	struct lisp_addr source = lisp_bits_to_addr(tx->flow.key.src, tx->flow.key.family);
	struct net_device *dev = tx->lisp->dev;

	return skb->skb_iif ||
	       !lisp_address_owner(dev_net(dev), l3mdev_master_ifindex_rcu(dev), &source);
}

/* The destination is not a LISP site: RFC 6832 5.2 and 6.1. */
static void send_to_non_lisp(struct lisp_tx *tx, struct sk_buff *skb)
{
	bool relayed = lisp_is_relayed(tx->past);
	struct lisp_mapping *proxy;

	/* It came for a prefix that we announce, and would come straight back. */
	if (tx->config->proxy_itr && !relayed && !tx->ours && is_forwarded(tx, skb) &&
	    !lisp_proxy_serves(tx->lisp, tx->config, &tx->flow.key, NULL)) {
		reject(tx, skb, LISP_A_STATS_TX_DROP_NEGATIVE);
		return;
	}

	proxy = lisp_table_lookup(&tx->lisp->tables[LISP_TABLE_PROXY_ETR], &tx->flow.key);
	if (proxy)
		send_to(tx, skb, LISP_TABLE_PROXY_ETR, proxy);
	else if (!relayed)
		send_natively(tx, skb);
	else if (is_for_our_proxy(tx))
		lisp_deliver(tx->lisp, skb);
	else
		reject(tx, skb, LISP_A_STATS_TX_DROP_NEGATIVE);
}

/* RFC 9301 5.4 */
static void take_action(struct lisp_tx *tx, struct sk_buff *skb, enum lisp_action action)
{
	if (action == LISP_ACTION_NATIVE) {
		send_to_non_lisp(tx, skb);
		return;
	}
	if (action != LISP_ACTION_NONE)
		lisp_icmp_unreachable(skb, action != LISP_ACTION_DROP);
	drop(tx, skb, LISP_A_STATS_TX_DROP_NEGATIVE);
}

/* Returns true if the policy for sources that are not our EIDs took the packet. */
static bool divert_foreign(struct lisp_tx *tx, struct sk_buff *skb)
{
	if (tx->config->proxy_itr || lisp_is_relayed(tx->past))
		return false;
	if (tx->config->foreign_source == LISP_FOREIGN_NATIVE) {
		send_natively(tx, skb);
		return true;
	}
	/* Our own ICMP errors may come from any of our addresses. */
	if (tx->config->foreign_source == LISP_FOREIGN_DROP && is_forwarded(tx, skb)) {
		drop(tx, skb, LISP_A_STATS_TX_DROP_FOREIGN_SOURCE);
		return true;
	}
	return false;
}

/* A guest or a packet socket can point them at the IP header, which must not change now. */
static bool offloads_are_sound(const struct lisp_flow *flow, const struct sk_buff *skb)
{
	if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_start_offset(skb) < flow->hlen)
		return false;
	return !skb_is_gso(skb) ||
	       (skb_transport_header_was_set(skb) && skb_transport_offset(skb) >= flow->hlen);
}

static bool parse(struct lisp_flow *flow, struct sk_buff *skb)
{
	return !skb_network_offset(skb) && lisp_flow_parse(flow, skb, 0) &&
	       flow->len == skb->len && skb->protocol == lisp_flow_ethertype(flow) &&
	       offloads_are_sound(flow, skb);
}

static void transmit(struct lisp_tx *tx, struct sk_buff *skb)
{
	const struct lisp_key *key = &tx->flow.key;
	struct lisp_dev *lisp = tx->lisp;
	struct lisp_mapping *map;
	struct lisp_key reverse;

	if (unlikely(!parse(&tx->flow, skb))) {
		drop(tx, skb, LISP_A_STATS_TX_DROP_MALFORMED);
		return;
	}
	/* Mostly our own IGMP and MLD reports: no fault, and nobody to tell. */
	if (unlikely(lisp_bits_is_link_local(key->dst, key->family))) {
		lisp_count(lisp->counters, LISP_A_STATS_TX_LINK_LOCAL);
		consume_skb(skb);
		return;
	}

	reverse = lisp_key_reverse(key);
	tx->ours = lisp_table_match(&lisp->tables[LISP_TABLE_DATABASE], &reverse);
	if (!tx->ours && divert_foreign(tx, skb))
		return;

	map = lisp_table_lookup(&lisp->tables[LISP_TABLE_CACHE], key);
	if (unlikely(!lisp_is_answer(map))) {
		map = lisp_resolver_miss(lisp, key, skb, tx->past);
		if (!map)
			return;
	}
	if (map->ttl)
		lisp_mapping_used(lisp, map, key);

	if (likely(map->locset))
		send_to(tx, skb, LISP_TABLE_CACHE, map);
	else
		take_action(tx, skb, map->action);
}

/* Consumes @skb. The caller has bottom halves off. */
void lisp_transmit(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_past *past)
{
	struct lisp_tx tx;

	rcu_read_lock();
	tx.lisp = lisp;
	tx.config = lisp_config(lisp);
	tx.past = past;
	tx.indirect = false;
	tx.ipv6_ahead = false;
	tx.self = NULL;
	transmit(&tx, skb);
	rcu_read_unlock();
}
