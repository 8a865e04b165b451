// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

static void prefixes_are_shown_in_canonical_form(void **state)
{
	static const char *const cases[][2] = {
		{ "0.0.0.0/0", "0.0.0.0/0" },
		{ "10.1.0.0/16", "10.1.0.0/16" },
		{ "192.0.2.1", "192.0.2.1/32" },
		{ "::/0", "::/0" },
		{ "2001:DB8:0:0:0:0:0:A", "2001:db8::a/128" },
		{ "2001:0db8:8000::/33", "2001:db8:8000::/33" },
		{ "0000:0000:0000:0000:0000:ffff:192.168.100.200/128",
		  "::ffff:192.168.100.200/128" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct lisp_prefix prefix = prefix_of(cases[i][0]);

		assert_string_equal(lisp_prefix_str(&prefix), cases[i][1]);
	}
	assert_string_equal(lisp_prefix_str(&(struct lisp_prefix){}), "none");
}

static void bad_prefixes_are_refused_with_the_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "", "not an IPv4 or IPv6 prefix" },
		{ "10/8", "not an IPv4 or IPv6 prefix" },
		{ "010.0.0.0/8", "not an IPv4 or IPv6 prefix" },
		{ "10.0.0.256", "not an IPv4 or IPv6 prefix" },
		{ "fe80::1%lo", "not an IPv4 or IPv6 prefix" },
		{ "0000:0000:0000:0000:0000:ffff:192.168.100.2000/8", "not an IPv4 or IPv6" },
		{ "10.0.0.0/", "not a number from 0 to 32" },
		{ "10.0.0.0/-8", "not a number from 0 to 32" },
		{ "10.0.0.0/8/8", "not a number from 0 to 32" },
		{ "10.0.0.0/33", "out of range (0 to 32)" },
		{ "2001:db8::/129", "out of range (0 to 128)" },
		{ "10.0.0.0/264", "out of range" },
		{ "10.1.0.129/25", "host bits set; did you mean 10.1.0.128/25?" },
		{ "2001:db8::1/127", "host bits set; did you mean 2001:db8::/127?" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct lisp_prefix prefix = prefix_of("192.0.2.0/24");
		struct lisp_error err;

		assert_int_equal(lisp_prefix_parse(&prefix, cases[i][0], &err), -EINVAL);
		assert_contains(err.msg, cases[i][1]);
		assert_string_equal(lisp_prefix_str(&prefix), "192.0.2.0/24");
	}
}

static void order_is_family_then_address_then_length(void **state)
{
	static const char *const sorted[] = {
		"0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/24", "10.0.1.0/24", "192.0.2.1", "::/0",
		"2001:db8::/32", "2001:db8::1",
	};

	for (size_t i = 0; i < ARRAY_SIZE(sorted); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(sorted); j++) {
			struct lisp_prefix a = prefix_of(sorted[i]), b = prefix_of(sorted[j]);

			assert_int_equal(lisp_prefix_cmp(&a, &b) < 0, i < j);
			assert_int_equal(lisp_prefix_equal(&a, &b), i == j);
		}
	}
}

/* Every length against every single bit that could differ */
static void check_every_bit(const char *all_ones)
{
	struct lisp_addr ones = addr_of(all_ones);
	unsigned int bits = lisp_addr_bits(&ones);

	for (unsigned int len = 0; len <= bits; len++) {
		struct lisp_prefix prefix = { ones, len };

		assert_int_equal(lisp_prefix_mask(&prefix), len < bits);
		assert_false(lisp_prefix_mask(&prefix));

		for (unsigned int bit = 0; bit < bits; bit++) {
			struct lisp_addr other = ones;

			other.bytes[bit / 8] ^= 0x80 >> bit % 8;
			assert_int_equal(lisp_addr_bit(&prefix.addr, bit), bit < len);
			assert_int_equal(lisp_addr_common_bits(&ones, &other), bit);
			assert_int_equal(lisp_prefix_contains_addr(&prefix, &other), bit >= len);
		}
	}
}

static void masks_and_matches_at_every_length(void **state)
{
	check_every_bit("255.255.255.255");
	check_every_bit("ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff");
}

static bool contains(const char *outer, const char *inner)
{
	struct lisp_prefix a = prefix_of(outer), b = prefix_of(inner);

	return lisp_prefix_contains(&a, &b);
}

static void containment_minds_length_and_family(void **state)
{
	assert_true(contains("10.0.0.0/8", "10.0.0.0/8"));
	assert_true(contains("10.0.0.0/8", "10.255.0.0/16"));
	assert_false(contains("10.0.0.0/16", "10.0.0.0/8"));
	assert_false(contains("0.0.0.0/0", "::/0"));
	assert_false(contains("::/0", "10.0.0.1"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(prefixes_are_shown_in_canonical_form),
		cmocka_unit_test(bad_prefixes_are_refused_with_the_cause),
		cmocka_unit_test(order_is_family_then_address_then_length),
		cmocka_unit_test(masks_and_matches_at_every_length),
		cmocka_unit_test(containment_minds_length_and_family),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
