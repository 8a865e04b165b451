// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Whole messages. The bytes are laid out from the diagrams of RFC 9301 section
 * 5. The MACs were computed with Python's hmac and "openssl kdf".
 */
#include "wire_unit.h"

#define NONCE	"0102030405060708 "
#define V6(n)	"20010db8 00000000 00000000 000000" n " "

/* 10.1.0.0/24 for 10 minutes, authoritative, at 192.0.2.1, which is local and reachable */
#define RECORD	"0000000a 01 18 1000 0000 0001 0a010000  01 64 ff 00 0005 0001 c0000201 "
#define TRAILER	"000102030405060708090a0b0c0d0e0f 1112131415161718 "

/* M, S, p, s and D; two ITR-RLOCs and two records */
#define REQUEST	"15 c0 21 02" NONCE "0001 0a010002  0001 c0000201  0002" V6("01") \
		"00 20 0001 0a020002  00 80 0002" V6("02") RECORD
#define REPLY	"2c 00 00 02" NONCE RECORD "0000000f 00 08 2000 0fff 0001 0b000000"

#define SHA1_MAC	"ceba199de6f13a904adcd4c9dc1bac6e455800b2"
#define SHA256_MAC	"174b250ad32c8912e5bb3c20621753254df1fd479ee9833e01c4391e1f0b1a7b"
#define HKDF_REGISTER	"e4e2bc6f11de921139a42f04746edea63fdd9f3e8d8e619efd4eca923f18d000"
#define HKDF_NOTIFY	"03fa101f79e79c08614bf2762d99f391dccb7c1520dfb50393c4f1eed8620ad5"
#define HKDF_ACK	"78188d8a72848a349c4e0e6f9ade93dccbd2bad731974373c6cef612768c4617"
#define REGISTER_SHA1	"30000101" NONCE "07 01 0014" SHA1_MAC RECORD
#define REGISTER_SHA256	"30000101" NONCE "07 02 0020" SHA256_MAC RECORD

static uint8_t buf[4096];

static struct wire_key key_of(enum wire_algorithm algorithm, const char *secret)
{
	return (struct wire_key){ .id = 7, .algorithm = algorithm, .secret = (char *)secret };
}

static void the_record(struct wire_record *rec)
{
	struct lisp_prefix prefix = prefix_of("10.1.0.0/24");
	struct wire_eid eid = wire_eid_prefix(0, &prefix);

	wire_record_init(rec, &eid, 10);
	rec->authoritative = true;
	rec->locators[rec->n_locators++] = (struct wire_locator){
		.addr = addr_of("192.0.2.1"), .priority = 1, .weight = 100, .mpriority = 255,
		.flags = WIRE_LOCATOR_LOCAL | WIRE_LOCATOR_REACHABLE,
	};
}

/* From the structs alone */
static size_t encode_again(const struct wire_message *msg)
{
	struct wire_list questions = msg->questions, records = msg->records;
	struct wire_record rec;
	struct wire_writer w;
	struct wire_eid eid;

	wire_start(&w, buf, sizeof(buf), sizeof(buf), msg, NULL);
	while (wire_next_question(&questions, &eid))
		assert_true(wire_add_question(&w, &eid));
	while (wire_next_record(&records, &rec))
		assert_true(wire_add_record(&w, &rec));
	return wire_finish(&w, msg, NULL);
}

static void request_with_all_its_parts(void **state)
{
	struct wire_message msg;
	struct wire_record rec;
	struct wire_eid eid;

	assert_null(decode_hex(&msg, REQUEST));
	assert_bytes(buf, encode_again(&msg), REQUEST);

	assert_int_equal(msg.type, WIRE_MAP_REQUEST);
	assert_int_equal(msg.flags, WIRE_REQUEST_MAP_DATA | WIRE_REQUEST_SMR | WIRE_REQUEST_PITR |
				    WIRE_REQUEST_SMR_INVOKED | WIRE_REQUEST_NO_REPLY);
	assert_int_equal(msg.nonce, 0x0102030405060708);
	assert_prefix(&msg.source_eid.prefix, "10.1.0.2/32");
	assert_int_equal(msg.n_itr_rlocs, 2);
	assert_addr(&msg.itr_rlocs[0], "192.0.2.1");
	assert_addr(&msg.itr_rlocs[1], "2001:db8::1");
	assert_true(wire_next_question(&msg.questions, &eid));
	assert_prefix(&eid.prefix, "10.2.0.2/32");
	assert_true(wire_next_question(&msg.questions, &eid));
	assert_prefix(&eid.prefix, "2001:db8::2/128");
	assert_false(wire_next_question(&msg.questions, &eid));
	assert_true(wire_next_record(&msg.records, &rec));
	assert_prefix(&rec.eid.prefix, "10.1.0.0/24");
}

