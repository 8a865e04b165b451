/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_PATH_H
#define _LISP_PATH_H

#include "select/query.h"

enum lisp_step {
	LISP_STEP_GO,		/* the next hop is in the choice */
	LISP_STEP_DEAD,		/* there is none */
	LISP_STEP_END,		/* we are the last hop */
	LISP_STEP_MISS,		/* the mapping for @wanted is needed first */
	LISP_STEP_REFUSED,	/* by the check of the previous hop */
};

/* The search for a packet's next hop. It starts as zeroes but for the first members. */
struct lisp_walk {
	const struct lisp_query *q;
	struct lisp_choice *choice;
	u32 hash;
	bool relaying;			/* not an ITR: keep to the paths that we are on */
	bool may_end;			/* we could deliver the packet ourselves */
	bool dry;			/* ask for no route, and report no mapping */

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
bool lisp_path_source_is_valid(const struct lisp_query *q, const struct lisp_locset *local,
			       bool *by_rtr);

#endif /* _LISP_PATH_H */
