// SPDX-License-Identifier: GPL-2.0-or-later
/* The alt section of lispd.conf */

#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/config/internal.h"

#define MAX_ROUTES_MAX		67108864
#define MAX_ROUTES_DEFAULT	1048576

static void add_block(struct config_alt *alt, const struct config_block *block)
{
	alt->blocks = array_grow(alt->blocks, alt->n_blocks, sizeof(*block));
	alt->blocks[alt->n_blocks++] = *block;
}

bool read_aggregate(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config_block whole = { .aggregate = true, .always = true, .line = sec->line };

	if (!parse_prefix(ld, sec->line, cfg_title(sec), &whole.prefix) ||
	    !get_bool(ld, sec, "always", &whole.always))
		return false;
	add_block(&ld->alt, &whole);

	for (unsigned int i = 0; i < cfg_size(sec, "eid"); i++) {
		const struct value *value = cfg_getnptr(sec, "eid", i);
		struct config_block part = { .line = value->line };

		if (!parse_prefix(ld, value->line, value->text, &part.prefix))
			return false;
		if (!lisp_prefix_contains(&whole.prefix, &part.prefix) ||
		    part.prefix.len == whole.prefix.len)
			return load_fail(ld, value->line,
					 "%s is not a more-specific of aggregate %s", value->text,
					 cfg_title(sec));
		add_block(&ld->alt, &part);
	}
	return true;
}

static int block_cmp(const void *a, const void *b)
{
	const struct config_block *x = a, *y = b;

	return lisp_prefix_cmp(&x->prefix, &y->prefix) ?: x->line - y->line;
}

static bool sort_blocks(struct loader *ld, struct config_alt *alt)
{
	struct config_block *blocks = alt->blocks;

	if (alt->n_blocks)
		qsort(blocks, alt->n_blocks, sizeof(*blocks), block_cmp);
	for (size_t i = 1; i < alt->n_blocks; i++)
		if (lisp_prefix_equal(&blocks[i - 1].prefix, &blocks[i].prefix))
			return load_repeated(ld, lisp_prefix_str(&blocks[i].prefix), blocks[i].line,
					     blocks[i - 1].line);
	return true;
}

static bool get_table(struct loader *ld, cfg_t *sec, struct config_alt *alt)
{
	const struct value *table = value_of(sec, "table"), *vrf = value_of(sec, "vrf");

	if (!table == !vrf)
		return load_fail(ld, sec->line, "alt %s needs either table or vrf", alt->name);
	if (vrf)
		return parse_ifname(ld, vrf->line, vrf->text, alt->vrf);
	if (!get_number(ld, sec, "table", 1, UINT32_MAX, &alt->table))
		return false;
	/* RFC 6836 3.1: EIDs are routed on the ALT, and not with the RLOCs. */
	if (alt->table >= RT_TABLE_COMPAT && alt->table <= RT_TABLE_LOCAL)
		return load_fail(ld, table->line, "table %u is the kernel's; the ALT needs its own",
				 alt->table);
	return true;
}

static bool get_limits(struct loader *ld, cfg_t *sec, struct config_alt *alt)
{
	alt->max_routes = MAX_ROUTES_DEFAULT;
	alt->send_rate = 5000;
	alt->itr_rate = 500;
	alt->receive_rate = 10000;
	alt->data_probe_rate = 100;
	alt->settle_time = 3;
	return get_duration(ld, sec, "settle-time", 0, 600, &alt->settle_time) &&
	       get_number(ld, sec, "max-routes", 1, MAX_ROUTES_MAX, &alt->max_routes) &&
	       get_number(ld, sec, "send-rate", 1, RATE_MAX, &alt->send_rate) &&
	       get_number(ld, sec, "itr-rate", 1, RATE_MAX, &alt->itr_rate) &&
	       get_number(ld, sec, "receive-rate", 1, RATE_MAX, &alt->receive_rate) &&
	       get_number(ld, sec, "data-probe-rate", 1, RATE_MAX, &alt->data_probe_rate);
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

bool read_alt(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config *config = ld->config;
	struct config_alt *alt = &ld->alt;

	alt->line = sec->line;
	if (!parse_ifname(ld, sec->line, cfg_title(sec), alt->name) || !get_table(ld, sec, alt) ||
	    !get_number(ld, sec, "instance", 0, LISP_INSTANCE_MAX, &alt->instance) ||
	    !get_bool(ld, sec, "resolver", &alt->resolver) ||
	    !get_bool(ld, sec, "accept-data-probes", &alt->accept_data_probes) ||
	    !get_itr_rlocs(ld, sec, alt->itr_rlocs) || !get_limits(ld, sec, alt) ||
	    !sort_blocks(ld, alt))
		return false;

	for (size_t i = 0; i < config->n_alts; i++) {
		const char *what = shared_with(alt, &config->alts[i]);

		if (what)
			return load_fail(ld, sec->line, "alt %s has the same %s as that on line %d",
					 alt->name, what, config->alts[i].line);
	}
	if (config->n_alts == CONFIG_ALTS_MAX)
		return load_fail(ld, sec->line, "more than %d alt sections", CONFIG_ALTS_MAX);
	config->alts = array_grow(config->alts, config->n_alts, sizeof(*alt));
	config->alts[config->n_alts++] = *alt;
	memset(alt, 0, sizeof(*alt));
	return true;
}
