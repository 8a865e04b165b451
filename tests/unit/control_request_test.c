// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/control.h"
#include "lib/json.h"
#include "unit.h"

static int parse(const char *line, size_t len)
{
	struct json_object *request;
	const char *command;
	int ret = lisp_control_parse_request(line, len, &request, &command, NULL);

	if (!ret) {
		assert_string_equal(command, "status");
		json_object_put(request);
	}
	return ret;
}

static void a_request_is_an_object_with_a_command(void **state)
{
	static const char *const good[] = {
		"{\"command\":\"status\"}", "{ \"x\": [1], \"command\": \"status\" }\r\n",
		"{\"command\":\"status\",\"dev\":\"caf\xc3\xa9\"}",
	};
	static const char *const bad[] = {
		"", "\n", "status", "null\n", "[\"command\"]", "{}", "{\"command\":1}",
		"{\"command\":null}", "{\"command\":\"status\"", "{\"command\":\"status\"} x",
		"{\"command\":\"status\\u0000x\"}", "{\"command\":\"status\",}",
	};

	for (size_t i = 0; i < ARRAY_SIZE(good); i++)
		assert_int_equal(parse(good[i], strlen(good[i])), 0);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(parse(bad[i], strlen(bad[i])), -EBADMSG);
}

static void a_request_is_bounded(void **state)
{
	char line[LISP_CONTROL_REQUEST_MAX + 2];

	snprintf(line, sizeof(line), "%-*s", LISP_CONTROL_REQUEST_MAX + 1,
		 "{\"command\":\"status\"}");
	assert_int_equal(parse(line, LISP_CONTROL_REQUEST_MAX), 0);
	assert_int_equal(parse(line, LISP_CONTROL_REQUEST_MAX + 1), -E2BIG);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_request_is_an_object_with_a_command),
		cmocka_unit_test(a_request_is_bounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
