// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/value.h"

static const struct {
	char suffix;
	uint32_t seconds;
} units[] = { { 'd', 86400 }, { 'h', 3600 }, { 'm', 60 }, { 's', 1 } };

int lisp_number_parse(uint32_t *value, const char *what, const char *text, uint32_t min,
		      uint32_t max, struct lisp_error *err)
{
	int base = strncasecmp(text, "0x", 2) ? 10 : 16;
	const char *digits = base == 16 ? text + 2 : text;
	size_t len = strspn(digits, base == 16 ? "0123456789abcdefABCDEF" : "0123456789");
	unsigned long long n;

	if (!len || digits[len])
		return lisp_fail(err, EINVAL, "%s \"%.64s\" is not a number from %u to %u",
				 what, text, min, max);
	if (base == 10 && len > 1 && digits[0] == '0')
		return lisp_fail(err, EINVAL, "%s \"%.64s\" has a leading zero", what, text);

	n = strtoull(digits, NULL, base);
	if (n < min || n > max)
		return lisp_fail(err, EINVAL, "%s %.64s is out of range (%u to %u)",
				 what, text, min, max);
	*value = n;
	return 0;
}

int lisp_duration_parse(uint32_t *seconds, const char *what, const char *text,
			struct lisp_error *err)
{
	size_t len = strspn(text, "0123456789");
	const char *suffix = text[len] ? text + len : "s";
	unsigned long long n;

	for (size_t i = 0; len && i < ARRAY_SIZE(units); i++) {
		if (suffix[0] != units[i].suffix || suffix[1])
			continue;

		n = strtoull(text, NULL, 10);
		if (n > UINT32_MAX / units[i].seconds)
			return lisp_fail(err, EINVAL, "%s %.64s is out of range (0 to %u seconds)",
					 what, text, UINT32_MAX);
		*seconds = n * units[i].seconds;
		return 0;
	}
	return lisp_fail(err, EINVAL, "%s \"%.64s\" is not a time such as 90, 90s, 5m, 1h or 1d",
			 what, text);
}

const char *lisp_duration_format(uint32_t seconds, char buf[LISP_DURATION_STRLEN])
{
	size_t i = 0;

	while (units[i].seconds > 1 && (!seconds || seconds % units[i].seconds))
		i++;
	snprintf(buf, LISP_DURATION_STRLEN, "%u%c", seconds / units[i].seconds, units[i].suffix);
	return buf;
}

int lisp_name_parse(const char *const *names, const char *what, const char *text,
		    struct lisp_error *err)
{
	char choices[256] = "";
	size_t used = 0;

	for (int i = 0; names[i]; i++)
		if (!strcmp(names[i], text))
			return i;

	for (int i = 0; names[i] && used < sizeof(choices); i++)
		used += snprintf(choices + used, sizeof(choices) - used, "%s%s",
				 i ? ", " : "", names[i]);
	return lisp_fail(err, EINVAL, "%s \"%.64s\" is not one of: %s", what, text, choices);
}

const char *lisp_name(const char *const *names, unsigned int index)
{
	for (unsigned int i = 0; names[i]; i++)
		if (i == index)
			return names[i];
	return "unknown";
}
