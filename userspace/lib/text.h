/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Text files as editors save them. UTF-16 and UTF-32 become UTF-8, byte-order
 * marks go, and a line ends at LF, CRLF, CR or the end of the file. Other bytes
 * pass unchanged, whatever their code page, but for NUL, which is refused.
 */
#ifndef LISP_LIB_TEXT_H
#define LISP_LIB_TEXT_H

#include <stdbool.h>

#include "lib/error.h"

#define LISP_TEXT_LINE_MAX	8192	/* bytes of UTF-8, without the line's end */

struct lisp_text;

/* Reads from @fd, which stays the caller's. NULL if out of memory. */
struct lisp_text *lisp_text_new(int fd);
void lisp_text_free(struct lisp_text *text);

/*
 * Returns 1 and the next line, which the caller may change and which lasts
 * until the next call, or 0 at the end. An error is final.
 */
int lisp_text_next(struct lisp_text *text, char **line, struct lisp_error *err);

/*
 * The length of the space at @s, or 0 if there is none. The no-break space is
 * one: it comes with text that was copied from a web page.
 */
static inline size_t lisp_text_space(const char *s)
{
	if (*s == ' ' || (*s >= '\t' && *s <= '\r'))
		return 1;
	return s[0] == '\xc2' && s[1] == '\xa0' ? 2 : 0;
}

/* False if lisp_text_next() may have to wait for input */
bool lisp_text_has_line(const struct lisp_text *text);

/* Of the line that was last returned or refused, from 1 */
unsigned long lisp_text_lineno(const struct lisp_text *text);

/*
 * A whole file of at most @max bytes, as a string to free() in which every line
 * ends with LF. An error starts with the path, and the line if there is one.
 */
int lisp_text_load(const char *path, size_t max, char **contents, struct lisp_error *err);

#endif
