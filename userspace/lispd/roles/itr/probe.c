// SPDX-License-Identifier: GPL-2.0-or-later
/* RLOC probing (RFC 9301 7.1): once for each RLOC in use, however many mappings have it */

#include "lispd/roles/itr/target.h"

#define MISSES_MAX	3		/* in a row, and the RLOC is down */
#define RETRY		SECONDS(1)	/* the longest wait after an unanswered probe */
#define FIRST_PATIENCE	SECONDS(1)	/* for the first reply, while the RTT is not known */
#define IDLE		SECONDS(3 * LISP_USED_INTERVAL)
#define HINT_LIFETIME	SECONDS(30)
#define UPDATE_INTERVAL	SECONDS(1)
#define LISTED_MAX	32		/* in the status */

/* Where no interval is configured: */
#define CHOICE_INTERVAL	SECONDS(1)	/* if another pair of locators could take over */
#define ONLY_INTERVAL	SECONDS(10)	/* if not: silence then only has us ask again */
#define STRANGER_INTERVAL SECONDS(5)	/* for an RLOC that has never answered, and does not now */

static uint32_t interval_of(const struct target *target)
{
	uint64_t now = env_now();

	if (target->itr->probe_interval || (now >= target->invited && now >= target->watched))
		return target->itr->probe_interval;
	/* Any site can name any address as a locator or a hop. */
	if (!target->answered &&
	    (target->verdict == LISP_PROBE_DOWN || (!target->expected && target->misses)))
		return STRANGER_INTERVAL;
	return now < target->invited || target->verdict == LISP_PROBE_DOWN ? CHOICE_INTERVAL :
									     ONLY_INTERVAL;
}

/* False if no mapping has the RLOC any more */
static bool judge(struct target *target, enum lisp_probe_result verdict, uint32_t rtt)
{
	const struct lisp_addr *rloc = &target->node.prefix.addr;
	const struct lisp_addr *source = verdict == LISP_PROBE_UP ? target_source(target) : NULL;
	uint32_t instance = target->itr->instance;

	if (env.dataplane.judge(instance, rloc, verdict, rtt, source) == -ENOENT) {
		target->verdict = LISP_PROBE_UNKNOWN;
		return false;
	}
	if (verdict == LISP_PROBE_DOWN && target->verdict != LISP_PROBE_DOWN)
		env_warn("instance %u: rloc %s does not answer probes",
			 instance, lisp_addr_str(rloc));
	else if (verdict == LISP_PROBE_UP && target->verdict == LISP_PROBE_DOWN)
		env_info("instance %u: rloc %s answers probes again",
			 instance, lisp_addr_str(rloc));
	target->verdict = verdict;
	return true;
}

static void rest(struct target *target)
{
	timer_stop(&target->txn.timer);
	for (int i = 0; i < FLIGHTS; i++)
		txn_forget(&target->flights[i].nonce);
	if (target->verdict != LISP_PROBE_UNKNOWN)
		judge(target, LISP_PROBE_UNKNOWN, 0);
	target->suspect = false;
	target->misses = 0;
	target->pairs = (struct pairs){ 0 };
}

static void free_target(void *entry)
{
	struct target *target = entry;

	rest(target);
	expiry_cancel(&target->idle);
	ptable_delete(&target->itr->targets, target);
}

static void gone_idle(struct expiry *expiry)
{
	free_target(container_of(expiry, struct target, idle));
}

static bool send_from(struct target *target, const struct lisp_addr *source)
{
	struct wire_message head = {
		.flags = WIRE_REQUEST_PROBE, .nonce = txn_draw_nonce(&target->txn)
	};
	struct flight *flight = &target->flights[target->next_flight];
	uint64_t sent = env.loop.micros();

	if (xtr_send_request(target->itr->xtr, &head, &target->eid, &target->node.prefix.addr,
			     source, COUNTER_TX_PROBE))
		return false;
	txn_await(&target->txn, &flight->nonce, head.nonce);
	flight->sent = sent;
	flight->eid = target->eid;
	flight->source = source ? *source : (struct lisp_addr){ 0 };
	target->next_flight = (target->next_flight + 1) % FLIGHTS;
	return true;
}

