/* SPDX-License-Identifier: GPL-2.0 */
/* What the steps of sending know about a packet */
#ifndef _LISP_TX_H
#define _LISP_TX_H

#include "flow.h"
#include "header.h"
#include "locator.h"
#include "route.h"
#include "table.h"

/* What has happened to a packet that does not come straight from the stack */
struct lisp_past {
	struct lisp_addr from, to;	/* its outer addresses, if an RTR received it */
	u8 holds;			/* how often it has waited for a mapping */
	bool for_hop;			/* it waits for that of a Lookup hop */
	bool gave_up;			/* and none came: such hops are dead for it */
};

static inline bool lisp_is_relayed(const struct lisp_past *past)
{
	return past && past->from.family;
}

/* One inner packet on its way out, gaining detail from top to bottom */
struct lisp_tx {
	struct lisp_dev *lisp;
	const struct lisp_config *config;
	const struct lisp_past *past;	/* or NULL */
	struct lisp_flow flow;
	struct lisp_mapping *ours;	/* NULL if the source is not our EID */
	struct lisp_mapping *theirs;	/* the one whose locators we use */
	bool to_proxy;

	bool indirect;			/* not from the source's site straight to the ETR */
	bool ipv6_ahead;		/* a later hop needs room for an IPv6 header */
	const struct lisp_rloc *self;	/* our own hop in its path, or NULL */
	struct lisp_rloc *rloc;
	struct dst_entry *dst;
	struct lisp_addr source;
	struct lisphdr header;
	bool outer_may_fragment;
};

/* Makes @rloc the packet's next hop, if there is a route to it. */
static inline int lisp_tx_route(struct lisp_tx *tx, struct lisp_rloc *rloc)
{
	const struct lisp_rloc *self = tx->self;

	tx->rloc = rloc;
	tx->dst = lisp_route_rloc(tx->lisp, tx->config, rloc, tx->ours ? tx->ours->locset : NULL,
				  self && self->addr.family == rloc->addr.family ? self : NULL,
				  &tx->source);
	return PTR_ERR_OR_ZERO(tx->dst);
}

#endif /* _LISP_TX_H */
