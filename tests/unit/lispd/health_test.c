// SPDX-License-Identifier: GPL-2.0-or-later
/* An ETR's verdicts on its own locators, the bits that it advertises, and the clock sweep */
#include "fake.h"

#define EID(device, rest) "device lisp0 { " device " eid 10.1.0.0/24 { " rest " } }\n"
#define RLOCS		"rloc 192.0.2.1 {} rloc 192.0.2.5 {} rloc 192.0.2.11 {}"
#define CHANGE(rest)	" change 2030-02-03T00:00:00Z { " RLOCS " " rest " }"
#define WATCH		"watch-peer-rlocs = true site-route = ignored"
#define ALL_UP		"10.1.0.0/24 1440 A 192.0.2.1,1,LR 192.0.2.5 192.0.2.11,1,LR"
#define OURS_DOWN	"10.1.0.0/24 1 A 192.0.2.1,1,L 192.0.2.5 192.0.2.11,1,L"

static const char *ask(void)
{
	etr_underlay_changed(fake.xtr->etr);
	fake_advance(0);
	fake_discard();
	fake_request("10.1.0.2", 0, true);
	return records_text(&fake_take()->msg);
}

static void a_lost_uplink_is_registered_at_once_and_marked(void **state)
{
	fake_start("map-server 198.51.100.9 { key = 'k' }" EID("", RLOCS));
	fake_advance(100);
	fake_discard();
	fake.link_down = "192.0.2.11";
	assert_true(etr_underlay_changed(fake.xtr->etr));
	fake_advance(5);
	assert_string_equal(records_text(&fake_take()->msg),
			    "10.1.0.0/24 1 A 192.0.2.1,1,LR 192.0.2.5 192.0.2.11,1,L");
	assert_string_equal(fake_verdicts(), "mark 10.1.0.0/24 192.0.2.11");
	assert_false(etr_underlay_changed(fake.xtr->etr));

	fake.link_down = NULL;
	assert_string_equal(ask(), ALL_UP);
	assert_string_equal(fake_verdicts(), "mark 10.1.0.0/24");
}

static void a_registration_leaves_as_soon_as_there_is_a_route(void **state)
{
	fake_start("map-server 198.51.100.9 { key = 'k' }" EID("", RLOCS));
	fake.no_route = "198.51.100.9";
	fake_advance(100);
	fake.no_route = NULL;
	for (int i = 0; i < 10; i++)
		etr_underlay_changed(fake.xtr->etr);
	assert_int_equal(fake_unread(), 1);
}

static void a_lost_address_is_not_taken_for_another_routers(void **state)
{
	fake_start(EID("", RLOCS));
	fake.address_gone = "192.0.2.11";
	fake_database("10.1.0.0/24 0 192.0.2.1 192.0.2.11 192.0.2.12");
	assert_string_equal(ask(), "10.1.0.0/24 1 A 192.0.2.1,1,LR 192.0.2.11,1, 192.0.2.12");
}

static void an_exit_leaves_a_mark_only_on_an_address_that_is_gone(void **state)
{
	fake_start(EID("", RLOCS));
	fake.link_down = HERE4;
	fake.address_gone = "192.0.2.11";
	ask();
	assert_string_equal(fake_verdicts(), "mark 10.1.0.0/24 192.0.2.1 192.0.2.11");
	router_release();
	assert_string_equal(fake_verdicts(), "mark 10.1.0.0/24 192.0.2.11");
}

static void only_a_route_that_was_there_can_be_lost(void **state)
{
	static const enum net_way harmless[] = {
		NET_WAY_NONE, NET_WAY_PART, NET_WAY_NONE, NET_WAY_WHOLE, NET_WAY_PART
	};

	fake_start(EID("", RLOCS));
	for (size_t i = 0; i < ARRAY_SIZE(harmless); i++) {
		fake.way = harmless[i];
		assert_string_equal(ask(), ALL_UP);
	}
	fake.way = NET_WAY_NONE;
	assert_string_equal(ask(), OURS_DOWN);
	fake_reload(EID("site-route = ignored", RLOCS));
	assert_string_equal(ask(), ALL_UP);
}

