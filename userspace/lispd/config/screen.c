// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Left to itself, libconfuse expands ${NAME} and backslashes in a key, drops
 * characters that it does not know, lets a repeated option replace the first,
 * accepts a file that ends inside a section, and loses count of lines at every
 * comment. So it gets a copy with no comments, in which strings are quoted to
 * mean just what was typed, and the rest is refused here.
 */

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/text.h"
#include "lispd/alloc.h"
#include "lispd/config/internal.h"

#define DEPTH_MAX	8
#define OPTIONS_MAX	64	/* more than any section has */

#define KEY_ADVICE \
	"put the key in \"...\", in '...' if it has a \", or else in a key-file"

enum token_type {
	TOKEN_NONE,
	TOKEN_WORD,
	TOKEN_STRING,
	TOKEN_APPEND,
	/* Others stand for themselves. */
};

struct token {
	int type;
	const char *text;
	size_t len;
	int line;
};

/* The file itself, a section or a list */
struct block {
	int line;
	bool list;
	struct token options[OPTIONS_MAX];
	unsigned int n_options;
};

struct screen {
	struct loader *ld;
	const char *pos;
	int line;
	FILE *out;
	struct token last, before_last;
	int key_line;		/* until its section ends: what follows may be more of the key */
	unsigned int depth;
	struct block blocks[DEPTH_MAX];
};

static bool starts(const char *pos, const char *with)
{
	return !strncmp(pos, with, strlen(with));
}

static bool in_word(const char *pos)
{
	unsigned char c = *pos;

	if (starts(pos, "//") || starts(pos, "/*") || lisp_text_space(pos))
		return false;
	return c >= 0x80 || isalnum(c) || (c && strchr("_-.:/@%", c));
}

static void skip_char(struct screen *s)
{
	if (*s->pos++ == '\n') {
		s->line++;
		fputc('\n', s->out);
	}
}

static bool skip_blanks(struct screen *s)
{
	for (;;) {
		if (*s->pos == '\n') {
			skip_char(s);
		} else if (lisp_text_space(s->pos)) {
			s->pos += lisp_text_space(s->pos);
		} else if (*s->pos == '#' || starts(s->pos, "//")) {
			s->pos += strcspn(s->pos, "\n");
		} else if (starts(s->pos, "/*")) {
			const char *end = strstr(s->pos + 2, "*/");

			if (!end)
				return load_fail(s->ld, s->line, "this comment is never closed");
			while (s->pos < end + 2)
				skip_char(s);
		} else {
			return true;
		}
	}
}

static bool is_due(const struct screen *s, const char *option)
{
	return s->last.type == '=' && s->before_last.len == strlen(option) &&
	       starts(s->before_last.text, option);
}

static bool key_is_due(const struct screen *s)
{
	return is_due(s, "key");
}

/* Whether something follows a value with no space between */
static bool is_touched(const char *end)
{
	return *end && *end != '}' && !lisp_text_space(end);
}

static bool near_key(const struct screen *s)
{
	return key_is_due(s) || s->key_line == s->line;
}

static bool scan_string(struct screen *s, struct token *token)
{
	char quote = *s->pos;

	token->type = TOKEN_STRING;
	token->text = s->pos + 1;
	token->len = strcspn(token->text, quote == '"' ? "\"\n" : "'\n");
	if (token->text[token->len] != quote)
		return load_fail(s->ld, s->line, "%s",
				 near_key(s) ? KEY_ADVICE : "a string is not closed on its line");
	s->pos = token->text + token->len + 1;

	/* Touching the quote, even a # is more likely the rest of a key than a comment. */
	if (key_is_due(s) && is_touched(s->pos))
		return load_fail(s->ld, s->line, KEY_ADVICE);
	return true;
}

static bool scan(struct screen *s, struct token *token)
{
	unsigned char c = *s->pos;

	*token = (struct token){ .type = c, .text = s->pos, .len = 1, .line = s->line };
	if (c == '"' || c == '\'')
		return scan_string(s, token);

	if (in_word(s->pos)) {
		token->type = TOKEN_WORD;
		while (in_word(s->pos + token->len))
			token->len++;
		/* Cut short at a # or a //, the name might be that of another key. */
		if (is_due(s, "key-file") && is_touched(s->pos + token->len))
			return load_fail(s->ld, s->line, "put the name of the key-file in quotes");
	} else if (starts(s->pos, "+=")) {
		token->type = TOKEN_APPEND;
		token->len = 2;
	} else if (!strchr("{}=,", c)) {
		if (near_key(s) && c != ';')
			return load_fail(s->ld, s->line, KEY_ADVICE);
		return load_fail(s->ld, s->line, "unexpected character \"%c\"", c);
	}
	s->pos += token->len;
	return true;
}

