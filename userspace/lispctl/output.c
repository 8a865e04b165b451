// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/utf8.h"
#include "lispctl/lispctl.h"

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

void print_untrusted(FILE *out, const char *text)
{
	char buf[1024];

	fputs(lisp_printable(text, buf, sizeof(buf)), out);
}
