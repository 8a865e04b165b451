// SPDX-License-Identifier: GPL-2.0-or-later
/* Map-Requests: their nonces, retransmission and rate, and the choice of Map-Resolver */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/alt/alt.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/itr.h"
#include "lispd/itr/verify.h"
#include "lispd/log.h"
#include "lispd/record.h"
#include "lispd/rloc.h"

/* RFC 9301 5.3 */
#define REQUEST_INTERVAL	SECONDS(1)
#define RETRANSMITS_MAX		10
#define HOLD_DOWN		SECONDS(30)

#define NONCE_BUCKETS		256
#define REQUEST_SIZE_MAX	256
#define NOTIFIED_PARTS_MAX	16

enum lookup_state {
	LOOKUP_ASKING,
	LOOKUP_ANSWERED,	/* kept until the next request would be in order */
	LOOKUP_HELD_DOWN,
};

/* Each has a rate of its own, so that neither a scan nor forgeries starve a flow. */
enum lookup_cause {
	CAUSE_MISS,
	CAUSE_REFRESH,
	CAUSE_HINT,		/* something that anyone can send */
	CAUSE_COUNT
};

struct lookup {
	struct pnode node;		/* by the address that missed, or the prefix to refresh */
	struct itr *itr;
	struct timer timer;
	enum lookup_state state;
	enum lookup_cause cause;
	bool solicited;
	bool wanted_again;
	struct lisp_addr dst;
	struct lisp_addr src;		/* none for a refresh (RFC 9301 5.2), but of a class */
	uint64_t nonce;
	unsigned int attempts;
	unsigned int resolver;		/* the one that was asked last */
	bool sent;			/* to a Map-Resolver */
	bool bypassed;			/* the last request went to the ALT or to an ETR */
	bool from_etr;			/* a refresh that stays out of the mapping system */
	bool probed;			/* the first request was a Data-Probe */
	bool gave_back;			/* a packet has gone back to the device */
	uint8_t *packet;		/* that it carried, until the next request */
	size_t len;

	LIST_ENTRY(lookup) by_nonce;	/* while asking */
};

struct resolver {
	struct lisp_addr addr;
	uint64_t requests;
	uint64_t replies;
	int error;			/* of the last attempt to send */
};

struct itr {
	struct env *env;
	const struct etr *etr;
	const struct config_device *conf;
	uint32_t instance;
	bool proxy;

	struct resolver resolvers[CONFIG_RESOLVERS_MAX];
	unsigned int n_resolvers;
	unsigned int active;		/* the one to ask first */

	struct ptable lookups;
	LIST_HEAD(, lookup) nonces[NONCE_BUCKETS];
	struct bucket buckets[CAUSE_COUNT];
	struct verifier verifier;
	struct itr_cache cache;
	struct refusal refusal;
};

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

/* RFC 9301 5.3: one of each family, that of the Map-Resolver first */
static void add_itr_rlocs(struct itr *itr, struct wire_message *head, const struct lisp_addr *src)
{
	sa_family_t other = src->family == AF_INET ? AF_INET6 : AF_INET;
	struct net *net = itr->env->net;
	struct lisp_addr rloc = *src;

	etr_local_rloc(itr->etr, src->family, &rloc);
	head->itr_rlocs[head->n_itr_rlocs++] = rloc;

	if (etr_local_rloc(itr->etr, other, &rloc)) {
		head->itr_rlocs[head->n_itr_rlocs++] = rloc;
		return;
	}
	for (unsigned int i = 0; i < itr->n_resolvers; i++) {
		const struct lisp_addr *addr = &itr->resolvers[i].addr;

		if (addr->family == other && !net->source(net, itr->instance, addr, &rloc)) {
			head->itr_rlocs[head->n_itr_rlocs++] = rloc;
			return;
		}
	}
}

static struct wire_message request_head(const struct lookup *lookup)
{
	struct wire_message head = { .type = WIRE_MAP_REQUEST, .nonce = lookup->nonce };
	struct lisp_prefix src = lisp_prefix_host(&lookup->src);

	if (lookup->itr->proxy)
		head.flags |= WIRE_REQUEST_PITR;
	if (lookup->solicited)
		head.flags |= WIRE_REQUEST_SMR_INVOKED;
	if (lookup->src.family)
		head.source_eid = wire_eid_prefix(lookup->itr->instance, &src);
	return head;
}

