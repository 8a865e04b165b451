// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/state.h"
#include "lispd/mapsys/xtr.h"

/* Minutes, while a locator is down: not every cache will hear that it is back. */
#define DEGRADED_TTL	1
/* Entries that are searched for a local RLOC: they seldom differ. */
#define RLOC_SEARCH_MAX	16

struct xtr_list xtrs;

static struct ptable by_instance;
static const struct lisp_prefix no_prefix;

void xtr_link(struct xtr *xtr)
{
	LIST_INSERT_HEAD(&xtrs, xtr, list);
	ptable_insert(&by_instance, &xtr->node, xtr->instance, &no_prefix);
}

void xtr_unlink(struct xtr *xtr)
{
	LIST_REMOVE(xtr, list);
	ptable_remove(&by_instance, &xtr->node);
}

struct xtr *xtr_find(uint32_t instance)
{
	return by_instance.count ? ptable_find(&by_instance, instance, &no_prefix) : NULL;
}

const uint8_t *our_xtr_id(void)
{
	return env.config->has_xtr_id ? env.config->xtr_id : state_xtr_id(env.state);
}

void *database_first(const struct xtr *xtr)
{
	return pnode_skip_placeholder(ptable_first(&xtr->database));
}

void *database_next(const void *entry)
{
	return pnode_skip_placeholder(pnode_next_key(entry, NULL));
}

const struct pnode *xtr_owns(const struct xtr *xtr, const struct lisp_prefix *eid)
{
	return xtr ? ptable_match(&xtr->database, xtr->instance, host_prefix(&eid->addr)) : NULL;
}

bool xtr_is_translated(const struct xtr *xtr, const struct lisp_addr *rloc)
{
	const struct lisp_addr *given = &xtr->conf->itr_rlocs[rloc->family == AF_INET6];

	return given->family && lisp_addr_equal(given, rloc) && !env.net.is_local(rloc);
}

bool mapping_is_degraded(const struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++)
		if (map->locators[i].down)
			return true;
	return false;
}

void xtr_describe(const struct xtr *xtr, const struct local_mapping *entry, struct wire_record *rec)
{
	struct wire_eid eid = eid_of_key(xtr->instance, &entry->map.key);

	wire_record_init(rec, &eid, entry->ttl);
	if (rec->ttl > DEGRADED_TTL && mapping_is_degraded(&entry->map))
		rec->ttl = DEGRADED_TTL;
	rec->authoritative = true;
	rec->version = entry->map.version;
	for (unsigned int i = 0; i < entry->map.n_locators; i++) {
		record_add_locator(rec, &entry->map.locators[i]);
		if (env.net.is_local(&rec->locators[i].addr) ||
		    xtr_is_translated(xtr, &rec->locators[i].addr))
			rec->locators[i].flags |= WIRE_LOCATOR_LOCAL;
	}
}

/* By priority. Our own marks do not count, or an uplink that has failed would not be tried. */
unsigned int xtr_uplinks(const struct xtr *xtr, sa_family_t family,
			 struct lisp_addr uplinks[XTR_UPLINKS_MAX])
{
	const struct local_mapping *entry = database_first(xtr);
	const struct lisp_locator *best[XTR_UPLINKS_MAX + 1];
	unsigned int n = 0, at;

	for (int seen = 0; entry && seen < RLOC_SEARCH_MAX; entry = database_next(entry), seen++) {
		for (unsigned int i = 0; i < entry->map.n_locators; i++) {
			const struct lisp_locator *loc = &entry->map.locators[i];

			for (at = 0; at < n && !lisp_addr_equal(&best[at]->addr, &loc->addr); at++)
				;
			if (at < n || loc->addr.family != family || loc->unreachable ||
			    !env.net.is_up(&loc->addr))
				continue;
			for (; at && best[at - 1]->priority > loc->priority; at--)
				best[at] = best[at - 1];
			best[at] = loc;
			n = MIN(n + 1, XTR_UPLINKS_MAX);
		}
	}
	for (at = 0; at < n; at++)
		uplinks[at] = best[at]->addr;
	return n;
}

