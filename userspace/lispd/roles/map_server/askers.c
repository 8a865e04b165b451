// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The ITRs that have a negative answer of ours cached. When a mapping appears in its prefix,
 * each is sent an SMR (RFC 9301 6.1), and so need not wait for the TTL. Likewise for one that
 * holds its requests down because no ETR answered them, when an ETR registers.
 */

#include "lispd/core/state.h"
#include "lispd/mapsys/server.h"
#include "lispd/roles/map_server/map_server.h"
#include "lispd/roles/map_server/saved.h"

#define ASKERS_MIN		4096
#define ASKERS_PER_SITE		4
#define HELD_DOWN		SECONDS(40)	/* RFC 9301 5.3, and the retransmissions before */
#define SMR_RATE		20000
#define SMR_BURST		256

/* The prefix of a negative answer, or an address that no ETR has answered for */
struct hole {
	struct pnode node;
	struct ptable askers;
	struct txn txn;			/* an attempt is a round over them */
	struct lisp_prefix cursor;	/* the last that this round has told, or none */
	struct lisp_addr changed;
	uint64_t nonce;
	bool unanswered;
};

struct asker {
	struct pnode node;
	struct hole *hole;

	TAILQ_ENTRY(asker) link;
	uint64_t until;
	struct lisp_addr local;		/* the address of ours that it asked */
};

/* A ROW_ASKER, in network byte order */
struct saved_asker {
	uint32_t instance;
	uint32_t seconds;		/* that were left */
	struct saved_addr hole, itr, local;
	uint8_t hole_len;
};

/* It is defined in the one file of this folder that calls none of the others. */
struct map_server ms;

static struct ptable holes;
static TAILQ_HEAD(, asker) askers = TAILQ_HEAD_INITIALIZER(askers);	/* the oldest first */
static size_t n_askers;
static struct txn_limit limit = { .rate = SMR_RATE, .burst = SMR_BURST };

static void free_asker(struct asker *asker)
{
	struct hole *hole = asker->hole;

	TAILQ_REMOVE(&askers, asker, link);
	n_askers--;
	ptable_delete(&hole->askers, asker);
	if (hole->askers.count)
		return;
	txn_stop(&hole->txn);
	ptable_delete(&holes, hole);
}

static struct asker *next_asker(const struct hole *hole)
{
	struct asker *at = hole->cursor.addr.family ?
			   ptable_after(&hole->askers, 0, &hole->cursor) :
			   ptable_first(&hole->askers);

	while (at && at->until <= env_now())
		at = pnode_next(at, NULL);
	return at;
}

static enum txn_step prepare(struct txn *txn)
{
	struct hole *hole = container_of(txn, struct hole, txn);

	if (next_asker(hole))
		return TXN_SEND;
	hole->cursor = (struct lisp_prefix){ 0 };
	return TXN_WAIT;
}

static enum txn_step solicit(struct txn *txn)
{
	struct hole *hole = container_of(txn, struct hole, txn);
	const struct asker *asker = next_asker(hole);
	uint32_t instance = hole->node.instance;
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .flags = WIRE_REQUEST_SMR | WIRE_REQUEST_NO_REPLY,
		.nonce = hole->nonce, .n_itr_rlocs = 1,
		.source_eid = wire_eid_prefix(instance, host_prefix(&hole->changed)),
	};
	struct datagram out = { .port = WIRE_PORT };
	struct message m;

	if (!asker)
		return TXN_SEND;
	hole->cursor = asker->node.prefix;
	out.remote = asker->node.prefix.addr;
	out.local = asker->local;
	if (out.local.family != out.remote.family &&
	    env.net.source(instance, &out.remote, &out.local))
		return TXN_SEND;
	head.itr_rlocs[0] = out.local;
	message_start(&m, &head, NULL, XTR_REQUEST_MAX, out.remote.family);
	wire_add_question(&m.writer, &head.source_eid);
	message_send(&m, instance, out, COUNTER_TX_SMR);
	return TXN_SEND;
}

static void end_rounds(struct txn *txn)
{
}

/* Nothing acknowledges an SMR. Two are all that the request has paid for. */
static const struct txn_ops smr_ops = {
	.waits = { SECONDS(1), 1 }, .attempts = 2, .pause = 10,
	.prepare = prepare, .send = solicit, .end = end_rounds,
};

