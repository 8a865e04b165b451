// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Registration with Map-Servers (RFC 9301 5.6, 5.7 and 8.2). A pass over the
 * database sends the pending prefixes, and passes repeat until none is left.
 */

#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/etr/internal.h"
#include "lispd/log.h"
#include "lispd/record.h"
#include "lispd/state.h"

/* RFC 9301 5.7 */
#define BACKOFF_MIN	SECONDS(1)
#define BACKOFF_MAX	SECONDS(60)
/* Once the wait has grown to this, two Map-Registers have gone unanswered. */
#define BACKOFF_FAILED	SECONDS(2)

#define CHANGE_DELAY	50	/* ms for a burst of changes to gather */
#define URGENT_DELAY	5
#define BURST_MESSAGES	32
#define BURST_INTERVAL	20	/* ms */
#define ACK_RATE	10
#define RTR_ACK_RATE	200

struct message {
	struct wire_message head;
	struct wire_writer writer;
	uint8_t buf[CONFIG_MTU_MAX];
};

static void set_standing(struct etr_session *s, struct etr_entry *entry, bool pending,
			 bool confirmed)
{
	struct etr_standing *standing = &entry->standing[s->slot];

	s->n_pending += pending - standing->pending;
	s->n_confirmed += confirmed - standing->confirmed;
	standing->pending = pending;
	standing->confirmed = confirmed;
}

static void start_message(struct etr_session *s, struct message *m, uint32_t flags)
{
	const struct config_server *conf = s->conf;
	struct env *env = s->etr->env;

	/* RFC 9301 5.6: a retransmission too has a new nonce, or it would be a replay. */
	m->head = (struct wire_message){
		.type = WIRE_MAP_REGISTER,
		.flags = flags | (conf->proxy_reply ? WIRE_REGISTER_PROXY : 0) |
			 (conf->merge ? WIRE_REGISTER_MERGE : 0) |
			 (conf->send_xtr_id ? WIRE_REGISTER_XTR_ID : 0),
		.nonce = state_next_nonce(env->state),
		.site_id = env->config->site_id,
	};
	memcpy(m->head.xtr_id, env_xtr_id(env), WIRE_XTR_ID_SIZE);
	wire_start(&m->writer, m->buf, sizeof(m->buf), env_message_limit(env, conf->addr.family),
		   &m->head, &conf->key);
}

static int send_message(struct etr_session *s, struct message *m)
{
	struct datagram out = { .remote = s->conf->addr, .port = WIRE_PORT, .data = m->buf };

	out.len = wire_finish(&m->writer, &m->head, &s->conf->key);
	return env_send(s->etr->env, s->etr->instance, &out, COUNTER_TX_MAP_REGISTER);
}

static int check_route(struct etr_session *s, struct lisp_addr *source)
{
	struct net *net = s->etr->env->net;
	int ret = net->source(net, s->etr->instance, &s->conf->addr, source);

	if (ret) {
		*source = (struct lisp_addr){ 0 };
		env_count(s->etr->env, COUNTER_TX_ERRORS);
	}
	return ret;
}

/* RFC 9301 5.6: with the T bit, a TTL of 0 ends a registration at once. */
static void send_withdrawals(struct etr_session *s, const struct lisp_key *keys, size_t count)
{
	struct wire_locator self = {
		.type = WIRE_LOCATOR_ADDR, .flags = WIRE_LOCATOR_LOCAL,
		.priority = LISP_PRIORITY_UNUSABLE, .mpriority = LISP_PRIORITY_UNUSABLE,
	};
	struct wire_record rec;
	struct message m;
	size_t i = 0;

	if (!count || check_route(s, &self.addr))
		return;
	while (i < count) {
		start_message(s, &m, WIRE_REGISTER_USE_TTL);
		for (; i < count; i++) {
			struct wire_eid eid = eid_of_key(s->etr->instance, &keys[i]);

			wire_record_init(&rec, &eid, 0);
			rec.authoritative = true;
			/* With no xTR-ID, only a local locator tells whose nonce this is. */
			if (!s->conf->send_xtr_id)
				rec.locators[rec.n_locators++] = self;
			if (!wire_add_record(&m.writer, &rec))
				break;
		}
		send_message(s, &m);
	}
}

static void withdraw_all(struct etr_session *s)
{
	struct lisp_key keys[ETR_WITHDRAWALS_MAX];
	struct etr_entry *entry = etr_first(s->etr);
	size_t count = 0;

	for (; entry && count < ARRAY_SIZE(keys); entry = etr_next(entry))
		keys[count++] = entry->map.key;
	send_withdrawals(s, s->etr->withdrawals, s->etr->n_withdrawals);
	send_withdrawals(s, keys, count);
}

