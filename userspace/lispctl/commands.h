/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands. A new one is a file, and a row in dispatch.c. */
#ifndef LISPCTL_COMMANDS_H
#define LISPCTL_COMMANDS_H

#include "lispctl/args.h"
#include "lispctl/lispctl.h"

struct command {
	const char *name;
	const char *summary;
	/* Unless it returns CTL_OK, it has said why in ctl->err. */
	enum ctl_status (*run)(struct ctl *ctl, const struct command *cmd, struct args *args);
	const char *help;
	enum lisp_table_id table;	/* for table_run() */
};

enum ctl_status table_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status save_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status stats_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status metrics_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status monitor_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status status_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status site_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status query_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status doctor_run(struct ctl *ctl, const struct command *cmd, struct args *args);

extern const char map_help[], db_help[], proxy_etr_help[], proxy_source_help[], save_help[];
extern const char stats_help[], metrics_help[], monitor_help[], status_help[];
extern const char site_help[], query_help[], doctor_help[];

#endif
