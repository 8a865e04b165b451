// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/itr/glean.h"
#include "lispd/rloc.h"

#define GLEANED_TTL	3		/* seconds */
/* An EID is gleaned again only after this long without an offer, so repeating one gains nothing. */
#define HOLD_DOWN	SECONDS(60)

struct source {
	struct pnode node;
	struct expiry_node expiry;
	bool installed;
};

static void free_source(struct gleaner *gleaner, struct source *source)
{
	expiry_cancel(&gleaner->expiry, &source->expiry);
	ptable_remove(&gleaner->sources, &source->node);
	free(source);
}

static void expired(struct expiry *wheel, struct expiry_node *node)
{
	free_source(container_of(wheel, struct gleaner, expiry),
		    container_of(node, struct source, expiry));
}

void glean(struct gleaner *gleaner, const struct lisp_addr *eid, const struct lisp_addr *rloc)
{
	struct lisp_locator locator = lisp_locator_default(rloc);
	struct lisp_mapping map = {
		.key.eid = lisp_prefix_host(eid),
		.locators = &locator,
		.n_locators = 1,
		.origin = LISP_ORIGIN_GLEANED,
		.ttl = GLEANED_TTL,
		.has_ttl = true,
	};
	struct pnode *node = ptable_find(&gleaner->sources, 0, &map.key.eid);
	struct env *env = gleaner->env;
	struct source *source;
	struct lisp_error err;

	if (node)
		expiry_set(&gleaner->expiry, &container_of(node, struct source, node)->expiry,
			   env_now(env) + HOLD_DOWN);
	if (node || gleaner->sources.count >= GLEAN_SOURCES_MAX || rloc_flaw(rloc) ||
	    env->net->is_local(env->net, rloc)) {
		env_count(env, COUNTER_GLEANS_REFUSED);
		return;
	}

	source = zalloc(sizeof(*source));
	ptable_insert(&gleaner->sources, &source->node, 0, &map.key.eid);
	expiry_set(&gleaner->expiry, &source->expiry, env_now(env) + HOLD_DOWN);
	locator.weight = 0;
	source->installed = !env->dataplane->install(env->dataplane, gleaner->instance, &map, &err);
	env_count(env, source->installed ? COUNTER_GLEANS : COUNTER_GLEANS_REFUSED);
}

void gleaner_overrule(struct gleaner *gleaner, const struct lisp_prefix *eid)
{
	struct pnode *node = ptable_find(&gleaner->sources, 0, eid);
	struct dataplane *dp = gleaner->env->dataplane;

	node = node ?: ptable_after(&gleaner->sources, 0, eid);
	for (; node; node = pnode_next(node, NULL)) {
		struct source *source = container_of(node, struct source, node);
		struct lisp_prefix host = pnode_prefix(node);

		if (!lisp_prefix_contains(eid, &host))
			break;
		if (source->installed)
			dp->remove(dp, gleaner->instance, &(struct lisp_key){ .eid = host },
				   LISP_ORIGIN_GLEANED);
		source->installed = false;
	}
}

void gleaner_init(struct gleaner *gleaner, struct env *env, uint32_t instance)
{
	*gleaner = (struct gleaner){ .env = env, .instance = instance };
	expiry_init(&gleaner->expiry, env->clock, expired);
}

void gleaner_clear(struct gleaner *gleaner)
{
	while (gleaner->sources.count)
		free_source(gleaner,
			    container_of(ptable_first(&gleaner->sources), struct source, node));
}