static struct etr_entry *pending_from(struct etr_session *s, struct etr_entry *entry)
{
	while (entry && !entry->standing[s->slot].pending)
		entry = etr_next(entry);
	return entry;
}

/* Sends up to BURST_MESSAGES, and ends the pass if that was all. */
static int send_burst(struct etr_session *s)
{
	struct etr *etr = s->etr;
	struct etr_entry *entry = etr_first(etr);
	struct wire_record rec;
	struct message m;
	int ret;

	if (s->in_pass)
		entry = etr_after(etr, &s->cursor);
	else
		s->changed = false;
	entry = pending_from(s, entry);

	ret = check_route(s, &s->source);
	for (int n = 0; !ret && entry && n < BURST_MESSAGES; n++) {
		start_message(s, &m, WIRE_REGISTER_WANT_NOTIFY);
		for (; entry; entry = pending_from(s, etr_next(entry))) {
			etr_describe(etr, entry, &rec);
			if (!wire_add_record(&m.writer, &rec))
				break;
			entry->standing[s->slot].nonce = m.head.nonce;
			s->cursor = entry->map.key;
		}
		ret = send_message(s, &m);
	}
	s->in_pass = !ret && entry;
	return ret;
}

static void fail(struct etr_session *s, const char *reason, const char *detail)
{
	char text[sizeof(s->reason)];

	for (struct etr_entry *entry = etr_first(s->etr); entry; entry = etr_next(entry))
		if (entry->standing[s->slot].pending)
			set_standing(s, entry, true, false);

	snprintf(text, sizeof(text), "%s: %s", reason, detail);
	if (strcmp(text, s->reason))
		log_warning("%s: %zu of %zu prefixes not registered with Map-Server %s: %s",
			    s->etr->conf->name, s->n_pending, s->etr->count,
			    lisp_addr_str(&s->conf->addr), text);
	memcpy(s->reason, text, sizeof(text));
	s->n_logged = 0;
}

static void transmit(struct etr_session *s)
{
	int ret = send_burst(s);

	if (ret) {
		/* Nothing reached the wire, so there is no reason to back off. */
		fail(s, "cannot send", env_send_error(ret));
		s->backoff = BACKOFF_MIN;
		s->changed = true;
		timer_start(&s->step, BACKOFF_MIN);
	} else {
		timer_start(&s->step, s->in_pass || s->changed ? BURST_INTERVAL : s->backoff);
	}
}

/* The protocol has no refusal: a Map-Server that dislikes us says nothing. */
static void explain_silence(struct etr_session *s)
{
	if (s->notify_fault)
		fail(s, "its Map-Notify fails authentication", s->notify_fault);
	else if (s->notified >= s->kicked)
		fail(s, "it confirms only our other prefixes", "check the site's prefixes there");
	else
		fail(s, "no Map-Notify",
		     "it is unreachable, or refuses our key, algorithm, instance or prefixes");
}

static void step(struct timer *timer)
{
	struct etr_session *s = container_of(timer, struct etr_session, step);

	if (!s->n_pending) {
		s->in_pass = false;
		return;
	}
	if (!s->in_pass && !s->changed) {
		if (s->backoff >= BACKOFF_FAILED)
			explain_silence(s);
		s->backoff = 2 * s->backoff < BACKOFF_MAX ? 2 * s->backoff : BACKOFF_MAX;
	}
	transmit(s);
}

/* Starts a pass, now or when the one in progress ends. */
static void kick(struct etr_session *s)
{
	s->backoff = BACKOFF_MIN;
	s->kicked = env_now(s->etr->env);
	s->changed = true;
	if (!s->in_pass && s->n_pending)
		transmit(s);
}

static void settle(struct etr_session *s)
{
	if (s->n_pending)
		return;
	timer_stop(&s->step);
	s->in_pass = false;
	s->reason[0] = '\0';
	if (s->n_confirmed && s->n_confirmed != s->n_logged)
		log_info("%s: registered %zu %s with Map-Server %s", s->etr->conf->name,
			 s->n_confirmed, s->n_confirmed == 1 ? "prefix" : "prefixes",
			 lisp_addr_str(&s->conf->addr));
	s->n_logged = s->n_confirmed;
}

static void refresh(struct timer *timer)
{
	struct etr_session *s = container_of(timer, struct etr_session, refresh);
	bool backing_off = s->n_pending && !s->heard;

	timer_start(&s->refresh, SECONDS(s->etr->env->config->register_interval));
	for (struct etr_entry *entry = etr_first(s->etr); entry; entry = etr_next(entry))
		set_standing(s, entry, true, entry->standing[s->slot].confirmed);
	s->heard = false;
	if (!backing_off)
		kick(s);
}

