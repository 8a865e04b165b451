// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/probe.h"
#include "lispd/rloc.h"

#define MISSES_MAX	3		/* in a row, and the RLOC is down */
#define FLIGHTS		16		/* probes whose replies still count */
#define NONCE_BUCKETS	1024
#define RETRY		SECONDS(1)	/* the longest wait after an unanswered probe */
#define FIRST_PATIENCE	SECONDS(1)	/* for the first reply, while the RTT is not known */
#define IDLE		SECONDS(3 * LISP_USED_INTERVAL)
#define HINT_LIFETIME	SECONDS(30)
#define UPDATE_INTERVAL	SECONDS(1)
#define HOP_INTERVAL	SECONDS(1)	/* for a hop that asks for probes, if we have none */
#define STRANGER_INTERVAL SECONDS(5)	/* for one such that is down and has never answered */

struct flight {
	LIST_ENTRY(flight) link;
	struct target *target;		/* NULL unless it is awaited */
	uint64_t nonce;
	uint64_t sent;			/* microseconds */
	struct lisp_prefix eid;
};

struct target {
	struct pnode node;
	struct prober *prober;
	struct expiry_node idle;
	struct timer timer;
	struct lisp_prefix eid;		/* of the mapping that was reported last */
	bool is_etr;			/* of that mapping, and not an RTR */
	bool answered;			/* ever, so it runs a control plane */
	uint64_t invited;		/* until when a path's Probe flag counts */
	bool suspect;			/* a hint is being followed up */
	enum lisp_probe_result verdict;
	unsigned int misses, next_flight;
	uint64_t began, sent, hinted, updated;
	struct flight flights[FLIGHTS];
};

struct prober {
	struct env *env;
	uint32_t instance;
	struct itr *itr;
	const struct etr *etr;
	uint32_t interval;

	struct ptable targets;
	struct expiry idle;
	struct bucket bucket;
	struct ptable leftovers;	/* bare nodes, as many as the kernel has RLOCs */
	struct timer reset;

	LIST_HEAD(, flight) nonces[NONCE_BUCKETS];
};

static struct target *target_of(struct pnode *node)
{
	return node ? container_of(node, struct target, node) : NULL;
}

static struct target *find_target(struct prober *prober, const struct lisp_addr *rloc)
{
	struct lisp_prefix host = lisp_prefix_host(rloc);

	return target_of(ptable_find(&prober->targets, 0, &host));
}

static uint32_t interval_of(const struct target *target)
{
	if (target->prober->interval || env_now(target->prober->env) >= target->invited)
		return target->prober->interval;
	/* Any site can name any address as a hop. */
	return target->verdict == LISP_PROBE_DOWN && !target->answered ? STRANGER_INTERVAL :
									 HOP_INTERVAL;
}

/* From three quarters of @delay to all of it, so that the interval is a bound */
static uint64_t jitter(uint64_t delay)
{
	return delay - random_u64() % (delay / 4 + 1);
}

static void land(struct flight *flight)
{
	if (flight->target)
		LIST_REMOVE(flight, link);
	flight->target = NULL;
}

/* False if no mapping has the RLOC any more */
static bool judge(struct target *target, enum lisp_probe_result verdict, uint32_t rtt)
{
	struct lisp_addr rloc = pnode_prefix(&target->node).addr;
	struct prober *prober = target->prober;
	struct dataplane *dp = prober->env->dataplane;

	if (dp->judge(dp, prober->instance, &rloc, verdict, rtt) == -ENOENT) {
		target->verdict = LISP_PROBE_UNKNOWN;
		return false;
	}
	if (verdict == LISP_PROBE_DOWN && target->verdict != LISP_PROBE_DOWN)
		env_warn(prober->env, "instance %u: rloc %s does not answer probes",
			 prober->instance, lisp_addr_str(&rloc));
	else if (verdict == LISP_PROBE_UP && target->verdict == LISP_PROBE_DOWN)
		env_info(prober->env, "instance %u: rloc %s answers probes again",
			 prober->instance, lisp_addr_str(&rloc));
	target->verdict = verdict;
	return true;
}

static void rest(struct target *target)
{
	timer_stop(&target->timer);
	for (int i = 0; i < FLIGHTS; i++)
		land(&target->flights[i]);
	if (target->verdict != LISP_PROBE_UNKNOWN)
		judge(target, LISP_PROBE_UNKNOWN, 0);
	target->suspect = false;
	target->misses = 0;
}

static void free_target(struct target *target)
{
	rest(target);
	expiry_cancel(&target->prober->idle, &target->idle);
	ptable_remove(&target->prober->targets, &target->node);
	free(target);
}

static void gone_idle(struct expiry *wheel, struct expiry_node *node)
{
	free_target(container_of(node, struct target, idle));
}

