/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * load.c takes three steps. screen.c removes what libconfuse would misread,
 * sections.c passes each section to its reader as libconfuse closes it, and
 * check.c looks at the whole.
 */
#ifndef LISPD_CONFIG_INTERNAL_H
#define LISPD_CONFIG_INTERNAL_H

#include <confuse.h>

#include "lispd/config/config.h"

#define RATE_MAX	10000000

/* What libconfuse holds for every option */
struct value {
	int line;
	char text[];
};

struct loader {
	const char *path;
	struct lisp_error *err;
	bool failed;
	struct config *config;
	const char *screened;		/* what libconfuse reads */

	/* The line on which each section opens, in the order in which they close */
	int *section_lines;
	size_t n_sections;
	size_t n_closed;

	/* What the inner sections of those that are still open have brought */
	struct config_device device;
	struct config_site site;
	struct config_mapping mapping;
	struct config_mapping change;
	struct config_alt alt;
};

/* config.c */
/* Clears and frees text that may hold a key. */
void config_wipe(char *text);
void config_mapping_release(struct config_mapping *map);
void config_device_release(struct config_device *dev);
void config_site_release(struct config_site *site);
int config_rtr_cmp(const void *a, const void *b);

/* error.c. Keeps the first error, and returns false. Line 0 is the file as a whole. */
__printf(3, 4) bool load_fail(struct loader *ld, int line, const char *fmt, ...);
/* Blames the later of the two lines. */
bool load_repeated(struct loader *ld, const char *what, int line, int other);
/* Whether @ret is good. It is from a parser that leaves its reason in @ld->err. */
bool load_parsed(struct loader *ld, int line, int ret);

/* screen.c: the text for libconfuse, to be wiped and freed, or NULL */
char *config_screen(struct loader *ld, const char *text);

/* sections.c */
bool config_read_sections(struct loader *ld, const char *screened);

/* globals.c, device.c and peers.c */
bool read_globals(struct loader *ld, cfg_t *root);
bool read_device(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_map_server(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool get_resolvers(struct loader *ld, cfg_t *sec, struct config_peers *peers);
bool get_itr_rlocs(struct loader *ld, cfg_t *sec, struct lisp_addr rlocs[2]);

/* site.c */
bool read_extra_key(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_site(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_rtr(struct loader *ld, cfg_t *parent, cfg_t *sec);

/* mapping.c */
bool read_rloc(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_path(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_change(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_eid(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_map_cache(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_use_proxy_etr(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_mapping(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool get_proxy_sources(struct loader *ld, cfg_t *sec);

/* alt.c */
bool read_aggregate(struct loader *ld, cfg_t *parent, cfg_t *sec);
bool read_alt(struct loader *ld, cfg_t *parent, cfg_t *sec);

/* check.c: also sorts. */
bool config_check(struct loader *ld);

/* key.c: "key" or "key-file", and "algorithm" */
bool get_key(struct loader *ld, cfg_t *sec, struct wire_key *key);

/* value.c. A getter leaves its result alone if the option is absent. */
int value_parse(cfg_t *cfg, cfg_opt_t *opt, const char *text, void *result);
void value_free(void *value);
const struct value *value_of(cfg_t *sec, const char *name);
bool get_bool(struct loader *ld, cfg_t *sec, const char *name, bool *result);
bool get_number(struct loader *ld, cfg_t *sec, const char *name, uint32_t min, uint32_t max,
		uint32_t *result);
bool get_byte(struct loader *ld, cfg_t *sec, const char *name, uint8_t *result);
bool get_duration(struct loader *ld, cfg_t *sec, const char *name, uint32_t min, uint32_t max,
		  uint32_t *seconds);
/* "off", which is 0, a duration, or a number with "ms" */
bool get_interval(struct loader *ld, cfg_t *sec, const char *name, uint32_t min, uint32_t max,
		  uint32_t *ms);
bool get_ttl(struct loader *ld, cfg_t *sec, uint32_t *minutes);
bool get_choice(struct loader *ld, cfg_t *sec, const char *name, const char *const *choices,
		int *result);
bool parse_addr(struct loader *ld, int line, const char *text, struct lisp_addr *addr);
bool parse_prefix(struct loader *ld, int line, const char *text, struct lisp_prefix *prefix);
bool parse_time(struct loader *ld, int line, const char *text, int64_t *ms);
bool parse_peer(struct loader *ld, int line, const char *text, struct lisp_addr *addr);
bool parse_ifname(struct loader *ld, int line, const char *text, char name[IF_NAMESIZE]);
bool is_printable(const char *text);

#endif
