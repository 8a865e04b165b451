// SPDX-License-Identifier: GPL-2.0-or-later
/* Open questions: their nonces, retransmission, rates and hold-downs, and their answers */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/alt/alt.h"
#include "lispd/itr/internal.h"

/* RFC 9301 5.3 */
#define REQUEST_INTERVAL	SECONDS(1)
#define RETRANSMITS_MAX		10
#define HOLD_DOWN		SECONDS(30)

static void set_state(struct lookup *lookup, enum lookup_state state)
{
	if (lookup->state == LOOKUP_ASKING)
		LIST_REMOVE(lookup, by_nonce);
	lookup->state = state;
}

/* A Data-Probe that has reached no ETR must not cost the flow its first packet. */
static void release_packet(struct lookup *lookup, bool delivered)
{
	struct overlay *overlay = lookup->itr->env->overlay;

	if (lookup->packet && !delivered) {
		lookup->gave_back = true;
		overlay->give_back(overlay, lookup->itr->instance, lookup->packet, lookup->len);
	}
	free(lookup->packet);
	lookup->packet = NULL;
}

static void free_lookup(struct lookup *lookup)
{
	free(lookup->packet);
	set_state(lookup, LOOKUP_ANSWERED);
	timer_stop(&lookup->timer);
	ptable_remove(&lookup->itr->lookups, &lookup->node);
	free(lookup);
}

static void attempt(struct lookup *lookup)
{
	struct env *env = lookup->itr->env;
	struct bucket *bucket = &lookup->itr->buckets[lookup->cause];
	uint32_t rate = env->config->request_rate;

	release_packet(lookup, false);
	if (bucket_take(bucket, env_now(env), rate, rate))
		lookup_send(lookup);
	else
		env_count(env, COUNTER_REQUESTS_DELAYED);
	lookup->attempts++;
	timer_start(&lookup->timer, REQUEST_INTERVAL);
}

/* Retransmissions keep the nonce, so that an answer may take longer than a second. */
static void open_lookup(struct lookup *lookup)
{
	lookup->state = LOOKUP_ASKING;
	lookup->nonce = random_u64();
	lookup->attempts = 0;
	lookup->routes = 0;
	lookup->reconfigured = false;
	lookup->probed = false;
	lookup->wanted_again = false;
	LIST_INSERT_HEAD(&lookup->itr->nonces[lookup->nonce % NONCE_BUCKETS], lookup, by_nonce);
}

static void start_asking(struct lookup *lookup)
{
	open_lookup(lookup);
	attempt(lookup);
}

/* RFC 6836 4.1. If there is no answer, Map-Requests follow. */
static void start_probing(struct lookup *lookup, const uint8_t *packet, size_t len)
{
	struct alt *alt = alt_find(lookup->itr->env, lookup->itr->instance);

	open_lookup(lookup);
	lookup->probed = alt && alt_send_data_probe(alt, lookup->nonce, &lookup->dst, packet, len);
	lookup->packet = memcpy(zalloc(len), packet, len);
	lookup->len = len;
	if (!lookup->probed) {
		attempt(lookup);
		return;
	}
	lookup->routes |= BIT(ROUTE_DIRECT);
	lookup->attempts++;
	timer_start(&lookup->timer, REQUEST_INTERVAL);
}

static void give_up(struct lookup *lookup)
{
	struct itr *itr = lookup->itr;

	env_count(itr->env, COUNTER_REQUESTS_UNANSWERED);
	if (lookup->from_etr || !lookup->routes) {
		/* The mapping system was not asked, so it need not be left in peace. */
		free_lookup(lookup);
		return;
	}
	env_warn(itr->env, "%s: no Map-Reply for %s", itr->conf->name, lisp_addr_str(&lookup->dst));
	lookup->smr_failed = lookup->solicited;
	set_state(lookup, LOOKUP_HELD_DOWN);
	timer_start(&lookup->timer, HOLD_DOWN);
}

static void lookup_timeout(struct timer *timer)
{
	struct lookup *lookup = container_of(timer, struct lookup, timer);

	if (lookup->state == LOOKUP_ASKING && lookup->attempts <= RETRANSMITS_MAX)
		attempt(lookup);
	else if (lookup->state == LOOKUP_ASKING)
		give_up(lookup);
	else if (lookup->wanted_again)
		start_asking(lookup);
	else
		free_lookup(lookup);
}

struct lookup *lookup_find(struct itr *itr, const struct lisp_prefix *key)
{
	struct pnode *node = ptable_find(&itr->lookups, itr->instance, key);

	return node ? container_of(node, struct lookup, node) : NULL;
}

static void aim(struct lookup *lookup, const struct wish *wish)
{
	lookup->cause = wish->cause;
	lookup->dst = wish->dst;
	lookup->src = wish->src;
	lookup->solicited = wish->solicited;
	lookup->from_etr = wish->from_etr;
}

/* An answer for one class is no reason to make the next one wait. */
static bool is_next_class(const struct lookup *lookup, const struct wish *wish)
{
	return lookup->state == LOOKUP_ANSWERED && wish->cause == CAUSE_MISS &&
	       !lisp_addr_equal(&lookup->src, &wish->src) &&
	       itr_cache_is_by_source(&lookup->itr->cache, &wish->dst);
}

