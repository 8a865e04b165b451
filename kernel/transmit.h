/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_TRANSMIT_H
#define _LISP_TRANSMIT_H

#include "flow.h"
#include "header.h"

struct lisp_config;
struct lisp_dev;
struct lisp_mapping;

/* One inner packet on its way out, gaining detail from top to bottom */
struct lisp_tx {
	struct lisp_dev *lisp;
	const struct lisp_config *config;
	struct lisp_flow flow;
	struct lisp_mapping *ours;	/* NULL if the source is not our EID */
	struct lisp_mapping *theirs;	/* the one whose locators we use */
	bool to_proxy;

	struct lisp_rloc *rloc;
	struct dst_entry *dst;
	struct lisp_addr source;
	struct lisphdr header;
	bool outer_may_fragment;
};

void lisp_transmit(struct lisp_dev *lisp, struct sk_buff *skb);

/* These consume the packet and one reference to tx->dst. */
void lisp_encap_fit(struct lisp_tx *tx, struct sk_buff *skb);
void lisp_encap(struct lisp_tx *tx, struct sk_buff *skb);

#endif /* _LISP_TRANSMIT_H */
