// SPDX-License-Identifier: GPL-2.0-or-later
/* Map-Request, Map-Reply, Map-Register, Map-Notify and Map-Notify-Ack (RFC 9301 5.2 to 5.7) */

#include "lib/wire/internal.h"

#define TYPE_SHIFT	28
#define FLAGS_MASK	0x0fffff00
#define IRC_SHIFT	8
#define IRC_MASK	0x00001f00
#define COUNT_OFFSET	3
#define TRAILER_SIZE	(WIRE_XTR_ID_SIZE + sizeof(uint64_t))

bool wire_has_xtr_id(const struct wire_message *msg)
{
	switch (msg->type) {
	case WIRE_MAP_REGISTER:
		return msg->flags & WIRE_REGISTER_XTR_ID;
	case WIRE_MAP_NOTIFY:
	case WIRE_MAP_NOTIFY_ACK:
		return msg->flags & WIRE_NOTIFY_XTR_ID;
	default:
		return false;
	}
}

static void get_records(struct wire_reader *r, struct wire_list *list, unsigned int count)
{
	struct wire_record rec;

	*list = (struct wire_list){ .data = r->pos, .count = count };
	while (count-- && !r->fault)
		wire_get_record(r, &rec);
	list->len = r->pos - list->data;
}

static void get_request(struct wire_reader *r, struct wire_message *msg, unsigned int count)
{
	unsigned int rlocs = ((msg->flags & IRC_MASK) >> IRC_SHIFT) + 1;
	struct wire_eid eid;

	msg->flags &= ~IRC_MASK;
	wire_get_eid(r, WIRE_MASK_HOST, &msg->source_eid);
	while (rlocs--) {
		wire_get_rloc(r, &msg->itr_rlocs[msg->n_itr_rlocs]);
		if (msg->itr_rlocs[msg->n_itr_rlocs].family)
			msg->n_itr_rlocs++;
	}
	/* RFC 9301 5.3 */
	if (!msg->n_itr_rlocs)
		wire_fault(r, "no ITR-RLOC");

	msg->questions = (struct wire_list){ .data = r->pos, .count = count };
	while (count-- && !r->fault)
		wire_get_question(r, &eid);
	msg->questions.len = r->pos - msg->questions.data;

	if (msg->flags & WIRE_REQUEST_MAP_DATA)
		get_records(r, &msg->records, 1);
}

static void get_authenticated(struct wire_reader *r, struct wire_message *msg, unsigned int count)
{
	const uint8_t *xtr_id;

	msg->key_id = wire_get(r, 1);
	msg->algorithm = wire_get(r, 1);
	msg->mac_len = wire_get(r, 2);
	wire_take(r, msg->mac_len);
	get_records(r, &msg->records, count);
	if (!wire_has_xtr_id(msg))
		return;

	if (r->left < TRAILER_SIZE)
		wire_fault(r, "the xTR-ID is flagged but missing");
	xtr_id = wire_take(r, WIRE_XTR_ID_SIZE);
	if (xtr_id)
		memcpy(msg->xtr_id, xtr_id, WIRE_XTR_ID_SIZE);
	msg->site_id = wire_get(r, 8);
}

const char *wire_decode(struct wire_message *msg, const uint8_t *data, size_t len)
{
	struct wire_reader r = { .pos = data, .left = len };
	uint32_t word = wire_get(&r, 4);
	unsigned int count = word & 0xff;

	memset(msg, 0, sizeof(*msg));
	msg->data = data;
	msg->len = len;
	msg->type = word >> TYPE_SHIFT;
	msg->flags = word & FLAGS_MASK;
	msg->nonce = wire_get(&r, 8);

	switch (msg->type) {
	case WIRE_MAP_REQUEST:
		get_request(&r, msg, count);
		break;
	case WIRE_MAP_REPLY:
		get_records(&r, &msg->records, count);
		break;
	case WIRE_MAP_REGISTER:
	case WIRE_MAP_NOTIFY:
	case WIRE_MAP_NOTIFY_ACK:
		get_authenticated(&r, msg, count);
		break;
	default:
		wire_fault(&r, "unsupported message type");
	}
	return r.fault;
}