static void a_route_can_be_required(void **state)
{
	fake_start(EID("site-route = required", RLOCS));
	assert_string_equal(ask(), OURS_DOWN);
	fake.way = NET_WAY_PART;
	assert_string_equal(ask(), ALL_UP);
}

static void routes_are_followed_for_a_large_database(void **state)
{
	char record[64];

	fake_start(EID("", RLOCS));
	for (int i = 0; i < 2000; i++) {
		sprintf(record, "10.9.%d.%d/32 0 192.0.2.1", i / 256, i % 256);
		fake_database(record);
	}
	fake.way = NET_WAY_WHOLE;
	assert_string_equal(ask(), ALL_UP);
	fake.way = NET_WAY_NONE;
	assert_string_equal(ask(), OURS_DOWN);
}

static void the_e_bit_goes_both_ways(void **state)
{
	fake_start("map-resolver = 198.51.100.9\n" EID("echo-nonce = true", RLOCS));
	fake_request("10.1.0.2", 0, true);
	/* RFC 9301 5.4: type 2, then P, E and S */
	assert_int_equal(fake_take()->dg.data[0], 0x24);
	fake_learn("10.2.0.2", "10.2.0.0/24 1 198.51.100.2", WIRE_REPLY_ECHO_NONCE);
	fake_learn("10.3.0.2", "10.3.0.0/24 1 native", WIRE_REPLY_ECHO_NONCE);
	assert_string_equal(fake_cache_changes(),
			    "10.2.0.0/24 60 echo 198.51.100.2; 10.3.0.0/24 60 native");
}

static void an_empty_slot_keeps_the_order(void **state)
{
	fake_start(EID("", "rloc 192.0.2.5 {} rloc empty {} rloc 192.0.2.4 {} rloc empty {}"));
	assert_string_equal(ask(), "10.1.0.0/24 1440 A 192.0.2.5 empty 192.0.2.4 empty");
}

static void the_ttl_steps_down_before_a_change(void **state)
{
	fake_start(EID("", "rloc 192.0.2.5 {} change 2030-01-03T00:00:00Z { rloc 192.0.2.6 {} }"));
	fake_advance(MINUTES(24 * 60) - 1);
	assert_string_equal(ask(), "10.1.0.0/24 1440 A 192.0.2.5");
	fake_advance(1);
	assert_string_equal(ask(), "10.1.0.0/24 60 A 192.0.2.5");
	fake_advance(MINUTES(23 * 60) - 1);
	assert_string_equal(ask(), "10.1.0.0/24 60 A 192.0.2.5");
	fake_advance(1);
	assert_string_equal(ask(), "10.1.0.0/24 1 A 192.0.2.5");
	fake_advance(MINUTES(60) - 1);
	assert_string_equal(fake_verdicts(), "");
	fake_advance(1);
	assert_string_equal(fake_verdicts(), "reconcile");
	assert_counter(TX_SMR, 0);
	assert_string_equal(ask(), "10.1.0.0/24 1 A 192.0.2.5");
	fake_database("10.1.0.0/24 0 192.0.2.6");
	fake_advance(SECONDS(5));
	assert_string_equal(ask(), "10.1.0.0/24 1440 A 192.0.2.6");
}

static void a_short_ttl_has_one_step(void **state)
{
	fake_start(EID("ttl = 10m", RLOCS " change 2030-01-01T00:30:00Z { rloc wan0 {} }"));
	assert_contains(ask(), "10.1.0.0/24 10 A");
	fake_advance(MINUTES(20));
	assert_contains(ask(), "10.1.0.0/24 1 A");
}

