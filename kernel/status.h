/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_STATUS_H
#define _LISP_STATUS_H

#include "locator.h"
#include "table.h"

/* A clock that fits the small fields of struct lisp_status */
static inline u16 lisp_second(void)
{
	return jiffies / HZ;
}

enum lisp_reason lisp_status_why_down(const struct lisp_mapping *map,
				      const struct lisp_locator *locator);
void lisp_status_forget_old(struct lisp_mapping *map);

/* Whether a remote locator should be passed over */
static inline bool lisp_status_is_down(struct lisp_mapping *map, const struct lisp_locator *locator)
{
	const struct lisp_rloc *rloc = locator->rloc;

	if (likely(!READ_ONCE(map->status.down) && READ_ONCE(rloc->probe) != LISP_PROBE_DOWN &&
		   READ_ONCE(rloc->echo.verdict) != LISP_ECHO_DOWN))
		return false;
	lisp_status_forget_old(map);
	return lisp_status_why_down(map, locator);
}

/* The status bits to send for a database entry */
static inline u32 lisp_status_bits(const struct lisp_mapping *entry)
{
	return entry->locset->status_bits & ~READ_ONCE(entry->status.down);
}

bool lisp_status_is_held(struct lisp_mapping *entry, unsigned int hold);
bool lisp_status_heard(struct lisp_dev *lisp, struct lisp_mapping *map, u32 bits, u32 mask);
void lisp_status_probed(struct lisp_rloc *rloc, enum lisp_probe_result result, u32 rtt);
void lisp_status_inherit(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map,
			 struct lisp_mapping *old);
enum lisp_reason lisp_status_explain(enum lisp_table_id id, const struct lisp_mapping *map,
				     const struct lisp_locator *locator, bool *down);

#endif /* _LISP_STATUS_H */
