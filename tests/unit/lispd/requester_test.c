// SPDX-License-Identifier: GPL-2.0-or-later
/* What a Map-Request says about its sender, and an xTR behind a one-to-one NAT */
#include "../wire_unit.h"
#include "fake.h"

#define DEVICE(rest, rlocs)	"map-resolver = 198.51.100.9\n" \
				"device lisp0 { " rest " eid 10.1.0.0/24 { " rlocs " } }\n"
#define NAT(rest)		DEVICE("itr-rloc = 203.0.113.7 " rest, "rloc 203.0.113.7 {}")
#define THEIRS			"10.2.0.0/24 10 A 198.51.100.2"
/* RFC 9301 5.4: a day, one locator, /24, A; then 1, 100, 255, 0, and L and R */
#define RECORD			" 000005a0 0118 1000 0000 0001 0a010000 0164ff00 0005 0001 c0000201"

static const struct sent *miss(const char *source)
{
	struct lisp_addr dst = addr_of("10.2.0.2"), src = addr_of(source);

	fake_advance(MINUTES(1));
	fake_discard();
	fake_miss(&dst, &src);
	return fake_take();
}

static const struct sent *probe(void)
{
	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
	fake_advance(SECONDS(1));
	return fake_take();
}

/* RFC 9301 5.2: the first word, and all that follows the nonce */
static void assert_request(const struct sent *sent, const char *word, const char *rest)
{
	assert_bytes(sent->msg.data, 4, word);
	assert_bytes(sent->msg.data + 12, sent->msg.len - 12, rest);
}

static const char *answer(uint32_t flags)
{
	etr_underlay_changed(fake.xtr->etr);
	fake_advance(0);
	fake_discard();
	fake_request("10.1.0.0/24", flags, false);
	return records_text(&fake_take()->msg);
}

static void a_private_address_is_in_no_request(void **state)
{
	const struct sent *sent;

	fake_start(NAT("probe-interval = 1s"));
	sent = miss("10.1.0.2");
	assert_request(sent, "10000001", "0001 0a010002 0001 cb007107 0020 0001 0a020002");
	assert_addr(&sent->ecm.src, "203.0.113.7");
	fake_reply(sent, THEIRS, 0);
	assert_request(probe(), "12000001", "0000 0001 cb007107 0018 0001 0a020000");

	fake_discard();
	fake_database("10.1.0.0/24 0 203.0.113.7,2");
	fake_advance(0);
	sent = fake_take();
	assert_true(sent->msg.flags & WIRE_REQUEST_SMR);
	assert_addr(&sent->msg.itr_rlocs[0], "203.0.113.7");
}

static void an_anycast_locator_gives_way_in_its_family_only(void **state)
{
	const struct sent *sent;

	fake_start(DEVICE("itr-rloc = 192.0.2.11", "rloc " HERE4 " {} rloc " HERE6 " {}"));
	sent = miss("10.1.0.2");
	assert_int_equal(sent->msg.n_itr_rlocs, 2);
	assert_addr(&sent->msg.itr_rlocs[0], "192.0.2.11");
	assert_addr(&sent->msg.itr_rlocs[1], HERE6);
	assert_string_equal(json_at(etr_json(), "/itr_rlocs/0/address"), "192.0.2.11");
}

static void a_translated_locator_is_our_own(void **state)
{
	fake_start(NAT("site-route = required"));
	assert_string_equal(answer(0), "10.1.0.0/24 1 A 203.0.113.7,1,L");
	fake.way = NET_WAY_WHOLE;
	assert_string_equal(answer(0), "10.1.0.0/24 1440 A 203.0.113.7,1,LR");
	assert_string_equal(answer(WIRE_REQUEST_PROBE), "10.1.0.0/24 1440 A 203.0.113.7,1,LpR");
	fake_database("10.1.0.0/24 0 " HERE4 " 203.0.113.7");
	assert_string_equal(answer(WIRE_REQUEST_PROBE),
			    "10.1.0.0/24 1440 A 192.0.2.1,1,LpR 203.0.113.7,1,LR");
}

