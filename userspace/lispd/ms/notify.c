// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Telling the RTRs of old and new paths that a mapping has changed
 * (draft-farinacci-lisp-te-12 5.1), with unsolicited Map-Notifies (RFC 9301 5.7).
 */

#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/ms/internal.h"
#include "lispd/record.h"

#define NOTICES_MAX	1024
#define NOTIFY_RATE	200
#define NOTIFY_BURST	32
#define RATE_PAUSE	100	/* ms */

/* Seconds to wait after each transmission */
static const uint8_t waits[] = { 3, 3, 3, 6, 12, 24, 3 };

/* What one RTR has yet to acknowledge about one key */
struct notice {
	LIST_ENTRY(notice) link;
	struct map_server *ms;
	struct timer timer;
	struct lisp_addr rtr;
	uint32_t instance;
	struct lisp_key key;
	uint64_t nonce;
	unsigned int sent;
};

static void free_notice(struct notice *notice)
{
	timer_stop(&notice->timer);
	LIST_REMOVE(notice, link);
	notice->ms->n_notices--;
	free(notice);
}

/* With the mapping as it is now. One that has gone has no locators, and a TTL of 0. */
static void send_notify(const struct notice *notice, const struct config_rtr *rtr)
{
	const struct ms_entry *entry = ms_entry_find(notice->ms, notice->instance, &notice->key);
	struct wire_message head = { .type = WIRE_MAP_NOTIFY, .nonce = notice->nonce };
	struct wire_eid eid = eid_of_key(notice->instance, &notice->key);
	uint8_t buf[REQUEST_REPLY_MAX];
	struct datagram out = { .remote = rtr->addr, .port = WIRE_PORT, .data = buf };
	struct wire_record rec;
	struct wire_writer w;

	if (entry && ms_has_mapping(entry))
		ms_proxy_record(entry, &rec);
	else
		wire_record_init(&rec, &eid, 0);
	wire_start(&w, buf, sizeof(buf), sizeof(buf), &head, &rtr->key);
	if (!wire_add_record(&w, &rec)) {
		wire_record_init(&rec, &eid, 0);
		wire_add_record(&w, &rec);
	}
	out.len = wire_finish(&w, &head, &rtr->key);
	env_send(notice->ms->env, notice->instance, &out, COUNTER_TX_MAP_NOTIFY);
}

static void due(struct timer *timer)
{
	struct notice *notice = container_of(timer, struct notice, timer);
	struct env *env = notice->ms->env;
	const struct config_rtr *rtr = config_find_rtr(env->config, &notice->rtr);

	if (!rtr) {
		free_notice(notice);
	} else if (notice->sent == ARRAY_SIZE(waits)) {
		env_count(env, COUNTER_NOTIFIES_UNANSWERED);
		env_warn(env, "rtr %s has not acknowledged the change of %s; check its key",
			 lisp_addr_str(&rtr->addr), lisp_key_str(&notice->key));
		free_notice(notice);
	} else if (!bucket_take(&notice->ms->notify_bucket, env_now(env), NOTIFY_RATE,
				NOTIFY_BURST)) {
		timer_start(timer, RATE_PAUSE);
	} else {
		send_notify(notice, rtr);
		timer_start(timer, SECONDS(waits[notice->sent++]));
	}
}

static void tell(struct map_server *ms, const struct lisp_addr *rtr, uint32_t instance,
		 const struct lisp_key *key)
{
	struct notice *notice;

	LIST_FOREACH(notice, &ms->notices, link)
		if (notice->instance == instance && lisp_addr_equal(&notice->rtr, rtr) &&
		    !lisp_key_cmp(&notice->key, key))
			break;
	if (!notice && ms->n_notices == NOTICES_MAX) {
		env_count(ms->env, COUNTER_NOTIFY_OVERFLOWS);
		return;
	}
	if (!notice) {
		notice = zalloc(sizeof(*notice));
		*notice = (struct notice){
			.ms = ms, .rtr = *rtr, .instance = instance, .key = *key
		};
		timer_init(&notice->timer, ms->env->clock, due);
		LIST_INSERT_HEAD(&ms->notices, notice, link);
		ms->n_notices++;
	}
	/* An acknowledgment of the last change says nothing about this one. */
	notice->nonce = random_u64();
	notice->sent = 0;
	timer_start(&notice->timer, 0);
}

