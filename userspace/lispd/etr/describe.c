// SPDX-License-Identifier: GPL-2.0-or-later
/* What we say about an entry, in replies, registrations and requests alike */

#include "lispd/etr/internal.h"
#include "lispd/record.h"

/* Minutes, while a locator is down: not every cache will hear that it is back. */
#define DEGRADED_TTL	1

bool etr_is_translated(const struct etr *etr, const struct lisp_addr *rloc)
{
	const struct lisp_addr *given = &etr->conf->itr_rlocs[rloc->family == AF_INET6];
	struct net *net = etr->env->net;

	return given->family && lisp_addr_equal(given, rloc) && !net->is_local(net, rloc);
}

bool etr_is_degraded(const struct etr_entry *entry)
{
	for (unsigned int i = 0; i < entry->map.n_locators; i++)
		if (entry->map.locators[i].down)
			return true;
	return false;
}

void etr_describe(const struct etr *etr, const struct etr_entry *entry, struct wire_record *rec)
{
	struct wire_eid eid = eid_of_key(etr->instance, &entry->map.key);
	struct net *net = etr->env->net;

	wire_record_init(rec, &eid, entry->ttl);
	if (rec->ttl > DEGRADED_TTL && etr_is_degraded(entry))
		rec->ttl = DEGRADED_TTL;
	rec->authoritative = true;
	rec->version = entry->map.version;
	for (unsigned int i = 0; i < entry->map.n_locators; i++) {
		record_add_locator(rec, &entry->map.locators[i]);
		if (net->is_local(net, &rec->locators[i].addr) ||
		    etr_is_translated(etr, &rec->locators[i].addr))
			rec->locators[i].flags |= WIRE_LOCATOR_LOCAL;
	}
}
