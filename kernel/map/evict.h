/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_EVICT_H
#define _LISP_EVICT_H

#include "map/mapdb.h"

/* A clock of one byte. Once in 17 minutes, a long-idle mapping passes for a busy one. */
static inline u8 lisp_evict_tick(void)
{
	return jiffies / (4 * HZ);
}

/* The mapping is in use. */
static inline void lisp_evict_spare(struct lisp_mapping *map)
{
	u8 now = lisp_evict_tick();

	if (READ_ONCE(map->entry.stamp) != now)
		WRITE_ONCE(map->entry.stamp, now);
}

void lisp_evictor_init(struct lisp_evictor *evictor);
struct lisp_mapping *lisp_evict_choose(struct lisp_mapdb *db,
				       const struct lisp_mapping_spec *newcomer);

#endif /* _LISP_EVICT_H */