/* A probe that never left is no miss: the kernel has its own verdict on routes. */
static enum txn_step send_probe(struct txn *txn)
{
	struct target *target = container_of(txn, struct target, txn);
	const struct lisp_addr *rloc = &target->node.prefix.addr;
	struct lisp_addr others[XTR_UPLINKS_MAX];
	unsigned int n = xtr_uplinks(target->itr->xtr, rloc->family, others);
	bool sent = send_from(target, NULL);
	struct datagram usual;

	xtr_route(target->itr->xtr, rloc, &usual);
	target->standby = usual.leave_by ? usual.local : (struct lisp_addr){ 0 };
	for (n = pairs_round(&target->pairs, &usual.local, others, n > 1 ? n : 0); n--;)
		sent |= send_from(target, &others[n]);
	if (sent && !target->misses++)
		target->began = target->sent;
	return TXN_WAIT;
}

static enum txn_step prepare(struct txn *txn)
{
	struct target *target = container_of(txn, struct target, txn);
	uint64_t now = env_now(), delay = interval_of(target);

	/* A router with no control plane never answers, and one forged hint must not last. */
	if (!delay && !target->answered && now - target->hinted >= HINT_LIFETIME) {
		rest(target);
		return TXN_LEAVE;
	}
	if (target->misses >= MISSES_MAX && (target->expected || target->itr->probe_interval) &&
	    (target->verdict != LISP_PROBE_UNKNOWN || now - target->began >= FIRST_PATIENCE) &&
	    !judge(target, LISP_PROBE_DOWN, 0)) {
		free_target(target);
		return TXN_LEAVE;
	}
	if (!delay ||
	    (delay > RETRY && target->verdict != LISP_PROBE_DOWN && target->misses < MISSES_MAX))
		delay = RETRY;
	txn->interval = delay;
	target->sent = now;
	return TXN_SEND;
}

static const struct txn_ops probe_ops = {
	.lost = COUNTER_PROBE_OVERFLOWS, .prepare = prepare, .send = send_probe,
};

/* At random, so that the locators of a set are not probed in step */
static void start(struct target *target)
{
	uint32_t interval = interval_of(target);

	if (target->itr->probe_interval || env_now() < target->invited) {
		timer_start(&target->txn.timer, random_u64() % MIN(interval, RETRY));
	} else {
		target->txn.interval = interval;
		txn_wait(&target->txn);
	}
}

static void invite(struct target *target)
{
	bool idle = !target->txn.timer.handle ||
		    (!target->itr->probe_interval && env_now() >= target->invited &&
		     !target->misses);

	target->invited = env_now() + IDLE;
	if (idle)
		start(target);
}

static struct target *use(struct itr *itr, const struct lisp_addr *rloc,
			  const struct lisp_mapping *map, bool is_etr)
{
	struct target *target = ptable_find(&itr->targets, 0, host_prefix(rloc));

	if (rloc_flaw(rloc))
		return NULL;
	if (!target && itr->targets.count >= PROBE_TARGETS_MAX) {
		env_count(COUNTER_PROBE_OVERFLOWS);
		return NULL;
	}
	if (!target) {
		target = ptable_get(&itr->targets, 0, host_prefix(rloc), sizeof(*target));
		target->itr = itr;
		txn_init(&target->txn, &probe_ops, &itr->probe_limit);
		if (itr->probe_interval)
			start(target);
	}
	target->eid = map->key.eid;
	target->is_etr = is_etr && !prefix_is_group(&map->key.eid);
	expiry_set(&target->idle, env_now() + IDLE, gone_idle);
	return target;
}

/*
 * draft-farinacci-lisp-te-12 7: our next hop, if it allows probes; and past each
 * that is dead and may be skipped, the one after it.
 */
static void use_path(struct itr *itr, const struct lisp_locator *path,
		     const struct lisp_mapping *map)
{
	const struct lisp_hop *end = path->hops + path->n_hops, *hop = end;
	struct target *target;

	while (hop > path->hops && !hop[-1].local)
		hop--;
	for (; hop < end && (hop->flags & ~LISP_HOP_STRICT) == LISP_HOP_PROBE; hop++) {
		target = use(itr, &hop->addr, map, hop + 1 == end);
		if (!target)
			return;
		target->expected = true;
		invite(target);
		if (target->verdict != LISP_PROBE_DOWN || hop->flags & LISP_HOP_STRICT)
			return;
	}
}

