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

#include "select/path.h"
#include "select/reach.h"
#include "select/weight.h"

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
	u32 valid;	/* it passes the check of section 10 */
};

static bool lisp_walk_is_local(const struct lisp_walk *w, struct lisp_rloc *rloc)
{
	return w->q->ops->is_local(w->q, rloc);
}

/* The mapping of a Lookup hop (section 5.2). If there is none, sets what to ask for. */
static struct lisp_mapping *lisp_look_up(struct lisp_walk *w, const struct lisp_hop *hop,
					 struct lisp_key *key)
{
	struct lisp_mapping *map;

	*key = (struct lisp_key){
		.dst = lisp_bits_from_v6(&hop->addr.v6),
		.dst_len = lisp_family_bits(hop->addr.family),
		.family = hop->addr.family,
	};
	map = lisp_table_lookup(&w->q->db->tables[LISP_TABLE_CACHE], key);
	if (lisp_is_answer(map))
		return map;
	if (!w->q->gave_up)
		w->wanted = *key;
	return NULL;
}

static bool lisp_names_us(const struct lisp_walk *w, const struct lisp_locset *set)
{
	unsigned int i;

	for (i = 0; set && i < set->count; i++)
		if (set->locators[i].rloc && lisp_walk_is_local(w, set->locators[i].rloc))
			return true;
	for (i = 0; set && i < set->n_hops; i++)
		if (lisp_walk_is_local(w, set->hops[i].rloc))
			return true;
	return false;
}

/* The last hop that is ours, or else a Lookup hop whose mapping has us */
static int lisp_find_self(struct lisp_walk *w, const struct lisp_locator *path)
{
	const struct lisp_mapping *map;
	struct lisp_key key;
	int i;

	for (i = path->spec.n_hops - 1; i >= 0; i--)
		if (lisp_walk_is_local(w, path->hops[i].rloc))
			return i;
	if (!w->relaying || w->nested)
		return NOT_ON_PATH;

	for (i = path->spec.n_hops - 1; i >= 0; i--) {
		if (!(path->hops[i].flags & LISP_HOP_LOOKUP))
			continue;
		map = lisp_look_up(w, &path->hops[i], &key);
		if (map && lisp_names_us(w, map->locset))
			return i;
	}
	return NOT_ON_PATH;
}

/* Walks back from our own hop at @i to where the packet could have come from. */
static void lisp_trace_back(const struct lisp_walk *w, const struct lisp_hop *hops, int i,
			    struct lisp_standing *st, u32 bit)
{
	const struct lisp_outer *relay = w->q->relay;
	/* A Lookup hop sends from addresses that this path does not list. */
	bool unknowable = hops[i].flags & LISP_HOP_LOOKUP;

	while (i && lisp_walk_is_local(w, hops[i - 1].rloc))
		i--;
	/* Section 9: only the hop after a delivery group takes a packet out of it. */
	if (lisp_addr_is_group(&relay->to) && !lisp_addr_equal(&hops[i].addr, &relay->to) &&
	    (!i || !lisp_addr_equal(&hops[--i].addr, &relay->to)))
		return;

	st->own |= bit;
	if (!i || lisp_addr_equal(&hops[i - 1].addr, &relay->from))
		st->whole |= bit;
	if (!i || unknowable)
		st->valid |= bit;
	while (i--) {
		if (lisp_addr_equal(&hops[i].addr, &relay->from)) {
			st->via |= bit;
			st->valid |= bit;
			return;
		}
		if (hops[i].flags & LISP_HOP_LOOKUP)
			st->valid |= bit;
		if (hops[i].flags & LISP_HOP_STRICT)
			return;
	}
	st->open |= bit;
}

static struct lisp_standing lisp_find_standing(struct lisp_walk *w, const struct lisp_locset *set)
{
	struct lisp_standing st = {};
	u32 todo;
	int self;

	for (todo = set->usable & set->paths; todo; todo &= todo - 1) {
		const struct lisp_locator *path = &set->locators[__ffs(todo)];

		self = lisp_find_self(w, path);
		if (self == NOT_ON_PATH)
			continue;
		if (w->q->relay)
			lisp_trace_back(w, path->hops, self, &st, BIT(__ffs(todo)));
		else
			st.own |= BIT(__ffs(todo));
	}
	return st;
}

/* Of the paths that we are on, those that the packet most likely took */
static u32 lisp_likeliest(const struct lisp_standing *st)
{
	return st->via ?: st->open ?: st->own;
}

static enum lisp_step lisp_step_dead(struct lisp_walk *w, enum lisp_reason reason)
{
	w->reason = w->reason ?: reason;
	return LISP_STEP_DEAD;
}

static enum lisp_step lisp_try_rloc(struct lisp_walk *w, struct lisp_rloc *rloc,
				    enum lisp_effort effort)
{
	if (effort != ANYWAY && READ_ONCE(rloc->probe) == LISP_PROBE_DOWN)
		return lisp_step_dead(w, LISP_REASON_PROBE);

