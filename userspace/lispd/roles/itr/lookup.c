// SPDX-License-Identifier: GPL-2.0-or-later
/* Open questions: when they are asked, their hold-downs, and their answers */

#include "lispd/roles/itr/target.h"

/* RFC 9301 5.3 */
#define REQUEST_INTERVAL	SECONDS(1)
#define RETRANSMITS_MAX		10
#define HOLD_DOWN		SECONDS(30)

/*
 * Misses for addresses this close to each other may all have one answer. Beyond a burst, they
 * wait for it: each answer lets some more go, and none waits long.
 */
#define NEIGHBOUR_BITS(addr)	((addr)->family == AF_INET ? 16 : 48)
#define NEIGHBOUR_BURST		8
#define NEIGHBOUR_RATE		50
#define NEIGHBOUR_WAIT		250	/* ms */

enum lookup_state {
	LOOKUP_ANSWERED,	/* kept until the next request would be in order */
	LOOKUP_ASKING,
	LOOKUP_HELD_DOWN,
};

struct lookup {
	struct pnode node;
	struct itr *itr;
	struct txn txn;
	struct query query;
	struct lookup_params params;
	enum lookup_state state;

	TAILQ_ENTRY(lookup) link;	/* in itr::deferred, if: */
	bool deferred;
	struct denial denial;		/* while other Map-Resolvers are asked */
	struct lisp_addr replier;
	bool covered;			/* by another's answer, so its request is not repeated */
	bool wanted_again;
	bool smr_failed;		/* it is held down after asking for an SMR */
	bool reconfigured;		/* the routes of the query have changed their meaning */
	bool gave_back;			/* a packet has gone back to the device */
	uint8_t *packet;		/* of a Data-Probe, until the next request */
	size_t len;
};

#define lookup_of(ptr)	container_of(ptr, struct lookup, txn)

static void undefer(struct lookup *lookup)
{
	if (lookup->deferred)
		TAILQ_REMOVE(&lookup->itr->deferred, lookup, link);
	lookup->deferred = false;
}

void lookup_free(void *entry)
{
	struct lookup *lookup = entry;

	free(lookup->packet);
	undefer(lookup);
	txn_stop(&lookup->txn);
	ptable_delete(&lookup->itr->lookups, lookup);
}

/* A Data-Probe that has reached no ETR must not cost the flow its first packet. */
static void release_packet(struct lookup *lookup, bool delivered)
{
	if (lookup->packet && !delivered) {
		lookup->gave_back = true;
		env.dataplane.give_back(lookup->itr->instance, lookup->packet, lookup->len);
	}
	free(lookup->packet);
	lookup->packet = NULL;
}

static enum txn_step prepare(struct txn *txn)
{
	struct lookup *lookup = lookup_of(txn);

	undefer(lookup);
	release_packet(lookup, false);
	txn->limit = &lookup->itr->limits[lookup->params.cause];
	return TXN_SEND;
}

static struct query *fill_query(struct lookup *lookup)
{
	const struct lookup_params *params = &lookup->params;
	struct lisp_key key = { .eid = lisp_prefix_host(&params->dst) };
	struct query *query = &lookup->query;

	/* Few Map-Servers know Source/Dest keys, and ours goes by the Source-EID as well. */
	if (params->cause == CAUSE_REFRESH || query->xtr->conf->source_keys ||
	    prefix_is_group(&key.eid))
		key.source = lisp_prefix_host(&params->src);
	query->question = eid_of_key(query->xtr->instance, &key);
	query->src = params->src;
	query->flags = (query->xtr->link.opts.value[IFLA_LISP_PROXY_ITR] ? WIRE_REQUEST_PITR : 0) |
		       (params->solicited ? WIRE_REQUEST_SMR_INVOKED : 0);
	query->attempt = lookup->txn.attempts;
	return query;
}

static enum txn_step send_request(struct txn *txn)
{
	struct lookup *lookup = lookup_of(txn);
	struct query *query = fill_query(lookup);
	struct wire_message head = query_head(query, ROUTE_DIRECT);
	struct lisp_addr rloc;

	if (!lookup->params.from_etr) {
		mapsys_ask(query);
		return TXN_WAIT;
	}
	query->routes |= BIT(ROUTE_DIRECT);
	if (cache_find_etr(lookup->itr, &lookup->node.prefix, txn->attempts, &rloc))
		xtr_send_request(query->xtr, &head, &query->question.prefix, &rloc,
				 probe_source(lookup->itr, &rloc), COUNTER_TX_MAP_REQUEST);
	return TXN_WAIT;
}

