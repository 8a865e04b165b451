// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The routes that we originate (RFC 6836 8.1). Whatever may have changed is
 * queued, and then compared with what the roles hold at that time.
 */

#include "lispd/mapsys/alt/alt.h"

#define BATCH		256	/* prefixes, before other events get their turn */
#define BATCH_DELAY	1	/* ms */
#define RETRY_DELAY	SECONDS(2)

/* A prefix that we originate, or that is to be looked at because we might */
struct origin {
	struct pnode node;
	bool wanted, installed, stale, queued;

	STAILQ_ENTRY(origin) link;
};

void alt_reconsider(struct alt *alt, const struct lisp_prefix *eid)
{
	struct origin *origin = ptable_get(&alt->origins, alt->instance, eid, sizeof(*origin));

	if (!origin->queued)
		STAILQ_INSERT_TAIL(&alt->queue, origin, link);
	origin->queued = true;
	timer_ensure(&alt->work, BATCH_DELAY);
}

void alt_reconsider_aggregates(struct alt *alt, const struct lisp_prefix *eid)
{
	const struct rib_entry *entry = ptable_match(&alt->rib.entries, alt->instance, eid);

	for (; entry; entry = pnode_cover(entry)) {
		const struct config_block *block = entry->owner_data;

		if (block && block->aggregate && !block->always)
			alt_reconsider(alt, &block->prefix);
	}
}

int alt_role_length(const struct alt *alt, const struct lisp_prefix *eid, bool mapped)
{
	int len = -1;

	for (const struct role_ops *const *role = env.roles; *role; role++) {
		const struct ptable *table = NULL;
		const struct pnode *node;

		if ((*role)->prefixes)
			table = (*role)->prefixes(alt->instance);
		node = table ? ptable_match(table, alt->instance, eid) : NULL;
		while (node && mapped && (*role)->is_mapped && !(*role)->is_mapped(node))
			node = pnode_cover(node);
		if (node)
			len = MAX(len, node->prefix.len);
	}
	return len;
}

/* Whether a more-specific of the aggregate has a route, to us or to anyone */
static bool has_component(const struct origin *origin, const struct rib_entry *entry)
{
	for (const struct origin *at = origin; (at = pnode_next(at, origin));)
		if (at->wanted)
			return true;
	for (const struct rib_entry *at = entry; (at = pnode_next(at, entry));)
		if (rib_best(at))
			return true;
	return false;
}

static bool is_wanted(const struct alt *alt, const struct origin *origin)
{
	const struct lisp_prefix *eid = &origin->node.prefix;
	const struct rib_entry *entry = ptable_find(&alt->rib.entries, alt->instance, eid);
	const struct config_block *block = entry ? entry->owner_data : NULL;

	if (addr_is_multicast(&eid->addr))
		return false;
	/* RFC 6836 4.2 leaves it to policy whether an empty aggregate is generated. */
	return alt_role_length(alt, eid, true) == eid->len ||
	       (block && block->aggregate && (block->always || has_component(origin, entry)));
}

static void set_installed(struct alt *alt, struct origin *origin, bool installed)
{
	alt->n_installed += installed - origin->installed;
	origin->installed = installed;
	origin->stale = false;
}

/* After a failure it is queued again. */
static int settle(struct alt *alt, struct origin *origin, struct lisp_error *err)
{
	struct lisp_prefix eid = origin->node.prefix;
	bool wanted = is_wanted(alt, origin);
	int ret = 0;

	if (wanted != origin->wanted)
		alt_reconsider_aggregates(alt, &eid);
	origin->wanted = wanted;
	if (wanted != origin->installed)
		ret = env.overlay.originate(alt->instance, &eid, wanted, err);
	if (ret) {
		alt_reconsider(alt, &eid);
		return lisp_fail(err, -ret, "cannot %s %s: %s", wanted ? "originate" : "withdraw",
				 lisp_prefix_str(&eid), err->msg);
	}
	if (wanted != origin->installed)
		set_installed(alt, origin, wanted);
	if (!wanted && !origin->queued)
		ptable_delete(&alt->origins, origin);
	return 0;
}

/* A route that the kernel refuses must not hold up the others, nor keep us busy. */
static void work(struct timer *timer)
{
	struct alt *alt = container_of(timer, struct alt, work);
	struct origin *origin, *first_failure = NULL;
	struct lisp_error err, reason;
	bool progress = false;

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
		}
	}
	alt_note(alt, &alt->origin_error, first_failure ? &reason : NULL);
	if (STAILQ_EMPTY(&alt->queue))
		timer_stop(timer);
	else
		timer_start(timer, progress ? BATCH_DELAY : RETRY_DELAY);
}

bool alt_originates(const struct alt *alt, const struct lisp_prefix *eid)
{
	const struct origin *origin = ptable_find(&alt->origins, alt->instance, eid);

	return origin && origin->installed;
}

void alt_own_route(struct alt *alt, const struct lisp_prefix *eid, bool present)
{
	struct origin *origin = ptable_get(&alt->origins, alt->instance, eid, sizeof(*origin));

	if (!present || !origin->installed)
		alt_reconsider(alt, eid);
	set_installed(alt, origin, present);
}

void alt_origins_sync(struct alt *alt, bool end)
{
	for (struct origin *at = ptable_first(&alt->origins); at; at = pnode_next(at, NULL)) {
		if (end && at->stale && at->installed)
			alt_own_route(alt, &at->node.prefix, false);
		at->stale = !end;
	}
	/* What stood in the way may have gone. */
	if (end && !STAILQ_EMPTY(&alt->queue))
		timer_start(&alt->work, BATCH_DELAY);
}

static void reconsider_all(struct alt *alt, const struct ptable *table, bool only_mapped)
{
	for (struct pnode *at = table ? ptable_first(table) : NULL; at; at = pnode_next(at, NULL))
		if (at->instance == alt->instance &&
		    (!only_mapped || alt_role_length(alt, &at->prefix, true) == at->prefix.len))
			alt_reconsider(alt, &at->prefix);
}

void alt_origins_configure(struct alt *alt)
{
	alt->work.fn = work;
	reconsider_all(alt, &alt->origins, false);
	for (size_t i = 0; i < alt->conf->n_blocks; i++)
		if (alt->conf->blocks[i].aggregate)
			alt_reconsider(alt, &alt->conf->blocks[i].prefix);
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->prefixes)
			reconsider_all(alt, env.roles[i]->prefixes(alt->instance), true);
}
