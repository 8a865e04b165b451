// SPDX-License-Identifier: GPL-2.0-or-later
/* The records of a Map-Request (RFC 9301 5.2), and mapping records (5.4) */

#include <stdlib.h>

#include "lib/wire/internal.h"

#define ACTION_SHIFT	13
#define AUTHORITATIVE	0x1000
#define VERSION_MASK	0x0fff
#define LOCATOR_FLAGS	(WIRE_LOCATOR_LOCAL | WIRE_LOCATOR_PROBED | WIRE_LOCATOR_REACHABLE)

void wire_record_init(struct wire_record *rec, const struct wire_eid *eid, uint32_t ttl)
{
	memset(rec, 0, offsetof(struct wire_record, locators));
	rec->eid = *eid;
	rec->ttl = ttl;
}

void wire_get_question(struct wire_reader *r, struct wire_eid *eid)
{
	wire_take(r, 1);
	wire_get_eid(r, wire_get(r, 1), eid);
}

void wire_get_record(struct wire_reader *r, struct wire_record *rec)
{
	unsigned int count, mask_len, flags;

	rec->ttl = wire_get(r, 4);
	count = wire_get(r, 1);
	mask_len = wire_get(r, 1);
	flags = wire_get(r, 2);
	rec->action = flags >> ACTION_SHIFT;
	rec->authoritative = flags & AUTHORITATIVE;
	rec->version = wire_get(r, 2) & VERSION_MASK;
	wire_get_eid(r, mask_len, &rec->eid);

	rec->n_hops = 0;
	for (rec->n_locators = 0; rec->n_locators < count && !r->fault; rec->n_locators++) {
		struct wire_locator *loc = &rec->locators[rec->n_locators];

		memset(loc, 0, sizeof(*loc));
		loc->priority = wire_get(r, 1);
		loc->weight = wire_get(r, 1);
		loc->mpriority = wire_get(r, 1);
		loc->mweight = wire_get(r, 1);
		loc->flags = wire_get(r, 2) & LOCATOR_FLAGS;
		wire_get_locator(r, rec, loc);
	}
}

void wire_put_record(struct wire_writer *w, const struct wire_record *rec)
{
	unsigned int i;

	wire_put(w, rec->ttl, 4);
	wire_put(w, rec->n_locators, 1);
	wire_put(w, rec->eid.prefix.len, 1);
	wire_put(w, rec->action << ACTION_SHIFT | (rec->authoritative ? AUTHORITATIVE : 0), 2);
	wire_put(w, rec->version & VERSION_MASK, 2);
	wire_put_eid(w, &rec->eid);

	for (i = 0; i < rec->n_locators; i++) {
		const struct wire_locator *loc = &rec->locators[i];

		wire_put(w, loc->priority, 1);
		wire_put(w, loc->weight, 1);
		wire_put(w, loc->mpriority, 1);
		wire_put(w, loc->mweight, 1);
		wire_put(w, loc->flags, 2);
		wire_put_locator(w, rec, loc);
	}
}

size_t wire_record_encode(const struct wire_record *rec, uint8_t *buf, size_t size)
{
	struct wire_writer w = { .data = buf, .size = size };

	wire_put_record(&w, rec);
	return w.overflow ? 0 : w.len;
}

static bool advance(struct wire_list *list, const struct wire_reader *r)
{
	list->data = r->pos;
	list->len = r->left;
	list->count--;
	return !r->fault;
}

bool wire_next_question(struct wire_list *list, struct wire_eid *eid)
{
	struct wire_reader r = { .pos = list->data, .left = list->len };

	if (!list->count)
		return false;
	wire_get_question(&r, eid);
	return advance(list, &r);
}

bool wire_next_record(struct wire_list *list, struct wire_record *rec)
{
	struct wire_reader r = { .pos = list->data, .left = list->len };

	if (!list->count)
		return false;
	wire_get_record(&r, rec);
	return advance(list, &r);
}

/* Orders by address alone, and totally, so that every ETR arrives at the same order. */
static int locator_cmp(const struct wire_record *rec_a, const struct wire_locator *a,
		       const struct wire_record *rec_b, const struct wire_locator *b)
{
	int diff = (int)wire_locator_rank(a) - (int)wire_locator_rank(b);

	if (diff || a->type != b->type)
		return diff ?: (int)a->type - (int)b->type;
	if (a->type == WIRE_LOCATOR_ADDR)
		return lisp_addr_cmp(&a->addr, &b->addr);
	if (a->type == WIRE_LOCATOR_UNKNOWN)
		return (int)a->raw_len - (int)b->raw_len ?: memcmp(a->raw, b->raw, a->raw_len);

	return lisp_path_cmp(rec_a->hops + a->first_hop, a->n_hops, rec_b->hops + b->first_hop,
			     b->n_hops);
}

static int sort_cmp(const void *a, const void *b, void *rec)
{
	return locator_cmp(rec, a, rec, b);
}

bool wire_locator_is_empty(const struct wire_locator *loc)
{
	return loc->type == WIRE_LOCATOR_ADDR ? !loc->addr.family : !wire_locator_rank(loc);
}

void wire_record_sort(struct wire_record *rec)
{
	for (unsigned int i = 0; i < rec->n_locators; i++)
		if (wire_locator_is_empty(&rec->locators[i]))
			return;
	if (rec->n_locators > 1)
		qsort_r(rec->locators, rec->n_locators, sizeof(*rec->locators), sort_cmp, rec);
}

bool wire_record_merge(struct wire_record *rec, const struct wire_record *from,
		       const struct wire_locator *loc)
{
	struct wire_locator *copy;
	unsigned int i;

	if (rec->n_locators == WIRE_LOCATORS_MAX || rec->n_hops + loc->n_hops > WIRE_HOPS_MAX)
		return false;
	for (i = 0; i < rec->n_locators; i++)
		if (!locator_cmp(rec, &rec->locators[i], from, loc))
			return false;

	copy = &rec->locators[rec->n_locators++];
	*copy = *loc;
	copy->first_hop = rec->n_hops;
	for (i = 0; i < loc->n_hops; i++)
		rec->hops[rec->n_hops++] = from->hops[loc->first_hop + i];
	return true;
}
