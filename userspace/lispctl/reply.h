/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The JSON of the control plane, as text */
#ifndef LISPCTL_REPLY_H
#define LISPCTL_REPLY_H

#include "lispctl/member.h"

/* Prints @before and then the member, if there is one. */
void print_member(const char *before, struct json_object *obj, const char *key);
/* A line for "last_refusal", if there is one */
void print_refusal(int indent, struct json_object *obj);
/* What wire_mapping_json() made: the end of the current line, and a line for each locator */
void print_record(int indent, struct json_object *obj);

#endif
