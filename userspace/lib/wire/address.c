// SPDX-License-Identifier: GPL-2.0-or-later
/* Addresses behind an AFI, and the LISP Canonical Address Format (RFC 8060) */

#include "lib/wire/internal.h"

#define AFI_NONE	0
#define AFI_IPV4	1
#define AFI_IPV6	2
#define AFI_MAC		6
#define AFI_NAME	17
#define AFI_LCAF	16387

#define LCAF_AFI_LIST		1
#define LCAF_INSTANCE		2
#define LCAF_MULTICAST		9
#define LCAF_PATH		10
#define LCAF_SOURCE_DEST	12

#define LCAF_DEPTH_MAX		4

/* RFC 8060 4.1 gives it no meaning next to an address, but some peers compare it. */
#define INSTANCE_MASK_LEN	32

/* In the order in which the members of an AFI-List are preferred, worst first */
enum address_kind {
	KIND_NONE,
	KIND_UNKNOWN,
	KIND_IP,
	KIND_SOURCE_DEST,
	KIND_MULTICAST,
	KIND_PATH,
};

/* Whatever an AFI introduces, with its wrappers taken off */
struct address {
	enum address_kind kind;
	uint32_t instance;
	struct lisp_prefix dst;		/* only a pair has lengths */
	struct lisp_prefix src;
	struct wire_reader hops;
};

/* RFC 9301 5.1 drops the message, unless an LCAF's length tells how to go on. */
static const char unknown_afi[] = "unknown address family";

static void get_address(struct wire_reader *r, struct address *a, unsigned int depth);

/* RFC 8060 4.10.5: a list may hold members that we do not know beside one that we do. */
static void get_list(struct wire_reader *r, struct address *a, unsigned int depth)
{
	struct address member;

	a->kind = KIND_UNKNOWN;
	while (r->left) {
		get_address(r, &member, depth);
		if (r->fault == unknown_afi)
			r->fault = NULL;
		else if (member.kind > a->kind)
			*a = member;
	}
}

static void get_instance(struct wire_reader *r, struct address *a, unsigned int depth)
{
	uint32_t instance = wire_get(r, 4);

	get_address(r, a, depth);
	a->instance = instance;
}

/* The common end of Source/Dest (4.8) and Multicast Info (4.5) */
static void get_pair(struct wire_reader *r, struct address *a, enum address_kind kind,
		     unsigned int depth)
{
	unsigned int src_len, dst_len;
	struct address src;

	wire_take(r, 2);
	src_len = wire_get(r, 1);
	dst_len = wire_get(r, 1);
	get_address(r, &src, depth);
	get_address(r, a, depth);
	if (a->kind != KIND_IP || (src.kind != KIND_IP && src.kind != KIND_NONE)) {
		a->kind = KIND_UNKNOWN;
		return;
	}
	a->kind = kind;
	a->dst.len = dst_len;
	a->src.addr = src.dst.addr;
	a->src.len = src.kind == KIND_IP ? src_len : 0;
}

static void get_multicast(struct wire_reader *r, struct address *a, unsigned int depth)
{
	uint32_t instance = wire_get(r, 4);

	get_pair(r, a, KIND_MULTICAST, depth);
	a->instance = instance;
}

static bool get_hop(struct wire_reader *r, struct lisp_hop *hop, unsigned int depth)
{
	struct address a;

	*hop = (struct lisp_hop){ .flags = wire_get(r, 2) & LISP_HOP_FLAGS };
	get_address(r, &a, depth);
	hop->addr = a.dst.addr;
	return a.kind == KIND_IP;
}

/* A path is of use only if it has hops and each is an IP address. */
static void get_path(struct wire_reader *r, struct address *a, unsigned int depth)
{
	struct lisp_hop hop;

	a->kind = r->left ? KIND_PATH : KIND_UNKNOWN;
	a->hops = *r;
	while (r->left)
		if (!get_hop(r, &hop, depth))
			a->kind = KIND_UNKNOWN;
}