/* Retransmissions keep the nonce, so that an answer may take longer than a second. */
static void start_asking(struct lookup *lookup)
{
	const struct mapping_system_ops *system = mapsys_first(lookup->itr->xtr);
	struct txn *txn = &lookup->txn;

	lookup->state = LOOKUP_ASKING;
	lookup->reconfigured = false;
	lookup->covered = false;
	lookup->wanted_again = false;
	lookup->denial = (struct denial){ 0 };
	lookup->query = (struct query){ .xtr = lookup->itr->xtr, .nonce = txn_draw_nonce(txn) };
	txn->attempts = 0;
	txn_await(txn, &txn->nonce, lookup->query.nonce);
	/* RFC 6836 4.1. If a Data-Probe gets no answer, Map-Requests follow. */
	if (lookup->packet && system && system->ask_with_packet &&
	    system->ask_with_packet(fill_query(lookup), lookup->packet, lookup->len))
		txn_wait(txn);
	else if (lookup->deferred)
		timer_start(&txn->timer, NEIGHBOUR_WAIT);
	else
		txn_attempt(txn);
}

static void give_up(struct lookup *lookup)
{
	env_count(COUNTER_REQUESTS_UNANSWERED);
	if (lookup->params.from_etr || !lookup->query.routes) {
		/* The mapping system was not asked, so it needs no hold-down. */
		lookup_free(lookup);
		return;
	}
	env_warn("%s: no Map-Reply for %s", lookup->itr->xtr->conf->name,
		 lisp_addr_str(&lookup->params.dst));
	lookup->smr_failed = lookup->params.solicited;
	lookup->state = LOOKUP_HELD_DOWN;
	txn_finish(&lookup->txn);
	timer_start(&lookup->txn.timer, HOLD_DOWN);
}

/* An answer still counts until the wait that is running ends. */
static void stop_repeating(struct lookup *lookup)
{
	lookup->covered = true;
	lookup->txn.attempts = lookup->txn.ops->attempts;
}

/* Ends the misses that an answer for @dst has covered, and lets some deferred ones go. */
static void end_covered(struct itr *itr, const struct lookup *answered)
{
	const struct pnode *top = ptable_match(&itr->cache, itr->instance,
					       host_prefix(&answered->params.dst));
	struct lookup *at, *next;

	while (top && pnode_cover(top))
		top = pnode_cover(top);
	for (at = top ? ptable_within(&itr->lookups, 0, &top->prefix, NULL) : NULL; at; at = next) {
		next = ptable_within(&itr->lookups, 0, &top->prefix, at);
		if (at == answered || at->state == LOOKUP_ANSWERED || at->packet ||
		    at->params.cause != CAUSE_MISS || !cache_answers(itr, &at->params.dst))
			continue;
		env.counters[COUNTER_REQUESTS_COVERED] += !at->query.routes;
		if (at->query.routes && at->state == LOOKUP_ASKING)
			stop_repeating(at);
		else
			lookup_free(at);
	}
	for (int i = 0; i < NEIGHBOUR_BURST && (at = TAILQ_FIRST(&itr->deferred)); i++) {
		undefer(at);
		timer_start(&at->txn.timer, 0);
	}
}

/* @ret is from cache_learn() or denial_learn(). */
static void conclude(struct lookup *lookup, int ret, const struct lisp_error *err)
{
	struct itr *itr = lookup->itr;

	if (ret && ret != -EALREADY && refusal_set(&itr->refusal, &lookup->replier, err->msg))
		env_warn("%s: Map-Reply from %s: %s", itr->xtr->conf->name,
			 lisp_addr_str(&lookup->replier), err->msg);
	if (ret == -ENOMSG || ret == -ESTALE)
		return;
	lookup->state = LOOKUP_ANSWERED;
	lookup->denial = (struct denial){ 0 };
	txn_finish(&lookup->txn);
	if (ret != -EALREADY)
		stale_forget(itr, &lookup->node.prefix);
	end_covered(itr, lookup);
}

static enum second_opinion ask_others(struct lookup *lookup)
{
	for (int i = 0; env.mapping_systems[i] && !lookup->reconfigured; i++)
		if (env.mapping_systems[i]->ask_others)
			return env.mapping_systems[i]->ask_others(&lookup->query);
	return OPINION_AGREED;
}

static void take_denial(struct lookup *lookup, bool unanimous)
{
	struct lisp_error err;

	conclude(lookup, denial_learn(&lookup->denial, lookup->itr, &lookup->params, unanimous,
				      &err), &err);
}

