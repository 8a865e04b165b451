// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdarg.h>

#include "lib/utf8.h"
#include "lispd/core/log.h"

static FILE *log_stream;

void log_set_stream(FILE *stream)
{
	log_stream = stream;
}

void log_line(int level, const char *fmt, ...)
{
	const char *tag = level == LOG_ERR ? "error: " : level == LOG_WARNING ? "warning: " : "";
	char raw[LOG_LINE_MAX], shown[LOG_LINE_MAX];
	va_list args;

	va_start(args, fmt);
	vsnprintf(raw, sizeof(raw), fmt, args);
	va_end(args);
	fprintf(log_stream ?: stderr, "lispd: %s%s\n", tag,
		lisp_printable(raw, shown, sizeof(shown)));
}