static void flush_changes(struct timer *timer)
{
	struct etr *etr = container_of(timer, struct etr, changed);
	size_t gone = 0;

	/* One that has come back is simply registered again. */
	for (size_t i = 0; i < etr->n_withdrawals; i++)
		if (!etr_find(etr, &etr->withdrawals[i]))
			etr->withdrawals[gone++] = etr->withdrawals[i];

	for (int i = 0; i < CONFIG_SERVERS_MAX; i++) {
		struct etr_session *s = etr->sessions[i];

		if (!s)
			continue;
		send_withdrawals(s, etr->withdrawals, gone);
		if (s->changed)
			kick(s);
		settle(s);
	}
	free(etr->withdrawals);
	etr->withdrawals = NULL;
	etr->n_withdrawals = 0;
}

static void invalidate(struct etr_session *s, struct etr_entry *entry)
{
	entry->standing[s->slot].nonce = 0;
	set_standing(s, entry, true, false);
	s->changed = true;
	timer_ensure(&s->etr->changed, CHANGE_DELAY);
}

void etr_entry_changed(struct etr *etr, struct etr_entry *entry)
{
	for (int i = 0; i < CONFIG_SERVERS_MAX; i++)
		if (etr->sessions[i])
			invalidate(etr->sessions[i], entry);
}

void etr_sessions_hurry(struct etr *etr)
{
	timer_start(&etr->changed, URGENT_DELAY);
}

/* A mobile node gets its address first and its route a moment later. */
void etr_sessions_reroute(struct etr *etr)
{
	struct net *net = etr->env->net;
	struct lisp_addr source;

	for (int i = 0; i < CONFIG_SERVERS_MAX; i++) {
		struct etr_session *s = etr->sessions[i];

		if (s && s->n_pending && !timer_pending(&etr->changed) &&
		    !net->source(net, etr->instance, &s->conf->addr, &source) &&
		    !lisp_addr_equal(&source, &s->source))
			kick(s);
	}
}

void etr_entry_leaving(struct etr *etr, struct etr_entry *entry)
{
	for (int i = 0; i < CONFIG_SERVERS_MAX; i++)
		if (etr->sessions[i])
			set_standing(etr->sessions[i], entry, false, false);
	if (etr->n_withdrawals < ETR_WITHDRAWALS_MAX) {
		etr->withdrawals = array_grow(etr->withdrawals, etr->n_withdrawals,
					      sizeof(*etr->withdrawals));
		etr->withdrawals[etr->n_withdrawals++] = entry->map.key;
	}
	timer_ensure(&etr->changed, CHANGE_DELAY);
}

void etr_withdraw(struct etr *etr)
{
	etr_unmark(etr, true);
	for (int i = 0; i < CONFIG_SERVERS_MAX; i++)
		if (etr->sessions[i])
			withdraw_all(etr->sessions[i]);
}

static struct etr_entry *entry_for(struct etr *etr, const struct wire_record *rec)
{
	struct lisp_key key;

	if (!key_of_eid(&rec->eid, &key) || rec->eid.instance != etr->instance)
		return NULL;
	return etr_find(etr, &key);
}

/* By nonce, since a Map-Server may answer from another of its addresses */
static struct etr_session *session_awaiting(struct etr *etr, const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct wire_record rec;

	while (msg->nonce && wire_next_record(&records, &rec)) {
		struct etr_entry *entry = entry_for(etr, &rec);

		for (int i = 0; entry && i < CONFIG_SERVERS_MAX; i++)
			if (entry->standing[i].nonce == msg->nonce)
				return etr->sessions[i];
	}
	return NULL;
}

static void confirm(struct etr_session *s, const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	struct wire_record rec;

	s->notify_fault = wire_verify(msg, &s->conf->key);
	if (s->notify_fault) {
		env_count(s->etr->env, COUNTER_DROP_AUTHENTICATION);
		return;
	}
	while (wire_next_record(&records, &rec)) {
		struct etr_entry *entry = entry_for(s->etr, &rec);

		if (!entry || entry->standing[s->slot].nonce != msg->nonce)
			continue;
		entry->standing[s->slot].nonce = 0;
		set_standing(s, entry, false, true);
		smr_registered(s->etr->solicitor, &rec.eid.prefix);
	}
	s->heard = true;
	s->notified = env_now(s->etr->env);
	settle(s);
}