static void request_needs_an_itr_rloc_but_no_source(void **state)
{
	struct wire_message msg;

	assert_null(decode_hex(&msg, "10000001" NONCE "0000 0001 c0000201 0020 0001 0a020002"));
	assert_int_equal(msg.source_eid.type, WIRE_EID_NONE);
	assert_string_equal(decode_hex(&msg, "10000001" NONCE "0000 0000 0020 0001 0a020002"),
			    "no ITR-RLOC");
}

static void request_takes_one_piggybacked_record(void **state)
{
	struct wire_message head = { .type = WIRE_MAP_REQUEST, .n_itr_rlocs = 1 };
	struct wire_record rec;
	struct wire_writer w;

	head.itr_rlocs[0] = addr_of("192.0.2.1");
	the_record(&rec);
	wire_start(&w, buf, sizeof(buf), sizeof(buf), &head, NULL);
	assert_true(wire_add_question(&w, &rec.eid));
	assert_true(wire_add_record(&w, &rec));
	assert_false(wire_add_record(&w, &rec));
	assert_bytes(buf, wire_finish(&w, &head, NULL),
		     "14000001 0000000000000000 0000 0001 c0000201 0018 0001 0a010000" RECORD);
}

static void reply_with_a_positive_and_a_negative_record(void **state)
{
	struct wire_message msg;
	struct wire_record rec;

	assert_null(decode_hex(&msg, REPLY));
	assert_bytes(buf, encode_again(&msg), REPLY);
	assert_int_equal(msg.flags, WIRE_REPLY_PROBE | WIRE_REPLY_ECHO_NONCE);

	assert_true(wire_next_record(&msg.records, &rec));
	assert_true(rec.authoritative);
	assert_int_equal(rec.ttl, 10);
	assert_addr(&rec.locators[0].addr, "192.0.2.1");
	assert_int_equal(rec.locators[0].weight, 100);
	assert_int_equal(rec.locators[0].mpriority, 255);
	assert_int_equal(rec.locators[0].flags, WIRE_LOCATOR_LOCAL | WIRE_LOCATOR_REACHABLE);

	assert_true(wire_next_record(&msg.records, &rec));
	assert_prefix(&rec.eid.prefix, "11.0.0.0/8");
	assert_int_equal(rec.n_locators, 0);
	assert_int_equal(rec.action, 1);
	assert_int_equal(rec.version, 4095);
	assert_false(rec.authoritative);
}

static void each_algorithm_and_salt_gives_the_known_mac(void **state)
{
	static const struct {
		enum wire_type type;
		enum wire_algorithm algorithm;
		const char *hex;
	} cases[] = {
		{ WIRE_MAP_REGISTER, WIRE_AUTH_SHA1, REGISTER_SHA1 },
		{ WIRE_MAP_REGISTER, WIRE_AUTH_SHA256, REGISTER_SHA256 },
		{ WIRE_MAP_REGISTER, WIRE_AUTH_SHA256_HKDF, "30000101" NONCE "07 03 0020"
		  HKDF_REGISTER RECORD },
		{ WIRE_MAP_NOTIFY, WIRE_AUTH_SHA256_HKDF, "40000001" NONCE "07 03 0020"
		  HKDF_NOTIFY RECORD },
		{ WIRE_MAP_NOTIFY_ACK, WIRE_AUTH_SHA256_HKDF, "50000001" NONCE "07 03 0020"
		  HKDF_ACK RECORD },
	};
	struct wire_record rec;
	struct wire_writer w;

	the_record(&rec);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct wire_message head = { .type = cases[i].type, .nonce = 0x0102030405060708 };
		struct wire_key key = key_of(cases[i].algorithm, "secret");

		head.flags = head.type == WIRE_MAP_REGISTER ? WIRE_REGISTER_WANT_NOTIFY : 0;
		wire_start(&w, buf, sizeof(buf), sizeof(buf), &head, &key);
		assert_true(wire_add_record(&w, &rec));
		assert_bytes(buf, wire_finish(&w, &head, &key), cases[i].hex);
		assert_null(decode_hex(&head, cases[i].hex));
		assert_null(wire_verify(&head, &key));
	}
}

