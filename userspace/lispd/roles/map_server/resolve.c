// SPDX-License-Identifier: GPL-2.0-or-later
/* Map-Requests at the Map-Server and Map-Resolver (RFC 9301 8.3 and 8.4) */

#include "lispd/core/hash.h"
#include "lispd/roles/map_server/map_server.h"

#define TTL_GROUP	1	/* minute: nobody tells a sender of a new member */

#define TTL_RESTORED	1	/* the site may have moved while we were away */

/* A question that comes again after this long, but not after that, has had no answer. */
#define REPEAT_MIN	500	/* ms */
#define REPEAT_MAX	SECONDS(CONFIG_RESOLVERS_MAX + 1)
#define FORWARDS_KEPT	1024
#define REPEATS_DEAD	3	/* after which its ETRs seem to be down */

/* Questions that were passed on lately. Those whose hashes collide push each other out. */
static struct forward {
	uint32_t hash;
	unsigned int repeats;
	uint64_t time;
} forwards[FORWARDS_KEPT];

/*
 * A site's prefix that nobody registers is served by that site's registration
 * around it, or with none by the widest prefix that has Source/Dest entries.
 */
static const struct ms_entry *serving(const struct ms_entry *entry)
{
	const struct site *site = entry ? entry->site : NULL;
	const struct ms_entry *widest = NULL;

	for (; entry && entry->site == site; entry = pnode_cover(entry)) {
		if (ms_has_mapping(entry))
			return entry;
		if (entry->node.sources)
			widest = entry;
	}
	return widest;
}

/* By our configuration, or because a registration has one of @flags */
static bool is_proxied(const struct ms_entry *entry, uint32_t flags)
{
	if (!entry->site || entry->site->conf->proxy_reply)
		return true;
	/* A merged locator set is known to none of the ETRs. */
	for (const struct registration *reg = entry->registrations; reg; reg = reg->next)
		if (reg->flags & (flags | WIRE_REGISTER_MERGE))
			return true;
	return entry->site->conf->merge || prefix_is_group(&entry->node.prefix);
}

bool ms_is_proxied(const struct ms_entry *entry)
{
	return is_proxied(entry, WIRE_REGISTER_PROXY);
}

/* RFC 9301 5.2: with the A bit, the ITR wants to hear from the site itself. */
static bool is_for_etr(const struct ms_entry *entry, const struct wire_message *msg)
{
	if (msg->flags & WIRE_REQUEST_AUTHORITATIVE)
		return !is_proxied(entry, 0);
	return !ms_is_proxied(entry);
}

void ms_fixed_record(const struct config_mapping *conf, struct wire_record *rec)
{
	struct wire_eid eid = eid_of_key(conf->instance, &conf->key);

	wire_record_init(rec, &eid, conf->has_ttl ? conf->ttl : CONFIG_TTL_DEFAULT);
	rec->action = conf->action;
	rec->version = conf->version;
	for (unsigned int i = 0; i < conf->n_rlocs; i++)
		record_add_locator(rec, &conf->rlocs[i].locator);
}

/* A group's members each register themselves, and together make its replication list. */
static bool merges(const struct registration *reg)
{
	return reg->flags & WIRE_REGISTER_MERGE || reg->entry->site->conf->merge ||
	       prefix_is_group(&reg->entry->node.prefix);
}

/* An ETR knows best about the locators that it flags as its own, so those go in first. */
static void merge_records(const struct ms_entry *entry, struct wire_record *rec)
{
	struct wire_record part;

	rec->n_locators = 0;
	rec->n_hops = 0;
	for (int local = 1; local >= 0; local--) {
		for (const struct registration *reg = entry->registrations; reg; reg = reg->next) {
			if (!merges(reg))
				continue;
			registration_record(reg, &part);
			rec->ttl = MIN(rec->ttl, part.ttl);
			for (unsigned int i = 0; i < part.n_locators; i++)
				if (!!(part.locators[i].flags & WIRE_LOCATOR_LOCAL) == local &&
				    !wire_locator_is_empty(&part.locators[i]))
					wire_record_merge(rec, &part, &part.locators[i]);
		}
	}
}

/* RFC 9301 8.2: only a registration that asks for proxy replies must list every locator. */
static const struct registration *proxy_registration(const struct ms_entry *entry)
{
	for (const struct registration *reg = entry->registrations; reg; reg = reg->next)
		if (reg->flags & WIRE_REGISTER_PROXY || merges(reg))
			return reg;
	return entry->registrations;
}

