// SPDX-License-Identifier: GPL-2.0-or-later
/* The sections that make a mapping, and their locators */

#include <string.h>

#include "lispd/alloc.h"
#include "lispd/config/internal.h"
#include "lispd/rloc.h"
#include "lispd/version.h"

/* A mistyped address must not pass for the name of an interface. */
static bool looks_like_address(const char *text)
{
	return strpbrk(text, ":/") ||
	       (text[0] >= '0' && text[0] <= '9' && (strchr(text, '.') ||
						     !text[strspn(text, "0123456789")]));
}

static bool in_change(cfg_t *parent)
{
	return !strcmp(cfg_name(parent), "change");
}

/* If the prefix is wrong, its own section says so, on the right line. */
static struct lisp_prefix eid_of(cfg_t *parent)
{
	struct lisp_prefix eid;

	return lisp_prefix_parse(&eid, cfg_title(parent), NULL) ? (struct lisp_prefix){ 0 } : eid;
}

static bool read_rloc_title(struct loader *ld, cfg_t *parent, cfg_t *sec, struct config_rloc *rloc)
{
	static const char *const families[] = { "ipv4", "ipv6", NULL };
	const char *title = cfg_title(sec), *flaw;
	struct lisp_prefix eid = eid_of(parent);
	int family = -1;

	if (!get_choice(ld, sec, "family", families, &family))
		return false;

	if (!strcmp(title, "empty")) {
		for (const cfg_opt_t *opt = sec->opts; opt->name; opt++)
			if (value_of(sec, opt->name))
				return load_fail(ld, sec->line, "an empty rloc has no %s",
						 opt->name);
		return true;
	}
	if (!looks_like_address(title) && (!strcmp(cfg_name(parent), "eid") || in_change(parent))) {
		rloc->family = family < 0 ? AF_UNSPEC : family ? AF_INET6 : AF_INET;
		return parse_ifname(ld, sec->line, title, rloc->ifname);
	}
	if (!parse_addr(ld, sec->line, title, &rloc->locator.addr))
		return false;
	if (family >= 0)
		return load_fail(ld, sec->line, "family is for an rloc that is an interface");
	flaw = rloc_flaw_for(&rloc->locator.addr, &eid);
	return !flaw || load_fail(ld, sec->line, "%s is %s, and cannot be an RLOC", title, flaw);
}

static bool is_empty(const struct config_rloc *rloc)
{
	return lisp_locator_is_empty(&rloc->locator) && !rloc->ifname[0];
}

static bool has_rloc(const struct config_mapping *map)
{
	for (unsigned int i = 0; i < map->n_rlocs; i++)
		if (!is_empty(&map->rlocs[i]))
			return true;
	return false;
}

static bool same_rloc(const struct config_rloc *a, const struct config_rloc *b)
{
	return !is_empty(a) && !lisp_locator_cmp(&a->locator, &b->locator) &&
	       !strcmp(a->ifname, b->ifname) &&
	       (a->family == b->family || !a->family || !b->family);
}

static bool add_locator(struct loader *ld, cfg_t *parent, cfg_t *sec, struct config_rloc *rloc)
{
	struct config_mapping *map = in_change(parent) ? &ld->change : &ld->mapping;
	struct lisp_locator *loc = &rloc->locator;
	unsigned int hops = loc->n_hops;

	if (!get_bool(ld, sec, "unreachable", &loc->unreachable) ||
	    !get_byte(ld, sec, "priority", &loc->priority) ||
	    !get_byte(ld, sec, "weight", &loc->weight) ||
	    !get_byte(ld, sec, "mpriority", &loc->mpriority) ||
	    !get_byte(ld, sec, "mweight", &loc->mweight))
		return false;

	for (unsigned int i = 0; i < map->n_rlocs; i++) {
		if (same_rloc(&map->rlocs[i], rloc))
			return load_fail(ld, sec->line, "%s %.160s is given twice", cfg_name(sec),
					 cfg_title(sec));
		hops += map->rlocs[i].locator.n_hops;
	}
	if (map->n_rlocs == LISP_LOCATORS_MAX)
		return load_fail(ld, sec->line, "more than %d RLOCs", LISP_LOCATORS_MAX);
	if (hops > LISP_HOPS_MAX)
		return load_fail(ld, sec->line, "more than %d hops in all paths", LISP_HOPS_MAX);

	if (loc->hops)
		loc->hops = memcpy(zalloc(loc->n_hops * sizeof(*loc->hops)), loc->hops,
				   loc->n_hops * sizeof(*loc->hops));
	map->rlocs = array_grow(map->rlocs, map->n_rlocs, sizeof(*rloc));
	map->rlocs[map->n_rlocs++] = *rloc;
	return true;
}

bool read_rloc(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config_rloc rloc = { .locator = lisp_locator_default(&(struct lisp_addr){ 0 }) };

	return read_rloc_title(ld, parent, sec, &rloc) && add_locator(ld, parent, sec, &rloc);
}