/* RFC 9301 5.7: only an unsolicited Map-Notify is acknowledged. */
static void acknowledge(struct etr_session *s, const struct datagram *dg,
			const struct wire_message *msg)
{
	uint32_t rate = s->etr->relays ? RTR_ACK_RATE : ACK_RATE;
	struct message m = { .head = *msg };
	struct wire_list records = msg->records;
	struct env *env = s->etr->env;
	struct datagram out = *dg;
	struct wire_record rec;

	if (!bucket_take(&s->acks, env_now(env), rate, rate)) {
		env_count(env, COUNTER_DROP_REPLY_RATE);
		return;
	}
	m.head.type = WIRE_MAP_NOTIFY_ACK;
	m.head.flags &= WIRE_NOTIFY_XTR_ID;
	wire_start(&m.writer, m.buf, sizeof(m.buf), sizeof(m.buf), &m.head, &s->conf->key);
	while (wire_next_record(&records, &rec))
		wire_add_record(&m.writer, &rec);
	out.data = m.buf;
	out.len = wire_finish(&m.writer, &m.head, &s->conf->key);
	env_send(env, s->etr->instance, &out, COUNTER_TX_MAP_NOTIFY_ACK);
}

static struct etr_session *session_with(struct etr *etr, const struct lisp_addr *addr)
{
	for (int i = 0; i < CONFIG_SERVERS_MAX; i++)
		if (etr->sessions[i] && lisp_addr_equal(&etr->sessions[i]->conf->addr, addr))
			return etr->sessions[i];
	return NULL;
}

/* To a hop of the other family, a Map-Server cannot speak from the address that we know. */
static struct etr_session *session_signing(struct etr *etr, const struct wire_message *msg)
{
	for (int i = 0; i < CONFIG_SERVERS_MAX; i++)
		if (etr->sessions[i] && !wire_verify(msg, &etr->sessions[i]->conf->key))
			return etr->sessions[i];
	return NULL;
}

bool etr_notify(struct etr *etr, const struct datagram *dg, const struct wire_message *msg)
{
	struct etr_session *s = session_awaiting(etr, msg);

	if (s) {
		confirm(s, msg);
		return false;
	}
	s = session_with(etr, &dg->remote) ?: etr->relays ? session_signing(etr, msg) : NULL;
	if (!s || state_nonce_is_ours(etr->env->state, msg->nonce)) {
		env_count(etr->env, COUNTER_DROP_UNSOLICITED);
		return false;
	}
	if (wire_verify(msg, &s->conf->key)) {
		env_count(etr->env, COUNTER_DROP_AUTHENTICATION);
		return false;
	}
	acknowledge(s, dg, msg);
	return true;
}

static void free_session(struct etr_session *s)
{
	for (struct etr_entry *entry = etr_first(s->etr); entry; entry = etr_next(entry))
		entry->standing[s->slot] = (struct etr_standing){ 0 };
	timer_stop(&s->refresh);
	timer_stop(&s->step);
	s->etr->sessions[s->slot] = NULL;
	free(s);
}

static struct etr_session *new_session(struct etr *etr)
{
	struct etr_session *s = zalloc(sizeof(*s));

	while (etr->sessions[s->slot])
		s->slot++;
	etr->sessions[s->slot] = s;
	s->etr = etr;
	timer_init(&s->refresh, etr->env->clock, refresh);
	timer_init(&s->step, etr->env->clock, step);
	return s;
}

static void configure_session(struct etr *etr, const struct config_server *conf)
{
	struct etr_session *s = session_with(etr, &conf->addr);
	bool same = s && config_server_equal(s->conf, conf);

	if (!s)
		s = new_session(etr);
	s->conf = conf;

	/* The interval and the xTR-ID may be new, and the operator may have mended a fault. */
	timer_start(&s->refresh, SECONDS(etr->env->config->register_interval));
	for (struct etr_entry *entry = etr_first(etr); entry; entry = etr_next(entry)) {
		bool confirmed = same && entry->standing[s->slot].confirmed;

		invalidate(s, entry);
		set_standing(s, entry, true, confirmed);
	}
	if (!same) {
		s->heard = false;
		s->notify_fault = NULL;
		s->reason[0] = '\0';
		s->n_logged = 0;
	}
}

void etr_sessions_configure(struct etr *etr)
{
	const struct config_peers *peers = config_servers_of(etr->env->config, etr->conf);

	for (int i = 0; i < CONFIG_SERVERS_MAX; i++) {
		struct etr_session *s = etr->sessions[i];

		if (s && !config_find_server(peers, &s->conf->addr)) {
			withdraw_all(s);
			free_session(s);
		}
	}
	for (unsigned int i = 0; i < peers->n_servers; i++)
		configure_session(etr, &peers->servers[i]);
}

void etr_sessions_init(struct etr *etr)
{
	timer_init(&etr->changed, etr->env->clock, flush_changes);
}

void etr_sessions_release(struct etr *etr)
{
	for (int i = 0; i < CONFIG_SERVERS_MAX; i++)
		if (etr->sessions[i])
			free_session(etr->sessions[i]);
	timer_stop(&etr->changed);
	free(etr->withdrawals);
}
