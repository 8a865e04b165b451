/* SPDX-License-Identifier: GPL-2.0 */
/* What the steps of sending know about a packet */
#ifndef _LISP_TX_H
#define _LISP_TX_H

#include "common/header.h"
#include "select/query.h"

struct dst_entry;
struct lisp_dev;

/* The outer headers of a packet, in either family */
struct lisp_encap {
	struct lisp_addr source, dest;	/* each with its UDP port */
	struct lisphdr header;
	u32 flow_label;
	u8 tos, ttl;
	bool udp_csum;
	bool may_fragment;
};

/* One inner packet on its way out, gaining detail from top to bottom */
struct lisp_tx {
	struct lisp_dev *lisp;
	const struct sk_buff *skb;
	struct lisp_query query;
	struct lisp_choice choice;
	struct dst_entry *dst;		/* the route to the next hop */
	struct lisp_encap encap;
};

#endif /* _LISP_TX_H */
