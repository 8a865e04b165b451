// SPDX-License-Identifier: GPL-2.0-or-later
/* RLOC probing: whom, how often, the verdicts, and what a reply may change */
#include "fake.h"

#define DEVICE(rest)	"map-resolver = 198.51.100.9\n" \
			"device lisp0 { " rest " eid 10.1.0.0/24 { rloc 192.0.2.1 {} } }\n"
#define FAST		DEVICE("probe-interval = 100ms")
#define THEIRS		"10.2.0.0/24 10 A 198.51.100.2"

static void use(void)
{
	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
}

static void hint(void)
{
	struct lisp_addr rloc = addr_of("198.51.100.2");

	probe_hint(fake.xtr->itr, &rloc);
}

static const struct sent *next_probe(void)
{
	/* The first may be due at once. */
	fake_advance(0);
	for (int ms = 0; !fake_unread() && ms < 60000; ms++)
		fake_advance(1);
	return fake_take();
}

/* What a reply does to the map-cache. A use after the silent second would be a reason to ask. */
static const char *answer(const char *records)
{
	use();
	fake_advance(SECONDS(1));
	fake_discard();
	fake_cache_changes();
	fake_reply(next_probe(), records, WIRE_REPLY_PROBE);
	return fake_cache_changes();
}

static void a_probe_is_bare_and_its_reply_gives_the_rtt(void **state)
{
	const struct sent *probe;

	fake_start(FAST);
	use();
	probe = next_probe();
	assert_string_equal(probe->to, "198.51.100.2");
	assert_int_equal(probe->msg.flags, WIRE_REQUEST_PROBE);
	assert_int_equal(probe->ecm.len, 0);
	assert_string_equal(question_text(probe), "10.2.0.0/24");
	fake_advance(7);
	fake_reply(probe, THEIRS, 0);
	assert_string_equal(fake_verdicts(), "");
	fake_reply(probe, THEIRS, WIRE_REPLY_PROBE);
	fake_reply(probe, THEIRS, WIRE_REPLY_PROBE);
	assert_string_equal(fake_verdicts(), "198.51.100.2 up 7000");
	assert_counter(DROP_UNSOLICITED, 2);
}

static void each_rloc_is_probed_once_with_jitter(void **state)
{
	uint64_t last = 0, shortest = 100, longest = 0;
	int standby = 0;

	fake_start(FAST);
	fake_used("10.3.0.0/24 10 198.51.100.2 empty 2001:db8::2,2 198.51.100.3,255",
		  LISP_ORIGIN_STATIC);
	fake_used("10.4.0.1/32 10 198.51.100.4", LISP_ORIGIN_GLEANED);
	use();
	fake_advance(SECONDS(10));
	while (fake_unread()) {
		const struct sent *probe = fake_take();

		if (!strcmp(probe->to, "2001:db8::2")) {
			standby++;
			continue;
		}
		assert_string_equal(probe->to, "198.51.100.2");
		if (last && probe->time - last < shortest)
			shortest = probe->time - last;
		if (last && probe->time - last > longest)
			longest = probe->time - last;
		last = probe->time;
	}
	assert_in_range(standby, 100, 134);
	assert_in_range(shortest, 75, 87);
	assert_in_range(longest, 88, 100);
}

static void a_silent_death_shows_within_four_intervals(void **state)
{
	fake_start(FAST);
	answer(THEIRS);
	fake_verdicts();
	fake_advance(299);
	assert_string_equal(fake_verdicts(), "");
	fake_advance(101);
	assert_contains(fake_verdicts(), "198.51.100.2 down");
	answer(THEIRS);
	assert_contains(fake_verdicts(), "198.51.100.2 up");
}

static void a_round_trip_may_be_longer_than_the_interval(void **state)
{
	const struct sent *probes[40];

	fake_start(FAST);
	use();
	for (int i = 0; i < 40; i++) {
		probes[i] = next_probe();
		if (i >= 7)
			fake_reply(probes[i - 7], THEIRS, WIRE_REPLY_PROBE);
	}
	assert_null(strstr(fake_verdicts(), "down"));
	assert_counter(RX_PROBE_REPLY, 33);
}

