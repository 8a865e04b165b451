// SPDX-License-Identifier: GPL-2.0-or-later
/* The options that stand outside every section */

#include "lispd/config/internal.h"
#include "lispd/hex.h"

#define DAY	(24 * 60 * 60)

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

bool read_globals(struct loader *ld, cfg_t *root)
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
