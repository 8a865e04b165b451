// SPDX-License-Identifier: GPL-2.0-or-later
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/utf8.h"
#include "lispctl/name.h"

#define ESCAPE_LEN	(sizeof("\\xNN") - 1)

static bool is_escape(const char *s)
{
	return s[0] == '\\' && s[1] == 'x' && isxdigit((unsigned char)s[2]) &&
	       isxdigit((unsigned char)s[3]) && (s[2] != '0' || s[3] != '0');
}

static const char *escape(const char *name, bool first_too, char buf[NAME_STRLEN])
{
	char plain[NAME_STRLEN], *end = plain;

	for (size_t i = 0; name[i] && i < IF_NAMESIZE - 1; i++) {
		if (is_escape(name + i) || (first_too && !i))
			end += sprintf(end, "\\x%02x", (unsigned char)name[i]);
		else
			*end++ = name[i];
	}
	*end = '\0';
	return lisp_printable(plain, buf, NAME_STRLEN);
}

const char *name_format(const char *name, char buf[NAME_STRLEN])
{
	return escape(name, false, buf);
}

const char *name_word_format(const char *name, char buf[NAME_STRLEN])
{
	return escape(name, name[0] == '#' || !strcmp(name, "\\"), buf);
}

bool name_parse(char name[IF_NAMESIZE], const char *text)
{
	for (size_t len = 0; len < IF_NAMESIZE; len++) {
		if (is_escape(text)) {
			name[len] = strtoul((char[]){ text[2], text[3], '\0' }, NULL, 16);
			text += ESCAPE_LEN;
			continue;
		}
		name[len] = *text;
		if (!*text++)
			return true;
	}
	return false;
}

const char *name_shell_format(const char *name, char buf[2 * NAME_STRLEN])
{
	size_t len = strnlen(name, IF_NAMESIZE - 1), plain = 0;
	char *end = buf;

	while (plain < len && (isalnum((unsigned char)name[plain]) || strchr("_-.", name[plain])))
		plain++;
	if (plain == len) {
		sprintf(buf, "%.*s", (int)len, name);
	} else if (!strchr(name, '\'') && !strcmp(name_str(name), name)) {
		sprintf(buf, "'%s'", name);
	} else {
		end = stpcpy(end, "\"$(printf '");
		for (size_t i = 0; i < len; i++)
			end += sprintf(end, "\\%03o", (unsigned char)name[i]);
		stpcpy(end, "')\"");
	}
	return buf;
}