static void get_lcaf(struct wire_reader *r, struct address *a, unsigned int depth)
{
	struct wire_reader body = { 0 };
	unsigned int type;

	wire_take(r, 2);
	type = wire_get(r, 1);
	wire_take(r, 1);
	body.left = wire_get(r, 2);
	body.pos = wire_take(r, body.left);
	if (depth > LCAF_DEPTH_MAX)
		wire_fault(r, "LCAFs are nested too deeply");
	if (r->fault)
		return;

	switch (type) {
	case LCAF_AFI_LIST:
		get_list(&body, a, depth);
		break;
	case LCAF_INSTANCE:
		get_instance(&body, a, depth);
		break;
	case LCAF_MULTICAST:
		get_multicast(&body, a, depth);
		break;
	case LCAF_PATH:
		get_path(&body, a, depth);
		break;
	case LCAF_SOURCE_DEST:
		get_pair(&body, a, KIND_SOURCE_DEST, depth);
		break;
	default:
		a->kind = KIND_UNKNOWN;
		return;
	}

	if (body.fault == unknown_afi)
		a->kind = KIND_UNKNOWN;
	else if (body.fault || body.left)
		wire_fault(r, "malformed LCAF");
}

static void get_address(struct wire_reader *r, struct address *a, unsigned int depth)
{
	unsigned int afi = wire_get(r, 2);

	memset(a, 0, sizeof(*a));
	switch (afi) {
	case AFI_NONE:
		break;
	case AFI_IPV4:
	case AFI_IPV6:
		a->kind = KIND_IP;
		wire_get_ip(r, afi == AFI_IPV4 ? AF_INET : AF_INET6, &a->dst.addr);
		break;
	case AFI_MAC:
		a->kind = KIND_UNKNOWN;
		wire_take(r, 6);
		break;
	case AFI_NAME:
		a->kind = KIND_UNKNOWN;
		while (wire_get(r, 1))
			;
		break;
	case AFI_LCAF:
		get_lcaf(r, a, depth + 1);
		break;
	default:
		wire_fault(r, unknown_afi);
	}
}

static void check_prefix(struct wire_reader *r, struct lisp_prefix *prefix)
{
	if (prefix->len > lisp_addr_bits(&prefix->addr))
		wire_fault(r, "a mask is longer than its address");
	else
		lisp_prefix_mask(prefix);
}

void wire_get_eid(struct wire_reader *r, int mask_len, struct wire_eid *eid)
{
	struct address a;

	get_address(r, &a, 0);
	memset(eid, 0, sizeof(*eid));
	eid->instance = a.instance;
	switch (a.kind) {
	case KIND_NONE:
		return;
	case KIND_IP:
		eid->type = WIRE_EID_PREFIX;
		a.dst.len = mask_len;
		if (mask_len == WIRE_MASK_HOST)
			a.dst.len = lisp_addr_bits(&a.dst.addr);
		break;
	case KIND_SOURCE_DEST:
	case KIND_MULTICAST:
		eid->type = a.kind == KIND_MULTICAST ? WIRE_EID_MULTICAST : WIRE_EID_SOURCE_DEST;
		eid->source = a.src;
		check_prefix(r, &eid->source);
		break;
	default:
		eid->type = WIRE_EID_UNKNOWN;
		return;
	}
	eid->prefix = a.dst;
	check_prefix(r, &eid->prefix);
}

void wire_get_rloc(struct wire_reader *r, struct lisp_addr *addr)
{
	struct address a;

	get_address(r, &a, 0);
	*addr = a.kind == KIND_IP ? a.dst.addr : (struct lisp_addr){ 0 };
}

void wire_get_locator(struct wire_reader *r, struct wire_record *rec, struct wire_locator *loc)
{
	const uint8_t *start = r->pos;
	struct address a;

	get_address(r, &a, 0);
	if (a.kind == KIND_IP) {
		loc->type = WIRE_LOCATOR_ADDR;
		loc->addr = a.dst.addr;
	} else if (a.kind == KIND_PATH && !r->fault) {
		loc->type = WIRE_LOCATOR_PATH;
		loc->first_hop = rec->n_hops;
		for (; a.hops.left && rec->n_hops < WIRE_HOPS_MAX; loc->n_hops++) {
			get_hop(&a.hops, &rec->hops[rec->n_hops], 0);
			loc->addr = rec->hops[rec->n_hops++].addr;
		}
		if (a.hops.left)
			wire_fault(r, "a record has too many hops");
	} else {
		loc->type = WIRE_LOCATOR_UNKNOWN;
		loc->raw = start;
		loc->raw_len = r->pos - start;
	}
}