/* "=" would discard whatever came before it. */
static bool note_option(struct screen *s, bool append)
{
	struct block *block = &s->blocks[s->depth];
	const struct token *name = &s->last;

	for (unsigned int i = 0; i < block->n_options; i++) {
		const struct token *old = &block->options[i];

		if (old->len == name->len && !memcmp(old->text, name->text, name->len))
			return append ||
			       load_fail(s->ld, name->line, "%.*s is already set on line %d",
					 (int)name->len, name->text, old->line);
	}
	if (block->n_options < OPTIONS_MAX)
		block->options[block->n_options++] = *name;
	return true;
}

static bool open_block(struct screen *s)
{
	if (++s->depth == DEPTH_MAX)
		return load_fail(s->ld, s->line, "sections are nested too deeply");
	s->blocks[s->depth].line = s->last.type ? s->last.line : s->line;
	s->blocks[s->depth].list = s->last.type == '=' || s->last.type == TOKEN_APPEND;
	s->blocks[s->depth].n_options = 0;
	return true;
}

static bool close_block(struct screen *s)
{
	const struct block *block = &s->blocks[s->depth];
	struct loader *ld = s->ld;

	if (!s->depth)
		return load_fail(ld, s->line, "this } closes nothing");
	s->depth--;
	if (block->list)
		return true;
	s->key_line = 0;
	ld->section_lines = array_grow(ld->section_lines, ld->n_sections, sizeof(int));
	ld->section_lines[ld->n_sections++] = block->line;
	return true;
}

static bool check(struct screen *s, const struct token *token)
{
	bool is_value = s->last.type == '=' || s->last.type == TOKEN_APPEND ||
			s->blocks[s->depth].list;

	/* Unquoted, a key would end at its first space or #. */
	if (key_is_due(s)) {
		s->key_line = s->line;
		return token->type == TOKEN_STRING || load_fail(s->ld, s->last.line, KEY_ADVICE);
	}

	/* Otherwise the name on the next line would be taken for it. */
	if (s->last.type == '=' && token->type != '{' &&
	    (token->line != s->last.line || token->type == '}'))
		return load_fail(s->ld, s->last.line, "%.*s has no value", (int)s->before_last.len,
				 s->before_last.text);

	switch (token->type) {
	case TOKEN_STRING:
		return is_value || !near_key(s) || load_fail(s->ld, s->line, KEY_ADVICE);
	case '=':
	case TOKEN_APPEND:
		if (s->last.type != TOKEN_WORD)
			return load_fail(s->ld, s->line, "= must follow the name of an option");
		return note_option(s, token->type == TOKEN_APPEND);
	case '{':
		return open_block(s);
	case '}':
		return close_block(s);
	default:
		return true;
	}
}

/* Between single quotes, libconfuse undoes just these two escapes. */
static void emit(struct screen *s, const struct token *token)
{
	if (token->type != TOKEN_STRING) {
		fprintf(s->out, "%.*s ", (int)token->len, token->text);
		return;
	}
	fputc('\'', s->out);
	for (size_t i = 0; i < token->len; i++) {
		if (token->text[i] == '\\' || token->text[i] == '\'')
			fputc('\\', s->out);
		fputc(token->text[i], s->out);
	}
	fputs("' ", s->out);
}

static bool screen_all(struct screen *s)
{
	struct token token;

	while (skip_blanks(s) && *s->pos) {
		if (!scan(s, &token) || !check(s, &token))
			return false;
		emit(s, &token);
		s->before_last = s->last;
		s->last = token;
	}
	if (s->depth)
		load_fail(s->ld, s->blocks[s->depth].line, "this { is never closed");
	return !s->ld->failed;
}

char *config_screen(struct loader *ld, const char *text)
{
	struct screen s = { .ld = ld, .pos = text, .line = 1 };
	char *screened;
	size_t size;
	bool ok;

	s.out = must_have(open_memstream(&screened, &size));
	ok = screen_all(&s);
	if (ferror(s.out) || fclose(s.out))
		must_have(NULL);
	if (ok)
		return screened;
	config_wipe(screened);
	return NULL;
}
