/* SPDX-License-Identifier: GPL-2.0-or-later */
/* cmocka with the headers that it needs, and literals for tests */
#ifndef LISP_TESTS_UNIT_H
#define LISP_TESTS_UNIT_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "lib/addr.h"

static inline void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		assert_string_equal(text, part);
}

static inline struct lisp_addr addr_of(const char *text)
{
	struct lisp_addr addr;

	assert_int_equal(lisp_addr_parse(&addr, text, NULL), 0);
	return addr;
}

static inline struct lisp_prefix prefix_of(const char *text)
{
	struct lisp_prefix prefix;

	assert_int_equal(lisp_prefix_parse(&prefix, text, NULL), 0);
	return prefix;
}

#endif
