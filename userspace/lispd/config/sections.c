// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The grammar of lispd.conf. Each section is converted as it closes, inner ones
 * first, and then taken away from libconfuse, which would otherwise compare
 * every title with all before it.
 */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/value.h"
#include "lispd/alloc.h"
#include "lispd/config/internal.h"
#include "lispd/hex.h"

#define DAY			(24 * 60 * 60)
#define PROBE_INTERVAL_MIN	100		/* ms */
#define PROBE_INTERVAL_MAX	(60 * 60 * 1000)
#define MAX_PREFIXES_DEFAULT	65536
#define MAX_PREFIXES_MAX	16777216

#define OPTION(name)	CFG_PTR_CB(name, NULL, CFGF_NODEFAULT, value_parse, value_free)
#define LIST(name)	CFG_PTR_LIST_CB(name, NULL, CFGF_NODEFAULT, value_parse, value_free)
#define SECTION(section, opts) {					\
	.name = section, .type = CFGT_SEC, .flags = CFGF_MULTI | CFGF_TITLE,	\
	.subopts = opts, .validcb = section_closed }

/* libconfuse gives its callbacks no argument of ours. */
static struct loader *loader;

static bool get_resolvers(struct loader *ld, cfg_t *sec, struct config_peers *peers)
{
	for (unsigned int i = 0; i < cfg_size(sec, "map-resolver"); i++) {
		const struct value *value = cfg_getnptr(sec, "map-resolver", i);

		if (i == CONFIG_RESOLVERS_MAX)
			return load_fail(ld, value->line, "more than %u Map-Resolvers", i);
		if (!parse_peer(ld, value->line, value->text, &peers->resolvers[i]))
			return false;
		for (unsigned int j = 0; j < i; j++)
			if (lisp_addr_equal(&peers->resolvers[j], &peers->resolvers[i]))
				return load_fail(ld, value->line, "map-resolver %s is given twice",
						 value->text);
		peers->n_resolvers++;
	}
	return true;
}

static bool read_map_server(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	bool in_device = !strcmp(cfg_name(parent), "device");
	struct config_peers *peers = in_device ? &ld->device.peers : &ld->config->peers;
	struct config_server *server;
	struct lisp_addr addr;

	if (!parse_peer(ld, sec->line, cfg_title(sec), &addr))
		return false;
	if (config_find_server(peers, &addr))
		return load_fail(ld, sec->line, "map-server %s is given twice", cfg_title(sec));
	if (peers->n_servers == CONFIG_SERVERS_MAX)
		return load_fail(ld, sec->line, "more than %d Map-Servers", CONFIG_SERVERS_MAX);

	server = &peers->servers[peers->n_servers++];
	*server = (struct config_server){ .addr = addr, .send_xtr_id = true };
	return get_key(ld, sec, &server->key) && get_byte(ld, sec, "key-id", &server->key.id) &&
	       get_bool(ld, sec, "proxy-reply", &server->proxy_reply) &&
	       get_bool(ld, sec, "merge", &server->merge) &&
	       get_bool(ld, sec, "send-xtr-id", &server->send_xtr_id);
}

static bool get_link_option(struct loader *ld, cfg_t *sec, const struct lisp_opt *opt)
{
	const struct value *value = value_of(sec, opt->name);
	uint32_t number;
	bool truth;

	if (!value)
		return true;
	if (opt->attr == IFLA_LISP_LINK)
		return parse_ifname(ld, value->line, value->text, ld->device.underlay);
	if (opt->type == LISP_OPT_BOOL) {
		if (!get_bool(ld, sec, opt->name, &truth))
			return false;
		number = truth;
	} else if (lisp_opt_parse(opt, value->text, &number, ld->err)) {
		return load_fail(ld, value->line, "%s", ld->err->msg);
	}
	if (opt->attr == IFLA_LISP_PORT && number == WIRE_PORT)
		return load_fail(ld, value->line, "port %d is the control plane's", WIRE_PORT);
	lisp_link_opts_set(&ld->device.opts, opt->attr, number);
	return true;
}