/* A probe that never left is no miss: the kernel has its own verdict on routes. */
static void send_probe(struct target *target)
{
	struct flight *flight = &target->flights[target->next_flight];
	struct wire_message head = { .flags = WIRE_REQUEST_PROBE, .nonce = random_u64() };
	struct lisp_addr rloc = pnode_prefix(&target->node).addr;
	struct prober *prober = target->prober;
	struct env *env = prober->env;
	uint64_t sent = clock_micros(env->clock);

	target->sent = env_now(env);
	if (!bucket_take(&prober->bucket, target->sent, PROBE_RATE, PROBE_RATE)) {
		env_count(env, COUNTER_PROBE_OVERFLOWS);
		return;
	}
	if (etr_send_request(prober->etr, &head, &target->eid, &rloc, COUNTER_TX_PROBE))
		return;

	land(flight);
	*flight = (struct flight){
		.target = target, .nonce = head.nonce, .sent = sent, .eid = target->eid
	};
	LIST_INSERT_HEAD(&prober->nonces[head.nonce % NONCE_BUCKETS], flight, link);
	target->next_flight = (target->next_flight + 1) % FLIGHTS;
	if (!target->misses++)
		target->began = target->sent;
}

static void tick(struct timer *timer)
{
	struct target *target = container_of(timer, struct target, timer);
	uint64_t now = env_now(target->prober->env), delay = interval_of(target);

	/* A router with no control plane never answers, and one forged hint must not last. */
	if (!delay && !target->answered && now - target->hinted >= HINT_LIFETIME) {
		rest(target);
		return;
	}
	if (target->misses >= MISSES_MAX &&
	    (target->verdict != LISP_PROBE_UNKNOWN || now - target->began >= FIRST_PATIENCE) &&
	    !judge(target, LISP_PROBE_DOWN, 0)) {
		free_target(target);
		return;
	}
	send_probe(target);
	if (!delay || (delay > RETRY && target->verdict != LISP_PROBE_DOWN))
		delay = RETRY;
	timer_start(timer, jitter(delay));
}

/* At random, so that the locators of a set are not probed in step */
static void start(struct target *target)
{
	uint32_t interval = interval_of(target);

	timer_start(&target->timer, random_u64() % (interval < RETRY ? interval : RETRY));
}

static struct target *get_target(struct prober *prober, const struct lisp_addr *rloc)
{
	struct target *target = find_target(prober, rloc);
	struct lisp_prefix host = lisp_prefix_host(rloc);

	if (target)
		return target;
	if (prober->targets.count >= PROBE_TARGETS_MAX) {
		env_count(prober->env, COUNTER_PROBE_OVERFLOWS);
		return NULL;
	}
	target = zalloc(sizeof(*target));
	target->prober = prober;
	timer_init(&target->timer, prober->env->clock, tick);
	ptable_insert(&prober->targets, &target->node, 0, &host);
	if (prober->interval)
		start(target);
	return target;
}

static struct target *use(struct prober *prober, const struct lisp_addr *rloc,
			  const struct lisp_mapping *map, bool is_etr)
{
	struct target *target = rloc_flaw(rloc) ? NULL : get_target(prober, rloc);

	if (!target)
		return NULL;
	target->eid = map->key.eid;
	target->is_etr = is_etr && !prefix_is_group(&map->key.eid);
	expiry_set(&prober->idle, &target->idle, env_now(prober->env) + IDLE);
	return target;
}

/*
 * draft-farinacci-lisp-te-12 7: our next hop, if it allows probes; and past each
 * that is dead and may be skipped, the one after it.
 */
static void use_path(struct prober *prober, const struct lisp_locator *path,
		     const struct lisp_mapping *map)
{
	const struct lisp_hop *end = path->hops + path->n_hops, *hop = end;
	struct target *target;

	while (hop > path->hops && !hop[-1].local)
		hop--;
	for (; hop < end && (hop->flags & ~LISP_HOP_STRICT) == LISP_HOP_PROBE; hop++) {
		target = use(prober, &hop->addr, map, hop + 1 == end);
		if (!target)
			return;
		target->invited = env_now(prober->env) + IDLE;
		if (!timer_pending(&target->timer))
			start(target);
		if (target->verdict != LISP_PROBE_DOWN || hop->flags & LISP_HOP_STRICT)
			return;
	}
}

static bool has_reachable_etr(struct prober *prober, const struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];
		const struct target *target;

		if (lisp_locator_is_empty(loc) || loc->priority == LISP_PRIORITY_UNUSABLE ||
		    loc->unreachable || loc->down)
			continue;
		target = loc->hops ? NULL : find_target(prober, &loc->addr);
		if (!target || target->verdict != LISP_PROBE_DOWN)
			return true;
	}
	return false;
}

