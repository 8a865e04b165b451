/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One line of output, broken between its pieces so that it fits the terminal */
#ifndef LISPCTL_FOLD_H
#define LISPCTL_FOLD_H

#include <stdbool.h>
#include <stdio.h>

#include "lib/util.h"

struct fold {
	FILE *out;
	unsigned int width;	/* 0: it is never broken or padded */
	unsigned int indent;	/* of the lines after the first */
	bool table;		/* it has columns, and a backslash at each break */

	unsigned int column;
	bool started;
	bool align;
	bool joined;
};

/* Adds a piece, which is never broken, after a space. */
__printf(2, 3) void fold_add(struct fold *fold, const char *fmt, ...);
/* The next piece follows with no space. */
void fold_join(struct fold *fold);
/* In a table, the next piece stands at the indent. */
void fold_align(struct fold *fold);
/* Adds text that may be broken at spaces, and in a word that is too long, after commas. */
void fold_words(struct fold *fold, const char *text, size_t len);
/* The same, but a clause that fits a line of its own is kept together. */
void fold_clauses(struct fold *fold, const char *text);
void fold_end(struct fold *fold);

#endif