static bool has_reachable_etr(struct itr *itr, const struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];
		const struct target *target;

		if (lisp_locator_is_empty(loc) || loc->priority == LISP_PRIORITY_UNUSABLE ||
		    loc->unreachable || loc->down)
			continue;
		target = loc->hops ? NULL : ptable_find(&itr->targets, 0, host_prefix(&loc->addr));
		if (!target || target->verdict != LISP_PROBE_DOWN)
			return true;
	}
	return false;
}

static bool is_probed(const struct lisp_locator *loc)
{
	return !lisp_locator_is_empty(loc) && loc->priority != LISP_PRIORITY_UNUSABLE;
}

/*
 * What is probed unless the configuration says otherwise. A site that was learned runs a control
 * plane. One that is configured may not, so its silence counts once one of its locators answers.
 */
static void use_by_default(struct itr *itr, const struct lisp_mapping *map)
{
	bool learned = map->origin == LISP_ORIGIN_LEARNED, speaks = learned;
	struct target *targets[LISP_LOCATORS_MAX];
	struct lisp_addr uplinks[XTR_UPLINKS_MAX];
	unsigned int n = 0, choices = 0;

	for (const struct lisp_locator *loc = map->locators; loc < map->locators + map->n_locators;
	     loc++) {
		choices += is_probed(loc);
		targets[n] = is_probed(loc) && !loc->hops ?
			     ptable_find(&itr->targets, 0, host_prefix(&loc->addr)) : NULL;
		if (targets[n])
			speaks |= targets[n++]->answered;
	}
	while (n--) {
		struct target *target = targets[n];

		target->expected |= speaks;
		if (choices > 1 ||
		    xtr_uplinks(itr->xtr, target->node.prefix.addr.family, uplinks) > 1) {
			invite(target);
		} else if (learned) {
			target->watched = env_now() + IDLE;
			if (!target->txn.timer.handle)
				start(target);
		}
	}
}

void probe_used(struct itr *itr, const struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];

		if (loc->priority == LISP_PRIORITY_UNUSABLE)
			continue;
		if (loc->hops)
			use_path(itr, loc, map);
		else if (!prefix_is_group(&map->key.eid))
			use(itr, &loc->addr, map, true);
	}
	if (itr->probe_by_default && map->n_locators && !prefix_is_group(&map->key.eid))
		use_by_default(itr, map);
	if (map->origin == LISP_ORIGIN_LEARNED && !prefix_is_group(&map->key.eid) &&
	    !has_reachable_etr(itr, map))
		itr_stranded(itr, &map->key.eid);
}

void probe_hint(struct itr *itr, const struct lisp_addr *rloc)
{
	struct target *target = ptable_find(&itr->targets, 0, host_prefix(rloc));
	uint64_t now = env_now();

	if (!target)
		return;
	target->hinted = now;
	target->expected = true;
	if (target->suspect || target->misses || now - target->sent < RETRY)
		return;
	target->suspect = true;
	timer_start(&target->txn.timer, 0);
}

static void take_record(struct target *target, const struct lisp_prefix *eid,
			const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct itr *itr = target->itr;
	struct wire_record rec;

	while (wire_next_record(&records, &rec)) {
		if (rec.eid.type != WIRE_EID_PREFIX || rec.eid.instance != itr->instance ||
		    !lisp_prefix_equal(&rec.eid.prefix, eid))
			continue;
		if (cache_update(itr, &target->node.prefix.addr, &rec, msg->flags))
			itr_verify(itr, eid, &eid->addr, NULL);
		return;
	}
}

