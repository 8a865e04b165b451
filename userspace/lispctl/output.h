/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Standard output, as JSON or as text */
#ifndef LISPCTL_OUTPUT_H
#define LISPCTL_OUTPUT_H

#include "lispctl/lispctl.h"

#define WIDTH_MIN	40
#define WIDTH_MAX	1000
#define WIDTH_USUAL	80

/* These consume their object. */
void print_json(const struct ctl *ctl, struct json_object *obj);
/* A list is written item by item, and stays unclosed if the command fails. */
void print_json_item(struct ctl *ctl, struct json_object *obj);
void print_json_end(struct ctl *ctl);

/* The columns that text is folded to, or 0. It starts as 0. */
unsigned int output_width(void);
void output_set_width(unsigned int columns);
/* Those of the terminal, or 0 if the output goes elsewhere */
unsigned int output_terminal_width(void);

/* Text for people. A line is kept until @fmt ends it, and then folded below its own indent. */
__printf(1, 2) void print(const char *fmt, ...);
/* Text that is not ours, such as a device's name */
void print_untrusted(const char *text);

#endif