	w->choice->rloc = rloc;
	if (w->dry)
		return READ_ONCE(rloc->no_route) && effort != ANYWAY ?
		       lisp_step_dead(w, LISP_REASON_ROUTE) : LISP_STEP_GO;
	w->err = w->tries++ < MAX_TRIES ? w->q->ops->route(w->q, w->choice) : -EHOSTUNREACH;
	return w->err ? lisp_step_dead(w, LISP_REASON_ROUTE) : LISP_STEP_GO;
}

static enum lisp_step lisp_try_set(struct lisp_walk *w, struct lisp_mapping *map, bool anyway);

/* The locators of a Lookup hop's mapping take its place. They have no such hops in turn. */
static enum lisp_step lisp_try_lookup(struct lisp_walk *w, const struct lisp_hop *hop,
				      enum lisp_effort effort)
{
	struct lisp_mapping *map;
	enum lisp_step step;
	struct lisp_key key;

	if (w->nested) {
		w->err = -ELOOP;
		return lisp_step_dead(w, LISP_REASON_ROUTE);
	}
	map = lisp_look_up(w, hop, &key);
	if (!map)
		return w->wanted.family ? LISP_STEP_MISS : lisp_step_dead(w, LISP_REASON_ROUTE);
	if (!w->dry && w->q->ops->consulted)
		w->q->ops->consulted(w->q, map, &key);
	if (!map->locset)
		return map->action == LISP_ACTION_NATIVE ? lisp_try_rloc(w, hop->rloc, effort) :
							   lisp_step_dead(w, LISP_REASON_ROUTE);

	w->nested = true;
	step = lisp_try_set(w, map, effort == ANYWAY);
	w->nested = false;
	return step;
}

/* The first hop that the packet has yet to visit */
static unsigned int lisp_find_next(struct lisp_walk *w, const struct lisp_locator *path)
{
	int next = lisp_find_self(w, path), i;

	if (next != NOT_ON_PATH && lisp_walk_is_local(w, path->hops[next].rloc))
		w->choice->self = path->hops[next++].rloc;
	next = max(next, 0);

	/* Section 5.1: while a path changes, its sender may know another one than we do. */
	for (i = next; w->q->relay && i < path->spec.n_hops - 1; i++)
		if (lisp_addr_equal(&path->hops[i].addr, &w->q->relay->from))
			return i + 1;
	return next;
}

static enum lisp_step lisp_try_path(struct lisp_walk *w, const struct lisp_locator *path,
				    enum lisp_effort effort)
{
	const struct lisp_hop *end = path->hops + path->spec.n_hops, *hop;
	enum lisp_step step;

	for (hop = path->hops + lisp_find_next(w, path); hop < end; hop++) {
		step = hop->flags & LISP_HOP_LOOKUP ? lisp_try_lookup(w, hop, effort) :
						      lisp_try_rloc(w, hop->rloc, effort);
		if (step == LISP_STEP_GO) {
			while (++hop < end)
				w->choice->ipv6_ahead |= hop->addr.family == AF_INET6;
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

static enum lisp_step lisp_try_locator(struct lisp_walk *w, struct lisp_mapping *map,
				       const struct lisp_locator *locator, enum lisp_effort effort)
{
	enum lisp_step step;

	if (w->tries++ >= MAX_TRIES)
		return LISP_STEP_DEAD;
	if (!w->nested)
		w->choice->self = NULL;
	if (effort != ANYWAY && lisp_status_is_down(map, locator))
		return lisp_step_dead(w, lisp_status_why_down(map, locator));

	if (locator->hops)
		step = lisp_try_path(w, locator, effort);
	else if (lisp_walk_is_local(w, locator->rloc))
		step = LISP_STEP_END;
	else
		step = lisp_try_rloc(w, locator->rloc, effort);

	if (step == LISP_STEP_GO)
		w->choice->indirect = w->relaying || w->choice->rloc != locator->rloc;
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

static void lisp_rank_locators(struct lisp_ranking *ranking, const struct lisp_locset *set,
			       u32 hash)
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
static enum lisp_step lisp_try_some(struct lisp_walk *w, struct lisp_mapping *map,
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
				       lisp_try_locator(w, map, &locators[index[i]], effort) :
				       LISP_STEP_DEAD;
				if (step != LISP_STEP_DEAD)
					return step;
			}
		}
	}
	return LISP_STEP_DEAD;
}

/* The plain locators that are our own addresses */
static u32 lisp_find_plain_self(const struct lisp_walk *w, const struct lisp_locset *set)
{
	u32 todo, found = 0;

	for (todo = set->usable & ~set->paths; todo; todo &= todo - 1)
		if (lisp_walk_is_local(w, set->locators[__ffs(todo)].rloc))
			found |= BIT(__ffs(todo));
	return found;
}

static bool lisp_is_checked(const struct lisp_walk *w)
{
	return w->q->config->path_check && w->q->relay && !w->nested;
}

/* Finds our standing, and returns LISP_STEP_GO if the packet may go on. */
static enum lisp_step lisp_take_standing(struct lisp_walk *w, const struct lisp_locset *set,
					 struct lisp_standing *st)
{
	w->wanted.family = 0;
	*st = lisp_find_standing(w, set);
	/* We may be in the mapping of a Lookup hop. */
	if (!st->own && w->wanted.family)
		return LISP_STEP_MISS;
	if (!lisp_is_checked(w))
		return LISP_STEP_GO;

