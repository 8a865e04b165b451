// SPDX-License-Identifier: GPL-2.0-or-later
/* lispd's answer to "status", as an outline that needs no knowledge of its members */
#include "lispctl/lispctl.h"

static void print_outline(const char *label, struct json_object *value, int depth)
{
	struct json_object_iter member;

	if (json_object_is_type(value, json_type_array)) {
		for (size_t i = 0; i < json_object_array_length(value); i++)
			print_outline(label, json_object_array_get_idx(value, i), depth);
		return;
	}

	printf("%*s", depth * 4, "");
	print_untrusted(stdout, label);
	if (json_object_is_type(value, json_type_object)) {
		puts(":");
		json_object_object_foreachC(value, member)
			print_outline(member.key, member.val, depth + 1);
		return;
	}
	fputs(": ", stdout);
	print_untrusted(stdout, value ? json_object_get_string(value) : "none");
	putchar('\n');
}

void daemon_print_status(struct json_object *reply)
{
	print_outline("lispd", reply, 0);
}
