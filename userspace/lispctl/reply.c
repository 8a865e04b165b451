// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/value.h"
#include "lispctl/output.h"
#include "lispctl/reply.h"

void print_member(const char *before, struct json_object *obj, const char *key)
{
	if (!member(obj, key))
		return;
	print("%s", before);
	print_untrusted(json_object_get_string(member(obj, key)));
}

void print_refusal(int indent, struct json_object *obj)
{
	struct json_object *last = member(obj, "last_refusal");

	if (!last)
		return;
	print("%*slast refusal, %llus ago", indent, "", member_uint(last, "age"));
	print_member(", from ", last, "from");
	print_member(": ", last, "reason");
	print("\n");
}

static void print_path(struct json_object *loc)
{
	const char *before = "path ";
	struct json_object *hop;

	for_each_item(hop, loc, "path") {
		print_member(before, hop, "address");
		print("%s%s%s", member_bool(hop, "lookup") ? "+lookup" : "",
		      member_bool(hop, "probe") ? "+probe" : "",
		      member_bool(hop, "strict") ? "+strict" : "");
		before = ",";
	}
}

static void print_locator(int indent, struct json_object *loc)
{
	print("%*s", indent, "");
	if (member_bool(loc, "empty")) {
		print("rloc empty\n");
		return;
	}
	if (member(loc, "address"))
		print_member("rloc ", loc, "address");
	else if (member(loc, "path"))
		print_path(loc);
	else
		print("rloc of an unknown type");
	print_member(" priority ", loc, "priority");
	print_member(" weight ", loc, "weight");
	if (member_uint(loc, "mpriority") != LISP_PRIORITY_UNUSABLE) {
		print_member(" mpriority ", loc, "mpriority");
		print_member(" mweight ", loc, "mweight");
	}
	print(" %s%s\n", member_bool(loc, "reachable") ? "up" : "down",
	      member_bool(loc, "local") ? " local" : "");
}

void print_record(int indent, struct json_object *obj)
{
	unsigned long long ttl = member_uint(obj, "ttl");
	char text[LISP_DURATION_STRLEN];
	struct json_object *loc;

	print_member(" action ", obj, "action");
	if (!member(obj, "ttl"))
		print(" ttl any");
	else if (ttl > UINT32_MAX)
		print(" ttl %llum", ttl / 60);
	else
		print(" ttl %s", lisp_duration_format(ttl, text));
	print_member(" version ", obj, "version");
	print("%s\n", member_bool(obj, "authoritative") ? " authoritative" : "");
	for_each_item(loc, obj, "locators")
		print_locator(indent, loc);
}
