// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The routes that we originate (RFC 6836 8.1). Whatever may have changed is
 * queued, and then compared with what the roles hold at that time.
 */

#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/alt/internal.h"
#include "lispd/etr/etr.h"
#include "lispd/ms/ms.h"
#include "lispd/rloc.h"

#define BATCH		256	/* prefixes, before other events get their turn */
#define BATCH_DELAY	1	/* ms */
#define RETRY_DELAY	SECONDS(2)

static struct origin *origin_of(const struct pnode *node)
{
	return node ? container_of(node, struct origin, node) : NULL;
}

static struct origin *find_origin(const struct alt *alt, const struct lisp_prefix *eid)
{
	return origin_of(ptable_find(&alt->origins, alt->instance, eid));
}

static void enqueue(struct alt *alt, struct origin *origin)
{
	if (!origin->queued)
		STAILQ_INSERT_TAIL(&alt->queue, origin, link);
	origin->queued = true;
	timer_ensure(&alt->work, BATCH_DELAY);
}

static struct origin *reconsider(struct alt *alt, const struct lisp_prefix *eid)
{
	struct origin *origin = find_origin(alt, eid);

	if (!origin) {
		origin = zalloc(sizeof(*origin));
		ptable_insert(&alt->origins, &origin->node, alt->instance, eid);
	}
	enqueue(alt, origin);
	return origin;
}

void alt_reconsider_origin(struct alt *alt, const struct lisp_prefix *eid)
{
	reconsider(alt, eid);
}

void alt_reconsider_aggregates(struct alt *alt, const struct lisp_prefix *eid)
{
	const struct alt_entry *entry;

	entry = alt_entry_of(ptable_match(&alt->entries, alt->instance, eid));
	for (; entry; entry = alt_entry_cover(entry))
		if (entry->block && entry->block->aggregate && !entry->block->always)
			reconsider(alt, &entry->block->prefix);
}

int alt_mapped_length(const struct alt *alt, const struct lisp_prefix *eid)
{
	const struct map_server *ms = alt_map_server(alt);
	int len = ms ? ms_mapped_length(ms, alt->instance, eid) : -1;
	const struct etr *etr = alt_etr(alt);
	const struct pnode *node;

	node = etr ? ptable_match(etr_prefixes(etr), alt->instance, eid) : NULL;
	return node && pnode_prefix(node).len > len ? pnode_prefix(node).len : len;
}

/* Whether a more-specific of the aggregate has a route, to us or to anyone */
static bool has_component(const struct origin *origin, const struct alt_entry *entry)
{
	const struct pnode *node;

	for (node = &origin->node; (node = pnode_next(node, &origin->node));)
		if (origin_of(node)->wanted)
			return true;
	for (node = &entry->node; (node = pnode_next(node, &entry->node));)
		if (alt_entry_is_usable(alt_entry_of(node)))
			return true;
	return false;
}

static bool is_wanted(const struct alt *alt, const struct origin *origin,
		      const struct lisp_prefix *eid)
{
	const struct alt_entry *entry;

	if (addr_is_multicast(&eid->addr))
		return false;
	if (alt_mapped_length(alt, eid) == eid->len)
		return true;
	/* RFC 6836 4.2 leaves it to policy whether an empty aggregate is generated. */
	entry = alt_entry_of(ptable_find(&alt->entries, alt->instance, eid));
	return entry && entry->block && entry->block->aggregate &&
	       (entry->block->always || has_component(origin, entry));
}

static void set_installed(struct alt *alt, struct origin *origin, bool installed)
{
	alt->n_installed += installed - origin->installed;
	origin->installed = installed;
}

static void free_origin(struct alt *alt, struct origin *origin)
{
	ptable_remove(&alt->origins, &origin->node);
	free(origin);
}

