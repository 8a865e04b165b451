// SPDX-License-Identifier: GPL-2.0-or-later
/* What no single section can tell: duplicates, and parts that lack their counterpart */

#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/config/internal.h"

static void sort(void *items, size_t count, size_t size, int (*cmp)(const void *, const void *))
{
	if (count)
		qsort(items, count, size, cmp);
}

static bool sort_table(struct loader *ld, struct config_table *table)
{
	struct config_mapping *items = table->items;

	sort(items, table->count, sizeof(*items), config_mapping_cmp);
	for (size_t i = 1; i < table->count; i++)
		if (!config_mapping_cmp(&items[i - 1], &items[i]))
			return load_repeated(ld, lisp_key_str(&items[i].key), items[i].line,
					     items[i - 1].line);
	return true;
}

static int site_cmp(const void *a, const void *b)
{
	return strcmp(((const struct config_site *)a)->name, ((const struct config_site *)b)->name);
}

static int prefix_cmp(const void *a, const void *b)
{
	return lisp_prefix_cmp(&((const struct config_prefix *)a)->prefix,
			       &((const struct config_prefix *)b)->prefix);
}

static bool sort_sites(struct loader *ld)
{
	struct config_site *sites = ld->config->sites;

	sort(sites, ld->config->n_sites, sizeof(*sites), site_cmp);
	for (size_t i = 0; i < ld->config->n_sites; i++) {
		sort(sites[i].eids, sites[i].n_eids, sizeof(*sites[i].eids), prefix_cmp);
		if (i && !site_cmp(&sites[i - 1], &sites[i]))
			return load_repeated(ld, "this site's name", sites[i].line,
					     sites[i - 1].line);
	}
	return true;
}

static void add_claim(struct config_table *all, uint32_t instance, const struct lisp_prefix *eid,
		      int line)
{
	all->items = array_grow(all->items, all->count, sizeof(*all->items));
	all->items[all->count++] = (struct config_mapping){
		.instance = instance, .key.eid = *eid, .line = line
	};
}

/* A prefix has one owner: a site or a static mapping. A static class claims only itself. */
static bool check_owners(struct loader *ld)
{
	const struct config *config = ld->config;
	struct config_table all = { 0 };
	bool ok;

	for (size_t i = 0; i < config->n_sites; i++) {
		const struct config_site *site = &config->sites[i];

		for (size_t p = 0; p < site->n_eids; p++)
			add_claim(&all, site->instance, &site->eids[p].prefix, site->eids[p].line);
	}
	for (size_t i = 0; i < config->mappings.count; i++) {
		const struct config_mapping *map = &config->mappings.items[i];

		if (!lisp_key_has_source(&map->key))
			add_claim(&all, map->instance, &map->key.eid, map->line);
	}
	ok = sort_table(ld, &all);
	free(all.items);
	return ok;
}

static bool check_rtrs(struct loader *ld)
{
	struct config_rtr *rtrs = ld->config->rtrs;

	if (ld->config->n_rtrs && !config_is_map_server(ld->config))
		return load_fail(ld, rtrs->line,
				 "this section is a Map-Server's; an RTR has rtr = true in its device");
	sort(rtrs, ld->config->n_rtrs, sizeof(*rtrs), config_rtr_cmp);
	for (size_t i = 1; i < ld->config->n_rtrs; i++)
		if (!config_rtr_cmp(&rtrs[i - 1], &rtrs[i]))
			return load_repeated(ld, "this RTR", rtrs[i].line, rtrs[i - 1].line);
	return true;
}

static bool check_device(struct loader *ld, struct config_device *dev)
{
	const struct config_peers *peers = config_servers_of(ld->config, dev);
	const struct lisp_link_opts *opts = &dev->opts;

	for (int i = 0; i < CONFIG_TABLES; i++)
		if (!sort_table(ld, &dev->tables[i]))
			return false;

	for (size_t i = 0; i < ld->config->n_alts; i++)
		if (!strcmp(ld->config->alts[i].name, dev->name))
			return load_repeated(ld, dev->name, dev->line, ld->config->alts[i].line);

	/* No ETR of a merged site knows which bit stands for which locator. */
	for (unsigned int i = 0; i < peers->n_servers; i++)
		if (peers->servers[i].merge && opts->value[IFLA_LISP_STATUS_BITS])
			return load_fail(ld, dev->line, "status-bits and merge do not go together");

	/* Control messages have no port to tell two devices of one instance apart. */
	for (const struct config_device *other = ld->config->devices; other < dev; other++)
		if (opts->value[IFLA_LISP_INSTANCE] == other->opts.value[IFLA_LISP_INSTANCE])
			return load_fail(ld, dev->line,
					 "devices %s and %s have the same instance, %u; give each its own",
					 other->name, dev->name, opts->value[IFLA_LISP_INSTANCE]);
	if (!strcmp(dev->underlay, dev->name))
		return load_fail(ld, dev->line, "device %s cannot be its own dev", dev->name);
	return true;
}

bool config_check(struct loader *ld)
{
	struct config *config = ld->config;

	if (!config->n_devices && (config->peers.n_resolvers || config->peers.n_servers))
		return load_fail(ld, 0, "map-resolver and map-server need a device section");
	if (!config->n_devices && !config_is_map_server(config) && !config->n_alts)
		return load_fail(ld, 0, "nothing to do: there is no device, site, mapping or alt");

	for (size_t i = 0; i < config->n_devices; i++)
		if (!check_device(ld, &config->devices[i]))
			return false;
	return sort_sites(ld) && sort_table(ld, &config->mappings) && check_owners(ld) &&
	       check_rtrs(ld);
}
