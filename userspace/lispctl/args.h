/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading the words of a command */
#ifndef LISPCTL_ARGS_H
#define LISPCTL_ARGS_H

#include "lib/error.h"

/* Those that are still to be read */
struct args {
	char **word;
	size_t count;
};

const char *args_next(struct args *args);
/* The word after @keyword. If there is none, NULL and the reason in @err. */
const char *args_value(struct args *args, const char *keyword, struct lisp_error *err);
int args_unknown(const char *word, struct lisp_error *err);
/*
 * Reads the rest as pairs of a keyword and its value. @keywords ends with NULL, and
 * @values, which starts as NULLs, has a place for each.
 */
int args_pairs(struct args *args, const char *const *keywords, const char **values,
	       struct lisp_error *err);
/* For a command that takes "dev NAME" or nothing */
int args_only_dev(struct args *args, const char **dev, struct lisp_error *err);

#endif
