// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/alt/alt.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/itr.h"
#include "lispd/itr/probe.h"
#include "lispd/ms/ms.h"
#include "lispd/rloc.h"
#include "lispd/router.h"

/* A Map-Server with fewer has them in the CPU's cache anyway. */
#define PREFETCH_PREFIXES	16384

static struct map_server *find_map_server(struct roles *roles)
{
	return container_of(roles, struct router, roles)->ms;
}

static struct etr *find_etr(struct roles *roles, uint32_t instance)
{
	struct xtr *xtr = router_find_xtr(container_of(roles, struct router, roles), instance);

	return xtr ? xtr->etr : NULL;
}

static bool is_translated(struct roles *roles, uint32_t instance, const struct lisp_addr *rloc)
{
	const struct etr *etr = find_etr(roles, instance);

	return etr && etr_is_translated(etr, rloc);
}

static void receive(struct roles *roles, const struct datagram *dg)
{
	router_receive(container_of(roles, struct router, roles), dg);
}

static void prefix_changed(struct roles *roles, const struct pnode *node)
{
	alt_reconsider(container_of(roles, struct router, roles)->env, node);
}

void router_init(struct router *router, struct env *env)
{
	*router = (struct router){
		.env = env,
		.roles = { find_map_server, find_etr, is_translated, receive, prefix_changed },
	};
	env->roles = &router->roles;
	peer_buckets_seed(&env->requesters.answers);
	peer_buckets_seed(&env->requesters.excess);
	peer_buckets_seed(&env->third_parties.answers);
	peer_buckets_seed(&env->third_parties.excess);
}

static void free_xtr(struct xtr *xtr)
{
	LIST_REMOVE(xtr, link);
	prober_free(xtr->prober);
	itr_free(xtr->itr);
	etr_free(xtr->etr);
	free(xtr);
}

void router_release(struct router *router)
{
	struct xtr *xtr;

	if (router->env)
		alts_release(router->env);
	/* The data plane finds its devices by their xTRs, so all must still be there. */
	LIST_FOREACH(xtr, &router->xtrs, link) {
		prober_stop(xtr->prober);
		etr_unmark(xtr->etr, false);
	}
	while (!LIST_EMPTY(&router->xtrs))
		free_xtr(LIST_FIRST(&router->xtrs));
	ms_free(router->ms);
	router->ms = NULL;
}

void router_configure(struct router *router, const struct config *config)
{
	router->env->config = config;
	if (!config_is_map_server(config)) {
		ms_free(router->ms);
		router->ms = NULL;
	} else {
		if (!router->ms)
			router->ms = ms_new(router->env);
		ms_configure(router->ms);
	}
	alts_configure(router->env);
}

struct xtr *router_find_xtr(const struct router *router, uint32_t instance)
{
	struct xtr *xtr;

	LIST_FOREACH(xtr, &router->xtrs, link)
		if (xtr->instance == instance)
			break;
	return xtr;
}

struct xtr *router_add_xtr(struct router *router, uint32_t instance,
			   const struct config_device *conf)
{
	struct xtr *xtr = zalloc(sizeof(*xtr));

	xtr->instance = instance;
	xtr->etr = etr_new(router->env, instance);
	xtr->itr = itr_new(router->env, instance, xtr->etr);
	xtr->prober = prober_new(router->env, instance, xtr->itr, xtr->etr);
	xtr_configure(xtr, conf);
	LIST_INSERT_HEAD(&router->xtrs, xtr, link);
	return xtr;
}

void router_del_xtr(struct xtr *xtr)
{
	etr_withdraw(xtr->etr);
	free_xtr(xtr);
}

void xtr_configure(struct xtr *xtr, const struct config_device *conf)
{
	etr_configure(xtr->etr, conf);
	itr_configure(xtr->itr, conf);
	prober_configure(xtr->prober, conf->probe_interval);
}

