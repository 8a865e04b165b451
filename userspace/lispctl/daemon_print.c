// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/value.h"
#include "lispctl/daemon.h"

bool item_at(struct json_object *obj, const char *key, size_t index, struct json_object **item)
{
	struct json_object *list = json_object_object_get(obj, key);

	if (!json_object_is_type(list, json_type_array) || index >= json_object_array_length(list))
		return false;
	*item = json_object_array_get_idx(list, index);
	return true;
}

bool has_member(struct json_object *obj, const char *key)
{
	return json_object_object_get(obj, key);
}

bool member_bool(struct json_object *obj, const char *key)
{
	return json_object_get_boolean(json_object_object_get(obj, key));
}

unsigned long long member_uint(struct json_object *obj, const char *key)
{
	return json_object_get_uint64(json_object_object_get(obj, key));
}

void print_member(const char *before, struct json_object *obj, const char *key)
{
	if (!has_member(obj, key))
		return;
	fputs(before, stdout);
	print_untrusted(stdout, json_object_get_string(json_object_object_get(obj, key)));
}

void print_refusal(int indent, struct json_object *obj)
{
	struct json_object *last = json_object_object_get(obj, "last_refusal");

	if (!last)
		return;
	printf("%*slast refusal, %llus ago", indent, "", member_uint(last, "age"));
	print_member(", from ", last, "from");
	print_member(": ", last, "reason");
	putchar('\n');
}

static void print_path(struct json_object *loc)
{
	const char *before = "path ";
	struct json_object *hop;

	for_each_item(hop, loc, "path") {
		print_member(before, hop, "address");
		printf("%s%s%s", member_bool(hop, "lookup") ? "+lookup" : "",
		       member_bool(hop, "probe") ? "+probe" : "",
		       member_bool(hop, "strict") ? "+strict" : "");
		before = ",";
	}
}

static void print_locator(int indent, struct json_object *loc)
{
	printf("%*s", indent, "");
	if (member_bool(loc, "empty")) {
		puts("rloc empty");
		return;
	}
	if (has_member(loc, "address"))
		print_member("rloc ", loc, "address");
	else if (has_member(loc, "path"))
		print_path(loc);
	else
		fputs("rloc of an unknown type", stdout);
	print_member(" priority ", loc, "priority");
	print_member(" weight ", loc, "weight");
	if (member_uint(loc, "mpriority") != LISP_PRIORITY_UNUSABLE) {
		print_member(" mpriority ", loc, "mpriority");
		print_member(" mweight ", loc, "mweight");
	}
	printf(" %s%s\n", member_bool(loc, "reachable") ? "up" : "down",
	       member_bool(loc, "local") ? " local" : "");
}

void print_record(int indent, struct json_object *obj)
{
	unsigned long long ttl = member_uint(obj, "ttl");
	char text[LISP_DURATION_STRLEN];
	struct json_object *loc;

	print_member(" action ", obj, "action");
	if (!has_member(obj, "ttl"))
		fputs(" ttl any", stdout);
	else if (ttl > UINT32_MAX)
		printf(" ttl %llum", ttl / 60);
	else
		printf(" ttl %s", lisp_duration_format(ttl, text));
	print_member(" version ", obj, "version");
	puts(member_bool(obj, "authoritative") ? " authoritative" : "");
	for_each_item(loc, obj, "locators")
		print_locator(indent, loc);
}