void wire_start(struct wire_writer *w, uint8_t *buf, size_t size, size_t limit,
		const struct wire_message *head, const struct wire_key *key)
{
	static const uint8_t no_mac[WIRE_MAC_MAX];
	size_t trailer = wire_has_xtr_id(head) ? TRAILER_SIZE : 0;
	uint32_t word = (uint32_t)head->type << TYPE_SHIFT | (head->flags & FLAGS_MASK);
	unsigned int i;

	/* Room for the trailer is set aside until wire_finish(). */
	*w = (struct wire_writer){
		.data = buf,
		.size = size > trailer ? size - trailer : 0,
		.limit = limit > trailer ? limit - trailer : 0,
	};
	if (head->type == WIRE_MAP_REQUEST) {
		w->overflow = !head->n_itr_rlocs || head->n_itr_rlocs > WIRE_ITR_RLOCS_MAX;
		word &= ~(WIRE_REQUEST_MAP_DATA | IRC_MASK);
		word |= (head->n_itr_rlocs - 1) << IRC_SHIFT;
	}
	wire_put(w, word, 4);
	wire_put(w, head->nonce, 8);

	if (head->type == WIRE_MAP_REQUEST) {
		wire_put_eid(w, &head->source_eid);
		for (i = 0; i < head->n_itr_rlocs && !w->overflow; i++)
			wire_put_addr(w, &head->itr_rlocs[i]);
	} else if (key) {
		wire_put(w, key->id, 1);
		wire_put(w, key->algorithm, 1);
		wire_put(w, wire_mac_size(key->algorithm), 2);
		wire_put_bytes(w, no_mac, wire_mac_size(key->algorithm));
	}
}

/* Keeps what was written since @before, if it fits. */
static bool keep(struct wire_writer *w, const struct wire_writer *before)
{
	if (!w->overflow && w->count <= WIRE_RECORDS_MAX && (!before->count || w->len <= w->limit))
		return true;
	*w = *before;
	return false;
}

bool wire_add_question(struct wire_writer *w, const struct wire_eid *eid)
{
	struct wire_writer before = *w;

	wire_put(w, 0, 1);
	wire_put(w, eid->prefix.len, 1);
	wire_put_eid(w, eid);
	w->count++;
	return keep(w, &before);
}

bool wire_add_record(struct wire_writer *w, const struct wire_record *rec)
{
	static const uint8_t map_data = WIRE_REQUEST_MAP_DATA >> 24;
	struct wire_writer before = *w;

	wire_put_record(w, rec);
	if (wire_type_of(w->data, w->len) != WIRE_MAP_REQUEST) {
		w->count++;
		return keep(w, &before);
	}

	/* RFC 9301 5.2: a Map-Request has room for one, which its count leaves out. */
	if (w->data[0] & map_data)
		w->overflow = true;
	if (!keep(w, &before))
		return false;
	w->data[0] |= map_data;
	return true;
}

void wire_add_flags(struct wire_writer *w, uint32_t flags)
{
	for (size_t i = 0; i < sizeof(flags) && i < w->len; i++)
		w->data[i] |= (flags & FLAGS_MASK) >> (24 - 8 * i);
}

size_t wire_finish(struct wire_writer *w, const struct wire_message *head,
		   const struct wire_key *key)
{
	if (w->overflow)
		return 0;
	w->data[COUNT_OFFSET] = w->count;
	if (wire_has_xtr_id(head)) {
		w->size += TRAILER_SIZE;
		wire_put_bytes(w, head->xtr_id, WIRE_XTR_ID_SIZE);
		wire_put(w, head->site_id, 8);
	}
	return !key || wire_sign(w->data, w->len, key) ? w->len : 0;
}
