// SPDX-License-Identifier: GPL-2.0-or-later
/* The alt section of lispd.conf */

#include <linux/rtnetlink.h>

#include "lispd/config/parser.h"

#define MAX_ROUTES_MAX	67108864

#define ALT(member)	FIELD(struct config_alt, member)

static const struct config_alt defaults = {
	.max_routes = 1048576,
	.send_rate = 5000,
	.itr_rate = 500,
	.receive_rate = 10000,
	.data_probe_rate = 100,
	.settle_time = 3,
};

static void add_block(struct parser *p, const struct config_block *block)
{
	struct config_alt *alt = p->scope->outer->object;

	memcpy(config_append(p->config, &alt->blocks, &alt->n_blocks, sizeof(*block)), block,
	       sizeof(*block));
}

static void *open_aggregate(struct parser *p, const char *title, void *field)
{
	struct config_block whole = { .aggregate = true, .always = true, .line = p->token.line };

	if (!parse_prefix(p, NULL, title, &whole.prefix))
		return NULL;
	return config_copy(p->config, &whole, sizeof(whole));
}

static bool parse_component(struct parser *p, const struct option *opt, const char *text,
			    void *field)
{
	struct config_block *whole = field, part = { .line = p->token.line };

	if (!parse_prefix(p, opt, text, &part.prefix))
		return false;
	add_block(p, &part);
	return (lisp_prefix_contains(&whole->prefix, &part.prefix) &&
		part.prefix.len > whole->prefix.len) ||
	       parse_fail(p, "%s is not a more-specific of aggregate %s", text, p->scope->title);
}

static bool close_aggregate(struct parser *p, void *whole)
{
	add_block(p, whole);
	return true;
}

static void *open_alt(struct parser *p, const char *title, void *field)
{
	struct config *config = field;
	struct config_alt *alt;

	alt = config_append(config, &config->alts, &config->n_alts, sizeof(*alt));
	*alt = defaults;
	alt->line = p->token.line;
	return parse_ifname(p, NULL, title, alt->name) ? alt : NULL;
}

static const char *shared_with(const struct config_alt *alt, const struct config_alt *other)
{
	if (!strcmp(alt->name, other->name))
		return "name";
	if (alt->instance == other->instance)
		return "instance";
	if (alt->table == other->table && !strcmp(alt->vrf, other->vrf))
		return alt->table ? "table" : "vrf";
	return NULL;
}

static bool close_alt(struct parser *p, void *object)
{
	struct config_alt *alt = object;
	struct config_block *blocks = alt->blocks;
	size_t i = sort_unique(blocks, alt->n_blocks, sizeof(*blocks), config_prefix_cmp);

	if (!alt->table == !alt->vrf[0])
		return parse_fail(p, "alt %s needs either table or vrf", alt->name);
	/* RFC 6836 3.1: EIDs are routed on the ALT, and not with the RLOCs. */
	if (alt->table >= RT_TABLE_COMPAT && alt->table <= RT_TABLE_LOCAL)
		return parse_fail_at(p, parse_given(p, "table"),
				     "table %u is the kernel's; the ALT needs its own", alt->table);
	if (i)
		return parse_repeated(p, lisp_prefix_str(&blocks[i].prefix), blocks[i].line,
				      blocks[i - 1].line);
	for (const struct config_alt *other = p->config->alts; other < alt; other++)
		if (shared_with(alt, other))
			return parse_fail(p, "alt %s has the same %s as that on line %d", alt->name,
					  shared_with(alt, other), other->line);
	return p->config->n_alts <= CONFIG_ALTS_MAX ||
	       parse_fail(p, "more than %d alt sections", CONFIG_ALTS_MAX);
}

static const struct option block_options[] = {
	LIST("eid", parse_component),
	OPTION("always", parse_bool, FIELD(struct config_block, always)),
	{}
};

static const struct section aggregate_section = { open_aggregate, close_aggregate, block_options };

static const struct option alt_options[] = {
	SECTION("aggregate", &aggregate_section),
	OPTION("table", parse_number, ALT(table), .min = 1, .max = UINT32_MAX),
	OPTION("vrf", parse_ifname, ALT(vrf)),
	OPTION("instance", parse_number, ALT(instance), .max = LISP_INSTANCE_MAX),
	OPTION("resolver", parse_bool, ALT(resolver)),
	OPTION("accept-data-probes", parse_bool, ALT(accept_data_probes)),
	LIST("itr-rloc", parse_itr_rloc, ALT(itr_rlocs)),
	OPTION("settle-time", parse_duration, ALT(settle_time), .max = 600),
	OPTION("max-routes", parse_number, ALT(max_routes), .min = 1, .max = MAX_ROUTES_MAX),
	OPTION("send-rate", parse_number, ALT(send_rate), .min = 1, .max = RATE_MAX),
	OPTION("itr-rate", parse_number, ALT(itr_rate), .min = 1, .max = RATE_MAX),
	OPTION("receive-rate", parse_number, ALT(receive_rate), .min = 1, .max = RATE_MAX),
	OPTION("data-probe-rate", parse_number, ALT(data_probe_rate), .min = 1, .max = RATE_MAX),
	{}
};

const struct section alt_section = { open_alt, close_alt, alt_options };
