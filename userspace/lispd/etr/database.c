// SPDX-License-Identifier: GPL-2.0-or-later
/* Our copy of the device's database, and the Map-Replies made from it */

#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/etr/internal.h"
#include "lispd/rloc.h"

/* Entries that are searched for a local RLOC: they seldom differ. */
#define RLOC_SEARCH_MAX	16

static uint32_t ttl_of(const struct etr *etr, const struct lisp_prefix *eid)
{
	const struct config_mapping *conf;

	conf = config_find_mapping(&etr->conf->tables[LISP_TABLE_DATABASE], eid);
	return conf && conf->has_ttl ? conf->ttl : etr->conf->ttl;
}

static void free_entry(struct etr *etr, struct etr_entry *entry)
{
	ptable_remove(&etr->database, &entry->node);
	lisp_mapping_release(&entry->map);
	free(entry);
}

/* Source-specific and multicast entries are not published as plain prefixes. */
static bool is_published(const struct lisp_key *key)
{
	return !lisp_key_has_source(key) && !addr_is_multicast(&key->eid.addr);
}

void etr_set(struct etr *etr, const struct lisp_mapping *map)
{
	struct etr_entry *entry;
	struct lisp_mapping copy;

	if (!is_published(&map->key))
		return;
	if (lisp_mapping_copy(&copy, map))
		must_have(NULL);
	/* RFC 9301 5.5 */
	lisp_mapping_sort_locators(&copy);

	entry = etr_find(etr, &map->key.eid);
	if (!entry) {
		entry = zalloc(sizeof(*entry));
		entry->ttl = ttl_of(etr, &map->key.eid);
		ptable_insert(&etr->database, &entry->node, etr->instance, &map->key.eid);
	}
	if (!lisp_mapping_equal(&entry->map, &copy))
		etr_entry_changed(etr, entry);
	lisp_mapping_release(&entry->map);
	entry->map = copy;
	entry->stale = false;
}

void etr_unset(struct etr *etr, const struct lisp_key *key)
{
	struct etr_entry *entry = etr_find(etr, &key->eid);

	if (!entry || !is_published(key))
		return;
	etr_entry_leaving(etr, entry);
	free_entry(etr, entry);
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

bool etr_local_rloc(const struct etr *etr, sa_family_t family, struct lisp_addr *addr)
{
	const struct etr_entry *entry = etr_first(etr);
	const struct lisp_locator *best = NULL;
	struct net *net = etr->env->net;

	for (int n = 0; entry && n < RLOC_SEARCH_MAX; entry = etr_next(entry), n++) {
		for (unsigned int i = 0; i < entry->map.n_locators; i++) {
			const struct lisp_locator *loc = &entry->map.locators[i];

			if (loc->addr.family != family || loc->unreachable ||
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

void etr_describe(const struct etr *etr, const struct etr_entry *entry, struct wire_record *rec)
{
	struct wire_eid eid = wire_eid_prefix(etr->instance, &entry->map.key.eid);
	struct net *net = etr->env->net;

	wire_record_init(rec, &eid, entry->ttl);
	rec->authoritative = true;
	rec->version = entry->map.version;
	rec->n_locators = entry->map.n_locators;
	for (unsigned int i = 0; i < rec->n_locators; i++) {
		rec->locators[i] = rloc_to_wire(&entry->map.locators[i]);
		if (net->is_local(net, &rec->locators[i].addr))
			rec->locators[i].flags |= WIRE_LOCATOR_LOCAL;
	}
}

static enum describe_result describe(const struct pnode *node, struct wire_record *rec, void *etr)
{
	etr_describe(etr, etr_entry_of(node), rec);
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

/*
 * RFC 9301 7.1. The prober matches the reply to its cache entry, so it gets one
 * record, for the very prefix that it named if that lies within one of ours.
 */
static void answer_probe(struct etr *etr, struct request *req, const struct wire_eid *question,
			 const struct pnode *node)
{
	const struct lisp_prefix *asked = &question->prefix;
	struct wire_record rec;

	etr_describe(etr, etr_entry_of(node ?: match_first_address(etr, asked)), &rec);
	if (node)
		rec.eid.prefix = *asked;
	for (unsigned int i = 0; i < rec.n_locators; i++)
		if (lisp_addr_equal(&rec.locators[i].addr, &req->dg->local))
			rec.locators[i].flags |= WIRE_LOCATOR_PROBED;
	request_add(req, &rec);
}

void etr_answer(struct etr *etr, struct request *req, const struct wire_eid *question)
{
	const struct pnode *node = ptable_match(&etr->database, etr->instance, &question->prefix);
	struct wire_eid host = *question;

	if (req->msg->flags & WIRE_REQUEST_PROBE) {
		answer_probe(etr, req, question, node);
		return;
	}
	if (node && request_answer(req, question, &etr->database, node, describe, etr))
		return;
	host.prefix = lisp_prefix_host(&question->prefix.addr);
	request_answer(req, &host, &etr->database, match_first_address(etr, &host.prefix), describe,
		       etr);
}

struct etr *etr_new(struct env *env, uint32_t instance)
{
	struct etr *etr = zalloc(sizeof(*etr));

	etr->env = env;
	etr->instance = instance;
	etr_sessions_init(etr);
	return etr;
}

void etr_configure(struct etr *etr, const struct config_device *conf)
{
	etr->conf = conf;
	etr_sessions_configure(etr);
	for (struct etr_entry *entry = etr_first(etr); entry; entry = etr_next(entry)) {
		uint32_t ttl = ttl_of(etr, &entry->map.key.eid);

		if (ttl != entry->ttl)
			etr_entry_changed(etr, entry);
		entry->ttl = ttl;
	}
}

void etr_free(struct etr *etr)
{
	etr_sessions_release(etr);
	while (etr->database.count)
		free_entry(etr, etr_first(etr));
	free(etr);
}
