// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Solicit-Map-Requests (RFC 9301 6.1). A prefix that changes takes a slot. Once
 * the Map-Servers have the change, every peer that may have it cached is owed an SMR for it.
 * So is one that we begin to send to while it may still have the old mapping.
 */

#include "lispd/core/hash.h"
#include "lispd/core/state.h"
#include "lispd/core/version.h"
#include "lispd/roles/etr/etr.h"

/* A peer stays for our TTL, but for this long even if others need its place. */
#define PEER_LIFETIME	SECONDS(60 + LISP_USED_INTERVAL)
#define CHANGE_LIFETIME	SECONDS(120)	/* before its slot may be taken again */
/* With no report of a packet to it for this long, a peer is idle. */
#define IDLE		SECONDS(2 * LISP_USED_INTERVAL)
/* Of more changes than these, a peer that was idle hears only of the one that it will meet. */
#define CATCH_UP_MAX	32

/* How long a change waits for the last Map-Server, and for the first */
#define WAIT_ALL	300
#define WAIT_ANY	SECONDS(3)
#define WAIT_STEP	100		/* also the time for a withdrawal to be sent */

#define PEER_RATE	20
#define PEER_BURST	64
#define TOTAL_RATE	1000
#define STALE_RATE	100

struct change {
	struct pnode node;
	uint64_t time;		/* of the change, and then of its release; 0 in a free slot */
	uint64_t until;		/* when no peer can have the old mapping */
	uint64_t nonce;		/* by which a peer with several RLOCs knows the copies */
	bool waiting;		/* for a Map-Server */
	bool released;
};

struct peer {
	struct pnode node;
	struct etr *etr;
	struct expiry expiry;
	struct lisp_prefix remote;	/* an EID of its site, if we know one */
	struct lisp_addr local;		/* the EID of ours that it dealt with last */

	TAILQ_ENTRY(peer) link;
	uint64_t seen;
	uint64_t sent_to, asked;	/* when last, or 0; a probe is neither */

	struct txn txn;			/* an attempt is a round over all that is owed */
	struct txn_limit limit;
	unsigned int cursor;
	uint8_t owed[SMR_CHANGES_MAX / NBBY];	/* by slot */
};

/* As deployed routers have it: the changed EID is the source, the receiver's the record. */
static void send_smr(struct etr *etr, const struct lisp_addr *to, const struct lisp_addr *changed,
		     const struct lisp_prefix *remote, uint64_t nonce)
{
	struct wire_message head = {
		.flags = WIRE_REQUEST_SMR | WIRE_REQUEST_NO_REPLY,	/* RFC 9301 5.2 */
		.nonce = nonce,
		.source_eid = wire_eid_prefix(etr->instance, host_prefix(changed)),
	};

	xtr_send_request(etr->xtr, &head, remote, to, NULL, COUNTER_TX_SMR);
}

static enum txn_step next_owed(struct txn *txn)
{
	struct peer *peer = container_of(txn, struct peer, txn);

	for (; peer->cursor < SMR_CHANGES_MAX; peer->cursor++)
		if (isset(peer->owed, peer->cursor))
			return TXN_SEND;
	peer->cursor = 0;
	return TXN_WAIT;
}

/* The peer may have cached only the part of the prefix that it uses. */
static enum txn_step solicit(struct txn *txn)
{
	struct peer *peer = container_of(txn, struct peer, txn);
	struct etr *etr = peer->etr;
	const struct change *change = &etr->slots[peer->cursor++];
	const struct lisp_prefix *eid = &change->node.prefix;
	struct lisp_addr used = peer->local;
	const struct pnode *inner = xtr_owns(etr->xtr, host_prefix(&used));

	if (!lisp_prefix_contains_addr(eid, &used) || (inner && inner->prefix.len > eid->len))
		used = ptable_uncovered(&etr->xtr->database, etr->instance, eid);
	send_smr(etr, &peer->node.prefix.addr, &used,
		 peer->remote.addr.family ? &peer->remote : eid,
		 change->nonce);
	return TXN_SEND;
}

static void end_rounds(struct txn *txn)
{
	struct peer *peer = container_of(txn, struct peer, txn);

	memset(peer->owed, 0, sizeof(peer->owed));
}

static const struct txn_ops smr_ops = {
	.waits = { SECONDS(1), SECONDS(3), SECONDS(3), 1 }, .attempts = 4,
	.pause = SECONDS(1) / PEER_RATE, .prepare = next_owed, .send = solicit, .end = end_rounds,
};

static void owe(struct peer *peer, const struct change *change)
{
	unsigned int slot = change - peer->etr->slots;

	setbit(peer->owed, slot);
	peer->cursor = MIN(peer->cursor, slot);
	txn_restart(&peer->txn);
}