void prober_used(struct prober *prober, const struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];

		if (loc->priority == LISP_PRIORITY_UNUSABLE)
			continue;
		if (loc->hops)
			use_path(prober, loc, map);
		else if (!prefix_is_group(&map->key.eid))
			use(prober, &loc->addr, map, true);
	}
	if (map->origin == LISP_ORIGIN_LEARNED && !prefix_is_group(&map->key.eid) &&
	    !has_reachable_etr(prober, map))
		itr_stranded(prober->itr, &map->key.eid);
}

void prober_hint(struct prober *prober, const struct lisp_addr *rloc)
{
	struct target *target = find_target(prober, rloc);
	uint64_t now = env_now(prober->env);

	if (!target)
		return;
	target->hinted = now;
	if (target->suspect || target->misses || now - target->sent < RETRY)
		return;
	target->suspect = true;
	timer_start(&target->timer, 0);
}

bool prober_reply(struct prober *prober, const struct wire_message *msg)
{
	uint64_t now = env_now(prober->env), rtt;
	struct target *target;
	struct flight *flight;

	LIST_FOREACH(flight, &prober->nonces[msg->nonce % NONCE_BUCKETS], link)
		if (flight->nonce == msg->nonce)
			break;
	if (!flight)
		return false;
	target = flight->target;
	rtt = clock_micros(prober->env->clock) - flight->sent;
	land(flight);
	target->misses = 0;
	target->suspect = false;
	target->answered = true;

	if (target->is_etr && now - target->updated >= UPDATE_INTERVAL) {
		struct lisp_addr rloc = pnode_prefix(&target->node).addr;

		target->updated = now;
		itr_probed(prober->itr, &rloc, &flight->eid, msg);
	}
	if (!judge(target, LISP_PROBE_UP, rtt > UINT32_MAX ? UINT32_MAX : rtt ?: 1))
		free_target(target);
	else if (!interval_of(target))
		rest(target);
	else if (prober->interval > RETRY)
		timer_start(&target->timer, jitter(prober->interval));
	return true;
}

/* From a timer, since mappings are adopted in the middle of a dump */
static void reset_leftovers(struct timer *timer)
{
	struct prober *prober = container_of(timer, struct prober, reset);
	struct dataplane *dp = prober->env->dataplane;
	struct pnode *node;

	timer_stop(timer);
	while ((node = ptable_first(&prober->leftovers))) {
		struct lisp_addr rloc = pnode_prefix(node).addr;
		struct target *target = find_target(prober, &rloc);

		if (!target || target->verdict == LISP_PROBE_UNKNOWN)
			dp->judge(dp, prober->instance, &rloc, LISP_PROBE_UNKNOWN, 0);
		ptable_remove(&prober->leftovers, node);
		free(node);
	}
}

static void add_leftover(struct prober *prober, const struct lisp_addr *rloc)
{
	struct lisp_prefix host = lisp_prefix_host(rloc);

	if (ptable_find(&prober->leftovers, 0, &host))
		return;
	ptable_insert(&prober->leftovers, zalloc(sizeof(struct pnode)), 0, &host);
	timer_ensure(&prober->reset, 0);
}

/* Any other reason may be hiding a probe's, and a hop that is skipped shows none. */
void prober_adopt(struct prober *prober, const struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];

		if (loc->reason)
			add_leftover(prober, &loc->addr);
		for (unsigned int n = 0; n < loc->n_hops; n++)
			if (loc->hops[n].flags & LISP_HOP_PROBE)
				add_leftover(prober, &loc->hops[n].addr);
	}
}

void prober_configure(struct prober *prober, uint32_t interval)
{
	struct pnode *node = ptable_first(&prober->targets);

	if (interval == prober->interval)
		return;
	prober->interval = interval;
	for (; node; node = pnode_next(node, NULL)) {
		if (interval_of(target_of(node)))
			start(target_of(node));
		else
			rest(target_of(node));
	}
}

struct prober *prober_new(struct env *env, uint32_t instance, struct itr *itr,
			  const struct etr *etr)
{
	struct prober *prober = zalloc(sizeof(*prober));

	prober->env = env;
	prober->instance = instance;
	prober->itr = itr;
	prober->etr = etr;
	expiry_init(&prober->idle, env->clock, gone_idle);
	timer_init(&prober->reset, env->clock, reset_leftovers);
	return prober;
}

void prober_stop(struct prober *prober)
{
	reset_leftovers(&prober->reset);
	while (prober->targets.count)
		free_target(target_of(ptable_first(&prober->targets)));
}

void prober_free(struct prober *prober)
{
	prober_stop(prober);
	free(prober);
}
