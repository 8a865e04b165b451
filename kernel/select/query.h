/* SPDX-License-Identifier: GPL-2.0 */
/* The question that lisp_select() is asked, and its answer */
#ifndef _LISP_QUERY_H
#define _LISP_QUERY_H

#include "common/config.h"
#include "common/flow.h"
#include "map/locator.h"
#include "map/mapdb.h"

struct lisp_choice;
struct lisp_query;

/* What a decision has to ask about the host. It changes nothing itself. */
struct lisp_select_ops {
	/* Whether an RLOC is an address of this router */
	bool (*is_local)(const struct lisp_query *q, struct lisp_rloc *rloc);
	/* Whether the flow comes from another host. Only lisp_select() needs it. */
	bool (*is_forwarded)(const struct lisp_query *q);
	/*
	 * 0 if the underlay has a route to choice->rloc, which is then the next hop; or else
	 * an error. Without this, the last packet's attempt counts.
	 */
	int (*route)(const struct lisp_query *q, struct lisp_choice *choice);
	/* Optional: the mapping of a Lookup hop, found by @key, has a part in the decision. */
	void (*consulted)(const struct lisp_query *q, struct lisp_mapping *map,
			  const struct lisp_key *key);
};

/* The outer addresses of a received packet */
struct lisp_outer {
	struct lisp_addr from, to;
};

struct lisp_query {
	const struct lisp_select_ops *ops;
	struct lisp_mapdb *db;
	const struct lisp_config *config;
	struct lisp_mapping *given;	/* NULL, or what to take for the map-cache's answer */
	const struct lisp_outer *relay;	/* NULL unless an RTR received the packet */
	bool gave_up;			/* a Lookup hop that has no mapping is dead */
	struct lisp_flow flow;
};

/* What the sender of a dropped packet is told */
enum lisp_notice { LISP_NOTICE_NONE, LISP_NOTICE_UNREACHABLE, LISP_NOTICE_PROHIBITED };

struct lisp_choice {
	/* With every verdict. Each may be NULL. */
	struct lisp_mapping *local;	/* the database entry of the flow's source */
	struct lisp_mapping *cached;	/* the map-cache's answer for its destination */
	struct lisp_mapping *remote;	/* whose locators count: that, or a proxy ETR entry */

	/* LISP_VERDICT_TUNNEL */
	struct lisp_rloc *rloc;		/* the next hop */
	const struct lisp_rloc *self;	/* our own hop in the path, or NULL */
	bool indirect;			/* not from the source's site straight to the ETR */
	bool ipv6_ahead;		/* a later hop needs room for an IPv6 header */
	u8 down;			/* enum lisp_reason, if no locator that is up was left */

	/* LISP_VERDICT_DROP */
	u8 notice;			/* enum lisp_notice */
	unsigned int cause;		/* the counter */

	u32 branches;			/* LISP_VERDICT_REPLICATE: locators of @remote */
	struct lisp_key wanted;		/* LISP_VERDICT_MISS; a Lookup hop's has no source */
};

/* The counter for a packet whose route could not be had */
static inline unsigned int lisp_route_failure(int err)
{
	return err == -ELOOP ? LISP_A_STATS_TX_DROP_LOOP : LISP_A_STATS_TX_DROP_NO_ROUTE;
}

static inline enum lisp_verdict lisp_choose_drop(struct lisp_choice *choice, unsigned int cause,
						 enum lisp_notice notice)
{
	choice->cause = cause;
	choice->notice = notice;
	return LISP_VERDICT_DROP;
}

static inline enum lisp_verdict lisp_choose_reject(struct lisp_choice *choice, unsigned int cause)
{
	return lisp_choose_drop(choice, cause, LISP_NOTICE_UNREACHABLE);
}

/* The table that choice->remote is from */
static inline enum lisp_table_id lisp_choice_table(const struct lisp_choice *choice)
{
	return choice->remote == choice->cached ? LISP_TABLE_CACHE : LISP_TABLE_PROXY_ETR;
}

#endif /* _LISP_QUERY_H */