static void release(struct etr *etr, struct change *change)
{
	change->released = true;
	change->nonce = random_u64();
	change->time = env_now();
	for (struct peer *peer = ptable_first(&etr->peers); peer; peer = pnode_next(peer, NULL))
		owe(peer, change);
}

/* A peer that asked too early would be given the old mapping, or none. */
static void review(struct etr *etr, struct change *change)
{
	struct pnode *dest = ptable_find(&etr->xtr->database, etr->instance, &change->node.prefix);
	uint64_t age = env_now() - change->time;
	bool all = (dest && !etr->n_withdrawals) || age >= WAIT_STEP, any = false;
	struct etr_session *s;

	for (struct pnode *at = pnode_skip_placeholder(dest); at; at = at->sources) {
		TAILQ_FOREACH(s, &etr->sessions, link) {
			all &= ((struct etr_entry *)at)->standing[s->slot].confirmed;
			any |= ((struct etr_entry *)at)->standing[s->slot].confirmed;
		}
	}
	change->waiting = !all;
	if (all || (!change->released && age >= (any ? WAIT_ALL : WAIT_ANY)))
		release(etr, change);
	if (!change->released)
		timer_ensure(&etr->review, WAIT_STEP);
}

static uint32_t database_digest(const struct etr *etr)
{
	uint32_t hash = HASH_START;

	for (struct etr_entry *at = database_first(etr->xtr); at; at = database_next(at)) {
		const struct lisp_prefix *eid = &at->db.map.key.eid;

		hash = hash_bytes(hash ^ eid->len, eid->addr.bytes, lisp_addr_size(&eid->addr));
		hash = (hash ^ locators_digest(&at->db.map)) * HASH_PRIME;
	}
	return hash;
}

static void record_published(struct etr *etr)
{
	int64_t left = etr->outdated_until - env_now();

	etr->unrecorded = false;
	state_set_published(env.state, etr->instance, (struct published){
		database_digest(etr), left > 0 ? env.loop.wall() + left : 0
	});
}

static void review_all(struct timer *timer)
{
	struct etr *etr = container_of(timer, struct etr, review);

	for (struct change *at = ptable_first(&etr->changes); at; at = pnode_next(at, NULL))
		if (at->waiting)
			review(etr, at);
	if (etr->unrecorded)
		record_published(etr);
}

void smr_registered(struct etr *etr, const struct lisp_prefix *eid)
{
	struct change *change = ptable_find(&etr->changes, 0, eid);

	if (change && change->waiting)
		review(etr, change);
}

static struct change *take_slot(struct etr *etr, const struct lisp_prefix *eid)
{
	uint64_t now = env_now();
	struct change *change;
	unsigned int seen = 0;

	if (!etr->slots)
		etr->slots = zalloc(SMR_CHANGES_MAX * sizeof(*etr->slots));
	do {
		if (seen++ == SMR_CHANGES_MAX)
			return NULL;
		change = &etr->slots[etr->next_slot];
		etr->next_slot = (etr->next_slot + 1) % SMR_CHANGES_MAX;
	} while (change->time && now - change->time < CHANGE_LIFETIME);

	if (change->time)
		ptable_remove(&etr->changes, &change->node);
	*change = (struct change){ 0 };
	ptable_insert(&etr->changes, &change->node, 0, eid);
	return change;
}

static uint64_t longest_cached(const struct etr *etr)
{
	return SECONDS(etr->longest_ttl) * 60;
}

/* Peers may have the old mapping for @life from now. */
static void add_change(struct etr *etr, const struct lisp_prefix *eid, uint64_t life)
{
	struct change *change = ptable_find(&etr->changes, 0, eid) ?: take_slot(etr, eid);

	if (!change) {
		env_count(COUNTER_SMR_OVERFLOWS);
		return;
	}
	change->time = env_now();
	change->until = change->time + life;
	etr->outdated_until = MAX(etr->outdated_until, change->until);
	etr->unrecorded = true;
	change->waiting = true;
	change->released = false;
	etr->review.fn = review_all;
	timer_start(&etr->review, 0);
}

void smr_changed(struct etr *etr, const struct lisp_prefix *eid)
{
	add_change(etr, eid, longest_cached(etr));
}

void smr_start(struct etr *etr)
{
	struct etr_entry *at = database_first(etr->xtr);
	int64_t life = longest_cached(etr);
	struct published last;

	if (!state_published(env.state, etr->instance, &last)) {
		record_published(etr);
		return;
	}
	if (last.digest == database_digest(etr))
		life = MIN(life, last.until - env.loop.wall());
	for (; life > 0 && at && etr->changes.count < SMR_CHANGES_MAX; at = database_next(at))
		add_change(etr, &at->db.map.key.eid, life);
}

