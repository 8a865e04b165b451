// SPDX-License-Identifier: GPL-2.0-or-later
/* A tunnel router whose servers or uplinks fail, with the time that each recovery may take */
#include "fake.h"
#include "lispd/core/state.h"

#define MS1		"198.51.100.8"
#define MS2		"198.51.100.9"
#define ONE		"map-resolver = " MS2 "\n"
#define TWO		"map-resolver = { " MS1 ", " MS2 " }\n"
#define SERVER		"map-server " MS2 " { key = 'secret' }\n"
#define DEVICE(rest)	"device lisp0 { " rest " eid 10.1.0.0/24 { rloc 192.0.2.1 {} } }\n"
#define DUAL(rest)	"device lisp0 { " rest " eid 10.1.0.0/24 { rloc 192.0.2.1 {} " \
			"rloc 192.0.2.11 {} } }\n"
#define THEIRS		"10.2.0.0/24 10 A 198.51.100.2"
#define BOTH		THEIRS " 198.51.100.3"
#define UNREGISTERED	"10.2.0.0/24 1 native"

static const struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"secret" };

static void miss(const char *dst)
{
	struct lisp_addr to = addr_of(dst), from = addr_of("10.1.0.2");

	fake_late_miss(&to, &from);
}

static void refresh(const char *eid, const char *dst)
{
	struct lisp_prefix prefix = prefix_of(eid);
	struct lisp_addr to = addr_of(dst);

	fake_refresh(&prefix, &to, NULL);
}

static bool is_probe(const struct sent *sent)
{
	return sent->msg.type == WIRE_MAP_REQUEST && sent->msg.flags & WIRE_REQUEST_PROBE;
}

static const char *source(const struct sent *sent)
{
	static char text[LISP_ADDR_STRLEN];

	return lisp_addr_format(&sent->dg.local, text);
}

static void confirm(const struct sent *sent)
{
	struct wire_message head = { .type = WIRE_MAP_NOTIFY, .nonce = sent->msg.nonce };

	fake_receive(&head, records_text(&sent->msg), &key);
}

/* The first message within @ms that is of @type, and a probe or not; or NULL */
static const struct sent *await(enum wire_type type, bool probe, unsigned int ms)
{
	do {
		while (fake_unread()) {
			const struct sent *sent = fake_take();

			if (sent->msg.type == type && is_probe(sent) == probe)
				return sent;
		}
		fake_advance(!!ms);
	} while (ms--);
	return NULL;
}

/* Lets @ms pass with @record in use, whose ETR answers all probes that get through. */
static void run(const char *record, unsigned int ms)
{
	for (unsigned int i = 0; i < ms; i += 10) {
		if (fake_elapsed() % SECONDS(LISP_USED_INTERVAL) < 10)
			fake_used(record, LISP_ORIGIN_LEARNED);
		fake_advance(10);
		while (fake_unread()) {
			const struct sent *sent = fake_take();

			if (is_probe(sent) &&
			    (!fake.dead_uplink || strcmp(source(sent), fake.dead_uplink)))
				fake_reply(sent, record, WIRE_REPLY_PROBE);
		}
	}
}

