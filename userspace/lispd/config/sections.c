// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The grammar of lispd.conf. Each section is converted as it closes, inner ones
 * first, and then taken away from libconfuse, which would otherwise compare
 * every title with all before it.
 */

#include <stdio.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/config/internal.h"

#define OPTION(name)	CFG_PTR_CB(name, NULL, CFGF_NODEFAULT, value_parse, value_free)
#define LIST(name)	CFG_PTR_LIST_CB(name, NULL, CFGF_NODEFAULT, value_parse, value_free)
#define SECTION(section, opts) {					\
	.name = section, .type = CFGT_SEC, .flags = CFGF_MULTI | CFGF_TITLE,	\
	.subopts = opts, .validcb = section_closed }

/* libconfuse gives its callbacks no argument of ours. */
static struct loader *loader;

static int section_closed(cfg_t *parent, cfg_opt_t *opt)
{
	static const struct {
		const char *name;
		bool (*read)(struct loader *ld, cfg_t *parent, cfg_t *sec);
	} readers[] = {
		{ "rloc", read_rloc },
		{ "path", read_path },
		{ "change", read_change },
		{ "eid", read_eid },
		{ "map-cache", read_map_cache },
		{ "use-proxy-etr", read_use_proxy_etr },
		{ "map-server", read_map_server },
		{ "device", read_device },
		{ "extra-key", read_extra_key },
		{ "site", read_site },
		{ "mapping", read_mapping },
		{ "rtr", read_rtr },
		{ "aggregate", read_aggregate },
		{ "alt", read_alt },
	};
	cfg_t *sec = cfg_opt_getnsec(opt, 0);
	struct loader *ld = loader;
	size_t i = 0;

	if (ld->n_closed < ld->n_sections)
		sec->line = ld->section_lines[ld->n_closed++];
	while (strcmp(readers[i].name, cfg_opt_name(opt)))
		i++;
	if (!readers[i].read(ld, parent, sec))
		return -1;
	return cfg_opt_rmnsec(opt, 0);
}

/*
 * libconfuse quotes the word that it stumbles on. On a line with a key, that may be
 * a part of the key, unless it stands where an option's name does.
 */
static bool may_show_key(const char *message, const char *screened, int line)
{
	const char *quote = strchr(message, '\''), *end;
	char name[260];

	while (--line > 0 && (end = strchr(screened, '\n')))
		screened = end + 1;
	end = strchrnul(screened, '\n');
	if (!quote || strstr(message, "non-list option") ||
	    !memmem(screened, end - screened, "key", 3))
		return false;
	snprintf(name, sizeof(name), "%.*s =", (int)strcspn(quote + 1, "'"), quote + 1);
	return strncmp(message, "no such option", 14) ||
	       !memmem(screened, end - screened, name, strlen(name));
}

static __printf(2, 0) void syntax_error(cfg_t *cfg, const char *fmt, va_list args)
{
	char text[256];

	vsnprintf(text, sizeof(text), fmt, args);
	if (may_show_key(text, loader->screened, cfg->line))
		load_fail(loader, cfg->line, "unexpected text, not shown as this line has a key");
	else
		load_fail(loader, cfg->line, "%s", text);
}

static cfg_opt_t rloc_opts[] = {
	OPTION("priority"), OPTION("weight"), OPTION("mpriority"), OPTION("mweight"),
	OPTION("unreachable"), OPTION("family"), CFG_END()
};

static cfg_opt_t path_opts[] = {
	OPTION("priority"), OPTION("weight"), OPTION("mpriority"), OPTION("mweight"),
	OPTION("unreachable"), CFG_END()
};

#define RLOCS	SECTION("rloc", rloc_opts)
#define PATHS	SECTION("path", path_opts)

static cfg_opt_t change_opts[] = { RLOCS, PATHS, OPTION("version"), CFG_END() };

static cfg_opt_t eid_opts[] = {
	RLOCS, PATHS, OPTION("from"), SECTION("change", change_opts), OPTION("ttl"),
	OPTION("version"), CFG_END()
};

static cfg_opt_t map_cache_opts[] = {
	RLOCS, PATHS, OPTION("from"), OPTION("action"), OPTION("version"), CFG_END()
};

