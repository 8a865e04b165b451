// SPDX-License-Identifier: GPL-2.0-or-later
#include <string.h>

#include "lispctl/doctor/report.h"
#include "lispctl/fold.h"
#include "lispctl/member.h"
#include "lispctl/name.h"
#include "lispctl/output.h"

#define FINDINGS_MAX	256
#define ALIKE_MAX	8	/* of one check and severity, on one device */
#define TEXT_MAX	1024

static const char *const check_names[] = {
	[CHECK_MODULE]			= "module",
	[CHECK_DEVICE]			= "device",
	[CHECK_LINK]			= "link",
	[CHECK_DAEMON]			= "daemon",
	[CHECK_DATABASE]		= "database",
	[CHECK_FORWARDING]		= "forwarding",
	[CHECK_ROUTE]			= "route",
	[CHECK_SITE_ROUTE]		= "site-route",
	[CHECK_RP_FILTER]		= "rp-filter",
	[CHECK_UNDERLAY]		= "underlay",
	[CHECK_RLOC_LOCAL]		= "rloc-local",
	[CHECK_RLOC_ROUTE]		= "rloc-route",
	[CHECK_RLOC_LOOP]		= "rloc-loop",
	[CHECK_RLOC_DOWN]		= "rloc-down",
	[CHECK_MAPPING]			= "mapping",
	[CHECK_RESOLVER]		= "resolver",
	[CHECK_REGISTRATION_UNANSWERED]	= "registration-unanswered",
	[CHECK_REGISTRATION_REFUSED]	= "registration-refused",
	[CHECK_INSTANCE]		= "instance",
	[CHECK_MTU]			= "mtu",
	[CHECK_DROPS]			= "drops",
	[CHECK_ALT]			= "alt",
	[CHECK_PATH]			= "path",
	[CHECK_UNCHECKED]		= "unchecked",
};

static const char *const severity_names[] = { "note", "warning", "fault" };

void report_init(struct report *report)
{
	*report = (struct report){ .findings = lisp_json_array() };
}

static bool same(struct json_object *a, struct json_object *b, const char *key)
{
	return json_object_equal(member(a, key), member(b, key));
}

/* How many findings are of its kind, or -1 if it is there already */
static int count_alike(const struct report *report, struct json_object *finding)
{
	int count = 0;

	for (size_t i = 0; i < json_object_array_length(report->findings); i++) {
		struct json_object *old = json_object_array_get_idx(report->findings, i);

		if (!same(old, finding, "check") || !same(old, finding, "dev") ||
		    !same(old, finding, "severity"))
			continue;
		if (same(old, finding, "message"))
			return -1;
		count++;
	}
	return count;
}

void report_add(struct report *report, const char *dev, enum check check, enum severity severity,
		const char *fmt, va_list args)
{
	struct json_object *finding = lisp_json_object();
	char text[TEXT_MAX];
	int alike;

	vsnprintf(text, sizeof(text), fmt, args);
	lisp_json_set_string(finding, "check", check_names[check]);
	lisp_json_set_string(finding, "severity", severity_names[severity]);
	if (dev)
		lisp_json_set_string(finding, "dev", name_str(dev));
	lisp_json_set_string(finding, "message", text);
	lisp_json_set(finding, "commands", lisp_json_array());

	alike = count_alike(report, finding);
	report->counts[severity] += alike >= 0;
	report->last = NULL;
	/* Each severity has its own room, so that warnings never hide a fault. */
	if (alike < 0 || alike == ALIKE_MAX || report->counts[severity] > FINDINGS_MAX) {
		report->omitted += alike >= 0;
		json_object_put(finding);
		return;
	}
	report->last = finding;
	lisp_json_append(report->findings, finding);
}

void report_command(struct report *report, const char *fmt, ...)
{
	char text[TEXT_MAX];
	va_list args;

	if (!report->last)
		return;
	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	lisp_json_append(member(report->last, "commands"), lisp_json_string(text));
}

/* Where it is folded, a shell joins it again. */
static void print_command(const char *text, bool first)
{
	struct fold line = { .out = stdout, .width = output_width(), .indent = 14, .table = true };

	fold_add(&line, "    %s", first ? "Type:" : "     ");
	while (*text) {
		int len = strcspn(text, " ");

		fold_add(&line, "%.*s", len, text);
		text += len + !!text[len];
	}
	fold_end(&line);
}

static void print_finding(struct json_object *finding)
{
	struct fold line = { .out = stdout, .width = output_width() ?: WIDTH_USUAL, .indent = 4 };
	const char *message = member_text(finding, "message");
	struct json_object *command;
	bool first = true;

	printf("%s [%s]%s%s\n", member_text(finding, "severity"), member_text(finding, "check"),
	       member(finding, "dev") ? " " : "", member_text(finding, "dev"));
	fold_add(&line, "   ");
	fold_words(&line, message, strlen(message));
	fold_end(&line);
	for_each_item(command, finding, "commands") {
		print_command(json_object_get_string(command), first);
		first = false;
	}
}

static const char *plural(size_t count)
{
	return count == 1 ? "" : "s";
}

static void print_text(const struct report *report, size_t devices, bool daemon)
{
	for (int severity = FAULT; severity >= NOTE; severity--) {
		for (size_t i = 0; i < json_object_array_length(report->findings); i++) {
			struct json_object *each = json_object_array_get_idx(report->findings, i);

			if (!strcmp(member_text(each, "severity"), severity_names[severity]))
				print_finding(each);
		}
	}
	print("Examined %zu device%s%s: %u fault%s, %u warning%s", devices, plural(devices),
	      daemon ? " and lispd" : "", report->counts[FAULT], plural(report->counts[FAULT]),
	      report->counts[WARNING], plural(report->counts[WARNING]));
	if (report->omitted)
		print(", %u not shown", report->omitted);
	print("\n");
}

void report_print(const struct report *report, const struct ctl *ctl, size_t devices, bool daemon)
{
	struct json_object *obj;

	if (!ctl->json) {
		print_text(report, devices, daemon);
		return;
	}
	obj = lisp_json_object();
	lisp_json_set_uint(obj, "devices", devices);
	lisp_json_set_bool(obj, "lispd", daemon);
	lisp_json_set_uint(obj, "faults", report->counts[FAULT]);
	lisp_json_set_uint(obj, "warnings", report->counts[WARNING]);
	lisp_json_set_uint(obj, "omitted", report->omitted);
	lisp_json_set(obj, "findings", json_object_get(report->findings));
	print_json(ctl, obj);
}
