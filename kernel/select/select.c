// SPDX-License-Identifier: GPL-2.0
/* Deciding where a flow goes: to a locator, to several, natively, or nowhere */

#include "select/path.h"
#include "select/proxy.h"
#include "select/reach.h"
#include "select/select.h"
#include "select/weight.h"

/*
 * A flow picks among all usable locators and only then passes over one that is
 * down, so that a failure moves no other flow. If all are down we try them
 * anyway: the verdict may be wrong or forged, and there is nothing to lose.
 */
static enum lisp_verdict lisp_select_plain(const struct lisp_query *q, struct lisp_choice *choice)
{
	const struct lisp_locset *set = choice->remote->locset;
	u32 candidates = set->usable, down = 0, hash = q->flow.hash;
	const struct lisp_locator *locator;
	unsigned int i;
	int err = 0;

	do {
		i = lisp_locset_choose(set, candidates ?: down, hash);
		locator = &set->locators[i];
		if (unlikely(candidates && lisp_status_is_down(choice->remote, locator))) {
			down |= BIT(i);
		} else {
			if (unlikely(!candidates))
				choice->down = lisp_status_why_down(choice->remote, locator);
			choice->rloc = locator->rloc;
			err = q->ops->route(q, choice);
			if (likely(!err))
				return LISP_VERDICT_TUNNEL;
			down &= ~BIT(i);
		}
		candidates &= ~BIT(i);
		hash = lisp_locset_redraw(hash);
	} while (candidates | down);
	return lisp_choose_reject(choice, lisp_route_failure(err));
}

/* Whether the packet has come to us as the proxy ETR of its source */
static bool lisp_is_for_our_proxy(const struct lisp_query *q)
{
	return q->relay && !lisp_key_is_group(&q->flow.key) &&
	       lisp_proxy_serves(q->db, q->config, &q->flow.key, &q->relay->from);
}

static void lisp_walk_init(struct lisp_walk *w, const struct lisp_query *q,
			   struct lisp_choice *choice, bool may_end)
{
	/* What comes back from a service has only its addresses to say that it is relayed. */
	*w = (struct lisp_walk){
		.q = q,
		.choice = choice,
		.hash = q->flow.key.family ? lisp_flow_shared_hash(&q->flow) : 0,
		.relaying = q->relay || (q->config->rtr && !choice->local),
		.may_end = may_end,
		.dry = !q->ops->route,
	};
}

static enum lisp_verdict lisp_walk_verdict(const struct lisp_walk *w, enum lisp_step step)
{
	switch (step) {
	case LISP_STEP_GO:
		return LISP_VERDICT_TUNNEL;
	case LISP_STEP_END:
		return LISP_VERDICT_DELIVER;
	case LISP_STEP_MISS:
		w->choice->wanted = w->wanted;
		return LISP_VERDICT_MISS;
	case LISP_STEP_REFUSED:
		return lisp_choose_drop(w->choice, LISP_A_STATS_RX_DROP_PATH_CHECK,
					LISP_NOTICE_NONE);
	default:
		return lisp_choose_reject(w->choice, lisp_route_failure(w->err));
	}
}

static noinline_for_stack enum lisp_verdict lisp_select_path(const struct lisp_query *q,
							     struct lisp_choice *choice)
{
	enum lisp_step step;
	struct lisp_walk w;

	lisp_walk_init(&w, q, choice, lisp_is_for_our_proxy(q));
	step = lisp_path_choose(&w, choice->remote);
	/* draft-farinacci-lisp-te-12 6: routes lead it through the service and back here. */
	if (step == LISP_STEP_GO && q->relay && q->config->service_chain)
		return LISP_VERDICT_DELIVER;
	return lisp_walk_verdict(&w, step);
}

/* draft-farinacci-lisp-te-12 9: a group's locator set is a replication list. */
static noinline_for_stack enum lisp_verdict lisp_select_group(const struct lisp_query *q,
							      struct lisp_choice *choice)
{
	const struct lisp_locset *set = choice->remote->locset;
	enum lisp_step step;
	struct lisp_walk w;
	u32 todo;

	lisp_walk_init(&w, q, choice, true);
	w.dry = true;
	step = lisp_path_branches(&w, set, &choice->branches);
	if (step != LISP_STEP_GO)
		return lisp_walk_verdict(&w, step);

	/* Every Lookup hop is resolved before any copy leaves, or some would be sent twice. */
	for (todo = choice->branches & set->paths; todo; todo &= todo - 1)
		if (lisp_path_follow(&w, choice->remote, &set->locators[__ffs(todo)]) ==
		    LISP_STEP_MISS)
			return lisp_walk_verdict(&w, LISP_STEP_MISS);
	return LISP_VERDICT_REPLICATE;
}

/* Relayed from our RLOC, a packet with one of our EIDs as its source passes for our site's. */
static bool lisp_is_spoofed(const struct lisp_query *q, const struct lisp_choice *choice)
{
	return q->relay && choice->local &&
	       !lisp_locset_find(choice->local->locset, &q->relay->from) &&
	       !lisp_locset_visits(choice->remote->locset, &q->relay->from);
}

static enum lisp_verdict lisp_select_locator(const struct lisp_query *q, struct lisp_choice *choice)
{
	const struct lisp_locset *set = choice->remote->locset;