static void end(struct txn *txn)
{
	struct lookup *lookup = lookup_of(txn);

	if (lookup->denial.eid.addr.family) {
		lookup->query.waited = true;
		ask_others(lookup);
		take_denial(lookup, false);
	}
	if (lookup->state == LOOKUP_ASKING && !lookup->covered)
		give_up(lookup);
	else if (lookup->wanted_again)
		start_asking(lookup);
	else
		lookup_free(lookup);
}

static bool matches(const struct txn *txn, uint64_t nonce)
{
	return query_route(&lookup_of(txn)->query, nonce) >= 0;
}

static const struct txn_ops lookup_ops = {
	.waits = { REQUEST_INTERVAL }, .attempts = 1 + RETRANSMITS_MAX,
	.lost = COUNTER_REQUESTS_DELAYED,
	.prepare = prepare, .send = send_request, .end = end, .matches = matches,
};

/* An answer for one source is no reason to make the next source wait. */
static bool is_next_source(const struct lookup *lookup, const struct lookup_params *params)
{
	const struct itr *itr = lookup->itr;
	const struct cache_entry *entry = ptable_match(&itr->cache, itr->instance,
						       host_prefix(&params->dst));

	return lookup->state == LOOKUP_ANSWERED && params->cause == CAUSE_MISS &&
	       !lisp_addr_equal(&lookup->params.src, &params->src) && entry &&
	       entry->node.sources && !entry->installed;
}

static void want_again(struct lookup *lookup, const struct lookup_params *params)
{
	bool asking = lookup->state == LOOKUP_ASKING && !lookup->covered;

	/* A packet goes back once for each request at most, so it cannot circle between us. */
	if (params->packet && (asking ? !lookup->gave_back : !lookup->wanted_again)) {
		lookup->gave_back = true;
		env.dataplane.give_back(lookup->itr->instance, params->packet, params->len);
	}
	if (is_next_source(lookup, params)) {
		lookup->params = *params;
		start_asking(lookup);
	} else if (!asking) {
		lookup->params = *params;
		lookup->wanted_again = true;
	} else if (lookup->params.cause == CAUSE_HINT) {
		lookup->params.cause = params->cause;
	}
	lookup->params.from_etr &= params->from_etr;
}

static bool should_defer(struct itr *itr, const struct lookup_params *params)
{
	return params->cause == CAUSE_MISS && !params->packet &&
	       ptable_hole(&itr->lookups, 0, &params->dst).len > NEIGHBOUR_BITS(&params->dst) &&
	       !bucket_take_many(&itr->neighbours, 1, NEIGHBOUR_RATE, NEIGHBOUR_BURST);
}

bool lookup_want(struct itr *itr, const struct lisp_prefix *key, const struct lookup_params *params)
{
	struct lookup *lookup = ptable_find(&itr->lookups, 0, key);
	size_t limit = ITR_LOOKUPS_MAX;
	bool defer;

	if (lookup) {
		want_again(lookup, params);
		return true;
	}
	if (params->cause == CAUSE_REFRESH || params->cached)
		limit += ITR_REFRESH_RESERVE;
	else if (params->cause == CAUSE_HINT)
		limit /= 2;
	if (!mapsys_first(itr->xtr) || itr->lookups.count >= limit) {
		env_count(COUNTER_REQUESTS_DROPPED);
		return false;
	}

	defer = should_defer(itr, params);
	lookup = ptable_get(&itr->lookups, 0, key, sizeof(*lookup));
	lookup->deferred = defer;
	if (defer)
		TAILQ_INSERT_TAIL(&itr->deferred, lookup, link);
	lookup->itr = itr;
	lookup->params = *params;
	lookup->len = params->len;
	if (params->packet)
		lookup->packet = memcpy(zalloc(params->len), params->packet, params->len);
	txn_init(&lookup->txn, &lookup_ops, NULL);
	start_asking(lookup);
	return true;
}

void lookup_want_now(struct itr *itr, const struct lisp_prefix *key,
		     const struct lookup_params *params)
{
	struct lookup *lookup = ptable_find(&itr->lookups, 0, key);
	bool spent = lookup && lookup->txn.attempts > RETRANSMITS_MAX;

	/*
	 * An SMR ends a hold-down, though RFC 9301 5.3 would have a site that returns wait
	 * for it. Forged SMRs cannot end the hold-down that they cause.
	 */
	if (!lookup ||
	    (lookup->state == LOOKUP_HELD_DOWN && (!params->solicited || lookup->smr_failed))) {
		lookup_want(itr, key, params);
	} else if (lookup->state != LOOKUP_ASKING || lookup->params.from_etr ||
		   (lookup->denial.eid.addr.family && params->solicited) ||
		   (spent && params->solicited && !lookup->params.solicited)) {
		/* Only the mapping system can verify, so an ETR's answer no longer counts. */
		lookup->params = *params;
		start_asking(lookup);
	} else if (params->solicited) {
		/* The open request may have gone to the old RLOC, or be answered from before. */
		lookup->wanted_again = true;
		if (!spent)
			txn_attempt(&lookup->txn);
	}
}

