// SPDX-License-Identifier: GPL-2.0-or-later
/* The syntax of lispd.conf: tokens, options, lists and sections */

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

#include "lib/text.h"
#include "lispd/config/parser.h"

#define KEY_ADVICE "put the key in \"...\", in '...' if it has a \", or else in a key-file"

/* Braces, = and the comma stand for themselves. */
enum { TOKEN_END, TOKEN_WORD, TOKEN_STRING, TOKEN_APPEND };

static __printf(3, 0) bool vfail(struct parser *p, int line, const char *fmt, va_list args)
{
	char text[sizeof(p->err->msg)];

	vsnprintf(text, sizeof(text), fmt, args);
	if (line)
		lisp_fail(p->err, EINVAL, "%s:%d: %s", p->path, line, text);
	else
		lisp_fail(p->err, EINVAL, "%s: %s", p->path, text);
	return false;
}

bool parse_fail_at(struct parser *p, int line, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vfail(p, line, fmt, args);
	va_end(args);
	return false;
}

bool parse_fail(struct parser *p, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vfail(p, p->token.type == '}' ? p->scope->line : p->token.line, fmt, args);
	va_end(args);
	return false;
}

bool parse_repeated(struct parser *p, const char *what, int line, int other)
{
	return parse_fail_at(p, MAX(line, other), "%s is already given on line %d", what,
			     MIN(line, other));
}

bool parse_check(struct parser *p, int ret)
{
	return ret >= 0 || parse_fail(p, "%s", p->err->msg);
}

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

static bool skip_blanks(struct parser *p)
{
	for (;;) {
		size_t len = lisp_text_space(p->pos);

		if (*p->pos == '#' || starts(p->pos, "//")) {
			len = strcspn(p->pos, "\n");
		} else if (starts(p->pos, "/*")) {
			const char *end = strstr(p->pos + 2, "*/");

			if (!end)
				return parse_fail_at(p, p->line, "this comment is never closed");
			len = end + 2 - p->pos;
		}
		if (!len)
			return true;
		while (len--)
			p->line += *p->pos++ == '\n';
	}
}

/* Whether something follows a value with no space between */
static bool is_touched(const char *end)
{
	return *end && *end != '}' && !lisp_text_space(end);
}

/* @option is the name that the token is the value of, or "". */
static bool scan(struct parser *p, const char *option)
{
	bool is_key = !strcmp(option, "key"), near_key = is_key || p->key_line == p->line;
	const char *text = p->pos;
	int type = (unsigned char)*text;
	size_t len = 1;

	if (type == '"' || type == '\'') {
		len = strcspn(++text, type == '"' ? "\"\n" : "'\n");
		if (text[len] != type)
			return parse_fail_at(p, p->line, "%s", near_key ? KEY_ADVICE :
					     "a string is not closed on its line");
		type = TOKEN_STRING;
	} else if (in_word(text)) {
		while (in_word(text + len))
			len++;
		type = TOKEN_WORD;
	} else if (starts(text, "+=")) {
		len = 2;
		type = TOKEN_APPEND;
	} else if (!strchr("{}=,", type)) {
		if (near_key && type != ';')
			return parse_fail_at(p, p->line, KEY_ADVICE);
		return parse_fail_at(p, p->line, "unexpected character \"%c\"", type);
	}
	p->pos = text + len + (type == TOKEN_STRING);
	p->token = (struct token){ type, memcpy(p->words, text, len), p->line };
	p->words += len + 1;

	/* Unquoted, a key would end at a space. A # that touches the quote may be more of it. */
	if (is_key && (type != TOKEN_STRING || is_touched(p->pos)))
		return parse_fail_at(p, p->last.line, KEY_ADVICE);
	if (is_key)
		p->key_line = p->line;
	/* Cut short at a # or a //, the name might be that of another key. */
	if (!strcmp(option, "key-file") && type == TOKEN_WORD && is_touched(p->pos))
		return parse_fail_at(p, p->line, "put the name of the key-file in quotes");
	return true;
}

static bool assigns(const struct token *token)
{
	return token->type == '=' || token->type == TOKEN_APPEND;
}

static bool check_token(struct parser *p)
{
	if (assigns(&p->token) && p->last.type != TOKEN_WORD)
		return parse_fail_at(p, p->line, "= must follow the name of an option");
	if (p->token.type == '{') {
		if (++p->depth == DEPTH_MAX)
			return parse_fail_at(p, p->line, "sections are nested too deeply");
		p->opened[p->depth] = p->last.line ?: p->line;
	} else if (p->token.type == '}' && !p->depth--) {
		return parse_fail_at(p, p->line, "this } closes nothing");
	} else if (p->token.type == TOKEN_END && p->depth) {
		return parse_fail_at(p, p->opened[p->depth], "this { is never closed");
	}
	return true;
}

static bool next(struct parser *p)
{
	const char *option = p->token.type == '=' && p->last.text ? p->last.text : "";

	p->last = p->token;
	p->stuck = !skip_blanks(p);
	p->token = (struct token){ TOKEN_END, "", p->line };
	p->stuck = p->stuck || (*p->pos && !scan(p, option)) || !check_token(p);
	return !p->stuck;
}

