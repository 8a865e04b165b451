/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Records as JSON, with the member names that lisp_mapping_json() uses */
#ifndef LISP_LIB_WIRE_JSON_H
#define LISP_LIB_WIRE_JSON_H

#include "lib/wire/wire.h"

struct json_object;

/* These add members to @obj: what the record is for, and what it says. */
void wire_eid_json(const struct wire_eid *eid, struct json_object *obj);
void wire_mapping_json(const struct wire_record *rec, struct json_object *obj);

#endif
