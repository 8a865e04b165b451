/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Text from outside, made safe for a terminal, a log or JSON */
#ifndef LISP_LIB_UTF8_H
#define LISP_LIB_UTF8_H

#include <stddef.h>

/*
 * Copies @text to @buf and returns @buf. Control characters, invisible ones, and
 * bytes that are not UTF-8 become \xNN. What does not fit is cut off between two
 * characters.
 */
const char *lisp_printable(const char *text, char *buf, size_t size);

#endif