void ms_proxy_record(const struct ms_entry *entry, struct wire_record *rec)
{
	const struct registration *reg = proxy_registration(entry);

	if (entry->fixed) {
		ms_fixed_record(entry->fixed, rec);
	} else {
		registration_record(reg, rec);
		/* Some wrap a prefix in a Source/Dest key for any source. Few can read that. */
		if (rec->eid.type == WIRE_EID_SOURCE_DEST && !rec->eid.source.len)
			rec->eid.type = WIRE_EID_PREFIX;
		if (merges(reg))
			merge_records(entry, rec);
		if (rec->ttl > TTL_GROUP && prefix_is_group(&rec->eid.prefix))
			rec->ttl = TTL_GROUP;
		if (rec->ttl > TTL_RESTORED && reg->restored)
			rec->ttl = TTL_RESTORED;
	}

	/* RFC 9301 5.4: a proxy is not authoritative, and no locator is local to it. */
	rec->authoritative = false;
	if (rec->n_locators)
		rec->action = LISP_ACTION_NONE;
	for (unsigned int i = 0; i < rec->n_locators; i++)
		rec->locators[i].flags &= WIRE_LOCATOR_REACHABLE;
	wire_record_sort(rec);
}

/* RFC 9301 8.3 */
static enum lisp_action unregistered_action(const struct ms_entry *entry)
{
	return entry && entry->site && entry->site->conf->drop_unregistered ?
	       LISP_ACTION_DROP_POLICY : LISP_ACTION_NATIVE;
}

/* The prefix that a reply is about */
struct subject {
	const struct ms_entry *entry;
	uint32_t ttl;
};

static enum describe_result describe(const struct pnode *at, struct wire_record *rec, void *arg)
{
	const struct ms_entry *entry = (const struct ms_entry *)at;
	struct subject *top = arg;

	if (ms_has_mapping(entry)) {
		ms_proxy_record(entry, rec);
		if ((at->source_len ? at->parent : at) != &top->entry->node &&
		    !ms_is_proxied(entry))
			return DESCRIBE_UNKNOWN;
	} else if (serving(entry) == entry) {
		record_init_unmapped(rec, at->instance, &at->prefix);
		rec->action = unregistered_action(entry);
	} else {
		return serving(entry) ? DESCRIBE_SKIP : DESCRIBE_UNKNOWN;
	}
	if (entry == top->entry)
		top->ttl = rec->ttl;
	/* A reply has one TTL, which another site must not be able to lower. */
	if (entry->site && entry->site != top->entry->site && rec->ttl < top->ttl)
		return DESCRIBE_UNKNOWN;
	return DESCRIBE_DONE;
}

static bool same_etr(const struct registration *a, const struct registration *b)
{
	if ((a->flags | b->flags) & WIRE_REGISTER_XTR_ID)
		return !memcmp(a->xtr_id, b->xtr_id, WIRE_XTR_ID_SIZE);
	return lisp_addr_equal(&a->source, &b->source);
}

/*
 * RFC 9301 5.5: an ETR can list only the more-specifics and sources that it has. If
 * there are others, or too many to be sure, its reply would hide them.
 */
static bool would_hide(const struct registration *etr)
{
	const struct ms_entry *entry = etr->entry;

	for (int seen = 1; (entry = pnode_next_key(entry, etr->entry)); seen++) {
		const struct registration *reg = entry->registrations;

		if (seen == WIRE_RECORDS_MAX || entry->site != etr->entry->site)
			return true;
		while (reg && !same_etr(reg, etr))
			reg = reg->next;
		if (!reg && entry->registrations)
			return true;
	}
	return false;
}

/* The address that the ETR spoke from is known to work; so, perhaps, is its family. */
static int merit(const struct registration *reg, const struct wire_locator *loc)
{
	if (!(loc->flags & WIRE_LOCATOR_REACHABLE) || !rloc_may_send(&loc->addr, &reg->source))
		return -1;
	return lisp_addr_equal(&loc->addr, &reg->source) << 10 |
	       (loc->addr.family == reg->source.family) << 9 |
	       !!(loc->flags & WIRE_LOCATOR_LOCAL) << 8 | (UINT8_MAX - loc->priority);
}

/* The best locator, or for a question that is repeated each of the others in turn */
static bool choose_rloc(const struct registration *reg, unsigned int repeats,
			struct lisp_addr *rloc)
{
	unsigned int n = 0, ranks[WIRE_LOCATORS_MAX], at;
	struct wire_record rec;

