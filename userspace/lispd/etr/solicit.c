// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Solicit-Map-Requests (RFC 9301 6.1). A prefix that changes takes a slot. Once
 * the Map-Servers have the change, every recent peer is owed an SMR for it.
 */

#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/etr/internal.h"
#include "lispd/rloc.h"

#define PEER_LIFETIME	SECONDS(60)
#define CHANGE_LIFETIME	SECONDS(120)	/* before its slot may be taken again */
/* A peer that we first hear of so soon after a change may have been there before it. */
#define LATECOMER	SECONDS(2 * LISP_USED_INTERVAL)

/* How long a change waits for the last Map-Server, and for the first */
#define WAIT_ALL	300
#define WAIT_ANY	SECONDS(3)
#define WAIT_STEP	100		/* also the time for a withdrawal to be sent */

#define ROUNDS		4
#define FIRST_PAUSE	SECONDS(1)
#define PAUSE		SECONDS(3)
#define PEER_RATE	20
#define PEER_BURST	64
#define TOTAL_RATE	1000
#define STALE_RATE	100

struct change {
	struct pnode node;
	uint64_t time;		/* of the change, and then of its release; 0 in a free slot */
	uint64_t nonce;		/* by which a peer with several RLOCs knows the copies */
	bool waiting;		/* for a Map-Server */
	bool released;
};

struct peer {
	struct pnode node;
	struct solicitor *sol;
	struct expiry_node expiry;
	struct lisp_prefix theirs;	/* an EID of theirs, if we know one */
	struct lisp_addr ours;		/* the EID of ours that they dealt with last */
	bool sent_to, asked;		/* a probe is neither */

	struct timer timer;
	struct bucket bucket;
	unsigned int round, cursor;
	uint64_t owed[SMR_CHANGES_MAX / 64];	/* by slot */
};

struct solicitor {
	struct etr *etr;
	struct ptable peers, changes;
	struct expiry expiry;
	struct timer wait;
	struct bucket total, stale;
	unsigned int next_slot;
	struct change *slots;		/* from the first change on */
};

static struct peer *peer_of(struct pnode *node)
{
	return node ? container_of(node, struct peer, node) : NULL;
}

static struct peer *find_peer(struct solicitor *sol, const struct lisp_addr *rloc)
{
	struct lisp_prefix host = lisp_prefix_host(rloc);

	return peer_of(ptable_find(&sol->peers, 0, &host));
}

static struct change *change_of(struct pnode *node)
{
	return node ? container_of(node, struct change, node) : NULL;
}

/* As deployed routers have it: the changed EID is the source, the receiver's the record. */
static void send_smr(struct etr *etr, const struct lisp_addr *to, const struct lisp_addr *changed,
		     const struct lisp_prefix *theirs, uint64_t nonce)
{
	struct lisp_prefix source = lisp_prefix_host(changed);
	struct wire_message head = {
		.flags = WIRE_REQUEST_SMR | WIRE_REQUEST_NO_REPLY,	/* RFC 9301 5.2 */
		.nonce = nonce,
		.source_eid = wire_eid_prefix(etr->instance, &source),
	};

	etr_send_request(etr, &head, theirs, to, COUNTER_TX_SMR);
}

/* The peer may have cached only the part of the prefix that it uses. */
static void solicit(struct peer *peer, struct change *change)
{
	struct lisp_prefix eid = pnode_prefix(&change->node), used = lisp_prefix_host(&peer->ours);
	struct lisp_addr to = pnode_prefix(&peer->node).addr;
	struct etr *etr = peer->sol->etr;
	bool uses = lisp_prefix_contains(&eid, &used);

	if (uses) {
		struct pnode *node = ptable_match(&etr->database, etr->instance, &used);

		uses = !node || pnode_prefix(node).len <= eid.len;
	}
	if (!uses)
		used.addr = ptable_uncovered(&etr->database, etr->instance, &eid);
	send_smr(etr, &to, &used.addr, peer->theirs.addr.family ? &peer->theirs : &eid,
		 change->nonce);
}

