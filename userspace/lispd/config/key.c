// SPDX-License-Identifier: GPL-2.0-or-later
/* Keys, typed or in a file of their own. No error shows any part of one. */

#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "lib/text.h"
#include "lispd/alloc.h"
#include "lispd/config/internal.h"

static bool is_blank(const char *line)
{
	while (*line && *line != '\n' && lisp_text_space(line))
		line += lisp_text_space(line);
	return !*line || *line == '\n';
}

/* Blank lines do not count. A space that nobody sees may or may not be meant. */
static bool take_line(struct loader *ld, int line, const char *text, char **secret)
{
	const char *key = "";
	size_t len;

	for (; *text; text = strchr(text, '\n') + 1) {
		if (is_blank(text))
			continue;
		if (*key)
			return load_fail(ld, line, "the key-file has more than one line");
		key = text;
	}
	len = strcspn(key, "\n");
	if (len && key[len - 1] == ' ')
		return load_fail(ld, line,
				 "the key-file's line ends with a space: remove it, or if it is meant, use key");
	*secret = must_have(strndup(key, len));
	return true;
}

/* A relative name starts from the directory of the configuration. */
static bool read_key_file(struct loader *ld, const struct value *name, char **secret)
{
	char *copy = must_have(strdup(ld->path)), *path, *text;
	bool ok;
	int ret;

	if (name->text[0] == '/')
		path = strdup(name->text);
	else if (asprintf(&path, "%s/%s", dirname(copy), name->text) < 0)
		path = NULL;
	ret = lisp_text_load(must_have(path), LISP_TEXT_LINE_MAX, &text, ld->err);
	free(path);
	free(copy);
	if (!load_parsed(ld, name->line, ret))
		return false;

	ok = take_line(ld, name->line, text, secret);
	config_wipe(text);
	return ok;
}

bool get_key(struct loader *ld, cfg_t *sec, struct wire_key *key)
{
	static const char *const algorithms[] = { "sha1", "sha256", "sha256-hkdf", NULL };
	const struct value *typed = value_of(sec, "key"), *file = value_of(sec, "key-file");
	int algorithm = WIRE_AUTH_SHA256 - WIRE_AUTH_SHA1, line;

	if (!typed == !file)
		return load_fail(ld, sec->line, "%s %.64s needs either key or key-file",
				 cfg_name(sec), cfg_title(sec));
	line = (typed ?: file)->line;
	if (typed)
		key->secret = must_have(strdup(typed->text));
	else if (!read_key_file(ld, file, &key->secret))
		return false;

	if (!key->secret[0] || strlen(key->secret) > CONFIG_SECRET_MAX)
		return load_fail(ld, line, "a key must have 1 to %d bytes", CONFIG_SECRET_MAX);
	if (!is_printable(key->secret))
		return load_fail(ld, line,
				 "the key has a control or invisible character, or is not UTF-8");
	if (!get_choice(ld, sec, "algorithm", algorithms, &algorithm))
		return false;
	key->algorithm = WIRE_AUTH_SHA1 + algorithm;
	return true;
}
