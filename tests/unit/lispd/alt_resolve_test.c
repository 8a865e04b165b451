// SPDX-License-Identifier: GPL-2.0-or-later
/* LISP+ALT: where a question goes, and who answers it */
#include <stdlib.h>

#include "fake_alt.h"

static void unlearn(const char *text)
{
	struct lisp_prefix eid = prefix_of(text);

	rib_del(&alt()->rib, &eid, &(struct rib_path){ .metric = 32, .hop = 1 }, false);
}

static const char *ask(const char *eid)
{
	unsigned int before = fake.alt_sent;

	fake_request(eid, 0, true);
	return outcome(before);
}

static void a_hole_is_the_widest_that_hides_nothing(void **state)
{
	start(RESOLVER("") ACME XTR("eid 10.64.0.0/24 { rloc " HERE4 " {} }"));
	learn("10.2.0.0/16");
	assert_string_equal(ask("10.2.3.4"), ITR " > 10.2.3.4");
	assert_string_equal(ask("10.3.0.1"), "10.3.0.0/16 15 native");
	assert_string_equal(ask("10.0.0.1"), "10.0.0.0/16 15 native");
	assert_string_equal(ask("10.96.0.1"), "10.96.0.0/11 15 native");
	assert_string_equal(ask("192.0.2.77"), "128.0.0.0/1 15 native");
	assert_string_equal(ask("2001:db8::1"), "::/0 1 native");
	learn("10.4.0.0/16");
	unlearn("10.2.0.0/16");
	assert_string_equal(ask("10.3.0.1"), "10.2.0.0/15 15 native");
}

static void a_resolver_that_cannot_know_is_silent(void **state)
{
	start(RESOLVER("max-routes = 2"));
	assert_string_equal(ask("10.9.0.1"), "silence");
	learn("10.2.0.0/16");
	learn("10.3.0.0/16");
	assert_string_equal(ask("10.9.0.1"), "10.8.0.0/13 15 native");

	alt()->rib.in_doubt = true;
	assert_string_equal(ask("10.9.0.1"), "silence");
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");
	fake_alt_sync(alt(), false);
	learn("10.2.0.0/16");
	fake_alt_sync(alt(), true);
	assert_string_equal(ask("10.3.0.1"), "10.3.0.0/16 15 native");

	learn("10.3.0.0/16");
	learn("10.9.0.0/16");
	assert_contains(fake_log(), "more than max-routes");
	assert_string_equal(ask("10.9.0.1"), "silence");
	assert_string_equal(status("/complete"), "false");
	assert_counter(DROP_ALT_UNKNOWN, 3);
	assert_false(rib_wants_sync(&alt()->rib));
	unlearn("10.3.0.0/16");
	assert_true(rib_wants_sync(&alt()->rib));
}

static void a_table_that_is_filling_has_no_holes(void **state)
{
	char prefix[32];

	start("alt alt0 { table = 100 resolver = true }");
	add_path("10.7.0.0/16", 32, 1, false);
	assert_string_equal(ask("172.16.0.1"), "silence");
	learn("10.2.0.0/16");
	fake_advance(SECONDS(2));
	learn("10.3.0.0/16");
	fake_advance(SECONDS(2));
	assert_string_equal(ask("172.16.0.1"), "silence");
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");
	fake_advance(SECONDS(1));
	learn("10.4.0.0/16");
	assert_string_equal(ask("172.16.0.1"), "128.0.0.0/1 15 native");

	/* Nor does it wait for ever. */
	for (int i = 0; i < 64; i++) {
		snprintf(prefix, sizeof(prefix), "2001:db8:%x::/48", i);
		learn(prefix);
		assert_string_equal(status("/complete"), i < 62 ? "false" : "true");
		fake_advance(SECONDS(1));
	}
}

static void a_wider_route_does_not_take_a_sites_prefix(void **state)
{
	start(ALT("") ACME);
	learn("0.0.0.0/0");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/24 1 native");
}

static void a_datagram_is_answered_for_its_destination_alone(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 {}") ACME);
	enrol("10.1.0.0/24 10 198.51.100.1");
	assert_string_equal(ask_over_alt("10.1.0.2", "10.1.0.1", 0), "silence");
	assert_string_equal(ask_over_alt("10.1.0.2", "10.1.9.1", 0), "silence");
}

static void a_route_that_leads_nowhere_is_answered_with_drop(void **state)
{
	start(RESOLVER(""));
	add_path("10.2.0.0/16", 32, 1, false);
	add_path("10.2.0.0/16", 40, 1, true);
	learn("10.2.128.0/24");
	assert_string_equal(ask("10.2.0.1"), "10.2.0.0/17 1 drop");
	add_path("10.2.0.0/16", 32, 2, true);
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");

	/* Our own fault says nothing about the EID. */
	fake.alt_error = ENETDOWN;
	assert_string_equal(ask("10.2.0.1"), "silence");
	assert_string_equal(status("/send_error"), "the kernel says no");
}

