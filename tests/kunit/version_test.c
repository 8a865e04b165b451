// SPDX-License-Identifier: GPL-2.0
/* The circular order of Map-Versions */

#include <kunit/test.h>

#include "select/version.h"

/* RFC 9302 6: 70 to 2117 are newer than 69, and the rest are older. */
static void version_the_example_of_the_rfc(struct kunit *test)
{
	u16 version;

	for (version = 1; version <= 4095; version++)
		KUNIT_ASSERT_EQ_MSG(test, lisp_version_is_newer(version, 69),
				    (bool)(version >= 70 && version <= 2117), "%u", version);
}

static void version_across_the_wrap(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, lisp_version_is_newer(1, 4095));
	KUNIT_EXPECT_FALSE(test, lisp_version_is_newer(4095, 1));
	KUNIT_EXPECT_TRUE(test, lisp_version_is_newer(68, 2117));
	KUNIT_EXPECT_FALSE(test, lisp_version_is_newer(69, 2117));
}

static struct kunit_case version_cases[] = {
	KUNIT_CASE(version_the_example_of_the_rfc),
	KUNIT_CASE(version_across_the_wrap),
	{}
};

static struct kunit_suite version_suite = {
	.name = "lisp-version",
	.test_cases = version_cases,
};

kunit_test_suite(version_suite);
