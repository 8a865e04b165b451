/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_PATH_H
#define _LISP_PATH_H

#include "locator.h"

struct lisp_mapping;
struct lisp_past;
struct lisp_tx;

enum lisp_step {
	LISP_STEP_GO,		/* the next hop is in the lisp_tx, with its route */
	LISP_STEP_DEAD,		/* there is none */
	LISP_STEP_END,		/* we are the last hop */
	LISP_STEP_MISS,		/* the mapping for @wanted is needed first */
	LISP_STEP_REFUSED,	/* by the check of the previous hop */
};

/* The search for a packet's next hop. It starts as zeroes but for the first members. */
struct lisp_walk {
	struct lisp_tx *tx;
	u32 hash;
	bool relaying;			/* not an ITR: keep to the paths that we are on */
	bool may_end;			/* we could deliver the packet ourselves */
	bool dry;			/* take no route, and tell nobody */

	bool nested;			/* in the mapping of a Lookup hop */
	unsigned int tries;
	struct lisp_key wanted;
	enum lisp_reason reason;	/* why the first dead hop is dead */
	int err;			/* of the last route lookup */
};

/* These need RCU. */
enum lisp_step lisp_path_choose(struct lisp_walk *w, struct lisp_mapping *map);
enum lisp_step lisp_path_follow(struct lisp_walk *w, struct lisp_mapping *map,
				const struct lisp_locator *locator);
enum lisp_step lisp_path_branches(struct lisp_walk *w, const struct lisp_locset *set, u32 *todo);
bool lisp_path_vouches(struct lisp_dev *lisp, const struct lisp_locset *ours,
		       const struct lisp_past *past, bool *by_rtr);
struct lisp_rloc *lisp_path_explain(struct lisp_dev *lisp, struct lisp_mapping *map,
				    const struct lisp_locator *locator, enum lisp_reason *reason);

#endif /* _LISP_PATH_H */
