// SPDX-License-Identifier: GPL-2.0-or-later
/* Map-Versions: their order, who advances them, and where an older one is refused */
#include "fake.h"
#include "lispd/core/state.h"
#include "lispd/core/version.h"

#define DEVICE(rest)	"map-resolver = 198.51.100.9\n" \
			"device lisp0 { eid 10.1.0.0/24 { " rest " rloc 192.0.2.1 {} } }\n"

/* What the kernel has */
static uint16_t in_use;

static unsigned int assign(uint16_t configured, const char *rloc, bool alone)
{
	struct lisp_addr addr = addr_of(rloc);
	struct lisp_locator loc = lisp_locator_default(&addr);
	struct lisp_mapping map = {
		.key.eid = prefix_of("10.1.0.0/24"), .version = configured,
		.locators = &loc, .n_locators = 1,
	};
	struct json_object *after = lisp_json_object();
	uint16_t version;

	version = version_assign(state_versions(env.state, 0), after, &map, in_use, alone);
	state_set_versions(env.state, 0, after, NULL);
	return version;
}

static void doubt(void)
{
	struct lisp_prefix eid = prefix_of("10.2.0.0/24");

	itr_verify(fake.xtr->itr, &eid, &eid.addr, NULL);
}

static bool registers(const char *record)
{
	static const struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"k" };
	static uint64_t nonce;
	struct wire_message head = {
		.type = WIRE_MAP_REGISTER, .nonce = ++nonce,
		.flags = WIRE_REGISTER_WANT_NOTIFY | WIRE_REGISTER_PROXY,
	};

	fake_discard();
	fake_receive(&head, record, &key);
	return fake_unread();
}

/* The example of RFC 9302 section 6 */
static void the_order_is_circular(void **state)
{
	for (int version = 1; version <= 4095; version++)
		assert_int_equal(version_is_newer(version, 69), version >= 70 && version <= 2117);
	assert_false(version_is_newer(0, 4000));
	assert_false(version_is_newer(5, 0));
	assert_int_equal(version_next(4095), 1);
}

static void a_change_advances_the_operators_version(void **state)
{
	fake_start(DEVICE(""));
	assert_int_equal(assign(0, "192.0.2.1", true), 0);
	assert_int_equal(assign(4094, "192.0.2.1", true), 4094);
	assert_int_equal(assign(4094, "192.0.2.1", true), 4094);
	assert_int_equal(assign(4094, "192.0.2.2", true), 4095);
	assert_int_equal(assign(4094, "192.0.2.1", true), 1);
	assert_int_equal(assign(4095, "192.0.2.1", true), 1);
	assert_int_equal(assign(9, "192.0.2.2", true), 9);
	assert_int_equal(assign(0, "192.0.2.2", true), 0);
	assert_int_equal(assign(3, "192.0.2.2", true), 3);
}

static void without_the_state_file_the_kernels_version_counts(void **state)
{
	fake_start(DEVICE(""));
	in_use = 12;
	assert_int_equal(assign(7, "192.0.2.1", true), 13);
	assert_int_equal(assign(7, "192.0.2.1", true), 13);
	in_use = 0;
}

static void with_other_etrs_only_the_operator_does(void **state)
{
	struct lisp_addr addr = addr_of("192.0.2.5");
	struct lisp_locator loc = lisp_locator_default(&addr);
	struct lisp_mapping map = { .locators = &loc, .n_locators = 1 };

	fake_start(DEVICE(""));
	assert_int_equal(assign(7, "192.0.2.1", false), 7);
	assert_int_equal(assign(7, "192.0.2.2", false), 7);
	assert_int_equal(assign(6, "192.0.2.2", false), 6);

	map.key.eid = prefix_of("10.1.0.0/24");
	assert_false(etr_foresee(fake.xtr->etr, &map));
	loc.addr = addr_of(HERE4);
	assert_true(etr_foresee(fake.xtr->etr, &map));
	fake_reload("map-server 198.51.100.9 { key = 'k' merge = true }\n" DEVICE(""));
	assert_false(etr_foresee(fake.xtr->etr, &map));
}

static void older_versions_end_when_the_longest_ttl_has(void **state)
{
	fake_start(DEVICE("version = 7 ttl = 1h"));
	fake_advance(MINUTES(10));
	fake_reload(DEVICE("version = 7 ttl = 1m"));
	fake_database("10.1.0.0/24 0 v8 192.0.2.11");
	fake_advance(MINUTES(63) - 1);
	assert_string_equal(fake_verdicts(), "");
	fake_advance(SECONDS(1));
	assert_string_equal(fake_verdicts(), "mark 10.1.0.0/24 none before v8");
}

static void one_stale_answer_replaces_nothing(void **state)
{
	const struct sent *sent;

	fake_start(DEVICE(""));
	fake_learn("10.2.0.2", "10.2.0.0/24 10 v1 198.51.100.2", 0);
	fake_cache_changes();
	doubt();
	fake_reply(fake_take(), "10.2.0.0/24 10 v4095 198.51.100.1", 0);
	assert_string_equal(fake_cache_changes(), "");
	fake_advance(SECONDS(1));
	sent = fake_take();
	fake_reply(sent, "10.2.0.0/24 10 v2 198.51.100.3", 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 v2 198.51.100.3");
}

static void a_site_that_starts_over_is_believed_in_the_end(void **state)
{
	fake_start(DEVICE(""));
	fake_learn("10.2.0.2", "10.2.0.0/24 10 v9 198.51.100.2", 0);
	doubt();
	for (int i = 0; i < 4; i++) {
		fake_cache_changes();
		fake_reply(fake_take(), "10.2.0.0/24 10 v1 198.51.100.1", 0);
		fake_advance(SECONDS(1));
	}
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 v1 198.51.100.1");
	assert_counter(OLD_VERSIONS, 3);
}

static void the_map_server_refuses_an_older_version(void **state)
{
	fake_start("site a { key = 'k' eid = 10.1.0.0/24 }");
	assert_true(registers("10.1.0.0/24 10 v4095 198.51.100.1"));
	assert_true(registers("10.1.0.0/24 10 v1 198.51.100.3 empty 198.51.100.2"));
	assert_false(registers("10.1.0.0/24 10 v4095 198.51.100.1"));
	assert_contains(fake_log(), "Map-Version 4095, which is older than the registered 1");
	fake_request("10.1.0.2", 0, true);
	assert_string_equal(records_text(&fake_take()->msg),
			    "10.1.0.0/24 10 v1 198.51.100.3 empty 198.51.100.2");
	fake_advance(MINUTES(3) + SECONDS(1));
	assert_true(registers("10.1.0.0/24 10 v4095 198.51.100.1"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(the_order_is_circular),
		fake_test(a_change_advances_the_operators_version),
		fake_test(without_the_state_file_the_kernels_version_counts),
		fake_test(with_other_etrs_only_the_operator_does),
		fake_test(older_versions_end_when_the_longest_ttl_has),
		fake_test(one_stale_answer_replaces_nothing),
		fake_test(a_site_that_starts_over_is_believed_in_the_end),
		fake_test(the_map_server_refuses_an_older_version),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
