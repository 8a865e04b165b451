// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reasons to verify a cached mapping: SMRs, status bits, versions and piggybacked
 * records. All can be forged, so all they lead to is a Map-Request through the
 * mapping system, at a limited rate.
 */

#include "lispd/roles/itr/itr.h"

#define SAME_SMR	500	/* ms in which it may come to each of our RLOCs */

struct verification {
	struct pnode node;
	struct itr *itr;
	struct txn txn;
	struct txn_limit limit;
	struct lookup_params params;
	uint64_t smr_nonce, smr_time;
};

void verification_free(void *entry)
{
	struct verification *v = entry;

	txn_stop(&v->txn);
	ptable_delete(&v->itr->verifications, v);
}

static enum txn_step ask(struct txn *txn)
{
	struct verification *v = container_of(txn, struct verification, txn);

	env_count(COUNTER_VERIFICATIONS);
	lookup_want_now(v->itr, &v->node.prefix, &v->params);
	v->params.solicited = false;
	return TXN_WAIT;
}

static void end(struct txn *txn)
{
	verification_free(container_of(txn, struct verification, txn));
}

/* A verification lasts until its bucket is full again. */
static const struct txn_ops verify_ops = {
	.waits = { SECONDS(VERIFY_SMR_BURST) }, .attempts = 1, .pause = 250,
	.send = ask, .end = end,
};

void itr_verify(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst,
		const uint64_t *smr)
{
	struct verification *v = ptable_find(&itr->verifications, 0, eid);

	if (v && smr && *smr == v->smr_nonce && env_now() - v->smr_time < SAME_SMR)
		return;
	if (!v && itr->verifications.count >= VERIFY_PREFIXES_MAX) {
		env_count(COUNTER_REQUESTS_DROPPED);
		return;
	}
	if (!v) {
		v = ptable_get(&itr->verifications, 0, eid, sizeof(*v));
		v->itr = itr;
		v->params = (struct lookup_params){ .cause = CAUSE_HINT, .cached = true };
		v->limit.rate = 1;
		txn_init(&v->txn, &verify_ops, &v->limit);
	}
	if (smr) {
		v->smr_nonce = *smr;
		v->smr_time = env_now();
		v->params.solicited = true;
	}
	v->params.dst = *dst;
	/* RFC 9301 5.3 and 6.1. Without the burst, a move after another change would wait. */
	v->limit.burst = v->params.solicited ? VERIFY_SMR_BURST : 1;
	v->txn.attempts = 0;
	txn_attempt(&v->txn);
}

/* RFC 6836 4.1: the site may have moved, and been unable to tell us. */
void itr_stranded(struct itr *itr, const struct lisp_prefix *eid)
{
	struct lisp_addr dst = ptable_uncovered(&itr->cache, itr->instance, eid);

	if (ptable_find(&itr->cache, itr->instance, eid))
		itr_verify(itr, eid, &dst, NULL);
}
