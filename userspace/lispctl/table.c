// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl map|db|proxy-etr|proxy-source */
#include <string.h>

#include "lispctl/commands.h"
#include "lispctl/entry.h"
#include "lispctl/kernel.h"
#include "lispctl/output.h"
#include "lispctl/syntax.h"

#define HELP_KEY \
	"KEY     := PREFIX [from PREFIX]\n"

#define HELP_LOCATOR \
	"LOCATOR := {rloc ADDRESS | path HOP,HOP...} [priority 0-255] [weight 0-255]\n" \
	"           [mpriority 0-255] [mweight 0-255] [unreachable]\n" \
	"         | rloc empty\n" \
	"HOP     := ADDRESS[+lookup][+probe][+strict]; the last is the ETR\n"

#define HELP_TAIL \
	"ORIGIN  := static | config | learned | gleaned\n\n" \
	"Every verb takes \"dev NAME\", which may be left out while there is one device.\n" \
	"\"get\" finds the longest match, or with \"exact\" that very prefix.\n"

const char map_help[] =
	"Usage: lispctl map add|replace KEY {LOCATOR... | action ACTION}\n"
	"                   [ttl TIME] [version 0-4095] [echo-nonce] [origin ORIGIN]\n"
	"       lispctl map del KEY [origin ORIGIN]\n"
	"       lispctl map get KEY [exact]\n"
	"       lispctl map show|flush [origin ORIGIN]\n\n"
	HELP_KEY HELP_LOCATOR
	"ACTION  := native | drop | request | none | drop-policy | drop-auth\n"
	"TIME    := 90 | 90s | 5m | 1h | 1d; a mapping without one is permanent\n"
	HELP_TAIL;

const char db_help[] =
	"Usage: lispctl db add|replace KEY LOCATOR... [version 0-4095] [origin ORIGIN]\n"
	"       lispctl db del KEY [origin ORIGIN]\n"
	"       lispctl db get KEY [exact]\n"
	"       lispctl db show|flush [origin ORIGIN]\n\n"
	HELP_KEY HELP_LOCATOR HELP_TAIL;

const char proxy_etr_help[] =
	"Usage: lispctl proxy-etr add|replace KEY LOCATOR... [echo-nonce] [origin ORIGIN]\n"
	"       lispctl proxy-etr del KEY [origin ORIGIN]\n"
	"       lispctl proxy-etr get KEY [exact]\n"
	"       lispctl proxy-etr show|flush [origin ORIGIN]\n\n"
	HELP_KEY HELP_LOCATOR HELP_TAIL;

const char proxy_source_help[] =
	"Usage: lispctl proxy-source add|replace PREFIX [origin ORIGIN]\n"
	"       lispctl proxy-source del PREFIX [origin ORIGIN]\n"
	"       lispctl proxy-source get PREFIX [exact]\n"
	"       lispctl proxy-source show|flush [origin ORIGIN]\n\n"
	HELP_TAIL;

/* What an entry of each table consists of */
static const unsigned int table_words[] = {
	[LISP_TABLE_CACHE]	  = WORDS_MAPPING,
	[LISP_TABLE_DATABASE]	  = WORDS_KEY | WORDS_LOCATORS | BIT(WORD_VERSION) |
				    BIT(WORD_ORIGIN),
	[LISP_TABLE_PROXY_ETR]	  = WORDS_KEY | WORDS_LOCATORS | BIT(WORD_ECHO_NONCE) |
				    BIT(WORD_ORIGIN),
	[LISP_TABLE_PROXY_SOURCE] = BIT(WORD_PREFIX) | BIT(WORD_ORIGIN),
};

/* One request, on one device */
struct job {
	struct ctl *ctl;
	struct request req;
	struct lisp_table table;
	const char *dev;
};

static int origin_filter(const struct job *job)
{
	return job->req.given & BIT(WORD_ORIGIN) ? (int)job->req.map.origin : LISP_ORIGIN_ANY;
}

static void print_entry(struct job *job, const struct lisp_mapping *map)
{
	struct fold row = entry_row();

	if (job->ctl->json) {
		print_json_item(job->ctl, lisp_mapping_json(map, job->dev));
		return;
	}
	entry_add(&row, map, true);
	if (job->ctl->n_links > 1)
		entry_add_dev(&row, job->dev);
	fold_end(&row);
}

