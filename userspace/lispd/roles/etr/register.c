// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Registration with Map-Servers (RFC 9301 5.6, 5.7 and 8.2). A pass over the
 * database sends the pending prefixes, and passes repeat until none is left.
 */

#include "lispd/core/state.h"
#include "lispd/mapsys/server.h"
#include "lispd/roles/etr/etr.h"

#define SILENT_PASSES	2	/* after which a registration counts as failed */
#define CHANGE_DELAY	50	/* ms for a burst of changes to gather */
#define URGENT_DELAY	5
#define BURST_MESSAGES	32
#define BURST_INTERVAL	20	/* ms */
#define TRIAL_DELAY	500	/* ms */
#define TRIAL_EVERY	4	/* passes */
#define ACK_RATE	10
#define RTR_ACK_RATE	200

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
	/* RFC 9301 5.6: a retransmission too has a new nonce, or it would be a replay. */
	struct wire_message head = {
		.type = WIRE_MAP_REGISTER,
		.flags = flags | (conf->proxy_reply ? WIRE_REGISTER_PROXY : 0) |
			 (conf->merge ? WIRE_REGISTER_MERGE : 0) |
			 (conf->send_xtr_id ? WIRE_REGISTER_XTR_ID : 0),
		.nonce = txn_draw_nonce(&s->txn),
		.site_id = env.config->site_id,
	};

	memcpy(head.xtr_id, s->on_trial && flags & WIRE_REGISTER_WANT_NOTIFY ? s->trial_id :
	       our_xtr_id(), WIRE_XTR_ID_SIZE);
	message_start(m, &head, &conf->key, CONFIG_MTU_MAX, conf->addr.family);
}

static int find_route(struct etr_session *s, struct datagram *out)
{
	int ret = server_route(s->etr->xtr, &s->conf->addr, out);

	if (ret)
		env_count(COUNTER_TX_ERRORS);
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
	struct datagram out;
	struct message m;
	size_t i = 0;

	if (!count || find_route(s, &out))
		return;
	self.addr = out.local;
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
		message_send(&m, s->etr->instance, out, COUNTER_TX_MAP_REGISTER);
	}
}

static void withdraw_all(struct etr_session *s)
{
	struct lisp_key keys[ETR_WITHDRAWALS_MAX];
	struct etr_entry *entry = database_first(s->etr->xtr);
	size_t count = 0;

	for (; entry && count < ARRAY_SIZE(keys); entry = database_next(entry))
		keys[count++] = entry->db.map.key;
	send_withdrawals(s, s->etr->withdrawals, s->etr->n_withdrawals);
	send_withdrawals(s, keys, count);
}

static struct etr_entry *pending_from(struct etr_session *s, struct etr_entry *entry)
{
	while (entry && !entry->standing[s->slot].pending)
		entry = database_next(entry);
	return entry;
}

/* The next entry of the pass that is pending. The last one that was sent may have gone. */
static struct etr_entry *resume(struct etr_session *s)
{
	const struct ptable *database = &s->etr->xtr->database;
	struct etr_entry *entry;

	if (!s->in_pass)
		return pending_from(s, database_first(s->etr->xtr));
	entry = pnode_skip_placeholder(ptable_find(database, s->etr->instance, &s->cursor.eid) ?:
				       ptable_after(database, s->etr->instance, &s->cursor.eid));
	while (entry && lisp_key_cmp(&entry->db.map.key, &s->cursor) <= 0)
		entry = database_next(entry);
	return pending_from(s, entry);
}

static void fail(struct etr_session *s, const char *reason, const char *detail)
{
	char text[sizeof(s->reason)];

	for (struct etr_entry *at = database_first(s->etr->xtr); at; at = database_next(at))
		if (at->standing[s->slot].pending)
			set_standing(s, at, true, false);

	snprintf(text, sizeof(text), "%s: %s", reason, detail);
	if (strcmp(text, s->reason))
		log_warning("%s: %zu of %zu prefixes not registered with Map-Server %s: %s",
			    s->etr->conf->name, s->n_pending, s->etr->count,
			    lisp_addr_str(&s->conf->addr), text);
	memcpy(s->reason, text, sizeof(text));
	s->n_logged = 0;
}

/* The protocol has no refusal: a Map-Server that dislikes us says nothing. */
static void explain_silence(struct etr_session *s)
{
	if (s->notify_fault)
		fail(s, "its Map-Notify fails authentication", s->notify_fault);
	else if (s->notified >= s->kicked)
		fail(s, "it confirms only our other prefixes", "check the site's prefixes there");
	else if (server_is_silent(s->etr->xtr, &s->conf->addr))
		fail(s, "no Map-Notify", "it answers nothing, so it is down or unreachable");
	else if (server_answers(s->etr->xtr, &s->conf->addr))
		fail(s, "no Map-Notify",
		     "it answers, but refuses our key, algorithm, instance, prefixes or nonce");
	else
		fail(s, "no Map-Notify",
		     "it is unreachable, or refuses our key, algorithm, instance or prefixes");
}