static void a_long_interval_retries_each_second(void **state)
{
	const struct sent *probe;

	fake_start(DEVICE("probe-interval = 10"));
	use();
	probe = next_probe();
	fake_reply(probe, THEIRS, WIRE_REPLY_PROBE);
	assert_in_range(next_probe()->time - probe->time, 7500, 10000);
	fake_advance(SECONDS(3));
	assert_contains(fake_verdicts(), "down");
}

static void verdicts_go_when_probing_stops(void **state)
{
	fake_start(FAST);
	use();
	fake_advance(SECONDS(17));
	assert_contains(fake_verdicts(), "down; 198.51.100.2 unknown");
	fake_discard();
	fake_advance(MINUTES(1));
	assert_int_equal(fake_unread(), 0);

	answer(THEIRS);
	fake_verdicts();
	fake_reload(DEVICE("probe-interval = off"));
	assert_string_equal(fake_verdicts(), "198.51.100.2 unknown");
}

static void an_rloc_that_no_mapping_has_is_left_alone(void **state)
{
	fake_start(FAST);
	fake.rloc_unused = true;
	use();
	fake_reply(next_probe(), THEIRS, WIRE_REPLY_PROBE);
	fake_advance(SECONDS(5));
	assert_int_equal(fake_unread(), 0);
}

static void a_hint_is_only_a_reason_to_probe(void **state)
{
	fake_start(DEVICE(""));
	hint();
	use();
	fake_advance(SECONDS(2));
	assert_int_equal(fake_unread(), 0);
	for (int i = 0; i < 500; i++) {
		hint();
		fake_advance(10);
		if (fake_unread())
			fake_reply(fake_take(), THEIRS, WIRE_REPLY_PROBE);
	}
	assert_counter(TX_PROBE, 5);
	assert_null(strstr(fake_verdicts(), "down"));

	hint();
	fake_advance(SECONDS(3));
	assert_contains(fake_verdicts(), "down");
}

static void a_hint_about_a_peer_that_never_answered_does_not_last(void **state)
{
	fake_start(DEVICE("probe-interval = off"));
	use();
	hint();
	for (int i = 0; i < 7; i++) {
		fake_advance(SECONDS(5));
		use();
	}
	assert_contains(fake_verdicts(), "down; 198.51.100.2 unknown");
}

static void targets_and_their_rate_are_bounded(void **state)
{
	char record[64];

	fake_start(FAST);
	for (int i = 0; i < PROBE_TARGETS_MAX + 1; i++) {
		snprintf(record, sizeof(record), "10.2.0.0/24 10 172.16.%d.%d", i >> 8, i & 255);
		fake_used(record, LISP_ORIGIN_LEARNED);
	}
	assert_counter(PROBE_OVERFLOWS, 1);
	fake_advance(SECONDS(1));
	assert_in_range(fake_unread(), PROBE_RATE, 2 * PROBE_RATE);
}

static void a_reply_updates_the_mapping_but_not_its_life(void **state)
{
	fake_start(FAST);
	fake_learn("10.2.0.2", THEIRS " v5", 0);
	assert_string_equal(answer(THEIRS " v5"), "");
	assert_string_equal(answer("10.0.0.0/8 10 198.51.100.66"), "");
	assert_string_equal(answer("10.2.0.0/24 10 v4 198.51.100.66"), "");
	assert_contains(answer("10.2.0.0/24 999 v6 198.51.100.2,3 198.51.100.3"),
			" v6 198.51.100.2,3 198.51.100.3");
	fake_advance(MINUTES(10));
	assert_string_equal(json_at(itr_json(), "/learned"), "0");
}

static void a_former_etr_cannot_take_the_mapping_back(void **state)
{
	fake_start(FAST);
	fake_learn("10.2.0.2", "10.2.0.0/24 10 A 198.51.100.3", 0);
	assert_string_equal(answer(THEIRS), "");
	assert_counter(RX_PROBE_REPLY, 1);
}

