/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Identifiers and nonces as a fixed number of hexadecimal digits */
#ifndef LISPD_CORE_HEX_H
#define LISPD_CORE_HEX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* @text has room for two digits a byte and a NUL, and is returned. */
const char *hex_format(const uint8_t *bytes, size_t size, char *text);
const char *hex_format_u64(uint64_t value, char *text);

/* Exactly two digits a byte, in either case. @text may be NULL. */
bool hex_parse(uint8_t *bytes, size_t size, const char *text);
bool hex_parse_u64(uint64_t *value, const char *text);

#endif
