// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "lib/utf8.h"

/* Those that take no room, end a line, or turn the text around */
static bool is_invisible(uint32_t c)
{
	return c == 0xad || c == 0x200b || (c >= 0x2028 && c <= 0x202e) ||
	       (c >= 0x2060 && c <= 0x2069) || c == 0xfeff;
}

/* The length of the character at @s, or 0 if it is malformed, a control or invisible. */
static size_t printable_len(const unsigned char *s)
{
	static const uint32_t lowest[] = { [2] = 0xa0, [3] = 0x800, [4] = 0x10000 };
	uint32_t c;
	size_t len;

	if (s[0] < 0x80)
		return s[0] >= ' ' && s[0] != 0x7f;
	if (s[0] < 0xc0 || s[0] > 0xf4)
		return 0;

	len = s[0] < 0xe0 ? 2 : s[0] < 0xf0 ? 3 : 4;
	c = s[0] & (0x7f >> len);
	for (size_t i = 1; i < len; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		c = c << 6 | (s[i] & 0x3f);
	}
	if (c < lowest[len] || c > 0x10ffff || (c >= 0xd800 && c <= 0xdfff) || is_invisible(c))
		return 0;
	return len;
}

const char *lisp_printable(const char *text, char *buf, size_t size)
{
	const unsigned char *s = (const unsigned char *)text;
	size_t used = 0;

	while (*s) {
		size_t len = printable_len(s);

		if (used + (len ? len : strlen("\\xNN")) >= size)
			break;
		if (len) {
			memcpy(buf + used, s, len);
			used += len;
			s += len;
		} else {
			used += snprintf(buf + used, size - used, "\\x%02x", *s++);
		}
	}
	buf[used] = '\0';
	return buf;
}