/*
 * A Map-Server that answers checks and no Map-Register may have a higher nonce for our xTR-ID:
 * from a clone of this router, or from before we lost our state. Whoever has the key may use
 * any xTR-ID, so one pass tries another. It becomes ours only if that is confirmed.
 */
static bool deserves_trial(const struct etr_session *s)
{
	return s->txn.attempts % TRIAL_EVERY == SILENT_PASSES && s->notified < s->kicked &&
	       !s->notify_fault && s->conf->send_xtr_id && !env.config->has_xtr_id &&
	       server_answers(s->etr->xtr, &s->conf->addr);
}

static void begin_pass(struct etr_session *s)
{
	s->on_trial = s->trial_due && !s->changed;
	s->trial_due = false;
	if (s->changed) {
		s->txn.attempts = 0;
	} else if (s->on_trial) {
		const uint64_t id[] = { random_u64(), random_u64() };

		memcpy(s->trial_id, id, sizeof(id));
	} else {
		if (s->txn.attempts >= SILENT_PASSES) {
			explain_silence(s);
			state_follow_clock(env.state);
		}
		s->trial_due = deserves_trial(s);
		server_check(s->etr->xtr, &s->conf->addr);
	}
	s->changed = false;
}

static enum txn_step prepare(struct txn *txn)
{
	struct etr_session *s = container_of(txn, struct etr_session, txn);

	if (!s->n_pending) {
		s->in_pass = false;
		return TXN_LEAVE;
	}
	if (!s->in_pass) {
		begin_pass(s);
	} else if (!resume(s)) {
		s->in_pass = false;
		if (!s->changed && !s->trial_due)
			return TXN_WAIT;
		timer_start(&txn->timer, s->changed ? BURST_INTERVAL : TRIAL_DELAY);
		return TXN_LEAVE;
	}
	return TXN_SEND;
}

static enum txn_step send_register(struct txn *txn)
{
	struct etr_session *s = container_of(txn, struct etr_session, txn);
	struct etr_entry *at;
	struct wire_record rec;
	struct datagram out;
	struct message m;
	int ret;

	ret = find_route(s, &out);
	if (!ret) {
		start_message(s, &m, WIRE_REGISTER_WANT_NOTIFY);
		for (at = resume(s); at; at = pending_from(s, database_next(at))) {
			xtr_describe(s->etr->xtr, &at->db, &rec);
			if (!wire_add_record(&m.writer, &rec))
				break;
			txn_await(txn, &at->standing[s->slot].nonce, m.head.nonce);
			s->cursor = at->db.map.key;
		}
		ret = message_send(&m, s->etr->instance, out, COUNTER_TX_MAP_REGISTER);
	}
	s->source = ret ? (struct lisp_addr){ 0 } : out.local;
	s->in_pass = !ret;
	if (!ret)
		return TXN_SEND;
	/* Nothing reached the wire, so there is no reason to back off. */
	fail(s, "cannot send", send_error(ret));
	server_check(s->etr->xtr, &s->conf->addr);
	s->changed = true;
	timer_start(&txn->timer, SECONDS(1));
	return TXN_LEAVE;
}

/* RFC 9301 5.7 */
static const struct txn_ops register_ops = {
	.waits = { 1000, 2000, 4000, 8000, 16000, 32000, 60000 }, .pause = BURST_INTERVAL,
	.ordered = true, .prepare = prepare, .send = send_register,
};

/* Starts a pass, now or when the one in progress ends. */
static void kick(struct etr_session *s)
{
	s->kicked = env_now();
	s->changed = true;
	if (!s->in_pass)
		txn_attempt(&s->txn);
}

static void settle(struct etr_session *s)
{
	if (s->n_pending)
		return;
	txn_stop(&s->txn);
	s->in_pass = false;
	s->reason[0] = '\0';
	if (s->n_confirmed && s->n_confirmed != s->n_logged)
		log_info("%s: registered %zu %s with Map-Server %s", s->etr->conf->name,
			 s->n_confirmed, s->n_confirmed == 1 ? "prefix" : "prefixes",
			 lisp_addr_str(&s->conf->addr));
	s->n_logged = s->n_confirmed;
}

static void make_all_pending(struct etr_session *s)
{
	for (struct etr_entry *at = database_first(s->etr->xtr); at; at = database_next(at))
		set_standing(s, at, true, at->standing[s->slot].confirmed);
}

