// SPDX-License-Identifier: GPL-2.0-or-later
#include <string.h>

#include "lispctl/commands.h"
#include "lispctl/dispatch.h"
#include "lispctl/output.h"

static const struct command commands[] = {
	{
		.name = "map", .summary = "the map-cache: where remote EIDs are",
		.run = table_run, .help = map_help, .table = LISP_TABLE_CACHE,
	}, {
		.name = "db", .summary = "the database: our own EIDs and their RLOCs",
		.run = table_run, .help = db_help, .table = LISP_TABLE_DATABASE,
	}, {
		.name = "proxy-etr", .summary = "the proxy ETRs that we send non-LISP traffic to",
		.run = table_run, .help = proxy_etr_help, .table = LISP_TABLE_PROXY_ETR,
	}, {
		.name = "proxy-source", .summary = "the EIDs that may use us as their proxy ETR",
		.run = table_run, .help = proxy_source_help, .table = LISP_TABLE_PROXY_SOURCE,
	}, {
		.name = "save", .summary = "static entries of all tables, as a batch",
		.run = save_run, .help = save_help,
	}, {
		.name = "stats", .summary = "counters",
		.run = stats_run, .help = stats_help,
	}, {
		.name = "metrics", .summary = "counters and state for Prometheus",
		.run = metrics_run, .help = metrics_help,
	}, {
		.name = "monitor", .summary = "misses and changes as they happen",
		.run = monitor_run, .help = monitor_help,
	}, {
		.name = "status", .summary = "the devices, and what lispd is doing",
		.run = status_run, .help = status_help,
	}, {
		.name = "site", .summary = "the sites of a Map-Server, and their registrations",
		.run = site_run, .help = site_help,
	}, {
		.name = "query", .summary = "ask the mapping system for an EID",
		.run = query_run, .help = query_help,
	}, {
		.name = "doctor", .summary = "why traffic does not flow, and what to type",
		.run = doctor_run, .help = doctor_help,
	},
};

static struct json_object *help_json(const struct command *cmd)
{
	struct json_object *obj = lisp_json_object(), *lines = lisp_json_array();

	lisp_json_set_string(obj, "name", cmd->name);
	lisp_json_set_string(obj, "summary", cmd->summary);
	for (const char *at = cmd->help; *at; at = strchr(at, '\n') + 1) {
		char line[WIDTH_USUAL + 1];

		snprintf(line, sizeof(line), "%.*s", (int)strcspn(at, "\n"), at);
		lisp_json_append(lines, lisp_json_string(line));
	}
	lisp_json_set(obj, "help", lines);
	return obj;
}

static void print_help(const struct ctl *ctl, const struct command *cmd)
{
	if (ctl->json)
		print_json(ctl, help_json(cmd));
	else
		fputs(cmd->help, stdout);
}

static void print_overview(struct ctl *ctl)
{
	if (ctl->json) {
		for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
			print_json_item(ctl, help_json(&commands[i]));
		print_json_end(ctl);
		return;
	}
	puts("Usage: lispctl [OPTION]... OBJECT [VERB] [KEYWORD VALUE]...\n"
	     "       lispctl [OPTION]... -b FILE\n"
	     "       lispctl OBJECT help\n"
	     "\n"
	     "Objects:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-16s %s\n", commands[i].name, commands[i].summary);
	puts("\n"
	     "Options:\n"
	     "  -j, --json       print JSON\n"
	     "  -p, --pretty     indent the JSON\n"
	     "  -b, --batch FILE run a command a line; - is standard input\n"
	     "  -force           go on after a line of the batch has failed\n"
	     "  -w, --width N    fold text at N columns, not the terminal's; 0 never folds\n"
	     "  -h, --help       print help\n"
	     "  -V, --version    print the version\n"
	     "\n"
	     "Exit codes: 0 done, 1 failed, 2 usage error, 3 not found, 4 refused,\n"
	     "5 module not loaded, 6 lispd not running, 7 doctor found a fault.");
}

static const struct command *find(struct ctl *ctl, const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(name, commands[i].name))
			return &commands[i];
	lisp_fail(&ctl->err, EINVAL, "unknown object \"%.64s\"; try \"lispctl help\"", name);
	return NULL;
}

enum ctl_status command_help(struct ctl *ctl, struct args *args)
{
	const char *name = args_next(args);
	const struct command *cmd;

	if (!name || !strcmp(name, "help")) {
		print_overview(ctl);
		return CTL_OK;
	}

	cmd = find(ctl, name);
	if (!cmd)
		return CTL_USAGE;
	print_help(ctl, cmd);
	return CTL_OK;
}

/* "help" may stand anywhere, except that a device may have that name. */
bool command_asks_for_help(const struct args *args)
{
	for (size_t i = 0; i < args->count; i++) {
		if (*args->word[i] == 'h' && !strcmp(args->word[i], "help"))
			return true;
		if (*args->word[i] == 'd' && !strcmp(args->word[i], "dev"))
			i++;
	}
	return false;
}

enum ctl_status command_run(struct ctl *ctl, struct args *args)
{
	const char *name = args_next(args);
	const struct command *cmd;
	enum ctl_status status;

	ctl->printed = 0;
	if (!name) {
		lisp_fail(&ctl->err, EINVAL, "no command; try \"lispctl help\"");
		return CTL_USAGE;
	}
	if (!strcmp(name, "help"))
		return command_help(ctl, args);

	cmd = find(ctl, name);
	if (!cmd)
		return CTL_USAGE;
	if (command_asks_for_help(args)) {
		print_help(ctl, cmd);
		return CTL_OK;
	}

	status = cmd->run(ctl, cmd, args);
	if (status == CTL_USAGE && !ctl->batch)
		lisp_fail(&ctl->err, EINVAL, "%s (see \"lispctl %s help\")", ctl->err.msg, name);
	return status;
}