static void run_round(struct timer *timer)
{
	struct peer *peer = container_of(timer, struct peer, timer);
	struct solicitor *sol = peer->sol;
	uint64_t now = env_now(sol->etr->env);

	for (; peer->cursor < SMR_CHANGES_MAX; peer->cursor++) {
		if (!(peer->owed[peer->cursor / 64] & BIT(peer->cursor % 64)))
			continue;
		if (!bucket_take(&peer->bucket, now, PEER_RATE, PEER_BURST) ||
		    !bucket_take(&sol->total, now, TOTAL_RATE, TOTAL_RATE)) {
			timer_start(timer, SECONDS(1) / PEER_RATE);
			return;
		}
		solicit(peer, &sol->slots[peer->cursor]);
	}
	peer->cursor = 0;
	if (++peer->round < ROUNDS)
		timer_start(timer, peer->round == 1 ? FIRST_PAUSE : PAUSE);
	else
		memset(peer->owed, 0, sizeof(peer->owed));
}

static void owe(struct peer *peer, unsigned int slot)
{
	peer->owed[slot / 64] |= BIT(slot % 64);
	peer->round = 0;
	if (slot < peer->cursor)
		peer->cursor = slot;
	timer_start(&peer->timer, 0);
}

static void release(struct solicitor *sol, struct change *change)
{
	change->released = true;
	change->nonce = random_u64();
	change->time = env_now(sol->etr->env);
	for (struct pnode *node = ptable_first(&sol->peers); node; node = pnode_next(node, NULL))
		owe(peer_of(node), change - sol->slots);
}

/* A peer that asked too early would be given the old mapping, or none. */
static void review(struct solicitor *sol, struct change *change)
{
	struct lisp_prefix eid = pnode_prefix(&change->node);
	uint64_t age = env_now(sol->etr->env) - change->time;
	struct etr_entry *first = etr_first_of(sol->etr, &eid), *entry;
	bool all = (first && !sol->etr->n_withdrawals) || age >= WAIT_STEP, any = false;

	for (entry = first; entry && entry->dest == first->dest; entry = etr_next(entry)) {
		for (int i = 0; i < CONFIG_SERVERS_MAX; i++) {
			all &= !sol->etr->sessions[i] || entry->standing[i].confirmed;
			any |= entry->standing[i].confirmed;
		}
	}
	change->waiting = !all;
	if (all || (!change->released && age >= (any ? WAIT_ALL : WAIT_ANY)))
		release(sol, change);
	if (!change->released)
		timer_ensure(&sol->wait, WAIT_STEP);
}

static void review_all(struct timer *timer)
{
	struct solicitor *sol = container_of(timer, struct solicitor, wait);

	for (struct pnode *node = ptable_first(&sol->changes); node; node = pnode_next(node, NULL))
		if (change_of(node)->waiting)
			review(sol, change_of(node));
}

void smr_registered(struct solicitor *sol, const struct lisp_prefix *eid)
{
	struct change *change = change_of(ptable_find(&sol->changes, 0, eid));

	if (change && change->waiting)
		review(sol, change);
}

static struct change *take_slot(struct solicitor *sol, const struct lisp_prefix *eid)
{
	uint64_t now = env_now(sol->etr->env);
	struct change *change;
	unsigned int seen = 0;

	if (!sol->slots)
		sol->slots = zalloc(SMR_CHANGES_MAX * sizeof(*sol->slots));
	do {
		if (seen++ == SMR_CHANGES_MAX)
			return NULL;
		change = &sol->slots[sol->next_slot];
		sol->next_slot = (sol->next_slot + 1) % SMR_CHANGES_MAX;
	} while (change->time && now - change->time < CHANGE_LIFETIME);

	if (change->time)
		ptable_remove(&sol->changes, &change->node);
	*change = (struct change){ 0 };
	ptable_insert(&sol->changes, &change->node, 0, eid);
	return change;
}

void smr_changed(struct solicitor *sol, const struct lisp_prefix *eid)
{
	struct change *change = change_of(ptable_find(&sol->changes, 0, eid));

	change = change ?: take_slot(sol, eid);
	if (!change) {
		env_count(sol->etr->env, COUNTER_SMR_OVERFLOWS);
		return;
	}
	change->time = env_now(sol->etr->env);
	change->waiting = true;
	change->released = false;
	timer_start(&sol->wait, 0);
}

static void free_peer(struct peer *peer)
{
	timer_stop(&peer->timer);
	expiry_cancel(&peer->sol->expiry, &peer->expiry);
	ptable_remove(&peer->sol->peers, &peer->node);
	free(peer);
}

static void peer_expired(struct expiry *wheel, struct expiry_node *node)
{
	free_peer(container_of(node, struct peer, expiry));
}