static int store_later(struct job *job, bool replace)
{
	struct stores *stores = job->ctl->batch;

	stores->how[stores->count] = (struct store){ .table = job->table, .replace = replace };
	stores->maps[stores->count++] = job->req.map;
	job->req.map = (struct lisp_mapping){};
	return 0;
}

static int do_add(struct job *job)
{
	if (job->ctl->batch)
		return store_later(job, false);
	return lisp_genl_add(job->ctl->genl, job->table, &job->req.map, &job->ctl->err);
}

static int do_replace(struct job *job)
{
	if (job->ctl->batch)
		return store_later(job, true);
	return lisp_genl_replace(job->ctl->genl, job->table, &job->req.map, &job->ctl->err);
}

static int do_del(struct job *job)
{
	return lisp_genl_del(job->ctl->genl, job->table, &job->req.map.key, origin_filter(job),
			     &job->ctl->err);
}

static int do_flush(struct job *job)
{
	return lisp_genl_flush(job->ctl->genl, job->table, origin_filter(job), &job->ctl->err);
}

static int do_get(struct job *job)
{
	struct lisp_mapping map;
	int ret;

	ret = lisp_genl_get(job->ctl->genl, job->table, &job->req.map.key,
			    job->req.given & BIT(WORD_EXACT), &map, &job->ctl->err);
	if (ret)
		return ret;
	print_entry(job, &map);
	lisp_mapping_release(&map);
	return 0;
}

static int show_entry(const struct lisp_mapping *map, void *arg)
{
	struct job *job = arg;

	if (origin_filter(job) == LISP_ORIGIN_ANY || map->origin == job->req.map.origin)
		print_entry(job, map);
	return 0;
}

static int do_show(struct job *job)
{
	return ctl_dump(job->ctl, job->table, show_entry, job);
}

static const struct verb {
	const char *name;
	int (*run)(struct job *job);
	unsigned int words;
	bool prints;
	bool all_devices;
} verbs[] = {
	{ .name = "add", .run = do_add, .words = WORDS_MAPPING },
	{ .name = "replace", .run = do_replace, .words = WORDS_MAPPING },
	{ .name = "del", .run = do_del, .words = WORDS_KEY | BIT(WORD_ORIGIN) },
	{ .name = "get", .run = do_get, .words = WORDS_KEY | BIT(WORD_EXACT), .prints = true },
	{ .name = "flush", .run = do_flush, .words = BIT(WORD_ORIGIN) },
	{ .name = "show", .run = do_show, .words = BIT(WORD_ORIGIN), .prints = true,
	  .all_devices = true },
};

static const struct verb *find_verb(const char *name, struct lisp_error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++)
		if (!strcmp(name, verbs[i].name))
			return &verbs[i];
	lisp_fail(err, EINVAL, "\"%.64s\" is not one of: add, replace, del, get, show, flush",
		  name);
	return NULL;
}

static enum ctl_status run_verb(struct job *job, const struct verb *verb)
{
	struct devices devices = { .count = 1 };
	struct ctl *ctl = job->ctl;
	enum ctl_status status;

	if (verb->all_devices)
		status = ctl_devices(ctl, job->req.dev, &devices);
	else
		status = ctl_device(ctl, job->req.dev, &devices.link);
	if (status)
		return status;

	for (size_t i = 0; !status && i < devices.count; i++) {
		job->table.ifindex = devices.link[i].ifindex;
		job->dev = devices.link[i].name;
		status = kernel_status(verb->run(job));
	}

	if (status && (job->req.given & BIT(WORD_PREFIX)))
		lisp_fail(&ctl->err, 0, "%s: %s", lisp_key_str(&job->req.map.key), ctl->err.msg);
	if (!status && verb->prints && ctl->json)
		print_json_end(ctl);
	return status;
}

enum ctl_status table_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	const struct verb *verb = find_verb(args->count ? args_next(args) : "show", &ctl->err);
	struct job job = { .ctl = ctl, .table.id = cmd->table };
	enum ctl_status status;
	unsigned int allowed;

	if (!verb)
		return CTL_USAGE;
	allowed = verb->words & (table_words[cmd->table] | BIT(WORD_EXACT));
	if (request_parse(&job.req, args, allowed | BIT(WORD_DEV), &ctl->err))
		return CTL_USAGE;

	status = run_verb(&job, verb);
	lisp_mapping_release(&job.req.map);
	return status;
}
