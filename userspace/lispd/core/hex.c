// SPDX-License-Identifier: GPL-2.0-or-later
#include <endian.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <string.h>

#include "lispd/core/hex.h"

const char *hex_format(const uint8_t *bytes, size_t size, char *text)
{
	for (size_t i = 0; i < size; i++)
		sprintf(text + 2 * i, "%02x", bytes[i]);
	return text;
}

const char *hex_format_u64(uint64_t value, char *text)
{
	value = htobe64(value);
	return hex_format((uint8_t *)&value, sizeof(value), text);
}

bool hex_parse(uint8_t *bytes, size_t size, const char *text)
{
	return text && strlen(text) == 2 * size &&
	       OPENSSL_hexstr2buf_ex(bytes, size, NULL, text, '\0');
}

bool hex_parse_u64(uint64_t *value, const char *text)
{
	if (!hex_parse((uint8_t *)value, sizeof(*value), text))
		return false;
	*value = be64toh(*value);
	return true;
}