static void tell(struct hole *hole, const struct lisp_addr *changed)
{
	hole->changed = *changed;
	hole->unanswered = false;
	hole->nonce = random_u64();
	hole->txn.attempts = 0;
	timer_ensure(&hole->txn.timer, 0);
}

void ms_askers_tell(uint32_t instance, const struct lisp_prefix *eid)
{
	struct hole *hole = ptable_match(&holes, instance, eid);

	for (; hole; hole = pnode_cover(hole))
		tell(hole, &eid->addr);
	while ((hole = ptable_within(&holes, instance, eid, hole)))
		tell(hole, &hole->node.prefix.addr);
}

void ms_askers_tell_unanswered(uint32_t instance, const struct lisp_prefix *eid)
{
	for (struct hole *hole = NULL; (hole = ptable_within(&holes, instance, eid, hole));)
		if (hole->unanswered)
			tell(hole, &hole->node.prefix.addr);
}

static struct hole *add_asker(uint32_t instance, const struct lisp_prefix *prefix,
			      const struct lisp_addr *itr, const struct lisp_addr *local,
			      uint64_t life)
{
	struct hole *hole = ptable_get(&holes, instance, prefix, sizeof(*hole));
	struct asker *asker = ptable_get(&hole->askers, 0, host_prefix(itr), sizeof(*asker));

	if (!hole->txn.ops)
		txn_init(&hole->txn, &smr_ops, &limit);
	if (asker->hole)
		TAILQ_REMOVE(&askers, asker, link);
	else
		n_askers++;
	asker->hole = hole;
	asker->local = *local;
	asker->until = env_now() + life;
	TAILQ_INSERT_TAIL(&askers, asker, link);
	return hole;
}

static void trim(void)
{
	if (TAILQ_FIRST(&askers)->until <= env_now())
		free_asker(TAILQ_FIRST(&askers));
	if (n_askers > ASKERS_MIN + ASKERS_PER_SITE * ms.n_sites) {
		env_count(COUNTER_ASKERS_FORGOTTEN);
		free_asker(TAILQ_FIRST(&askers));
	}
}

void ms_askers_add(const struct request *req, const struct wire_eid *question,
		   const struct lisp_prefix *hole, uint32_t ttl)
{
	if (lisp_addr_equal(&question->prefix.addr, &SERVER_CHECK_EID))
		return;
	add_asker(question->instance, hole, req->itr, &req->dg->local, SECONDS(ttl) * 60);
	trim();
}

void ms_askers_add_unanswered(const struct request *req, const struct wire_eid *question)
{
	add_asker(question->instance, host_prefix(&question->prefix.addr), req->itr,
		  &req->dg->local, HELD_DOWN)->unanswered = true;
	trim();
}

static bool restore(uint64_t row, const void *data, size_t len, void *arg)
{
	struct lisp_addr itr, local;
	struct saved_asker saved;
	struct lisp_prefix hole;

	if (len != sizeof(saved))
		return false;
	memcpy(&saved, data, len);
	hole = (struct lisp_prefix){ addr_restore(&saved.hole), saved.hole_len };
	itr = addr_restore(&saved.itr);
	local = addr_restore(&saved.local);
	if (hole.addr.family && hole.len <= lisp_addr_bits(&hole.addr) && itr.family)
		add_asker(be32toh(saved.instance), &hole, &itr, &local,
			  SECONDS(be32toh(saved.seconds)));
	return false;
}

void ms_askers_restore(void)
{
	store_read(state_store(env.state), ROW_ASKER, restore, NULL);
}

/* They are saved only at the end, or anyone could keep the disk busy by asking. */
void ms_askers_release(void)
{
	uint64_t now = env_now();

	for (struct asker *asker; (asker = TAILQ_FIRST(&askers)); free_asker(asker)) {
		const struct pnode *hole = &asker->hole->node;
		struct saved_asker saved = {
			htobe32(hole->instance), htobe32((asker->until - now) / SECONDS(1)),
			addr_save(&hole->prefix.addr), addr_save(&asker->node.prefix.addr),
			addr_save(&asker->local), hole->prefix.len,
		};
		uint64_t row = 0;

		if (asker->until > now)
			store_put(state_store(env.state), &row, ROW_ASKER, &saved, sizeof(saved));
	}
	limit.bucket = (struct bucket){ 0 };
}
