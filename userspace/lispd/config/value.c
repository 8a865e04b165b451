// SPDX-License-Identifier: GPL-2.0-or-later
/* From the text of an option to its value, or to an error on its line */

#include "lib/utf8.h"
#include "lib/value.h"
#include "lispd/config/parser.h"
#include "lispd/core/rloc.h"

static bool store(const struct option *opt, void *field, uint32_t value)
{
	if (opt->size == sizeof(uint8_t))
		*(uint8_t *)field = value;
	else if (opt->size == sizeof(uint16_t))
		*(uint16_t *)field = value;
	else
		*(uint32_t *)field = value;
	return true;
}

bool parse_bool(struct parser *p, const struct option *opt, const char *text, void *field)
{
	static const char *const words[] = { "false", "true", "no", "yes", "off", "on" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (!strcasecmp(text, words[i]))
			return store(opt, field, i % 2);
	return parse_fail(p, "%s must be true or false, not \"%.64s\"", opt->name, text);
}

bool parse_number(struct parser *p, const struct option *opt, const char *text, void *field)
{
	uint32_t value;

	return parse_check(p, lisp_number_parse(&value, opt->name, text, opt->min, opt->max,
						p->err)) && store(opt, field, value);
}

/* The first choice has the value @opt->min. */
bool parse_choice(struct parser *p, const struct option *opt, const char *text, void *field)
{
	int index = lisp_name_parse(opt->choices, opt->name, text, p->err);

	return parse_check(p, index) && store(opt, field, opt->min + index);
}

bool parse_duration(struct parser *p, const struct option *opt, const char *text, void *field)
{
	char low[LISP_DURATION_STRLEN], high[LISP_DURATION_STRLEN];
	uint32_t *seconds = field;

	if (!parse_check(p, lisp_duration_parse(seconds, opt->name, text, p->err)))
		return false;
	return (*seconds >= opt->min && *seconds <= opt->max) ||
	       parse_fail(p, "%s must be from %s to %s", opt->name,
			  lisp_duration_format(opt->min, low),
			  lisp_duration_format(opt->max, high));
}

/* A duration, or "off", which is 0 */
bool parse_period(struct parser *p, const struct option *opt, const char *text, void *field)
{
	return strcmp(text, "off") ? parse_duration(p, opt, text, field) : store(opt, field, 0);
}

/* In milliseconds: "off", which is 0, a duration, or a number with "ms" */
bool parse_interval(struct parser *p, const struct option *opt, const char *text, void *field)
{
	char high[LISP_DURATION_STRLEN];
	unsigned long long ms = 0;
	uint32_t seconds;

	if (!strcmp(text + strspn(text, "0123456789"), "ms"))
		ms = strtoull(text, NULL, 10);
	else if (!lisp_duration_parse(&seconds, opt->name, text, NULL))
		ms = seconds * 1000ULL;
	if (strcmp(text, "off") && (ms < opt->min || ms > opt->max))
		return parse_fail(p, "%s must be off, or from %ums to %s", opt->name, opt->min,
				  lisp_duration_format(opt->max / 1000, high));
	return store(opt, field, ms);
}

/* RFC 9301 5.4: the wire has minutes. */
bool parse_ttl(struct parser *p, const struct option *opt, const char *text, void *field)
{
	uint32_t seconds;

	if (!parse_check(p, lisp_duration_parse(&seconds, opt->name, text, p->err)))
		return false;
	if (seconds % 60)
		return parse_fail(p,
				  "ttl must be whole minutes, such as 15m or 24h, not %u seconds",
				  seconds);
	return store(opt, field, seconds / 60);
}

bool parse_prefix(struct parser *p, const struct option *opt, const char *text, void *field)
{
	return parse_check(p, lisp_prefix_parse(field, text, p->err));
}

/* A Map-Server or Map-Resolver, which may be on this host */
bool parse_peer(struct parser *p, const struct option *opt, const char *text, void *field)
{
	return parse_check(p, lisp_addr_parse(field, text, p->err)) &&
	       (!rloc_flaw(field) || addr_is_loopback(field) ||
		parse_fail(p, "%s is %s, and cannot be a server's address", text,
			   rloc_flaw(field)));
}

/* The field has an IPv4 and an IPv6 address. */
bool parse_itr_rloc(struct parser *p, const struct option *opt, const char *text, void *field)
{
	struct lisp_addr addr, *rlocs = field;

	if (!parse_check(p, lisp_addr_parse(&addr, text, p->err)))
		return false;
	if (rloc_flaw(&addr))
		return parse_fail(p, "%s is %s, and cannot be an RLOC", text, rloc_flaw(&addr));
	if (rlocs[addr.family == AF_INET6].family)
		return parse_fail(p, "itr-rloc takes one address of each family");
	rlocs[addr.family == AF_INET6] = addr;
	return true;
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

/* The kernel's rule for a name, where 0xa0 is a space; less the %, which stands for a number */
bool parse_ifname(struct parser *p, const struct option *opt, const char *text, void *field)
{
	static const char *const reserved[] = { ".", "..", "all", "default", NULL };

	if (!text[0] || strlen(text) >= IF_NAMESIZE || strpbrk(text, "/:% \xa0") ||
	    !is_printable(text) || lisp_name_parse(reserved, "name", text, NULL) >= 0)
		return parse_fail(p, "\"%.64s\" cannot be the name of an interface", text);
	memcpy(field, text, strlen(text) + 1);
	return true;
}
