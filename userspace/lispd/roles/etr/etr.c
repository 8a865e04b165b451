// SPDX-License-Identifier: GPL-2.0-or-later
/* The ETR as a role: our copy of the device's database, and the Map-Replies made from it */

#include "lispd/roles/etr/etr.h"

/* An EID prefix or a locator that some database has */
struct dependency {
	struct pnode node;
	size_t users;
};

static struct ptable dependencies;

static void depend_on(const struct lisp_prefix *prefix, int change)
{
	struct dependency *d = ptable_get(&dependencies, 0, prefix, sizeof(*d));

	d->users += change;
	if (!d->users)
		ptable_delete(&dependencies, d);
}

static void count_dependencies(const struct lisp_mapping *map, int change)
{
	if (map->key.eid.addr.family)
		depend_on(&map->key.eid, change);
	for (unsigned int i = 0; i < map->n_locators; i++)
		if (!lisp_locator_is_empty(&map->locators[i]))
			depend_on(host_prefix(&map->locators[i].addr), change);
}

bool etrs_depend_on(const struct lisp_prefix *prefix)
{
	return ptable_match(&dependencies, 0, prefix) ||
	       ptable_within(&dependencies, 0, prefix, NULL);
}

/* Tells the Map-Servers and then the peers. Traffic is being lost if it is @urgent. */
static void publish(struct etr *etr, struct etr_entry *entry, bool urgent)
{
	etr_entry_changed(entry, urgent);
	smr_changed(etr, &entry->db.map.key.eid);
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
		entry = ptable_get_key(&etr->xtr->database, etr->instance, &map->key,
				       sizeof(*entry));
		*entry = (struct etr_entry){ .db.node = entry->db.node, .etr = etr };
		etr->count++;
		mapsys_prefix_changed(&entry->db.node);
		entry->db.ttl = etr_sweep_ttl(etr, &map->key);
		etr->longest_ttl = MAX(etr->longest_ttl, entry->db.ttl);
	}
	count_dependencies(&copy, 1);
	count_dependencies(&entry->db.map, -1);
	judged = etr_health_check(etr, entry, &copy);
	changed = judged || !lisp_mapping_equal(&entry->db.map, &copy);
	new_version = copy.version != entry->db.map.version;
	lisp_mapping_release(&entry->db.map);
	entry->db.map = copy;
	entry->stale = false;
	if (new_version)
		etr_age(entry, true);

	/* What we find at the start is news to nobody. */
	if (changed && (known || etr->started || etr->peers.count))
		publish(etr, entry, judged);
	else if (changed)
		etr_entry_changed(entry, false);
}

static void free_entry(struct etr_entry *entry)
{
	expiry_cancel(&entry->aging);
	count_dependencies(&entry->db.map, -1);
	lisp_mapping_release(&entry->db.map);
	entry->etr->count--;
	mapsys_prefix_changed(&entry->db.node);
	ptable_delete(&entry->etr->xtr->database, entry);
}

void etr_unset(struct etr *etr, const struct lisp_key *key)
{
	struct etr_entry *entry = etr_find(etr, key);

	if (!entry)
		return;
	etr_entry_leaving(entry);
	smr_changed(etr, &key->eid);
	free_entry(entry);
}

bool etr_underlay_changed(struct etr *etr)
{
	bool any = false;

	for (struct etr_entry *at = database_first(etr->xtr); at; at = database_next(at)) {
		if (!etr_health_check(etr, at, &at->db.map))
			continue;
		publish(etr, at, true);
		any = true;
	}
	etr_sessions_reroute(etr);
	return any;
}

static void server_changed(struct xtr *xtr, const struct lisp_addr *server, bool back)
{
	if (etr_underlay_changed(xtr->etr))
		env.dataplane.reconcile(xtr->instance);
	if (back)
		etr_session_resume(xtr->etr, server);
}

void etr_start(struct etr *etr)
{
	if (!etr->started)
		smr_start(etr);
	etr->started = true;
}

void etr_sync_start(struct etr *etr)
{
	for (struct etr_entry *at = database_first(etr->xtr); at; at = database_next(at))
		at->stale = true;
}

void etr_sync_end(struct etr *etr)
{
	for (struct etr_entry *entry = database_first(etr->xtr), *next; entry; entry = next) {
		next = database_next(entry);
		if (entry->stale)
			etr_unset(etr, &entry->db.map.key);
	}
}

/* The nearest prefix around @node that is for any source, or else the widest */
static const struct pnode *serving(const struct pnode *node)
{
	while (node && node->placeholder && pnode_cover(node))
		node = pnode_cover(node);
	return node;
}

static enum describe_result describe(const struct pnode *at, struct wire_record *rec, void *xtr)
{
	if (!at->placeholder)
		xtr_describe(xtr, (const struct local_mapping *)at, rec);
	else if (!pnode_cover(at))
		record_init_unmapped(rec, at->instance, &at->prefix);
	else
		return DESCRIBE_SKIP;
	return DESCRIBE_DONE;
}