static void mistakes_in_the_configuration_are_named(void **state)
{
	static const char *const cases[][2] = {
		{ EID("probe-interval = 99ms", RLOCS), "must be off, or from 100ms to 1h" },
		{ EID("probe-interval = ms", RLOCS), "must be off" },
		{ EID("probe-interval = 2h", RLOCS), "must be off" },
		{ EID("site-route = maybe", RLOCS), "site-route" },
		{ EID("", RLOCS " version = 0"), "version" },
		{ EID("", RLOCS " version = 4096"), "version" },
		{ EID("", "rloc empty {}"), "has no rloc" },
		{ EID("", RLOCS " rloc empty { weight = 1 }"), "an empty rloc has no weight" },
		{ EID("", RLOCS " change tomorrow { " RLOCS " }"), "is not a time in UTC" },
		{ EID("", RLOCS " change 2030-02-30T00:00:00Z { " RLOCS " }"), "is not a time" },
		{ EID("", RLOCS " change 2030-02-03T00:00:00Z {}"), "has no rloc" },
		{ EID("", RLOCS " version = 9" CHANGE("version = 8")), "8 is older than 9" },
		{ EID("", RLOCS CHANGE("") CHANGE("")), "only one change" },
	};
	struct lisp_error err;
	struct config *config;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_not_equal(config_parse(&config, "f", cases[i][0], &err), 0);
		assert_contains(err.msg, cases[i][1]);
	}
}

static void a_watched_peer_is_down_while_it_has_no_route(void **state)
{
	static const char peer_down[] =
		"10.1.0.0/24 1 A 192.0.2.1,1,LR 192.0.2.5,1, 192.0.2.11,1,LR";

	fake_start(EID(WATCH, RLOCS));
	assert_string_equal(ask(), peer_down);
	assert_string_equal(fake_verdicts(), "mark 10.1.0.0/24 192.0.2.5");
	assert_contains(fake_log(), "192.0.2.5 of 10.1.0.0/24 is down: there is no route to it");
	assert_string_equal(ask(), peer_down);
	fake.way = NET_WAY_WHOLE;
	assert_string_equal(ask(), ALL_UP);
	assert_string_equal(fake_verdicts(), "mark 10.1.0.0/24");

	fake.way = NET_WAY_NONE;
	assert_string_equal(ask(), peer_down);
	fake_reload(EID("site-route = ignored", RLOCS));
	assert_string_equal(ask(), ALL_UP);
}

static void a_peers_mark_does_not_make_it_ours(void **state)
{
	struct lisp_addr peer = addr_of("192.0.2.5");
	struct lisp_locator marked = lisp_locator_default(&peer);
	struct lisp_mapping map = {
		.key.eid = prefix_of("10.1.1.0/24"), .locators = &marked, .n_locators = 1
	};

	fake_start(EID(WATCH " itr-rloc = 203.0.113.7", "rloc 203.0.113.7 {}"));
	assert_string_equal(ask(), "10.1.0.0/24 1440 A 203.0.113.7,1,LR");

	/* As a crash leaves it */
	marked.down = true;
	fake.way = NET_WAY_WHOLE;
	etr_set(fake.xtr->etr, &map);
	ask();
	assert_string_equal(fake_verdicts(), "mark 10.1.1.0/24");

	fake.way = NET_WAY_NONE;
	ask();
	assert_string_equal(fake_verdicts(), "mark 10.1.1.0/24 192.0.2.5");
	assert_false(etr_foresee(fake.xtr->etr, &map));
	router_release();
	assert_string_equal(fake_verdicts(), "mark 10.1.1.0/24");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_lost_uplink_is_registered_at_once_and_marked),
		fake_test(a_registration_leaves_as_soon_as_there_is_a_route),
		fake_test(a_lost_address_is_not_taken_for_another_routers),
		fake_test(an_exit_leaves_a_mark_only_on_an_address_that_is_gone),
		fake_test(only_a_route_that_was_there_can_be_lost),
		fake_test(a_route_can_be_required),
		fake_test(routes_are_followed_for_a_large_database),
		fake_test(the_e_bit_goes_both_ways),
		fake_test(an_empty_slot_keeps_the_order),
		fake_test(the_ttl_steps_down_before_a_change),
		fake_test(a_short_ttl_has_one_step),
		fake_test(mistakes_in_the_configuration_are_named),
		fake_test(a_watched_peer_is_down_while_it_has_no_route),
		fake_test(a_peers_mark_does_not_make_it_ours),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
