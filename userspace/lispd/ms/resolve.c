// SPDX-License-Identifier: GPL-2.0-or-later
/* Map-Requests at the Map-Server and Map-Resolver (RFC 9301 8.3 and 8.4) */

#include <string.h>

#include "lispd/ms/internal.h"
#include "lispd/record.h"
#include "lispd/rloc.h"

#define TTL_GROUP	1	/* minute: nobody tells a sender of a new member */

/*
 * A site's prefix that nobody registers is served by that site's registration
 * around it, or with none by the widest prefix that has classes.
 */
static const struct ms_entry *serving(const struct ms_entry *entry)
{
	const struct site *site = entry ? entry->site : NULL;
	const struct ms_entry *hollow = NULL;

	for (; entry && entry->site == site; entry = ms_entry_of(pnode_cover(&entry->node))) {
		if (ms_has_mapping(entry))
			return entry;
		if (entry->node.classes)
			hollow = entry;
	}
	return hollow;
}

static bool is_group(const struct ms_entry *entry)
{
	struct lisp_prefix eid = pnode_prefix(&entry->node);

	return prefix_is_group(&eid);
}

int ms_mapped_length(const struct map_server *ms, uint32_t instance,
		     const struct lisp_prefix *prefix)
{
	const struct pnode *node = ptable_match(&ms->entries, instance, prefix);

	while (node && !ms_has_mapping(ms_entry_of(node)) && !node->classes)
		node = pnode_cover(node);
	return node ? pnode_prefix(node).len : -1;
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
	return entry->site->conf->merge || is_group(entry);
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
	       is_group(reg->entry);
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
			if (part.ttl < rec->ttl)
				rec->ttl = part.ttl;
			for (unsigned int i = 0; i < part.n_locators; i++)
				if (!!(part.locators[i].flags & WIRE_LOCATOR_LOCAL) == local &&
				    !wire_locator_is_empty(&part.locators[i]))
					wire_record_merge(rec, &part, &part.locators[i]);
		}
	}
}

/* RFC 9301 8.2: only a registration that asks for proxy replies must list every locator. */
static const struct registration *spokesman(const struct ms_entry *entry)
{
	for (const struct registration *reg = entry->registrations; reg; reg = reg->next)
		if (reg->flags & WIRE_REGISTER_PROXY || merges(reg))
			return reg;
	return entry->registrations;
}

void ms_proxy_record(const struct ms_entry *entry, struct wire_record *rec)
{
	const struct registration *reg = spokesman(entry);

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
	}

	/* RFC 9301 5.4: a proxy is not authoritative, and no locator is local to it. */
	rec->authoritative = false;
	if (rec->n_locators)
		rec->action = LISP_ACTION_NONE;
	for (unsigned int i = 0; i < rec->n_locators; i++)
		rec->locators[i].flags &= WIRE_LOCATOR_REACHABLE;
	wire_record_sort(rec);
}

/* The prefix that a reply is about */
struct subject {
	const struct ms_entry *entry;
	uint32_t ttl;
};

static enum describe_result describe(struct place at, struct wire_record *rec, void *arg)
{
	const struct ms_entry *entry = ms_entry_at(at);
	struct subject *top = arg;