/* Few Map-Servers know Source/Dest keys, and ours goes by the Source-EID as well. */
static struct wire_eid question_of(const struct lookup *lookup)
{
	struct lisp_key key = { .eid = lisp_prefix_host(&lookup->dst) };

	if (lookup->cause == CAUSE_REFRESH || lookup->itr->conf->source_keys ||
	    prefix_is_group(&key.eid))
		key.source = lisp_prefix_host(&lookup->src);
	return eid_of_key(lookup->itr->instance, &key);
}

static int send_request(struct lookup *lookup, const struct lisp_addr *resolver)
{
	struct wire_message head = request_head(lookup);
	uint8_t buf[REQUEST_SIZE_MAX];
	struct datagram out = { .remote = *resolver, .port = WIRE_PORT, .data = buf };
	struct itr *itr = lookup->itr;
	struct wire_eid question = question_of(lookup);
	struct lisp_addr local;
	int ret;

	ret = itr->env->net->source(itr->env->net, itr->instance, resolver, &local);
	if (ret) {
		env_count(itr->env, COUNTER_TX_ERRORS);
		return ret;
	}
	add_itr_rlocs(itr, &head, &local);
	out.len = wire_ecm_request(&head, &question, WIRE_PORT, buf, sizeof(buf));
	return env_send(itr->env, itr->instance, &out, COUNTER_TX_MAP_REQUEST);
}

/* Silence may be the ETR's fault, so each lookup makes its own way round the resolvers. */
static bool ask_next_resolver(struct lookup *lookup)
{
	struct itr *itr = lookup->itr;
	unsigned int first = lookup->sent ? lookup->resolver + 1 : itr->active;

	for (unsigned int i = 0; i < itr->n_resolvers; i++) {
		unsigned int index = (first + i) % itr->n_resolvers;
		struct resolver *resolver = &itr->resolvers[index];
		int ret = send_request(lookup, &resolver->addr);

		if (ret && ret != resolver->error)
			env_warn(itr->env, "%s: cannot send to Map-Resolver %s: %s",
				 itr->conf->name, lisp_addr_str(&resolver->addr),
				 env_send_error(ret));
		resolver->error = ret;
		if (!ret) {
			resolver->requests++;
			lookup->resolver = index;
			lookup->sent = true;
			lookup->bypassed = false;
			return true;
		}
	}
	return false;
}

static void ask_etr(struct lookup *lookup)
{
	struct lisp_prefix eid = pnode_prefix(&lookup->node), dst = lisp_prefix_host(&lookup->dst);
	struct wire_message head = request_head(lookup);
	struct itr *itr = lookup->itr;
	struct lisp_addr rloc;

	lookup->bypassed = true;
	if (itr_cache_etr(&itr->cache, &eid, lookup->attempts, &rloc))
		etr_send_request(itr->etr, &head, &dst, &rloc, COUNTER_TX_MAP_REQUEST);
}

/* RFC 6833 4.1: Map-Resolvers get what the ALT has no route for, and every other attempt. */
static bool ask_alt(struct lookup *lookup)
{
	struct itr *itr = lookup->itr;
	struct alt *alt = alt_find(itr->env, itr->instance);
	struct wire_message head = request_head(lookup);
	struct wire_eid question = question_of(lookup);

	if (!alt || (itr->n_resolvers && (lookup->attempts % 2 || !alt_knows(alt, &lookup->dst))) ||
	    !alt_ask(alt, &head, &question))
		return false;
	lookup->bypassed = true;
	return true;
}

static void ask(struct lookup *lookup)
{
	if (lookup->from_etr)
		ask_etr(lookup);
	else if (!ask_alt(lookup))
		ask_next_resolver(lookup);
}

static void attempt(struct lookup *lookup)
{
	struct env *env = lookup->itr->env;
	struct bucket *bucket = &lookup->itr->buckets[lookup->cause];
	uint32_t rate = env->config->request_rate;

	release_packet(lookup, false);
	if (bucket_take(bucket, env_now(env), rate, rate))
		ask(lookup);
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
	lookup->sent = false;
	lookup->bypassed = false;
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
	lookup->bypassed = true;
	lookup->attempts++;
	timer_start(&lookup->timer, REQUEST_INTERVAL);
}

