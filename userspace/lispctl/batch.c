// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "lib/text.h"
#include "lispctl/batch.h"
#include "lispctl/dispatch.h"
#include "lispctl/kernel.h"

/* Well above a mapping that spells out every word for every locator */
#define WORDS_MAX	1024

struct batch {
	struct ctl *ctl;
	const char *name;
	struct lisp_text *text;
	unsigned long applied;
	unsigned long failed;
	unsigned long stopped_at;	/* a line, or 0 */
	enum ctl_status first_failure;
	bool force;
	unsigned long lineno;		/* where the present command starts */
	size_t held_len;
	char held[LISP_TEXT_LINE_MAX + 2];	/* its lines that ended with a backslash */
	struct stores stores;
};

int batch_split(char *line, char **words, size_t max, struct lisp_error *err)
{
	bool in_word = false;
	size_t count = 0;

	while (*line && (in_word || *line != '#')) {
		size_t space = lisp_text_space(line);

		if (space) {
			*line = '\0';
		} else if (!in_word) {
			if (count == max)
				return lisp_fail(err, E2BIG, "the line has more than %zu words",
						 max);
			words[count++] = line;
		}
		in_word = !space;
		line += space ? space : 1;
		while (in_word && (signed char)*line > ' ')
			line++;
	}
	return count;
}

static void report(struct batch *batch, unsigned long lineno, enum ctl_status status,
		   const struct lisp_error *err)
{
	struct lisp_error line;

	lisp_fail(&line, 0, "%.200s:%lu: %s", batch->name, lineno, err->msg);
	fprintf(stderr, "lispctl: %s\n", line.msg);
	if (!batch->failed++)
		batch->first_failure = status;
	if (!batch->force)
		batch->stopped_at = lineno;
}

static bool go_together(const struct store *a, const struct store *b)
{
	return a->table.ifindex == b->table.ifindex && a->table.id == b->table.id &&
	       a->replace == b->replace;
}

/* Sends the lines that have waited. Returns whether the batch goes on. */
static bool send_stores(struct batch *batch)
{
	struct stores *stores = &batch->stores;
	size_t at = 0, end, stored;
	struct lisp_error err;
	int ret;

	while (at < stores->count && !batch->stopped_at) {
		const struct store *how = &stores->how[at];

		end = at + 1;
		while (end < stores->count && go_together(how, &stores->how[end]))
			end++;
		ret = lisp_genl_store_batch(batch->ctl->genl, how->table, how->replace,
					    &stores->maps[at], end - at, &stored, &err);
		batch->applied += stored;
		at += stored;
		if (!ret)
			continue;
		lisp_fail(&err, 0, "%s: %s", lisp_key_str(&stores->maps[at].key), err.msg);
		report(batch, stores->how[at++].lineno, kernel_status(ret), &err);
	}
	while (stores->count)
		lisp_mapping_release(&stores->maps[--stores->count]);
	return !batch->stopped_at;
}

/* A line's failure counts only if no earlier line has ended the batch. */
static void fail_line(struct batch *batch, enum ctl_status status)
{
	if (send_stores(batch))
		report(batch, batch->lineno, status, &batch->ctl->err);
}

static bool may_wait(const struct args *args)
{
	return args->count > 1 &&
	       (!strcmp(args->word[1], "add") || !strcmp(args->word[1], "replace")) &&
	       !command_asks_for_help(args);
}

static enum ctl_status run_words(struct batch *batch, char **words, int count)
{
	struct stores *stores = &batch->stores;
	struct args args = { words, count };
	enum ctl_status status;
	size_t waiting;

	if (count <= 0)
		return count ? CTL_USAGE : CTL_OK;
	if ((!may_wait(&args) || stores->count == LISP_BATCH_MAX) && !send_stores(batch))
		return CTL_OK;

