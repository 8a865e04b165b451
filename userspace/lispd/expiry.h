/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Deadlines for a million objects on one timer: a wheel with a slot a second.
 * An object is reported within a second after its deadline, never before it.
 */
#ifndef LISPD_EXPIRY_H
#define LISPD_EXPIRY_H

#include <stddef.h>
#include <sys/queue.h>

#include "lispd/clock.h"

#define EXPIRY_SLOTS	256

/* All zeroes is an object with no deadline. */
struct expiry_node {
	LIST_ENTRY(expiry_node) link;
	uint64_t deadline;
};

LIST_HEAD(expiry_list, expiry_node);

struct expiry {
	struct timer tick;
	void (*fn)(struct expiry *wheel, struct expiry_node *node);
	uint64_t second;	/* the last that was dealt with */
	size_t count;
	struct expiry_list slots[EXPIRY_SLOTS];
};

/* @fn gets a node that has left the wheel. It may set and cancel any. */
void expiry_init(struct expiry *wheel, struct clock *clock,
		 void (*fn)(struct expiry *wheel, struct expiry_node *node));
void expiry_set(struct expiry *wheel, struct expiry_node *node, uint64_t deadline);
/* A wheel whose last node is cancelled has no timer running, and may be freed. */
void expiry_cancel(struct expiry *wheel, struct expiry_node *node);

#endif
