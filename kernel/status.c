// SPDX-License-Identifier: GPL-2.0
/*
 * Whether a locator is up: Locator-Status-Bits (RFC 9300 10 and 13.1), and how
 * their verdict combines with the others.
 *
 * Status bits belong to a mapping, since a router can lose its way to one prefix
 * and not to another. Every other verdict belongs to the RLOC. CPUs may race for
 * these fields; the next packet puts them right.
 */

#include "device.h"
#include "status.h"

/* Seconds for which a cleared bit is believed, unless packets repeat it */
#define STATUS_LIFETIME	10

static u32 reported_down(const struct lisp_mapping *map)
{
	u32 down = READ_ONCE(map->status.down);

	return down && (u16)(lisp_second() - READ_ONCE(map->status.heard)) < STATUS_LIFETIME ?
	       down : 0;
}

/* A path may be the only way to its ETR, so what is known of the direct one does not count. */
enum lisp_reason lisp_status_why_down(const struct lisp_mapping *map,
				      const struct lisp_locator *locator)
{
	if (!locator->hops && READ_ONCE(locator->rloc->probe) == LISP_PROBE_DOWN)
		return LISP_REASON_PROBE;
	if (reported_down(map) & BIT(locator->spec.ordinal))
		return LISP_REASON_STATUS_BITS;
	if (!locator->hops && lisp_echo_is_down(&locator->rloc->echo, jiffies))
		return LISP_REASON_ECHO_NONCE;
	return LISP_REASON_NONE;
}

/* Or they would count again when the small clock has come round. */
void lisp_status_forget_old(struct lisp_mapping *map)
{
	if (READ_ONCE(map->status.down) && !reported_down(map))
		WRITE_ONCE(map->status.down, 0);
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

/**
 * lisp_status_heard - act on the status bits of a packet from a mapping's site
 * @lisp: the device
 * @map: the mapping
 * @bits: the second word of its LISP header
 * @mask: which of them are status bits
 *
 * At most one change a second is believed, and each asks for the mapping to be
 * verified. So does a set bit for a locator whose R bit is clear: it may be back.
 *
 * Return: true if the mapping should be verified.
 */
bool lisp_status_heard(struct lisp_dev *lisp, struct lisp_mapping *map, u32 bits, u32 mask)
{
	u32 back = map->locset->unreachable_bits & mask & bits;
	u32 down = map->locset->status_bits & mask & ~bits;
	struct lisp_status *status = &map->status;
	bool changed;
	u16 now;

	if (likely(!(down | back | READ_ONCE(status->down))))
		return false;

	now = lisp_second();
	changed = down != reported_down(map);
	if (changed || back) {
		if (READ_ONCE(status->changed) == (u8)now)
			return false;
		WRITE_ONCE(status->changed, now);
	}
	if (READ_ONCE(status->heard) != now)
		WRITE_ONCE(status->heard, now);
	if (READ_ONCE(status->down) != down)
		WRITE_ONCE(status->down, down);

	if (changed)
		lisp_count(lisp->counters, LISP_A_STATS_RX_STATUS_CHANGES);
	return changed || back;
}

/* RFC 9300 13.1: whether peers may still have a holding entry's locators in other places */
bool lisp_status_is_held(struct lisp_mapping *entry, unsigned int hold)
{
	u16 left = entry->status.hold_end - lisp_second();

	if (left && left <= hold)
		return true;
	WRITE_ONCE(entry->status.holding, false);
	return false;
}

void lisp_status_probed(struct lisp_rloc *rloc, enum lisp_probe_result result, u32 rtt)
{
	/* Anyone can make an echo seem to be missing. Nobody can forge a probe's reply. */
	if (result == LISP_PROBE_UP && READ_ONCE(rloc->echo.verdict) == LISP_ECHO_DOWN)
		WRITE_ONCE(rloc->echo.verdict, LISP_ECHO_UNKNOWN);
	/* No packet may have tried the route since it came back. */
	if (result == LISP_PROBE_UP && rloc->probe != LISP_PROBE_UP)
		WRITE_ONCE(rloc->no_route, false);
	WRITE_ONCE(rloc->rtt, rtt);
	WRITE_ONCE(rloc->probe, result);
}

/* Carries bits over to where their locators are now. A bit speaks of a path's last hop. */
static u32 renumber(u32 bits, const struct lisp_locset *from, const struct lisp_locset *to)
{
	const struct lisp_locator *old, *new;
	u32 result = 0;

	for (old = from->locators; old < from->locators + from->count; old++)
		for (new = to->locators; new < to->locators + to->count; new++)
			if (bits & BIT(old->spec.ordinal) && new->rloc && new->rloc == old->rloc)
				result |= BIT(new->spec.ordinal);
	return result;
}

/* RFC 9300 13.1: a locator came or went. Emptying its slot is the way around that. */
static bool bits_moved(const struct lisp_locset *from, const struct lisp_locset *to)
{
	const struct lisp_rloc *old, *new;
	unsigned int i;

	if (from->count != to->count)
		return true;
	for (i = 0; i < to->count; i++) {
		old = from->locators[from->by_ordinal[i]].rloc;
		new = to->locators[to->by_ordinal[i]].rloc;
		if (new && new != old)
			return true;
	}
	return false;
}

/* Sets up a mapping that is about to take the place of @old, which may be NULL. */
void lisp_status_inherit(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map,
			 struct lisp_mapping *old)
{
	struct lisp_status *status = &map->status;

	if (!old || !old->locset || !map->locset) {
		if (id != LISP_TABLE_DATABASE) {
			status->changed = lisp_second() - 1;
			status->asked = status->changed;
		}
		return;
	}

	if (id != LISP_TABLE_DATABASE)
		lisp_status_forget_old(old);
	/* The rate limits too, or verifying a forged packet would lift them. */
	*status = data_race(old->status);
	status->down = renumber(status->down, old->locset, map->locset);
	if (id != LISP_TABLE_DATABASE) {
		status->down &= map->locset->status_bits;
		return;
	}

	if (map->version != old->version)
		status->no_older = false;
	if (bits_moved(old->locset, map->locset)) {
		status->holding = true;
		status->hold_end = lisp_second() + lisp_config(lisp)->status_bits_hold;
	}
}
