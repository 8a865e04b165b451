/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which of our locators reaches one remote address. An uplink can die behind a live carrier,
 * so silence blames the pair of locators, and the remote one only if no pair answers.
 * The owner sends a message by the usual route in each round, and by the others if told to.
 */
#ifndef LISPD_MAPSYS_PAIR_H
#define LISPD_MAPSYS_PAIR_H

#include "lispd/mapsys/xtr.h"

#define PAIR_MISSES	3	/* rounds in a row, and a pair is down; as many answers, and up */

/* All zeroes is a start. A round counts as missed until its answer comes. */
struct pairs {
	struct lisp_addr source;	/* ours, in place of the usual one; or none */
	uint8_t usual_misses, usual_answers, source_misses;
};

/*
 * Begins a round. Of the @count addresses in @others, keeps those that are to be tried beside
 * @usual, and returns their number.
 */
unsigned int pairs_round(struct pairs *pairs, const struct lisp_addr *usual,
			 struct lisp_addr *others, unsigned int count);
/* A message from @source, or with NULL by the usual route, was answered. */
void pairs_answered(struct pairs *pairs, const struct lisp_addr *source);

#endif
