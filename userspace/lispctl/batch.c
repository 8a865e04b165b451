// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl -b */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "lib/text.h"
#include "lispctl/lispctl.h"

/* Well above a mapping that spells out every word for every locator */
#define WORDS_MAX	1024

#define NO_BREAK_SPACE	"\xc2\xa0"

struct batch {
	struct ctl *ctl;
	const char *name;
	struct lisp_text *text;
	unsigned long applied;
	unsigned long failed;
	enum ctl_status first_failure;
};

/* The no-break space comes with commands that were copied from a web page. */
static size_t space_len(const char *s)
{
	if (*s == ' ' || *s == '\t' || *s == '\f' || *s == '\v')
		return 1;
	return s[0] == NO_BREAK_SPACE[0] && s[1] == NO_BREAK_SPACE[1] ? 2 : 0;
}

/* Cuts @line into words, up to one that starts with #, and returns their number. */
int batch_split(char *line, char **words, size_t max, struct lisp_error *err)
{
	bool in_word = false;
	size_t count = 0;

	while (*line && (in_word || *line != '#')) {
		size_t space = space_len(line);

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
	}
	return count;
}

static void report(struct batch *batch, enum ctl_status status)
{
	struct lisp_error line;

	lisp_fail(&line, 0, "%.200s:%lu: %s", batch->name, lisp_text_lineno(batch->text),
		  batch->ctl->err.msg);
	fprintf(stderr, "lispctl: %s\n", line.msg);
	if (!batch->failed++)
		batch->first_failure = status;
}

static enum ctl_status run_line(struct batch *batch, char *line)
{
	char *words[WORDS_MAX];
	int count = batch_split(line, words, ARRAY_SIZE(words), &batch->ctl->err);
	struct args args = { words, count };
	enum ctl_status status;

	if (count <= 0)
		return count ? CTL_USAGE : CTL_OK;

	status = command_run(batch->ctl, &args);
	if (!status)
		batch->applied++;
	/* Whoever feeds us through a pipe may be waiting for this answer. */
	if (fflush(stdout)) {
		lisp_fail_errno(&batch->ctl->err, "cannot write the output");
		return CTL_FAILED;
	}
	return status;
}

/* Returns whether it came to the end of the file. */
static bool run_lines(struct batch *batch, bool force)
{
	char *line;
	int ret;

	while ((ret = lisp_text_next(batch->text, &line, &batch->ctl->err)) > 0) {
		enum ctl_status status = run_line(batch, line);

		if (status)
			report(batch, status);
		if (status && !force)
			return false;
	}
	if (ret)
		report(batch, ret == -EILSEQ || ret == -E2BIG ? CTL_USAGE : CTL_FAILED);
	return !ret;
}

static enum ctl_status run_file(struct batch *batch, int fd, bool force)
{
	struct lisp_error *err = &batch->ctl->err;
	char outcome[64];

	batch->text = lisp_text_new(fd);
	if (!batch->text) {
		lisp_fail(err, ENOMEM, "out of memory");
		return CTL_FAILED;
	}

	if (run_lines(batch, force))
		snprintf(outcome, sizeof(outcome), "%lu failed", batch->failed);
	else
		snprintf(outcome, sizeof(outcome), "stopped at line %lu",
			 lisp_text_lineno(batch->text));
	lisp_text_free(batch->text);

	if (batch->failed)
		lisp_fail(err, 0, "%.200s: %lu command%s applied, %s", batch->name, batch->applied,
			  batch->applied == 1 ? "" : "s", outcome);
	return batch->first_failure;
}

enum ctl_status batch_run(struct ctl *ctl, const char *path, bool force)
{
	struct batch batch = { .ctl = ctl, .name = path };
	enum ctl_status status;
	int fd;

	ctl->in_batch = true;
	if (!strcmp(path, "-")) {
		batch.name = "stdin";
		return run_file(&batch, STDIN_FILENO, force);
	}

	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0) {
		lisp_fail_errno(&ctl->err, "cannot open %s", path);
		return CTL_FAILED;
	}
	status = run_file(&batch, fd, force);
	close(fd);
	return status;
}
