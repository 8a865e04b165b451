// SPDX-License-Identifier: GPL-2.0-or-later
/* The first mistake in a file, with its line */

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "lispd/config/internal.h"

bool load_fail(struct loader *ld, int line, const char *fmt, ...)
{
	char text[sizeof(ld->err->msg)];
	va_list args;

	if (ld->failed)
		return false;
	ld->failed = true;
	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (line)
		lisp_fail(ld->err, EINVAL, "%s:%d: %s", ld->path, line, text);
	else
		lisp_fail(ld->err, EINVAL, "%s: %s", ld->path, text);
	return false;
}

bool load_repeated(struct loader *ld, const char *what, int line, int other)
{
	return load_fail(ld, line > other ? line : other, "%s is already given on line %d", what,
			 line > other ? other : line);
}

bool load_parsed(struct loader *ld, int line, int ret)
{
	return ret >= 0 || load_fail(ld, line, "%s", ld->err->msg);
}
