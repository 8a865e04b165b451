/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Transactions: whatever is sent until it is answered. The table here draws the nonces,
 * finds the transaction of an answer, and does retransmission, back-off and rate limits.
 * A transaction is embedded in its owner's object, and the owner bounds their number.
 */
#ifndef LISPD_CORE_TXN_H
#define LISPD_CORE_TXN_H

#include "lispd/core/ratelimit.h"

struct txn;

/* An attempt is one message or several. */
enum txn_step {
	TXN_SEND,	/* a message is due */
	TXN_WAIT,	/* the attempt is complete */
	TXN_LEAVE,	/* the owner has stopped, rescheduled or freed the transaction */
};

struct txn_ops {
	uint32_t waits[8];	/* after each attempt; the last that is given repeats */
	unsigned int attempts;	/* after which end() follows the wait; 0 for no limit */
	/* With no token, wait this long. If it is 0, the attempt is lost and counted. */
	uint32_t pause;
	enum counter lost;
	bool ordered;		/* nonces increase, also across restarts */

	/* Before each message takes its token; optional */
	enum txn_step (*prepare)(struct txn *txn);
	enum txn_step (*send)(struct txn *txn);
	void (*end)(struct txn *txn);
	/* Optional: whether @nonce is a variant of the awaited one, with the same low 16 bits */
	bool (*matches)(const struct txn *txn, uint64_t nonce);
};

/* Transactions may share one. A message also takes a token of @outer, if there is one. */
struct txn_limit {
	uint32_t rate, burst;
	struct txn_limit *outer;
	struct bucket bucket;
};

struct txn_nonce {
	LIST_ENTRY(txn_nonce) link;
	struct txn *txn;	/* NULL unless an answer is awaited */
	uint64_t value;
};

struct txn {
	const struct txn_ops *ops;
	struct txn_limit *limit;
	struct timer timer;	/* the owner may start it, to move the next attempt */
	struct txn_nonce nonce;	/* an owner may await more, in memory of its own */
	unsigned int attempts;
	uint32_t interval;	/* if not 0, the wait is from three quarters of this to all of it */
};

void txn_init(struct txn *txn, const struct txn_ops *ops, struct txn_limit *limit);
/* Makes an attempt now. */
void txn_attempt(struct txn *txn);
/* Counts an attempt that the owner has made, and waits for the next. */
void txn_wait(struct txn *txn);
/* Starts the back-off over, with an attempt from the loop. */
void txn_restart(struct txn *txn);
/* No attempt follows and no answer counts. The wait that is running leads to end(). */
void txn_finish(struct txn *txn);
void txn_stop(struct txn *txn);

uint64_t txn_draw_nonce(const struct txn *txn);
/* An answer with @value now leads to @txn, and one with what @nonce had before does not. */
void txn_await(struct txn *txn, struct txn_nonce *nonce, uint64_t value);
void txn_forget(struct txn_nonce *nonce);
struct txn_nonce *txn_find(const struct txn_ops *ops, uint64_t value);

#endif
