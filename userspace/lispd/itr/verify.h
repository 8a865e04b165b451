/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Reasons to doubt a cached mapping: SMRs, status bits, versions and piggybacked
 * records. All can be forged, so all they lead to is a Map-Request through the
 * mapping system, at a limited rate.
 */
#ifndef LISPD_ITR_VERIFY_H
#define LISPD_ITR_VERIFY_H

#include "lispd/env.h"
#include "lispd/ptable.h"

#define VERIFY_PREFIXES_MAX	1024
/* One request a second for a prefix, but SMRs may draw on what has been saved up. */
#define VERIFY_SMR_BURST	5

struct verifier {
	struct env *env;
	struct ptable doubts;
	void (*ask)(struct verifier *verifier, const struct lisp_prefix *eid,
		    const struct lisp_addr *dst, bool solicited);
};

/*
 * Has @verifier->ask called for @dst, in the cached prefix @eid: now, or once it may
 * be. @smr is the nonce of the SMR that is the reason, or NULL.
 */
void verify(struct verifier *verifier, const struct lisp_prefix *eid, const struct lisp_addr *dst,
	    const uint64_t *smr);
void verifier_clear(struct verifier *verifier);

#endif