static void an_itr_rloc_that_leaves_this_host_is_down(void **state)
{
	fake_start(DEVICE("itr-rloc = 192.0.2.11", "rloc 192.0.2.11 {}"));
	fake.address_gone = "192.0.2.11";
	assert_string_equal(answer(0), "10.1.0.0/24 1 A 192.0.2.11,1,L");
}

static void a_bad_itr_rloc_is_named(void **state)
{
	static const char *const cases[][2] = {
		{ DEVICE("itr-rloc = 127.0.0.1", "rloc wan {}"), "f:2: 127.0.0.1 is loopback" },
		{ DEVICE("itr-rloc = { 192.0.2.1, 192.0.2.2 }", "rloc wan {}"),
		  "f:2: itr-rloc takes one address of each family" },
	};
	struct lisp_error err;
	struct config *config;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_not_equal(config_parse(&config, "f", cases[i][0], &err), 0);
		assert_contains(err.msg, cases[i][1]);
	}
}

static void our_record_goes_with_requests_and_probes(void **state)
{
	const struct sent *sent;

	fake_start(DEVICE("piggyback = true probe-interval = 1s", "rloc " HERE4 " {}"));
	sent = miss("10.1.0.2");
	assert_request(sent, "14000001", "0001 0a010002 0001 c0000201 0020 0001 0a020002" RECORD);
	fake_reply(sent, THEIRS, 0);
	assert_request(probe(), "16000001", "0000 0001 c0000201 0018 0001 0a020000" RECORD);
	assert_int_equal(miss("10.7.0.2")->msg.flags, 0);
}

static void a_record_that_does_not_fit_is_left_out(void **state)
{
	char record[512] = "10.1.0.0/24 0";

	fake_start(DEVICE("piggyback = true probe-interval = 1s", "rloc " HERE4 " {}"));
	for (int i = 0; i < 24; i++)
		sprintf(strchr(record, '\0'), " 2001:db8:5::%d", i + 1);
	fake_database(record);
	/* Until no peer need be told of that change */
	fake_advance(MINUTES(24 * 60 + 1));
	assert_int_equal(probe()->msg.flags, WIRE_REQUEST_PROBE);
	assert_int_equal(miss("10.1.0.2")->msg.flags, 0);
}

static void an_itr_rloc_gives_way_while_its_uplink_is_down(void **state)
{
	fake_start(DEVICE("itr-rloc = 192.0.2.11", "rloc " HERE4 " {} rloc 192.0.2.11 {}"));
	fake.link_down = "192.0.2.11";
	etr_underlay_changed(fake.xtr->etr);
	assert_addr(&miss("10.1.0.2")->msg.itr_rlocs[0], HERE4);
	fake.link_down = NULL;
	etr_underlay_changed(fake.xtr->etr);
	assert_addr(&miss("10.1.0.2")->msg.itr_rlocs[0], "192.0.2.11");
}

static void a_part_of_a_merged_mapping_is_not_piggybacked(void **state)
{
	fake_start("map-server 198.51.100.8 { key = 'k' merge = true }\n"
		   DEVICE("piggyback = true", "rloc " HERE4 " {}"));
	assert_int_equal(miss("10.1.0.2")->msg.flags, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_private_address_is_in_no_request),
		fake_test(an_anycast_locator_gives_way_in_its_family_only),
		fake_test(a_translated_locator_is_our_own),
		fake_test(an_itr_rloc_that_leaves_this_host_is_down),
		fake_test(a_bad_itr_rloc_is_named),
		fake_test(our_record_goes_with_requests_and_probes),
		fake_test(a_record_that_does_not_fit_is_left_out),
		fake_test(an_itr_rloc_gives_way_while_its_uplink_is_down),
		fake_test(a_part_of_a_merged_mapping_is_not_piggybacked),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
