// SPDX-License-Identifier: GPL-2.0-or-later
/* Our copy of the device's database, and the Map-Replies made from it */

#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/etr/internal.h"
#include "lispd/record.h"

/* Tells the Map-Servers and then the peers. Traffic is being lost if it is @urgent. */
static void publish(struct etr *etr, struct etr_entry *entry, bool urgent)
{
	etr_entry_changed(etr, entry);
	if (urgent)
		etr_sessions_hurry(etr);
	smr_changed(etr->solicitor, &entry->map.key.eid);
}

void etr_set(struct etr *etr, const struct lisp_mapping *map)
{
	bool known, changed, judged, new_version;
	struct etr_entry *entry;
	struct lisp_mapping copy;

	if (lisp_mapping_copy(&copy, map))
		must_have(NULL);
	/* RFC 9301 5.5 */
	lisp_mapping_sort_locators(&copy);

	entry = etr_find(etr, &map->key);
	known = entry;
	if (!entry) {
		entry = etr_entry_new(etr, &map->key);
		entry->ttl = etr_sweep_ttl(etr, &map->key);
	}
	judged = etr_health_check(etr, entry, &copy);
	changed = judged || !lisp_mapping_equal(&entry->map, &copy);
	new_version = copy.version != entry->map.version;
	lisp_mapping_release(&entry->map);
	entry->map = copy;
	entry->stale = false;
	if (new_version)
		etr_age(etr, entry, true);

	/* What we find at the start is news to nobody. */
	if (changed && (known || etr->started || smr_peers(etr->solicitor)))
		publish(etr, entry, judged);
	else if (changed)
		etr_entry_changed(etr, entry);
}

void etr_unset(struct etr *etr, const struct lisp_key *key)
{
	struct etr_entry *entry = etr_find(etr, key);

	if (!entry)
		return;
	etr_entry_leaving(etr, entry);
	smr_changed(etr->solicitor, &key->eid);
	etr_entry_free(etr, entry);
}

bool etr_underlay_changed(struct etr *etr)
{
	bool any = false;

	etr_sessions_reroute(etr);
	if (etr->count > ETR_ROUTES_MAX)
		return false;
	for (struct etr_entry *entry = etr_first(etr); entry; entry = etr_next(entry)) {
		if (!etr_health_check(etr, entry, &entry->map))
			continue;
		publish(etr, entry, true);
		any = true;
	}
	return any;
}

void etr_sync_start(struct etr *etr)
{
	for (struct etr_entry *entry = etr_first(etr); entry; entry = etr_next(entry))
		entry->stale = true;
}

void etr_sync_end(struct etr *etr)
{
	struct etr_entry *entry, *next;

	for (entry = etr_first(etr); entry; entry = next) {
		next = etr_next(entry);
		if (entry->stale)
			etr_unset(etr, &entry->map.key);
	}
}

void etr_set_initial(struct etr *etr, const struct lisp_mapping *map)
{
	if (!etr->started)
		etr_set(etr, map);
}

void etr_started(struct etr *etr)
{
	etr->started = true;
}

/* The nearest prefix around @node that is for any source, or else the widest */
static const struct pnode *serving(const struct pnode *node)
{
	while (node && etr_entry_of(node)->hollow && pnode_cover(node))
		node = pnode_cover(node);
	return node;
}

static enum describe_result describe(struct place at, struct wire_record *rec, void *arg)
{
	struct lisp_prefix eid = pnode_prefix(at.node);
	struct etr *etr = arg;

	if (!etr_entry_at(at)->hollow)
		etr_describe(etr, etr_entry_at(at), rec);
	else if (!pnode_cover(at.node))
		record_init_unmapped(rec, etr->instance, &eid);
	else
		return DESCRIBE_SKIP;
	return DESCRIBE_DONE;
}

static const struct pnode *match_first_address(const struct etr *etr, const struct lisp_prefix *eid)
{
	struct lisp_prefix host = lisp_prefix_host(&eid->addr);

	return ptable_match(&etr->database, etr->instance, &host);
}

const struct ptable *etr_prefixes(const struct etr *etr)
{
	return &etr->database;
}

