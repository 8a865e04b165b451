/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Building json-c objects without a check at every step. If memory runs out,
 * these end the program: a document with members missing would mislead.
 */
#ifndef LISP_LIB_JSON_H
#define LISP_LIB_JSON_H

#include <json-c/json.h>
#include <stdbool.h>
#include <stdint.h>

struct json_object *lisp_json_object(void);
struct json_object *lisp_json_array(void);
/* Of @text as lisp_printable() shows it, so that the document is always UTF-8 */
struct json_object *lisp_json_string(const char *text);

/* @key is not copied and must outlive @obj. The container takes over @value. */
void lisp_json_set(struct json_object *obj, const char *key, struct json_object *value);
void lisp_json_set_string(struct json_object *obj, const char *key, const char *text);
void lisp_json_set_uint(struct json_object *obj, const char *key, uint64_t value);
void lisp_json_set_bool(struct json_object *obj, const char *key, bool value);
void lisp_json_append(struct json_object *array, struct json_object *value);

/* NULL unless @obj is an object whose member @key is a string */
const char *lisp_json_get_string(struct json_object *obj, const char *key);

/* On one line, or indented. The text belongs to @obj. */
const char *lisp_json_text(struct json_object *obj, bool pretty);

#endif
