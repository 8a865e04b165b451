// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Telling the RTRs of old and new paths that a mapping has changed
 * (draft-farinacci-lisp-te-12 5.1), with unsolicited Map-Notifies (RFC 9301 5.7).
 */

#include "lispd/roles/map_server/map_server.h"

#define NOTICES_MAX	1024
#define NOTIFY_RATE	200
#define NOTIFY_BURST	32

/* What one RTR has yet to acknowledge about one key */
struct notice {
	LIST_ENTRY(notice) link;
	struct txn txn;
	struct lisp_addr rtr;
	uint32_t instance;
	struct lisp_key key;
};

static void free_notice(struct notice *notice)
{
	txn_stop(&notice->txn);
	LIST_REMOVE(notice, link);
	ms.n_notices--;
	free(notice);
}

/* The notice ends if a reload has removed its RTR. */
static enum txn_step check_rtr(struct txn *txn)
{
	struct notice *notice = container_of(txn, struct notice, txn);

	if (config_find_rtr(env.config, &notice->rtr))
		return TXN_SEND;
	free_notice(notice);
	return TXN_LEAVE;
}

/* With the mapping as it is now. One that has gone has no locators, and a TTL of 0. */
static enum txn_step send_notify(struct txn *txn)
{
	const struct notice *notice = container_of(txn, struct notice, txn);
	const struct ms_entry *entry = ptable_find_key(&ms.entries, notice->instance, &notice->key);
	struct wire_message head = { .type = WIRE_MAP_NOTIFY, .nonce = txn->nonce.value };
	struct wire_eid eid = eid_of_key(notice->instance, &notice->key);
	struct datagram out = { .remote = notice->rtr, .port = WIRE_PORT };
	bool mapped = entry && ms_has_mapping(entry);
	struct wire_record rec;
	struct message m;

	message_start(&m, &head, &config_find_rtr(env.config, &notice->rtr)->key, REQUEST_REPLY_MAX,
		      AF_UNSPEC);
	if (mapped)
		ms_proxy_record(entry, &rec);
	if (!mapped || !wire_add_record(&m.writer, &rec)) {
		wire_record_init(&rec, &eid, 0);
		wire_add_record(&m.writer, &rec);
	}
	message_send(&m, notice->instance, out, COUNTER_TX_MAP_NOTIFY);
	return TXN_WAIT;
}

static void give_up(struct txn *txn)
{
	struct notice *notice = container_of(txn, struct notice, txn);

	if (check_rtr(txn) == TXN_LEAVE)
		return;
	env_count(COUNTER_NOTIFIES_UNANSWERED);
	env_warn("rtr %s has not acknowledged the change of %s; check its key",
		 lisp_addr_str(&notice->rtr), lisp_key_str(&notice->key));
	free_notice(notice);
}

static const struct txn_ops notify_ops = {
	.waits = { 3000, 3000, 3000, 6000, 12000, 24000, 3000 }, .attempts = 7, .pause = 100,
	.prepare = check_rtr, .send = send_notify, .end = give_up,
};

static void tell(const struct lisp_addr *rtr, uint32_t instance, const struct lisp_key *key)
{
	struct notice *notice;

	LIST_FOREACH(notice, &ms.notices, link)
		if (notice->instance == instance && lisp_addr_equal(&notice->rtr, rtr) &&
		    !lisp_key_cmp(&notice->key, key))
			break;
	if (!notice && ms.n_notices == NOTICES_MAX) {
		env_count(COUNTER_NOTIFY_OVERFLOWS);
		return;
	}
	if (!notice) {
		notice = zalloc(sizeof(*notice));
		*notice = (struct notice){ .rtr = *rtr, .instance = instance, .key = *key };
		txn_init(&notice->txn, &notify_ops, &ms.notify_limit);
		LIST_INSERT_HEAD(&ms.notices, notice, link);
		ms.n_notices++;
	}
	/* An acknowledgment of the last change says nothing about this one. */
	txn_await(&notice->txn, &notice->txn.nonce, txn_draw_nonce(&notice->txn));
	txn_restart(&notice->txn);
}