static cfg_opt_t use_proxy_etr_opts[] = { RLOCS, PATHS, OPTION("from"), CFG_END() };

static cfg_opt_t rtr_opts[] = {
	OPTION("key"), OPTION("key-file"), OPTION("algorithm"), OPTION("key-id"), CFG_END()
};

static cfg_opt_t extra_key_opts[] = {
	OPTION("key"), OPTION("key-file"), OPTION("algorithm"), CFG_END()
};

static cfg_opt_t mapping_opts[] = {
	RLOCS, PATHS, OPTION("from"), OPTION("instance"), OPTION("action"), OPTION("ttl"),
	OPTION("version"), CFG_END()
};

static cfg_opt_t map_server_opts[] = {
	OPTION("key"), OPTION("key-file"), OPTION("algorithm"), OPTION("key-id"),
	OPTION("proxy-reply"), OPTION("merge"), OPTION("send-xtr-id"), CFG_END()
};

static cfg_opt_t site_opts[] = {
	OPTION("key"), OPTION("key-file"), OPTION("algorithm"), OPTION("key-id"),
	SECTION("extra-key", extra_key_opts), LIST("eid"),
	OPTION("instance"), OPTION("accept-more-specifics"), OPTION("max-prefixes"),
	OPTION("proxy-reply"), OPTION("merge"), OPTION("replay-check"), CFG_END()
};

static cfg_opt_t aggregate_opts[] = { LIST("eid"), OPTION("always"), CFG_END() };

static cfg_opt_t alt_opts[] = {
	OPTION("table"), OPTION("vrf"), OPTION("instance"), SECTION("aggregate", aggregate_opts),
	OPTION("resolver"), LIST("itr-rloc"), OPTION("accept-data-probes"), OPTION("max-routes"),
	OPTION("send-rate"), OPTION("itr-rate"), OPTION("receive-rate"), OPTION("data-probe-rate"),
	OPTION("settle-time"), CFG_END()
};

/* The link options are added to these. */
static const cfg_opt_t device_own_opts[] = {
	SECTION("eid", eid_opts), SECTION("map-cache", map_cache_opts),
	SECTION("use-proxy-etr", use_proxy_etr_opts), SECTION("map-server", map_server_opts),
	LIST("map-resolver"), LIST("proxy-source"), OPTION("ttl"), OPTION("probe-interval"),
	OPTION("site-route"), OPTION("refresh-from-etr"), OPTION("source-keys"), LIST("itr-rloc"),
	OPTION("watch-peer-rlocs"), OPTION("piggyback"),
};

static cfg_t *new_parser(void)
{
	cfg_opt_t device_opts[ARRAY_SIZE(device_own_opts) + __IFLA_LISP_MAX] = { CFG_END() };
	cfg_opt_t *next = device_opts + ARRAY_SIZE(device_own_opts);
	cfg_opt_t opts[] = {
		LIST("map-resolver"), SECTION("map-server", map_server_opts),
		SECTION("rtr", rtr_opts),
		SECTION("device", device_opts), SECTION("site", site_opts),
		SECTION("mapping", mapping_opts), OPTION("control-mtu"), OPTION("reply-rate"),
		OPTION("request-rate"), OPTION("max-ttl"), OPTION("min-prefix-length-ipv4"),
		OPTION("min-prefix-length-ipv6"), OPTION("register-interval"),
		OPTION("registration-timeout"), OPTION("xtr-id"), OPTION("site-id"),
		SECTION("alt", alt_opts), CFG_END()
	};

	memcpy(device_opts, device_own_opts, sizeof(device_own_opts));
	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++)
		*next++ = (cfg_opt_t)OPTION(opt->name);
	return must_have(cfg_init(opts, CFGF_NONE));
}

bool config_read_sections(struct loader *ld, const char *screened)
{
	cfg_t *root = new_parser();
	bool ok;

	loader = ld;
	ld->screened = screened;
	cfg_set_error_function(root, syntax_error);
	if (screened[0] && cfg_parse_buf(root, screened) != CFG_SUCCESS)
		ok = load_fail(ld, root->line, "syntax error");
	else
		ok = read_globals(ld, root);
	cfg_free(root);
	loader = NULL;
	return ok;
}
