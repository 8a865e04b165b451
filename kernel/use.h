/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_USE_H
#define _LISP_USE_H

#include "locator.h"
#include "message.h"

#define LISP_REFRESH_RATE	4096	/* events a second */

void lisp_mapping_used(struct lisp_dev *lisp, struct lisp_mapping *map,
		       const struct lisp_key *packet);

/* This is how a daemon knows whom to probe, and whom to tell of a change. */
static inline void lisp_locators_used(struct lisp_dev *lisp, enum lisp_table_id id,
				      struct lisp_mapping *map, const struct lisp_key *key)
{
	struct lisp_locset *set = map->locset;

	if (unlikely(set && jiffies - READ_ONCE(set->reported) >= LISP_USED_INTERVAL * HZ)) {
		WRITE_ONCE(set->reported, jiffies);
		lisp_notify_used(lisp, id, map, key);
	}
}

#endif /* _LISP_USE_H */