/* What came to an address that is no locator has passed the NAT, if there is one. */
static void flag_probed(const struct xtr *xtr, struct wire_record *rec, const struct lisp_addr *to)
{
	const struct lisp_addr *outside = &xtr->conf->itr_rlocs[to->family == AF_INET6];
	bool translated = xtr_is_translated(xtr, outside);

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
static void answer_probe(struct xtr *xtr, struct request *req, const struct wire_eid *question,
			 const struct pnode *node)
{
	const struct lisp_prefix *asked = &question->prefix;
	struct wire_record rec;

	describe(serving(node ?: xtr_owns(xtr, asked)), &rec, xtr);
	/* RFC 9301 5.4: a prober discards any other. */
	rec.authoritative = true;
	if (node)
		rec.eid.prefix = *asked;
	flag_probed(xtr, &rec, &req->dg->local);
	request_add(req, &rec);
}

/*
 * A proxy ETR or an RTR has no mapping for what it is sent, and a prober may name
 * a prefix that we have lost. Silence would take us down for all its mappings.
 */
static bool answer_stray_probe(struct request *req, const struct wire_eid *question)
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

/* A probe tests the uplink that it came by, whichever one the routes prefer. */
static void reply_by_uplink(const struct xtr *xtr, struct request *req, bool probe)
{
	const struct lisp_addr *local = &req->dg->local;
	struct lisp_addr uplinks[XTR_UPLINKS_MAX];

	if (local->family && (probe || xtr->failovers[local->family == AF_INET6].failed.family) &&
	    xtr_uplinks(xtr, local->family, uplinks) > 1 &&
	    env.net.owner(local) == req->dg->arrived_on)
		req->leave_by = req->dg->arrived_on;
}

static bool answer(struct request *req, const struct wire_eid *question)
{
	bool probe = req->msg->flags & WIRE_REQUEST_PROBE;
	struct xtr *xtr = xtr_find(question->instance);
	const struct pnode *first = xtr_owns(xtr, &question->prefix), *node;
	struct wire_eid host = *question;

	if (xtr)
		reply_by_uplink(xtr, req, probe);
	if (!first)
		return xtr && probe && answer_stray_probe(req, question);
	if (!request_take_token(req))
		return true;
	/* RFC 9301 5.4 */
	if (xtr->link.opts.value[IFLA_LISP_ECHO_NONCE])
		wire_add_flags(&req->reply.writer, WIRE_REPLY_ECHO_NONCE);
	smr_asked(xtr->etr, req, &question->prefix);
	node = ptable_match(&xtr->database, xtr->instance, &question->prefix);
	host.prefix = lisp_prefix_host(&question->prefix.addr);
	if (probe)
		answer_probe(xtr, req, question, node);
	else if (!node ||
		 !request_answer(req, question, &xtr->database, serving(node), describe, xtr))
		request_answer(req, &host, &xtr->database, serving(first), describe, xtr);
	return true;
}

static const struct ptable *prefixes(uint32_t instance)
{
	struct xtr *xtr = xtr_find(instance);

	return xtr ? &xtr->database : NULL;
}

static bool receive(const struct datagram *dg, const struct wire_message *msg)
{
	if (msg->type == WIRE_MAP_NOTIFY)
		etr_notify(dg, msg);
	return msg->type == WIRE_MAP_NOTIFY;
}

static void etr_event(struct xtr *xtr, const struct lisp_event *event)
{
	/* A gleaned RLOC is whatever a packet claimed, so it is sent nothing unasked. */
	if (event->cmd == LISP_CMD_USED_NTF && event->map.origin != LISP_ORIGIN_GLEANED &&
	    event->packet_src.family && !prefix_is_group(&event->map.key.eid))
		smr_sent_to(xtr->etr, &event->map, &event->packet_src);
	if (event->table.id != LISP_TABLE_DATABASE)
		return;
	if (event->cmd == LISP_CMD_MAP_NEW_NTF)
		etr_set(xtr->etr, &event->map);
	else if (event->cmd == LISP_CMD_MAP_DEL_NTF)
		etr_unset(xtr->etr, &event->map.key);
	else if (event->cmd == LISP_CMD_STALE_NTF)
		etr_stale_sender(xtr->etr, &event->rloc, &event->packet_dst, &event->packet_src);
}

static void configure(struct xtr *xtr)
{
	if (!xtr->etr) {
		xtr->etr = zalloc(sizeof(*xtr->etr));
		*xtr->etr = (struct etr){ .xtr = xtr, .instance = xtr->instance };
		TAILQ_INIT(&xtr->etr->sessions);
		TAILQ_INIT(&xtr->etr->by_age);
	}
	xtr->etr->conf = xtr->conf;
	etr_sessions_configure(xtr->etr);
	etr_sweep_configure(xtr->etr);
}

static void release(struct xtr *xtr, bool withdraw)
{
	struct etr *etr = xtr->etr;

	etr_unmark(etr, withdraw);
	etr_sessions_release(etr, withdraw);
	smr_release(etr);
	timer_stop(&etr->marks);
	timer_stop(&etr->sweep);
	while (etr->count)
		free_entry(database_first(xtr));
	free(etr);
}

const struct role_ops etr_ops = {
	.xtr_configure = configure, .xtr_release = release, .xtr_status = etr_status,
	.event = etr_event, .receive = receive, .answer = answer, .prefixes = prefixes,
	.server_changed = server_changed,
};
