// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeping a mapping in use that the mapping system does not renew: because it is out of
 * reach, or has lost the site's registration. The site's own word then counts instead, in
 * the reply to a probe, for "serve-stale" beyond the mapping's TTL at most.
 */

#include "lispd/roles/itr/target.h"

#define LEAD		SECONDS(8)	/* before its end, a mapping's ETRs are asked */
#define RETRY		SECONDS(1)
#define RETRY_MIN	100		/* ms */
#define DENIED_ROUNDS	3
#define RENEWAL		300		/* seconds at a time */
#define ETRS_ASKED	4		/* in one round */
#define WITHIN_MAX	1024		/* more-specifics that are renewed with a prefix */

struct candidate {
	struct pnode node;
	struct itr *itr;
	struct txn txn;
	uint64_t deadline;		/* of the mapping, when it became one */
	struct lisp_addr denied;	/* the address that is said to be unregistered, or none */
};

void stale_free(void *entry)
{
	struct candidate *c = entry;

	txn_stop(&c->txn);
	ptable_delete(&c->itr->candidates, c);
}

void stale_forget(struct itr *itr, const struct lisp_prefix *eid)
{
	struct candidate *c = ptable_find(&itr->candidates, 0, eid);

	if (c)
		stale_free(c);
}

/* NULL if the mapping has gone, or has been learned again */
static struct cache_entry *entry_of(const struct candidate *c)
{
	struct cache_entry *entry = ptable_find(&c->itr->cache, c->itr->instance, &c->node.prefix);

	return entry && entry->expiry.deadline > env_now() &&
	       entry->expiry.deadline <= c->deadline ? entry : NULL;
}

static void reinstall(struct itr *itr, const struct pnode *node, uint32_t ttl)
{
	struct lisp_key key = pnode_key(node);
	struct lisp_mapping map;
	struct lisp_error err;

	if (env.dataplane.get(itr->instance, &key, &map))
		return;
	map.ttl = ttl;
	if (map.origin == LISP_ORIGIN_LEARNED && env.dataplane.install(itr->instance, &map, &err))
		env_count(COUNTER_INSTALL_ERRORS);
	lisp_mapping_release(&map);
}

/* What lies within a prefix is renewed after it, and so never ends before it (RFC 9301 5.5). */
static void renew(struct cache_entry *top)
{
	struct itr *itr = top->itr;
	uint64_t now = env_now(), end, deadline;
	struct cache_entry *at = top;
	unsigned int count = 0;
	uint32_t ttl;

	end = top->stale_until ?: top->expiry.deadline +
				  SECONDS(config_serve_stale(env.config, itr->xtr->conf));
	ttl = MIN((MAX(end, now) - now) / SECONDS(1), MIN(env.config->max_ttl, RENEWAL));
	deadline = now + SECONDS(ttl);
	while ((at = pnode_next(at, top)) && count < WITHIN_MAX)
		count++;
	if (at || deadline <= top->expiry.deadline) {
		env.counters[COUNTER_STALE_OVERFLOWS] += !!at;
		return;
	}

	if (!top->stale_until)
		env_warn("%s: the mapping system has not renewed %s; keeping it",
			 itr->xtr->conf->name, lisp_prefix_str(&top->node.prefix));
	env_count(COUNTER_STALE_RENEWALS);
	for (at = top; at; at = pnode_next(at, top)) {
		if (at->expiry.deadline >= deadline)
			continue;
		if (at->installed)
			reinstall(itr, &at->node, ttl);
		for (struct pnode *source = at->node.sources; source; source = source->sources)
			reinstall(itr, source, ttl);
		cache_set_stale(at, at->stale_until ?: end);
		cache_set_deadline(at, deadline);
	}
}

static uint64_t retry_delay(const struct cache_entry *entry)
{
	return MAX(MIN(RETRY, (entry->expiry.deadline - env_now()) / 4), RETRY_MIN);
}

/* The site has given the prefix up, or is down, so the negative answer is right. */
static void give_up(struct candidate *c, struct cache_entry *entry)
{
	struct lisp_addr denied = c->denied;
	struct lisp_prefix eid = c->node.prefix;
	struct itr *itr = c->itr;

	stale_free(c);
	if (!denied.family)
		return;
	cache_evict(entry);
	itr->ask_again(itr, &eid, &denied);
}

static enum txn_step ask_etrs(struct txn *txn)
{
	struct wire_message head = { .flags = WIRE_REQUEST_PROBE, .nonce = txn->nonce.value };
	struct candidate *c = container_of(txn, struct candidate, txn);
	struct lisp_addr rlocs[LISP_LOCATORS_MAX];
	struct cache_entry *entry = entry_of(c);
	unsigned int n;

