// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The codec. Whatever it decodes must be consistent, and must come back the same
 * from being encoded and decoded again.
 */

#include "fuzz.h"
#include "lib/json.h"
#include "lib/wire/json.h"
#include "lib/wire/wire.h"

/* MACs and JSON cost more than all the rest, so only such nonces get them. */
#define COSTLY(nonce)	((nonce) % 64 == 1)

/* Too large for a stack that ASan must poison on every call */
static struct wire_record rec, other;
static uint8_t encoded[WIRE_MESSAGE_MAX];

static bool is_clean(const struct lisp_prefix *prefix)
{
	struct lisp_prefix masked = *prefix;

	if (prefix->len > lisp_addr_bits(&prefix->addr))
		return false;
	lisp_prefix_mask(&masked);
	return lisp_prefix_equal(&masked, prefix);
}

/* AFI 0 has no instance, and any source is written as a prefix of length 0. */
static void require_same_eid(const struct wire_eid *a, const struct wire_eid *b)
{
	require(is_clean(&a->prefix) && is_clean(&a->source));
	require(a->type == b->type && lisp_prefix_equal(&a->prefix, &b->prefix));
	require(a->type == WIRE_EID_NONE || a->instance == b->instance);
	require(a->source.len == b->source.len);
	require(!a->source.len || lisp_prefix_equal(&a->source, &b->source));
}

static void require_same_locator(const struct wire_locator *a, const struct wire_locator *b)
{
	require(a->type == b->type && a->flags == b->flags && lisp_addr_equal(&a->addr, &b->addr));
	require(a->priority == b->priority && a->weight == b->weight);
	require(a->mpriority == b->mpriority && a->mweight == b->mweight);
	require(a->first_hop == b->first_hop && a->n_hops == b->n_hops);
	require(a->raw_len == b->raw_len && (!a->raw_len || !memcmp(a->raw, b->raw, a->raw_len)));
}

static void require_same_record(const struct wire_record *a, const struct wire_record *b)
{
	require_same_eid(&a->eid, &b->eid);
	require(a->ttl == b->ttl && a->version == b->version && a->action == b->action);
	require(a->authoritative == b->authoritative);
	require(a->n_locators == b->n_locators && a->n_hops == b->n_hops);
	for (unsigned int i = 0; i < a->n_locators; i++)
		require_same_locator(&a->locators[i], &b->locators[i]);
	for (unsigned int i = 0; i < a->n_hops; i++)
		require(a->hops[i].flags == b->hops[i].flags &&
			lisp_addr_equal(&a->hops[i].addr, &b->hops[i].addr));
}

static void require_same_message(struct wire_message *a, struct wire_message *b)
{
	struct wire_eid x, y;

	require(a->type == b->type && a->flags == b->flags && a->nonce == b->nonce);
	require(a->site_id == b->site_id && !memcmp(a->xtr_id, b->xtr_id, WIRE_XTR_ID_SIZE));
	require_same_eid(&a->source_eid, &b->source_eid);
	require(a->n_itr_rlocs == b->n_itr_rlocs);
	for (unsigned int i = 0; i < a->n_itr_rlocs; i++)
		require(lisp_addr_equal(&a->itr_rlocs[i], &b->itr_rlocs[i]));

	require(a->questions.count == b->questions.count && a->records.count == b->records.count);
	while (wire_next_question(&a->questions, &x)) {
		require(wire_next_question(&b->questions, &y));
		require_same_eid(&x, &y);
	}
	while (wire_next_record(&a->records, &rec)) {
		require(wire_next_record(&b->records, &other));
		require_same_record(&rec, &other);
	}
}

/* A merge takes each locator once. */
static void exercise_record(bool costly)
{
	wire_record_sort(&rec);
	wire_record_init(&other, &rec.eid, rec.ttl);
	for (unsigned int i = 0; i < rec.n_locators; i++) {
		wire_record_merge(&other, &rec, &rec.locators[i]);
		require(!wire_record_merge(&other, &rec, &rec.locators[i]));
	}
	require(other.n_locators <= rec.n_locators && !other.n_locators == !rec.n_locators);
	if (costly) {
		struct json_object *obj = lisp_json_object();

		wire_mapping_json(&rec, obj);
		json_object_put(obj);
	}
}

/* Returns 0 if the message has an EID of an unknown type, which cannot be encoded. */
static size_t encode(struct wire_message msg, const struct wire_key *key)
{
	bool known = msg.source_eid.type != WIRE_EID_UNKNOWN;
	struct wire_writer w;
	struct wire_eid eid;
	size_t len;

	wire_start(&w, encoded, sizeof(encoded), sizeof(encoded), &msg, key);
	while (msg.questions.count) {
		require(wire_next_question(&msg.questions, &eid));
		known &= eid.type != WIRE_EID_UNKNOWN;
		require(!known || wire_add_question(&w, &eid));
	}
	while (msg.records.count) {
		require(wire_next_record(&msg.records, &rec));
		known &= rec.eid.type != WIRE_EID_UNKNOWN;
		require(!known || wire_add_record(&w, &rec));
		exercise_record(COSTLY(msg.nonce));
	}
	require(!msg.questions.len && !msg.records.len);
	if (!known)
		return 0;
	len = wire_finish(&w, &msg, COSTLY(msg.nonce) ? key : NULL);
	require(len);
	return len;
}

/* What we sign verifies, and no longer does with any one bit changed. */
static void check_mac(struct wire_message *msg, const struct wire_key *key)
{
	size_t bit = msg->nonce / 64 % (8 * msg->len), len = msg->len;

	require(!wire_verify(msg, key));
	encoded[bit / 8] ^= BIT(bit % 8);
	require(wire_decode(msg, encoded, len) || wire_verify(msg, key));
}

static void check_message(const uint8_t *data, size_t size)
{
	struct wire_key key = { .secret = (char *)"secret" };
	struct wire_message msg, again;
	bool has_key;
	size_t len;

	if (wire_decode(&msg, data, size))
		return;
	has_key = msg.type >= WIRE_MAP_REGISTER;
	key.id = msg.key_id;
	key.algorithm = WIRE_AUTH_SHA1 + (msg.algorithm + 2) % 3;
	if (has_key && COSTLY(msg.nonce))
		require(wire_verify(&msg, &key));

	len = encode(msg, has_key ? &key : NULL);
	if (!len)
		return;
	require(wire_decode(&again, encoded, len - 1));
	require(!wire_decode(&again, encoded, len));
	require_same_message(&msg, &again);
	if (has_key && COSTLY(msg.nonce))
		check_mac(&again, &key);
}

static void check_ecm(const uint8_t *data, size_t size)
{
	struct wire_ecm ecm, again;
	size_t len;

	if (wire_ecm_decode(&ecm, data, size))
		return;
	require(ecm.payload > data && ecm.payload + ecm.len <= data + size);
	len = wire_ecm_encode(&ecm, encoded, sizeof(encoded));
	require(len && len <= size && !wire_ecm_decode(&again, encoded, len));
	require(ecm.flags == again.flags && ecm.hop_limit == again.hop_limit);
	require(lisp_addr_equal(&ecm.src, &again.src) && lisp_addr_equal(&ecm.dst, &again.dst));
	require(ecm.src_port == again.src_port && ecm.dst_port == again.dst_port);
	require(ecm.len == again.len && !memcmp(ecm.payload, again.payload, ecm.len));
	check_message(ecm.payload, ecm.len);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	check_ecm(data, size);
	check_message(data, size);
	return 0;
}