static void a_negative_answer_is_put_to_the_other_resolver(void **state)
{
	const struct sent *second;

	fake_start(TWO DEVICE(""));
	miss("10.2.0.2");
	fake_reply(fake_take(), UNREGISTERED, 0);
	assert_string_equal(fake_cache_changes(), "");
	second = fake_take();
	assert_string_equal(second->to, MS2);
	assert_int_equal(second->time, 0);
	fake_reply(second, THEIRS, 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2");
	assert_string_equal(json_at(itr_json(), "/map_resolvers/0/active"), "true");
}

static void negative_answers_count_as_far_as_they_agree(void **state)
{
	fake_start(TWO DEVICE(""));
	miss("10.2.0.2");
	fake_reply(fake_take(), "10.2.0.0/16 1 drop-policy", 0);
	fake_reply(fake_take(), "10.2.0.0/20 15 native", 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/20 60 drop-policy");

	miss("10.3.0.2");
	fake_reply(fake_take(), "10.3.0.0/16 15 drop-policy", 0);
	assert_string_equal(fake_cache_changes(), "10.3.0.0/16 900 drop-policy");
	assert_int_equal(fake_unread(), 0);
}

static void a_silent_resolver_delays_a_negative_answer_once(void **state)
{
	fake_start(TWO DEVICE(""));
	miss("10.2.0.2");
	fake_reply(fake_take(), "10.2.0.0/16 15 native", 0);
	fake_advance(999);
	assert_string_equal(fake_cache_changes(), "");
	fake_advance(1);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/16 10 native");

	fake_advance(SECONDS(3));
	fake_discard();
	miss("10.3.0.2");
	fake_reply(fake_take(), "10.3.0.0/16 15 native", 0);
	assert_string_equal(fake_cache_changes(), "10.3.0.0/16 10 native");
	assert_string_equal(json_at(itr_json(), "/map_resolvers/1/silent"), "3");
}

static void start_refreshing(const char *config, const char *records)
{
	fake_start(config);
	fake_learn("10.2.0.2", records, 0);
	fake_advance(SECONDS(450));
	fake_cache_changes();
	refresh("10.2.0.0/24", "10.2.0.2");
}

static void a_lost_registration_does_not_replace_a_live_mapping(void **state)
{
	start_refreshing(ONE DEVICE(""), THEIRS);
	fake_reply(fake_take(), UNREGISTERED, 0);
	fake_reply(await(WIRE_MAP_REQUEST, true, 1), THEIRS, WIRE_REPLY_PROBE);
	assert_string_equal(fake_cache_changes(), "");
	fake_reply(await(WIRE_MAP_REQUEST, true, SECONDS(148)), THEIRS, WIRE_REPLY_PROBE);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 300 198.51.100.2");
	assert_string_equal(json_at(itr_json(), "/stale"), "1");

	refresh("10.2.0.0/24", "10.2.0.2");
	fake_reply(fake_take(), THEIRS, 0);
	assert_string_equal(json_at(itr_json(), "/stale"), "0");
	assert_null(await(WIRE_MAP_REQUEST, true, SECONDS(600)));
}

static void a_site_that_has_withdrawn_or_is_silent_loses_its_mapping(void **state)
{
	for (int silent = 0; silent < 2; silent++) {
		start_refreshing(ONE DEVICE(""), THEIRS);
		fake_reply(fake_take(), UNREGISTERED, 0);
		if (!silent)
			fake_reply(await(WIRE_MAP_REQUEST, true, 1), "10.2.0.0/24 0 A",
				   WIRE_REPLY_PROBE);
		fake_reply(await(WIRE_MAP_REQUEST, false, SECONDS(3)), UNREGISTERED, 0);
		assert_string_equal(fake_cache_changes(), "del 10.2.0.0/24; 10.2.0.0/24 60 native");
		fake_stop(state);
	}
}

static void a_site_that_was_removed_loses_its_mapping_at_once(void **state)
{
	start_refreshing(ONE DEVICE(""), THEIRS);
	fake_reply(fake_take(), "10.2.0.0/16 15 native", 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/16 900 native; del 10.2.0.0/24");
}

static void a_mapping_in_use_is_kept_for_an_hour_and_no_longer(void **state)
{
	const struct sent *probe;

	start_refreshing(ONE DEVICE(""), THEIRS);
	while ((probe = await(WIRE_MAP_REQUEST, true, SECONDS(300)))) {
		assert_string_equal(json_at(itr_json(), "/learned"), "1");
		fake_reply(probe, THEIRS, WIRE_REPLY_PROBE);
		if (*fake_cache_changes())
			refresh("10.2.0.0/24", "10.2.0.2");
		else
			break;
	}
	assert_in_range(fake_elapsed(), MINUTES(70) - SECONDS(10), MINUTES(70));
	fake_advance(SECONDS(11));
	assert_string_equal(json_at(itr_json(), "/learned"), "0");
}

static void nothing_is_kept_that_is_idle_unanswered_or_configured_so(void **state)
{
	start_refreshing(ONE DEVICE(""), THEIRS);
	fake_advance(SECONDS(151));
	assert_string_equal(fake_cache_changes(), "");
	assert_string_equal(json_at(itr_json(), "/learned"), "0");

	fake_discard();
	fake_learn("10.2.0.2", THEIRS, 0);
	assert_null(await(WIRE_MAP_REQUEST, true, SECONDS(601)));
	fake_stop(state);

	start_refreshing("serve-stale = off " ONE DEVICE(""), THEIRS);
	assert_null(await(WIRE_MAP_REQUEST, true, SECONDS(151)));
}

static void what_lies_within_a_stale_prefix_is_kept_with_it(void **state)
{
	start_refreshing(ONE DEVICE(""), THEIRS "; 10.2.0.128/25 10 drop");
	fake_reply(await(WIRE_MAP_REQUEST, true, SECONDS(150)), THEIRS, WIRE_REPLY_PROBE);
	assert_string_equal(fake_cache_changes(),
			    "10.2.0.0/24 300 198.51.100.2; 10.2.0.128/25 300 drop");
}

static void a_negative_mapping_in_use_is_kept_too(void **state)
{
	start_refreshing(ONE DEVICE(""), "10.2.0.0/24 10 native");
	fake_advance(SECONDS(150));
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 300 native");
}

static void the_return_of_the_mapping_system_is_used_within_a_second(void **state)
{
	for (int outage = 4; outage < 300; outage += 13) {
		fake_start(ONE SERVER DEVICE(""));
		for (int i = 0; i < outage; i++) {
			if (i % 3 == 0)
				miss("10.2.0.2");
			fake_advance(SECONDS(1));
		}
		assert_in_range(fake.checks, 1, outage + 2);
		fake.answers_checks = "*";
		fake_discard();
		fake_advance(SECONDS(1));
		for (unsigned int types = 0;
		     types != (BIT(WIRE_MAP_REQUEST) | BIT(WIRE_MAP_REGISTER));)
			types |= BIT(fake_take()->msg.type);
		fake_stop(state);
	}
}

static void a_dead_etr_is_still_held_down(void **state)
{
	fake_start(ONE DEVICE(""));
	fake.answers_checks = "*";
	miss("10.2.0.2");
	fake_advance(SECONDS(12));
	miss("10.2.0.2");
	fake_advance(SECONDS(28));
	assert_int_equal(fake_unread(), 11);
	assert_string_equal(json_at(itr_json(), "/map_resolvers/0/silent"), "absent");
}

static void misses_that_the_first_answer_covers_are_not_sent(void **state)
{
	char dst[32];

	fake_start(ONE DEVICE(""));
	for (int i = 0; i < 4000; i++) {
		snprintf(dst, sizeof(dst), "10.2.%d.%d", i / 256, i % 256);
		miss(dst);
		if (i == 2000)
			fake_reply(fake_take(), "10.2.0.0/16 10 198.51.100.2", 0);
	}
	fake_advance(MINUTES(1));
	assert_counter(TX_MAP_REQUEST, 9);
	assert_counter(REQUESTS_COVERED, 4000 - 9);
	assert_counter(REQUESTS_UNANSWERED, 0);
}

static void neighbours_with_answers_of_their_own_follow_at_once(void **state)
{
	char text[64];

	fake_start(ONE DEVICE(""));
	for (int i = 0; i < 200; i++) {
		snprintf(text, sizeof(text), "10.2.%d.1", i);
		miss(text);
	}
	for (; fake_unread(); fake_advance(0)) {
		const struct sent *sent = fake_take();

		snprintf(text, sizeof(text), "%s 10 198.51.100.2", question_text(sent));
		fake_reply(sent, text, 0);
	}
	assert_string_equal(json_at(itr_json(), "/learned"), "200");
}

static void by_default_a_choice_of_locators_is_probed_each_second(void **state)
{
	fake_start(ONE DEVICE(""));
	run(BOTH, SECONDS(60));
	assert_in_range(env.counters[COUNTER_TX_PROBE], 2 * 60, 2 * 81);
	fake_stop(state);

	fake_start(ONE DEVICE(""));
	run(THEIRS, SECONDS(60));
	assert_in_range(env.counters[COUNTER_TX_PROBE], 5, 8);
	fake_stop(state);

	fake_start(ONE DEVICE("probe-interval = off"));
	run(BOTH, SECONDS(60));
	assert_counter(TX_PROBE, 0);
}

static void a_configured_site_with_no_control_plane_is_not_blamed(void **state)
{
	fake_start(DEVICE(""));
	for (int i = 0; i < 12; i++) {
		fake_used(BOTH, LISP_ORIGIN_STATIC);
		fake_advance(SECONDS(5));
	}
	assert_string_equal(fake_verdicts(), "");
	assert_in_range(env.counters[COUNTER_TX_PROBE], 2, 2 * 20);
}

static void a_dead_uplink_is_left_within_three_intervals_and_a_second(void **state)
{
	static const struct {
		const char *config;
		unsigned int interval;
	} cases[] = {
		{ DUAL(""), 1000 }, { DUAL("probe-interval = 100ms"), 100 },
		{ DUAL("probe-interval = 10s"), 10000 },
	};

	for (size_t i = 0; i < 20 * ARRAY_SIZE(cases); i++) {
		unsigned int interval = cases[i % ARRAY_SIZE(cases)].interval;
		const char *verdicts;

		fake_start(cases[i % ARRAY_SIZE(cases)].config);
		run(THEIRS, SECONDS(3) + i * 70);
		fake_verdicts();
		fake.dead_uplink = HERE4;
		run(THEIRS, 3 * interval + 10);
		verdicts = fake_verdicts();
		assert_contains(verdicts, " from 192.0.2.11");
		assert_null(strstr(verdicts, "down"));
		assert_string_equal(json_at(itr_json(), "/rloc_faults/0/source"), "192.0.2.11");

		fake.dead_uplink = NULL;
		run(THEIRS, 4 * interval);
		assert_string_equal(json_at(itr_json(), "/rloc_faults/0"), "absent");
		fake_stop(state);
	}
}

static void an_idle_site_registers_through_its_other_uplink_within_four_seconds(void **state)
{
	const struct sent *sent;

	for (int i = 0; i < 20; i++) {
		fake_start(SERVER DUAL(""));
		fake.answers_checks = "*";
		confirm(await(WIRE_MAP_REGISTER, false, 100));
		fake_advance(SECONDS(5) + i * 130);
		fake.dead_uplink = HERE4;
		sent = await(WIRE_MAP_REGISTER, false, SECONDS(4));
		assert_non_null(sent);
		assert_string_equal(source(sent), "192.0.2.11");
		assert_int_equal(sent->dg.leave_by, 11);
		assert_string_equal(records_text(&sent->msg),
				    "10.1.0.0/24 1 A 192.0.2.1,1,L 192.0.2.11,1,LR");
		confirm(sent);
		assert_contains(fake_verdicts(), "mark 10.1.0.0/24 192.0.2.1");
		assert_null(await(WIRE_MAP_REGISTER, false, SECONDS(20)));

		fake.dead_uplink = NULL;
		sent = await(WIRE_MAP_REGISTER, false, SECONDS(7));
		assert_non_null(sent);
		assert_string_equal(source(sent), HERE4);
		assert_contains(records_text(&sent->msg), "1440 A 192.0.2.1,1,LR");
		fake_stop(state);
	}
}

static void a_dead_server_takes_no_uplink_down(void **state)
{
	fake_start(SERVER DUAL(""));
	fake.answers_checks = "*";
	confirm(await(WIRE_MAP_REGISTER, false, 100));
	fake_advance(SECONDS(5));
	fake.answers_checks = NULL;
	fake_advance(SECONDS(30));
	assert_string_not_equal(json_at(etr_json(), "/map_servers/0/silent"), "absent");
	fake.answers_checks = "*";
	fake_advance(SECONDS(30));
	assert_null(strstr(fake_verdicts(), "mark"));
}

static void a_router_with_one_uplink_checks_no_server_that_answers(void **state)
{
	fake_start(ONE SERVER DEVICE(""));
	for (int i = 0; i < 5; i++)
		confirm(await(WIRE_MAP_REGISTER, false, SECONDS(61)));
	assert_int_equal(fake.checks, 0);
}

static bool has_our_id(const struct sent *sent)
{
	return !memcmp(sent->msg.xtr_id, our_xtr_id(), WIRE_XTR_ID_SIZE);
}

static void another_xtr_id_is_tried_and_kept_only_if_it_is_confirmed(void **state)
{
	const struct sent *sent;

	fake_restart(SERVER DEVICE(""));
	fake.answers_checks = "*";
	for (int i = 0; i < 3; i++)
		assert_true(has_our_id(await(WIRE_MAP_REGISTER, false, SECONDS(2))));
	assert_false(has_our_id(await(WIRE_MAP_REGISTER, false, 500)));
	do
		sent = await(WIRE_MAP_REGISTER, false, SECONDS(60));
	while (has_our_id(sent));
	assert_contains(json_at(etr_json(), "/map_servers/0/reason"), "it answers, but refuses");
	confirm(sent);
	assert_true(has_our_id(sent));
	assert_contains(fake_log(), "may be a clone");
	assert_true(has_our_id(await(WIRE_MAP_REGISTER, false, SECONDS(60))));
}

static void a_configured_xtr_id_or_a_silent_server_gets_no_such_trial(void **state)
{
	for (int configured = 0; configured < 2; configured++) {
		fake_start(configured ?
			   "xtr-id = 000102030405060708090a0b0c0d0e0f " SERVER DEVICE("") :
			   SERVER DEVICE(""));
		fake.answers_checks = configured ? "*" : NULL;
		fake_advance(MINUTES(10));
		assert_true(fake_unread() > 10);
		while (fake_unread())
			assert_true(has_our_id(fake_take()));
		fake_stop(state);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_negative_answer_is_put_to_the_other_resolver),
		fake_test(negative_answers_count_as_far_as_they_agree),
		fake_test(a_silent_resolver_delays_a_negative_answer_once),
		fake_test(a_lost_registration_does_not_replace_a_live_mapping),
		fake_test(a_site_that_has_withdrawn_or_is_silent_loses_its_mapping),
		fake_test(a_site_that_was_removed_loses_its_mapping_at_once),
		fake_test(a_mapping_in_use_is_kept_for_an_hour_and_no_longer),
		fake_test(nothing_is_kept_that_is_idle_unanswered_or_configured_so),
		fake_test(what_lies_within_a_stale_prefix_is_kept_with_it),
		fake_test(a_negative_mapping_in_use_is_kept_too),
		fake_test(the_return_of_the_mapping_system_is_used_within_a_second),
		fake_test(a_dead_etr_is_still_held_down),
		fake_test(misses_that_the_first_answer_covers_are_not_sent),
		fake_test(neighbours_with_answers_of_their_own_follow_at_once),
		fake_test(by_default_a_choice_of_locators_is_probed_each_second),
		fake_test(a_configured_site_with_no_control_plane_is_not_blamed),
		fake_test(a_dead_uplink_is_left_within_three_intervals_and_a_second),
		fake_test(an_idle_site_registers_through_its_other_uplink_within_four_seconds),
		fake_test(a_dead_server_takes_no_uplink_down),
		fake_test(a_router_with_one_uplink_checks_no_server_that_answers),
		fake_test(another_xtr_id_is_tried_and_kept_only_if_it_is_confirmed),
		fake_test(a_configured_xtr_id_or_a_silent_server_gets_no_such_trial),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
