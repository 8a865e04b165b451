// SPDX-License-Identifier: GPL-2.0-or-later
#include <string.h>

#include "lib/value.h"
#include "lispctl/batch.h"
#include "lispctl/dispatch.h"
#include "lispctl/kernel.h"
#include "lispctl/output.h"

struct options {
	const char *batch;
	const char *width;
	bool force;
	bool help;
	bool version;
};

/* A long option takes one dash, as in ip, or two. */
static bool is_option(const char *word, char letter, const char *name)
{
	if (word[0] != '-')
		return false;
	if (letter && word[1] == letter && !word[2])
		return true;
	return !strcmp(word + (word[1] == '-' ? 2 : 1), name);
}

static int take_value(struct args *args, const char *option, const char **value,
		      struct lisp_error *err)
{
	if (*value)
		return lisp_fail(err, EINVAL, "%s is given twice", option);
	*value = args_value(args, option, err);
	return *value ? 0 : -EINVAL;
}

/*
 * Takes the options out of @args, wherever they stand. This is not getopt(),
 * so that "weight -1" reaches the command, which knows what is wrong with it.
 */
static int take_options(struct ctl *ctl, struct args *args, struct options *opts)
{
	struct args all = *args;
	bool literal = false;

	args->count = 0;
	while (all.count) {
		char *word = *all.word;

		args_next(&all);
		if (literal) {
			args->word[args->count++] = word;
		} else if (!strcmp(word, "--")) {
			literal = true;
		} else if (is_option(word, 'j', "json")) {
			ctl->json = true;
		} else if (is_option(word, 'p', "pretty")) {
			ctl->pretty = true;
		} else if (is_option(word, 0, "force")) {
			opts->force = true;
		} else if (is_option(word, 'h', "help")) {
			opts->help = true;
		} else if (is_option(word, 'V', "version")) {
			opts->version = true;
		} else if (is_option(word, 'b', "batch")) {
			if (take_value(&all, word, &opts->batch, &ctl->err))
				return -EINVAL;
		} else if (is_option(word, 'w', "width")) {
			if (take_value(&all, word, &opts->width, &ctl->err))
				return -EINVAL;
		} else if (word[0] == '-' && !args->count) {
			return lisp_fail(&ctl->err, EINVAL,
					 "unknown option \"%.64s\"; try \"lispctl help\"", word);
		} else {
			args->word[args->count++] = word;
		}
	}

	if (opts->batch && args->count)
		return lisp_fail(&ctl->err, EINVAL, "give either -b or a command, not both");
	if (opts->force && !opts->batch)
		return lisp_fail(&ctl->err, EINVAL, "-force needs -b");
	return 0;
}

static int set_width(const char *text, struct lisp_error *err)
{
	uint32_t width = text ? 0 : output_terminal_width();

	if (text && strcmp(text, "0") &&
	    lisp_number_parse(&width, "width", text, WIDTH_MIN, WIDTH_MAX, err))
		return -EINVAL;
	output_set_width(width);
	return 0;
}

static enum ctl_status print_version(const struct ctl *ctl)
{
	struct json_object *obj;

	if (!ctl->json) {
		puts("lispctl " LISP_VERSION);
		return CTL_OK;
	}
	obj = lisp_json_object();
	lisp_json_set_string(obj, "version", LISP_VERSION);
	print_json(ctl, obj);
	return CTL_OK;
}

static enum ctl_status run(struct ctl *ctl, struct args *args)
{
	struct options opts = {};

	if (take_options(ctl, args, &opts) || set_width(opts.width, &ctl->err))
		return CTL_USAGE;
	if (opts.help)
		return command_help(ctl, args);
	if (opts.version)
		return print_version(ctl);
	if (opts.batch)
		return batch_run(ctl, opts.batch, opts.force);
	return command_run(ctl, args);
}

int main(int argc, char **argv)
{
	struct args args = { argv + 1, argc > 0 ? argc - 1 : 0 };
	struct ctl ctl = {};
	enum ctl_status status;

	status = run(&ctl, &args);
	if (fflush(stdout) || ferror(stdout)) {
		lisp_fail_errno(&ctl.err, "cannot write the output");
		status = CTL_FAILED;
	}
	if (status)
		fprintf(stderr, "lispctl: %s\n", ctl.err.msg);

	ctl_disconnect(&ctl);
	return status;
}
