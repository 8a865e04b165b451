/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The few macros that kernel-style C takes for granted */
#ifndef LISP_LIB_UTIL_H
#define LISP_LIB_UTIL_H

#include <stddef.h>

#define ARRAY_SIZE(a)	(sizeof(a) / sizeof(*(a)))
#define BIT(n)		(1ULL << (n))

#define container_of(ptr, type, member) ((type *)((char *)(ptr) - offsetof(type, member)))

#define __attr(attribute)	__attribute__((attribute))
#define __printf(fmt, args)	__attr(__format__(__printf__, fmt, args))
#define __visible		__attr(__visibility__("default"))

#endif
