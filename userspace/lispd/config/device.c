// SPDX-License-Identifier: GPL-2.0-or-later
/* The device section */

#include <string.h>

#include "lispd/alloc.h"
#include "lispd/config/internal.h"

#define PROBE_INTERVAL_MIN	100		/* ms */
#define PROBE_INTERVAL_MAX	(60 * 60 * 1000)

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
	} else if (!load_parsed(ld, value->line,
				lisp_opt_parse(opt, value->text, &number, ld->err))) {
		return false;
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
	return get_bool(ld, sec, "watch-peer-rlocs", &dev->watch_peer_rlocs) &&
	       get_interval(ld, sec, "probe-interval", PROBE_INTERVAL_MIN, PROBE_INTERVAL_MAX,
			    &dev->probe_interval);
}

bool read_device(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config_device *dev = &ld->device;
	struct config *config = ld->config;

	dev->line = sec->line;
	dev->ttl = CONFIG_TTL_DEFAULT;
	if (!parse_ifname(ld, sec->line, cfg_title(sec), dev->name) ||
	    !get_ttl(ld, sec, &dev->ttl) || !get_resolvers(ld, sec, &dev->peers) ||
	    !get_proxy_sources(ld, sec) || !get_reachability(ld, sec, dev) ||
	    !get_itr_rlocs(ld, sec, dev->itr_rlocs) ||
	    !get_bool(ld, sec, "piggyback", &dev->piggyback) ||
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
