// SPDX-License-Identifier: GPL-2.0
/* Whether a locator is up: how the verdicts of the mechanisms combine */

#include "select/reach.h"

/* A path may be the only way to its ETR, so what is known of the direct one does not count. */
enum lisp_reason lisp_status_why_down(const struct lisp_mapping *map,
				      const struct lisp_locator *locator)
{
	if (!locator->hops && READ_ONCE(locator->rloc->probe) == LISP_PROBE_DOWN)
		return LISP_REASON_PROBE;
	if (lisp_status_reported_down(map) & BIT(locator->spec.ordinal))
		return LISP_REASON_STATUS_BITS;
	if (!locator->hops && lisp_echo_is_down(&locator->rloc->echo, jiffies))
		return LISP_REASON_ECHO_NONCE;
	return LISP_REASON_NONE;
}

/* The mechanism that decides about a locator, and in @down its verdict */
enum lisp_reason lisp_status_explain(enum lisp_table_id id, const struct lisp_mapping *map,
				     const struct lisp_locator *locator, bool *down)
{
	const struct lisp_rloc *rloc = locator->rloc;
	enum lisp_reason reason;

	if (id == LISP_TABLE_DATABASE) {
		*down = READ_ONCE(map->status.down) & BIT(locator->spec.ordinal);
		return *down ? LISP_REASON_LOCAL : LISP_REASON_NONE;
	}

	reason = READ_ONCE(rloc->no_route) ? LISP_REASON_ROUTE : lisp_status_why_down(map, locator);
	*down = reason;
	if (reason)
		return reason;
	if (READ_ONCE(rloc->probe) == LISP_PROBE_UP)
		return LISP_REASON_PROBE;
	return READ_ONCE(rloc->echo.verdict) == LISP_ECHO_UP ? LISP_REASON_ECHO_NONCE :
							       LISP_REASON_NONE;
}
