/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading and printing the JSON of the control plane. A missing member is no fault. */
#ifndef LISPCTL_DAEMON_H
#define LISPCTL_DAEMON_H

#include "lispctl/lispctl.h"

/* Sets @item to each element of the array that is member @key of @obj. */
#define for_each_item(item, obj, key) \
	for (size_t item##_at = 0; item_at(obj, key, item##_at, &(item)); item##_at++)

bool item_at(struct json_object *obj, const char *key, size_t index, struct json_object **item);
bool has_member(struct json_object *obj, const char *key);
bool member_bool(struct json_object *obj, const char *key);
unsigned long long member_uint(struct json_object *obj, const char *key);

/* Prints @before and then the member, if there is one. */
void print_member(const char *before, struct json_object *obj, const char *key);
/* A line for "last_refusal", if there is one */
void print_refusal(int indent, struct json_object *obj);
/* What wire_mapping_json() made: the end of the current line, and a line for each locator */
void print_record(int indent, struct json_object *obj);

#endif
