// SPDX-License-Identifier: GPL-2.0
/* The Map-Versions of a received packet, RFC 9302 7 */

#include "device.h"
#include "message.h"
#include "receive.h"
#include "status.h"

#define RETRIES		10
#define RETRY_INTERVAL	HZ
#define SLOW_INTERVAL	(30 * HZ)

void lisp_stale_senders_init(struct lisp_stale_senders *senders)
{
	spin_lock_init(&senders->lock);
	get_random_bytes(&senders->key, sizeof(senders->key));
}

static u64 sender_id(const struct lisp_rx *rx, const siphash_key_t *key)
{
	struct lisp_bits rloc = lisp_bits_from_v6(&rx->source.v6);
	struct lisp_key entry = lisp_mapping_key(rx->ours);
	const u64 id[] = {
		rloc.hi, rloc.lo, entry.dst.hi, entry.dst.lo,
		(u64)entry.dst_len << 32 | rx->ours->version << 16 |
		lisp_header_dest_version(&rx->header),
	};

	return siphash(id, sizeof(id), key);
}

static bool is_in_slot(const struct lisp_stale_sender *sender, u64 id)
{
	/* Without the lock, a torn ID lets one more packet pass or is looked at again. */
	return data_race(sender->id) == id;
}

static bool is_time_to_tell(const struct lisp_stale_sender *sender, u64 id)
{
	unsigned long waited = jiffies - READ_ONCE(sender->told);
	unsigned int retries = READ_ONCE(sender->retries);

	if (!is_in_slot(sender, id))
		return waited >= RETRY_INTERVAL || !retries;
	return waited >= (retries < RETRIES ? RETRY_INTERVAL : SLOW_INTERVAL);
}

static bool is_spent(const struct lisp_stale_sender *sender, u64 id)
{
	unsigned int retries = READ_ONCE(sender->retries);

	return is_in_slot(sender, id) && retries >= RETRIES &&
	       (retries > RETRIES || jiffies - READ_ONCE(sender->told) >= RETRY_INTERVAL);
}

/*
 * Tells the daemon once a second, ten times. Then it returns false, to drop the
 * packet, and tells it every 30 seconds. Senders that collide take turns in a
 * slot, so a flood of forged ones can delay a drop but never cause one.
 */
static bool tolerate(const struct lisp_rx *rx)
{
	struct lisp_stale_senders *senders = &rx->lisp->stale;
	u64 id = sender_id(rx, &senders->key);
	struct lisp_stale_sender *sender = &senders->slot[id % LISP_STALE_SENDERS];
	bool tell, spent;

	/* A packet that is accepted and leads to no event needs no lock. */
	if (likely(!is_time_to_tell(sender, id) && !is_spent(sender, id)))
		return true;

	spin_lock(&senders->lock);
	spent = is_spent(sender, id);
	tell = is_time_to_tell(sender, id) && __ratelimit(&rx->lisp->hint_limit);
	if (tell) {
		WRITE_ONCE(sender->retries,
			   sender->id == id ? min(sender->retries + 1, RETRIES + 1U) : 1);
		sender->id = id;
		WRITE_ONCE(sender->told, jiffies);
	}
	spin_unlock(&senders->lock);

	if (tell)
		lisp_notify_stale(rx->lisp, rx->ours, &rx->flow.key, &rx->source);
	return !spent;
}

/* RFC 9302 7.1 */
unsigned int lisp_version_check_dest(const struct lisp_rx *rx)
{
	u16 version = lisp_header_dest_version(&rx->header);

	/* A.2.3: a proxy ETR has no mapping to compare with. */
	if (!rx->ours || likely(version && version == rx->ours->version))
		return LISP_ACCEPT;
	if (!version || !rx->ours->version || lisp_version_is_newer(version, rx->ours->version))
		return LISP_A_STATS_RX_DROP_BAD_VERSION;

	if (READ_ONCE(rx->ours->status.no_older) || !tolerate(rx))
		return LISP_A_STATS_RX_DROP_STALE_VERSION;
	lisp_count(rx->lisp->counters, LISP_A_STATS_RX_STALE_VERSION);
	return LISP_ACCEPT;
}

/* RFC 9302 6.1: a Null version is not compared. */
bool lisp_version_source_differs(const struct lisp_rx *rx)
{
	u16 version = lisp_header_source_version(&rx->header);

	return lisp_header_has_versions(&rx->header) && version && rx->theirs &&
	       rx->theirs->version && version != rx->theirs->version;
}

/* RFC 9302 7.2 */
unsigned int lisp_version_check_source(const struct lisp_rx *rx)
{
	struct lisp_mapping *map = rx->theirs;
	u8 now;

	if (likely(!lisp_version_source_differs(rx)))
		return LISP_ACCEPT;
	if (!lisp_version_is_newer(lisp_header_source_version(&rx->header), map->version))
		return LISP_A_STATS_RX_DROP_SOURCE_VERSION;

	now = lisp_second();
	if (READ_ONCE(map->status.asked) != now && __ratelimit(&rx->lisp->hint_limit)) {
		WRITE_ONCE(map->status.asked, now);
		lisp_notify_refresh(rx->lisp, map, &rx->answer, LISP_REASON_VERSION);
	}
	return LISP_ACCEPT;
}