static void give_up(struct lookup *lookup)
{
	struct itr *itr = lookup->itr;

	env_count(itr->env, COUNTER_REQUESTS_UNANSWERED);
	if (lookup->from_etr || (!lookup->sent && !lookup->bypassed)) {
		/* The mapping system was not asked, so it need not be left in peace. */
		free_lookup(lookup);
		return;
	}
	env_warn(itr->env, "%s: no Map-Reply for %s", itr->conf->name, lisp_addr_str(&lookup->dst));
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

static struct lookup *find_lookup(struct itr *itr, const struct lisp_prefix *key)
{
	struct pnode *node = ptable_find(&itr->lookups, itr->instance, key);

	return node ? container_of(node, struct lookup, node) : NULL;
}

/* What the caller asks for */
struct wish {
	enum lookup_cause cause;
	struct lisp_addr dst, src;
	bool solicited;
	bool cached;		/* it is to verify what we have */
	bool from_etr;
	const uint8_t *packet;
	size_t len;
};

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

/* False if it will not be asked for */
static bool want(struct itr *itr, const struct lisp_prefix *key, const struct wish *wish)
{
	struct lookup *lookup = find_lookup(itr, key);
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

void itr_miss(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src)
{
	struct lisp_prefix key = lisp_prefix_host(dst);

	want(itr, &key, &(struct wish){ .cause = CAUSE_MISS, .dst = *dst, .src = *src });
}

void itr_stranger(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src)
{
	struct lisp_prefix key = lisp_prefix_host(dst);

	want(itr, &key, &(struct wish){ .cause = CAUSE_HINT, .dst = *dst, .src = *src });
}

/* A packet goes back once for each request at most, so it cannot circle between us. */
void itr_miss_packet(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src,
		     const uint8_t *packet, size_t len)
{
	struct wish wish = {
		.cause = CAUSE_MISS, .dst = *dst, .src = *src, .packet = packet, .len = len
	};
	struct lisp_prefix key = lisp_prefix_host(dst);
	struct lookup *old = find_lookup(itr, &key);
	struct overlay *overlay = itr->env->overlay;

	if (old && (old->state == LOOKUP_ASKING ? !old->gave_back : !old->wanted_again)) {
		old->gave_back = true;
		overlay->give_back(overlay, itr->instance, packet, len);
	}
	want(itr, &key, &wish);
}

/*
 * Asks for the address in use: the prefix may have been split or merged since.
 * RFC 6836 5.1: not on the ALT. With no ETR to ask, the mapping is left to expire.
 */
void itr_refresh_class(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst,
		       const struct lisp_addr *src)
{
	struct wish wish = { .cause = CAUSE_REFRESH, .dst = *dst, .src = *src };
	struct lisp_addr rloc;

	wish.from_etr = itr->conf->refresh_from_etr || alt_find(itr->env, itr->instance);
	if (!wish.from_etr || itr_cache_etr(&itr->cache, eid, 0, &rloc))
		want(itr, eid, &wish);
}

void itr_refresh(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst)
{
	itr_refresh_class(itr, eid, dst, &(struct lisp_addr){ 0 });
}

/* RFC 9300 section 9: nothing is gleaned that is not being verified. */
void itr_glean(struct itr *itr, const struct lisp_addr *eid, const struct lisp_addr *ours,
	       const struct lisp_addr *rloc)
{
	struct lisp_prefix key = lisp_prefix_host(eid);
	struct wish wish = { .cause = CAUSE_HINT, .dst = *eid, .src = *ours };

	if (!etr_owns(itr->etr, &key) && want(itr, &key, &wish))
		glean(&itr->cache.gleaner, eid, rloc);
}

/* The verifier has seen to the rate, so only a hold-down makes this wait. */
static void ask_now(struct verifier *verifier, const struct lisp_prefix *eid,
		    const struct lisp_addr *dst, bool solicited)
{
	struct wish wish = {
		.cause = CAUSE_HINT, .dst = *dst, .solicited = solicited, .cached = true
	};
	struct itr *itr = container_of(verifier, struct itr, verifier);
	struct lookup *lookup = find_lookup(itr, eid);

	if (!lookup || lookup->state == LOOKUP_HELD_DOWN) {
		want(itr, eid, &wish);
	} else if (lookup->state == LOOKUP_ANSWERED || lookup->from_etr) {
		/* Only the mapping system can verify, so an ETR's answer no longer counts. */
		set_state(lookup, LOOKUP_ANSWERED);
		aim(lookup, &wish);
		start_asking(lookup);
	} else if (solicited) {
		/* The open request may have gone to the old RLOC, or be answered from before. */
		lookup->wanted_again = true;
		if (lookup->attempts <= RETRANSMITS_MAX)
			attempt(lookup);
	}
}

void itr_doubt(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst)
{
	verify(&itr->verifier, eid, dst, NULL);
}

/*
 * Asks for @eid itself, and not for a more-specific that starts where it does. The
 * news is authentic and will not be repeated, so it shares no limit with forgeries.
 */
static void ask_for_whole(struct itr *itr, const struct lisp_prefix *eid)
{
	struct wish wish = {
		.cause = CAUSE_REFRESH, .solicited = true,
		.dst = ptable_uncovered(&itr->cache.entries, itr->instance, eid),
	};
	struct lookup *open = find_lookup(itr, eid);

	/* A request that is on its way may be answered from before the change. */
	if (open)
		open->wanted_again = true;
	want(itr, eid, &wish);
}

/* draft-farinacci-lisp-te-12 5.1. We may have cached only parts of the prefix, or none. */
void itr_notified(struct itr *itr, const struct lisp_prefix *eid)
{
	const struct pnode *node = ptable_after(&itr->cache.entries, itr->instance, eid);
	bool whole = ptable_find(&itr->cache.entries, itr->instance, eid);

	ask_for_whole(itr, eid);
	for (int i = 0; !whole && node; i++) {
		struct lisp_prefix part = pnode_prefix(node);

		if (!lisp_prefix_contains(eid, &part))
			break;
		node = pnode_next(node, NULL);
		if (i < NOTIFIED_PARTS_MAX)
			ask_for_whole(itr, &part);
		else
			itr_cache_evict(&itr->cache, &part);
	}
}

static bool verify_cached(struct itr *itr, const struct wire_eid *eid, const uint64_t *smr)
{
	struct lisp_prefix cached;

	if (eid->type != WIRE_EID_PREFIX || eid->instance != itr->instance ||
	    !itr_cache_match(&itr->cache, &eid->prefix, &cached))
		return false;
	verify(&itr->verifier, &cached, &eid->prefix.addr, smr);
	return true;
}

/* RFC 9301 6.1. The EID that has changed is the source EID, or with some routers the record. */
bool itr_solicited(struct itr *itr, const struct wire_message *msg)
{
	struct wire_list questions = msg->questions;
	struct wire_eid eid = msg->source_eid;
	bool any = false;

	eid.prefix = lisp_prefix_host(&eid.prefix.addr);
	if (verify_cached(itr, &eid, &msg->nonce))
		return true;
	while (wire_next_question(&questions, &eid))
		if (eid.type == WIRE_EID_PREFIX && !etr_owns(itr->etr, &eid.prefix))
			any |= verify_cached(itr, &eid, &msg->nonce);
	return any;
}

/* RFC 9301 5.3: it is never cached itself. */
void itr_piggybacked(struct itr *itr, const struct wire_record *rec, bool trusting)
{
	const struct lisp_prefix *eid = &rec->eid.prefix;

	if (etr_owns(itr->etr, eid) || !itr_cache_is_news(&itr->cache, rec))
		return;
	if (!verify_cached(itr, &rec->eid, NULL) && trusting &&
	    itr->lookups.count < ITR_LOOKUPS_MAX / 2)
		itr_doubt(itr, eid, &eid->addr);
}

void itr_probed(struct itr *itr, const struct lisp_addr *rloc, const struct lisp_prefix *eid,
		const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct wire_record rec;

	while (wire_next_record(&records, &rec)) {
		if (rec.eid.type != WIRE_EID_PREFIX || rec.eid.instance != itr->instance ||
		    !lisp_prefix_equal(&rec.eid.prefix, eid))
			continue;
		if (itr_cache_update(&itr->cache, rloc, &rec, msg->flags))
			itr_doubt(itr, eid, &eid->addr);
		return;
	}
}

static void credit_resolver(struct itr *itr, unsigned int index)
{
	if (index >= itr->n_resolvers)
		return;
	itr->resolvers[index].replies++;
	if (index != itr->active)
		env_warn(itr->env, "%s: now asking Map-Resolver %s first", itr->conf->name,
			 lisp_addr_str(&itr->resolvers[index].addr));
	itr->active = index;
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
		if (lookup->nonce == msg->nonce ||
		    (lookup->probed && (lookup->nonce & DATA_PROBE_NONCE_MASK) == msg->nonce))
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
	if (!lookup->bypassed)
		credit_resolver(itr, lookup->resolver);
	if (ret != -ESTALE)
		set_state(lookup, LOOKUP_ANSWERED);
	return true;
}

struct itr *itr_new(struct env *env, uint32_t instance, const struct etr *etr)
{
	struct itr *itr = zalloc(sizeof(*itr));

	itr->env = env;
	itr->instance = instance;
	itr->etr = etr;
	itr->verifier = (struct verifier){ .env = env, .ask = ask_now };
	itr_cache_init(&itr->cache, env, instance);
	return itr;
}

static void free_lookups(struct itr *itr)
{
	while (itr->lookups.count)
		free_lookup(container_of(ptable_first(&itr->lookups), struct lookup, node));
}

void itr_free(struct itr *itr)
{
	free_lookups(itr);
	verifier_clear(&itr->verifier);
	gleaner_clear(&itr->cache.gleaner);
	itr_cache_clear(&itr->cache);
	refusal_clear(&itr->refusal);
	free(itr);
}

/* Whoever is asked from now on has not been asked before, so hold-downs end. */
static void end_hold_downs(struct itr *itr)
{
	struct pnode *node, *next;

	for (node = ptable_first(&itr->lookups); node; node = next) {
		struct lookup *lookup = container_of(node, struct lookup, node);

		next = pnode_next(node, NULL);
		if (lookup->state == LOOKUP_HELD_DOWN)
			free_lookup(lookup);
	}
}

void itr_configure(struct itr *itr, const struct config_device *conf)
{
	const struct config_peers *peers = config_resolvers_of(itr->env->config, conf);
	bool same = peers->n_resolvers == itr->n_resolvers;

	itr->conf = conf;
	for (unsigned int i = 0; i < peers->n_resolvers; i++) {
		if (i < itr->n_resolvers &&
		    lisp_addr_equal(&itr->resolvers[i].addr, &peers->resolvers[i]))
			continue;
		itr->resolvers[i] = (struct resolver){ .addr = peers->resolvers[i] };
		same = false;
	}
	itr->n_resolvers = peers->n_resolvers;
	if (!same) {
		itr->active = 0;
		end_hold_downs(itr);
	}
}

void itr_set_proxy(struct itr *itr, bool proxy)
{
	itr->proxy = proxy;
}

struct itr_cache *itr_cache(struct itr *itr)
{
	return &itr->cache;
}

struct json_object *itr_json(struct itr *itr)
{
	struct json_object *obj = lisp_json_object(), *list = lisp_json_array();
	unsigned int asking = 0, held_down = 0;
	struct pnode *node;

	for (unsigned int i = 0; i < itr->n_resolvers; i++) {
		const struct resolver *resolver = &itr->resolvers[i];
		struct json_object *item = lisp_json_object();

		lisp_json_set_string(item, "address", lisp_addr_str(&resolver->addr));
		lisp_json_set_bool(item, "active", i == itr->active);
		lisp_json_set_uint(item, "requests", resolver->requests);
		lisp_json_set_uint(item, "replies", resolver->replies);
		if (resolver->error)
			lisp_json_set_string(item, "reason", env_send_error(resolver->error));
		lisp_json_append(list, item);
	}
	for (node = ptable_first(&itr->lookups); node; node = pnode_next(node, NULL)) {
		enum lookup_state state = container_of(node, struct lookup, node)->state;

		asking += state == LOOKUP_ASKING;
		held_down += state == LOOKUP_HELD_DOWN;
	}

	lisp_json_set(obj, "map_resolvers", list);
	lisp_json_set_uint(obj, "learned", itr->cache.entries.count);
	lisp_json_set_uint(obj, "resolving", asking);
	lisp_json_set_uint(obj, "held_down", held_down);
	refusal_json(&itr->refusal, itr->env, obj);
	return obj;
}
