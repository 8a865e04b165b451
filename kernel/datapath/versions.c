// SPDX-License-Identifier: GPL-2.0
/* The Map-Versions of a received packet, RFC 9302 7 */

#include "datapath/dev.h"
#include "datapath/receive.h"
#include "event/event.h"
#include "map/status.h"
#include "select/version.h"

#define RETRIES		10
#define RETRY_INTERVAL	HZ
#define SLOW_INTERVAL	(30 * HZ)

void lisp_stale_senders_init(struct lisp_stale_senders *senders)
{
	spin_lock_init(&senders->lock);
	get_random_bytes(&senders->key, sizeof(senders->key));
}

static u64 lisp_sender_id(const struct lisp_rx *rx, const siphash_key_t *key)
{
	struct lisp_bits rloc = lisp_bits_from_v6(&rx->source.v6);
	struct lisp_key entry = lisp_mapping_key(rx->local);
	const u64 id[] = {
		rloc.hi, rloc.lo, entry.dst.hi, entry.dst.lo,
		(u64)entry.dst_len << 32 | rx->local->version << 16 |
		lisp_header_dest_version(&rx->header),
	};

	return siphash(id, sizeof(id), key);
}

static bool lisp_is_in_slot(const struct lisp_stale_sender *sender, u64 id)
{
	/* Without the lock, a torn ID lets one more packet pass or is looked at again. */
	return data_race(sender->id) == id;
}

static bool lisp_is_time_to_tell(const struct lisp_stale_sender *sender, u64 id)
{
	unsigned long waited = jiffies - READ_ONCE(sender->told);
	unsigned int retries = READ_ONCE(sender->retries);

	if (!lisp_is_in_slot(sender, id))
		return waited >= RETRY_INTERVAL || !retries;
	return waited >= (retries < RETRIES ? RETRY_INTERVAL : SLOW_INTERVAL);
}

static bool lisp_is_spent(const struct lisp_stale_sender *sender, u64 id)
{
	unsigned int retries = READ_ONCE(sender->retries);

	return lisp_is_in_slot(sender, id) && retries >= RETRIES &&
	       (retries > RETRIES || jiffies - READ_ONCE(sender->told) >= RETRY_INTERVAL);
}

/*
 * Tells the daemon once a second, ten times. Then it returns false, to drop the
 * packet, and tells it every 30 seconds. Senders that collide take turns in a
 * slot, so a flood of forged ones can delay a drop but never cause one.
 */
static bool lisp_tolerate_stale(const struct lisp_rx *rx)
{
	struct lisp_stale_senders *senders = &rx->lisp->stale;
	u64 id = lisp_sender_id(rx, &senders->key);
	struct lisp_stale_sender *sender = &senders->slot[id % LISP_STALE_SENDERS];
	bool tell, spent;

	/* A packet that is accepted and leads to no event needs no lock. */
	if (likely(!lisp_is_time_to_tell(sender, id) && !lisp_is_spent(sender, id)))
		return true;

	spin_lock(&senders->lock);
	spent = lisp_is_spent(sender, id);
	tell = lisp_is_time_to_tell(sender, id) && __ratelimit(&rx->lisp->events.hint_limit);
	if (tell) {
		WRITE_ONCE(sender->retries,
			   sender->id == id ? min(sender->retries + 1, RETRIES + 1U) : 1);
		sender->id = id;
		WRITE_ONCE(sender->told, jiffies);
	}
	spin_unlock(&senders->lock);

	if (tell)
		lisp_notify_stale(&rx->lisp->events, rx->local, &rx->flow.key, &rx->source);
	return !spent;
}

/* RFC 9302 7.1 */
unsigned int lisp_version_check_dest(const struct lisp_rx *rx)
{
	u16 version = lisp_header_dest_version(&rx->header);

	/* A.2.3: a proxy ETR has no mapping to compare with. */
	if (!rx->local || likely(version && version == rx->local->version))
		return LISP_ACCEPT;
	if (!version || !rx->local->version || lisp_version_is_newer(version, rx->local->version))
		return LISP_A_STATS_RX_DROP_BAD_VERSION;

	if (READ_ONCE(rx->local->status.no_older) || !lisp_tolerate_stale(rx))
		return LISP_A_STATS_RX_DROP_STALE_VERSION;
	lisp_count(rx->lisp->counters, LISP_A_STATS_RX_STALE_VERSION);
	return LISP_ACCEPT;
}

/* RFC 9302 6.1: a Null version is not compared. */
bool lisp_version_source_differs(const struct lisp_rx *rx)
{
	u16 version = lisp_header_source_version(&rx->header);

	return lisp_header_has_versions(&rx->header) && version && rx->remote &&
	       rx->remote->version && version != rx->remote->version;
}

/* RFC 9302 7.2 */
unsigned int lisp_version_check_source(const struct lisp_rx *rx)
{
	struct lisp_mapping *map = rx->remote;
	u8 now;

	if (likely(!lisp_version_source_differs(rx)))
		return LISP_ACCEPT;
	if (!lisp_version_is_newer(lisp_header_source_version(&rx->header), map->version))
		return LISP_A_STATS_RX_DROP_SOURCE_VERSION;

	now = lisp_second();
	if (READ_ONCE(map->status.asked) != now && __ratelimit(&rx->lisp->events.hint_limit)) {
		WRITE_ONCE(map->status.asked, now);
		lisp_notify_refresh(&rx->lisp->events, map, &rx->answer, LISP_REASON_VERSION);
	}
	return LISP_ACCEPT;
}
