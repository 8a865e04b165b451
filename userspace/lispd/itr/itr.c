// SPDX-License-Identifier: GPL-2.0-or-later
/* What the ITR asks about: misses, refreshes, and what casts doubt on a mapping */

#include <stdlib.h>

#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/alt/alt.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/internal.h"

#define NOTIFIED_PARTS_MAX	16

void itr_miss(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src)
{
	struct lisp_prefix key = lisp_prefix_host(dst);

	lookup_want(itr, &key, &(struct wish){ .cause = CAUSE_MISS, .dst = *dst, .src = *src });
}

void itr_stranger(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src)
{
	struct lisp_prefix key = lisp_prefix_host(dst);

	lookup_want(itr, &key, &(struct wish){ .cause = CAUSE_HINT, .dst = *dst, .src = *src });
}

/* A packet goes back once for each request at most, so it cannot circle between us. */
void itr_miss_packet(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src,
		     const uint8_t *packet, size_t len)
{
	struct wish wish = {
		.cause = CAUSE_MISS, .dst = *dst, .src = *src, .packet = packet, .len = len
	};
	struct lisp_prefix key = lisp_prefix_host(dst);
	struct lookup *old = lookup_find(itr, &key);
	struct overlay *overlay = itr->env->overlay;

	if (old && (old->state == LOOKUP_ASKING ? !old->gave_back : !old->wanted_again)) {
		old->gave_back = true;
		overlay->give_back(overlay, itr->instance, packet, len);
	}
	lookup_want(itr, &key, &wish);
}

/*
 * Asks for the address in use: the prefix may have been split or merged since.
 * RFC 6836 5.1: not on the ALT. With no ETR to ask, the mapping is left to expire.
 */
void itr_refresh_class(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst,
		       const struct lisp_addr *src)
{
	struct wish wish = { .cause = CAUSE_REFRESH, .dst = *dst, .src = *src };
	struct lisp_addr rloc;

	wish.from_etr = itr->conf->refresh_from_etr || alt_find(itr->env, itr->instance);
	if (!wish.from_etr || itr_cache_etr(&itr->cache, eid, 0, &rloc))
		lookup_want(itr, eid, &wish);
}

void itr_refresh(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst)
{
	itr_refresh_class(itr, eid, dst, &(struct lisp_addr){ 0 });
}

/* RFC 9300 section 9: nothing is gleaned that is not being verified. */
void itr_glean(struct itr *itr, const struct lisp_addr *eid, const struct lisp_addr *ours,
	       const struct lisp_addr *rloc)
{
	struct lisp_prefix key = lisp_prefix_host(eid);
	struct wish wish = { .cause = CAUSE_HINT, .dst = *eid, .src = *ours };

	if (!etr_owns(itr->etr, &key) && lookup_want(itr, &key, &wish))
		glean(&itr->cache.gleaner, eid, rloc);
}

static void ask_now(struct verifier *verifier, const struct lisp_prefix *eid,
		    const struct lisp_addr *dst, bool solicited)
{
	struct wish wish = {
		.cause = CAUSE_HINT, .dst = *dst, .solicited = solicited, .cached = true
	};

	lookup_want_now(container_of(verifier, struct itr, verifier), eid, &wish);
}

void itr_doubt(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst)
{
	verify(&itr->verifier, eid, dst, NULL);
}

/* RFC 6836 4.1: the site may have moved, and been unable to tell us. */
void itr_stranded(struct itr *itr, const struct lisp_prefix *eid)
{
	struct lisp_addr dst = ptable_uncovered(&itr->cache.entries, itr->instance, eid);

	if (ptable_find(&itr->cache.entries, itr->instance, eid))
		itr_doubt(itr, eid, &dst);
}

/*
 * Asks for @eid itself, and not for a more-specific that starts where it does. The
 * news is authentic and will not be repeated, so it shares no limit with forgeries.
 */
static void ask_for_whole(struct itr *itr, const struct lisp_prefix *eid)
{
	struct wish wish = {
		.cause = CAUSE_REFRESH, .solicited = true,
		.dst = ptable_uncovered(&itr->cache.entries, itr->instance, eid),
	};
	struct lookup *open = lookup_find(itr, eid);

	/* A request that is on its way may be answered from before the change. */
	if (open)
		open->wanted_again = true;
	lookup_want(itr, eid, &wish);
}

/* draft-farinacci-lisp-te-12 5.1. We may have cached only parts of the prefix, or none. */
void itr_notified(struct itr *itr, const struct lisp_prefix *eid)
{
	const struct pnode *node = ptable_after(&itr->cache.entries, itr->instance, eid);
	bool whole = ptable_find(&itr->cache.entries, itr->instance, eid);

	ask_for_whole(itr, eid);
	for (int i = 0; !whole && node; i++) {
		struct lisp_prefix part = pnode_prefix(node);

		if (!lisp_prefix_contains(eid, &part))
			break;
		node = pnode_next(node, NULL);
		if (i < NOTIFIED_PARTS_MAX)
			ask_for_whole(itr, &part);
		else
			itr_cache_evict(&itr->cache, &part);
	}
}

