// SPDX-License-Identifier: GPL-2.0
/*
 * Explicit Locator Paths, draft-farinacci-lisp-te-12: finding the next hop.
 *
 * A packet does not say which path it is on. So every router puts a mapping's
 * locators in the same order for a flow, with a hash that has no secret. The ITR
 * takes the first that works, and an RTR the first that it is on and that could
 * have brought the packet. An RTR whose own paths are dead goes on down the list,
 * which keeps two of them from passing a packet back and forth.
 */

#include "device.h"
#include "path.h"
#include "route.h"
#include "status.h"
#include "tx.h"
#include "use.h"

#define NOT_ON_PATH	(-1)
/* Tries for one next hop. Two mappings full of dead hops could ask for ten thousand. */
#define MAX_TRIES	128

/* How hard to try a locator */
enum lisp_effort {
	INTACT,		/* its next hop is up */
	SKIPPING,	/* or is not strict, and a later one is up */
	ANYWAY,		/* whatever is said of it, since nothing else is left */
};

/* Where we stand in a set, with a bit for each locator */
struct lisp_standing {
	u32 own;	/* we are on it */
	u32 via;	/* and the packet came from a hop before us */
	u32 open;	/* or an ITR could have sent it straight here */
	u32 whole;	/* either, with no hop left out */
	u32 vouched;	/* it passes the check of section 10 */
};

static bool is_local(const struct lisp_walk *w, struct lisp_rloc *rloc)
{
	return lisp_rloc_is_local(w->tx->lisp, w->tx->config, rloc);
}

/* The mapping of a Lookup hop (section 5.2). If there is none, sets what to ask for. */
static struct lisp_mapping *look_up(struct lisp_walk *w, const struct lisp_hop *hop,
				    struct lisp_key *key)
{
	struct lisp_mapping *map;

	*key = (struct lisp_key){
		.dst = lisp_bits_from_v6(&hop->addr.v6),
		.dst_len = lisp_family_bits(hop->addr.family),
		.family = hop->addr.family,
	};
	map = lisp_table_lookup(&w->tx->lisp->tables[LISP_TABLE_CACHE], key);
	if (lisp_is_answer(map))
		return map;
	if (!w->tx->past || !w->tx->past->gave_up)
		w->wanted = *key;
	return NULL;
}

static bool names_us(const struct lisp_walk *w, const struct lisp_locset *set)
{
	unsigned int i;

	for (i = 0; set && i < set->count; i++)
		if (set->locators[i].rloc && is_local(w, set->locators[i].rloc))
			return true;
	for (i = 0; set && i < set->n_hops; i++)
		if (is_local(w, set->hops[i].rloc))
			return true;
	return false;
}

/* The last hop that is ours, or else a Lookup hop whose mapping has us */
static int find_self(struct lisp_walk *w, const struct lisp_locator *path)
{
	const struct lisp_mapping *map;
	struct lisp_key key;
	int i;

	for (i = path->spec.n_hops - 1; i >= 0; i--)
		if (is_local(w, path->hops[i].rloc))
			return i;
	if (!w->relaying || w->nested)
		return NOT_ON_PATH;

	for (i = path->spec.n_hops - 1; i >= 0; i--) {
		map = path->hops[i].flags & LISP_HOP_LOOKUP ? look_up(w, &path->hops[i], &key) :
							      NULL;
		if (map && names_us(w, map->locset))
			return i;
	}
	return NOT_ON_PATH;
}

/* Walks back from our own hop at @i to where the packet could have come from. */
static void trace_back(const struct lisp_walk *w, const struct lisp_hop *hops, int i,
		       struct lisp_standing *st, u32 bit)
{
	const struct lisp_past *past = w->tx->past;
	/* A Lookup hop sends from addresses that this path does not list. */
	bool unknowable = hops[i].flags & LISP_HOP_LOOKUP;

	while (i && is_local(w, hops[i - 1].rloc))
		i--;
	/* Section 9: only the hop after a delivery group takes a packet out of it. */
	if (lisp_addr_is_group(&past->to) && !lisp_addr_equal(&hops[i].addr, &past->to) &&
	    (!i || !lisp_addr_equal(&hops[--i].addr, &past->to)))
		return;

	st->own |= bit;
	if (!i || lisp_addr_equal(&hops[i - 1].addr, &past->from))
		st->whole |= bit;
	if (!i || unknowable)
		st->vouched |= bit;
	while (i--) {
		if (lisp_addr_equal(&hops[i].addr, &past->from)) {
			st->via |= bit;
			st->vouched |= bit;
			return;
		}
		if (hops[i].flags & LISP_HOP_LOOKUP)
			st->vouched |= bit;
		if (hops[i].flags & LISP_HOP_STRICT)
			return;
	}
	st->open |= bit;
}

