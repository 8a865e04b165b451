// SPDX-License-Identifier: GPL-2.0-or-later
/* A tunnel router's sections: device, and map-server with map-resolver */

#include "lispd/config/parser.h"

#define DEVICE(member)	FIELD(struct config_device, member)
#define SERVER(member)	FIELD(struct config_server, member)

static bool parse_resolver(struct parser *p, const struct option *opt, const char *text,
			   void *field)
{
	struct config_peers *peers = field;
	struct lisp_addr *addr = &peers->resolvers[peers->n_resolvers];

	if (peers->n_resolvers == CONFIG_RESOLVERS_MAX)
		return parse_fail(p, "more than %d Map-Resolvers", CONFIG_RESOLVERS_MAX);
	if (!parse_peer(p, opt, text, addr))
		return false;
	for (const struct lisp_addr *old = peers->resolvers; old < addr; old++)
		if (lisp_addr_equal(old, addr))
			return parse_fail(p, "map-resolver %s is given twice", text);
	peers->n_resolvers++;
	return true;
}

static void *open_server(struct parser *p, const char *title, void *field)
{
	struct config_server server = { .send_xtr_id = true };
	struct config_peers *peers = field;

	if (!parse_peer(p, NULL, title, &server.addr))
		return NULL;
	if (config_find_server(peers, &server.addr))
		parse_fail(p, "map-server %s is given twice", title);
	else if (peers->n_servers == CONFIG_SERVERS_MAX)
		parse_fail(p, "more than %d Map-Servers", CONFIG_SERVERS_MAX);
	else
		return memcpy(&peers->servers[peers->n_servers++], &server, sizeof(server));
	return NULL;
}

static bool close_server(struct parser *p, void *server)
{
	return close_key(p, &((struct config_server *)server)->key);
}

static const struct option server_options[] = {
	GROUP(key_options, SERVER(key)),
	OPTION("proxy-reply", parse_bool, SERVER(proxy_reply)),
	OPTION("merge", parse_bool, SERVER(merge)),
	OPTION("send-xtr-id", parse_bool, SERVER(send_xtr_id)),
	{}
};

static const struct section server_section = { open_server, close_server, server_options };

const struct option peer_options[] = {
	LIST("map-resolver", parse_resolver), SECTION("map-server", &server_section), {}
};

/* One for each of lisp_opts[], in the same order */
static struct option link_options[__IFLA_LISP_MAX + 1];

static bool parse_link_option(struct parser *p, const struct option *opt, const char *text,
			      void *field)
{
	const struct lisp_opt *link = &lisp_opts[opt - link_options];
	struct config_device *dev = field;
	uint32_t *value = &dev->opts.value[link->attr];

	if (link->attr == IFLA_LISP_LINK)
		return parse_ifname(p, opt, text, dev->underlay);
	dev->opts.present[link->attr] = true;
	if (link->type == LISP_OPT_BOOL)
		return parse_bool(p, opt, text, value);
	return parse_check(p, lisp_opt_parse(link, text, value, p->err)) &&
	       (link->attr != IFLA_LISP_PORT || *value != WIRE_PORT ||
		parse_fail(p, "port %d is the control plane's", WIRE_PORT));
}

static void *open_device(struct parser *p, const char *title, void *field)
{
	struct config *config = field;
	struct config_device *dev;

	for (int i = 0; lisp_opts[i].name; i++)
		link_options[i] = (struct option)OPTION(lisp_opts[i].name, parse_link_option);
	if (config_find_device(config, title)) {
		parse_fail(p, "device %s is given twice", title);
		return NULL;
	}
	dev = config_append(config, &config->devices, &config->n_devices, sizeof(*dev));
	dev->line = p->token.line;
	dev->ttl = CONFIG_TTL_DEFAULT;
	dev->probe_interval = CONFIG_UNSET;
	dev->serve_stale = CONFIG_UNSET;
	return parse_ifname(p, NULL, title, dev->name) ? dev : NULL;
}

static bool close_device(struct parser *p, void *object)
{
	struct config_device *dev = object;
	uint32_t instance = dev->opts.value[IFLA_LISP_INSTANCE];

	if (p->config->n_devices > CONFIG_DEVICES_MAX)
		return parse_fail(p, "more than %d devices", CONFIG_DEVICES_MAX);
	for (int i = 0; i < CONFIG_TABLES; i++)
		if (!sort_table(p, &dev->tables[i]))
			return false;
	/* Control messages have no port to tell two devices of one instance apart. */
	for (const struct config_device *other = p->config->devices; other < dev; other++)
		if (instance == other->opts.value[IFLA_LISP_INSTANCE])
			return parse_fail(p,
					  "devices %s and %s have the same instance, %u; give each its own",
					  other->name, dev->name, instance);
	return strcmp(dev->underlay, dev->name) ||
	       parse_fail(p, "device %s cannot be its own dev", dev->name);
}

bool check_devices(struct parser *p)
{
	const struct config *config = p->config;

	if (!config->n_devices && (config->peers.n_resolvers || config->peers.n_servers))
		return parse_fail_at(p, 0, "map-resolver and map-server need a device section");
	for (size_t i = 0; i < config->n_devices; i++) {
		const struct config_device *dev = &config->devices[i];

		for (size_t n = 0; n < config->n_alts; n++)
			if (!strcmp(config->alts[n].name, dev->name))
				return parse_repeated(p, dev->name, dev->line,
						      config->alts[n].line);
		/* No ETR of a merged site knows which bit stands for which locator. */
		if (dev->opts.value[IFLA_LISP_STATUS_BITS] && config_asks_to_merge(config, dev))
			return parse_fail_at(p, dev->line,
					     "status-bits and merge do not go together");
	}
	return true;
}

static const char *const site_routes[] = { "auto", "required", "ignored", NULL };

static const struct option device_options[] = {
	GROUP(link_options), GROUP(peer_options, DEVICE(peers)),
	SECTION("eid", &eid_section, DEVICE(tables[LISP_TABLE_DATABASE])),
	SECTION("map-cache", &map_cache_section, DEVICE(tables[LISP_TABLE_CACHE])),
	SECTION("use-proxy-etr", &proxy_etr_section, DEVICE(tables[LISP_TABLE_PROXY_ETR])),
	LIST("proxy-source", parse_proxy_source, DEVICE(tables[LISP_TABLE_PROXY_SOURCE])),
	LIST("itr-rloc", parse_itr_rloc, DEVICE(itr_rlocs)),
	OPTION("ttl", parse_ttl, DEVICE(ttl)),
	OPTION("probe-interval", parse_interval, DEVICE(probe_interval), .min = 100,
	       .max = 3600000),
	OPTION("serve-stale", parse_period, DEVICE(serve_stale), .max = CONFIG_STALE_MAX),
	OPTION("site-route", parse_choice, DEVICE(site_route), .choices = site_routes),
	OPTION("watch-peer-rlocs", parse_bool, DEVICE(watch_peer_rlocs)),
	OPTION("refresh-from-etr", parse_bool, DEVICE(refresh_from_etr)),
	OPTION("source-keys", parse_bool, DEVICE(source_keys)),
	OPTION("piggyback", parse_bool, DEVICE(piggyback)),
	{}
};

const struct section device_section = { open_device, close_device, device_options };