static void tell_hops(struct map_server *ms, const struct wire_record *rec,
		      const struct lisp_key *changed)
{
	for (unsigned int i = 0; i < rec->n_hops; i++)
		if (config_find_rtr(ms->env->config, &rec->hops[i].addr))
			tell(ms, &rec->hops[i].addr, rec->eid.instance, changed);
}

/* If @at would take the packets of @changed, tells its RTRs. Returns whether it would. */
static bool tell_heir(struct map_server *ms, struct place at, const struct lisp_key *changed)
{
	const struct ms_entry *entry = ms_entry_at(at);
	struct lisp_key key = place_key(at);
	struct wire_record rec;

	if (!lisp_key_cmp(&key, changed) ||
	    (at.class && lisp_key_has_source(changed) &&
	     !lisp_prefix_contains(&key.source, &changed->source) &&
	     !lisp_prefix_contains(&changed->source, &key.source)))
		return false;
	if (entry->fixed) {
		ms_fixed_record(entry->fixed, &rec);
		tell_hops(ms, &rec, changed);
	}
	for (const struct registration *reg = entry->registrations; reg; reg = reg->next) {
		registration_record(reg, &rec);
		tell_hops(ms, &rec, changed);
	}
	return ms_has_mapping(entry);
}

/* The RTRs of the mappings around it have it cached too, and get its packets if it goes. */
static void tell_all(struct map_server *ms, const struct wire_record *rec)
{
	struct lisp_key key;
	struct place at;

	key_of_eid(&rec->eid, &key);
	tell_hops(ms, rec, &key);
	at.node = ptable_match(&ms->entries, rec->eid.instance, &key.eid);
	for (; at.node; at.node = pnode_cover(at.node)) {
		for (at.class = at.node->classes; at.class; at.class = at.class->next)
			tell_heir(ms, at, &key);
		if (tell_heir(ms, at, &key))
			break;
	}
}

void ms_notify_registration(struct map_server *ms, const struct registration *reg)
{
	struct wire_record rec;

	if (!reg || !ms->env->config->n_rtrs)
		return;
	registration_record(reg, &rec);
	tell_all(ms, &rec);
}

/* Either may be NULL. */
static void compare_static(struct map_server *ms, const struct config_mapping *old,
			   const struct config_mapping *new)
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
			tell_all(ms, &recs[i]);
}

void ms_notify_static(struct map_server *ms)
{
	const struct config_table *new = &ms->env->config->mappings, *old = ms->mappings;
	size_t n_old = old ? old->count : 0, i = 0, j = 0;

	ms->mappings = new;
	while (ms->env->config->n_rtrs && (i < n_old || j < new->count)) {
		int order = i == n_old ? 1 : j == new->count ? -1 :
			    config_mapping_cmp(&old->items[i], &new->items[j]);

		compare_static(ms, order <= 0 ? &old->items[i] : NULL,
			       order >= 0 ? &new->items[j] : NULL);
		i += order <= 0;
		j += order >= 0;
	}
}

bool ms_notify_ack(struct map_server *ms, const struct wire_message *msg)
{
	const struct config_rtr *rtr;
	struct notice *notice;

	LIST_FOREACH(notice, &ms->notices, link)
		if (notice->nonce == msg->nonce)
			break;
	rtr = notice ? config_find_rtr(ms->env->config, &notice->rtr) : NULL;
	if (!rtr)
		return false;
	if (wire_verify(msg, &rtr->key))
		env_count(ms->env, COUNTER_DROP_AUTHENTICATION);
	else
		free_notice(notice);
	return true;
}

void ms_notices_clear(struct map_server *ms)
{
	while (!LIST_EMPTY(&ms->notices))
		free_notice(LIST_FIRST(&ms->notices));
}
