// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/mapsys/request.h"

#define FORWARD_HOP_LIMIT	64

/* See request_may_send(). The least burst is more than the longest reply. */
#define GAIN			3
#define EXCESS_TOKEN		64	/* bytes */
#define EXCESS_BURST_MIN	(2 * REQUEST_REPLY_MAX / EXCESS_TOKEN)
#define IPV4_NETWORK		24
#define IPV6_NETWORK		48

/* Bytes on the wire, RFC 9301 5.4 */
#define RECORD_MIN		16
#define LOCATOR_MIN		8

struct reply_limits requesters, third_parties;

static uint16_t reply_port(const struct request *req)
{
	return req->ecm ? req->ecm->src_port : req->dg->port;
}

/* The sender itself if it is listed, or else one of the family that is known to work */
static const struct lisp_addr *choose_itr_rloc(const struct request *req)
{
	const struct lisp_addr *peer = &req->dg->remote, *best = NULL;

	for (unsigned int i = 0; i < req->msg->n_itr_rlocs; i++) {
		const struct lisp_addr *rloc = &req->msg->itr_rlocs[i];

		if (!rloc_may_send(rloc, peer))
			continue;
		if (lisp_addr_equal(rloc, peer))
			return rloc;
		if (!best || (best->family != peer->family && rloc->family == peer->family))
			best = rloc;
	}
	return best;
}

/* Anyone can name an ITR in a request, so that must not use up the ITR's own share. */
static struct reply_limits *limits_of(const struct request *req, const struct lisp_addr *to)
{
	bool direct = !req->dg->from_alt && lisp_addr_equal(to, &req->dg->remote);

	return direct ? &requesters : &third_parties;
}

/* RFC 9301 5.4 demands a limit. Its one reply in 3 seconds would stall any ITR. */
static bool take_token(struct request *req)
{
	struct bucket *bucket = peer_bucket(&limits_of(req, req->itr)->answers, req->itr);

	if (bucket_take(bucket, env.config->reply_rate))
		return true;
	env_count(COUNTER_DROP_REPLY_RATE);
	return false;
}

bool request_take_token(struct request *req)
{
	req->charged = req->charged || take_token(req);
	return req->charged;
}

/*
 * A request can name any address, so it pays for no more than GAIN times its own
 * size. The excess comes out of a small allowance for the whole network of @to, as
 * a flood can be spread over a victim's neighbours.
 */
bool request_may_send(struct request *req, const struct lisp_addr *to, size_t len)
{
	struct lisp_prefix network = { *to, to->family == AF_INET ? IPV4_NETWORK : IPV6_NETWORK };
	uint32_t rate = env.config->reply_rate;
	size_t size = message_header_size(to->family) + len;

	if (size <= req->credit) {
		req->credit -= size;
		return true;
	}
	lisp_prefix_mask(&network);
	if (!bucket_take_many(peer_bucket(&limits_of(req, to)->excess, &network.addr),
			      howmany(size - req->credit, EXCESS_TOKEN), rate,
			      MAX(rate, EXCESS_BURST_MIN))) {
		env_count(COUNTER_DROP_REPLY_RATE);
		return false;
	}
	req->credit = 0;
	return true;
}

bool request_open(struct request *req, const struct datagram *dg,
		  const struct wire_ecm *ecm, const struct wire_message *msg)
{
	/* What came over the ALT had no outer headers. */
	size_t len = dg->from_alt ? msg->len : dg->len;
	struct wire_message head = {
		.type = WIRE_MAP_REPLY, .nonce = msg->nonce,
		.flags = msg->flags & WIRE_REQUEST_PROBE ? WIRE_REPLY_PROBE : 0,
	};

	req->dg = dg;
	req->ecm = ecm;
	req->msg = msg;
	req->credit = GAIN * (message_header_size(dg->remote.family) + len);
	req->n_forwards = 0;
	req->to_eid = false;
	req->leave_by = 0;
	req->itr = choose_itr_rloc(req);
	if (!req->itr || !reply_port(req) || reply_port(req) == LISP_DATA_PORT) {
		env_count(COUNTER_DROP_NO_ITR_RLOC);
		return false;
	}
	message_start(&req->reply, &head, NULL, REQUEST_REPLY_MAX, req->itr->family);
	return true;
}

/* From the address that was asked, which stateful filters and uRPF expect (RFC 9301 5.5) */
static int send_to(struct request *req, struct datagram *out, const struct lisp_addr *to,
		   enum counter counter)
{
	const struct lisp_addr *asked = &req->dg->local;

