/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From the first word to its command, or to its help */
#ifndef LISPCTL_DISPATCH_H
#define LISPCTL_DISPATCH_H

#include "lispctl/args.h"
#include "lispctl/lispctl.h"

enum ctl_status command_run(struct ctl *ctl, struct args *args);
bool command_asks_for_help(const struct args *args);
enum ctl_status command_help(struct ctl *ctl, struct args *args);

#endif
