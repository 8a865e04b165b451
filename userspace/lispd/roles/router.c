// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/mapsys/server.h"
#include "lispd/roles/router.h"

bool router_prepare(const struct config *next)
{
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->prepare && env.roles[i]->prepare(next))
			return true;
	return false;
}

void router_configure(const struct config *config)
{
	while (router_prepare(config))
		;
	env.config = config;
	env.receive = router_receive;
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->configure)
			env.roles[i]->configure();
	for (int i = 0; env.mapping_systems[i]; i++)
		if (env.mapping_systems[i]->configure)
			env.mapping_systems[i]->configure();
}

void router_release(void)
{
	for (int i = 0; env.mapping_systems[i]; i++)
		if (env.mapping_systems[i]->release)
			env.mapping_systems[i]->release();
	while (!LIST_EMPTY(&xtrs))
		xtr_free(LIST_FIRST(&xtrs), false);
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->release)
			env.roles[i]->release();
}

struct xtr *xtr_new(const struct lisp_link *link, const struct config_device *conf)
{
	struct xtr *xtr = zalloc(sizeof(*xtr));

	xtr->instance = link->opts.value[IFLA_LISP_INSTANCE];
	xtr->link = *link;
	xtr_link(xtr);
	xtr_configure(xtr, conf);
	return xtr;
}

void xtr_configure(struct xtr *xtr, const struct config_device *conf)
{
	xtr->conf = conf;
	servers_configure(xtr);
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->xtr_configure)
			env.roles[i]->xtr_configure(xtr);
}

void xtr_free(struct xtr *xtr, bool withdraw)
{
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->xtr_release)
			env.roles[i]->xtr_release(xtr, withdraw);
	servers_release(xtr);
	xtr_unlink(xtr);
	free(xtr);
}

void xtr_event(struct xtr *xtr, const struct lisp_event *event)
{
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->event)
			env.roles[i]->event(xtr, event);
}

void xtr_notified(struct xtr *xtr, const struct lisp_prefix *eid)
{
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->notified)
			env.roles[i]->notified(xtr, eid);
}

void xtr_status(struct xtr *xtr, struct json_object *obj)
{
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->xtr_status)
			env.roles[i]->xtr_status(xtr, obj);
}

/* Counts the message as @received, and also as @refused if no role takes it. */
static void deliver(const struct datagram *dg, const struct wire_message *msg,
		    enum counter received, enum counter refused)
{
	env_count(received);
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->receive && env.roles[i]->receive(dg, msg))
			return;
	env_count(refused);
}

static void answer(struct request *req, const struct wire_eid *question)
{
	const struct mapping_system_ops *const *systems = env.mapping_systems;

	req->charged = false;
	req->n_tables = 0;
	for (int i = 0; systems[i]; i++)
		if (systems[i]->prefixes)
			req->tables[req->n_tables++] = systems[i]->prefixes(question->instance);
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->prefixes)
			req->tables[req->n_tables++] = env.roles[i]->prefixes(question->instance);

	/* RFC 9301 5.2: a probe is for this very router. */
	for (int i = 0; systems[i] && !(req->msg->flags & WIRE_REQUEST_PROBE); i++)
		if (systems[i]->answer && systems[i]->answer(req, question))
			return;
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->answer && env.roles[i]->answer(req, question))
			return;
	env_count(COUNTER_DROP_NOT_OUR_EID);
}

static void receive_piggyback(struct wire_list records)
{
	struct wire_record rec;
	struct xtr *xtr;

	if (!wire_next_record(&records, &rec) || rec.eid.type != WIRE_EID_PREFIX)
		return;
	xtr = xtr_find(rec.eid.instance);
	for (int i = 0; xtr && env.roles[i]; i++)
		if (env.roles[i]->piggybacked)
			env.roles[i]->piggybacked(xtr, &rec);
}

static void receive_request(const struct datagram *dg, const struct wire_ecm *ecm,
			    const struct wire_message *msg)
{
	struct wire_list questions = msg->questions;
	bool probe = msg->flags & WIRE_REQUEST_PROBE;
	struct wire_eid question;
	struct request req;

	env_count(COUNTER_RX_MAP_REQUEST);
	/* RFC 9301 6.1: an SMR is no question, unless it is a probe too. */
	if (msg->flags & WIRE_REQUEST_SMR && !ecm) {
		deliver(dg, msg, COUNTER_RX_SMR, COUNTER_SMRS_IGNORED);
		if (!probe)
			return;
	}
	/* RFC 9301 5.8: no probe in an ECM. 5.2: D wants no reply. */
	if ((ecm && (probe || msg->flags & WIRE_REQUEST_SMR)) ||
	    msg->flags & WIRE_REQUEST_NO_REPLY) {
		env_count(COUNTER_DROP_UNEXPECTED);
		return;
	}
	if (!request_open(&req, dg, ecm, msg))
		return;
	while (wire_next_question(&questions, &question)) {
		if (question.prefix.addr.family)
			answer(&req, &question);
		else
			env_count(COUNTER_RECORDS_IGNORED);
	}
	request_close(&req);
	receive_piggyback(msg->records);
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

void router_receive(const struct datagram *dg)
{
	struct wire_ecm inner, *ecm = wire_type_of(dg->data, dg->len) == WIRE_ECM ? &inner : NULL;
	struct wire_message msg;
	const char *fault = decode(dg, ecm, &msg);

	if (fault) {
		/* RFC 9301 5.1 wants an unknown AFI logged. */
		env_count(COUNTER_DROP_MALFORMED);
		env_warn("dropped a message from %s: %s", lisp_addr_str(&dg->remote), fault);
	} else if (msg.type == WIRE_MAP_REQUEST) {
		receive_request(dg, ecm, &msg);
	} else if (msg.type == WIRE_MAP_REPLY) {
		if (!servers_reply(&msg))
			deliver(dg, &msg, COUNTER_RX_MAP_REPLY, COUNTER_DROP_UNSOLICITED);
	} else if (msg.type == WIRE_MAP_REGISTER) {
		deliver(dg, &msg, COUNTER_RX_MAP_REGISTER, COUNTER_DROP_UNEXPECTED);
	} else if (msg.type == WIRE_MAP_NOTIFY) {
		deliver(dg, &msg, COUNTER_RX_MAP_NOTIFY, COUNTER_DROP_UNSOLICITED);
	} else {
		deliver(dg, &msg, COUNTER_RX_MAP_NOTIFY_ACK, COUNTER_DROP_UNSOLICITED);
	}
}
