// SPDX-License-Identifier: GPL-2.0
/* What a packet does for the mapping that it uses */

#include "device.h"
#include "use.h"

/**
 * lisp_mapping_used - keep a mapping from eviction, and have it refreshed if it is time
 * @lisp: the device
 * @map: a mapping that expires
 * @packet: the key of the packet that uses it
 *
 * The first event is due with a quarter of the TTL left. In case it is lost,
 * another is due each time the rest has halved, down to half a second.
 */
void lisp_mapping_used(struct lisp_dev *lisp, struct lisp_mapping *map,
		       const struct lisp_key *packet)
{
	u64 left = map->expires - get_jiffies_64(), quarter = (u64)map->ttl * HZ / 4;
	unsigned int n = READ_ONCE(map->refreshes);

	lisp_evict_spare(map);
	if (likely(left >= quarter >> n) || (n && quarter >> n < HZ / 2))
		return;
	if (map->origin == LISP_ORIGIN_GLEANED || !__ratelimit(&lisp->refresh_limit))
		return;

	/* Two CPUs may both get here. That costs one event too many. */
	while (left < quarter >> n)
		n++;
	WRITE_ONCE(map->refreshes, n);
	lisp_notify_refresh(lisp, map, packet, LISP_REASON_NONE);
}
