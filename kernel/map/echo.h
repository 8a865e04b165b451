/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_ECHO_H
#define _LISP_ECHO_H

#include <linux/jiffies.h>
#include <linux/spinlock.h>

#define LISP_NO_NONCE	U32_MAX

enum lisp_echo_verdict { LISP_ECHO_UNKNOWN, LISP_ECHO_UP, LISP_ECHO_DOWN };

/* The echo-nonce state of one RLOC. Every function needs bottom halves off. */
struct lisp_echo {
	u8 verdict;
	bool asking;			/* in a round */
	bool rested;			/* a packet has left in this rest */
	u8 heard;			/* evidence against the RLOC, from late in this round */
	bool paid_elsewhere;		/* @owed went to another RLOC of its site */
	bool gave_way;			/* our last packet was an echo instead */
	u32 nonce;			/* ours, until it is echoed */
	u32 owed;			/* theirs, until we echo it */
	unsigned int asked;		/* requests that should have had an echo */
	unsigned long since;		/* this round or rest began */
	unsigned long owed_since;
	unsigned long down_since;
	spinlock_t lock;		/* changes to our side; never taken at rest */
};

void lisp_echo_init(struct lisp_echo *echo, unsigned long now);
bool lisp_echo_is_down(const struct lisp_echo *echo, unsigned long now);

bool lisp_echo_is_asking(struct lisp_echo *echo, unsigned long now, bool *died);
u32 lisp_echo_ask(struct lisp_echo *echo, unsigned long now);
void lisp_echo_answered(struct lisp_echo *echo, u32 nonce, unsigned long now);
void lisp_echo_heard(struct lisp_echo *echo, bool request, unsigned long now);

void lisp_echo_requested(struct lisp_echo *echo, u32 nonce, unsigned long now);
u32 lisp_echo_owed(struct lisp_echo *echo, unsigned long now);
u32 lisp_echo_owed_elsewhere(struct lisp_echo *echo, unsigned long now);

#endif /* _LISP_ECHO_H */
