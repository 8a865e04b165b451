// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/utf8.h"
#include "lispctl/fold.h"
#include "lispctl/output.h"

#define HANGING_INDENT	4

static unsigned int width;
static char line[4096];

void print_json(const struct ctl *ctl, struct json_object *obj)
{
	puts(lisp_json_text(obj, ctl->pretty));
	json_object_put(obj);
}

void print_json_item(struct ctl *ctl, struct json_object *obj)
{
	putchar(ctl->printed++ ? ',' : '[');
	if (ctl->pretty)
		putchar('\n');
	fputs(lisp_json_text(obj, ctl->pretty), stdout);
	json_object_put(obj);
}

void print_json_end(struct ctl *ctl)
{
	puts(!ctl->printed ? "[]" : ctl->pretty ? "\n]" : "]");
	ctl->printed = 0;
}

unsigned int output_width(void)
{
	return width;
}

void output_set_width(unsigned int columns)
{
	width = columns;
}

unsigned int output_terminal_width(void)
{
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size))
		return 0;
	/* A serial console does not know its size. */
	if (!size.ws_col)
		return WIDTH_USUAL;
	return size.ws_col < WIDTH_MIN ? WIDTH_MIN : size.ws_col;
}

static void print_folded(const char *text)
{
	struct fold fold = { .out = stdout, .width = width, .column = strspn(text, " ") };

	if (strlen(text) <= width) {
		puts(text);
		return;
	}
	fold.indent = fold.column + HANGING_INDENT;
	printf("%*s", fold.column, "");
	fold_clauses(&fold, text + fold.column);
	fold_end(&fold);
}

void print(const char *fmt, ...)
{
	size_t used = strlen(line);
	va_list args;

	va_start(args, fmt);
	if (width)
		vsnprintf(line + used, sizeof(line) - used, fmt, args);
	else
		vprintf(fmt, args);
	va_end(args);

	if (width && strchr(fmt, '\n')) {
		*strchrnul(line, '\n') = '\0';
		print_folded(line);
		line[0] = '\0';
	}
}

void print_untrusted(const char *text)
{
	char buf[1024];

	print("%s", lisp_printable(text, buf, sizeof(buf)));
}