static bool get_reachability(struct loader *ld, cfg_t *sec, struct config_device *dev)
{
	static const char *const policies[] = { "auto", "required", "ignored", NULL };
	int policy = SITE_ROUTE_AUTO;

	if (!get_choice(ld, sec, "site-route", policies, &policy))
		return false;
	dev->site_route = policy;
	return get_interval(ld, sec, "probe-interval", PROBE_INTERVAL_MIN, PROBE_INTERVAL_MAX,
			    &dev->probe_interval);
}

static bool read_device(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config_device *dev = &ld->device;
	struct config *config = ld->config;

	dev->line = sec->line;
	dev->ttl = CONFIG_TTL_DEFAULT;
	if (!parse_ifname(ld, sec->line, cfg_title(sec), dev->name) ||
	    !get_ttl(ld, sec, &dev->ttl) || !get_resolvers(ld, sec, &dev->peers) ||
	    !get_proxy_sources(ld, sec) || !get_reachability(ld, sec, dev) ||
	    !get_bool(ld, sec, "refresh-from-etr", &dev->refresh_from_etr) ||
	    !get_bool(ld, sec, "source-keys", &dev->source_keys))
		return false;
	for (const struct lisp_opt *opt = lisp_opts; opt->name; opt++)
		if (!get_link_option(ld, sec, opt))
			return false;

	if (config_find_device(config, dev->name))
		return load_fail(ld, sec->line, "device %s is given twice", dev->name);
	if (config->n_devices == CONFIG_DEVICES_MAX)
		return load_fail(ld, sec->line, "more than %d devices", CONFIG_DEVICES_MAX);
	config->devices = array_grow(config->devices, config->n_devices, sizeof(*dev));
	config->devices[config->n_devices++] = *dev;
	memset(dev, 0, sizeof(*dev));
	return true;
}

static bool add_site_key(struct loader *ld, cfg_t *sec, uint8_t id)
{
	struct config_site *site = &ld->site;

	for (unsigned int i = 0; i < site->n_keys; i++)
		if (site->keys[i].id == id)
			return load_fail(ld, sec->line, "two keys have the key ID %u", id);
	if (site->n_keys == CONFIG_KEYS_MAX)
		return load_fail(ld, sec->line, "more than %d keys for one site", CONFIG_KEYS_MAX);
	site->keys[site->n_keys].id = id;
	return get_key(ld, sec, &site->keys[site->n_keys++]);
}

static bool read_extra_key(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	uint32_t id;

	/* The title is not shown: it may be the key, in the wrong place. */
	if (lisp_number_parse(&id, "key ID", cfg_title(sec), 0, UINT8_MAX, NULL))
		return load_fail(ld, sec->line, "extra-key takes a key ID from 0 to 255");
	return add_site_key(ld, sec, id);
}

static bool get_site_eids(struct loader *ld, cfg_t *sec, struct config_site *site)
{
	site->n_eids = cfg_size(sec, "eid");
	if (!site->n_eids)
		return load_fail(ld, sec->line, "site %s has no eid", site->name);
	site->eids = zalloc(site->n_eids * sizeof(*site->eids));
	for (size_t i = 0; i < site->n_eids; i++) {
		const struct value *value = cfg_getnptr(sec, "eid", i);

		site->eids[i].line = value->line;
		if (!parse_prefix(ld, value->line, value->text, &site->eids[i].prefix))
			return false;
	}
	return true;
}

