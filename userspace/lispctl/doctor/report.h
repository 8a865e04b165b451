/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the doctor finds, and how it is printed */
#ifndef LISPCTL_DOCTOR_REPORT_H
#define LISPCTL_DOCTOR_REPORT_H

#include <stdarg.h>

#include "lispctl/lispctl.h"

/* Their names are in the JSON, and never change. troubleshooting.rst has each. */
enum check {
	CHECK_MODULE,
	CHECK_DEVICE,
	CHECK_LINK,
	CHECK_DAEMON,
	CHECK_DATABASE,
	CHECK_FORWARDING,
	CHECK_ROUTE,
	CHECK_SITE_ROUTE,
	CHECK_RP_FILTER,
	CHECK_UNDERLAY,
	CHECK_RLOC_LOCAL,
	CHECK_RLOC_ROUTE,
	CHECK_RLOC_LOOP,
	CHECK_RLOC_DOWN,
	CHECK_MAPPING,
	CHECK_RESOLVER,
	CHECK_REGISTRATION_UNANSWERED,
	CHECK_REGISTRATION_REFUSED,
	CHECK_INSTANCE,
	CHECK_MTU,
	CHECK_DROPS,
	CHECK_ALT,
	CHECK_PATH,
	CHECK_UNCHECKED,
};

enum severity {
	NOTE,
	WARNING,	/* some traffic may suffer, or it may be meant */
	FAULT,		/* traffic does not flow */
};

struct report {
	struct json_object *findings;
	struct json_object *last;	/* NULL if that one was left out */
	unsigned int counts[FAULT + 1];
	unsigned int omitted;
};

void report_init(struct report *report);
/* @dev may be NULL. A finding that is there already is not added again. */
__printf(5, 0) void report_add(struct report *report, const char *dev, enum check check,
			       enum severity severity, const char *fmt, va_list args);
/* For the last finding: a line for a shell, to be run just as it is */
__printf(2, 3) void report_command(struct report *report, const char *fmt, ...);
void report_print(const struct report *report, const struct ctl *ctl, size_t devices, bool daemon);

#endif