static void refresh(struct timer *timer)
{
	struct etr_session *s = container_of(timer, struct etr_session, refresh);
	bool backing_off = s->n_pending && !s->heard;

	timer_start(&s->refresh, SECONDS(env.config->register_interval));
	make_all_pending(s);
	s->heard = false;
	if (!backing_off)
		kick(s);
}

static void flush_changes(struct timer *timer)
{
	struct etr *etr = container_of(timer, struct etr, changed);
	struct etr_session *s;
	size_t gone = 0;

	/* One that has come back is simply registered again. */
	for (size_t i = 0; i < etr->n_withdrawals; i++)
		if (!etr_find(etr, &etr->withdrawals[i]))
			etr->withdrawals[gone++] = etr->withdrawals[i];

	TAILQ_FOREACH(s, &etr->sessions, link) {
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
	txn_forget(&entry->standing[s->slot].nonce);
	set_standing(s, entry, true, false);
	s->changed = true;
	timer_ensure(&s->etr->changed, CHANGE_DELAY);
}

void etr_entry_changed(struct etr_entry *entry, bool urgent)
{
	struct etr_session *s;

	TAILQ_FOREACH(s, &entry->etr->sessions, link)
		invalidate(s, entry);
	if (urgent)
		timer_start(&entry->etr->changed, URGENT_DELAY);
}

/*
 * A Map-Server passes requests on to the address that we registered from, so it must hear of
 * another. And a mobile node gets its address first, and its route a moment later.
 */
void etr_sessions_reroute(struct etr *etr)
{
	struct etr_session *s;
	struct datagram out;

	TAILQ_FOREACH(s, &etr->sessions, link) {
		if (!etr->count || server_route(etr->xtr, &s->conf->addr, &out) ||
		    lisp_addr_equal(&out.local, &s->source))
			continue;
		make_all_pending(s);
		s->changed = true;
		if (!etr->changed.handle)
			kick(s);
	}
}

static void drop_standing(struct etr_session *s, struct etr_entry *entry)
{
	txn_forget(&entry->standing[s->slot].nonce);
	set_standing(s, entry, false, false);
}

void etr_entry_leaving(struct etr_entry *entry)
{
	struct etr *etr = entry->etr;
	struct etr_session *s;

	TAILQ_FOREACH(s, &etr->sessions, link)
		drop_standing(s, entry);
	if (etr->n_withdrawals < ETR_WITHDRAWALS_MAX) {
		etr->withdrawals = array_grow(etr->withdrawals, etr->n_withdrawals,
					      sizeof(*etr->withdrawals));
		etr->withdrawals[etr->n_withdrawals++] = entry->db.map.key;
	}
	timer_ensure(&etr->changed, CHANGE_DELAY);
}

static void confirm(struct etr_session *s, const struct wire_message *msg)
{
	struct wire_list records = msg->records;
	size_t pending = s->n_pending;
	struct wire_record rec;
	struct lisp_key key;

	s->notify_fault = wire_verify(msg, &s->conf->key);
	if (s->notify_fault) {
		env_count(COUNTER_DROP_AUTHENTICATION);
		return;
	}
	while (wire_next_record(&records, &rec)) {
		struct etr_entry *entry = key_of_eid(&rec.eid, &key) ? etr_find(s->etr, &key) :
								       NULL;

		if (!entry || rec.eid.instance != s->etr->instance ||
		    !entry->standing[s->slot].nonce.txn ||
		    entry->standing[s->slot].nonce.value != msg->nonce)
			continue;
		txn_forget(&entry->standing[s->slot].nonce);
		set_standing(s, entry, false, true);
		smr_registered(s->etr, &rec.eid.prefix);
	}
	if (s->on_trial && s->n_pending < pending) {
		log_warning("%s: Map-Server %s takes our registration only under a new xTR-ID; this router may be a clone, or have lost its state",
			    s->etr->conf->name, lisp_addr_str(&s->conf->addr));
		state_set_xtr_id(env.state, s->trial_id);
		s->on_trial = false;
	}
	s->trial_due = false;
	s->heard = true;
	s->notified = env_now();
	settle(s);
	server_heard(s->etr->xtr, &s->conf->addr);
}

/* RFC 9301 5.7: only an unsolicited Map-Notify is acknowledged. */
static void acknowledge(struct etr_session *s, const struct datagram *dg,
			const struct wire_message *msg)
{
	bool relays = s->etr->xtr->link.opts.value[IFLA_LISP_RTR];
	struct wire_list records = msg->records;
	struct wire_message head = *msg;
	struct wire_record rec;
	struct message m;

	if (!bucket_take(&s->acks, relays ? RTR_ACK_RATE : ACK_RATE)) {
		env_count(COUNTER_DROP_REPLY_RATE);
		return;
	}
	head.type = WIRE_MAP_NOTIFY_ACK;
	head.flags &= WIRE_NOTIFY_XTR_ID;
	message_start(&m, &head, &s->conf->key, CONFIG_MTU_MAX, AF_UNSPEC);
	while (wire_next_record(&records, &rec))
		wire_add_record(&m.writer, &rec);
	message_send(&m, s->etr->instance, *dg, COUNTER_TX_MAP_NOTIFY_ACK);
}

static struct etr_session *session_with(struct etr *etr, const struct lisp_addr *addr)
{
	struct etr_session *s;

	TAILQ_FOREACH(s, &etr->sessions, link)
		if (lisp_addr_equal(&s->conf->addr, addr))
			break;
	return s;
}

/* It may have restarted without its state. */
void etr_session_resume(struct etr *etr, const struct lisp_addr *server)
{
	struct etr_session *s = session_with(etr, server);

	if (!s || (s->notified == env_now() && !s->n_pending))
		return;
	make_all_pending(s);
	kick(s);
}

/* To an RTR of the other family, a Map-Server cannot speak from the address that we know. */
static struct etr_session *session_signing(struct etr *etr, const struct wire_message *msg)
{
	struct etr_session *s;

	TAILQ_FOREACH(s, &etr->sessions, link)
		if (etr->xtr->link.opts.value[IFLA_LISP_RTR] && !wire_verify(msg, &s->conf->key))
			break;
	return s;
}

void etr_notify(const struct datagram *dg, const struct wire_message *msg)
{
	/* By nonce, since a Map-Server may answer from another of its addresses */
	struct txn_nonce *nonce = txn_find(&register_ops, msg->nonce);
	struct wire_list records = msg->records;
	struct etr_session *s = NULL;
	struct wire_record rec;
	struct xtr *xtr;

	xtr = wire_next_record(&records, &rec) ? xtr_find(rec.eid.instance) : NULL;
	if (xtr && !nonce)
		s = session_with(xtr->etr, &dg->remote) ?: session_signing(xtr->etr, msg);
	if (xtr && nonce) {
		confirm(container_of(nonce->txn, struct etr_session, txn), msg);
	} else if (!s || state_nonce_is_ours(env.state, msg->nonce)) {
		env_count(COUNTER_DROP_UNSOLICITED);
	} else if (wire_verify(msg, &s->conf->key)) {
		env_count(COUNTER_DROP_AUTHENTICATION);
	} else {
		acknowledge(s, dg, msg);
		do {
			if (rec.eid.prefix.addr.family && rec.eid.instance == xtr->instance)
				xtr_notified(xtr, &rec.eid.prefix);
		} while (wire_next_record(&records, &rec));
	}
}

static void free_session(struct etr_session *s, bool withdraw)
{
	if (withdraw)
		withdraw_all(s);
	for (struct etr_entry *at = database_first(s->etr->xtr); at; at = database_next(at))
		drop_standing(s, at);
	timer_stop(&s->refresh);
	txn_stop(&s->txn);
	TAILQ_REMOVE(&s->etr->sessions, s, link);
	free(s);
}

static struct etr_session *new_session(struct etr *etr)
{
	struct etr_session *s = zalloc(sizeof(*s)), *next = TAILQ_FIRST(&etr->sessions);

	for (; next && next->slot == s->slot; next = TAILQ_NEXT(next, link))
		s->slot++;
	if (next)
		TAILQ_INSERT_BEFORE(next, s, link);
	else
		TAILQ_INSERT_TAIL(&etr->sessions, s, link);
	s->etr = etr;
	s->refresh.fn = refresh;
	s->limit.rate = BURST_MESSAGES * SECONDS(1) / BURST_INTERVAL;
	s->limit.burst = BURST_MESSAGES;
	txn_init(&s->txn, &register_ops, &s->limit);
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
	timer_start(&s->refresh, SECONDS(env.config->register_interval));
	for (struct etr_entry *at = database_first(etr->xtr); at; at = database_next(at)) {
		bool confirmed = same && at->standing[s->slot].confirmed;

		invalidate(s, at);
		set_standing(s, at, true, confirmed);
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
	const struct config_peers *peers = config_servers_of(env.config, etr->conf);

	etr->changed.fn = flush_changes;
	for (struct etr_session *s = TAILQ_FIRST(&etr->sessions), *next; s; s = next) {
		next = TAILQ_NEXT(s, link);
		if (!config_find_server(peers, &s->conf->addr))
			free_session(s, true);
	}
	for (unsigned int i = 0; i < peers->n_servers; i++)
		configure_session(etr, &peers->servers[i]);
}

void etr_sessions_release(struct etr *etr, bool withdraw)
{
	while (!TAILQ_EMPTY(&etr->sessions))
		free_session(TAILQ_FIRST(&etr->sessions), withdraw);
	timer_stop(&etr->changed);
	free(etr->withdrawals);
}
