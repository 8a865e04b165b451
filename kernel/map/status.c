// SPDX-License-Identifier: GPL-2.0
/*
 * Recording what is heard about locators: Locator-Status-Bits (RFC 9300 10 and 13.1), and
 * the results of probes.
 *
 * Status bits belong to a mapping, since a router can lose its way to one prefix
 * and not to another. Every other verdict belongs to the RLOC. CPUs may race for
 * these fields; the next packet puts them right.
 */

#include "map/status.h"

/**
 * lisp_status_heard - act on the status bits of a packet from a mapping's site
 * @map: the mapping
 * @bits: the second word of its LISP header
 * @mask: which of them are status bits
 * @changed: set to true if a change was believed
 *
 * At most one change a second is believed, and each asks for the mapping to be
 * verified. So does a set bit for a locator whose R bit is clear: it may be back.
 *
 * Return: true if the mapping should be verified.
 */
bool lisp_status_heard(struct lisp_mapping *map, u32 bits, u32 mask, bool *changed)
{
	u32 back = map->locset->unreachable_bits & mask & bits;
	u32 down = map->locset->status_bits & mask & ~bits;
	struct lisp_status *status = &map->status;
	bool differs;
	u16 now;

	if (likely(!(down | back | READ_ONCE(status->down))))
		return false;

	now = lisp_second();
	differs = down != lisp_status_reported_down(map);
	if (differs || back) {
		if (READ_ONCE(status->changed) == (u8)now)
			return false;
		WRITE_ONCE(status->changed, now);
	}
	if (READ_ONCE(status->heard) != now)
		WRITE_ONCE(status->heard, now);
	if (READ_ONCE(status->down) != down)
		WRITE_ONCE(status->down, down);

	*changed = differs;
	return differs || back;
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
static u32 lisp_renumber(u32 bits, const struct lisp_locset *from, const struct lisp_locset *to)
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
static bool lisp_bits_moved(const struct lisp_locset *from, const struct lisp_locset *to)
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
void lisp_status_inherit(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map,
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
	status->down = lisp_renumber(status->down, old->locset, map->locset);
	if (id != LISP_TABLE_DATABASE) {
		status->down &= map->locset->status_bits;
		return;
	}

	if (map->version != old->version)
		status->no_older = false;
	if (lisp_bits_moved(old->locset, map->locset)) {
		status->holding = true;
		status->hold_end = lisp_second() + db->status_bits_hold;
	}
}