	st->open &= st->valid;
	st->own &= st->valid;
	return st->own || lisp_find_plain_self(w, set) ? LISP_STEP_GO : LISP_STEP_REFUSED;
}

static enum lisp_step lisp_try_set(struct lisp_walk *w, struct lisp_mapping *map, bool anyway)
{
	const struct lisp_locset *set = map->locset;
	u32 tiers[4] = {}, tried = 0, seen = 0;
	struct lisp_standing st = {};
	struct lisp_ranking ranking;
	enum lisp_step step;
	unsigned int i;

	step = w->relaying ? lisp_take_standing(w, set, &st) : LISP_STEP_GO;
	if (step != LISP_STEP_GO)
		return step;
	if ((w->nested || w->may_end) && !st.own && lisp_find_plain_self(w, set))
		return LISP_STEP_END;

	lisp_rank_locators(&ranking, set, w->nested ? ~w->hash * GOLDEN_RATIO_32 : w->hash);
	tiers[0] = lisp_likeliest(&st);
	tiers[1] = st.own;
	/* Section 7: then those that the ITR would have tried next, and last the others */
	for (i = 0; i < ranking.count; i++) {
		if (seen & tiers[0])
			tiers[2] |= BIT(ranking.index[i]);
		seen |= BIT(ranking.index[i]);
	}
	tiers[3] = set->usable;

	for (i = 0; i < ARRAY_SIZE(tiers); tried |= tiers[i++]) {
		step = lisp_try_some(w, map, &ranking, tiers[i] & ~tried, anyway);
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
	enum lisp_step step = lisp_try_set(w, map, false);

	if (step != LISP_STEP_DEAD)
		return step;
	w->choice->down = w->reason;
	w->tries = 0;
	return lisp_try_set(w, map, true);
}

/* The next hop along one locator of @map */
enum lisp_step lisp_path_follow(struct lisp_walk *w, struct lisp_mapping *map,
				const struct lisp_locator *locator)
{
	enum lisp_step step;

	w->tries = 0;
	step = lisp_try_locator(w, map, locator, SKIPPING);
	if (step != LISP_STEP_DEAD)
		return step;
	w->choice->down = w->reason;
	w->tries = 0;
	return lisp_try_locator(w, map, locator, ANYWAY);
}

/* A list that names us or the sender is the sites' own, and the sender has served it. */
static bool lisp_should_replicate(const struct lisp_walk *w, const struct lisp_locset *set)
{
	const struct lisp_outer *relay = w->q->relay;

	return !set->paths && !lisp_addr_is_group(&relay->to) && !lisp_find_plain_self(w, set) &&
	       !lisp_locset_find(set, &relay->from);
}

/* Section 9: sets @todo to the locators of a replication list that this router serves. */
enum lisp_step lisp_path_branches(struct lisp_walk *w, const struct lisp_locset *set, u32 *todo)
{
	const struct lisp_outer *relay = w->q->relay;
	struct lisp_standing st;
	enum lisp_step step;

	*todo = set->usable;
	if (!w->relaying)
		return LISP_STEP_GO;
	step = lisp_take_standing(w, set, &st);
	if (step != LISP_STEP_GO)
		return step;

	/* A path on which the sender could have skipped to us gets its own copy in due course. */
	if (lisp_likeliest(&st) & st.whole)
		*todo = lisp_likeliest(&st) & st.whole;
	else if (st.own)
		*todo = !st.via && st.open && lisp_find_plain_self(w, set) ?
			0 : lisp_likeliest(&st);
	else if (relay && !lisp_should_replicate(w, set))
		*todo = 0;
	return LISP_STEP_GO;
}

/**
 * lisp_path_source_is_valid - check the previous hop at an ETR, section 10
 * @q: has the packet's outer addresses as its @relay, and needs no flow
 * @local: the locators of the database entry, among which are paths
 * @by_rtr: set if the packet came from the hop before us
 *
 * Return: false if our mapping gives the sender no way to reach us directly.
 */
bool lisp_path_source_is_valid(const struct lisp_query *q, const struct lisp_locset *local,
			       bool *by_rtr)
{
	struct lisp_walk w = { .q = q };
	struct lisp_standing st = {};
	unsigned int i;
	int last;

	for (i = 0; i < local->count; i++) {
		const struct lisp_locator *locator = &local->locators[i];
		bool arrived = lisp_addr_equal(&locator->spec.addr, &q->relay->to);

		if (locator->spec.priority == LISP_PRIORITY_UNUSABLE)
			continue;
		last = locator->spec.n_hops - 1;
		if (!locator->hops)
			st.valid |= arrived;
		else if (arrived || locator->hops[last].flags & LISP_HOP_LOOKUP)
			lisp_trace_back(&w, locator->hops, last, &st, BIT(i));
	}
	*by_rtr = st.via;
	return st.valid;
}
