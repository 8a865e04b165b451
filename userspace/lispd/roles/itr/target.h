/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What probes have shown of a remote RLOC. Only probe.c writes it. */
#ifndef LISPD_ROLES_ITR_TARGET_H
#define LISPD_ROLES_ITR_TARGET_H

#include "lispd/mapsys/pair.h"
#include "lispd/roles/itr/itr.h"

#define FLIGHTS		16		/* probes whose replies still count */

struct flight {
	struct txn_nonce nonce;
	uint64_t sent;			/* microseconds */
	struct lisp_prefix eid;
	struct lisp_addr source;	/* none for the usual route */
};

struct target {
	struct pnode node;
	struct itr *itr;
	struct expiry idle;
	struct txn txn;
	struct lisp_prefix eid;		/* of the mapping that was reported last */
	bool is_etr;			/* of that mapping, and not an RTR */
	bool answered;			/* ever, so it runs a control plane */
	bool expected;			/* to answer, so that its silence means something */
	uint64_t invited;		/* until when CHOICE_INTERVAL applies */
	uint64_t watched;		/* and ONLY_INTERVAL */
	struct pairs pairs;
	struct lisp_addr standby;	/* the usual route's source, while an uplink has failed */
	bool suspect;			/* a hint is being followed up */
	enum lisp_probe_result verdict;
	unsigned int misses, next_flight;
	uint64_t began, sent, hinted, updated;
	struct flight flights[FLIGHTS];
};

static inline const struct lisp_addr *target_source(const struct target *target)
{
	if (target->pairs.source.family)
		return &target->pairs.source;
	return target->standby.family ? &target->standby : NULL;
}

/* The address of ours that reaches @rloc, if the usual one does not; or NULL */
static inline const struct lisp_addr *probe_source(const struct itr *itr,
						   const struct lisp_addr *rloc)
{
	const struct target *target = ptable_find(&itr->targets, 0, host_prefix(rloc));

	return target && target->verdict == LISP_PROBE_UP ? target_source(target) : NULL;
}

#endif