static void free_peer(void *entry)
{
	struct peer *peer = entry;

	txn_stop(&peer->txn);
	expiry_cancel(&peer->expiry);
	TAILQ_REMOVE(&peer->etr->by_age, peer, link);
	ptable_delete(&peer->etr->peers, peer);
}

static void expired(struct expiry *expiry)
{
	free_peer(container_of(expiry, struct peer, expiry));
}

static struct peer *get_peer(struct etr *etr, const struct lisp_addr *rloc, size_t limit)
{
	struct peer *peer = ptable_find(&etr->peers, 0, host_prefix(rloc));
	uint64_t now = env_now();

	if (!peer) {
		if (rloc_flaw(rloc) || env.net.is_local(rloc))
			return NULL;
		if (etr->peers.count >= limit &&
		    now - TAILQ_FIRST(&etr->by_age)->seen > PEER_LIFETIME) {
			free_peer(TAILQ_FIRST(&etr->by_age));
		} else if (etr->peers.count >= limit) {
			env_count(COUNTER_SMR_OVERFLOWS);
			return NULL;
		}
		peer = ptable_get(&etr->peers, 0, host_prefix(rloc), sizeof(*peer));
		peer->etr = etr;
		peer->limit = (struct txn_limit){ PEER_RATE, PEER_BURST, &etr->smr_limit, { 0 } };
		etr->smr_limit.rate = TOTAL_RATE;
		etr->smr_limit.burst = TOTAL_RATE;
		txn_init(&peer->txn, &smr_ops, &peer->limit);
	} else {
		TAILQ_REMOVE(&etr->by_age, peer, link);
	}
	TAILQ_INSERT_TAIL(&etr->by_age, peer, link);
	peer->seen = now;
	expiry_set(&peer->expiry, now + MAX(longest_cached(etr), PEER_LIFETIME), expired);
	return peer;
}

/* It may not have been known at the time of a change, or have been out of reach. */
static void catch_up(struct etr *etr, struct peer *peer)
{
	uint64_t now = env_now();

	for (struct change *at = ptable_first(&etr->changes); at; at = pnode_next(at, NULL))
		if (at->released && at->time > MAX(peer->sent_to, peer->asked) && now < at->until &&
		    (now - at->time < IDLE || etr->changes.count <= CATCH_UP_MAX ||
		     lisp_prefix_contains_addr(&at->node.prefix, &peer->local)))
			owe(peer, at);
}

void smr_sent_to(struct etr *etr, const struct lisp_mapping *map, const struct lisp_addr *src)
{
	for (unsigned int i = 0; (etr->count || etr->slots) && i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];
		struct peer *peer;

		if (!lisp_locator_ends_at_rloc(loc))
			continue;
		peer = get_peer(etr, &loc->addr, SMR_PEERS_MAX);
		if (!peer)
			continue;
		peer->remote = map->key.eid;
		peer->local = *src;
		if (!peer->sent_to || peer->seen - peer->sent_to > IDLE)
			catch_up(etr, peer);
		peer->sent_to = peer->seen;
	}
}

/* Anyone can ask, so those who only ask get half of the table. */
void smr_asked(struct etr *etr, const struct request *req, const struct lisp_prefix *eid)
{
	struct peer *peer = get_peer(etr, req->itr, SMR_PEERS_MAX / 2);
	const struct wire_message *msg = req->msg;
	struct change *change;

	if (peer && !peer->remote.addr.family && msg->source_eid.type == WIRE_EID_PREFIX)
		peer->remote = lisp_prefix_host(&msg->source_eid.prefix.addr);
	if (msg->flags & WIRE_REQUEST_PROBE)
		return;
	if (peer) {
		peer->local = eid->addr;
		peer->asked = peer->seen;
	}

	change = ptable_match(&etr->changes, 0, eid);
	for (unsigned int i = 0; change && i < msg->n_itr_rlocs; i++) {
		peer = ptable_find(&etr->peers, 0, host_prefix(&msg->itr_rlocs[i]));
		if (peer)
			clrbit(peer->owed, change - etr->slots);
	}
}

/* RFC 9302 7.1. The kernel paces each sender, whose address may be forged. */
void etr_stale_sender(struct etr *etr, const struct lisp_addr *rloc, const struct lisp_addr *dst,
		      const struct lisp_addr *src)
{
	if (rloc_flaw(rloc))
		return;
	if (bucket_take(&etr->stale_senders, STALE_RATE))
		send_smr(etr, rloc, dst, host_prefix(src), random_u64());
	else
		env_count(COUNTER_SMR_OVERFLOWS);
}

void smr_release(struct etr *etr)
{
	ptable_clear(&etr->peers, free_peer);
	while (etr->changes.count)
		ptable_remove(&etr->changes, ptable_first(&etr->changes));
	timer_stop(&etr->review);
	if (etr->unrecorded)
		record_published(etr);
	free(etr->slots);
}
