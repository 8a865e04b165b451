// SPDX-License-Identifier: GPL-2.0-or-later
/* The selftests cannot do without the module, so its absence is tested here. */
#include <netlink/genl/ctrl.h>

#include "lispctl/batch.h"
#include "lispctl/dispatch.h"
#include "lispctl/kernel.h"
#include "../unit.h"

/* Takes the place of libnl's. */
int genl_ctrl_resolve(struct nl_sock *sock, const char *name)
{
	assert_string_equal(name, LISP_FAMILY_NAME);
	return -NLE_OBJ_NOTFOUND;
}

static void assert_outcome(const char *command, enum ctl_status status, const char *message)
{
	char line[128], *words[16];
	struct args args = { .word = words };
	struct ctl ctl = {};

	snprintf(line, sizeof(line), "%s", command);
	args.count = batch_split(line, words, ARRAY_SIZE(words), NULL);
	assert_int_equal(command_run(&ctl, &args), status);
	assert_contains(ctl.err.msg, message);
	ctl_disconnect(&ctl);
}

static void a_missing_module_has_its_own_exit_code(void **state)
{
	static const char *const commands[] = {
		"map show", "db add 10.1.0.0/24 rloc 192.0.2.1 dev red", "stats", "monitor",
		"save",
	};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		assert_outcome(commands[i], 5, "the lisp module is not loaded");
}

static void a_usage_error_comes_first(void **state)
{
	assert_outcome("db add 10.1.0.0/24", 2, "the mapping needs an rloc");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_missing_module_has_its_own_exit_code),
		cmocka_unit_test(a_usage_error_comes_first),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