	if (unlikely(!set->usable))
		return lisp_choose_reject(choice, LISP_A_STATS_TX_DROP_NO_LOCATOR);
	if (unlikely(lisp_is_spoofed(q, choice)))
		return lisp_choose_drop(choice, LISP_A_STATS_RX_DROP_RLOC_CHECK, LISP_NOTICE_NONE);
	if (unlikely(lisp_key_is_group(&q->flow.key)))
		return lisp_select_group(q, choice);
	return set->paths || q->relay ? lisp_select_path(q, choice) : lisp_select_plain(q, choice);
}

static enum lisp_verdict lisp_select_native(const struct lisp_query *q, struct lisp_choice *choice)
{
	/* Only a multicast router could say where a group goes. */
	if (lisp_key_is_group(&q->flow.key))
		return lisp_choose_drop(choice, LISP_A_STATS_TX_DROP_NO_ROUTE, LISP_NOTICE_NONE);
	return LISP_VERDICT_NATIVE;
}

/* The destination is not a LISP site: RFC 6832 5.2 and 6.1. */
static enum lisp_verdict lisp_select_non_lisp(const struct lisp_query *q,
					      struct lisp_choice *choice)
{
	/* It came for a prefix that we announce, and would come straight back. */
	if (q->config->proxy_itr && !q->relay && !choice->local && q->ops->is_forwarded(q) &&
	    !lisp_proxy_serves(q->db, q->config, &q->flow.key, NULL))
		return lisp_choose_reject(choice, LISP_A_STATS_TX_DROP_NEGATIVE);

	choice->remote = lisp_table_lookup(&q->db->tables[LISP_TABLE_PROXY_ETR], &q->flow.key);
	if (choice->remote)
		return lisp_select_locator(q, choice);
	if (!q->relay)
		return lisp_select_native(q, choice);
	if (lisp_is_for_our_proxy(q))
		return LISP_VERDICT_DELIVER;
	return lisp_choose_reject(choice, LISP_A_STATS_TX_DROP_NEGATIVE);
}

/* RFC 9301 5.4 */
static enum lisp_verdict lisp_select_action(const struct lisp_query *q, struct lisp_choice *choice)
{
	switch (choice->cached->action) {
	case LISP_ACTION_NATIVE:
		return lisp_select_non_lisp(q, choice);
	case LISP_ACTION_NONE:
		return lisp_choose_drop(choice, LISP_A_STATS_TX_DROP_NEGATIVE, LISP_NOTICE_NONE);
	case LISP_ACTION_DROP:
		return lisp_choose_reject(choice, LISP_A_STATS_TX_DROP_NEGATIVE);
	}
	return lisp_choose_drop(choice, LISP_A_STATS_TX_DROP_NEGATIVE, LISP_NOTICE_PROHIBITED);
}

static void lisp_choice_clear_hop(struct lisp_choice *choice)
{
	choice->self = NULL;
	choice->indirect = false;
	choice->ipv6_ahead = false;
	choice->down = LISP_REASON_NONE;
}

/**
 * lisp_select - decide where a flow goes
 * @q: the flow, and what it is looked up in
 * @choice: the particulars of the verdict
 *
 * It writes only to @choice, so a packet and a question from user space get the same answer.
 * A flow whose source is unknown, with a length of 0, passes the policy for foreign sources.
 *
 * Return: the verdict.
 */
enum lisp_verdict lisp_select(const struct lisp_query *q, struct lisp_choice *choice)
{
	const struct lisp_config *config = q->config;
	const struct lisp_key *key = &q->flow.key;
	struct lisp_key reverse = lisp_key_reverse(key);
	struct lisp_mapping *map;

	choice->local = lisp_table_match(&q->db->tables[LISP_TABLE_DATABASE], &reverse);
	choice->cached = NULL;
	choice->remote = NULL;
	lisp_choice_clear_hop(choice);

	if (unlikely(lisp_bits_is_link_local(key->dst, key->family)))
		return lisp_choose_drop(choice, LISP_A_STATS_TX_LINK_LOCAL, LISP_NOTICE_NONE);
	if (!choice->local && !config->proxy_itr && !q->relay && key->src_len) {
		if (config->foreign_source == LISP_FOREIGN_NATIVE)
			return lisp_select_native(q, choice);
		/* Our own ICMP errors may come from any of our addresses. */
		if (config->foreign_source == LISP_FOREIGN_DROP && q->ops->is_forwarded(q))
			return lisp_choose_drop(choice, LISP_A_STATS_TX_DROP_FOREIGN_SOURCE,
						LISP_NOTICE_NONE);
	}

	map = q->given ?: lisp_table_lookup(&q->db->tables[LISP_TABLE_CACHE], key);
	if (unlikely(!lisp_is_answer(map))) {
		choice->wanted = *key;
		return LISP_VERDICT_MISS;
	}
	choice->cached = map;
	if (unlikely(!map->locset))
		return lisp_select_action(q, choice);
	choice->remote = map;
	return lisp_select_locator(q, choice);
}

/**
 * lisp_select_branch - find the next hop along one locator
 * @q: the flow; to describe a path, all zeroes
 * @choice: has @local and @remote, and gets the particulars of the verdict
 * @locator: one of choice->remote
 *
 * Return: the verdict, which is LISP_VERDICT_DELIVER if the locator ends here.
 */
enum lisp_verdict lisp_select_branch(const struct lisp_query *q, struct lisp_choice *choice,
				     const struct lisp_locator *locator)
{
	struct lisp_walk w;

	lisp_choice_clear_hop(choice);
	lisp_walk_init(&w, q, choice, true);
	return lisp_walk_verdict(&w, lisp_path_follow(&w, choice->remote, locator));
}
