/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a locator is up */
#ifndef _LISP_REACH_H
#define _LISP_REACH_H

#include "map/status.h"

enum lisp_reason lisp_status_why_down(const struct lisp_mapping *map,
				      const struct lisp_locator *locator);
enum lisp_reason lisp_status_explain(enum lisp_table_id id, const struct lisp_mapping *map,
				     const struct lisp_locator *locator, bool *down);

/* Whether a remote locator should be passed over */
static inline bool lisp_status_is_down(const struct lisp_mapping *map,
				       const struct lisp_locator *locator)
{
	const struct lisp_rloc *rloc = locator->rloc;

	if (likely(!READ_ONCE(map->status.down) && READ_ONCE(rloc->probe) != LISP_PROBE_DOWN &&
		   READ_ONCE(rloc->echo.verdict) != LISP_ECHO_DOWN))
		return false;
	return lisp_status_why_down(map, locator);
}

#endif /* _LISP_REACH_H */
