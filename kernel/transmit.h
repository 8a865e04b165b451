/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_TRANSMIT_H
#define _LISP_TRANSMIT_H

#include "flow.h"
#include "header.h"
#include "locator.h"
#include "message.h"

struct lisp_config;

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

void lisp_transmit(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_past *past);
int lisp_tx_route(struct lisp_tx *tx, struct lisp_rloc *rloc);

/* This is how a daemon knows whom to probe, and whom to tell of a change. */
static inline void lisp_tx_note_use(struct lisp_dev *lisp, enum lisp_table_id id,
				    struct lisp_mapping *map, const struct lisp_key *key)
{
	struct lisp_locset *set = map->locset;

	if (unlikely(set && jiffies - READ_ONCE(set->reported) >= LISP_USED_INTERVAL * HZ)) {
		WRITE_ONCE(set->reported, jiffies);
		lisp_notify_used(lisp, id, map, key);
	}
}

/* These consume the packet and one reference to tx->dst. */
void lisp_encap_fit(struct lisp_tx *tx, struct sk_buff *skb);
void lisp_encap(struct lisp_tx *tx, struct sk_buff *skb);

#endif /* _LISP_TRANSMIT_H */
