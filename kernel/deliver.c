// SPDX-License-Identifier: GPL-2.0
/*
 * Giving decapsulated packets to the stack.
 *
 * They have been through a queue and GRO on the underlay, and most need neither
 * again: gro_cells would be a quarter of all that the tunnel costs a small packet.
 */

#include "deliver.h"
#include "device.h"

#define TRAIN_SEGMENTS	4	/* with no GSO packet between them */
#define SEGMENT_MIN	512	/* bytes; less is no bulk transfer */
#define TRAIN_END	2	/* jiffies, by which the queue has been emptied */

struct lisp_delivery {
	bool active;			/* within netif_receive_skb() */
	u8 segments;
	unsigned long train;		/* when its last packet was queued */
};

static DEFINE_PER_CPU(struct lisp_delivery, delivery);

/* By way of the device's queue and its GRO */
void lisp_deliver(struct lisp_dev *lisp, struct sk_buff *skb)
{
	unsigned int len = skb->len;

	if (likely(gro_cells_receive(&lisp->gro_cells, skb) == NET_RX_SUCCESS))
		dev_sw_netstats_rx_add(lisp->dev, len);
}

/* A train takes in all of TCP until that pauses, so that nothing overtakes it. */
static bool is_in_train(struct lisp_delivery *mine, const struct sk_buff *skb)
{
	unsigned long now = jiffies;

	if (now - mine->train > TRAIN_END) {
		if (skb_is_gso(skb))
			mine->segments = 0;
		else if (skb->len >= SEGMENT_MIN)
			mine->segments++;
		if (mine->segments < TRAIN_SEGMENTS)
			return false;
		mine->segments = 0;
	}
	mine->train = now;
	return true;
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
	struct lisp_delivery *mine = this_cpu_ptr(&delivery);

	if (unlikely(mine->active) || (mergeable && is_in_train(mine, skb))) {
		lisp_deliver(lisp, skb);
		return;
	}
	dev_sw_netstats_rx_add(lisp->dev, skb->len);
	mine->active = true;
	netif_receive_skb(skb);
	mine->active = false;
}
