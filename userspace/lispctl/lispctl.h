/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the commands of lispctl have in common. A new command is a row in command.c. */
#ifndef LISPCTL_LISPCTL_H
#define LISPCTL_LISPCTL_H

#include <stdio.h>

#include "lib/genl.h"
#include "lib/json.h"
#include "lib/link.h"

/* The exit codes. The manual lists them, and scripts rely on them. */
enum ctl_status {
	CTL_OK,
	CTL_FAILED,
	CTL_USAGE,
	CTL_NOT_FOUND,
	CTL_REFUSED,
	CTL_NO_MODULE,
	CTL_NO_DAEMON,
};

/* Lines of a batch that add or replace, and wait to go to the kernel together */
struct stores {
	size_t count;
	struct lisp_mapping maps[LISP_BATCH_MAX];
	struct store {
		struct lisp_table table;
		bool replace;
		unsigned long lineno;
	} how[LISP_BATCH_MAX];
};

struct ctl {
	bool json;
	bool pretty;
	struct stores *batch;		/* NULL outside one; it has room for one more */
	struct lisp_error err;		/* why the last command failed */
	size_t printed;			/* items of the JSON list so far */
	struct lisp_genl *genl;		/* after ctl_connect() */
	struct lisp_link *links;	/* the namespace's devices, as last listed */
	size_t n_links;
};

/* The words of a command that are still to be read */
struct args {
	char **word;
	size_t count;
};

struct command {
	const char *name;
	const char *summary;
	/* Unless it returns CTL_OK, it has said why in ctl->err. */
	enum ctl_status (*run)(struct ctl *ctl, const struct command *cmd, struct args *args);
	const char *help;
	enum lisp_table_id table;	/* for table_run() */
};

/* args.c */
const char *args_next(struct args *args);
/* The word after @keyword. If there is none, NULL and the reason in @err. */
const char *args_value(struct args *args, const char *keyword, struct lisp_error *err);
int args_unknown(const char *word, struct lisp_error *err);
/* For a command that takes "dev NAME" or nothing */
int args_only_dev(struct args *args, const char **dev, struct lisp_error *err);

/* command.c */
enum ctl_status command_run(struct ctl *ctl, struct args *args);
bool command_asks_for_help(const struct args *args);
enum ctl_status command_help(struct ctl *ctl, struct args *args);

/* batch.c */
int batch_split(char *line, char **words, size_t max, struct lisp_error *err);
enum ctl_status batch_run(struct ctl *ctl, const char *path, bool force);

/* kernel.c */
struct devices {
	const struct lisp_link *link;
	size_t count;
};

/* What a negative errno from the netlink clients means to the user; CTL_OK for the rest */
enum ctl_status kernel_status(int ret);
enum ctl_status ctl_connect(struct ctl *ctl);
void ctl_disconnect(struct ctl *ctl);
/* These connect, and find device @name or, if that is NULL, the only one or all. */
enum ctl_status ctl_device(struct ctl *ctl, const char *name, const struct lisp_link **link);
enum ctl_status ctl_devices(struct ctl *ctl, const char *name, struct devices *devices);

/* daemon.c: consumes @request. On success the caller puts @reply. */
enum ctl_status ctl_ask_daemon(struct ctl *ctl, struct json_object *request,
			       struct json_object **reply);

/* daemon_status.c: prints lispd's answer to "status" as text */
void daemon_print_status(struct json_object *reply);

/* output.c. The JSON functions consume their object. */
void print_json(const struct ctl *ctl, struct json_object *obj);
/* A list is written item by item, and stays unclosed if the command fails. */
void print_json_item(struct ctl *ctl, struct json_object *obj);
void print_json_end(struct ctl *ctl);
/* Text that is not ours, such as a device's name */
void print_untrusted(FILE *out, const char *text);

/* The commands */
enum ctl_status table_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status stats_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status monitor_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status status_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status site_run(struct ctl *ctl, const struct command *cmd, struct args *args);
enum ctl_status query_run(struct ctl *ctl, const struct command *cmd, struct args *args);

extern const char map_help[], db_help[], proxy_etr_help[], proxy_source_help[];
extern const char stats_help[], monitor_help[], status_help[], site_help[], query_help[];

#endif
