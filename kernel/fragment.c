// SPDX-License-Identifier: GPL-2.0
/* Making a packet fit the path to its locator, RFC 9300 7 */

#include <net/ip.h>

#include "compat.h"
#include "device.h"
#include "drop.h"
#include "encap.h"
#include "header.h"
#include "icmp.h"
#include "locator.h"
#include "route.h"

static bool fits(const struct sk_buff *skb, int mtu)
{
	return skb_is_gso(skb) ? mtu > 0 && skb_gso_validate_network_len(skb, mtu) :
				 (int)skb->len <= mtu;
}

static void encap_piece(struct lisp_tx *tx, struct sk_buff *skb)
{
	dst_hold(tx->dst);
	lisp_encap(tx, skb);
}

/* RFC 791: options without the copied flag are in the first fragment only. */
static void strip_uncopied_options(struct iphdr *ip, unsigned int hlen)
{
	u8 *opt = (u8 *)(ip + 1), *kept = opt, *end = (u8 *)ip + hlen;
	unsigned int len;

	for (; end - opt >= 2 && *opt != IPOPT_END; opt += len) {
		len = *opt == IPOPT_NOOP ? 1 : opt[1];
		if (!len || len > end - opt)
			break;
		if (IPOPT_COPIED(*opt)) {
			memmove(kept, opt, len);
			kept += len;
		}
	}
	memset(kept, IPOPT_END, end - kept);
	ip_send_check(ip);
}

/* Sends an IPv4 packet as fragments of equal size, as RFC 9300 7.1 asks. */
static void fragment(struct lisp_tx *tx, struct sk_buff *skb, unsigned int mtu)
{
	unsigned int hlen = tx->flow.hlen, payload = skb->len - hlen;
	unsigned int pieces = DIV_ROUND_UP(payload, round_down(mtu - hlen, 8));
	struct ip_frag_state state;
	struct sk_buff *piece;
	bool first = true;

	if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_help(skb))
		goto err;

	ip_frag_init(skb, hlen, skb->dev->needed_headroom,
		     round_up(DIV_ROUND_UP(payload, pieces), 8), false, &state);
	for (; state.left; first = false) {
		piece = ip_frag_next(skb, &state);
		if (IS_ERR(piece))
			goto err;
		if (!first)
			strip_uncopied_options(ip_hdr(piece), hlen);
		skb_reset_mac_header(piece);
		encap_piece(tx, piece);
	}
	lisp_count(tx->lisp->counters, LISP_A_STATS_TX_FRAGMENTED);
	consume_skb(skb);
	return;

err:
	lisp_drop(tx->lisp, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
}

static void segment_and_fragment(struct lisp_tx *tx, struct sk_buff *skb, unsigned int mtu)
{
	struct sk_buff *list = skb, *next;

	if (skb_is_gso(skb)) {
		list = skb_gso_segment(skb, 0);
		if (IS_ERR_OR_NULL(list)) {
			lisp_drop(tx->lisp, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
			return;
		}
		consume_skb(skb);
	}

	skb_list_walk_safe(list, skb, next) {
		skb_mark_not_on_list(skb);
		if (skb->len > mtu)
			fragment(tx, skb, mtu);
		else
			encap_piece(tx, skb);
	}
}

/* An RTR reaches a sender only if the EID space is routed into its device. */
static bool can_tell_sender(const struct lisp_tx *tx)
{
	struct lisp_addr host = lisp_bits_to_addr(tx->flow.key.src, tx->flow.key.family);
	struct dst_entry *dst;
	bool can;

	if (!lisp_is_relayed(tx->past))
		return true;
	if (lisp_key_is_group(&tx->flow.key))
		return false;
	dst = lisp_route_site(tx->lisp, &host);
	if (IS_ERR(dst))
		return false;
	can = dst->dev == tx->lisp->dev;
	dst_release(dst);
	return can;
}

static void oversized(struct lisp_tx *tx, struct sk_buff *skb, int mtu)
{
	int floor = tx->flow.key.family == AF_INET ? IPV4_MIN_MTU : IPV6_MIN_MTU;

	/* Nobody can be asked to send less than this, so the outer packet gives. */
	if (mtu < floor) {
		mtu = floor;
		tx->outer_may_fragment = true;
	}

	if (fits(skb, mtu)) {
		encap_piece(tx, skb);
	} else if (tx->flow.may_fragment) {
		segment_and_fragment(tx, skb, mtu);
	} else if (!can_tell_sender(tx) && skb->len <= tx->lisp->dev->max_mtu) {
		tx->outer_may_fragment = true;
		encap_piece(tx, skb);
	} else {
		lisp_icmp_too_big(skb, mtu);
		lisp_drop(tx->lisp, skb, LISP_A_STATS_TX_DROP_TOO_BIG);
	}
	dst_release(tx->dst);
}

void lisp_encap_fit(struct lisp_tx *tx, struct sk_buff *skb)
{
	u32 pmtu = lisp_rloc_pmtu(tx->rloc);
	/* A later hop over IPv6 would else have to refuse every full packet. */
	int family = tx->ipv6_ahead ? AF_INET6 : tx->rloc->addr.family;
	int mtu = min_not_zero(dst_mtu(tx->dst), pmtu) - lisp_overhead(family);

	tx->outer_may_fragment = pmtu && READ_ONCE(tx->rloc->pmtu_at_floor);
	if (likely(fits(skb, mtu)))
		lisp_encap(tx, skb);
	else
		oversized(tx, skb, mtu);
}
