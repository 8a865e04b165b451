/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Every table in lispd is bounded, so running out of memory means that the
 * machine has. These then end the daemon: the kernel goes on forwarding, and a
 * restart picks up from there.
 */
#ifndef LISPD_CORE_ALLOC_H
#define LISPD_CORE_ALLOC_H

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Returns @ptr, the result of an allocation, unless it is NULL. */
void *must_have(void *ptr);
void *zalloc(size_t size);
/* Makes room for one more element in an @array of @count that only this has grown. */
void *array_grow(void *array, size_t count, size_t size);
/* Sorts. Returns the index of an element that equals the one before it, or 0. */
size_t sort_unique(void *array, size_t count, size_t size, int (*cmp)(const void *, const void *));

#endif