	registration_record(reg, &rec);
	for (unsigned int i = 0; i < rec.n_locators; i++) {
		const struct wire_locator *loc = &rec.locators[i];
		int score = merit(reg, loc);

		if (score < 0 ||
		    (loc->n_hops &&
		     rec.hops[loc->first_hop + loc->n_hops - 1].flags & LISP_HOP_LOOKUP))
			continue;
		for (at = n++; at && merit(reg, &rec.locators[ranks[at - 1]]) < score; at--)
			ranks[at] = ranks[at - 1];
		ranks[at] = i;
	}
	if (n)
		*rloc = rec.locators[ranks[repeats % n]].addr;
	return n;
}

/* The uplink that a site registered through may have died since. */
static unsigned int count_repeats(const struct request *req, const struct wire_eid *question)
{
	uint32_t hash = hash_bytes(HASH_START ^ question->instance, req->itr->bytes,
				   lisp_addr_size(req->itr));
	struct forward *last;
	uint64_t now = env_now();

	hash = hash_bytes(hash, question->prefix.addr.bytes,
			  lisp_addr_size(&question->prefix.addr));
	last = &forwards[hash % FORWARDS_KEPT];
	if (last->hash != hash || now - last->time > REPEAT_MAX)
		*last = (struct forward){ hash, 0, now };
	if (now - last->time >= REPEAT_MIN)
		*last = (struct forward){ hash, last->repeats + 1, now };
	if (last->repeats >= REPEATS_DEAD)
		ms_askers_add_unanswered(req, question);
	return last->repeats;
}

/*
 * At random, so that a retransmission may find another ETR if one has died and
 * not yet expired. NULL if none can be asked.
 */
static const struct registration *choose_etr(const struct ms_entry *entry, unsigned int repeats,
					     struct lisp_addr *rloc)
{
	const struct registration *regs[MS_ETRS_MAX];
	unsigned int n = 0, first;

	for (const struct registration *reg = entry->registrations; reg; reg = reg->next)
		regs[n++] = reg;
	first = n > 1 ? random_u64() % n : 0;
	for (unsigned int i = 0; i < n; i++)
		if (choose_rloc(regs[(first + i) % n], repeats, rloc))
			return regs[(first + i) % n];
	return NULL;
}

static void deny(struct request *req, const struct wire_eid *question, const struct ms_entry *known)
{
	uint32_t ttl = known ? RECORD_TTL_UNMAPPED : config_negative_minutes(env.config);
	struct lisp_prefix hole = request_add_negative(req, question, unregistered_action(known),
						       ttl);

	ms_askers_add(req, question, &hole, ttl);
}

/* With @local_etr, this daemon's own ETR has the EID. False leaves the question to that. */
static bool resolve(struct request *req, const struct wire_eid *question, bool local_etr)
{
	struct ms_entry *known = ptable_match(&ms.entries, question->instance, &question->prefix);
	const struct ms_entry *entry = serving(known);
	struct subject subject = { .entry = entry };
	const struct registration *etr = NULL;
	struct xtr *xtr = xtr_find(question->instance);
	struct wire_eid host = *question;
	struct lisp_addr rloc;

	if (entry && is_for_etr(entry, req->msg))
		etr = choose_etr(entry, count_repeats(req, question), &rloc);
	if (etr && !would_hide(etr)) {
		/* Sent to ourselves, it would only come back here. */
		if (env.net.is_local(&rloc) || (xtr && xtr_is_translated(xtr, &rloc)))
			return false;
		/* No other host can answer an ITR-RLOC that is a loopback address. */
		if (!addr_is_loopback(req->itr)) {
			request_forward(req, question, &rloc);
			return true;
		}
	}
	if (entry && request_answer(req, question, &ms.entries, &entry->node, describe, &subject))
		return true;

	host.prefix = lisp_prefix_host(&question->prefix.addr);
	if (host.prefix.len != question->prefix.len)
		return resolve(req, &host, local_etr);
	if (!local_etr)
		deny(req, question, known);
	return !local_etr;
}

bool ms_answer(struct request *req, const struct wire_eid *question)
{
	bool local_etr = xtr_owns(xtr_find(question->instance), &question->prefix);

	/* RFC 9301 5.2: a probe is for an ETR alone. A bare request is first of all for one. */
	if (!ms.entries.count || req->msg->flags & WIRE_REQUEST_PROBE || (local_etr && !req->ecm))
		return false;
	return !request_take_token(req) || resolve(req, question, local_etr);
}