void xtr_set_link(struct xtr *xtr, const struct lisp_link_opts *opts)
{
	itr_set_proxy(xtr->itr, opts->value[IFLA_LISP_PROXY_ITR]);
	etr_set_link(xtr->etr, opts);
	xtr->relays = opts->value[IFLA_LISP_RTR];
	xtr->gleans = opts->value[IFLA_LISP_GLEAN];
}

static void answer(struct router *router, struct request *req, const struct wire_eid *question)
{
	struct xtr *xtr = router_find_xtr(router, question->instance);
	bool ours = xtr && etr_owns(xtr->etr, &question->prefix);
	bool probe = req->msg->flags & WIRE_REQUEST_PROBE;
	/* RFC 9301 5.2: a probe is for an ETR alone. A bare request is first of all for one. */
	bool for_ms = router->ms && !probe && (req->ecm || !ours);

	if (!probe && alt_answer(req, question))
		return;
	if (!for_ms && !ours) {
		if (!probe || !xtr || !etr_answer_stray_probe(req, question))
			env_count(router->env, COUNTER_DROP_NOT_OUR_EID);
		return;
	}
	if (!request_take_token(req))
		return;

	req->others = xtr ? etr_prefixes(xtr->etr) : NULL;
	if (for_ms && ms_answer(router->ms, req, question, ours))
		return;
	req->others = router->ms ? ms_prefixes(router->ms) : NULL;
	if (ours)
		etr_answer(xtr->etr, req, question);
	else
		env_count(router->env, COUNTER_DROP_NOT_OUR_EID);
}

static void receive_smr(struct router *router, const struct wire_message *msg)
{
	struct wire_list questions = msg->questions;
	struct wire_eid first = msg->source_eid;
	struct xtr *xtr;

	env_count(router->env, COUNTER_RX_SMR);
	if (first.type == WIRE_EID_NONE)
		wire_next_question(&questions, &first);
	xtr = router_find_xtr(router, first.instance);
	if (!xtr || !itr_solicited(xtr->itr, msg))
		env_count(router->env, COUNTER_SMRS_IGNORED);
}

static void receive_piggyback(struct router *router, const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct wire_record rec;
	struct xtr *xtr;

	if (!wire_next_record(&records, &rec) || rec.eid.type != WIRE_EID_PREFIX)
		return;
	xtr = router_find_xtr(router, rec.eid.instance);
	if (xtr)
		itr_piggybacked(xtr->itr, &rec, xtr->gleans);
}

static void receive_request(struct router *router, const struct datagram *dg,
			    const struct wire_ecm *ecm, const struct wire_message *msg)
{
	struct wire_list questions = msg->questions;
	bool probe = msg->flags & WIRE_REQUEST_PROBE;
	struct wire_eid question;
	struct request req;

	/* RFC 9301 6.1: an SMR is no question, unless it is a probe too. */
	if (msg->flags & WIRE_REQUEST_SMR && !ecm) {
		receive_smr(router, msg);
		if (!probe)
			return;
	}
	/* RFC 9301 5.8: no probe in an ECM. 5.2: D wants no reply. */
	if ((ecm && (probe || msg->flags & WIRE_REQUEST_SMR)) ||
	    msg->flags & WIRE_REQUEST_NO_REPLY) {
		env_count(router->env, COUNTER_DROP_UNEXPECTED);
		return;
	}
	if (!request_open(&req, router->env, dg, ecm, msg))
		return;
	while (wire_next_question(&questions, &question)) {
		if (question.prefix.addr.family)
			answer(router, &req, &question);
		else
			env_count(router->env, COUNTER_RECORDS_IGNORED);
	}
	request_close(&req);
	receive_piggyback(router, msg);
}

static void receive_reply(struct router *router, const struct datagram *dg,
			  const struct wire_message *msg)
{
	struct xtr *xtr;

	LIST_FOREACH(xtr, &router->xtrs, link) {
		if (msg->flags & WIRE_REPLY_PROBE && prober_reply(xtr->prober, msg)) {
			env_count(router->env, COUNTER_RX_PROBE_REPLY);
			return;
		}
		if (itr_reply(xtr->itr, dg, msg))
			return;
	}
	env_count(router->env, COUNTER_DROP_UNSOLICITED);
}

