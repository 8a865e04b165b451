/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The marks of a GSO packet whose TCP segments all have one IPv4 ID.
 *
 * SKB_GSO_TCP_FIXEDID is about the first IPv4 header, and SKB_GSO_TCP_FIXEDID_INNER about an
 * encapsulated one. But the kernel's software segmentation of a UDP tunnel reads the first
 * mark for both headers. IDs may safely be counted up, but never be made the same. So an
 * encapsulated packet has the first mark only together with the second.
 */
#ifndef _LISP_FIXED_ID_H
#define _LISP_FIXED_ID_H

#include <linux/skbuff.h>

#include "common/compat.h"

static inline bool lisp_has_gso_mark(const struct sk_buff *skb, unsigned int mark)
{
	return skb_is_gso(skb) && skb_shinfo(skb)->gso_type & mark;
}

/* The packet gets an outer header, whose ID means nothing. */
static inline void lisp_fixed_id_push(struct sk_buff *skb)
{
	if (lisp_has_gso_mark(skb, SKB_GSO_TCP_FIXEDID))
		skb_shinfo(skb)->gso_type |= SKB_GSO_TCP_FIXEDID_INNER;
}

/* The outer header has no DF, so each segment needs an ID of its own there. */
static inline void lisp_fixed_id_inner_only(struct sk_buff *skb)
{
	if (lisp_has_gso_mark(skb, SKB_GSO_TCP_FIXEDID)) {
		skb_shinfo(skb)->gso_type &= ~SKB_GSO_TCP_FIXEDID;
		skb_shinfo(skb)->gso_type |= SKB_GSO_TCP_FIXEDID_INNER;
	}
}

/* GRO has merged encapsulated packets, which may only be passing through. */
static inline void lisp_fixed_id_merged(struct sk_buff *skb)
{
	if (!lisp_has_gso_mark(skb, SKB_GSO_TCP_FIXEDID_INNER))
		skb_shinfo(skb)->gso_type &= ~SKB_GSO_TCP_FIXEDID;
}

/* The packet has lost its outer header. */
static inline void lisp_fixed_id_pull(struct sk_buff *skb)
{
	bool fixed = lisp_has_gso_mark(skb, SKB_GSO_TCP_FIXEDID_INNER);

	if (!skb_is_gso(skb))
		return;
	skb_shinfo(skb)->gso_type &= ~(SKB_GSO_TCP_FIXEDID | SKB_GSO_TCP_FIXEDID_INNER);
	if (fixed)
		skb_shinfo(skb)->gso_type |= SKB_GSO_TCP_FIXEDID;
}

#endif /* _LISP_FIXED_ID_H */
