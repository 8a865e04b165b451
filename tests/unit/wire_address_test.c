// SPDX-License-Identifier: GPL-2.0-or-later
/* Addresses within records. The bytes are laid out from the diagrams of RFC 8060. */
#include "wire_unit.h"

#define REPLY		"20000001 0000000000000000 "
#define V6(n)		"0002 20010db8 00000000 00000000 000000" n " "
#define V4(n)		"0001 c00002" n " "
#define LCAF(type, len)	"4003 0000" type "00" len " "
#define IID(len, id)	"4003 0000 02 20" len id " "
#define LOC		"01 64 ff 00 0001 "

/* A record for an EID with no locators, and one for 10.1.0.0/24 with @n of them */
#define FOR(mask)	"0000000a 00" mask "0000 0000 "
#define WITH(n)		"0000000a" n "18 0000 0000 0001 0a010000 "

#define GEO		LCAF("05", "000c") "0000 0000 0000 0000 0000 0000 "
#define PATH		LCAF("0a", "001c") "0005" V4("07") "0002" V6("08")

static struct wire_record rec;

static const char *decode(const char *hex)
{
	struct wire_message msg;
	char text[4096];

	snprintf(text, sizeof(text), REPLY "%s", hex);
	return decode_hex(&msg, text) ?: wire_next_record(&msg.records, &rec) ? NULL : "no record";
}

static void assert_encodes(const char *hex)
{
	uint8_t buf[1024];

	assert_bytes(buf, wire_record_encode(&rec, buf, sizeof(buf)), hex);
}

static void round_trip(const char *hex)
{
	assert_null(decode(hex));
	assert_encodes(hex);
}

static void instance_id(void **state)
{
	round_trip(FOR("18") IID("000a", "00ffffff") "0001 0a010000");
	assert_int_equal(rec.eid.type, WIRE_EID_PREFIX);
	assert_int_equal(rec.eid.instance, 0xffffff);
	assert_prefix(&rec.eid.prefix, "10.1.0.0/24");

	round_trip(FOR("80") IID("0016", "00000064") V6("01"));
	assert_int_equal(rec.eid.instance, 100);
	assert_prefix(&rec.eid.prefix, "2001:db8::1/128");
}

static void instance_0_is_taken_wrapped_and_sent_plain(void **state)
{
	assert_null(decode(FOR("18") IID("000a", "00000000") "0001 0a010000"));
	assert_encodes(FOR("18") "0001 0a010000");
}

static void the_instance_mask_is_ignored_and_sent_as_32(void **state)
{
	assert_null(decode(FOR("18") LCAF("02", "000a") "00000064 0001 0a010000"));
	assert_encodes(FOR("18") IID("000a", "00000064") "0001 0a010000");
}

static void host_bits_are_masked(void **state)
{
	assert_null(decode(FOR("17") "0001 0a0103ff"));
	assert_prefix(&rec.eid.prefix, "10.1.2.0/23");
	assert_string_equal(decode(FOR("21") "0001 0a010000"), "a mask is longer than its address");
}

static void source_and_destination(void **state)
{
	round_trip(FOR("10") LCAF("0c", "0010") "0000 19 10 0001 0a010080 0001 0a030000");
	assert_int_equal(rec.eid.type, WIRE_EID_SOURCE_DEST);
	assert_prefix(&rec.eid.source, "10.1.0.128/25");
	assert_prefix(&rec.eid.prefix, "10.3.0.0/16");

	round_trip(FOR("10") IID("001c", "00000007") LCAF("0c", "0010")
		   "0000 19 10 0001 0a010080 0001 0a030000");
	assert_int_equal(rec.eid.type, WIRE_EID_SOURCE_DEST);
	assert_int_equal(rec.eid.instance, 7);
}

static void multicast_info(void **state)
{
	round_trip(FOR("20") LCAF("09", "0014") "00000007 0000 18 20 0001 0a010000 0001 e9fc0001");
	assert_int_equal(rec.eid.type, WIRE_EID_MULTICAST);
	assert_int_equal(rec.eid.instance, 7);
	assert_prefix(&rec.eid.source, "10.1.0.0/24");
	assert_prefix(&rec.eid.prefix, "233.252.0.1/32");

	/* (*, G), with no source at all */
	assert_null(decode(FOR("20") LCAF("09", "0010") "00000000 0000 00 20 0000 0001 e9fc0001"));
	assert_encodes(FOR("20") LCAF("09", "0014")
		       "00000000 0000 00 20 0001 00000000 0001 e9fc0001");
}

