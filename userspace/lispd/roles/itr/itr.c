// SPDX-License-Identifier: GPL-2.0-or-later
/* What the ITR asks about: misses, refreshes, and news that a mapping may have changed */

#include "lispd/roles/itr/itr.h"

#define NOTIFIED_PARTS_MAX	16

static void miss(struct itr *itr, const struct lisp_event *event)
{
	struct lisp_prefix key = lisp_prefix_host(&event->packet_dst);
	struct lookup_params params = { .dst = event->packet_dst, .src = event->packet_src };
	bool gleaning = event->rloc.family;

	/* With an RLOC or a reason, the cause is a packet that we received. */
	if (gleaning || event->reason) {
		params.cause = CAUSE_HINT;
	} else if (event->data_len) {
		params.packet = event->data;
		params.len = event->data_len;
	}
	if (gleaning && xtr_owns(itr->xtr, &key))
		return;
	/* The event may have waited while an answer came. */
	if (!params.packet && cache_answers(itr, &params.dst)) {
		env_count(COUNTER_REQUESTS_COVERED);
		return;
	}
	/* RFC 9300 section 9: nothing is gleaned that is not being verified. */
	if (lookup_want(itr, &key, &params) && gleaning)
		glean(itr, &event->packet_dst, &event->rloc);
}

/*
 * Asks for the address in use: the prefix may have been split or merged since.
 * With no ETR to ask where one must be, the mapping is left to expire.
 */
static void refresh(struct itr *itr, const struct lisp_event *event)
{
	struct lookup_params params = { .cause = CAUSE_REFRESH, .dst = event->packet_dst };
	const struct mapping_system_ops *system = mapsys_first(itr->xtr);
	const struct lisp_key *key = &event->map.key;
	struct lisp_addr rloc;

	if (lisp_key_has_source(key))
		params.src = event->packet_src;
	params.from_etr = itr->xtr->conf->refresh_from_etr || (system && system->no_refresh);
	if (event->reason)
		itr_verify(itr, &key->eid, &event->packet_dst, NULL);
	else if (!params.from_etr || cache_find_etr(itr, &key->eid, 0, &rloc))
		lookup_want(itr, &key->eid, &params);
	if (!event->reason && !params.from_etr && system)
		stale_refreshing(itr, &key->eid);
}

static void ask_again(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst)
{
	lookup_want(itr, eid, &(struct lookup_params){ .cause = CAUSE_REFRESH, .dst = *dst });
}

static void server_changed(struct xtr *xtr, const struct lisp_addr *server, bool back)
{
	const struct config_peers *peers = config_resolvers_of(env.config, xtr->conf);

	for (unsigned int i = 0; back && i < peers->n_resolvers; i++)
		if (lisp_addr_equal(&peers->resolvers[i], server))
			lookups_resume(xtr->itr);
}

static void cache_event(struct itr *itr, const struct lisp_event *event)
{
	enum lisp_origin origin = event->map.origin;

	switch (event->cmd) {
	case LISP_CMD_MISS_NTF:
		miss(itr, event);
		break;
	case LISP_CMD_REFRESH_NTF:
		if (origin == LISP_ORIGIN_LEARNED)
			refresh(itr, event);
		break;
	case LISP_CMD_MAP_NEW_NTF:
		cache_adopt(itr, &event->map);
		break;
	case LISP_CMD_MAP_DEL_NTF:
	case LISP_CMD_MAP_EXPIRE_NTF:
		if (origin == LISP_ORIGIN_LEARNED && event->cmd == LISP_CMD_MAP_EXPIRE_NTF)
			cache_expired(itr, &event->map.key);
		else if (origin != LISP_ORIGIN_GLEANED)
			cache_lost(itr, &event->map.key);
		break;
	case LISP_CMD_MAP_FLUSH_NTF:
		if (event->origin == LISP_ORIGIN_ANY || event->origin == LISP_ORIGIN_LEARNED)
			cache_clear(itr);
		else
			cache_lost_stand_ins(itr);
		break;
	}
}

static void itr_event(struct xtr *xtr, const struct lisp_event *event)
{
	/* A gleaned RLOC is whatever a packet claimed, so it is sent nothing unasked. */
	if (event->cmd == LISP_CMD_USED_NTF && event->map.origin != LISP_ORIGIN_GLEANED)
		probe_used(xtr->itr, &event->map);
	else if (event->cmd == LISP_CMD_RLOC_NTF)
		probe_hint(xtr->itr, &event->rloc);
	else if (event->table.id == LISP_TABLE_CACHE)
		cache_event(xtr->itr, event);
}

/*
 * Asks for @eid itself, and not for a more-specific that starts where it does. The
 * news is authentic and will not be repeated, so it shares no limit with forgeries.
 */
static void ask_for_whole(struct itr *itr, const struct lisp_prefix *eid)
{
	struct lookup_params params = {
		.cause = CAUSE_REFRESH, .solicited = true,
		.dst = ptable_uncovered(&itr->cache, itr->instance, eid),
	};

	lookup_repeat(itr, eid);
	lookup_want(itr, eid, &params);
}

