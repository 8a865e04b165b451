// SPDX-License-Identifier: GPL-2.0
/* The one way in which the module drops a packet: counted, traced, and with a reason */

#include "datapath/dev.h"
#include "datapath/drop.h"
#include "datapath/port.h"
#include "common/trace.h"

/* A module cannot add reasons. Resolving an EID is most like resolving a neighbour. */
static enum skb_drop_reason lisp_core_reason(unsigned int cause)
{
	switch (cause) {
	case LISP_A_STATS_TX_DROP_MALFORMED:
	case LISP_A_STATS_RX_DROP_MALFORMED:
		return SKB_DROP_REASON_IP_INHDR;
	case LISP_A_STATS_TX_DROP_FOREIGN_SOURCE:
	case LISP_A_STATS_RX_DROP_PROXY_SOURCE:
	case LISP_A_STATS_RX_DROP_RLOC_CHECK:
	case LISP_A_STATS_RX_DROP_PATH_CHECK:
		return SKB_DROP_REASON_IP_RPFILTER;
	case LISP_A_STATS_TX_DROP_MISS_LIMIT:
		return SKB_DROP_REASON_NEIGH_CREATEFAIL;
	case LISP_A_STATS_TX_DROP_QUEUE_FULL:
		return SKB_DROP_REASON_NEIGH_QUEUEFULL;
	case LISP_A_STATS_TX_DROP_UNRESOLVED:
		return SKB_DROP_REASON_NEIGH_FAILED;
	case LISP_A_STATS_TX_DROP_NEGATIVE:
	case LISP_A_STATS_TX_DROP_NO_LOCATOR:
	case LISP_A_STATS_TX_DROP_NO_ROUTE:
		return SKB_DROP_REASON_IP_OUTNOROUTES;
	case LISP_A_STATS_TX_DROP_TOO_BIG:
		return SKB_DROP_REASON_PKT_TOO_BIG;
	case LISP_A_STATS_TX_DROP_NO_MEMORY:
	case LISP_A_STATS_RX_DROP_NO_MEMORY:
		return SKB_DROP_REASON_NOMEM;
	case LISP_A_STATS_RX_DROP_ENCRYPTED:
		return SKB_DROP_REASON_UNHANDLED_PROTO;
	case LISP_A_STATS_RX_DROP_NOT_OUR_EID:
		return SKB_DROP_REASON_IP_INADDRERRORS;
	case LISP_A_STATS_RX_DROP_TRUNCATED:
		return SKB_DROP_REASON_PKT_TOO_SMALL;
	case LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE:
		return SKB_DROP_REASON_NO_SOCKET;
	}
	return SKB_DROP_REASON_NOT_SPECIFIED;
}

void lisp_drop(struct lisp_dev *lisp, struct sk_buff *skb, unsigned int cause)
{
	lisp_count(lisp->counters, cause);
	trace_lisp_drop(lisp->dev, skb, lisp_stats_name(cause));
	kfree_skb_reason(skb, lisp_core_reason(cause));
}

/* It is for no LISP device, so the trace names the one that it came through. */
void lisp_drop_at_port(struct lisp_port *port, struct sk_buff *skb, unsigned int cause)
{
	lisp_count(port->counters, cause);
	trace_lisp_drop(skb->dev, skb, lisp_stats_name(cause));
	kfree_skb_reason(skb, lisp_core_reason(cause));
}
