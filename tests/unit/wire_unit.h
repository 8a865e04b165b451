/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Bytes written as hexadecimal, for the tests of the codec */
#ifndef LISP_TESTS_WIRE_UNIT_H
#define LISP_TESTS_WIRE_UNIT_H

#include <stdlib.h>

#include "lib/wire/wire.h"
#include "unit.h"

struct bytes {
	uint8_t data[2048];
	size_t len;
};

/* Spaces are for the reader. */
static inline struct bytes bytes_of(const char *hex)
{
	struct bytes b = { .len = 0 };
	int used;

	while (sscanf(hex, " %2hhx%n", &b.data[b.len], &used) == 1) {
		hex += used;
		assert_true(++b.len < sizeof(b.data));
	}
	return b;
}

static inline void assert_bytes(const uint8_t *data, size_t len, const char *hex)
{
	struct bytes want = bytes_of(hex);

	assert_int_equal(len, want.len);
	assert_memory_equal(data, want.data, len);
}

/* What @msg points to lasts until the next call. */
static inline const char *decode_hex(struct wire_message *msg, const char *hex)
{
	static struct bytes b;

	b = bytes_of(hex);
	return wire_decode(msg, b.data, b.len);
}

static inline void assert_addr(const struct lisp_addr *addr, const char *text)
{
	assert_string_equal(lisp_addr_str(addr), text);
}

static inline void assert_prefix(const struct lisp_prefix *prefix, const char *text)
{
	assert_string_equal(lisp_prefix_str(prefix), text);
}

#endif
