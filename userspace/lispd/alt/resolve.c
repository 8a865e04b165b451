// SPDX-License-Identifier: GPL-2.0-or-later
/* Questions that are not for a mapping of ours: the Map-Resolver and the aggregating router */

#include "lispd/alt/internal.h"
#include "lispd/etr/etr.h"
#include "lispd/ms/ms.h"
#include "lispd/record.h"
#include "lispd/rloc.h"

/* Minutes, RFC 6833 4.3 */
#define TTL_DOWN	1

/* The lengths of the longest prefixes around an address, each -1 if there is none */
struct covers {
	int route;
	int aggregate;		/* that we originate */
	int component;
	bool usable;		/* the route */
};

static struct covers find_covers(const struct alt *alt, const struct lisp_prefix *host)
{
	struct covers covers = { .route = -1, .aggregate = -1, .component = -1 };
	const struct alt_entry *entry;

	entry = alt_entry_of(ptable_match(&alt->entries, alt->instance, host));
	for (; entry; entry = alt_entry_cover(entry)) {
		const struct config_block *block = entry->block;
		int len = pnode_prefix(&entry->node).len;

		if (entry->paths && covers.route < 0) {
			covers.route = len;
			covers.usable = alt_entry_is_usable(entry);
		}
		if (block && !block->aggregate && covers.component < 0)
			covers.component = len;
		if (block && block->aggregate && covers.aggregate < 0 &&
		    (block->always || alt_originates(alt, &block->prefix)))
			covers.aggregate = len;
	}
	return covers;
}

/* As the kernel would choose: the longest prefix, and of two equals our own */
enum alt_way alt_way(const struct alt *alt, const struct lisp_addr *dst)
{
	struct lisp_prefix host = lisp_prefix_host(dst);
	struct covers covers = find_covers(alt, &host);
	const struct map_server *ms = alt_map_server(alt);
	const struct pnode *site = ms ? ptable_match(ms_prefixes(ms), alt->instance, &host) : NULL;
	int mapped = alt_mapped_length(alt, &host);

	if (covers.route > mapped && covers.route > covers.aggregate &&
	    (!site || covers.route >= pnode_prefix(site).len))
		return covers.usable ? WAY_ROUTED : WAY_BROKEN;
	if (covers.component > mapped)
		return WAY_DOWN;
	if (mapped >= 0)
		return WAY_MAPPED;
	if (site)
		return WAY_UNREGISTERED;
	return covers.aggregate >= 0 ? WAY_HOLE : WAY_NONE;
}

bool alt_knows(struct alt *alt, const struct lisp_addr *dst)
{
	enum alt_way way = alt_way(alt, dst);

	return way != WAY_NONE && way != WAY_BROKEN;
}

/* RFC 6833 4.4: for the widest prefix that has nothing else in it */
static void answer_negative(struct alt *alt, struct request *req, const struct wire_eid *question,
			    enum lisp_action action, uint32_t ttl)
{
	const struct map_server *ms = alt_map_server(alt);
	const struct etr *etr = alt_etr(alt);
	struct lisp_prefix hole;
	struct wire_record rec;
	struct wire_eid eid;

	req->others = etr ? etr_prefixes(etr) : NULL;
	hole = request_hole(req, question, ms ? ms_prefixes(ms) : &alt->entries);
	eid = wire_eid_prefix(alt->instance, &hole);
	wire_record_init(&rec, &eid, ttl);
	rec.action = action;
	request_add(req, &rec);
}

/* RFC 6836 4.2 and 5.3 */
static void answer_unreachable(struct alt *alt, struct request *req,
			       const struct wire_eid *question)
{
	env_count(alt->env, COUNTER_ALT_UNREACHABLE);
	answer_negative(alt, req, question, LISP_ACTION_DROP, TTL_DOWN);
}

