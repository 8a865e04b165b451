// SPDX-License-Identifier: GPL-2.0-or-later
/* The file as a whole: its sections, and the options that stand outside them */

#include "lib/text.h"
#include "lispd/config/parser.h"
#include "lispd/core/hex.h"

#define DAY		(24 * 60 * 60)
#define GLOBAL(member)	FIELD(struct config, member)

static const struct config defaults = {
	.reply_rate = 1000,
	.request_rate = 500,
	.max_ttl = DAY,
	.negative_ttl = CONFIG_UNSET,
	.serve_stale = 60 * 60,
	/* RFC 9301 8.2 */
	.register_interval = 60,
	.registration_timeout = 3 * 60,
	.min_prefix_ipv4 = 8,
	.min_prefix_ipv6 = 16,
};

static bool parse_id(struct parser *p, const struct option *opt, const char *text, void *field)
{
	if (opt->size == sizeof(uint64_t) ? hex_parse_u64(field, text) :
	    hex_parse(field, opt->size, text))
		return true;
	return parse_fail(p, "%s must be %zu hexadecimal digits", opt->name, 2 * opt->size);
}

static bool close_file(struct parser *p, void *object)
{
	struct config *config = object;

	config->has_xtr_id = parse_given(p, "xtr-id");
	if (!check_devices(p))
		return false;
	if (!config->n_devices && !config_is_map_server(config) && !config->n_alts)
		return parse_fail_at(p, 0,
				     "nothing to do: there is no device, site, mapping or alt");
	return check_map_server(p);
}

static const struct option file_options[] = {
	SECTION("site", &site_section), SECTION("device", &device_section),
	SECTION("rtr", &rtr_section), SECTION("alt", &alt_section),
	SECTION("mapping", &mapping_section, GLOBAL(mappings)),
	GROUP(peer_options, GLOBAL(peers)),
	OPTION("xtr-id", parse_id, GLOBAL(xtr_id)),
	OPTION("site-id", parse_id, GLOBAL(site_id)),
	OPTION("control-mtu", parse_number, GLOBAL(control_mtu), .min = 576, .max = CONFIG_MTU_MAX),
	OPTION("reply-rate", parse_number, GLOBAL(reply_rate), .min = 1, .max = RATE_MAX),
	OPTION("request-rate", parse_number, GLOBAL(request_rate), .min = 1, .max = RATE_MAX),
	OPTION("min-prefix-length-ipv4", parse_number, GLOBAL(min_prefix_ipv4), .max = 32),
	OPTION("min-prefix-length-ipv6", parse_number, GLOBAL(min_prefix_ipv6), .max = 128),
	OPTION("max-ttl", parse_duration, GLOBAL(max_ttl), .min = 1, .max = 365 * DAY),
	OPTION("negative-ttl", parse_duration, GLOBAL(negative_ttl), .min = 1, .max = DAY),
	OPTION("serve-stale", parse_period, GLOBAL(serve_stale), .max = CONFIG_STALE_MAX),
	OPTION("register-interval", parse_duration, GLOBAL(register_interval),
	       .min = 5, .max = DAY),
	OPTION("registration-timeout", parse_duration, GLOBAL(registration_timeout),
	       .min = 1, .max = 7 * DAY),
	{}
};

int config_parse(struct config **config, const char *path, const char *text, struct lisp_error *err)
{
	static const struct section file = { .close = close_file, .options = file_options };
	struct parser p = { .path = path, .err = err, .config = zalloc(sizeof(*p.config)) };

	*p.config = defaults;
	if (!parse_text(&p, text, &file)) {
		config_free(p.config);
		return -EINVAL;
	}
	*config = p.config;
	return 0;
}

int config_load(struct config **config, const char *path, struct lisp_error *err)
{
	char *text;
	int ret;

	ret = lisp_text_load(path, CONFIG_FILE_MAX, &text, err);
	if (ret)
		return ret;
	ret = config_parse(config, path, text, err);
	explicit_bzero(text, strlen(text));
	free(text);
	return ret;
}
