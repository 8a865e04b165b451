// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/json.h"
#include "lib/utf8.h"
#include "unit.h"

static void only_controls_and_broken_bytes_are_escaped(void **state)
{
	static const char *const cases[][2] = {
		{ "100% \"a\\b\"", "100% \"a\\b\"" },
		{ "\u00e9\u20ac\U0001f600", "\u00e9\u20ac\U0001f600" },
		{ "a\nb\x1b[2J\x7f", "a\\x0ab\\x1b[2J\\x7f" },
		{ "\xc2\x9b", "\\xc2\\x9b" },			/* a C1 control */
		{ "\u200b\ufeff", "\\xe2\\x80\\x8b\\xef\\xbb\\xbf" },
		{ "caf\xe9", "caf\\xe9" },			/* Latin-1 */
		{ "\xc0\xaf", "\\xc0\\xaf" },			/* overlong */
		{ "\xed\xa0\x80", "\\xed\\xa0\\x80" },		/* a surrogate */
		{ "\xf4\x90\x80\x80", "\\xf4\\x90\\x80\\x80" },	/* past U+10FFFF */
	};
	char buf[64];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(lisp_printable(cases[i][0], buf, sizeof(buf)), cases[i][1]);
}

static void text_is_cut_between_characters(void **state)
{
	char buf[5];

	assert_string_equal(lisp_printable("abcdef", buf, sizeof(buf)), "abcd");
	assert_string_equal(lisp_printable("ab\u20ac", buf, sizeof(buf)), "ab");
	assert_string_equal(lisp_printable("a\n", buf, sizeof(buf)), "a");
}

static void an_error_stays_one_line_and_can_be_wrapped(void **state)
{
	struct lisp_error err;

	assert_int_equal(lisp_fail(&err, EINVAL, "bad %s", "a\nb"), -EINVAL);
	errno = ENOENT;
	assert_int_equal(lisp_fail_errno(&err, "file: %s", err.msg), -ENOENT);
	assert_string_equal(err.msg, "file: bad a\\x0ab: No such file or directory");
}

static void json_strings_are_always_utf8(void **state)
{
	struct json_object *obj = lisp_json_string("\"/\u00e9\xff");

	assert_string_equal(lisp_json_text(obj, false), "\"\\\"/\u00e9\\\\xff\"");
	json_object_put(obj);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_controls_and_broken_bytes_are_escaped),
		cmocka_unit_test(text_is_cut_between_characters),
		cmocka_unit_test(an_error_stays_one_line_and_can_be_wrapped),
		cmocka_unit_test(json_strings_are_always_utf8),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
