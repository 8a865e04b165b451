/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The parser of lispd.conf. A section is a table of options, each of which names a
 * function that converts its text and the member that takes the result.
 */
#ifndef LISPD_CONFIG_PARSER_H
#define LISPD_CONFIG_PARSER_H

#include "lispd/config/config.h"

#define DEPTH_MAX	8	/* of braces */
#define OPTIONS_MAX	64	/* more than any section has */
#define RATE_MAX	10000000

struct option;
struct parser;

/* Converts @text, which stands on the parser's current line. False after parse_fail(). */
typedef bool value_fn(struct parser *p, const struct option *opt, const char *text, void *field);

struct section {
	/* Returns the object that the options fill in, or NULL after parse_fail(). */
	void *(*open)(struct parser *p, const char *title, void *field);
	/* Checks what depends on several options. */
	bool (*close)(struct parser *p, void *object);
	const struct option *options;	/* ends with an empty one */
};

struct option {
	const char *name;
	value_fn *parse;
	bool list;			/* @parse is called for each element */
	const struct section *section;
	const struct option *group;	/* shared options, with offsets from @offset */
	size_t offset, size;		/* of the member; by default the whole object */
	uint32_t min, max;
	const char *const *choices;
};

#define OPTION(key, fn, ...)	{ .name = key, .parse = fn, __VA_ARGS__ }
#define LIST(key, fn, ...)	{ .name = key, .parse = fn, .list = true, __VA_ARGS__ }
#define SECTION(key, kind, ...)	{ .name = key, .section = kind, __VA_ARGS__ }
#define GROUP(options, ...)	{ .group = options, __VA_ARGS__ }
#define FIELD(type, ...)	.offset = offsetof(type, __VA_ARGS__), \
				.size = sizeof(((type *)0)->__VA_ARGS__)

/* A section that is being read */
struct scope {
	const struct scope *outer;
	const char *name, *title;
	int line;
	void *object;
	struct {
		const char *name;
		int line;
	} given[OPTIONS_MAX];
	unsigned int n_given;
};

struct token {
	int type;
	const char *text;
	int line;
};

struct parser {
	const char *path;
	struct lisp_error *err;
	struct config *config;
	struct scope *scope;

	const char *start, *pos;
	int line;
	struct token token, last;	/* the current one, and the one before */
	char *words;			/* where the next token's text goes */
	int key_line;			/* what follows on this line may be more of a key */
	unsigned int depth;
	int opened[DEPTH_MAX];		/* the line of each brace that is open */
	bool stuck;			/* no further token can be read */
};

/* parser.c */
bool parse_text(struct parser *p, const char *text, const struct section *root);
/* The line of the option @name in the current section, or 0 if it is absent */
int parse_given(const struct parser *p, const char *name);
/* These set the error and return false. Line 0 is the file as a whole. */
__printf(3, 4) bool parse_fail_at(struct parser *p, int line, const char *fmt, ...);
bool parse_repeated(struct parser *p, const char *what, int line, int other);
/* Blames the value or the title at hand, or the section that is being closed. */
__printf(2, 3) bool parse_fail(struct parser *p, const char *fmt, ...);
/* Whether @ret is good. It is from a function that leaves its reason in @p->err. */
bool parse_check(struct parser *p, int ret);

/* value.c */
value_fn parse_bool, parse_number, parse_choice, parse_duration, parse_interval, parse_ttl;
value_fn parse_period, parse_prefix, parse_peer, parse_ifname, parse_itr_rloc;
bool is_printable(const char *text);

/* key.c: the options of a struct wire_key, without its ID and with it */
extern const struct option secret_options[], key_options[];
bool close_key(struct parser *p, struct wire_key *key);

/* mapping.c. The field of each is a struct config_table. */
extern const struct section eid_section, map_cache_section, proxy_etr_section, mapping_section;
value_fn parse_proxy_source;
/* Sorts @table, and refuses a key that is there twice. */
bool sort_table(struct parser *p, struct config_table *table);

/* device.c, site.c and alt.c. A check runs at the end of the file. */
extern const struct section device_section, site_section, rtr_section, alt_section;
extern const struct option peer_options[];	/* of a struct config_peers */
bool check_devices(struct parser *p);
bool check_map_server(struct parser *p);

#endif
