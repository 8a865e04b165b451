/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Deadlines for a million objects on one timer: a wheel with a slot a second.
 * An object is reported within a second after its deadline, never before it.
 */
#ifndef LISPD_CORE_EXPIRY_H
#define LISPD_CORE_EXPIRY_H

#include "lispd/core/env.h"

/* All zeroes is an object with no deadline. */
struct expiry {
	LIST_ENTRY(expiry) link;
	uint64_t deadline;
	void (*fn)(struct expiry *expiry);
};

/* @fn may set and cancel any deadline. */
void expiry_set(struct expiry *expiry, uint64_t deadline, void (*fn)(struct expiry *expiry));
void expiry_cancel(struct expiry *expiry);

#endif
