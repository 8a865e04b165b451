// SPDX-License-Identifier: GPL-2.0-or-later
/* What a Map-Request says about the router that sends it */

#include "lispd/etr/internal.h"

/* Entries that are searched for a local RLOC: they seldom differ. */
#define RLOC_SEARCH_MAX	16

static bool find_local_rloc(const struct etr *etr, sa_family_t family, struct lisp_addr *addr)
{
	const struct etr_entry *entry = etr_first(etr);
	const struct lisp_locator *best = NULL;
	struct net *net = etr->env->net;

	for (int n = 0; entry && n < RLOC_SEARCH_MAX; entry = etr_next(entry), n++) {
		for (unsigned int i = 0; i < entry->map.n_locators; i++) {
			const struct lisp_locator *loc = &entry->map.locators[i];

			if (loc->addr.family != family || loc->unreachable || loc->down ||
			    !net->is_local(net, &loc->addr))
				continue;
			if (lisp_addr_equal(&loc->addr, addr))
				return true;
			if (!best || loc->priority < best->priority)
				best = loc;
		}
	}
	if (best)
		*addr = best->addr;
	return best;
}

/* RFC 6830 8.2 and 8.4: the reply to an anycast or a private address may never come here. */
bool etr_itr_rloc(const struct etr *etr, sa_family_t family, struct lisp_addr *addr)
{
	const struct lisp_addr *given = &etr->conf->itr_rlocs[family == AF_INET6];
	struct net *net = etr->env->net;

	if (!given->family || (net->is_local(net, given) && !net->is_up(net, given)))
		return find_local_rloc(etr, family, addr);
	*addr = *given;
	return true;
}

/* RFC 6830 6.1.3, and 6.3.2 for a probe, which has no source EID. An SMR needs none. */
bool etr_piggyback(const struct etr *etr, const struct wire_message *head, struct wire_record *rec)
{
	const struct lisp_prefix *source = &head->source_eid.prefix;
	const struct etr_entry *entry = NULL;

	if (!etr->conf->piggyback || head->flags & WIRE_REQUEST_SMR)
		return false;
	/* Our part of a merged mapping differs from what a peer has, which it would verify. */
	if (config_asks_to_merge(config_servers_of(etr->env->config, etr->conf)))
		return false;
	if (head->flags & WIRE_REQUEST_PROBE)
		entry = etr_first(etr);
	else if (head->source_eid.type == WIRE_EID_PREFIX)
		entry = etr_entry_of(ptable_match(&etr->database, etr->instance, source));
	if (!entry || entry->hollow)
		return false;
	etr_describe(etr, entry, rec);
	return rec->eid.type == WIRE_EID_PREFIX;
}

int etr_send_request(const struct etr *etr, struct wire_message *head,
		     const struct lisp_prefix *eid, const struct lisp_addr *to,
		     enum counter counter)
{
	struct wire_eid question = wire_eid_prefix(etr->instance, eid);
	uint8_t buf[ETR_REQUEST_MAX];
	struct datagram out = { .remote = *to, .port = WIRE_PORT, .data = buf };
	struct net *net = etr->env->net;
	struct wire_record rec;
	struct wire_writer w;
	int ret;

	ret = net->source(net, etr->instance, to, &head->itr_rlocs[0]);
	if (ret) {
		env_count(etr->env, COUNTER_TX_ERRORS);
		return ret;
	}
	etr_itr_rloc(etr, to->family, &head->itr_rlocs[0]);
	head->type = WIRE_MAP_REQUEST;
	head->n_itr_rlocs = 1;
	wire_start(&w, buf, sizeof(buf), env_message_limit(etr->env, to->family), head, NULL);
	wire_add_question(&w, &question);
	/* One that does not fit is left out. */
	if (etr_piggyback(etr, head, &rec))
		wire_add_record(&w, &rec);
	out.len = wire_finish(&w, head, NULL);
	return env_send(etr->env, etr->instance, &out, counter);
}