/* RFC 6830 8.2 and 8.4: the reply to an anycast or a private address may never come here. */
bool xtr_itr_rloc(const struct xtr *xtr, sa_family_t family, struct lisp_addr *addr)
{
	const struct lisp_addr *given = &xtr->conf->itr_rlocs[family == AF_INET6];
	struct lisp_addr uplinks[XTR_UPLINKS_MAX];
	unsigned int n;

	if (given->family && (!env.net.is_local(given) || env.net.is_up(given))) {
		*addr = *given;
		return true;
	}
	n = xtr_uplinks(xtr, family, uplinks);
	for (unsigned int i = 0; i < n; i++)
		if (lisp_addr_equal(&uplinks[i], addr))
			return true;
	if (n)
		*addr = uplinks[0];
	return n;
}

int xtr_usual_source(const struct xtr *xtr, const struct lisp_addr *to, struct lisp_addr *src)
{
	int ret = env.net.source(xtr->instance, to, src);
	struct lisp_addr rloc = *src;

	if (!ret && !env.net.is_local(to) && xtr_itr_rloc(xtr, to->family, &rloc) &&
	    env.net.is_local(&rloc))
		*src = rloc;
	return ret;
}

void xtr_route_from(const struct lisp_addr *source, struct datagram *out)
{
	out->local = *source;
	out->leave_by = env.net.owner(source);
}

int xtr_route(const struct xtr *xtr, const struct lisp_addr *to, struct datagram *out)
{
	const struct failover *failover = &xtr->failovers[to->family == AF_INET6];
	struct lisp_addr uplinks[XTR_UPLINKS_MAX];
	int ret;

	*out = (struct datagram){ .remote = *to, .port = WIRE_PORT };
	ret = xtr_usual_source(xtr, to, &out->local);
	if (!ret && lisp_addr_equal(&out->local, &failover->failed) &&
	    env.net.is_up(&failover->standby) && !env.net.is_local(to))
		xtr_route_from(&failover->standby, out);
	/* The only route that is left may be one that a rule for its source leads to. */
	if (ret != -ENETUNREACH || !xtr_uplinks(xtr, to->family, uplinks))
		return ret;
	out->local = uplinks[0];
	return 0;
}

void xtr_set_itr_rloc(const struct xtr *xtr, struct wire_message *head, const struct datagram *out)
{
	head->itr_rlocs[0] = out->local;
	head->n_itr_rlocs = 1;
	if (!out->leave_by)
		xtr_itr_rloc(xtr, out->remote.family, &head->itr_rlocs[0]);
}

/* RFC 6830 6.1.3, and 6.3.2 for a probe, which has no source EID. An SMR needs none. */
bool xtr_piggyback(const struct xtr *xtr, const struct wire_message *head, struct wire_record *rec)
{
	const struct local_mapping *entry = NULL;

	/* Our part of a merged mapping differs from what a peer has, which it would verify. */
	if (!xtr->conf->piggyback || head->flags & WIRE_REQUEST_SMR ||
	    config_asks_to_merge(env.config, xtr->conf))
		return false;
	if (head->flags & WIRE_REQUEST_PROBE)
		entry = database_first(xtr);
	else if (head->source_eid.type == WIRE_EID_PREFIX)
		entry = ptable_match(&xtr->database, xtr->instance, &head->source_eid.prefix);
	if (!entry || entry->node.placeholder)
		return false;
	xtr_describe(xtr, entry, rec);
	return rec->eid.type == WIRE_EID_PREFIX;
}

int xtr_send_request(const struct xtr *xtr, struct wire_message *head,
		     const struct lisp_prefix *eid, const struct lisp_addr *to,
		     const struct lisp_addr *source, enum counter counter)
{
	struct wire_eid question = wire_eid_prefix(xtr->instance, eid);
	struct wire_record rec;
	struct datagram out;
	struct message m;
	int ret;

	ret = xtr_route(xtr, to, &out);
	if (ret && (!source || ret == -ELOOP)) {
		env_count(COUNTER_TX_ERRORS);
		return ret;
	}
	if (source)
		xtr_route_from(source, &out);
	xtr_set_itr_rloc(xtr, head, &out);
	head->type = WIRE_MAP_REQUEST;
	message_start(&m, head, NULL, XTR_REQUEST_MAX, to->family);
	wire_add_question(&m.writer, &question);
	/* A record that does not fit is left out. */
	if (xtr_piggyback(xtr, head, &rec))
		wire_add_record(&m.writer, &rec);
	return message_send(&m, xtr->instance, out, counter);
}