static void tell_hops(const struct wire_record *rec, const struct lisp_key *changed)
{
	for (unsigned int i = 0; i < rec->n_hops; i++)
		if (config_find_rtr(env.config, &rec->hops[i].addr))
			tell(&rec->hops[i].addr, rec->eid.instance, changed);
}

/* If @at would take the packets of @changed, tells its RTRs. Returns whether it would. */
static bool tell_heir(const struct pnode *at, const struct lisp_key *changed)
{
	const struct ms_entry *entry = (const struct ms_entry *)at;
	struct lisp_key key = pnode_key(at);
	struct wire_record rec;

	if (!lisp_key_cmp(&key, changed) ||
	    (at->source_len && lisp_key_has_source(changed) &&
	     !lisp_prefix_contains(&key.source, &changed->source) &&
	     !lisp_prefix_contains(&changed->source, &key.source)))
		return false;
	if (entry->fixed) {
		ms_fixed_record(entry->fixed, &rec);
		tell_hops(&rec, changed);
	}
	for (const struct registration *reg = entry->registrations; reg; reg = reg->next) {
		registration_record(reg, &rec);
		tell_hops(&rec, changed);
	}
	return ms_has_mapping(entry);
}

/* The RTRs of the mappings around it have it cached too, and get its packets if it goes. */
static void tell_all(const struct wire_record *rec)
{
	struct lisp_key key;
	struct pnode *dest;

	key_of_eid(&rec->eid, &key);
	tell_hops(rec, &key);
	dest = ptable_match(&ms.entries, rec->eid.instance, &key.eid);
	for (; dest; dest = pnode_cover(dest)) {
		for (struct pnode *at = dest->sources; at; at = at->sources)
			tell_heir(at, &key);
		if (tell_heir(dest, &key))
			break;
	}
}

void ms_notify_registration(const struct registration *reg)
{
	struct wire_record rec;

	if (!reg || !env.config->n_rtrs)
		return;
	registration_record(reg, &rec);
	tell_all(&rec);
}

/* Either may be NULL. */
static void compare_static(const struct config_mapping *old, const struct config_mapping *new)
{
	const struct config_mapping *both[] = { old, new };
	uint8_t bytes[2][MS_RECORD_MAX];
	struct wire_record recs[2];
	size_t len[2] = { 0 };

	for (int i = 0; i < 2; i++) {
		if (!both[i])
			continue;
		ms_fixed_record(both[i], &recs[i]);
		len[i] = wire_record_encode(&recs[i], bytes[i], sizeof(bytes[i]));
	}
	if (len[0] == len[1] && !memcmp(bytes[0], bytes[1], len[0]))
		return;
	for (int i = 0; i < 2; i++)
		if (both[i])
			tell_all(&recs[i]);
}

void ms_notify_static(void)
{
	const struct config_table *new = &env.config->mappings, *old = ms.mappings;
	size_t n_old = old ? old->count : 0, i = 0, j = 0;

	ms.mappings = new;
	ms.notify_limit.rate = NOTIFY_RATE;
	ms.notify_limit.burst = NOTIFY_BURST;
	while (env.config->n_rtrs && (i < n_old || j < new->count)) {
		int order = i == n_old ? 1 : j == new->count ? -1 :
			    config_mapping_cmp(&old->items[i], &new->items[j]);

		compare_static(order <= 0 ? &old->items[i] : NULL,
			       order >= 0 ? &new->items[j] : NULL);
		i += order <= 0;
		j += order >= 0;
	}
}

bool ms_notify_ack(const struct wire_message *msg)
{
	struct txn_nonce *nonce = txn_find(&notify_ops, msg->nonce);
	struct notice *notice = nonce ? container_of(nonce->txn, struct notice, txn) : NULL;
	const struct config_rtr *rtr = notice ? config_find_rtr(env.config, &notice->rtr) : NULL;

	if (!rtr)
		return false;
	if (wire_verify(msg, &rtr->key))
		env_count(COUNTER_DROP_AUTHENTICATION);
	else
		free_notice(notice);
	return true;
}

void ms_notices_clear(void)
{
	while (!LIST_EMPTY(&ms.notices))
		free_notice(LIST_FIRST(&ms.notices));
}