/* After a failure it is queued again. */
static int settle(struct alt *alt, struct origin *origin, struct lisp_error *err)
{
	struct lisp_prefix eid = pnode_prefix(&origin->node);
	struct overlay *overlay = alt->env->overlay;
	bool wanted = is_wanted(alt, origin, &eid);
	int ret = 0;

	if (wanted != origin->wanted)
		alt_reconsider_aggregates(alt, &eid);
	origin->wanted = wanted;
	if (wanted != origin->installed)
		ret = overlay->originate(overlay, alt->instance, &eid, wanted, err);
	if (ret) {
		enqueue(alt, origin);
		return lisp_fail(err, -ret, "cannot %s %s: %s", wanted ? "originate" : "withdraw",
				 lisp_prefix_str(&eid), err->msg);
	}
	set_installed(alt, origin, wanted);
	if (!wanted && !origin->queued)
		free_origin(alt, origin);
	return 0;
}

/* A route that the kernel refuses must not hold up the others, nor keep us busy. */
static void work(struct timer *timer)
{
	struct alt *alt = container_of(timer, struct alt, work);
	struct origin *origin, *first_failure = NULL;
	struct lisp_error err, reason = { 0 };
	bool progress = false;
	int ret = 0;

	for (int i = 0; i < BATCH; i++) {
		origin = STAILQ_FIRST(&alt->queue);
		if (!origin || origin == first_failure)
			break;
		STAILQ_REMOVE_HEAD(&alt->queue, link);
		origin->queued = false;
		if (!settle(alt, origin, &err)) {
			progress = true;
		} else if (!first_failure) {
			first_failure = origin;
			reason = err;
			ret = -1;
		}
	}
	alt_note(alt, &alt->origin_error, ret, &reason);
	if (STAILQ_EMPTY(&alt->queue))
		timer_stop(timer);
	else
		timer_start(timer, progress ? BATCH_DELAY : RETRY_DELAY);
}

bool alt_originates(const struct alt *alt, const struct lisp_prefix *eid)
{
	const struct origin *origin = find_origin(alt, eid);

	return origin && origin->installed;
}

void alt_own_route(struct alt *alt, const struct lisp_prefix *eid, bool present)
{
	struct origin *origin = find_origin(alt, eid);

	if (!origin || origin->installed != present)
		origin = reconsider(alt, eid);
	set_installed(alt, origin, present);
	origin->stale = false;
}

void alt_origins_sync_start(struct alt *alt)
{
	for (struct pnode *node = ptable_first(&alt->origins); node; node = pnode_next(node, NULL))
		origin_of(node)->stale = true;
}

void alt_origins_sync_end(struct alt *alt)
{
	for (struct pnode *at = ptable_first(&alt->origins); at; at = pnode_next(at, NULL)) {
		struct origin *origin = origin_of(at);

		if (origin->stale && origin->installed) {
			set_installed(alt, origin, false);
			enqueue(alt, origin);
		}
	}
	/* What stood in the way may have gone. */
	if (!STAILQ_EMPTY(&alt->queue))
		timer_start(&alt->work, BATCH_DELAY);
}

static void reconsider_mapped(struct alt *alt, const struct ptable *table)
{
	for (struct pnode *node = ptable_first(table); node; node = pnode_next(node, NULL)) {
		struct lisp_prefix eid = pnode_prefix(node);

		if (pnode_instance(node) == alt->instance &&
		    alt_mapped_length(alt, &eid) == eid.len)
			reconsider(alt, &eid);
	}
}

void alt_origins_configure(struct alt *alt)
{
	const struct etr *etr = alt_etr(alt);

	for (struct pnode *node = ptable_first(&alt->origins); node; node = pnode_next(node, NULL))
		enqueue(alt, origin_of(node));
	for (size_t i = 0; i < alt->conf->n_blocks; i++)
		if (alt->conf->blocks[i].aggregate)
			reconsider(alt, &alt->conf->blocks[i].prefix);
	if (alt_map_server(alt))
		reconsider_mapped(alt, ms_prefixes(alt_map_server(alt)));
	if (etr)
		reconsider_mapped(alt, etr_prefixes(etr));
}

void alt_origins_init(struct alt *alt)
{
	STAILQ_INIT(&alt->queue);
	timer_init(&alt->work, alt->env->clock, work);
}

/* The routes go with our device. */
void alt_origins_release(struct alt *alt)
{
	timer_stop(&alt->work);
	while (alt->origins.count)
		free_origin(alt, origin_of(ptable_first(&alt->origins)));
}