	waiting = stores->count;
	status = command_run(batch->ctl, &args);
	if (stores->count > waiting) {
		stores->how[waiting].lineno = batch->lineno;
		return status;
	}
	if (!status)
		batch->applied++;
	/* Whoever feeds us through a pipe may be waiting for this answer. */
	if (fflush(stdout)) {
		lisp_fail_errno(&batch->ctl->err, "cannot write the output");
		return CTL_FAILED;
	}
	return status;
}

static int hold(struct batch *batch, char **words, int count)
{
	for (int i = 0; i < count; i++) {
		if (batch->held_len + strlen(words[i]) > LISP_TEXT_LINE_MAX)
			return lisp_fail(&batch->ctl->err, E2BIG,
					 "the command is longer than %d bytes", LISP_TEXT_LINE_MAX);
		batch->held_len += sprintf(batch->held + batch->held_len, "%s ", words[i]);
	}
	return 0;
}

/* Reads a line, and runs the command if that ends it. Returns as lisp_text_next() does. */
static int run_line(struct batch *batch)
{
	struct lisp_error *err = &batch->ctl->err;
	char *words[WORDS_MAX], *line;
	int ret = lisp_text_next(batch->text, &line, err), count;
	enum ctl_status status;
	bool goes_on;

	if (!batch->held_len || ret < 0)
		batch->lineno = lisp_text_lineno(batch->text);
	if (!ret && batch->held_len)
		return lisp_fail(err, EILSEQ, "the file ends after a \\, within this command");
	if (ret <= 0)
		return ret;

	count = batch_split(line, words, ARRAY_SIZE(words), err);
	goes_on = count > 0 && !strcmp(words[count - 1], "\\");
	if (goes_on || batch->held_len) {
		ret = count < 0 ? count : hold(batch, words, count - goes_on);
		if (ret || goes_on)
			return ret ?: 1;
		count = batch_split(batch->held, words, ARRAY_SIZE(words), err);
		batch->held_len = 0;
	}
	status = run_words(batch, words, count);
	if (status)
		fail_line(batch, status);
	return 1;
}

static void run_lines(struct batch *batch)
{
	int ret = 1;

	/* Nothing is kept back while we wait for more. */
	while (ret > 0 && !batch->stopped_at &&
	       (lisp_text_has_line(batch->text) || send_stores(batch)))
		ret = run_line(batch);
	if (send_stores(batch) && ret < 0) {
		batch->force = false;
		fail_line(batch, ret == -EILSEQ || ret == -E2BIG ? CTL_USAGE : CTL_FAILED);
	}
}

static enum ctl_status run_file(struct batch *batch, int fd)
{
	struct lisp_error *err = &batch->ctl->err;
	char outcome[64];

	batch->text = lisp_text_new(fd);
	if (!batch->text) {
		lisp_fail(err, ENOMEM, "out of memory");
		return CTL_FAILED;
	}

	batch->ctl->batch = &batch->stores;
	run_lines(batch);
	batch->ctl->batch = NULL;
	if (batch->stopped_at)
		snprintf(outcome, sizeof(outcome), "stopped at line %lu", batch->stopped_at);
	else
		snprintf(outcome, sizeof(outcome), "%lu failed", batch->failed);
	lisp_text_free(batch->text);

	if (batch->failed)
		lisp_fail(err, 0, "%.200s: %lu command%s applied, %s", batch->name, batch->applied,
			  batch->applied == 1 ? "" : "s", outcome);
	return batch->first_failure;
}

enum ctl_status batch_run(struct ctl *ctl, const char *path, bool force)
{
	struct batch batch = { .ctl = ctl, .name = path, .force = force };
	enum ctl_status status;
	int fd;

	if (!strcmp(path, "-")) {
		batch.name = "stdin";
		return run_file(&batch, STDIN_FILENO);
	}

	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0) {
		lisp_fail_errno(&ctl->err, "cannot open %s", path);
		return CTL_FAILED;
	}
	status = run_file(&batch, fd);
	close(fd);
	return status;
}
