// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/alloc.h"
#include "lispd/core/log.h"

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

size_t sort_unique(void *array, size_t count, size_t size, int (*cmp)(const void *, const void *))
{
	if (count)
		qsort(array, count, size, cmp);
	for (size_t i = 1; i < count; i++)
		if (!cmp((char *)array + (i - 1) * size, (char *)array + i * size))
			return i;
	return 0;
}
