// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "lib/json.h"
#include "lib/path.h"
#include "lib/value.h"

/* From LISP_HOP_LOOKUP down, as on the wire */
static const char *const flag_names[] = { "lookup", "probe", "strict", NULL };

static uint8_t flag_value(unsigned int index)
{
	return LISP_HOP_LOOKUP >> index;
}

static int too_long(struct lisp_error *err)
{
	return lisp_fail(err, E2BIG, "a path has at most %d hops", LISP_PATH_HOPS_MAX);
}

int lisp_path_check(const struct lisp_hop *hops, unsigned int count, struct lisp_error *err)
{
	if (count > LISP_PATH_HOPS_MAX)
		return too_long(err);
	/* draft-farinacci-lisp-te-12 5.4 */
	for (unsigned int i = 0; i < count; i++)
		for (unsigned int j = 0; j < i; j++)
			if (lisp_addr_equal(&hops[i].addr, &hops[j].addr))
				return lisp_fail(err, ELOOP,
						 "the path is a loop: it names %s twice",
						 lisp_addr_str(&hops[i].addr));
	return 0;
}

static int parse_hop(struct lisp_hop *hop, char *text, struct lisp_error *err)
{
	int index;

	*hop = (struct lisp_hop){};
	if (!*text)
		return lisp_fail(err, EINVAL, "a path has an empty hop");
	if (lisp_addr_parse(&hop->addr, strsep(&text, "+"), err))
		return -EINVAL;
	while (text) {
		index = lisp_name_parse(flag_names, "hop flag", strsep(&text, "+"), err);
		if (index < 0)
			return index;
		hop->flags |= flag_value(index);
	}
	return 0;
}

/* A configuration file can have spaces in the quotes. */
static char *trim(char *text)
{
	size_t len;

	text += strspn(text, " \t");
	for (len = strlen(text); len && strchr(" \t", text[len - 1]); len--)
		text[len - 1] = '\0';
	return text;
}

int lisp_path_parse(struct lisp_hop hops[LISP_PATH_HOPS_MAX], const char *text,
		    struct lisp_error *err)
{
	char copy[LISP_PATH_TEXT_MAX + 1], *rest = copy;
	int count, ret;

	if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy))
		return too_long(err);
	for (count = 0; rest; count++) {
		if (count == LISP_PATH_HOPS_MAX)
			return too_long(err);
		ret = parse_hop(&hops[count], trim(strsep(&rest, ",")), err);
		if (ret)
			return ret;
	}
	return lisp_path_check(hops, count, err) ?: count;
}

const char *lisp_path_format(const struct lisp_hop *hops, unsigned int count,
			     char buf[LISP_PATH_STRLEN])
{
	char *end = buf;

	*end = '\0';
	for (unsigned int i = 0; i < count && i < LISP_PATH_HOPS_MAX; i++) {
		end = stpcpy(stpcpy(end, i ? "," : ""), lisp_addr_str(&hops[i].addr));
		for (unsigned int j = 0; flag_names[j]; j++)
			if (hops[i].flags & flag_value(j))
				end = stpcpy(stpcpy(end, "+"), flag_names[j]);
	}
	return buf;
}

int lisp_path_cmp(const struct lisp_hop *a, unsigned int a_count, const struct lisp_hop *b,
		  unsigned int b_count)
{
	int diff = 0;

	for (unsigned int i = 0; !diff && i < a_count && i < b_count; i++)
		diff = lisp_addr_cmp(&a[i].addr, &b[i].addr);
	return diff ?: (int)a_count - (int)b_count;
}

struct json_object *lisp_path_json(const struct lisp_hop *hops, unsigned int count)
{
	struct json_object *list = lisp_json_array();

	for (unsigned int i = 0; i < count; i++) {
		struct json_object *obj = lisp_json_object();

		lisp_json_set_string(obj, "address", lisp_addr_str(&hops[i].addr));
		for (unsigned int j = 0; flag_names[j]; j++)
			lisp_json_set_bool(obj, flag_names[j], hops[i].flags & flag_value(j));
		if (hops[i].local)
			lisp_json_set_bool(obj, "local", true);
		lisp_json_append(list, obj);
	}
	return list;
}