/* draft-farinacci-lisp-te-12 5.1. An RTR may have cached only parts of the prefix, or none. */
static void notified(struct xtr *xtr, const struct lisp_prefix *eid)
{
	struct itr *itr = xtr->itr;
	struct cache_entry *part = ptable_after(&itr->cache, itr->instance, eid), *next;

	if (!xtr->link.opts.value[IFLA_LISP_RTR])
		return;
	ask_for_whole(itr, eid);
	if (ptable_find(&itr->cache, itr->instance, eid))
		return;
	for (int i = 0; part && lisp_prefix_contains(eid, &part->node.prefix); i++, part = next) {
		next = pnode_next(part, NULL);
		if (i < NOTIFIED_PARTS_MAX)
			ask_for_whole(itr, &part->node.prefix);
		else
			cache_evict(part);
	}
}

static bool verify_cached(struct itr *itr, const struct wire_eid *eid, const uint64_t *smr)
{
	struct pnode *cached = NULL;

	if (eid->type == WIRE_EID_PREFIX)
		cached = ptable_match(&itr->cache, eid->instance, &eid->prefix);
	if (cached)
		itr_verify(itr, &cached->prefix, &eid->prefix.addr, smr);
	return cached;
}

/* RFC 9301 6.1. The EID that has changed is the source EID, or with some routers the record. */
static bool solicited(const struct wire_message *msg)
{
	struct wire_list questions = msg->questions, first = questions;
	struct wire_eid eid = msg->source_eid, source = eid;
	bool any = false;
	struct xtr *xtr;

	if (eid.type == WIRE_EID_NONE)
		wire_next_question(&first, &eid);
	xtr = xtr_find(eid.instance);
	source.prefix = lisp_prefix_host(&source.prefix.addr);
	if (!xtr || verify_cached(xtr->itr, &source, &msg->nonce) ||
	    (source.type == WIRE_EID_PREFIX && lookup_solicited(xtr->itr, &source.prefix.addr)))
		return xtr;
	while (wire_next_question(&questions, &eid))
		if (eid.type == WIRE_EID_PREFIX && !xtr_owns(xtr, &eid.prefix))
			any |= verify_cached(xtr->itr, &eid, &msg->nonce);
	return any;
}

static bool receive(const struct datagram *dg, const struct wire_message *msg)
{
	if (msg->type != WIRE_MAP_REPLY)
		return msg->type == WIRE_MAP_REQUEST && solicited(msg);
	if (msg->flags & WIRE_REPLY_PROBE)
		return probe_reply(msg) || stale_reply(msg);
	return lookup_reply(dg, msg);
}

/* RFC 9301 5.3: it is never cached itself. Only a device that gleans looks up a new prefix. */
static void piggybacked(struct xtr *xtr, const struct wire_record *rec)
{
	const struct lisp_prefix *eid = &rec->eid.prefix;
	struct itr *itr = xtr->itr;

	if (!xtr_owns(xtr, eid) && cache_is_news(itr, rec) &&
	    !verify_cached(itr, &rec->eid, NULL) && xtr->link.opts.value[IFLA_LISP_GLEAN] &&
	    itr->lookups.count < ITR_LOOKUPS_MAX / 2)
		itr_verify(itr, eid, &eid->addr, NULL);
}

static void configure(struct xtr *xtr)
{
	struct itr *itr = xtr->itr ?: zalloc(sizeof(*itr));

	if (!xtr->itr)
		TAILQ_INIT(&itr->deferred);
	xtr->itr = itr;
	itr->ask_again = ask_again;
	itr->xtr = xtr;
	itr->instance = xtr->instance;
	for (int i = 0; i < CAUSE_COUNT; i++) {
		itr->limits[i].rate = env.config->request_rate;
		itr->limits[i].burst = env.config->request_rate;
	}
	for (int i = 0; env.mapping_systems[i]; i++)
		if (env.mapping_systems[i]->xtr_configure &&
		    env.mapping_systems[i]->xtr_configure(xtr))
			lookups_start_over(itr);
	probe_configure(itr, xtr->conf->probe_interval);
}

static void release(struct xtr *xtr, bool withdraw)
{
	struct itr *itr = xtr->itr;

	probe_release(itr);
	ptable_clear(&itr->lookups, lookup_free);
	ptable_clear(&itr->verifications, verification_free);
	ptable_clear(&itr->gleaned, glean_free);
	ptable_clear(&itr->candidates, stale_free);
	cache_clear(itr);
	for (int i = 0; env.mapping_systems[i]; i++)
		if (env.mapping_systems[i]->xtr_release)
			env.mapping_systems[i]->xtr_release(xtr);
	free(itr->refusal.reason);
	free(itr);
}

static void status(struct xtr *xtr, struct json_object *device)
{
	struct json_object *obj = lisp_json_object();

	for (int i = 0; env.mapping_systems[i]; i++)
		if (env.mapping_systems[i]->xtr_status)
			env.mapping_systems[i]->xtr_status(xtr, obj);
	lisp_json_set_uint(obj, "learned", xtr->itr->cache.count);
	lisp_json_set_uint(obj, "stale", xtr->itr->n_stale);
	lookups_status(xtr->itr, obj);
	probe_status(xtr->itr, obj);
	refusal_json(&xtr->itr->refusal, obj);
	lisp_json_set(device, "itr", obj);
}

const struct role_ops itr_ops = {
	.xtr_configure = configure, .xtr_release = release, .xtr_status = status,
	.event = itr_event, .notified = notified, .receive = receive, .piggybacked = piggybacked,
	.server_changed = server_changed,
};
