// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/log.h"

void *must_have(void *ptr)
{
	if (!ptr) {
		log_error("out of memory");
		exit(EXIT_FAILURE);
	}
	return ptr;
}

void *zalloc(size_t size)
{
	return must_have(calloc(1, size ?: 1));
}

void *array_grow(void *array, size_t count, size_t size)
{
	/* The capacity is the next power of two. */
	if (count & (count - 1))
		return array;
	return must_have(reallocarray(array, count ? 2 * count : 1, size));
}