static struct lisp_standing find_standing(struct lisp_walk *w, const struct lisp_locset *set)
{
	struct lisp_standing st = {};
	u32 todo;
	int self;

	for (todo = set->usable & set->paths; todo; todo &= todo - 1) {
		const struct lisp_locator *path = &set->locators[__ffs(todo)];

		self = find_self(w, path);
		if (self == NOT_ON_PATH)
			continue;
		if (lisp_is_relayed(w->tx->past))
			trace_back(w, path->hops, self, &st, BIT(__ffs(todo)));
		else
			st.own |= BIT(__ffs(todo));
	}
	return st;
}

/* Of the paths that we are on, those that the packet most likely took */
static u32 likeliest(const struct lisp_standing *st)
{
	return st->via ?: st->open ?: st->own;
}

static enum lisp_step dead(struct lisp_walk *w, enum lisp_reason reason)
{
	w->reason = w->reason ?: reason;
	return LISP_STEP_DEAD;
}

static enum lisp_step try_rloc(struct lisp_walk *w, struct lisp_rloc *rloc, enum lisp_effort effort)
{
	struct lisp_tx *tx = w->tx;

	if (effort != ANYWAY && READ_ONCE(rloc->probe) == LISP_PROBE_DOWN)
		return dead(w, LISP_REASON_PROBE);

	tx->rloc = rloc;
	if (w->dry)
		return READ_ONCE(rloc->no_route) && effort != ANYWAY ? dead(w, LISP_REASON_ROUTE) :
								       LISP_STEP_GO;
	w->err = w->tries++ < MAX_TRIES ? lisp_tx_route(tx, rloc) : -EHOSTUNREACH;
	return w->err ? dead(w, LISP_REASON_ROUTE) : LISP_STEP_GO;
}

static enum lisp_step try_set(struct lisp_walk *w, struct lisp_mapping *map, bool anyway);

/* The locators of a Lookup hop's mapping take its place. They have no such hops in turn. */
static enum lisp_step try_lookup(struct lisp_walk *w, const struct lisp_hop *hop,
				 enum lisp_effort effort)
{
	struct lisp_mapping *map;
	enum lisp_step step;
	struct lisp_key key;

	if (w->nested) {
		w->err = -ELOOP;
		return dead(w, LISP_REASON_ROUTE);
	}
	map = look_up(w, hop, &key);
	if (!map)
		return w->wanted.family ? LISP_STEP_MISS : dead(w, LISP_REASON_ROUTE);
	if (!w->dry) {
		if (map->ttl)
			lisp_mapping_used(w->tx->lisp, map, &key);
		lisp_locators_used(w->tx->lisp, LISP_TABLE_CACHE, map, &key);
	}
	if (!map->locset)
		return map->action == LISP_ACTION_NATIVE ? try_rloc(w, hop->rloc, effort) :
							   dead(w, LISP_REASON_ROUTE);

	w->nested = true;
	step = try_set(w, map, effort == ANYWAY);
	w->nested = false;
	return step;
}

/* The first hop that the packet has yet to visit */
static unsigned int find_next(struct lisp_walk *w, const struct lisp_locator *path)
{
	int next = find_self(w, path), i;

	if (next != NOT_ON_PATH && is_local(w, path->hops[next].rloc))
		w->tx->self = path->hops[next++].rloc;
	next = max(next, 0);

	/* Section 5.1: while a path changes, its sender may know another one than we do. */
	for (i = next; lisp_is_relayed(w->tx->past) && i < path->spec.n_hops - 1; i++)
		if (lisp_addr_equal(&path->hops[i].addr, &w->tx->past->from))
			return i + 1;
	return next;
}

static enum lisp_step try_path(struct lisp_walk *w, const struct lisp_locator *path,
			       enum lisp_effort effort)
{
	const struct lisp_hop *end = path->hops + path->spec.n_hops, *hop;
	struct lisp_tx *tx = w->tx;
	enum lisp_step step;

	for (hop = path->hops + find_next(w, path); hop < end; hop++) {
		step = hop->flags & LISP_HOP_LOOKUP ? try_lookup(w, hop, effort) :
						      try_rloc(w, hop->rloc, effort);
		if (step == LISP_STEP_GO) {
			while (++hop < end)
				tx->ipv6_ahead |= hop->addr.family == AF_INET6;
			return step;
		}
		if (step == LISP_STEP_MISS)
			return step;
		/* RFC 8060 4.6 */
		if (step == LISP_STEP_DEAD &&
		    (effort == INTACT || hop->flags & LISP_HOP_STRICT || hop + 1 == end))
			return step;
	}
	return LISP_STEP_END;
}