	out->remote = *to;
	out->local = asked->family == to->family && !rloc_flaw(asked) && !req->to_eid ?
		     *asked : (struct lisp_addr){ 0 };
	out->leave_by = out->local.family ? req->leave_by : 0;
	return datagram_send(req->instance, out, counter);
}

void request_close(struct request *req)
{
	struct datagram out = { .port = reply_port(req), .data = req->reply.buf };

	if (!req->reply.writer.count)
		return;
	out.len = message_finish(&req->reply);
	/* Where a failure is likely and another ITR-RLOC may do, the outcome is needed now. */
	out.may_wait = req->msg->n_itr_rlocs == 1 || lisp_addr_equal(req->itr, &req->dg->remote);
	if (!request_may_send(req, req->itr, out.len) ||
	    !send_to(req, &out, req->itr, COUNTER_TX_MAP_REPLY))
		return;

	/* We have no route there. Another ITR-RLOC may do. */
	for (unsigned int i = 0; i < req->msg->n_itr_rlocs; i++) {
		const struct lisp_addr *failed = req->itr;

		req->itr = &req->msg->itr_rlocs[i];
		if (req->itr != failed && rloc_may_send(req->itr, &req->dg->remote) &&
		    take_token(req) && request_may_send(req, req->itr, out.len) &&
		    !send_to(req, &out, req->itr, COUNTER_TX_MAP_REPLY))
			return;
	}
}

bool request_add(struct request *req, const struct wire_record *rec)
{
	req->instance = rec->eid.instance;
	return wire_add_record(&req->reply.writer, rec);
}

/* Lowers @ttl to the least within @top. False if they cannot all be told in @room bytes. */
static bool survey(const struct pnode *top, describe_fn *describe, void *arg, size_t room,
		   uint32_t *ttl)
{
	const struct pnode *at = top;
	struct wire_record rec;
	size_t size = 0;

	for (int seen = 1; (at = pnode_next_key(at, top)); seen++) {
		enum describe_result result = describe(at, &rec, arg);

		if (result == DESCRIBE_UNKNOWN || seen == WIRE_RECORDS_MAX)
			return false;
		if (result != DESCRIBE_DONE)
			continue;
		/* Merging is costly, so stop once even the least that they take is too much. */
		size += RECORD_MIN + LOCATOR_MIN * rec.n_locators;
		if (size > room)
			return false;
		*ttl = MIN(*ttl, rec.ttl);
	}
	return true;
}

/* RFC 9301 5.5: all in one message, and with one TTL so that they expire together */
static bool add_family(struct request *req, const struct pnode *top, const struct pnode *first,
		       struct wire_record *rec, describe_fn *describe, void *arg)
{
	const struct pnode *at = top;
	uint32_t ttl = rec->ttl;

	if (!survey(top, describe, arg, req->reply.writer.limit, &ttl))
		return false;
	if (first != top)
		describe(first, rec, arg);
	rec->ttl = ttl;
	if (!request_add(req, rec))
		return false;
	do {
		if (at == first || describe(at, rec, arg) != DESCRIBE_DONE)
			continue;
		rec->ttl = ttl;
		if (!request_add(req, rec))
			return false;
	} while ((at = pnode_next_key(at, top)));
	return true;
}

/* From a Source/Dest key or Multicast Info, or else the Source-EID; or none */
static struct lisp_addr source_of(const struct request *req, const struct wire_eid *question)
{
	const struct lisp_addr *source = question->source.len ? &question->source.addr :
								&req->msg->source_eid.prefix.addr;

	return source->family == question->prefix.addr.family ? *source : (struct lisp_addr){ 0 };
}

/*
 * The mapping for a packet from @source, among those from @node up to @top. Sets @len
 * to how much of the source decides that: 0 if there are no Source/Dest entries.
 */
static const struct pnode *match_source(const struct pnode *node, const struct pnode *top,
					const struct lisp_addr *source, unsigned int *len)
{
	const struct pnode *best = top;

	for (*len = 0; best == top; node = pnode_cover(node)) {
		for (const struct pnode *at = node->sources; at; at = at->sources) {
			struct lisp_prefix from = pnode_key(at).source;
			unsigned int bits = from.len;

			/* Of those that contain it, the longest comes last. */
			if (lisp_prefix_contains_addr(&from, source))
				best = at;
			else if (source->family)
				bits = lisp_addr_common_bits(&from.addr, source) + 1;
			*len = MAX(*len, bits);
		}
		if (node == top)
			break;
	}
	return best;
}

