// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdarg.h>
#include <string.h>

#include "lispctl/fold.h"

#define PIECE_MAX	256
#define CONTINUED	" \\"

/* One for each character of UTF-8 */
static unsigned int columns(const char *text, size_t len)
{
	unsigned int count = 0;

	while (len--)
		count += (*text++ & 0xc0) != 0x80;
	return count;
}

static unsigned int room(const struct fold *fold)
{
	return fold->width - (fold->table ? strlen(CONTINUED) : 0);
}

static bool fits_a_line(const struct fold *fold, const char *text, size_t len)
{
	return !fold->width || fold->indent + columns(text, len) <= room(fold);
}

/* Where a piece of @need columns starts; to the left of the present column, on a new line */
static unsigned int place(const struct fold *fold, unsigned int need)
{
	unsigned int next = fold->column + !fold->joined;

	if (fold->align)
		next = fold->indent;
	if (next + need <= room(fold))
		return next;
	if (fold->indent + need <= room(fold))
		return fold->indent;
	return need < room(fold) ? room(fold) - need : 0;
}

static void put(struct fold *fold, const char *text, size_t len)
{
	unsigned int need = fold->width ? columns(text, len) : 0, at = fold->column;

	if (fold->started && !fold->width && !fold->joined) {
		fputc(' ', fold->out);
	} else if (fold->started && fold->width) {
		at = place(fold, need);
		if (at < fold->column + !fold->joined) {
			fputs(fold->table ? CONTINUED "\n" : "\n", fold->out);
			fold->column = 0;
		}
		fprintf(fold->out, "%*s", at - fold->column, "");
	}
	fwrite(text, 1, len, fold->out);
	fold->column = at + need;
	fold->started = true;
	fold->align = false;
	fold->joined = false;
}

void fold_add(struct fold *fold, const char *fmt, ...)
{
	char piece[PIECE_MAX];
	va_list args;

	va_start(args, fmt);
	vsnprintf(piece, sizeof(piece), fmt, args);
	va_end(args);
	put(fold, piece, strlen(piece));
}

void fold_join(struct fold *fold)
{
	fold->joined = true;
}

void fold_align(struct fold *fold)
{
	fold->align = fold->table;
}

void fold_words(struct fold *fold, const char *text, size_t len)
{
	const char *end = text + len;

	while (text < end) {
		const char *stop = memchr(text, ' ', end - text) ?: end;
		const char *comma = memchr(text, ',', stop - text);

		if (comma && comma + 1 < stop && !fits_a_line(fold, text, stop - text)) {
			put(fold, text, comma + 1 - text);
			fold_join(fold);
			text = comma + 1;
		} else {
			put(fold, text, stop - text);
			text = stop + 1;
		}
	}
}

void fold_clauses(struct fold *fold, const char *text)
{
	while (*text) {
		size_t len = 1;

		while (text[len] && (text[len] != ' ' || !strchr(",:;", text[len - 1])))
			len++;
		if (fits_a_line(fold, text, len))
			put(fold, text, len);
		else
			fold_words(fold, text, len);
		text += len + !!text[len];
	}
}

void fold_end(struct fold *fold)
{
	fputc('\n', fold->out);
}