bool lookup_solicited(struct itr *itr, const struct lisp_addr *dst)
{
	struct lookup *lookup = ptable_find(&itr->lookups, 0, host_prefix(dst));
	struct lookup_params params;

	if (!lookup || lookup->state != LOOKUP_HELD_DOWN || lookup->smr_failed)
		return false;
	params = (struct lookup_params){
		.cause = lookup->params.cause, .dst = *dst, .src = lookup->params.src,
		.solicited = true,
	};
	lookup_want_now(itr, host_prefix(dst), &params);
	return true;
}

void lookup_repeat(struct itr *itr, const struct lisp_prefix *key)
{
	struct lookup *lookup = ptable_find(&itr->lookups, 0, key);

	if (lookup)
		lookup->wanted_again = true;
}

static bool is_negative(struct wire_list records)
{
	struct wire_record rec;

	return wire_next_record(&records, &rec) && !rec.n_locators;
}

/* The other Map-Resolvers get one interval to contradict the first negative answer. */
static void denied(struct lookup *lookup, unsigned int route)
{
	bool first = !lookup->query.denials;
	enum second_opinion opinion;

	lookup->query.denials |= BIT(route);
	opinion = ask_others(lookup);
	if (opinion != OPINION_AWAITED) {
		take_denial(lookup, opinion == OPINION_AGREED);
	} else if (first) {
		lookup->txn.attempts = lookup_ops.attempts;
		timer_start(&lookup->txn.timer, REQUEST_INTERVAL);
	}
}

bool lookup_reply(const struct datagram *dg, const struct wire_message *msg)
{
	struct txn_nonce *nonce = txn_find(&lookup_ops, msg->nonce);
	struct lookup *lookup;
	struct lisp_error err;
	struct query query;
	int ret, route;

	if (!nonce)
		return false;
	lookup = lookup_of(nonce->txn);
	lookup->replier = dg->remote;
	query = lookup->query;
	route = query_route(&query, msg->nonce);
	if (denial_add(&lookup->denial, lookup->itr, &lookup->params.dst, msg)) {
		denied(lookup, route);
	} else {
		ret = cache_learn(lookup->itr, &lookup->params.dst, &lookup->params.src, msg,
				  UINT32_MAX, &err);
		conclude(lookup, ret, &err);
		if (ret == -ENOMSG) {
			env_count(COUNTER_DROP_UNRELATED);
			return true;
		}
	}

	release_packet(lookup, lookup->packet && !is_negative(msg->records));
	for (int i = 0; env.mapping_systems[i] && !lookup->reconfigured; i++)
		if (env.mapping_systems[i]->answered)
			env.mapping_systems[i]->answered(&query, route);
	return true;
}

/* RFC 9301 5.3 holds requests down to spare a mapping system that does not answer. Now it does. */
void lookups_resume(struct itr *itr)
{
	for (struct lookup *at = ptable_first(&itr->lookups); at; at = pnode_next(at, NULL)) {
		if (at->state == LOOKUP_HELD_DOWN) {
			at->smr_failed = false;
			start_asking(at);
		} else if (at->state == LOOKUP_ASKING && !at->covered && !at->query.denials) {
			at->txn.attempts = MIN(at->txn.attempts, 1);
		}
	}
}

/* Whoever is asked from now on has not been asked before, so hold-downs end. */
void lookups_start_over(struct itr *itr)
{
	for (struct lookup *lookup = ptable_first(&itr->lookups), *next; lookup; lookup = next) {
		next = pnode_next(lookup, NULL);
		lookup->reconfigured = true;
		if (lookup->state == LOOKUP_HELD_DOWN)
			lookup_free(lookup);
	}
}

void lookups_status(struct itr *itr, struct json_object *obj)
{
	unsigned int counts[LOOKUP_HELD_DOWN + 1] = { 0 };

	for (struct lookup *at = ptable_first(&itr->lookups); at; at = pnode_next(at, NULL))
		counts[at->state]++;
	lisp_json_set_uint(obj, "resolving", counts[LOOKUP_ASKING]);
	lisp_json_set_uint(obj, "held_down", counts[LOOKUP_HELD_DOWN]);
}
