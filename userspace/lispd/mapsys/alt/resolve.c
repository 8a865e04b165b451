// SPDX-License-Identifier: GPL-2.0-or-later
/* Where questions go: the ITR's, and those at a Map-Resolver or an aggregating router */

#include "lispd/mapsys/alt/alt.h"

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
	const struct rib_entry *entry = ptable_match(&alt->rib.entries, alt->instance, host);

	for (; entry; entry = pnode_cover(entry)) {
		const struct config_block *block = entry->owner_data;
		int len = entry->node.prefix.len;

		if (entry->paths && covers.route < 0) {
			covers.route = len;
			covers.usable = rib_best(entry);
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
	int mapped = alt_role_length(alt, &host, true), site = alt_role_length(alt, &host, false);

	if (covers.route > mapped && covers.route > covers.aggregate && covers.route >= site)
		return covers.usable ? WAY_ROUTED : WAY_BROKEN;
	if (covers.component > mapped)
		return WAY_DOWN;
	if (mapped >= 0)
		return WAY_MAPPED;
	if (site >= 0)
		return WAY_UNREGISTERED;
	return covers.aggregate >= 0 ? WAY_HOLE : WAY_NONE;
}

bool alt_table_is_complete(const struct alt *alt)
{
	return !alt->rib.in_doubt && !alt->rib.overflowed && env_now() >= alt->settled;
}

/* What has no route is answered here as it would be for any ITR (RFC 6836 8.2). */
bool alt_ask(struct query *query, bool last)
{
	const struct lisp_addr *dst = &query->question.prefix.addr;
	sa_family_t families[] = { dst->family, dst->family == AF_INET ? AF_INET6 : AF_INET };
	struct wire_ecm datagram = {
		.dst = *dst, .src_port = WIRE_PORT, .hop_limit = ALT_HOP_LIMIT
	};
	struct wire_message head = query_head(query, ROUTE_DIRECT);
	struct alt *alt = alt_find(query->xtr->instance);
	enum alt_way way = alt_way(alt, dst);
	struct lisp_error err;
	struct message m;

	/* RFC 6833 4.1: Map-Resolvers get what has no route, and every other attempt. */
	if (!last && (query->attempt % 2 || way == WAY_NONE || way == WAY_BROKEN))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(families); i++)
		if (alt_itr_rloc(alt, families[i], &head.itr_rlocs[head.n_itr_rlocs]))
			head.n_itr_rlocs++;
	if (!head.n_itr_rlocs) {
		lisp_fail(&err, EADDRNOTAVAIL,
			  "the ITR has no RLOC to ask from: give the device an eid, or set itr-rloc");
		env_count(COUNTER_TX_ERRORS);
		alt_note(alt, &alt->send_error, &err);
		return false;
	}
	datagram.src = alt_source(&head, dst, &query->src);
	alt_put_request(&datagram, &m, &head, &query->question);
	if (way != WAY_ROUTED)
		alt_take_request(&datagram);
	else if (!alt_send(alt, &datagram))
		return false;
	env_count(COUNTER_TX_MAP_REQUEST);
	query->routes |= BIT(ROUTE_DIRECT);
	return true;
}

/* RFC 6836 4.2 and 5.3 */
static void answer_unreachable(struct request *req, const struct wire_eid *question)
{
	env_count(COUNTER_ALT_UNREACHABLE);
	request_add_negative(req, question, LISP_ACTION_DROP, TTL_DOWN);
}

/* RFC 6833 4.4: the request itself, from the ITR to the EID */
static void forward(struct alt *alt, struct request *req, const struct wire_eid *question)
{
	struct bucket *bucket = peer_bucket(&alt->itrs, &req->dg->remote);
	const struct lisp_addr *dst = &question->prefix.addr;
	struct wire_ecm datagram = *req->ecm;

	/* No other host can answer an ITR-RLOC that is a loopback address. */
	if (addr_is_loopback(req->itr)) {
		env_count(COUNTER_DROP_NO_ITR_RLOC);
		return;
	}
	/* The hop limit is the ITR's, so that a loop through a Map-Server ends too. */
	if (datagram.hop_limit <= 1) {
		answer_unreachable(req, question);
		return;
	}
	if (!request_may_forward(req, dst))
		return;
	if (!bucket_take(bucket, alt->conf->itr_rate)) {
		env_count(COUNTER_DROP_ALT_RATE);
		return;
	}
	datagram.src = req->itr->family == dst->family ? *req->itr :
		       alt_source(req->msg, dst, &req->ecm->src);
	datagram.dst = *dst;
	datagram.dst_port = WIRE_PORT;
	if (request_may_send(req, dst, datagram.len))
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
	       config_negative_minutes(env.config) : TTL_DOWN;
}

bool alt_answer(struct alt *alt, struct request *req, const struct wire_eid *question)
{
	enum alt_way way;

	/* A request is sent once for each of its EIDs, so each copy is about one. */
	if (req->dg->from_alt && !lisp_addr_equal(&req->ecm->dst, &question->prefix.addr)) {
		env_count(COUNTER_DROP_NOT_OUR_EID);
		return true;
	}
	/* An ALT Datagram for an EID that is this host's own address comes by the socket. */
	req->to_eid |= !req->ecm && lisp_addr_equal(&req->dg->local, &question->prefix.addr);

	way = alt_way(alt, &question->prefix.addr);
	if (way == WAY_MAPPED || way == WAY_UNREGISTERED)
		return false;
	if (!is_our_business(alt, req, way)) {
		env_count(COUNTER_DROP_NOT_OUR_EID);
		return true;
	}
	if (!request_take_token(req))
		return true;

	if (way == WAY_ROUTED)
		forward(alt, req, question);
	else if (!knows_holes(alt, way))
		env_count(COUNTER_DROP_ALT_UNKNOWN);
	else if (way == WAY_DOWN || way == WAY_BROKEN)
		answer_unreachable(req, question);
	else
		request_add_negative(req, question, LISP_ACTION_NATIVE,
				     hole_ttl(alt, question, way));
	return true;
}
