// SPDX-License-Identifier: GPL-2.0-or-later
/* Keys, typed or in a file of their own. No error shows any part of one. */

#include <libgen.h>
#include <stdio.h>

#include "lib/text.h"
#include "lispd/config/parser.h"

static bool parse_secret(struct parser *p, const struct option *opt, const char *text, void *field)
{
	struct wire_key *key = field;

	if (!text[0] || strlen(text) > CONFIG_SECRET_MAX)
		return parse_fail(p, "a key must have 1 to %d bytes", CONFIG_SECRET_MAX);
	if (!is_printable(text))
		return parse_fail(p,
				  "the key has a control or invisible character, or is not UTF-8");
	key->secret = config_copy(p->config, text, strlen(text) + 1);
	return true;
}

static bool is_blank(const char *line)
{
	while (lisp_text_space(line))
		line += lisp_text_space(line);
	return !*line;
}

/* Blank lines do not count. A space that nobody sees may or may not be meant. */
static bool take_line(struct parser *p, char *text, struct wire_key *key)
{
	const char *secret = "", *line;

	while ((line = strsep(&text, "\n"))) {
		if (is_blank(line))
			continue;
		if (*secret)
			return parse_fail(p, "the key-file has more than one line");
		secret = line;
	}
	if (*secret && secret[strlen(secret) - 1] == ' ')
		return parse_fail(p,
				  "the key-file's line ends with a space: remove it, or if it is meant, use key");
	return parse_secret(p, NULL, secret, key);
}

/* A relative name starts from the directory of the configuration. */
static bool parse_key_file(struct parser *p, const struct option *opt, const char *name, void *key)
{
	char *path, *text;
	size_t len;
	bool ok;

	if (parse_given(p, "key"))
		return true;
	if (name[0] == '/')
		path = strdup(name);
	else if (asprintf(&path, "%s/%s", dirname(strdupa(p->path)), name) < 0)
		path = NULL;
	ok = parse_check(p, lisp_text_load(must_have(path), LISP_TEXT_LINE_MAX, &text, p->err));
	free(path);
	if (!ok)
		return false;
	len = strlen(text);
	ok = take_line(p, text, key);
	explicit_bzero(text, len);
	free(text);
	return ok;
}

bool close_key(struct parser *p, struct wire_key *key)
{
	key->algorithm = key->algorithm ?: WIRE_AUTH_SHA256;
	return !parse_given(p, "key") != !parse_given(p, "key-file") ||
	       parse_fail(p, "%s %.64s needs either key or key-file", p->scope->name,
			  p->scope->title);
}

static const char *const algorithms[] = { "sha1", "sha256", "sha256-hkdf", NULL };

const struct option secret_options[] = {
	OPTION("key", parse_secret),
	OPTION("key-file", parse_key_file),
	OPTION("algorithm", parse_choice, FIELD(struct wire_key, algorithm),
	       .choices = algorithms, .min = WIRE_AUTH_SHA1),
	{}
};

const struct option key_options[] = {
	GROUP(secret_options),
	OPTION("key-id", parse_number, FIELD(struct wire_key, id), .max = UINT8_MAX),
	{}
};
