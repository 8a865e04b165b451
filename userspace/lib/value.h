/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Numbers, durations and names, as people type them */
#ifndef LISP_LIB_VALUE_H
#define LISP_LIB_VALUE_H

#include <stdint.h>

#include "lib/error.h"

#define LISP_DURATION_STRLEN	sizeof("4294967295s")

/* In all of these, @what names the value in the error. */

/* Decimal, or hexadecimal after 0x. A leading zero, which might mean octal, is refused. */
int lisp_number_parse(uint32_t *value, const char *what, const char *text, uint32_t min,
		      uint32_t max, struct lisp_error *err);

/* A whole number of seconds, or of the unit s, m, h or d that follows it */
int lisp_duration_parse(uint32_t *seconds, const char *what, const char *text,
			struct lisp_error *err);

/* In the largest unit that divides it. Returns @buf. */
const char *lisp_duration_format(uint32_t seconds, char buf[LISP_DURATION_STRLEN]);

/* @names ends with NULL. The index of @text in it, or -EINVAL with the choices in @err. */
int lisp_name_parse(const char *const *names, const char *what, const char *text,
		    struct lisp_error *err);

/* @names[@index], or "unknown" for a value from a newer kernel or peer */
const char *lisp_name(const char *const *names, unsigned int index);

#endif