static bool verify_cached(struct itr *itr, const struct wire_eid *eid, const uint64_t *smr)
{
	struct lisp_prefix cached;

	if (eid->type != WIRE_EID_PREFIX || eid->instance != itr->instance ||
	    !itr_cache_match(&itr->cache, &eid->prefix, &cached))
		return false;
	verify(&itr->verifier, &cached, &eid->prefix.addr, smr);
	return true;
}

/* RFC 9301 6.1. The EID that has changed is the source EID, or with some routers the record. */
bool itr_solicited(struct itr *itr, const struct wire_message *msg)
{
	struct wire_list questions = msg->questions;
	struct wire_eid eid = msg->source_eid;
	bool any = false;

	eid.prefix = lisp_prefix_host(&eid.prefix.addr);
	if (verify_cached(itr, &eid, &msg->nonce))
		return true;
	while (wire_next_question(&questions, &eid))
		if (eid.type == WIRE_EID_PREFIX && !etr_owns(itr->etr, &eid.prefix))
			any |= verify_cached(itr, &eid, &msg->nonce);
	return any;
}

/* RFC 9301 5.3: it is never cached itself. */
void itr_piggybacked(struct itr *itr, const struct wire_record *rec, bool trusting)
{
	const struct lisp_prefix *eid = &rec->eid.prefix;

	if (etr_owns(itr->etr, eid) || !itr_cache_is_news(&itr->cache, rec))
		return;
	if (!verify_cached(itr, &rec->eid, NULL) && trusting &&
	    itr->lookups.count < ITR_LOOKUPS_MAX / 2)
		itr_doubt(itr, eid, &eid->addr);
}

void itr_probed(struct itr *itr, const struct lisp_addr *rloc, const struct lisp_prefix *eid,
		const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct wire_record rec;

	while (wire_next_record(&records, &rec)) {
		if (rec.eid.type != WIRE_EID_PREFIX || rec.eid.instance != itr->instance ||
		    !lisp_prefix_equal(&rec.eid.prefix, eid))
			continue;
		if (itr_cache_update(&itr->cache, rloc, &rec, msg->flags))
			itr_doubt(itr, eid, &eid->addr);
		return;
	}
}

struct itr *itr_new(struct env *env, uint32_t instance, const struct etr *etr)
{
	struct itr *itr = zalloc(sizeof(*itr));

	itr->env = env;
	itr->instance = instance;
	itr->etr = etr;
	itr->verifier = (struct verifier){ .env = env, .ask = ask_now };
	itr_cache_init(&itr->cache, env, instance);
	return itr;
}

void itr_free(struct itr *itr)
{
	lookups_clear(itr);
	verifier_clear(&itr->verifier);
	gleaner_clear(&itr->cache.gleaner);
	itr_cache_clear(&itr->cache);
	refusal_clear(&itr->refusal);
	free(itr);
}

void itr_configure(struct itr *itr, const struct config_device *conf)
{
	const struct config_peers *peers = config_resolvers_of(itr->env->config, conf);
	bool same = peers->n_resolvers == itr->n_resolvers;

	itr->conf = conf;
	for (unsigned int i = 0; i < peers->n_resolvers; i++) {
		if (i < itr->n_resolvers &&
		    lisp_addr_equal(&itr->resolvers[i].addr, &peers->resolvers[i]))
			continue;
		itr->resolvers[i] = (struct resolver){ .addr = peers->resolvers[i] };
		same = false;
	}
	itr->n_resolvers = peers->n_resolvers;
	if (!same) {
		itr->active = 0;
		lookups_start_over(itr);
	}
}

void itr_set_proxy(struct itr *itr, bool proxy)
{
	itr->proxy = proxy;
}

struct itr_cache *itr_cache(struct itr *itr)
{
	return &itr->cache;
}

struct json_object *itr_json(struct itr *itr)
{
	struct json_object *obj = lisp_json_object(), *list = lisp_json_array();
	unsigned int asking = 0, held_down = 0;
	struct pnode *node;

	for (unsigned int i = 0; i < itr->n_resolvers; i++) {
		const struct resolver *resolver = &itr->resolvers[i];
		struct json_object *item = lisp_json_object();

		lisp_json_set_string(item, "address", lisp_addr_str(&resolver->addr));
		lisp_json_set_bool(item, "active", i == itr->active);
		lisp_json_set_uint(item, "requests", resolver->requests);
		lisp_json_set_uint(item, "replies", resolver->replies);
		if (resolver->error)
			lisp_json_set_string(item, "reason", env_send_error(resolver->error));
		lisp_json_append(list, item);
	}
	for (node = ptable_first(&itr->lookups); node; node = pnode_next(node, NULL)) {
		enum lookup_state state = container_of(node, struct lookup, node)->state;

		asking += state == LOOKUP_ASKING;
		held_down += state == LOOKUP_HELD_DOWN;
	}

	lisp_json_set(obj, "map_resolvers", list);
	lisp_json_set_uint(obj, "learned", itr->cache.entries.count);
	lisp_json_set_uint(obj, "resolving", asking);
	lisp_json_set_uint(obj, "held_down", held_down);
	refusal_json(&itr->refusal, itr->env, obj);
	return obj;
}