bool read_path(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct lisp_prefix eid = eid_of(parent);
	struct lisp_hop hops[LISP_PATH_HOPS_MAX];
	int count = lisp_path_parse(hops, cfg_title(sec), ld->err);
	struct config_rloc rloc;

	if (!load_parsed(ld, sec->line, count))
		return false;
	for (int i = 0; i < count; i++)
		if (hop_flaw_for(&hops[i], &eid))
			return load_fail(ld, sec->line, "%s is %s, and cannot be this hop",
					 lisp_addr_str(&hops[i].addr),
					 hop_flaw_for(&hops[i], &eid));
	rloc = (struct config_rloc){ .locator = lisp_locator_path(hops, count) };
	return add_locator(ld, parent, sec, &rloc);
}

static bool get_source(struct loader *ld, cfg_t *sec, struct lisp_key *key)
{
	const struct value *from = value_of(sec, "from");

	if (!from)
		return true;
	if (!parse_prefix(ld, from->line, from->text, &key->source))
		return false;
	return key->source.addr.family == key->eid.addr.family ||
	       load_fail(ld, from->line, "%s and its source %s differ in address family",
			 cfg_title(sec), from->text);
}

/* Moves the mapping at hand into @table. */
static void append_mapping(struct loader *ld, struct config_table *table)
{
	table->items = array_grow(table->items, table->count, sizeof(*table->items));
	table->items[table->count++] = ld->mapping;
	ld->mapping = (struct config_mapping){ 0 };
}

static bool finish_mapping(struct loader *ld, cfg_t *sec, struct config_table *table)
{
	struct config_mapping *map = &ld->mapping;

	map->line = sec->line;
	if (!parse_prefix(ld, sec->line, cfg_title(sec), &map->key.eid) ||
	    !get_source(ld, sec, &map->key))
		return false;
	if (!has_rloc(map) && !map->has_action)
		return load_fail(ld, sec->line, "%s %s has no rloc", cfg_name(sec), cfg_title(sec));
	if (map->n_rlocs && map->has_action)
		return load_fail(ld, sec->line, "%s %s has both an rloc and an action",
				 cfg_name(sec), cfg_title(sec));
	append_mapping(ld, table);
	return true;
}

static bool get_mapping_ttl(struct loader *ld, cfg_t *sec)
{
	ld->mapping.has_ttl = value_of(sec, "ttl");
	return get_ttl(ld, sec, &ld->mapping.ttl);
}

static bool get_action(struct loader *ld, cfg_t *sec)
{
	int action = LISP_ACTION_NONE;

	if (!get_choice(ld, sec, "action", lisp_action_names, &action))
		return false;
	ld->mapping.action = action;
	ld->mapping.has_action = value_of(sec, "action");
	return true;
}

static bool get_version(struct loader *ld, cfg_t *sec, struct config_mapping *map)
{
	uint32_t version = 0;

	if (!get_number(ld, sec, "version", 1, LISP_MAP_VERSION_MAX, &version))
		return false;
	map->version = version;
	return true;
}

bool read_change(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	if (ld->mapping.change)
		return load_fail(ld, sec->line, "an eid can have only one change");
	if (!parse_time(ld, sec->line, cfg_title(sec), &ld->change.time) ||
	    !get_version(ld, sec, &ld->change))
		return false;
	if (!has_rloc(&ld->change))
		return load_fail(ld, sec->line, "change %s has no rloc", cfg_title(sec));
	ld->change.line = sec->line;
	ld->mapping.change = zalloc(sizeof(ld->change));
	*ld->mapping.change = ld->change;
	ld->change = (struct config_mapping){ 0 };
	return true;
}

bool read_eid(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config_mapping *map = &ld->mapping, *change = map->change;

	if (!get_version(ld, sec, map))
		return false;
	if (change && !change->version)
		change->version = map->version;
	if (change && version_is_newer(map->version, change->version))
		return load_fail(ld, change->line, "the change's version %u is older than %u",
				 change->version, map->version);
	return get_mapping_ttl(ld, sec) &&
	       finish_mapping(ld, sec, &ld->device.tables[LISP_TABLE_DATABASE]);
}

bool read_map_cache(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	return get_action(ld, sec) && get_version(ld, sec, &ld->mapping) &&
	       finish_mapping(ld, sec, &ld->device.tables[LISP_TABLE_CACHE]);
}

bool read_use_proxy_etr(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	return finish_mapping(ld, sec, &ld->device.tables[LISP_TABLE_PROXY_ETR]);
}

bool read_mapping(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	return get_number(ld, sec, "instance", 0, LISP_INSTANCE_MAX, &ld->mapping.instance) &&
	       get_mapping_ttl(ld, sec) && get_action(ld, sec) &&
	       get_version(ld, sec, &ld->mapping) &&
	       finish_mapping(ld, sec, &ld->config->mappings);
}

bool get_proxy_sources(struct loader *ld, cfg_t *sec)
{
	for (unsigned int i = 0; i < cfg_size(sec, "proxy-source"); i++) {
		const struct value *value = cfg_getnptr(sec, "proxy-source", i);

		if (!parse_prefix(ld, value->line, value->text, &ld->mapping.key.eid))
			return false;
		ld->mapping.line = value->line;
		append_mapping(ld, &ld->device.tables[LISP_TABLE_PROXY_SOURCE]);
	}
	return true;
}
