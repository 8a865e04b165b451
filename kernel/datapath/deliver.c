// SPDX-License-Identifier: GPL-2.0
/*
 * Giving decapsulated packets to the stack.
 *
 * They have been through a queue and GRO on the underlay, and most need neither
 * again: gro_cells would be a quarter of all that the tunnel costs a small packet.
 */

#include "common/compat.h"
#include "datapath/deliver.h"
#include "datapath/dev.h"
#include "datapath/nesting.h"

#define BURST_SEGMENTS	4	/* with no GSO packet between them */
#define SEGMENT_MIN	512	/* bytes; less is no bulk transfer */
#define BURST_END	2	/* jiffies, by which the queue has been emptied */

struct lisp_gro_burst {
	local_lock_t bh_lock;
	u8 segments;
	unsigned long last;		/* when its last packet was queued */
};

static DEFINE_PER_CPU(struct lisp_gro_burst, lisp_gro_burst) = {
	.bh_lock = INIT_LOCAL_LOCK(bh_lock),
};

/* By way of the device's queue and its GRO */
void lisp_deliver(struct lisp_dev *lisp, struct sk_buff *skb)
{
	unsigned int len = skb->len;

	if (likely(gro_cells_receive(&lisp->gro_cells, skb) == NET_RX_SUCCESS))
		dev_sw_netstats_rx_add(lisp->dev, len);
}

/* A burst takes in all of TCP until that pauses, so that nothing overtakes it. */
static bool lisp_worth_merging(const struct sk_buff *skb)
{
	struct lisp_gro_burst *mine = this_cpu_ptr(&lisp_gro_burst);
	unsigned long now;
	bool within;

	local_lock_nested_bh(&lisp_gro_burst.bh_lock);
	now = jiffies;
	within = now - mine->last <= BURST_END;
	if (!within) {
		if (skb_is_gso(skb))
			mine->segments = 0;
		else if (skb->len >= SEGMENT_MIN)
			mine->segments++;
		within = mine->segments >= BURST_SEGMENTS;
	}
	if (within) {
		mine->segments = 0;
		mine->last = now;
	}
	local_unlock_nested_bh(&lisp_gro_burst.bh_lock);
	return within;
}

/**
 * lisp_deliver_now - hand over a packet straight from the UDP socket
 * @lisp: the device
 * @skb: the packet
 * @mergeable: it is TCP, and came through an interface that has no GRO
 *
 * One that was inside another is queued, which bounds the depth of the stack.
 */
void lisp_deliver_now(struct lisp_dev *lisp, struct sk_buff *skb, bool mergeable)
{
	struct lisp_nest nest;

	if (unlikely(lisp_nest_depth(LISP_NEST_DELIVER)) ||
	    (mergeable && lisp_worth_merging(skb))) {
		lisp_deliver(lisp, skb);
		return;
	}
	dev_sw_netstats_rx_add(lisp->dev, skb->len);
	lisp_nest_enter(&nest, LISP_NEST_DELIVER);
	netif_receive_skb(skb);
	lisp_nest_leave(&nest, LISP_NEST_DELIVER);
}
