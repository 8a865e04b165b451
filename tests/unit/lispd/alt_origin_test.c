// SPDX-License-Identifier: GPL-2.0-or-later
/* LISP+ALT: which prefixes are originated */
#include "fake_alt.h"

static void registrations_are_originated_until_they_expire(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 {}") ACME "mapping 2001:db8:9::/48 { action = drop }\n"
	      "mapping 10.9.0.0/16 { action = drop instance = 7 }");
	assert_string_equal(originated(), "+10.1.0.0/16 +2001:db8:9::/48");
	enrol("10.1.0.0/24 10 198.51.100.1; 10.1.0.128/25 10 198.51.100.1");
	assert_string_equal(originated(), "+10.1.0.0/24 +10.1.0.128/25");
	fake_advance(MINUTES(2));
	enrol("10.1.0.0/24 10 198.51.100.2");
	assert_string_equal(originated(), "");
	fake_advance(MINUTES(2));
	assert_string_equal(originated(), "-10.1.0.128/25");
	assert_string_equal(status("/originated"), "3");
	fake_advance(MINUTES(2));
	assert_string_equal(originated(), "-10.1.0.0/24");
}

static void a_reload_originates_the_difference(void **state)
{
	start(ACME);
	enrol("10.1.0.0/24 10 198.51.100.1");
	fake_reload(ALT("aggregate 10.1.0.0/16 {} aggregate 10.2.0.0/16 {}") ACME);
	assert_string_equal(originated(), "+10.1.0.0/16 +10.2.0.0/16 +10.1.0.0/24");
	fake_reload(ALT("aggregate 10.1.0.0/16 {} aggregate 10.3.0.0/16 {}"));
	assert_string_equal(originated(), "-10.1.0.0/24 -10.2.0.0/16 +10.3.0.0/16");
	fake_reload(ACME);
	assert_null(alt());
}

static void an_etr_originates_its_database(void **state)
{
	start(ALT("") XTR(""));
	fake_database("2001:db8:1::/48 0 " HERE6);
	assert_string_equal(originated(), "+10.1.0.0/24 +2001:db8:1::/48");
	assert_string_equal(arrives("10.1.0.9"), "10.1.0.0/24 1440 A 192.0.2.1,1,LR");
	etr_unset(fake.xtr->etr, &(struct lisp_key){ .eid = prefix_of("10.1.0.0/24") });
	assert_string_equal(originated(), "-10.1.0.0/24");
}

static void an_aggregate_may_wait_for_a_component(void **state)
{
	start(ALT("aggregate 10.0.0.0/8 { always = false } aggregate 10.1.0.0/16 { always = no }")
	      ACME);
	learn("10.0.0.0/8");
	assert_string_equal(originated(), "");
	learn("10.2.0.0/16");
	assert_string_equal(originated(), "+10.0.0.0/8");
	add_path("10.2.0.0/16", 32, 1, false);
	assert_string_equal(originated(), "-10.0.0.0/8");
	enrol("10.1.0.0/24 10 198.51.100.1");
	assert_string_equal(originated(), "+10.1.0.0/24 +10.1.0.0/16 +10.0.0.0/8");
	fake_advance(MINUTES(4));
	assert_string_equal(originated(), "-10.1.0.0/24 -10.1.0.0/16 -10.0.0.0/8");
}

static void our_routes_are_mended_and_refusals_tried_again(void **state)
{
	struct lisp_prefix ours = prefix_of("10.1.0.0/16"), stray = prefix_of("10.7.0.0/16");

	start(ALT("aggregate 10.1.0.0/16 {} aggregate 10.2.0.0/16 {}"));
	fake.refused_origin = "10.1.0.0/16";
	assert_string_equal(originated(), "+10.2.0.0/16");
	assert_string_equal(status("/originate_error"),
			    "cannot originate 10.1.0.0/16: the kernel says no");
	fake.refused_origin = NULL;
	fake_advance(SECONDS(2));
	assert_string_equal(originated(), "+10.1.0.0/16");
	assert_string_equal(status("/originate_error"), "absent");

	alt_own_route(alt(), &ours, false);
	alt_own_route(alt(), &stray, true);
	assert_string_equal(originated(), "+10.1.0.0/16 -10.7.0.0/16");
	fake_alt_sync(alt(), false);
	alt_own_route(alt(), &ours, true);
	fake_alt_sync(alt(), true);
	assert_string_equal(originated(), "+10.2.0.0/16");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(registrations_are_originated_until_they_expire),
		fake_test(a_reload_originates_the_difference),
		fake_test(an_etr_originates_its_database),
		fake_test(an_aggregate_may_wait_for_a_component),
		fake_test(our_routes_are_mended_and_refusals_tried_again),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