	if (ms_has_mapping(entry)) {
		ms_proxy_record(entry, rec);
		if (at.node != &top->entry->node && !ms_is_proxied(entry))
			return DESCRIBE_UNKNOWN;
	} else if (serving(entry) == entry) {
		struct lisp_prefix eid = pnode_prefix(at.node);

		record_init_unmapped(rec, pnode_instance(at.node), &eid);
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
 * RFC 9301 5.5: an ETR can list only the more-specifics and classes that it has. If
 * there are others, or too many to be sure, its reply would hide them.
 */
static bool would_hide(const struct registration *etr)
{
	const struct pnode *top = &etr->entry->node;
	struct place at = { .node = top };

	for (int seen = 1; place_next(&at, top); seen++) {
		const struct ms_entry *entry = ms_entry_at(at);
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

static bool choose_rloc(const struct registration *reg, struct lisp_addr *rloc)
{
	struct wire_record rec;
	int best = -1;

	registration_record(reg, &rec);
	for (unsigned int i = 0; i < rec.n_locators; i++) {
		const struct wire_locator *loc = &rec.locators[i];
		int score = merit(reg, loc);

		if (loc->n_hops &&
		    rec.hops[loc->first_hop + loc->n_hops - 1].flags & LISP_HOP_LOOKUP)
			continue;
		if (score > best) {
			best = score;
			*rloc = loc->addr;
		}
	}
	return best >= 0;
}

/*
 * At random, so that a retransmission may find another ETR if one has died and
 * not yet expired. NULL if none can be asked.
 */
static const struct registration *choose_etr(const struct ms_entry *entry, struct lisp_addr *rloc)
{
	const struct registration *regs[MS_ETRS_MAX];
	unsigned int n = 0, first;

	for (const struct registration *reg = entry->registrations; reg; reg = reg->next)
		regs[n++] = reg;
	first = n > 1 ? random_u64() % n : 0;
	for (unsigned int i = 0; i < n; i++)
		if (choose_rloc(regs[(first + i) % n], rloc))
			return regs[(first + i) % n];
	return NULL;
}

/* RFC 9301 8.4: for the widest prefix that has nothing else in it */
static void answer_negative(struct map_server *ms, struct request *req,
			    const struct wire_eid *question, bool delegated)
{
	struct lisp_prefix hole = request_hole(req, question, &ms->entries);
	struct wire_eid eid = wire_eid_prefix(question->instance, &hole);
	struct wire_record rec;

	wire_record_init(&rec, &eid, delegated ? RECORD_TTL_UNMAPPED : RECORD_TTL_NOT_LISP);
	rec.action = LISP_ACTION_NATIVE;
	request_add(req, &rec);
}

void ms_prefetch(const struct map_server *ms, struct ptable_search *searches, size_t count)
{
	ptable_prefetch(&ms->entries, searches, count);
	for (size_t i = 0; i < count; i++) {
		const struct ms_entry *entry = ms_entry_of(searches[i].node);

		if (entry && entry->registrations) {
			__builtin_prefetch(entry->registrations);
			__builtin_prefetch(&entry->registrations->flags);
			__builtin_prefetch(entry->registrations->record + 16);
		}
	}
}

static bool leads_here(struct env *env, uint32_t instance, const struct lisp_addr *rloc)
{
	return env->net->is_local(env->net, rloc) ||
	       env->roles->is_translated(env->roles, instance, rloc);
}

bool ms_answer(struct map_server *ms, struct request *req, const struct wire_eid *question,
	       bool local_etr)
{
	struct pnode *node = ptable_match(&ms->entries, question->instance, &question->prefix);
	const struct ms_entry *entry = serving(ms_entry_of(node));
	struct subject subject = { .entry = entry };
	const struct registration *etr = NULL;
	struct wire_eid host = *question;
	struct lisp_addr rloc;

	if (entry && is_for_etr(entry, req->msg))
		etr = choose_etr(entry, &rloc);
	if (etr && !would_hide(etr)) {
		/* Sent to ourselves, it would only come back here. */
		if (leads_here(ms->env, question->instance, &rloc))
			return false;
		/* No other host can answer an ITR-RLOC that is a loopback address. */
		if (!addr_is_loopback(req->itr)) {
			request_forward(req, question, &rloc);
			return true;
		}
	}
	if (entry && request_answer(req, question, &ms->entries, &entry->node, describe, &subject))
		return true;

	host.prefix = lisp_prefix_host(&question->prefix.addr);
	if (host.prefix.len != question->prefix.len)
		return ms_answer(ms, req, &host, local_etr);
	if (!local_etr)
		answer_negative(ms, req, question, node);
	return !local_etr;
}