/* RFC 6833 4.4: the request itself, from the ITR to the EID */
static void forward(struct alt *alt, struct request *req, const struct wire_eid *question)
{
	struct bucket *bucket = peer_bucket(&alt->itrs, &req->dg->remote);
	const struct lisp_addr *dst = &question->prefix.addr;
	struct wire_ecm datagram = *req->ecm;
	uint32_t rate = alt->conf->itr_rate;

	/* No other host can answer an ITR-RLOC that is a loopback address. */
	if (addr_is_loopback(req->itr)) {
		env_count(alt->env, COUNTER_DROP_NO_ITR_RLOC);
		return;
	}
	/* The hop limit is the ITR's, so that a loop through a Map-Server ends too. */
	if (datagram.hop_limit <= 1) {
		answer_unreachable(alt, req, question);
		return;
	}
	if (!request_may_forward(req, dst))
		return;
	if (!bucket_take(bucket, env_now(alt->env), rate, rate)) {
		env_count(alt->env, COUNTER_DROP_ALT_RATE);
		return;
	}
	datagram.src = req->itr->family == dst->family ? *req->itr :
		       alt_source(req->msg, dst, &req->ecm->src);
	datagram.dst = *dst;
	datagram.dst_port = WIRE_PORT;
	if (request_may_send(req, dst, datagram.len) && alt_may_send(alt))
		alt_send(alt, &datagram);
}

/* What came over the ALT is never sent into it again. */
static bool is_our_business(const struct alt *alt, const struct request *req, enum alt_way way)
{
	if (way == WAY_DOWN || way == WAY_HOLE)
		return true;
	if (req->dg->from_alt)
		return way != WAY_ROUTED;
	return req->ecm && alt->conf->resolver;
}

/*
 * A router that has lost all its peers would call the whole world a hole. It
 * is better silent, so that the ITR turns to another.
 */
static bool knows_holes(const struct alt *alt, enum alt_way way)
{
	return alt_table_is_complete(alt) &&
	       (alt->n_usable[0] || alt->n_usable[1] || way != WAY_NONE);
}

/* A family with no route at all may only have lost its BGP session. */
static uint32_t hole_ttl(const struct alt *alt, const struct wire_eid *question, enum alt_way way)
{
	return way == WAY_HOLE || alt->n_usable[question->prefix.addr.family == AF_INET6] ?
	       RECORD_TTL_NOT_LISP : TTL_DOWN;
}

bool alt_answer(struct request *req, const struct wire_eid *question)
{
	struct alt *alt = alt_find(req->env, question->instance);
	enum alt_way way;

	req->routed = alt ? &alt->entries : NULL;
	if (!alt)
		return false;
	/* A request is sent once for each of its EIDs, so each copy is about one. */
	if (req->dg->from_alt && !lisp_addr_equal(&req->ecm->dst, &question->prefix.addr)) {
		env_count(alt->env, COUNTER_DROP_NOT_OUR_EID);
		return true;
	}
	/* An ALT Datagram for an EID that is this host's own address comes by the socket. */
	req->to_eid |= !req->ecm && lisp_addr_equal(&req->dg->local, &question->prefix.addr);

	way = alt_way(alt, &question->prefix.addr);
	if (way == WAY_MAPPED || way == WAY_UNREGISTERED)
		return false;
	if (!is_our_business(alt, req, way)) {
		env_count(alt->env, COUNTER_DROP_NOT_OUR_EID);
		return true;
	}
	if (!request_take_token(req))
		return true;

	if (way == WAY_ROUTED)
		forward(alt, req, question);
	else if (!knows_holes(alt, way))
		env_count(alt->env, COUNTER_DROP_ALT_UNKNOWN);
	else if (way == WAY_DOWN || way == WAY_BROKEN)
		answer_unreachable(alt, req, question);
	else
		answer_negative(alt, req, question, LISP_ACTION_NATIVE,
				hole_ttl(alt, question, way));
	return true;
}
