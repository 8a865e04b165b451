// SPDX-License-Identifier: GPL-2.0
/*
 * The echo-nonce algorithm, RFC 9300 10.1.
 *
 * We ask in rounds, with a rest between them in which packets can carry their
 * Map-Versions. An echo ends a round. Silence proves nothing, as traffic may be
 * one-way: the RLOC is down only if it kept sending to us, without an echo, long
 * after several requests should have reached it.
 */

#include <linux/random.h>

#include "map/echo.h"

#define ROUND		HZ
#define REST		HZ
#define FLIGHT		(ROUND / 2)	/* a packet heard earlier may predate the request */
#define MIN_REQUESTS	3
#define PROOF		2		/* one plain packet, or two requests */
#define DOWN_FOR	(30 * HZ)	/* no packet goes there, so no echo could end it */

void lisp_echo_init(struct lisp_echo *echo, unsigned long now)
{
	*echo = (struct lisp_echo){
		.nonce = LISP_NO_NONCE,
		.owed = LISP_NO_NONCE,
		.since = now - REST,
		.rested = true,
	};
	spin_lock_init(&echo->lock);
}

bool lisp_echo_is_down(const struct lisp_echo *echo, unsigned long now)
{
	return READ_ONCE(echo->verdict) == LISP_ECHO_DOWN &&
	       now - READ_ONCE(echo->down_since) < DOWN_FOR;
}

static void lisp_set_phase(struct lisp_echo *echo, bool asking, unsigned long now)
{
	WRITE_ONCE(echo->since, now);
	WRITE_ONCE(echo->heard, 0);
	WRITE_ONCE(echo->rested, false);
	WRITE_ONCE(echo->asking, asking);
}

/* Returns true if the RLOC has just been found down. */
static bool lisp_end_round(struct lisp_echo *echo, unsigned long now)
{
	bool heard = echo->heard >= PROOF, was_down = lisp_echo_is_down(echo, now);

	/* With too few requests to judge by, go straight on. */
	lisp_set_phase(echo, heard && echo->asked < MIN_REQUESTS, now);
	if (echo->asking)
		return false;

	echo->asked = 0;
	if (heard) {
		WRITE_ONCE(echo->down_since, now);
		WRITE_ONCE(echo->verdict, LISP_ECHO_DOWN);
	} else if (!was_down) {
		WRITE_ONCE(echo->verdict, LISP_ECHO_UNKNOWN);
	}
	return heard && !was_down;
}

static bool lisp_phase_is_over(const struct lisp_echo *echo, unsigned long now)
{
	/* Another CPU's "now" may be a tick ahead of ours. */
	return now - READ_ONCE(echo->since) + 1 > (READ_ONCE(echo->asking) ? ROUND : REST);
}

/* Whether a packet sent now should be a request. Sets @died on a new verdict of down. */
bool lisp_echo_is_asking(struct lisp_echo *echo, unsigned long now, bool *died)
{
	if (unlikely(lisp_phase_is_over(echo, now))) {
		spin_lock(&echo->lock);
		if (lisp_phase_is_over(echo, now)) {
			if (echo->asking)
				*died = lisp_end_round(echo, now);
			else if (READ_ONCE(echo->rested))
				lisp_set_phase(echo, true, now);
		}
		spin_unlock(&echo->lock);
	}
	if (READ_ONCE(echo->asking))
		return true;
	/* However slow the flow, some of its packets must carry Map-Versions. */
	if (!READ_ONCE(echo->rested))
		WRITE_ONCE(echo->rested, true);
	return false;
}

/* The nonce for a request. It stays the same, so that a late echo still counts. */
u32 lisp_echo_ask(struct lisp_echo *echo, unsigned long now)
{
	u32 nonce = READ_ONCE(echo->nonce);

	if (READ_ONCE(echo->gave_way))
		WRITE_ONCE(echo->gave_way, false);
	if (nonce != LISP_NO_NONCE && READ_ONCE(echo->asked) >= MIN_REQUESTS)
		return nonce;

	spin_lock(&echo->lock);
	if (echo->nonce == LISP_NO_NONCE)
		WRITE_ONCE(echo->nonce, get_random_u32() >> 8);
	nonce = echo->nonce;
	/* The time of flight counts from the first request that really left. */
	if (!echo->asked && echo->asking)
		lisp_set_phase(echo, true, now);
	WRITE_ONCE(echo->asked, echo->asked + 1);
	spin_unlock(&echo->lock);
	return nonce;
}

void lisp_echo_answered(struct lisp_echo *echo, u32 nonce, unsigned long now)
{
	if (READ_ONCE(echo->nonce) != nonce)
		return;

	spin_lock(&echo->lock);
	WRITE_ONCE(echo->nonce, LISP_NO_NONCE);
	WRITE_ONCE(echo->asked, 0);
	WRITE_ONCE(echo->verdict, LISP_ECHO_UP);
	lisp_set_phase(echo, false, now);
	spin_unlock(&echo->lock);
}

/*
 * A packet came from the RLOC. A peer that asks too takes turns with its echoes,
 * so one request says little. Nor does a packet that comes after we fell idle.
 */
void lisp_echo_heard(struct lisp_echo *echo, bool request, unsigned long now)
{
	unsigned long age = now - READ_ONCE(echo->since);
	u8 heard = READ_ONCE(echo->heard);

	if (READ_ONCE(echo->asking) && heard < PROOF && age >= FLIGHT && age <= ROUND)
		WRITE_ONCE(echo->heard, request ? heard + 1 : PROOF);
}

void lisp_echo_requested(struct lisp_echo *echo, u32 nonce, unsigned long now)
{
	/* A peer that hears nothing from us asks with every packet. */
	if (READ_ONCE(echo->owed) == nonce && READ_ONCE(echo->owed_since) == now &&
	    !READ_ONCE(echo->paid_elsewhere))
		return;
	WRITE_ONCE(echo->owed_since, now);
	WRITE_ONCE(echo->paid_elsewhere, false);
	/* Pairs with the reads in lisp_echo_owed() and lisp_echo_owed_elsewhere(). */
	smp_store_release(&echo->owed, nonce);
}

/* An old nonce would prove too much. */
static u32 lisp_unless_old(const struct lisp_echo *echo, u32 nonce, unsigned long now)
{
	return time_before(now, READ_ONCE(echo->owed_since) + DOWN_FOR) ? nonce : LISP_NO_NONCE;
}

/* Takes the nonce that the RLOC wants echoed. */
u32 lisp_echo_owed(struct lisp_echo *echo, unsigned long now)
{
	if (likely(READ_ONCE(echo->owed) == LISP_NO_NONCE))
		return LISP_NO_NONCE;
	return lisp_unless_old(echo, xchg(&echo->owed, LISP_NO_NONCE), now);
}

/* For a packet to another RLOC of the site. That may be another router, so it stays owed. */
u32 lisp_echo_owed_elsewhere(struct lisp_echo *echo, unsigned long now)
{
	/* Pairs with the release in lisp_echo_requested(). */
	u32 nonce = smp_load_acquire(&echo->owed);

	if (likely(nonce == LISP_NO_NONCE) || READ_ONCE(echo->paid_elsewhere))
		return LISP_NO_NONCE;
	WRITE_ONCE(echo->paid_elsewhere, true);
	return lisp_unless_old(echo, nonce, now);
}