static void the_longer_prefix_decides_between_us_and_the_alt(void **state)
{
	start(RESOLVER("aggregate 10.1.0.0/16 {}") ACME);
	learn("10.1.0.0/16");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/24 1 native");
	assert_string_equal(ask("10.1.1.1"), "10.1.1.0/24 15 native");
	learn("10.1.0.0/24");
	assert_string_equal(ask("10.1.0.1"), ITR " > 10.1.0.1");
	enrol("10.1.0.0/24 10 198.51.100.1");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/24 10 198.51.100.1");

	/* RFC 9301 5.5: an answer must not hide a more-specific that is elsewhere. */
	learn("10.1.0.192/26");
	assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/25 10 198.51.100.1");
	assert_string_equal(ask("10.1.0.200"), ITR " > 10.1.0.200");
}

static void a_component_that_is_not_registered_is_down(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 { eid = 10.1.0.0/24 }") ACME);
	assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/24 1 drop");
	enrol("10.1.0.0/25 10 198.51.100.1");
	assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/25 10 198.51.100.1");
	assert_string_equal(arrives("10.1.0.129"), "10.1.0.128/25 1 drop");
}

static void only_a_resolver_sends_and_only_what_an_itr_gave_it(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 {}") ACME);
	learn("10.2.0.0/16");
	assert_string_equal(ask("10.2.0.1"), "silence");
	assert_string_equal(ask("10.9.0.1"), "silence");
	assert_string_equal(ask("10.1.9.1"), "10.1.8.0/21 15 native");

	fake_reload(RESOLVER("") ACME);
	assert_string_equal(arrives("10.2.0.1"), "silence");
	assert_string_equal(ask_over_alt("10.1.0.1", "10.9.0.1", 0), "silence");
	fake_request("10.2.0.1", 0, false);
	fake_request("10.2.0.1", WIRE_REQUEST_PROBE, true);
	assert_string_equal(outcome(0), "silence");
	assert_counter(DROP_NOT_OUR_EID, 5);
}

static void probes_and_other_instances_are_not_taken_from_the_alt(void **state)
{
	start(ALT("") XTR(""));
	assert_string_equal(ask_over_alt("10.1.0.1", "10.1.0.1", 0x02), "silence");
	assert_string_equal(ask_over_alt("10.1.0.1", "10.1.0.1", 0x01), "silence");
	receive("10.1.0.1", 53, echo, sizeof(echo));
	assert_counter(DROP_UNEXPECTED, 3);
	fake_reload(ALT("instance = 7") XTR(""));
	assert_string_equal(arrives("10.1.0.1"), "silence");
	assert_counter(DROP_NOT_OUR_EID, 1);
}

static void no_truncated_datagram_is_answered(void **state)
{
	start(RESOLVER("aggregate 10.1.0.0/16 {}"));
	learn("10.2.0.0/16");
	learn("2001:db8:2::/48");
	for (int i = 0; i < 2; i++) {
		assert_contains(ask(i ? "10.2.0.1" : "2001:db8:2::1"), " > ");
		for (size_t len = 0; len < fake.alt_len; len++) {
			uint8_t *exact = malloc(ALT_HEADROOM + len);

			memcpy(exact, fake.alt_ecm, ALT_HEADROOM + len);
			alt_receive(alt(), exact + ALT_HEADROOM, len);
			free(exact);
		}
	}
	assert_counter(RX_ALT, 0);
}

static void rates_are_limited_per_itr_and_in_all(void **state)
{
	start(RESOLVER("itr-rate = 3 send-rate = 5 receive-rate = 4 aggregate 10.1.0.0/16 {}"));
	learn("10.2.0.0/16");
	for (int i = 0; i < 10; i++)
		ask("10.2.0.1");
	assert_int_equal(fake.alt_sent, 3);
	/* One in so many addresses shares the first one's bucket. */
	for (int i = 0; i < 10; i++) {
		char sender[LISP_ADDR_STRLEN];

		sprintf(sender, "198.51.100.%d", i);
		fake.sender = sender;
		ask("10.2.0.1");
	}
	assert_int_equal(fake.alt_sent, 5);
	assert_counter(DROP_ALT_RATE, 15);
	fake.sender = ITR;
	fake_advance(SECONDS(1));
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");

	for (int i = 0; i < 4; i++)
		assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/16 15 native");
	assert_string_equal(arrives("10.1.0.1"), "silence");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_hole_is_the_widest_that_hides_nothing),
		fake_test(a_resolver_that_cannot_know_is_silent),
		fake_test(a_table_that_is_filling_has_no_holes),
		fake_test(a_wider_route_does_not_take_a_sites_prefix),
		fake_test(a_datagram_is_answered_for_its_destination_alone),
		fake_test(a_route_that_leads_nowhere_is_answered_with_drop),
		fake_test(the_longer_prefix_decides_between_us_and_the_alt),
		fake_test(a_component_that_is_not_registered_is_down),
		fake_test(only_a_resolver_sends_and_only_what_an_itr_gave_it),
		fake_test(probes_and_other_instances_are_not_taken_from_the_alt),
		fake_test(no_truncated_datagram_is_answered),
		fake_test(rates_are_limited_per_itr_and_in_all),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
