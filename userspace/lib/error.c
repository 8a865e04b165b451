// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/error.h"
#include "lib/utf8.h"

int lisp_fail(struct lisp_error *err, int errnum, const char *fmt, ...)
{
	char raw[sizeof(err->msg)];
	va_list ap;

	if (err) {
		va_start(ap, fmt);
		vsnprintf(raw, sizeof(raw), fmt, ap);
		va_end(ap);
		lisp_printable(raw, err->msg, sizeof(err->msg));
	}
	return -errnum;
}

int lisp_fail_errno(struct lisp_error *err, const char *fmt, ...)
{
	char what[sizeof(err->msg)];
	int errnum = errno;
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(what, sizeof(what), fmt, ap);
	va_end(ap);
	return lisp_fail(err, errnum, "%s: %s", what, strerror(errnum));
}
