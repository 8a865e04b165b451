// SPDX-License-Identifier: GPL-2.0-or-later
/* Gleaning (RFC 9300 section 9): a packet's source RLOC serves while its EID is looked up. */

#include "lispd/roles/itr/itr.h"

#define GLEANED_TTL	3		/* seconds */
/* An EID is gleaned again only after this long without an offer, so repeating one gains nothing. */
#define HOLD_DOWN	SECONDS(60)

struct source {
	struct pnode node;
	struct itr *itr;
	struct expiry expiry;
	bool installed;
};

void glean_free(void *entry)
{
	struct source *source = entry;

	expiry_cancel(&source->expiry);
	ptable_delete(&source->itr->gleaned, source);
}

static void expired(struct expiry *expiry)
{
	glean_free(container_of(expiry, struct source, expiry));
}

void glean(struct itr *itr, const struct lisp_addr *eid, const struct lisp_addr *rloc)
{
	struct lisp_locator locator = lisp_locator_default(rloc);
	struct lisp_mapping map = {
		.key.eid = lisp_prefix_host(eid), .locators = &locator, .n_locators = 1,
		.origin = LISP_ORIGIN_GLEANED, .ttl = GLEANED_TTL, .has_ttl = true,
	};
	struct source *source = ptable_find(&itr->gleaned, 0, &map.key.eid);
	bool installed = false;
	struct lisp_error err;

	if (!source && itr->gleaned.count < GLEAN_SOURCES_MAX && !rloc_flaw(rloc) &&
	    !env.net.is_local(rloc)) {
		locator.weight = 0;
		installed = !env.dataplane.install(itr->instance, &map, &err);
		source = ptable_get(&itr->gleaned, 0, &map.key.eid, sizeof(*source));
		source->itr = itr;
		source->installed = installed;
	}
	if (source)
		expiry_set(&source->expiry, env_now() + HOLD_DOWN, expired);
	env_count(installed ? COUNTER_GLEANS : COUNTER_GLEANS_REFUSED);
}

void glean_overrule(struct itr *itr, const struct lisp_prefix *eid)
{
	struct source *at = ptable_find(&itr->gleaned, 0, eid);

	at = at ?: ptable_after(&itr->gleaned, 0, eid);
	for (; at && lisp_prefix_contains(eid, &at->node.prefix); at = pnode_next(at, NULL)) {
		struct lisp_key key = pnode_key(at);

		if (at->installed)
			env.dataplane.remove(itr->instance, &key, LISP_ORIGIN_GLEANED);
		at->installed = false;
	}
}