static void receive_notify(struct router *router, const struct datagram *dg,
			   const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct xtr *xtr = NULL;
	struct wire_record rec;

	if (wire_next_record(&records, &rec))
		xtr = router_find_xtr(router, rec.eid.instance);
	if (!xtr) {
		env_count(router->env, COUNTER_DROP_UNSOLICITED);
		return;
	}
	if (!etr_notify(xtr->etr, dg, msg) || !xtr->relays)
		return;
	do {
		if (rec.eid.prefix.addr.family && rec.eid.instance == xtr->instance)
			itr_notified(xtr->itr, &rec.eid.prefix);
	} while (wire_next_record(&records, &rec));
}

static const char *decode(const struct datagram *dg, struct wire_ecm *ecm, struct wire_message *msg)
{
	const char *fault;

	if (!ecm)
		return wire_decode(msg, dg->data, dg->len);
	fault = wire_ecm_decode(ecm, dg->data, dg->len) ?: wire_decode(msg, ecm->payload, ecm->len);
	if (!fault && msg->type != WIRE_MAP_REQUEST)
		fault = "an ECM with something other than a Map-Request";
	return fault;
}

void router_receive(struct router *router, const struct datagram *dg)
{
	struct wire_ecm inner, *ecm = wire_type_of(dg->data, dg->len) == WIRE_ECM ? &inner : NULL;
	struct env *env = router->env;
	struct wire_message msg;
	const char *fault;

	fault = decode(dg, ecm, &msg);
	if (fault) {
		/* RFC 9301 5.1 wants an unknown AFI logged. */
		env_count(env, COUNTER_DROP_MALFORMED);
		env_warn(env, "dropped a message from %s: %s", lisp_addr_str(&dg->remote), fault);
		return;
	}

	switch (msg.type) {
	case WIRE_MAP_REQUEST:
		env_count(env, COUNTER_RX_MAP_REQUEST);
		receive_request(router, dg, ecm, &msg);
		break;
	case WIRE_MAP_REPLY:
		env_count(env, COUNTER_RX_MAP_REPLY);
		receive_reply(router, dg, &msg);
		break;
	case WIRE_MAP_REGISTER:
		env_count(env, COUNTER_RX_MAP_REGISTER);
		if (router->ms)
			ms_register(router->ms, dg, &msg);
		else
			env_count(env, COUNTER_DROP_UNEXPECTED);
		break;
	case WIRE_MAP_NOTIFY:
		env_count(env, COUNTER_RX_MAP_NOTIFY);
		receive_notify(router, dg, &msg);
		break;
	default:
		env_count(env, COUNTER_RX_MAP_NOTIFY_ACK);
		if (!router->ms || !ms_notify_ack(router->ms, &msg))
			env_count(env, COUNTER_DROP_UNSOLICITED);
	}
}

static void prefetch_answers(struct router *router, const struct datagram *dgs, size_t count)
{
	struct ptable_search searches[ROUTER_BATCH];
	struct wire_eid question;
	struct wire_message msg;
	struct wire_ecm ecm;
	size_t n = 0;

	for (const struct datagram *dg = dgs; dg < dgs + count; dg++)
		if (wire_type_of(dg->data, dg->len) == WIRE_ECM && !decode(dg, &ecm, &msg) &&
		    wire_next_question(&msg.questions, &question))
			ptable_search_init(&searches[n++], question.instance, &question.prefix);
	ms_prefetch(router->ms, searches, n);
}

void router_receive_batch(struct router *router, const struct datagram *dgs, size_t count)
{
	if (count > 1 && router->ms && ms_prefixes(router->ms)->count >= PREFETCH_PREFIXES)
		prefetch_answers(router, dgs, count);
	for (size_t i = 0; i < count; i++)
		router_receive(router, &dgs[i]);
}