static struct peer *get_peer(struct solicitor *sol, const struct lisp_addr *rloc, size_t limit)
{
	struct lisp_prefix host = lisp_prefix_host(rloc);
	struct peer *peer = find_peer(sol, rloc);
	struct env *env = sol->etr->env;

	if (!peer) {
		if (rloc_flaw(rloc) || env->net->is_local(env->net, rloc))
			return NULL;
		if (sol->peers.count >= limit) {
			env_count(env, COUNTER_SMR_OVERFLOWS);
			return NULL;
		}
		peer = zalloc(sizeof(*peer));
		peer->sol = sol;
		timer_init(&peer->timer, env->clock, run_round);
		ptable_insert(&sol->peers, &peer->node, 0, &host);
	}
	/* The kernel's next report of a set in use may be that far off. */
	expiry_set(&sol->expiry, &peer->expiry,
		   env_now(env) + PEER_LIFETIME + SECONDS(LISP_USED_INTERVAL));
	return peer;
}

static void catch_up(struct solicitor *sol, struct peer *peer)
{
	uint64_t now = env_now(sol->etr->env);

	for (struct pnode *node = ptable_first(&sol->changes); node; node = pnode_next(node, NULL))
		if (change_of(node)->released && now - change_of(node)->time < LATECOMER)
			owe(peer, change_of(node) - sol->slots);
}

void etr_sent_to(struct etr *etr, const struct lisp_mapping *map, const struct lisp_addr *src)
{
	struct solicitor *sol = etr->solicitor;

	for (unsigned int i = 0; (etr->count || sol->slots) && i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];
		struct peer *peer;

		if (!lisp_locator_ends_at_rloc(loc))
			continue;
		peer = get_peer(sol, &loc->addr, SMR_PEERS_MAX);
		if (!peer)
			continue;
		peer->theirs = map->key.eid;
		peer->ours = *src;
		if (!peer->sent_to && !peer->asked)
			catch_up(sol, peer);
		peer->sent_to = true;
	}
}

/* Anyone can ask, so those who only ask get half of the table. */
void smr_asked(struct solicitor *sol, const struct request *req, const struct lisp_prefix *eid)
{
	struct peer *peer = get_peer(sol, req->itr, SMR_PEERS_MAX / 2);
	const struct wire_message *msg = req->msg;
	struct change *change;
	unsigned int slot;

	if (peer && !peer->theirs.addr.family && msg->source_eid.type == WIRE_EID_PREFIX)
		peer->theirs = lisp_prefix_host(&msg->source_eid.prefix.addr);
	if (msg->flags & WIRE_REQUEST_PROBE)
		return;
	if (peer) {
		peer->ours = eid->addr;
		peer->asked = true;
	}

	change = change_of(ptable_match(&sol->changes, 0, eid));
	if (!change)
		return;
	slot = change - sol->slots;
	for (unsigned int i = 0; i < msg->n_itr_rlocs; i++) {
		peer = find_peer(sol, &msg->itr_rlocs[i]);
		if (peer)
			peer->owed[slot / 64] &= ~BIT(slot % 64);
	}
}

/* RFC 9302 7.1. The kernel paces each sender, whose address may be forged. */
void etr_stale_sender(struct etr *etr, const struct lisp_addr *rloc, const struct lisp_addr *dst,
		      const struct lisp_addr *src)
{
	struct lisp_prefix theirs = lisp_prefix_host(src);

	if (rloc_flaw(rloc))
		return;
	if (bucket_take(&etr->solicitor->stale, env_now(etr->env), STALE_RATE, STALE_RATE))
		send_smr(etr, rloc, dst, &theirs, random_u64());
	else
		env_count(etr->env, COUNTER_SMR_OVERFLOWS);
}

size_t smr_peers(const struct solicitor *sol)
{
	return sol->peers.count;
}

struct solicitor *smr_new(struct etr *etr)
{
	struct solicitor *sol = zalloc(sizeof(*sol));

	sol->etr = etr;
	expiry_init(&sol->expiry, etr->env->clock, peer_expired);
	timer_init(&sol->wait, etr->env->clock, review_all);
	return sol;
}

void smr_free(struct solicitor *sol)
{
	while (sol->peers.count)
		free_peer(peer_of(ptable_first(&sol->peers)));
	while (sol->changes.count)
		ptable_remove(&sol->changes, ptable_first(&sol->changes));
	timer_stop(&sol->wait);
	free(sol->slots);
	free(sol);
}
