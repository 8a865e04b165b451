// SPDX-License-Identifier: GPL-2.0-or-later
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "lib/utf8.h"

static void need(bool allocated)
{
	if (!allocated)
		errx(EXIT_FAILURE, "out of memory");
}

static struct json_object *checked(struct json_object *obj)
{
	need(obj);
	return obj;
}

struct json_object *lisp_json_object(void)
{
	return checked(json_object_new_object());
}

struct json_object *lisp_json_array(void)
{
	return checked(json_object_new_array());
}

struct json_object *lisp_json_string(const char *text)
{
	size_t size = strlen(text) * strlen("\\xNN") + 1;
	char *buf = malloc(size);
	struct json_object *obj;

	need(buf);
	obj = json_object_new_string(lisp_printable(text, buf, size));
	free(buf);
	return checked(obj);
}

void lisp_json_set(struct json_object *obj, const char *key, struct json_object *value)
{
	need(!json_object_object_add_ex(obj, key, value, JSON_C_OBJECT_KEY_IS_CONSTANT));
}

void lisp_json_set_string(struct json_object *obj, const char *key, const char *text)
{
	lisp_json_set(obj, key, lisp_json_string(text));
}

void lisp_json_set_uint(struct json_object *obj, const char *key, uint64_t value)
{
	lisp_json_set(obj, key, checked(json_object_new_uint64(value)));
}

void lisp_json_set_bool(struct json_object *obj, const char *key, bool value)
{
	lisp_json_set(obj, key, checked(json_object_new_boolean(value)));
}

void lisp_json_append(struct json_object *array, struct json_object *value)
{
	need(!json_object_array_add(array, value));
}

const char *lisp_json_get_string(struct json_object *obj, const char *key)
{
	struct json_object *value = json_object_object_get(obj, key);

	return json_object_is_type(value, json_type_string) ? json_object_get_string(value) : NULL;
}

const char *lisp_json_text(struct json_object *obj, bool pretty)
{
	int flags = JSON_C_TO_STRING_NOSLASHESCAPE;
	const char *text;

	if (pretty)
		flags |= JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED;
	text = json_object_to_json_string_ext(obj, flags);
	need(text);
	return text;
}
