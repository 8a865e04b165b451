// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/value.h"
#include "unit.h"

static void numbers_in_range_are_read(void **state)
{
	uint32_t n;

	assert_int_equal(lisp_number_parse(&n, "n", "0", 0, 1, NULL), 0);
	assert_int_equal(n, 0);
	assert_int_equal(lisp_number_parse(&n, "n", "4294967295", 0, UINT32_MAX, NULL), 0);
	assert_int_equal(n, UINT32_MAX);
	assert_int_equal(lisp_number_parse(&n, "n", "0XfF", 255, 255, NULL), 0);
	assert_int_equal(n, 255);
}

static void other_numbers_are_refused(void **state)
{
	static const char *const cases[][2] = {
		{ "", "not a number" }, { "-1", "not a number" }, { "+1", "not a number" },
		{ " 1", "not a number" }, { "1.0", "not a number" }, { "1k", "not a number" },
		{ "0x", "not a number" }, { "0x0x1", "not a number" }, { "010", "leading zero" },
		{ "0", "weight 0 is out of range (1 to 255)" }, { "256", "out of range" },
		{ "4294967297", "out of range" }, { "18446744073709551617", "out of range" },
	};
	struct lisp_error err;
	uint32_t n;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(lisp_number_parse(&n, "weight", cases[i][0], 1, 255, &err),
				 -EINVAL);
		assert_contains(err.msg, cases[i][1]);
	}
}

static void durations_take_a_unit(void **state)
{
	static const struct {
		const char *typed;
		uint32_t seconds;
		const char *shown;
	} cases[] = {
		{ "0", 0, "0s" }, { "90", 90, "90s" }, { "120s", 120, "2m" },
		{ "90m", 5400, "90m" }, { "1h", 3600, "1h" }, { "48h", 172800, "2d" },
		{ "49710d", 4294944000, "49710d" }, { "4294967295", UINT32_MAX, "4294967295s" },
	};
	char buf[LISP_DURATION_STRLEN];
	uint32_t seconds;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(lisp_duration_parse(&seconds, "ttl", cases[i].typed, NULL), 0);
		assert_int_equal(seconds, cases[i].seconds);
		assert_string_equal(lisp_duration_format(seconds, buf), cases[i].shown);
	}
}

static void other_durations_are_refused(void **state)
{
	static const char *const cases[][2] = {
		{ "", "not a time" }, { "h", "not a time" }, { "-1", "not a time" },
		{ "1.5h", "not a time" }, { "1h30m", "not a time" }, { "5ms", "not a time" },
		{ "49711d", "out of range" }, { "4294967296", "out of range" },
		{ "99999999999999999999d", "out of range" },
	};
	struct lisp_error err;
	uint32_t seconds;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(lisp_duration_parse(&seconds, "ttl", cases[i][0], &err), -EINVAL);
		assert_contains(err.msg, cases[i][1]);
	}
}

static void names_match_whole_and_list_the_choices(void **state)
{
	static const char *const names[] = { "drop", "drop-auth", NULL };
	struct lisp_error err;

	assert_int_equal(lisp_name_parse(names, "action", "drop-auth", &err), 1);
	assert_int_equal(lisp_name_parse(names, "action", "dro", &err), -EINVAL);
	assert_string_equal(err.msg, "action \"dro\" is not one of: drop, drop-auth");
	assert_string_equal(lisp_name(names, 1), "drop-auth");
	assert_string_equal(lisp_name(names, 7), "unknown");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(numbers_in_range_are_read),
		cmocka_unit_test(other_numbers_are_refused),
		cmocka_unit_test(durations_take_a_unit),
		cmocka_unit_test(other_durations_are_refused),
		cmocka_unit_test(names_match_whole_and_list_the_choices),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
