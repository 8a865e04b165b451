/* SPDX-License-Identifier: GPL-2.0-or-later */
/* lispctl -b */
#ifndef LISPCTL_BATCH_H
#define LISPCTL_BATCH_H

#include "lispctl/lispctl.h"

/* Cuts @line into words, up to one that starts with #, and returns their number. */
int batch_split(char *line, char **words, size_t max, struct lisp_error *err);
enum ctl_status batch_run(struct ctl *ctl, const char *path, bool force);

#endif