static void verification_names_what_is_wrong(void **state)
{
	struct wire_key right = key_of(WIRE_AUTH_SHA1, "secret"), other = right;
	struct wire_key wrong = key_of(WIRE_AUTH_SHA1, "Secret");
	struct wire_message msg;

	assert_null(decode_hex(&msg, REGISTER_SHA1));
	assert_string_equal(wire_verify(&msg, &wrong), "wrong key");
	other.id = 0;
	assert_string_equal(wire_verify(&msg, &other), "wrong key ID");
	assert_null(decode_hex(&msg, REGISTER_SHA256));
	assert_string_equal(wire_verify(&msg, &right), "wrong algorithm");
	assert_null(decode_hex(&msg, "30000101" NONCE "07 01 0004 ceba199d" RECORD));
	assert_string_equal(wire_verify(&msg, &right), "wrong MAC length");
	assert_null(decode_hex(&msg, "30000101" NONCE "07 01 0000" RECORD));
	assert_string_equal(wire_verify(&msg, &right), "wrong MAC length");
	assert_null(decode_hex(&msg, "30000101" NONCE "07 00 0000" RECORD));
	assert_string_equal(wire_verify(&msg, &right), "not authenticated");
}

static void the_mac_covers_every_bit_and_the_xtr_id(void **state)
{
	struct wire_message head = { .type = WIRE_MAP_REGISTER, .flags = WIRE_REGISTER_XTR_ID };
	struct wire_message msg;
	struct wire_key key = key_of(WIRE_AUTH_SHA256, "secret");
	struct wire_record rec;
	struct wire_writer w;
	size_t len;

	the_record(&rec);
	wire_start(&w, buf, sizeof(buf), sizeof(buf), &head, &key);
	wire_add_record(&w, &rec);
	len = wire_finish(&w, &head, &key);
	assert_null(wire_decode(&msg, buf, len) ?: wire_verify(&msg, &key));
	for (size_t bit = 0; bit < 8 * len; bit++) {
		buf[bit / 8] ^= 1 << bit % 8;
		assert_non_null(wire_decode(&msg, buf, len) ?: wire_verify(&msg, &key));
		buf[bit / 8] ^= 1 << bit % 8;
	}
}

static void the_xtr_id_follows_its_flag(void **state)
{
	struct wire_message msg;

	assert_null(decode_hex(&msg, "3a000d01" NONCE "0000 0000" RECORD TRAILER));
	assert_int_equal(msg.flags, WIRE_REGISTER_PROXY | WIRE_REGISTER_XTR_ID |
				    WIRE_REGISTER_USE_TTL | WIRE_REGISTER_MERGE |
				    WIRE_REGISTER_WANT_NOTIFY);
	assert_bytes(msg.xtr_id, WIRE_XTR_ID_SIZE, "000102030405060708090a0b0c0d0e0f");
	assert_int_equal(msg.site_id, 0x1112131415161718);

	assert_null(decode_hex(&msg, "48000001" NONCE "0000 0000" RECORD TRAILER));
	assert_true(wire_has_xtr_id(&msg));
	assert_null(decode_hex(&msg, "40000001" NONCE "0000 0000" RECORD TRAILER));
	assert_false(wire_has_xtr_id(&msg));
	assert_string_equal(decode_hex(&msg, "48000001" NONCE "0000 0000" RECORD),
			    "the xTR-ID is flagged but missing");
}

static void records_stop_at_the_limit_but_for_the_first(void **state)
{
	struct wire_message head = { .type = WIRE_MAP_REGISTER, .flags = WIRE_REGISTER_XTR_ID };
	struct wire_message msg;
	struct wire_key key = key_of(WIRE_AUTH_SHA256, "secret");
	/* The header with its MAC, the trailer, and a record */
	const size_t fixed = 48 + 24, each = 28;
	struct wire_record rec;
	struct wire_writer w;

	the_record(&rec);
	for (size_t limit = 0; limit < 600; limit++) {
		size_t want = limit < fixed + each ? 1 : (limit - fixed) / each, len;

		wire_start(&w, buf, sizeof(buf), limit, &head, &key);
		while (wire_add_record(&w, &rec))
			;
		len = wire_finish(&w, &head, &key);
		assert_int_equal(len, fixed + want * each);
		assert_null(wire_decode(&msg, buf, len) ?: wire_verify(&msg, &key));
		assert_int_equal(msg.records.count, want);
	}
}

static void a_message_has_at_most_255_records(void **state)
{
	struct wire_message head = { .type = WIRE_MAP_REPLY };
	static uint8_t large[WIRE_MESSAGE_MAX];
	struct wire_record rec;
	struct wire_writer w;

	the_record(&rec);
	wire_start(&w, large, sizeof(large), sizeof(large), &head, NULL);
	while (wire_add_record(&w, &rec))
		;
	assert_int_equal(wire_finish(&w, &head, NULL), 12 + 255 * 28);
	assert_int_equal(large[3], 255);
}

#define INNER	"10000001" NONCE "0000 0001 c0000201 0020 0001 0a020002"
#define ECM_IP4	"80000000 45000038 00000000 4011 aeb0 c0000201 0a020002 "
#define ECM_OPTIONS "80000000 4600003c 00000000 4011 0000 c0000201 0a020002 01010100 "
#define ECM4	ECM_IP4 "9c40 10f6 0024 9a2d" INNER
#define INNER6	"10000001" NONCE "0000 0001 c0000201 0080 0002" V6("02")
#define ECM6	"80000000 60000000 0030 11 40" V6("01") V6("02") "9c40 10f6 0030 e68d" INNER6

