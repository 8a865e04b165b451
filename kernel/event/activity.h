/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_ACTIVITY_H
#define _LISP_ACTIVITY_H

#include "event/event.h"
#include "map/status.h"

void lisp_mapping_used(struct lisp_reporter *rep, struct lisp_mapping *map,
		       const struct lisp_key *packet);

/* This is how a daemon knows whom to probe, and whom to tell of a change. */
static inline void lisp_locators_used(struct lisp_reporter *rep, enum lisp_table_id id,
				      struct lisp_mapping *map, const struct lisp_key *key)
{
	struct lisp_locset *set = map->locset;

	lisp_status_forget_old(map);
	if (unlikely(set && jiffies - READ_ONCE(set->reported) >= LISP_USED_INTERVAL * HZ)) {
		WRITE_ONCE(set->reported, jiffies);
		lisp_notify_used(rep, id, map, key);
	}
}

#endif /* _LISP_ACTIVITY_H */
