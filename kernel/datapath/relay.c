// SPDX-License-Identifier: GPL-2.0
/*
 * An RTR's packet goes from decapsulation straight to encapsulation,
 * so that nothing but a mapping can decide where it ends up.
 */

#include <net/ip.h>

#include "datapath/dev.h"
#include "datapath/drop.h"
#include "common/flow.h"
#include "datapath/relay.h"
#include "datapath/transmit.h"

/* RFC 1812 5.2.2 and 5.3.7 */
static bool lisp_is_forwardable(const struct sk_buff *skb, const struct lisp_flow *flow)
{
	struct lisp_key answer = lisp_key_reverse(&flow->key);

	if (lisp_key_is_group(&answer) || lisp_bits_is_link_local(answer.dst, answer.family))
		return false;
	return flow->key.family == AF_INET6 || !ip_fast_csum(skb->data, ip_hdr(skb)->ihl);
}

/**
 * lisp_relay - send a decapsulated packet on
 * @lisp: the device
 * @skb: the packet, which is consumed
 * @flow: what it is
 * @cb: where it came from
 */
void lisp_relay(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_flow *flow,
		const struct lisp_skb_cb *cb)
{
	int err;

	if (unlikely(!lisp_is_forwardable(skb, flow) || skb_warn_if_lro(skb))) {
		lisp_drop(lisp, skb, LISP_A_STATS_RX_DROP_MALFORMED);
		return;
	}
	skb_forward_csum(skb);
	/* This refuses to cut off a checksum that is yet to be filled in. */
	err = pskb_trim_rcsum(skb, flow->len);
	if (unlikely(err)) {
		lisp_drop(lisp, skb, err == -EINVAL ? LISP_A_STATS_RX_DROP_MALFORMED :
			  LISP_A_STATS_RX_DROP_NO_MEMORY);
		return;
	}
	skb_clear_tstamp(skb);

	lisp_count(lisp->counters, LISP_A_STATS_RX_RELAYED);
	if (dev_nit_active(lisp->dev))
		dev_queue_xmit_nit(skb, lisp->dev);
	lisp_transmit(lisp, skb, cb);
}
