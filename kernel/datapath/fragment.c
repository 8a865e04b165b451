// SPDX-License-Identifier: GPL-2.0
/* Making a packet fit the path to its locator, RFC 9300 7 */

#include <net/ip.h>

#include "common/compat.h"
#include "datapath/dev.h"
#include "datapath/drop.h"
#include "datapath/encap.h"
#include "datapath/icmp.h"
#include "datapath/route.h"

static bool lisp_fits_mtu(const struct sk_buff *skb, int mtu)
{
	return skb_is_gso(skb) ? mtu > 0 && skb_gso_validate_network_len(skb, mtu) :
				 (int)skb->len <= mtu;
}

static void lisp_encap_piece(struct lisp_tx *tx, struct sk_buff *skb)
{
	dst_hold(tx->dst);
	lisp_encap(tx, skb);
}

/* RFC 791: options without the copied flag are in the first fragment only. */
static void lisp_strip_uncopied_options(struct iphdr *ip, unsigned int hlen)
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
static void lisp_fragment(struct lisp_tx *tx, struct sk_buff *skb, unsigned int mtu)
{
	unsigned int hlen = tx->query.flow.hlen, payload = skb->len - hlen;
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
			lisp_strip_uncopied_options(ip_hdr(piece), hlen);
		skb_reset_mac_header(piece);
		lisp_encap_piece(tx, piece);
	}
	lisp_count(tx->lisp->counters, LISP_A_STATS_TX_FRAGMENTED);
	consume_skb(skb);
	return;

err:
	lisp_drop(tx->lisp, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
}

static void lisp_segment_and_fragment(struct lisp_tx *tx, struct sk_buff *skb, unsigned int mtu)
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
			lisp_fragment(tx, skb, mtu);
		else
			lisp_encap_piece(tx, skb);
	}
}

/* An RTR reaches a sender only if the EID space is routed into its device. */
static bool lisp_can_tell_sender(const struct lisp_tx *tx)
{
	const struct lisp_key *key = &tx->query.flow.key;
	struct lisp_addr host = lisp_bits_to_addr(key->src, key->family);
	struct dst_entry *dst;
	bool can;

	if (!tx->query.relay)
		return true;
	if (lisp_key_is_group(key))
		return false;
	dst = lisp_route_site(tx->lisp, &host);
	if (IS_ERR(dst))
		return false;
	can = dst_dev_rcu(dst) == tx->lisp->dev;
	dst_release(dst);
	return can;
}

static void lisp_encap_oversized(struct lisp_tx *tx, struct sk_buff *skb, int mtu)
{
	int floor = tx->query.flow.key.family == AF_INET ? IPV4_MIN_MTU : IPV6_MIN_MTU;

	/* Nobody can be asked to send less than this, so the outer packet gives. */
	if (mtu < floor) {
		mtu = floor;
		tx->encap.may_fragment = true;
	}

	if (lisp_fits_mtu(skb, mtu)) {
		lisp_encap_piece(tx, skb);
	} else if (tx->query.flow.may_fragment) {
		lisp_segment_and_fragment(tx, skb, mtu);
	} else if (!lisp_can_tell_sender(tx) && skb->len <= tx->lisp->dev->max_mtu) {
		tx->encap.may_fragment = true;
		lisp_encap_piece(tx, skb);
	} else {
		lisp_icmp_too_big(skb, mtu);
		lisp_drop(tx->lisp, skb, LISP_A_STATS_TX_DROP_TOO_BIG);
	}
	dst_release(tx->dst);
}

void lisp_encap_fit(struct lisp_tx *tx, struct sk_buff *skb)
{
	u32 pmtu = lisp_rloc_pmtu(tx->choice.rloc);
	/* A later hop over IPv6 would else have to refuse every full packet. */
	int family = tx->choice.ipv6_ahead ? AF_INET6 : tx->choice.rloc->addr.family;
	int mtu = min_not_zero(dst_mtu(tx->dst), pmtu) - lisp_overhead(family);

	tx->encap.may_fragment = pmtu && READ_ONCE(tx->choice.rloc->pmtu_at_floor);
	if (likely(lisp_fits_mtu(skb, mtu)))
		lisp_encap(tx, skb);
	else
		lisp_encap_oversized(tx, skb, mtu);
}