static void one_etr_does_not_undo_a_merged_set(void **state)
{
	fake_start(FAST);
	fake_learn("10.2.0.2", "10.2.0.0/24 10 198.51.100.2 198.51.100.3", 0);
	for (int i = 0; i < 3; i++)
		assert_string_equal(answer(THEIRS), "");
	assert_counter(VERIFICATIONS, 1);
}

static void only_its_own_etr_revives_a_locator(void **state)
{
	fake_start(FAST);
	fake_learn("10.2.0.2", THEIRS " 198.51.100.3,1,", 0);
	assert_string_equal(answer(THEIRS ",1,LR 198.51.100.3"), "");
	assert_contains(answer(THEIRS " 198.51.100.3,1,LR"), "198.51.100.2 198.51.100.3");
}

static void a_probe_about_any_prefix_is_answered(void **state)
{
	fake_start(DEVICE(""));
	fake_request("172.16.0.0/12", WIRE_REQUEST_PROBE, false);
	assert_int_equal(fake_take()->msg.flags, WIRE_REPLY_PROBE);
	fake_request("10.0.0.0/8", WIRE_REQUEST_PROBE, false);
	assert_string_equal(records_text(&fake_take()->msg), "10.0.0.0/8 0 A none");
}

static void a_reply_may_shorten_the_mappings_life(void **state)
{
	fake_start(FAST);
	fake_learn("10.2.0.2", THEIRS " 198.51.100.3", 0);
	assert_string_equal(answer("10.2.0.0/24 1 A 198.51.100.2 198.51.100.3,1,L"),
			    "10.2.0.0/24 60 198.51.100.2 198.51.100.3,1,");
}

/* Five seconds of traffic, in which only @alive answers probes */
static void use_with(const char *record, enum lisp_origin origin, const char *alive)
{
	fake_used(record, origin);
	for (int i = 0; i < 100; i++) {
		while (fake_unread()) {
			const struct sent *sent = fake_take();

			if (!strcmp(sent->to, alive))
				fake_reply(sent, record, WIRE_REPLY_PROBE);
		}
		fake_advance(50);
	}
	fake_discard();
}

static void a_mapping_with_no_live_etr_is_asked_for_again(void **state)
{
	static const char two[] = THEIRS " 198.51.100.3,2 198.51.100.4,255 198.51.100.5,1,";
	const struct sent *request;

	fake_start(FAST);
	fake_learn("10.2.0.2", two, 0);
	use_with(two, LISP_ORIGIN_LEARNED, "198.51.100.3");
	use_with(two, LISP_ORIGIN_LEARNED, "nobody");
	use_with(two, LISP_ORIGIN_STATIC, "nobody");
	assert_counter(VERIFICATIONS, 0);

	fake_cache_changes();
	for (int i = 0; i < 10; i++)
		fake_used(two, LISP_ORIGIN_LEARNED);
	assert_int_equal(fake_unread(), 1);
	request = fake_take();
	assert_string_equal(request->to, "198.51.100.9");
	assert_string_equal(question_text(request), "10.2.0.0/32");
	fake_reply(request, "10.2.0.0/24 10 A 198.51.100.77", 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.77");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_probe_is_bare_and_its_reply_gives_the_rtt),
		fake_test(each_rloc_is_probed_once_with_jitter),
		fake_test(a_silent_death_shows_within_four_intervals),
		fake_test(a_round_trip_may_be_longer_than_the_interval),
		fake_test(a_long_interval_retries_each_second),
		fake_test(verdicts_go_when_probing_stops),
		fake_test(an_rloc_that_no_mapping_has_is_left_alone),
		fake_test(a_hint_is_only_a_reason_to_probe),
		fake_test(a_hint_about_a_peer_that_never_answered_does_not_last),
		fake_test(targets_and_their_rate_are_bounded),
		fake_test(a_reply_updates_the_mapping_but_not_its_life),
		fake_test(a_former_etr_cannot_take_the_mapping_back),
		fake_test(one_etr_does_not_undo_a_merged_set),
		fake_test(only_its_own_etr_revives_a_locator),
		fake_test(a_probe_about_any_prefix_is_answered),
		fake_test(a_reply_may_shorten_the_mappings_life),
		fake_test(a_mapping_with_no_live_etr_is_asked_for_again),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