static enum lisp_step try_locator(struct lisp_walk *w, struct lisp_mapping *map,
				  const struct lisp_locator *locator, enum lisp_effort effort)
{
	enum lisp_step step;

	if (w->tries++ >= MAX_TRIES)
		return LISP_STEP_DEAD;
	if (!w->nested)
		w->tx->self = NULL;
	if (effort != ANYWAY && lisp_status_is_down(map, locator))
		return dead(w, lisp_status_why_down(map, locator));

	if (locator->hops)
		step = try_path(w, locator, effort);
	else if (is_local(w, locator->rloc))
		step = LISP_STEP_END;
	else
		step = try_rloc(w, locator->rloc, effort);

	if (step == LISP_STEP_GO)
		w->tx->indirect = w->relaying || w->tx->rloc != locator->rloc;
	if (step != LISP_STEP_END || w->nested || w->may_end)
		return step;
	w->err = -ELOOP;
	return LISP_STEP_DEAD;
}

/* A set's usable locators as one flow prefers them: by priority, then drawn by weight */
struct lisp_ranking {
	u8 index[LISP_LOCATORS_MAX];
	unsigned int count;
};

static void rank(struct lisp_ranking *ranking, const struct lisp_locset *set, u32 hash)
{
	unsigned int i;
	u32 todo;

	ranking->count = 0;
	for (todo = set->usable; todo; todo &= ~BIT(i)) {
		i = lisp_locset_choose(set, todo, hash);
		ranking->index[ranking->count++] = i;
		hash = lisp_locset_redraw(hash);
	}
}

/* Within a priority, a whole path is better than one with a hop left out. */
static enum lisp_step try_some(struct lisp_walk *w, struct lisp_mapping *map,
			       const struct lisp_ranking *ranking, u32 some, bool anyway)
{
	const struct lisp_locator *locators = map->locset->locators;
	const u8 *index = ranking->index;
	unsigned int first, end, i;
	enum lisp_effort effort;
	enum lisp_step step;

	for (first = 0; some && first < ranking->count; first = end) {
		for (end = first + 1; end < ranking->count; end++)
			if (locators[index[end]].spec.priority !=
			    locators[index[first]].spec.priority)
				break;

		for (effort = anyway ? ANYWAY : INTACT; effort <= (anyway ? ANYWAY : SKIPPING);
		     effort++) {
			for (i = first; i < end; i++) {
				step = some & BIT(index[i]) ?
				       try_locator(w, map, &locators[index[i]], effort) :
				       LISP_STEP_DEAD;
				if (step != LISP_STEP_DEAD)
					return step;
			}
		}
	}
	return LISP_STEP_DEAD;
}

/* The plain locators that are our own addresses */
static u32 find_plain_self(const struct lisp_walk *w, const struct lisp_locset *set)
{
	u32 todo, found = 0;

	for (todo = set->usable & ~set->paths; todo; todo &= todo - 1)
		if (is_local(w, set->locators[__ffs(todo)].rloc))
			found |= BIT(__ffs(todo));
	return found;
}

static bool is_checked(const struct lisp_walk *w)
{
	return w->tx->config->path_check && lisp_is_relayed(w->tx->past) && !w->nested;
}

/* Finds our standing, and returns LISP_STEP_GO if the packet may go on. */
static enum lisp_step stand(struct lisp_walk *w, const struct lisp_locset *set,
			    struct lisp_standing *st)
{
	w->wanted.family = 0;
	*st = find_standing(w, set);
	/* We may be in the mapping of a Lookup hop. */
	if (!st->own && w->wanted.family)
		return LISP_STEP_MISS;
	if (!is_checked(w))
		return LISP_STEP_GO;

	st->open &= st->vouched;
	st->own &= st->vouched;
	return st->own || find_plain_self(w, set) ? LISP_STEP_GO : LISP_STEP_REFUSED;
}

static enum lisp_step try_set(struct lisp_walk *w, struct lisp_mapping *map, bool anyway)
{
	const struct lisp_locset *set = map->locset;
	u32 tiers[4] = {}, tried = 0, seen = 0;
	struct lisp_standing st = {};
	struct lisp_ranking ranking;
	enum lisp_step step;
	unsigned int i;

	step = w->relaying ? stand(w, set, &st) : LISP_STEP_GO;
	if (step != LISP_STEP_GO)
		return step;
	if ((w->nested || w->may_end) && !st.own && find_plain_self(w, set))
		return LISP_STEP_END;

	rank(&ranking, set, w->nested ? ~w->hash * GOLDEN_RATIO_32 : w->hash);
	tiers[0] = likeliest(&st);
	tiers[1] = st.own;
	/* Section 7: then those that the ITR would have tried next, and last the others */
	for (i = 0; i < ranking.count; i++) {
		if (seen & tiers[0])
			tiers[2] |= BIT(ranking.index[i]);
		seen |= BIT(ranking.index[i]);
	}
	tiers[3] = set->usable;