static const char *decode_ecm(struct wire_ecm *ecm, const char *hex)
{
	static struct bytes b;

	b = bytes_of(hex);
	return wire_ecm_decode(ecm, b.data, b.len);
}

static void ecm_of_each_family(void **state)
{
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .nonce = 0x0102030405060708, .n_itr_rlocs = 1
	};
	struct lisp_prefix prefix = prefix_of("10.2.0.2");
	struct wire_eid eid = wire_eid_prefix(0, &prefix);
	struct wire_ecm ecm;

	head.itr_rlocs[0] = addr_of("192.0.2.1");
	assert_bytes(buf, wire_ecm_request(&head, &eid, 40000, buf, sizeof(buf)), ECM4);
	assert_null(decode_ecm(&ecm, ECM4));
	assert_addr(&ecm.src, "192.0.2.1");
	assert_addr(&ecm.dst, "10.2.0.2");
	assert_int_equal(ecm.src_port, 40000);
	assert_bytes(ecm.payload, ecm.len, INNER);

	assert_null(decode_ecm(&ecm, ECM6));
	assert_addr(&ecm.dst, "2001:db8::2");
	assert_bytes(ecm.payload, ecm.len, INNER6);
	assert_bytes(buf, wire_ecm_encode(&ecm, buf, sizeof(buf)), ECM6);
}

static void ecm_faults(void **state)
{
	static const char *const cases[][2] = {
		{ ECM_IP4 "9c40 10f6 0024 1234" INNER, "wrong inner UDP checksum" },
		{ ECM_IP4 "9c40 10f6 0025 0000" INNER, "wrong inner UDP length" },
		{ ECM_IP4 "9c40 10f6 0007 0000" INNER, "wrong inner UDP length" },
		{ ECM_IP4 "10f5 10f6 0024 0000" INNER, "an inner port is 4341" },
		{ "80000000 45000038 00002000 4011 0000", "the inner packet is a fragment" },
		{ "80000000 45000038 00000000 4006 0000", "the inner packet is not UDP" },
		{ "80000000 44000038 00000000 4011 0000 c0000201 0a020002",
		  "wrong inner IP length" },
		{ "80000000 55000038", "the inner packet is not IP" },
		{ "88000000 01000000", "LISP-SEC is not supported" },
	};
	struct wire_ecm ecm;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(decode_ecm(&ecm, cases[i][0]), cases[i][1]);

	/* Not faults: no inner checksum, and IP options */
	assert_null(decode_ecm(&ecm, ECM_IP4 "9c40 10f6 0024 0000" INNER));
	assert_null(decode_ecm(&ecm, ECM_OPTIONS "9c40 10f6 0024 0000" INNER));
	assert_bytes(ecm.payload, ecm.len, INNER);
}

/* Each in memory of just its size, so that the sanitizer sees a read beyond it */
static void every_truncation_is_refused(void **state)
{
	static const char *const messages[] = { REQUEST, REPLY, REGISTER_SHA1, ECM4, ECM6 };
	struct wire_message msg;
	struct wire_ecm ecm;

	for (size_t i = 0; i < ARRAY_SIZE(messages); i++) {
		struct bytes whole = bytes_of(messages[i]);

		for (size_t len = 1; len < whole.len; len++) {
			uint8_t *part = malloc(len);

			memcpy(part, whole.data, len);
			assert_non_null(wire_decode(&msg, part, len));
			assert_non_null(wire_ecm_decode(&ecm, part, len));
			free(part);
		}
	}
	assert_string_equal(decode_hex(&msg, "60000000" NONCE), "unsupported message type");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(request_with_all_its_parts),
		cmocka_unit_test(request_needs_an_itr_rloc_but_no_source),
		cmocka_unit_test(request_takes_one_piggybacked_record),
		cmocka_unit_test(reply_with_a_positive_and_a_negative_record),
		cmocka_unit_test(each_algorithm_and_salt_gives_the_known_mac),
		cmocka_unit_test(verification_names_what_is_wrong),
		cmocka_unit_test(the_mac_covers_every_bit_and_the_xtr_id),
		cmocka_unit_test(the_xtr_id_follows_its_flag),
		cmocka_unit_test(records_stop_at_the_limit_but_for_the_first),
		cmocka_unit_test(a_message_has_at_most_255_records),
		cmocka_unit_test(ecm_of_each_family),
		cmocka_unit_test(ecm_faults),
		cmocka_unit_test(every_truncation_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