bool probe_reply(const struct wire_message *msg)
{
	struct flight *flight = (struct flight *)txn_find(&probe_ops, msg->nonce);
	struct lisp_addr before;
	struct target *target;
	uint64_t rtt;

	if (!flight)
		return false;
	env_count(COUNTER_RX_PROBE_REPLY);
	target = container_of(flight->nonce.txn, struct target, txn);
	rtt = env.loop.micros() - flight->sent;
	txn_forget(&flight->nonce);
	target->misses = 0;
	target->suspect = false;
	target->answered = true;
	target->expected = true;
	before = target->pairs.source;
	pairs_answered(&target->pairs, flight->source.family ? &flight->source : NULL);
	if (target->pairs.source.family && !lisp_addr_equal(&before, &target->pairs.source))
		env_warn("instance %u: rloc %s answers only probes from %s", target->itr->instance,
			 lisp_addr_str(&target->node.prefix.addr),
			 lisp_addr_str(&target->pairs.source));
	/* Another pair's reply ends no round while the usual one may yet be found down. */
	target->txn.interval = interval_of(target);
	if (target->pairs.usual_misses && !target->pairs.source.family)
		target->txn.interval = MIN(target->txn.interval, RETRY);

	if (target->is_etr && env_now() - target->updated >= UPDATE_INTERVAL) {
		target->updated = env_now();
		take_record(target, &flight->eid, msg);
	}
	if (!judge(target, LISP_PROBE_UP, MIN(rtt, UINT32_MAX) ?: 1))
		free_target(target);
	else if (!interval_of(target) && !target->pairs.source.family && !flight->source.family)
		rest(target);
	else if (target->txn.interval > RETRY)
		txn_wait(&target->txn);
	return true;
}

/* From a timer, since mappings are adopted in the middle of a dump */
static void reset_leftovers(struct timer *timer)
{
	struct itr *itr = container_of(timer, struct itr, reset);
	struct pnode *node;

	timer_stop(timer);
	while ((node = ptable_first(&itr->leftovers))) {
		struct target *target = ptable_find(&itr->targets, 0, &node->prefix);

		if (!target || target->verdict == LISP_PROBE_UNKNOWN)
			env.dataplane.judge(itr->instance, &node->prefix.addr, LISP_PROBE_UNKNOWN,
					    0, NULL);
		ptable_delete(&itr->leftovers, node);
	}
}

static void add_leftover(struct itr *itr, const struct lisp_addr *rloc)
{
	ptable_get(&itr->leftovers, 0, host_prefix(rloc), sizeof(struct pnode));
	itr->reset.fn = reset_leftovers;
	timer_ensure(&itr->reset, 0);
}

/* Any other reason may be hiding a probe's, and a hop that is skipped shows none. */
void probe_adopt(struct itr *itr, const struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];

		if (loc->reason)
			add_leftover(itr, &loc->addr);
		for (unsigned int n = 0; n < loc->n_hops; n++)
			if (loc->hops[n].flags & LISP_HOP_PROBE)
				add_leftover(itr, &loc->hops[n].addr);
	}
}

void probe_configure(struct itr *itr, uint32_t interval)
{
	itr->probe_limit.rate = PROBE_RATE;
	itr->probe_limit.burst = PROBE_RATE;
	if (interval == (itr->probe_by_default ? CONFIG_UNSET : itr->probe_interval))
		return;
	itr->probe_by_default = interval == CONFIG_UNSET;
	itr->probe_interval = itr->probe_by_default ? 0 : interval;
	for (struct target *at = ptable_first(&itr->targets); at; at = pnode_next(at, NULL)) {
		at->invited = 0;
		at->watched = 0;
		if (interval_of(at))
			start(at);
		else
			rest(at);
	}
}

void probe_status(const struct itr *itr, struct json_object *obj)
{
	struct json_object *list = json_add_array(obj, "rloc_faults"), *item;
	const struct target *at = ptable_first(&itr->targets);

	for (; at && json_object_array_length(list) < LISTED_MAX; at = pnode_next(at, NULL)) {
		if (at->verdict != LISP_PROBE_DOWN && !at->pairs.source.family)
			continue;
		item = json_add_item(list);
		lisp_json_set_string(item, "address", lisp_addr_str(&at->node.prefix.addr));
		lisp_json_set_string(item, "eid", lisp_prefix_str(&at->eid));
		if (at->verdict != LISP_PROBE_DOWN)
			lisp_json_set_string(item, "source", lisp_addr_str(&at->pairs.source));
	}
}

void probe_release(struct itr *itr)
{
	reset_leftovers(&itr->reset);
	ptable_clear(&itr->targets, free_target);
}
