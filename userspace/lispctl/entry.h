/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Mappings as text, in the words that syntax.c reads */
#ifndef LISPCTL_ENTRY_H
#define LISPCTL_ENTRY_H

#include "lib/mapping.h"
#include "lispctl/fold.h"

/* A row of a table on standard output: keys on the left, and a locator a line beside them */
struct fold entry_row(void);
/* With @reports, also the words that tell its present state */
void entry_add(struct fold *row, const struct lisp_mapping *map, bool reports);
void entry_add_dev(struct fold *row, const char *name);

#endif
