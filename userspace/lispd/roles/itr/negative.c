// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Negative Map-Replies. Map-Servers do not share what they know, so one that has restarted, or
 * that a site cannot reach, denies a mapping that another has.
 */

#include "lispd/roles/itr/itr.h"

/* Seconds for an answer that not every Map-Resolver has agreed with */
#define UNCONFIRMED_TTL	10

/* A refusal that the operator has configured is final. */
static bool read_denial(const struct itr *itr, const struct lisp_addr *dst,
			struct wire_list records, struct wire_record *rec)
{
	if (records.count != 1 || !wire_next_record(&records, rec) || rec->n_locators ||
	    rec->eid.source.len || rec->eid.instance != itr->instance ||
	    !lisp_prefix_contains_addr(&rec->eid.prefix, dst))
		return false;
	return rec->action == LISP_ACTION_NATIVE || rec->action == LISP_ACTION_DROP ||
	       (rec->action == LISP_ACTION_DROP_POLICY && rec->ttl <= RECORD_TTL_UNMAPPED);
}

bool denial_add(struct denial *denial, const struct itr *itr, const struct lisp_addr *dst,
		const struct wire_message *reply)
{
	struct wire_record rec;

	if (!read_denial(itr, dst, reply->records, &rec))
		return false;
	if (!denial->eid.addr.family)
		*denial = (struct denial){ rec.eid.prefix, rec.ttl, rec.action };
	if (rec.eid.prefix.len > denial->eid.len)
		denial->eid = rec.eid.prefix;
	if (rec.action != LISP_ACTION_NATIVE)
		denial->action = rec.action;
	denial->ttl = MIN(denial->ttl, rec.ttl);
	return true;
}

int denial_learn(const struct denial *denial, struct itr *itr, const struct lookup_params *params,
		 bool unanimous, struct lisp_error *err)
{
	struct wire_eid eid = wire_eid_prefix(itr->instance, &denial->eid);
	struct wire_message reply = { .records.count = 1 };
	struct wire_record rec;
	uint8_t bytes[64];

	/* RFC 9301 8.3: a minute is for a site that the Map-Server knows, and may hear from. */
	if ((!unanimous || denial->ttl <= RECORD_TTL_UNMAPPED) && stale_denied(itr, &params->dst))
		return -EALREADY;

	wire_record_init(&rec, &eid, denial->ttl);
	rec.action = denial->action;
	reply.records.data = bytes;
	reply.records.len = wire_record_encode(&rec, bytes, sizeof(bytes));
	return cache_learn(itr, &params->dst, &params->src, &reply,
			   unanimous ? UINT32_MAX : UNCONFIRMED_TTL, err);
}
