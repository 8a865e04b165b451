// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/json.h"
#include "lib/mapping.h"
#include "unit.h"

static int add(struct lisp_mapping *map, const char *rloc)
{
	struct lisp_addr addr = addr_of(rloc);
	struct lisp_locator loc = lisp_locator_default(&addr);

	return lisp_mapping_add_locator(map, &loc, NULL);
}

static void locators_are_distinct_and_bounded(void **state)
{
	struct lisp_mapping map = {};
	char rloc[LISP_ADDR_STRLEN];

	for (int i = 0; i < LISP_LOCATORS_MAX; i++) {
		snprintf(rloc, sizeof(rloc), "192.0.2.%d", i + 1);
		assert_int_equal(add(&map, rloc), 0);
		assert_int_equal(add(&map, rloc), -EEXIST);
	}
	assert_int_equal(add(&map, "2001:db8::1"), -E2BIG);
	assert_int_equal(map.n_locators, LISP_LOCATORS_MAX);
	lisp_mapping_release(&map);
}

static void locators_sort_with_ipv4_first(void **state)
{
	struct lisp_mapping map = {};

	lisp_mapping_sort_locators(&map);
	add(&map, "2001:db8::1");
	add(&map, "203.0.113.1");
	add(&map, "192.0.2.9");
	lisp_mapping_sort_locators(&map);
	assert_string_equal(lisp_addr_str(&map.locators[0].addr), "192.0.2.9");
	assert_string_equal(lisp_addr_str(&map.locators[1].addr), "203.0.113.1");
	assert_string_equal(lisp_addr_str(&map.locators[2].addr), "2001:db8::1");
	lisp_mapping_release(&map);
}

static void a_source_of_length_zero_is_any_source(void **state)
{
	struct lisp_key any = { .eid = prefix_of("10.2.0.0/24") };
	struct lisp_key zero = { any.eid, prefix_of("0.0.0.0/0") };
	struct lisp_key one = { any.eid, prefix_of("0.0.0.0/1") };

	assert_int_equal(lisp_key_cmp(&any, &zero), 0);
	assert_true(lisp_key_cmp(&any, &one) < 0 && lisp_key_cmp(&one, &zero) > 0);
	assert_string_equal(lisp_key_str(&zero), "10.2.0.0/24");
	assert_string_equal(lisp_key_str(&one), "10.2.0.0/24 from 0.0.0.0/1");
}

static void a_copy_is_independent_and_compared_by_content(void **state)
{
	struct lisp_mapping map = { .key.eid = prefix_of("10.2.0.0/24") }, copy;

	add(&map, "192.0.2.1");
	assert_int_equal(lisp_mapping_copy(&copy, &map), 0);
	copy.expires = 5;
	copy.locators[0].pmtu = 1400;
	assert_true(lisp_mapping_equal(&map, &copy));

	copy.locators[0].weight++;
	assert_false(lisp_mapping_equal(&map, &copy));
	copy.locators[0].weight--;
	copy.has_ttl = true;
	assert_false(lisp_mapping_equal(&map, &copy));

	lisp_mapping_release(&map);
	lisp_mapping_release(&copy);
}

static void assert_json(const struct lisp_mapping *map, const char *dev, const char *want)
{
	struct json_object *obj = lisp_mapping_json(map, dev);

	assert_string_equal(lisp_json_text(obj, false), want);
	json_object_put(obj);
}

#define KEY	"\"eid\":\"10.2.0.0/24\",\"source\":\"10.1.0.0/25\",\"dev\":\"red\""
#define RLOC	"\"address\":\"2001:db8::2\",\"priority\":1,\"weight\":100"
#define STATE	"\"mpriority\":255,\"mweight\":0,\"reachable\":false,\"pmtu\":1400"
#define REST	"\"ttl\":60,\"expires\":59,\"version\":7,\"origin\":\"learned\""

static void json_has_the_documented_members(void **state)
{
	struct lisp_mapping negative = { .key.eid = prefix_of("::/0"), .has_action = true };
	struct lisp_mapping map = {
		.key = { prefix_of("10.2.0.0/24"), prefix_of("10.1.0.0/25") },
		.has_ttl = true, .ttl = 60, .expires = 59, .version = 7,
		.origin = LISP_ORIGIN_LEARNED,
	};

	assert_json(&negative, NULL,
		    "{\"eid\":\"::/0\",\"locators\":[],\"action\":\"none\",\"origin\":\"static\"}");

	add(&map, "2001:db8::2");
	map.locators[0].unreachable = true;
	map.locators[0].pmtu = 1400;
	assert_json(&map, "red", "{" KEY ",\"locators\":[{" RLOC "," STATE "}]," REST "}");
	lisp_mapping_release(&map);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(locators_are_distinct_and_bounded),
		cmocka_unit_test(locators_sort_with_ipv4_first),
		cmocka_unit_test(a_source_of_length_zero_is_any_source),
		cmocka_unit_test(a_copy_is_independent_and_compared_by_content),
		cmocka_unit_test(json_has_the_documented_members),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
