// SPDX-License-Identifier: GPL-2.0-or-later
/* LISP+ALT: faults in its configuration */
#include "fake_alt.h"

static void faults_in_the_section_name_their_line_and_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "alt a {}", "f:1: alt a needs either table or vrf" },
		{ ALT("vrf = blue"), "f:1: alt alt0 needs either table or vrf" },
		{ "alt a {\ntable = 254 }", "f:2: table 254 is the kernel's" },
		{ "alt a { table = 0 }", "out of range" },
		{ "alt a/b { table = 1 }", "name of an interface" },
		{ ALT("\naggregate 10.1.0.1/16 {}"), "f:2: " },
		{ ALT("aggregate 10.1.0.0/16 {\neid = 10.2.0.0/24 }"),
		  "f:2: 10.2.0.0/24 is not a more-specific of aggregate 10.1.0.0/16" },
		{ ALT("aggregate 10.1.0.0/16 { eid = 10.1.0.0/16 }"), "not a more-specific" },
		{ ALT("aggregate 10.1.0.0/16 {}\naggregate 10.1.0.0/16 {}"),
		  "f:2: 10.1.0.0/16 is already given on line 1" },
		{ ALT("itr-rloc = { 192.0.2.1, 192.0.2.2 }"), "one address of each family" },
		{ ALT("itr-rloc = ::1"), "loopback" },
		{ ALT("send-rate = 0"), "out of range" },
		{ ALT("") ALT("instance = 1"), "alt0 has the same name as that on line 1" },
		{ ALT("") "alt b { table = 101 }", "same instance" },
		{ ALT("") "alt b { table = 100 instance = 1 }", "same table" },
		{ ALT("") "device alt0 {}", "f:2: alt0 is already given on line 1" },
	};
	struct lisp_error err;
	struct config *config;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(config_parse(&config, "f", cases[i][0], &err), -EINVAL);
		assert_contains(err.msg, cases[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(faults_in_the_section_name_their_line_and_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
