/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The shapes that the daemon's JSON has, on top of lib/json.h */
#ifndef LISPD_CORE_JSON_H
#define LISPD_CORE_JSON_H

#include "lib/json.h"

/* Returns a new array that is the member @key of @obj. */
static inline struct json_object *json_add_array(struct json_object *obj, const char *key)
{
	lisp_json_set(obj, key, lisp_json_array());
	return json_object_object_get(obj, key);
}

/* Returns a new object at the end of @array. */
static inline struct json_object *json_add_item(struct json_object *array)
{
	lisp_json_append(array, lisp_json_object());
	return json_object_array_get_idx(array, json_object_array_length(array) - 1);
}

/* The member is left out if @text is NULL or empty. */
static inline void json_add_text(struct json_object *obj, const char *key, const char *text)
{
	if (text && *text)
		lisp_json_set_string(obj, key, text);
}

#endif