	if (!entry) {
		stale_free(c);
		return TXN_LEAVE;
	}
	n = prefix_is_group(&c->node.prefix) ? 0 : cache_list_etrs(entry, rlocs);
	if (c->denied.family && (!n || txn->attempts == DENIED_ROUNDS)) {
		give_up(c, entry);
		return TXN_LEAVE;
	}
	/* A negative mapping, or a group's, has nobody to speak for it or against it. */
	if (!n) {
		renew(entry);
		stale_free(c);
		return TXN_LEAVE;
	}

	for (unsigned int i = 0; i < MIN(n, ETRS_ASKED); i++) {
		const struct lisp_addr *rloc = &rlocs[(txn->attempts * ETRS_ASKED + i) % n];

		xtr_send_request(c->itr->xtr, &head, &c->node.prefix, rloc,
				 probe_source(c->itr, rloc), COUNTER_TX_PROBE);
	}
	txn->attempts++;
	timer_start(&txn->timer, retry_delay(entry));
	return TXN_LEAVE;
}

static const struct txn_ops stale_ops = { .pause = RETRY_MIN, .send = ask_etrs };

static struct candidate *get_candidate(struct cache_entry *entry)
{
	struct itr *itr = entry->itr;
	struct candidate *c = ptable_find(&itr->candidates, 0, &entry->node.prefix);

	if (!config_serve_stale(env.config, itr->xtr->conf) || entry->expiry.deadline <= env_now())
		return NULL;
	if (!c && itr->candidates.count >= STALE_CANDIDATES_MAX) {
		env_count(COUNTER_STALE_OVERFLOWS);
		return NULL;
	}
	if (!c) {
		c = ptable_get(&itr->candidates, 0, &entry->node.prefix, sizeof(*c));
		c->itr = itr;
		txn_init(&c->txn, &stale_ops, &itr->probe_limit);
		txn_await(&c->txn, &c->txn.nonce, txn_draw_nonce(&c->txn));
	}
	if (c->deadline != entry->expiry.deadline && !c->denied.family)
		timer_stop(&c->txn.timer);
	c->deadline = entry->expiry.deadline;
	return c;
}

/* The mapping system gets its chance first. */
static void wait_for_end(struct candidate *c, const struct cache_entry *entry)
{
	uint64_t left = entry->expiry.deadline - env_now();

	timer_ensure(&c->txn.timer, MAX(left - MIN(left, LEAD), retry_delay(entry)));
}

void stale_refreshing(struct itr *itr, const struct lisp_prefix *eid)
{
	struct cache_entry *entry = ptable_find(&itr->cache, itr->instance, eid);
	struct candidate *c = entry ? get_candidate(entry) : NULL;

	if (c)
		wait_for_end(c, entry);
}

bool stale_denied(struct itr *itr, const struct lisp_addr *dst)
{
	struct cache_entry *entry = ptable_match(&itr->cache, itr->instance, host_prefix(dst));
	struct candidate *c = entry && entry->installed && !entry->negative &&
			      !addr_is_multicast(dst) ? get_candidate(entry) : NULL;

	if (c && !c->denied.family) {
		c->denied = *dst;
		txn_restart(&c->txn);
	}
	return c;
}

static bool has_mapping(const struct candidate *c, struct wire_list records)
{
	struct wire_record rec;

	while (wire_next_record(&records, &rec))
		if (rec.n_locators && rec.eid.instance == c->itr->instance &&
		    lisp_prefix_contains(&rec.eid.prefix, &c->node.prefix))
			return true;
	return false;
}

bool stale_reply(const struct wire_message *msg)
{
	struct txn_nonce *nonce = txn_find(&stale_ops, msg->nonce);
	struct cache_entry *entry;
	struct candidate *c;

	if (!nonce)
		return false;
	env_count(COUNTER_RX_PROBE_REPLY);
	c = container_of(nonce->txn, struct candidate, txn);
	entry = entry_of(c);
	if (entry && !has_mapping(c, msg->records)) {
		give_up(c, entry);
	} else if (entry && entry->expiry.deadline - env_now() > LEAD) {
		c->denied = (struct lisp_addr){ 0 };
		txn_stop(&c->txn);
		txn_await(&c->txn, nonce, txn_draw_nonce(&c->txn));
		wait_for_end(c, entry);
	} else {
		if (entry)
			renew(entry);
		stale_free(c);
	}
	return true;
}
