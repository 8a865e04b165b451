// SPDX-License-Identifier: GPL-2.0
/* Marks a mapping as in use, for refresh and eviction */

#include "event/activity.h"
#include "map/evict.h"

/**
 * lisp_mapping_used - keep a mapping from eviction, and have it refreshed if it is time
 * @rep: the device
 * @map: a mapping that expires
 * @packet: the key of the packet that uses it
 *
 * The first event is due with a quarter of the TTL left. In case it is lost,
 * another is due each time the rest has halved, down to half a second.
 */
void lisp_mapping_used(struct lisp_reporter *rep, struct lisp_mapping *map,
		       const struct lisp_key *packet)
{
	u64 left = map->expires - get_jiffies_64(), quarter = (u64)map->ttl * HZ / 4;
	unsigned int n = READ_ONCE(map->refreshes);

	lisp_evict_spare(map);
	if (likely(left >= quarter >> n) || (n && quarter >> n < HZ / 2))
		return;
	if (!lisp_origins[map->origin].verified || !__ratelimit(&rep->refresh_limit))
		return;

	/* Two CPUs may both get here. That costs one event too many. */
	while (left < quarter >> n)
		n++;
	WRITE_ONCE(map->refreshes, n);
	lisp_notify_refresh(rep, map, packet, LISP_REASON_NONE);
}