/* On a line with a key, a stray word may be a part of the key. */
static bool syntax_error(struct parser *p, const char *what, const struct token *token)
{
	const char *line = p->start;

	if (p->token.type == TOKEN_END && token == &p->token)
		return parse_fail(p, "premature end of file");
	for (int n = 1; n < token->line; n++)
		line = strchr(line, '\n') + 1;
	if (token->line == p->key_line || memmem(line, strcspn(line, "\n"), "key", 3))
		return parse_fail_at(p, token->line,
				     "unexpected text, not shown as this line has a key");
	return parse_fail_at(p, token->line, "%s '%.200s'", what, token->text);
}

static bool is_text(const struct token *token)
{
	return token->type == TOKEN_WORD || token->type == TOKEN_STRING;
}

/* Advances @field to the option's member. */
static const struct option *find_option(const struct option *opt, const char *name, char **field)
{
	for (; opt->name || opt->group; opt++) {
		const struct option *found = opt->group ? find_option(opt->group, name, field) :
					     strcmp(opt->name, name) ? NULL : opt;

		if (found) {
			*field += opt->offset;
			return found;
		}
	}
	return NULL;
}

int parse_given(const struct parser *p, const char *name)
{
	for (unsigned int i = 0; i < p->scope->n_given; i++)
		if (!strcmp(p->scope->given[i].name, name))
			return p->scope->given[i].line;
	return 0;
}

static bool read_value(struct parser *p, const struct option *opt, void *field)
{
	if (!is_text(&p->token))
		return syntax_error(p, "unexpected token", &p->token);
	return opt->parse(p, opt, p->token.text, field);
}

/* A list may be empty, and may end with a comma. */
static bool read_list(struct parser *p, const struct option *opt, void *field)
{
	while (next(p) && p->token.type != '}') {
		if (!read_value(p, opt, field) || !next(p))
			return false;
		if (p->token.type == '}')
			break;
		if (p->token.type != ',')
			return syntax_error(p, "unexpected token", &p->token);
	}
	return !p->stuck;
}

static bool read_option(struct parser *p, const struct option *opt, void *field)
{
	int before = parse_given(p, opt->name), line = p->last.line;
	bool append = p->token.type == TOKEN_APPEND;

	if (append && !opt->list)
		return parse_fail(p, "attempt to append to non-list option '%s'", opt->name);
	if (!append && p->token.type != '=')
		return syntax_error(p, "missing equal sign after option", &p->last);
	if (before && !append)
		return parse_fail_at(p, line, "%s is already set on line %d", opt->name, before);
	if (!before) {
		p->scope->given[p->scope->n_given].name = opt->name;
		p->scope->given[p->scope->n_given++].line = line;
	}
	if (!next(p))
		return false;
	if (p->token.type == '{' && opt->list)
		return read_list(p, opt, field);
	/* Otherwise the name on the next line would be taken for the value. */
	if (!append && p->token.type != TOKEN_END && strcmp(opt->name, "key") &&
	    (p->token.line != p->last.line || p->token.type == '}'))
		return parse_fail_at(p, p->last.line, "%s has no value", opt->name);
	return read_value(p, opt, field);
}

static bool read_body(struct parser *p, const struct section *section);

static bool read_section(struct parser *p, const struct option *opt, void *field)
{
	struct scope *outer = p->scope, scope = {
		.outer = outer, .name = opt->name, .title = p->token.text, .line = p->token.line
	};
	struct token name = p->last;
	bool ok;

	if (!is_text(&p->token))
		return syntax_error(p, "missing title for section", &name);
	if (!next(p))
		return false;
	if (p->token.type != '{')
		return syntax_error(p, "missing opening brace for section", &name);
	p->token.line = scope.line;
	p->scope = &scope;
	scope.object = opt->section->open(p, scope.title, field);
	ok = scope.object && read_body(p, opt->section);
	p->scope = outer;
	p->key_line = 0;
	return ok;
}

static bool read_body(struct parser *p, const struct section *section)
{
	while (next(p) && p->token.type != '}' && p->token.type != TOKEN_END) {
		char *field = p->scope->object;
		const struct option *opt = find_option(section->options, p->token.text, &field);

		if (!is_text(&p->token))
			return syntax_error(p, "unexpected token", &p->token);
		if (!next(p))
			return false;
		if (!opt && assigns(&p->token))
			return parse_fail_at(p, p->last.line, "no such option '%.200s'",
					     p->last.text);
		if (!opt)
			return syntax_error(p, "no such option", &p->last);
		if (!(opt->section ? read_section : read_option)(p, opt, field))
			return false;
	}
	return !p->stuck && section->close(p, p->scope->object);
}

bool parse_text(struct parser *p, const char *text, const struct section *root)
{
	char *words = zalloc(2 * strlen(text) + 1);
	struct scope scope = { .object = p->config };
	bool ok;

	p->start = text;
	p->pos = text;
	p->line = 1;
	p->words = words;
	p->scope = &scope;
	ok = read_body(p, root);
	/* A missing brace or quote causes other errors, so its own takes precedence. */
	while (!p->stuck && p->token.type != TOKEN_END)
		next(p);
	p->scope = NULL;
	explicit_bzero(words, p->words - words);
	free(words);
	return ok;
}
