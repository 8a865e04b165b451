/* SPDX-License-Identifier: GPL-2.0-or-later */
/* FNV-1a. Its values are in the state file, so it must not change. */
#ifndef LISPD_CORE_HASH_H
#define LISPD_CORE_HASH_H

#include <stddef.h>
#include <stdint.h>

#define HASH_START	2166136261U
#define HASH_PRIME	16777619U

static inline uint32_t hash_bytes(uint32_t hash, const void *data, size_t size)
{
	const uint8_t *bytes = data;

	while (size--)
		hash = (hash ^ *bytes++) * HASH_PRIME;
	return hash;
}

#endif