static bool read_site(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config_site *site = &ld->site;
	struct config *config = ld->config;
	uint8_t key_id = 0;

	site->name = must_have(strdup(cfg_title(sec)));
	if (!site->name[0] || strlen(site->name) > CONFIG_NAME_MAX || !is_printable(site->name))
		return load_fail(ld, sec->line, "a site's name must be 1 to %d bytes of UTF-8 text",
				 CONFIG_NAME_MAX);
	site->line = sec->line;
	site->has_replay_check = value_of(sec, "replay-check");
	if (!get_byte(ld, sec, "key-id", &key_id) || !add_site_key(ld, sec, key_id) ||
	    !get_site_eids(ld, sec, site))
		return false;

	site->max_prefixes = site->n_eids > MAX_PREFIXES_DEFAULT ? site->n_eids :
								   MAX_PREFIXES_DEFAULT;
	if (!get_number(ld, sec, "instance", 0, LISP_INSTANCE_MAX, &site->instance) ||
	    !get_number(ld, sec, "max-prefixes", 1, MAX_PREFIXES_MAX, &site->max_prefixes) ||
	    !get_bool(ld, sec, "accept-more-specifics", &site->accept_more_specifics) ||
	    !get_bool(ld, sec, "proxy-reply", &site->proxy_reply) ||
	    !get_bool(ld, sec, "merge", &site->merge) ||
	    !get_bool(ld, sec, "replay-check", &site->replay_check))
		return false;

	config->sites = array_grow(config->sites, config->n_sites, sizeof(*site));
	config->sites[config->n_sites++] = *site;
	memset(site, 0, sizeof(*site));
	return true;
}

static bool read_rtr(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config *config = ld->config;
	struct config_rtr *rtr;

	if (config->n_rtrs == CONFIG_RTRS_MAX)
		return load_fail(ld, sec->line, "more than %d RTRs", CONFIG_RTRS_MAX);
	config->rtrs = array_grow(config->rtrs, config->n_rtrs, sizeof(*rtr));
	rtr = &config->rtrs[config->n_rtrs++];
	*rtr = (struct config_rtr){ .line = sec->line };
	return parse_peer(ld, sec->line, cfg_title(sec), &rtr->addr) &&
	       get_key(ld, sec, &rtr->key) && get_byte(ld, sec, "key-id", &rtr->key.id);
}

static bool get_identifiers(struct loader *ld, cfg_t *root, struct config *config)
{
	const struct value *xtr = value_of(root, "xtr-id"), *site = value_of(root, "site-id");

	config->has_xtr_id = xtr;
	if (xtr && !hex_parse(config->xtr_id, WIRE_XTR_ID_SIZE, xtr->text))
		return load_fail(ld, xtr->line, "xtr-id must be 32 hexadecimal digits");
	if (site && !hex_parse_u64(&config->site_id, site->text))
		return load_fail(ld, site->line, "site-id must be 16 hexadecimal digits");
	return true;
}

static bool read_globals(struct loader *ld, cfg_t *root)
{
	struct config *c = ld->config;

	return get_resolvers(ld, root, &c->peers) && get_identifiers(ld, root, c) &&
	       get_number(ld, root, "control-mtu", 576, CONFIG_MTU_MAX, &c->control_mtu) &&
	       get_number(ld, root, "reply-rate", 1, RATE_MAX, &c->reply_rate) &&
	       get_number(ld, root, "request-rate", 1, RATE_MAX, &c->request_rate) &&
	       get_number(ld, root, "min-prefix-length-ipv4", 0, 32, &c->min_prefix_ipv4) &&
	       get_number(ld, root, "min-prefix-length-ipv6", 0, 128, &c->min_prefix_ipv6) &&
	       get_duration(ld, root, "max-ttl", 1, 365 * DAY, &c->max_ttl) &&
	       get_duration(ld, root, "register-interval", 5, DAY, &c->register_interval) &&
	       get_duration(ld, root, "registration-timeout", 1, 7 * DAY, &c->registration_timeout);
}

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
	if (!quote || !memmem(screened, end - screened, "key", 3))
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
	OPTION("site-route"), OPTION("refresh-from-etr"), OPTION("source-keys"),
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
