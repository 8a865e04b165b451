/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading the JSON of the control plane. A missing member is no fault. */
#ifndef LISPCTL_MEMBER_H
#define LISPCTL_MEMBER_H

#include "lib/json.h"

/* Sets @item to each element of the array that is member @key of @obj. */
#define for_each_item(item, obj, key) \
	for (size_t item##_i = 0; item_at(obj, key, item##_i, &(item)); item##_i++)

static inline struct json_object *member(struct json_object *obj, const char *key)
{
	return json_object_object_get(obj, key);
}

static inline bool member_bool(struct json_object *obj, const char *key)
{
	return json_object_get_boolean(member(obj, key));
}

static inline unsigned long long member_uint(struct json_object *obj, const char *key)
{
	return json_object_get_uint64(member(obj, key));
}

static inline const char *member_text(struct json_object *obj, const char *key)
{
	return lisp_json_get_string(obj, key) ?: "";
}

static inline size_t item_count(struct json_object *obj, const char *key)
{
	struct json_object *list = member(obj, key);

	return json_object_is_type(list, json_type_array) ? json_object_array_length(list) : 0;
}

static inline bool item_at(struct json_object *obj, const char *key, size_t index,
			   struct json_object **item)
{
	if (index >= item_count(obj, key))
		return false;
	*item = json_object_array_get_idx(member(obj, key), index);
	return true;
}

#endif