bool lookup_want(struct itr *itr, const struct lisp_prefix *key, const struct wish *wish)
{
	struct lookup *lookup = lookup_find(itr, key);
	size_t limit = ITR_LOOKUPS_MAX;

	if (lookup) {
		if (is_next_class(lookup, wish)) {
			aim(lookup, wish);
			start_asking(lookup);
		} else if (lookup->state != LOOKUP_ASKING) {
			aim(lookup, wish);
			lookup->wanted_again = true;
		} else if (lookup->cause == CAUSE_HINT) {
			lookup->cause = wish->cause;
		}
		lookup->from_etr &= wish->from_etr;
		return true;
	}
	if (wish->cause == CAUSE_REFRESH || wish->cached)
		limit += ITR_REFRESH_RESERVE;
	else if (wish->cause == CAUSE_HINT)
		limit /= 2;
	if ((!itr->n_resolvers && !alt_find(itr->env, itr->instance)) ||
	    itr->lookups.count >= limit) {
		env_count(itr->env, COUNTER_REQUESTS_DROPPED);
		return false;
	}

	lookup = zalloc(sizeof(*lookup));
	lookup->itr = itr;
	aim(lookup, wish);
	timer_init(&lookup->timer, itr->env->clock, lookup_timeout);
	ptable_insert(&itr->lookups, &lookup->node, itr->instance, key);
	if (wish->packet)
		start_probing(lookup, wish->packet, wish->len);
	else
		start_asking(lookup);
	return true;
}

/*
 * A site that returns must not wait for having been asked about while it was away, though
 * RFC 9301 5.3 would have it so. Forged SMRs cannot end the hold-down that they cause.
 */
static bool must_wait(const struct lookup *lookup, const struct wish *wish)
{
	return lookup->state == LOOKUP_HELD_DOWN && (!wish->solicited || lookup->smr_failed);
}

/* Whether it is about to be held down, in a way that @wish would end */
static bool is_spent(const struct lookup *lookup, const struct wish *wish)
{
	return lookup->attempts > RETRANSMITS_MAX && wish->solicited && !lookup->solicited;
}

void lookup_want_now(struct itr *itr, const struct lisp_prefix *key, const struct wish *wish)
{
	struct lookup *lookup = lookup_find(itr, key);

	if (!lookup || must_wait(lookup, wish)) {
		lookup_want(itr, key, wish);
	} else if (lookup->state != LOOKUP_ASKING || lookup->from_etr || is_spent(lookup, wish)) {
		/* Only the mapping system can verify, so an ETR's answer no longer counts. */
		set_state(lookup, LOOKUP_ANSWERED);
		aim(lookup, wish);
		start_asking(lookup);
	} else if (wish->solicited) {
		/* The open request may have gone to the old RLOC, or be answered from before. */
		lookup->wanted_again = true;
		if (lookup->attempts <= RETRANSMITS_MAX)
			attempt(lookup);
	}
}

static bool is_negative(const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct wire_record rec;

	return wire_next_record(&records, &rec) && !rec.n_locators;
}

bool itr_reply(struct itr *itr, const struct datagram *dg, const struct wire_message *msg)
{
	struct lisp_error err;
	struct lookup *lookup;
	int ret;

	LIST_FOREACH(lookup, &itr->nonces[msg->nonce % NONCE_BUCKETS], by_nonce)
		if (lookup_route(lookup, msg->nonce) >= 0)
			break;
	if (!lookup || msg->flags & WIRE_REPLY_PROBE)
		return false;

	ret = itr_cache_learn(&itr->cache, &lookup->dst, &lookup->src, msg, &err);
	if (ret && refusal_set(&itr->refusal, itr->env, &dg->remote, err.msg))
		env_warn(itr->env, "%s: Map-Reply from %s: %s", itr->conf->name,
			 lisp_addr_str(&dg->remote), err.msg);
	if (ret == -ENOMSG) {
		env_count(itr->env, COUNTER_DROP_UNRELATED);
		return true;
	}
	release_packet(lookup, lookup->packet && !is_negative(msg));
	lookup_credit(lookup, lookup_route(lookup, msg->nonce));
	if (ret != -ESTALE)
		set_state(lookup, LOOKUP_ANSWERED);
	return true;
}

/* Whoever is asked from now on has not been asked before, so hold-downs end. */
void lookups_start_over(struct itr *itr)
{
	struct pnode *node, *next;

	for (node = ptable_first(&itr->lookups); node; node = next) {
		struct lookup *lookup = container_of(node, struct lookup, node);

		next = pnode_next(node, NULL);
		if (lookup->state == LOOKUP_HELD_DOWN)
			free_lookup(lookup);
		else
			lookup->reconfigured = true;
	}
}

void lookups_clear(struct itr *itr)
{
	while (itr->lookups.count)
		free_lookup(container_of(ptable_first(&itr->lookups), struct lookup, node));
}
