/* SPDX-License-Identifier: GPL-2.0 */
/* What is heard about locators */
#ifndef _LISP_STATUS_H
#define _LISP_STATUS_H

#include "map/locator.h"
#include "map/mapdb.h"

/* Seconds for which a cleared bit is believed, unless packets repeat it */
#define LISP_STATUS_LIFETIME	10

/* A clock that fits the small fields of struct lisp_status */
static inline u16 lisp_second(void)
{
	return jiffies / HZ;
}

/* The locators, by ordinal, whose status bits a remote site has lately cleared */
static inline u32 lisp_status_reported_down(const struct lisp_mapping *map)
{
	u32 down = READ_ONCE(map->status.down);

	if (down && (u16)(lisp_second() - READ_ONCE(map->status.heard)) < LISP_STATUS_LIFETIME)
		return down;
	return 0;
}

/* Old status bits would count again when the small clock has come round. */
static inline void lisp_status_forget_old(struct lisp_mapping *map)
{
	if (unlikely(READ_ONCE(map->status.down)) && !lisp_status_reported_down(map))
		WRITE_ONCE(map->status.down, 0);
}

/* The status bits to send for a database entry */
static inline u32 lisp_status_bits(const struct lisp_mapping *entry)
{
	return entry->locset->status_bits & ~READ_ONCE(entry->status.down);
}

bool lisp_status_is_held(struct lisp_mapping *entry, unsigned int hold);
bool lisp_status_heard(struct lisp_mapping *map, u32 bits, u32 mask, bool *changed);
void lisp_status_probed(struct lisp_rloc *rloc, enum lisp_probe_result result, u32 rtt);
void lisp_status_inherit(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map,
			 struct lisp_mapping *old);

#endif /* _LISP_STATUS_H */
