// SPDX-License-Identifier: GPL-2.0-or-later
/* From the text of an option to its value, or to an error on its line */

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lib/utf8.h"
#include "lib/value.h"
#include "lispd/alloc.h"
#include "lispd/config/internal.h"
#include "lispd/rloc.h"

int value_parse(cfg_t *cfg, cfg_opt_t *opt, const char *text, void *result)
{
	size_t size = strlen(text) + 1;
	struct value *value = zalloc(sizeof(*value) + size);

	value->line = cfg->line;
	memcpy(value->text, text, size);
	*(struct value **)result = value;
	return 0;
}

void value_free(void *ptr)
{
	struct value *value = ptr;

	explicit_bzero(value->text, strlen(value->text));
	free(value);
}

const struct value *value_of(cfg_t *sec, const char *name)
{
	return cfg_size(sec, name) ? cfg_getptr(sec, name) : NULL;
}

bool get_bool(struct loader *ld, cfg_t *sec, const char *name, bool *result)
{
	const struct value *value = value_of(sec, name);
	int truth;

	if (!value)
		return true;
	truth = cfg_parse_boolean(value->text);
	if (truth < 0)
		return load_fail(ld, value->line, "%s must be true or false, not \"%.64s\"", name,
				 value->text);
	*result = truth;
	return true;
}

bool get_number(struct loader *ld, cfg_t *sec, const char *name, uint32_t min, uint32_t max,
		uint32_t *result)
{
	const struct value *value = value_of(sec, name);

	return !value ||
	       load_parsed(ld, value->line,
			   lisp_number_parse(result, name, value->text, min, max, ld->err));
}

bool get_byte(struct loader *ld, cfg_t *sec, const char *name, uint8_t *result)
{
	uint32_t number = *result;

	if (!get_number(ld, sec, name, 0, UINT8_MAX, &number))
		return false;
	*result = number;
	return true;
}

bool get_duration(struct loader *ld, cfg_t *sec, const char *name, uint32_t min, uint32_t max,
		  uint32_t *seconds)
{
	char low[LISP_DURATION_STRLEN], high[LISP_DURATION_STRLEN];
	const struct value *value = value_of(sec, name);

	if (!value)
		return true;
	if (!load_parsed(ld, value->line, lisp_duration_parse(seconds, name, value->text, ld->err)))
		return false;
	return (*seconds >= min && *seconds <= max) ||
	       load_fail(ld, value->line, "%s must be from %s to %s", name,
			 lisp_duration_format(min, low), lisp_duration_format(max, high));
}

bool get_interval(struct loader *ld, cfg_t *sec, const char *name, uint32_t min, uint32_t max,
		  uint32_t *ms)
{
	const struct value *value = value_of(sec, name);
	char high[LISP_DURATION_STRLEN];
	unsigned long long total = 0;
	uint32_t seconds;
	size_t digits;

	if (!value || !strcmp(value->text, "off"))
		return true;
	digits = strspn(value->text, "0123456789");
	if (!strcmp(value->text + digits, "ms"))
		total = strtoull(value->text, NULL, 10);
	else if (!lisp_duration_parse(&seconds, name, value->text, NULL))
		total = seconds * 1000ULL;
	if (total < min || total > max)
		return load_fail(ld, value->line, "%s must be off, or from %ums to %s", name, min,
				 lisp_duration_format(max / 1000, high));
	*ms = total;
	return true;
}

/* RFC 9301 5.4: the wire has minutes. */
bool get_ttl(struct loader *ld, cfg_t *sec, uint32_t *minutes)
{
	uint32_t seconds = *minutes * 60;

	if (!get_duration(ld, sec, "ttl", 0, UINT32_MAX, &seconds))
		return false;
	if (seconds % 60)
		return load_fail(ld, value_of(sec, "ttl")->line,
				 "ttl must be whole minutes, such as 15m or 24h, not %u seconds",
				 seconds);
	*minutes = seconds / 60;
	return true;
}

bool get_choice(struct loader *ld, cfg_t *sec, const char *name, const char *const *choices,
		int *result)
{
	const struct value *value = value_of(sec, name);

	if (!value)
		return true;
	*result = lisp_name_parse(choices, name, value->text, ld->err);
	return load_parsed(ld, value->line, *result);
}

/* UTF-8 with no control characters: any other bytes depend on how the file was saved. */
bool is_printable(const char *text)
{
	size_t size = strlen(text) + 1;
	char *shown = zalloc(size);
	bool same = !strcmp(lisp_printable(text, shown, size), text);

	explicit_bzero(shown, size);
	free(shown);
	return same;
}

bool parse_addr(struct loader *ld, int line, const char *text, struct lisp_addr *addr)
{
	return load_parsed(ld, line, lisp_addr_parse(addr, text, ld->err));
}

bool parse_prefix(struct loader *ld, int line, const char *text, struct lisp_prefix *prefix)
{
	return load_parsed(ld, line, lisp_prefix_parse(prefix, text, ld->err));
}

/* Only UTC, so that all ETRs of a site mean the same moment */
bool parse_time(struct loader *ld, int line, const char *text, int64_t *ms)
{
	char again[sizeof("2030-01-31T03:00:00Z")];
	struct tm tm = { 0 };

	/* timegm() turns a day that does not exist into one that does. */
	if (strptime(text, "%Y-%m-%dT%H:%M:%SZ", &tm)) {
		*ms = timegm(&tm) * INT64_C(1000);
		if (strftime(again, sizeof(again), "%Y-%m-%dT%H:%M:%SZ", &tm) &&
		    !strcmp(again, text))
			return true;
	}
	return load_fail(ld, line, "\"%.64s\" is not a time in UTC such as 2030-01-31T03:00:00Z",
			 text);
}

/* A Map-Server or Map-Resolver, which may be on this host */
bool parse_peer(struct loader *ld, int line, const char *text, struct lisp_addr *addr)
{
	if (!parse_addr(ld, line, text, addr))
		return false;
	return !rloc_flaw(addr) || addr_is_loopback(addr) ||
	       load_fail(ld, line, "%s is %s, and cannot be a server's address", text,
			 rloc_flaw(addr));
}

/* The kernel's rule for a name, where 0xa0 is a space; less the %, which stands for a number */
bool parse_ifname(struct loader *ld, int line, const char *text, char name[IF_NAMESIZE])
{
	static const char *const reserved[] = { ".", "..", "all", "default", NULL };

	if (!text[0] || strlen(text) >= IF_NAMESIZE || strpbrk(text, "/:% \xa0") ||
	    !is_printable(text) || lisp_name_parse(reserved, "name", text, NULL) >= 0)
		return load_fail(ld, line, "\"%.64s\" cannot be the name of an interface", text);
	memcpy(name, text, strlen(text) + 1);
	return true;
}
