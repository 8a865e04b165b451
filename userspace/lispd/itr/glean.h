/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Gleaning (RFC 9300 section 9): a packet's source RLOC serves while its EID is looked up. */
#ifndef LISPD_ITR_GLEAN_H
#define LISPD_ITR_GLEAN_H

#include "lispd/env.h"
#include "lispd/expiry.h"
#include "lispd/ptable.h"

#define GLEAN_SOURCES_MAX	1024	/* in use or held down */

struct gleaner {
	struct env *env;
	uint32_t instance;
	struct ptable sources;
	struct expiry expiry;
};

void gleaner_init(struct gleaner *gleaner, struct env *env, uint32_t instance);
void gleaner_clear(struct gleaner *gleaner);
/* The caller sees to the verifying Map-Request. */
void glean(struct gleaner *gleaner, const struct lisp_addr *eid, const struct lisp_addr *rloc);
/* The mapping system has answered for @eid, so what was gleaned within it goes. */
void gleaner_overrule(struct gleaner *gleaner, const struct lisp_prefix *eid);

#endif
