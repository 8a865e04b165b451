// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/state.h"
#include "lispd/core/txn.h"

#define NONCE_BUCKETS	16384

static LIST_HEAD(, txn_nonce) nonces[NONCE_BUCKETS];

static bool take_token(struct txn_limit *limit)
{
	return !limit || (bucket_take_many(&limit->bucket, 1, limit->rate, limit->burst) &&
			  take_token(limit->outer));
}

void txn_wait(struct txn *txn)
{
	unsigned int index = MIN(txn->attempts, ARRAY_SIZE(txn->ops->waits) - 1);

	while (index && !txn->ops->waits[index])
		index--;
	txn->attempts++;
	if (txn->interval)
		timer_start(&txn->timer, txn->interval - random_u64() % (txn->interval / 4 + 1));
	else
		timer_start(&txn->timer, txn->ops->waits[index]);
}

static enum txn_step send_one(struct txn *txn)
{
	enum txn_step step = txn->ops->prepare ? txn->ops->prepare(txn) : TXN_SEND;

	if (step != TXN_SEND)
		return step;
	if (take_token(txn->limit))
		return txn->ops->send(txn);
	if (txn->ops->pause) {
		timer_start(&txn->timer, txn->ops->pause);
		return TXN_LEAVE;
	}
	env_count(txn->ops->lost);
	return TXN_WAIT;
}

void txn_attempt(struct txn *txn)
{
	enum txn_step step = TXN_SEND;

	while (step == TXN_SEND)
		step = send_one(txn);
	if (step == TXN_WAIT)
		txn_wait(txn);
}

static void timeout(struct timer *timer)
{
	struct txn *txn = container_of(timer, struct txn, timer);

	if (txn->ops->attempts && txn->attempts >= txn->ops->attempts)
		txn->ops->end(txn);
	else
		txn_attempt(txn);
}

void txn_init(struct txn *txn, const struct txn_ops *ops, struct txn_limit *limit)
{
	*txn = (struct txn){ .ops = ops, .limit = limit, .timer.fn = timeout };
}

void txn_restart(struct txn *txn)
{
	txn->attempts = 0;
	timer_start(&txn->timer, 0);
}

void txn_finish(struct txn *txn)
{
	txn_forget(&txn->nonce);
	txn->attempts = txn->ops->attempts;
}

void txn_stop(struct txn *txn)
{
	txn_forget(&txn->nonce);
	timer_stop(&txn->timer);
}

uint64_t txn_draw_nonce(const struct txn *txn)
{
	return txn->ops->ordered ? state_next_nonce(env.state) : random_u64();
}

void txn_await(struct txn *txn, struct txn_nonce *nonce, uint64_t value)
{
	txn_forget(nonce);
	*nonce = (struct txn_nonce){ .txn = txn, .value = value };
	LIST_INSERT_HEAD(&nonces[value % NONCE_BUCKETS], nonce, link);
}

void txn_forget(struct txn_nonce *nonce)
{
	if (nonce->txn)
		LIST_REMOVE(nonce, link);
	nonce->txn = NULL;
}

struct txn_nonce *txn_find(const struct txn_ops *ops, uint64_t value)
{
	struct txn_nonce *nonce;

	LIST_FOREACH(nonce, &nonces[value % NONCE_BUCKETS], link)
		if (nonce->txn->ops == ops &&
		    (ops->matches ? ops->matches(nonce->txn, value) : nonce->value == value))
			break;
	return nonce;
}
