/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One line a message on standard error, with control characters shown as \xNN */
#ifndef LISPD_CORE_LOG_H
#define LISPD_CORE_LOG_H

#include <stdio.h>
#include <syslog.h>

#include "lib/util.h"

#define LOG_LINE_MAX	1024

/* NULL is standard error. */
void log_set_stream(FILE *stream);
__printf(2, 3) void log_line(int level, const char *fmt, ...);

#define log_error(...)		log_line(LOG_ERR, __VA_ARGS__)
#define log_warning(...)	log_line(LOG_WARNING, __VA_ARGS__)
#define log_info(...)		log_line(LOG_INFO, __VA_ARGS__)

#endif