	for (i = 0; i < ARRAY_SIZE(tiers); tried |= tiers[i++]) {
		step = try_some(w, map, &ranking, tiers[i] & ~tried, anyway);
		if (step != LISP_STEP_DEAD)
			break;
	}
	return step;
}

/**
 * lisp_path_choose - pick the locator and the next hop for a unicast packet
 * @w: the search
 * @map: a mapping with locators
 *
 * Return: what to do with the packet.
 */
enum lisp_step lisp_path_choose(struct lisp_walk *w, struct lisp_mapping *map)
{
	enum lisp_step step = try_set(w, map, false);

	w->tries = 0;
	return step == LISP_STEP_DEAD ? try_set(w, map, true) : step;
}

/* The next hop along one locator of @map */
enum lisp_step lisp_path_follow(struct lisp_walk *w, struct lisp_mapping *map,
				const struct lisp_locator *locator)
{
	enum lisp_step step;

	w->tries = 0;
	step = try_locator(w, map, locator, SKIPPING);
	w->tries = 0;
	return step == LISP_STEP_DEAD ? try_locator(w, map, locator, ANYWAY) : step;
}

/* A list that names us or the sender is the sites' own, and the sender has served it. */
static bool is_ours_to_replicate(const struct lisp_walk *w, const struct lisp_locset *set)
{
	const struct lisp_past *past = w->tx->past;

	return !set->paths && !lisp_addr_is_group(&past->to) && !find_plain_self(w, set) &&
	       !lisp_locset_find(set, &past->from);
}

/* Section 9: sets @todo to the locators of a replication list that are ours to serve. */
enum lisp_step lisp_path_branches(struct lisp_walk *w, const struct lisp_locset *set, u32 *todo)
{
	const struct lisp_past *past = w->tx->past;
	struct lisp_standing st;
	enum lisp_step step;

	*todo = set->usable;
	if (!w->relaying)
		return LISP_STEP_GO;
	step = stand(w, set, &st);
	if (step != LISP_STEP_GO)
		return step;

	/* A path on which the sender could have skipped to us gets its own copy in due course. */
	if (likeliest(&st) & st.whole)
		*todo = likeliest(&st) & st.whole;
	else if (st.own)
		*todo = !st.via && st.open && find_plain_self(w, set) ? 0 : likeliest(&st);
	else if (lisp_is_relayed(past) && !is_ours_to_replicate(w, set))
		*todo = 0;
	return LISP_STEP_GO;
}

/**
 * lisp_path_vouches - check the previous hop at an ETR, section 10
 * @lisp: the device
 * @ours: the locators of the database entry, among which are paths
 * @past: the packet's outer addresses
 * @by_rtr: set if the packet came from the hop before us
 *
 * Return: false if our mapping gives the sender no way to reach us directly.
 */
bool lisp_path_vouches(struct lisp_dev *lisp, const struct lisp_locset *ours,
		       const struct lisp_past *past, bool *by_rtr)
{
	struct lisp_tx tx = { .lisp = lisp, .config = lisp_config(lisp), .past = past };
	struct lisp_walk w = { .tx = &tx };
	struct lisp_standing st = {};
	unsigned int i;
	int last;

	for (i = 0; i < ours->count; i++) {
		const struct lisp_locator *locator = &ours->locators[i];
		bool arrived = lisp_addr_equal(&locator->spec.addr, &past->to);

		if (locator->spec.priority == LISP_PRIORITY_UNUSABLE)
			continue;
		last = locator->spec.n_hops - 1;
		if (!locator->hops)
			st.vouched |= arrived;
		else if (arrived || locator->hops[last].flags & LISP_HOP_LOOKUP)
			trace_back(&w, locator->hops, last, &st, BIT(i));
	}
	*by_rtr = st.via;
	return st.vouched;
}

/* Where a packet on this path would go now, or NULL. @reason is set if it is dead. */
struct lisp_rloc *lisp_path_explain(struct lisp_dev *lisp, struct lisp_mapping *map,
				    const struct lisp_locator *locator, enum lisp_reason *reason)
{
	struct lisp_tx tx = { .lisp = lisp, .config = lisp_config(lisp) };
	struct lisp_walk w = {
		.tx = &tx, .relaying = tx.config->rtr, .may_end = true, .dry = true
	};
	enum lisp_step step = try_locator(&w, map, locator, SKIPPING);

	*reason = step == LISP_STEP_DEAD ? w.reason : LISP_REASON_NONE;
	return step == LISP_STEP_GO ? tx.rloc : NULL;
}