/* The widest prefix around the question's address that hides nothing, in any table but @skip */
static struct lisp_prefix hole(const struct request *req, const struct wire_eid *question,
			       const struct ptable *skip)
{
	struct lisp_prefix widest = { .addr = question->prefix.addr }, part;

	for (unsigned int i = 0; i < req->n_tables; i++) {
		if (!req->tables[i] || req->tables[i] == skip)
			continue;
		part = ptable_hole(req->tables[i], question->instance, &question->prefix.addr);
		widest.len = MAX(widest.len, part.len);
	}
	lisp_prefix_mask(&widest);
	return widest;
}

struct lisp_prefix request_add_negative(struct request *req, const struct wire_eid *question,
					enum lisp_action action, uint32_t ttl)
{
	struct lisp_prefix prefix = hole(req, question, NULL);
	struct wire_eid eid = wire_eid_prefix(question->instance, &prefix);
	struct wire_record rec;

	wire_record_init(&rec, &eid, ttl);
	rec.action = action;
	request_add(req, &rec);
	return prefix;
}

bool request_answer(struct request *req, const struct wire_eid *question,
		    const struct ptable *table, const struct pnode *node, describe_fn *describe,
		    void *arg)
{
	const struct lisp_prefix *asked = &question->prefix;
	struct lisp_key narrow = { .source.addr = source_of(req, question) };
	const struct pnode *best = node;
	struct wire_writer before = req->reply.writer;
	struct wire_record rec;
	unsigned int len;

	/* Whoever asks under a key with a source may read no further than the first record. */
	if (question->source.len)
		best = match_source(ptable_match(table, question->instance, asked), node,
				    &narrow.source.addr, &len);
	describe(node, &rec, arg);
	if (hole(req, question, table).len <= rec.eid.prefix.len &&
	    add_family(req, node, best, &rec, describe, arg))
		return true;

	req->reply.writer = before;
	if (asked->len < lisp_addr_bits(&asked->addr))
		return false;
	describe(match_source(ptable_match(table, question->instance, asked), node,
			      &narrow.source.addr, &len), &rec, arg);
	narrow.eid = hole(req, question, NULL);
	if (narrow.source.addr.family) {
		narrow.source.len = len;
		lisp_prefix_mask(&narrow.source);
	} else if (len) {
		/* Cached, it would hide the Source/Dest entries. */
		rec.ttl = 0;
	}
	rec.eid = eid_of_key(question->instance, &narrow);
	request_add(req, &rec);
	return true;
}

static struct wire_ecm encapsulate(const struct request *req, const struct wire_eid *question)
{
	struct wire_ecm ecm = {
		.src = { .family = question->prefix.addr.family },
		.dst = question->prefix.addr,
		.src_port = req->dg->port,
		.dst_port = WIRE_PORT,
		.hop_limit = FORWARD_HOP_LIMIT,
		.payload = req->msg->data,
		.len = req->msg->len,
	};

	if (req->dg->remote.family == ecm.dst.family)
		ecm.src = req->dg->remote;
	return ecm;
}

bool request_may_forward(struct request *req, const struct lisp_addr *to)
{
	for (unsigned int i = 0; i < req->n_forwards; i++)
		if (lisp_addr_equal(&req->forwards[i], to))
			return false;
	if (req->n_forwards == REQUEST_FORWARDS_MAX)
		return false;
	req->forwards[req->n_forwards++] = *to;
	return true;
}

void request_forward(struct request *req, const struct wire_eid *question,
		     const struct lisp_addr *etr)
{
	struct wire_ecm ecm = req->ecm ? *req->ecm : encapsulate(req, question);
	uint8_t buf[REQUEST_REPLY_MAX];
	struct datagram out = { .port = WIRE_PORT, .data = buf };

	if (!request_may_forward(req, etr))
		return;

	/* Two Map-Servers, each registered as an ETR with the other, must not loop for ever. */
	if (ecm.hop_limit <= 1) {
		env_count(COUNTER_DROP_UNEXPECTED);
		return;
	}
	ecm.hop_limit--;
	ecm.flags = 0;
	req->instance = question->instance;
	out.len = wire_ecm_encode(&ecm, buf, sizeof(buf));
	if (request_may_send(req, etr, out.len))
		send_to(req, &out, etr, COUNTER_TX_FORWARDED);
}