static void explicit_locator_path(void **state)
{
	round_trip(WITH("02") LOC V4("01") LOC PATH);
	assert_int_equal(rec.locators[1].type, WIRE_LOCATOR_PATH);
	assert_int_equal(rec.locators[1].n_hops, 2);
	assert_addr(&rec.hops[0].addr, "192.0.2.7");
	assert_int_equal(rec.hops[0].flags, LISP_HOP_LOOKUP | LISP_HOP_STRICT);
	assert_addr(&rec.hops[1].addr, "2001:db8::8");
	assert_int_equal(rec.hops[1].flags, LISP_HOP_PROBE);

	assert_null(decode(WITH("01") LOC LCAF("0a", "0000")));
	assert_int_equal(rec.locators[0].type, WIRE_LOCATOR_UNKNOWN);
}

static void afi_lists_are_unwrapped(void **state)
{
	/* A name beside an address, and 4.10.5's compatibility mode */
	assert_null(decode(WITH("02") LOC LCAF("01", "000c") "0011 787472 00" V4("01")
			   LOC LCAF("01", "001a") GEO V4("02")));
	assert_encodes(WITH("02") LOC V4("01") LOC V4("02"));

	/* The address in such a list is the fallback for those who know no paths. */
	assert_null(decode(WITH("01") LOC LCAF("01", "002a") V4("08") PATH));
	assert_encodes(WITH("01") LOC PATH);

	assert_null(decode(FOR("20") LCAF("01", "0018") V4("01") V6("01")));
	assert_prefix(&rec.eid.prefix, "192.0.2.1/32");

	assert_null(decode(WITH("01") LOC LCAF("01", "000a") V4("01") "7777 abcd"));
	assert_encodes(WITH("01") LOC V4("01"));
}

static void unknown_lcafs_are_skipped_by_their_length(void **state)
{
	round_trip(WITH("03") LOC GEO LOC LCAF("c8", "0003") "aabbcc" LOC V4("01"));
	assert_int_equal(rec.locators[0].type, WIRE_LOCATOR_UNKNOWN);
	assert_int_equal(rec.locators[1].type, WIRE_LOCATOR_UNKNOWN);
	assert_addr(&rec.locators[2].addr, "192.0.2.1");

	assert_null(decode(FOR("30") IID("000c", "00000001") "0006 020000000001"));
	assert_int_equal(rec.eid.type, WIRE_EID_UNKNOWN);
}

static void faults(void **state)
{
	assert_string_equal(decode(FOR("18") "7777 0a010000"), "unknown address family");
	assert_string_equal(decode(FOR("18") IID("0009", "00000001") "0001 0a010000"),
			    "malformed LCAF");
	assert_string_equal(decode(FOR("18") IID("000b", "00000001") "0001 0a010000 00"),
			    "malformed LCAF");
	assert_string_equal(decode(FOR("18") IID("000b", "00000001") "0001 0a010000"), "truncated");
	assert_string_equal(decode(WITH("01") LOC "0011 787472"), "truncated");

	assert_null(decode(FOR("20") LCAF("01", "001e") LCAF("01", "0016") LCAF("01", "000e")
			   LCAF("01", "0006") V4("01")));
	assert_non_null(decode(FOR("20") LCAF("01", "0026") LCAF("01", "001e") LCAF("01", "0016")
			       LCAF("01", "000e") LCAF("01", "0006") V4("01")));
}

static void locators_sort_by_afi_then_address_or_type(void **state)
{
	assert_null(decode(WITH("06") LOC PATH LOC V6("02") LOC V4("0a") LOC GEO LOC V6("01")
			   LOC V4("09")));
	wire_record_sort(&rec);
	assert_encodes(WITH("06") LOC V4("09") LOC V4("0a") LOC V6("01") LOC V6("02") LOC GEO
		       LOC PATH);
}

static void merging_copies_paths_and_skips_duplicates(void **state)
{
	static struct wire_record from;

	assert_null(decode(WITH("02") LOC V4("01") LOC PATH));
	from = rec;
	assert_null(decode(WITH("02") LOC V4("01") LOC LCAF("0a", "0008") "0000" V4("03")));
	assert_false(wire_record_merge(&rec, &from, &from.locators[0]));
	assert_true(wire_record_merge(&rec, &from, &from.locators[1]));
	assert_false(wire_record_merge(&rec, &from, &from.locators[1]));
	assert_encodes(WITH("03") LOC V4("01") LOC LCAF("0a", "0008") "0000" V4("03") LOC PATH);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(instance_id),
		cmocka_unit_test(instance_0_is_taken_wrapped_and_sent_plain),
		cmocka_unit_test(the_instance_mask_is_ignored_and_sent_as_32),
		cmocka_unit_test(host_bits_are_masked),
		cmocka_unit_test(source_and_destination),
		cmocka_unit_test(multicast_info),
		cmocka_unit_test(explicit_locator_path),
		cmocka_unit_test(afi_lists_are_unwrapped),
		cmocka_unit_test(unknown_lcafs_are_skipped_by_their_length),
		cmocka_unit_test(faults),
		cmocka_unit_test(locators_sort_by_afi_then_address_or_type),
		cmocka_unit_test(merging_copies_paths_and_skips_duplicates),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