bool etr_owns(const struct etr *etr, const struct lisp_prefix *eid)
{
	return match_first_address(etr, eid);
}

/* What came to an address that is no locator has passed the NAT, if there is one. */
static void flag_probed(const struct etr *etr, struct wire_record *rec, const struct lisp_addr *to)
{
	const struct lisp_addr *outside = &etr->conf->itr_rlocs[to->family == AF_INET6];
	bool translated = etr_is_translated(etr, outside);

	for (unsigned int i = 0; i < rec->n_locators; i++)
		translated &= !lisp_addr_equal(&rec->locators[i].addr, to);
	for (unsigned int i = 0; i < rec->n_locators; i++)
		if (lisp_addr_equal(&rec->locators[i].addr, translated ? outside : to))
			rec->locators[i].flags |= WIRE_LOCATOR_PROBED;
}

/*
 * RFC 9301 7.1. The prober matches the reply to its cache entry, so it gets one
 * record, for the very prefix that it named if that lies within one of ours.
 */
static void answer_probe(struct etr *etr, struct request *req, const struct wire_eid *question,
			 const struct pnode *node)
{
	const struct lisp_prefix *asked = &question->prefix;
	struct wire_record rec;

	describe((struct place){ .node = serving(node ?: match_first_address(etr, asked)) }, &rec,
		 etr);
	/* RFC 9301 5.4: a prober discards any other. */
	rec.authoritative = true;
	if (node)
		rec.eid.prefix = *asked;
	flag_probed(etr, &rec, &req->dg->local);
	request_add(req, &rec);
}

void etr_answer(struct etr *etr, struct request *req, const struct wire_eid *question)
{
	const struct pnode *node = ptable_match(&etr->database, etr->instance, &question->prefix);
	struct wire_eid host = *question;

	/* RFC 9301 5.4 */
	if (etr->echo_nonce)
		wire_add_flags(&req->reply, WIRE_REPLY_ECHO_NONCE);
	smr_asked(etr->solicitor, req, &question->prefix);
	if (req->msg->flags & WIRE_REQUEST_PROBE) {
		answer_probe(etr, req, question, node);
		return;
	}
	if (node && request_answer(req, question, &etr->database, serving(node), describe, etr))
		return;
	host.prefix = lisp_prefix_host(&question->prefix.addr);
	request_answer(req, &host, &etr->database, serving(match_first_address(etr, &host.prefix)),
		       describe, etr);
}

/*
 * A proxy ETR or an RTR has no mapping for what it is sent, and a prober may name
 * a prefix that we have lost. Silence would take us down for all its mappings.
 */
bool etr_answer_stray_probe(struct request *req, const struct wire_eid *question)
{
	struct wire_record rec;

	if (question->type != WIRE_EID_PREFIX)
		return false;
	wire_record_init(&rec, question, 0);
	rec.authoritative = true;
	if (request_take_token(req))
		request_add(req, &rec);
	return true;
}

struct etr *etr_new(struct env *env, uint32_t instance)
{
	struct etr *etr = zalloc(sizeof(*etr));

	etr->env = env;
	etr->instance = instance;
	etr->solicitor = smr_new(etr);
	etr_sessions_init(etr);
	etr_health_init(etr);
	etr_sweep_init(etr);
	return etr;
}

void etr_configure(struct etr *etr, const struct config_device *conf)
{
	etr->conf = conf;
	etr_sessions_configure(etr);
	etr_sweep_configure(etr);
}

void etr_set_link(struct etr *etr, const struct lisp_link_opts *opts)
{
	etr->echo_nonce = opts->value[IFLA_LISP_ECHO_NONCE];
	etr->relays = opts->value[IFLA_LISP_RTR];
	etr->data_port = opts->value[IFLA_LISP_PORT] ?: LISP_DATA_PORT;
}

uint16_t etr_data_port(const struct etr *etr)
{
	return etr->data_port;
}

void etr_free(struct etr *etr)
{
	etr_sessions_release(etr);
	smr_free(etr->solicitor);
	timer_stop(&etr->marks);
	timer_stop(&etr->sweep);
	while (etr->count)
		etr_entry_free(etr, etr_first(etr));
	free(etr);
}