void wire_put_addr(struct wire_writer *w, const struct lisp_addr *addr)
{
	unsigned int size = lisp_addr_size(addr);

	wire_put(w, size == 4 ? AFI_IPV4 : size == 16 ? AFI_IPV6 : AFI_NONE, 2);
	wire_put_bytes(w, addr->bytes, size);
}

/* Returns what end_lcaf() needs to fill in the length. */
static size_t start_lcaf(struct wire_writer *w, unsigned int type, unsigned int reserved2)
{
	wire_put(w, AFI_LCAF, 2);
	wire_put(w, 0, 2);
	wire_put(w, type, 1);
	wire_put(w, reserved2, 1);
	wire_put(w, 0, 2);
	return w->len;
}

static void end_lcaf(struct wire_writer *w, size_t body)
{
	if (!w->overflow)
		wire_store(w->data + body - 2, w->len - body, 2);
}

static void put_pair(struct wire_writer *w, const struct wire_eid *eid)
{
	bool multicast = eid->type == WIRE_EID_MULTICAST;
	size_t body = start_lcaf(w, multicast ? LCAF_MULTICAST : LCAF_SOURCE_DEST, 0);
	struct lisp_addr any = { .family = eid->prefix.addr.family };

	if (multicast)
		wire_put(w, eid->instance, 4);
	wire_put(w, 0, 2);
	wire_put(w, eid->source.len, 1);
	wire_put(w, eid->prefix.len, 1);
	wire_put_addr(w, eid->source.addr.family ? &eid->source.addr : &any);
	wire_put_addr(w, &eid->prefix.addr);
	end_lcaf(w, body);
}

/* Instance 0 goes unwrapped: not every peer matches it inside an LCAF. */
void wire_put_eid(struct wire_writer *w, const struct wire_eid *eid)
{
	size_t body = 0;

	if (eid->instance && (eid->type == WIRE_EID_PREFIX || eid->type == WIRE_EID_SOURCE_DEST)) {
		body = start_lcaf(w, LCAF_INSTANCE, INSTANCE_MASK_LEN);
		wire_put(w, eid->instance, 4);
	}
	switch (eid->type) {
	case WIRE_EID_NONE:
		wire_put(w, AFI_NONE, 2);
		break;
	case WIRE_EID_PREFIX:
		wire_put_addr(w, &eid->prefix.addr);
		break;
	case WIRE_EID_SOURCE_DEST:
	case WIRE_EID_MULTICAST:
		put_pair(w, eid);
		break;
	case WIRE_EID_UNKNOWN:
		w->overflow = true;
	}
	if (body)
		end_lcaf(w, body);
}

void wire_put_locator(struct wire_writer *w, const struct wire_record *rec,
		      const struct wire_locator *loc)
{
	unsigned int i;
	size_t body;

	switch (loc->type) {
	case WIRE_LOCATOR_ADDR:
		wire_put_addr(w, &loc->addr);
		break;
	case WIRE_LOCATOR_PATH:
		body = start_lcaf(w, LCAF_PATH, 0);
		for (i = 0; i < loc->n_hops; i++) {
			wire_put(w, rec->hops[loc->first_hop + i].flags, 2);
			wire_put_addr(w, &rec->hops[loc->first_hop + i].addr);
		}
		end_lcaf(w, body);
		break;
	case WIRE_LOCATOR_UNKNOWN:
		wire_put_bytes(w, loc->raw, loc->raw_len);
	}
}

/* {AFI, LCAF type} as one number */
unsigned int wire_locator_rank(const struct wire_locator *loc)
{
	struct wire_reader r = { .pos = loc->raw, .left = loc->raw_len };
	unsigned int afi;

	if (loc->type == WIRE_LOCATOR_ADDR)
		return (loc->addr.family == AF_INET ? AFI_IPV4 : AFI_IPV6) << 8;
	if (loc->type == WIRE_LOCATOR_PATH)
		return AFI_LCAF << 8 | LCAF_PATH;
	afi = wire_get(&r, 2);
	wire_take(&r, 2);
	return afi << 8 | (afi == AFI_LCAF ? wire_get(&r, 1) : 0);
}
