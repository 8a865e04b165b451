// SPDX-License-Identifier: GPL-2.0-or-later
/* The sections that make a mapping, and their locators */

#include <time.h>

#include "lispd/config/parser.h"
#include "lispd/core/rloc.h"
#include "lispd/core/version.h"

#define MAPPING(member)	FIELD(struct config_mapping, member)
#define RLOC(member)	FIELD(struct config_rloc, member)

/* A mistyped address must not pass for the name of an interface. */
static bool looks_like_address(const char *text)
{
	return strpbrk(text, ":/") ||
	       (text[0] >= '0' && text[0] <= '9' && (strchr(text, '.') ||
						     !text[strspn(text, "0123456789")]));
}

static struct config_rloc *add_rloc(struct parser *p, struct config_mapping *map)
{
	if (map->n_rlocs == LISP_LOCATORS_MAX) {
		parse_fail(p, "more than %d RLOCs", LISP_LOCATORS_MAX);
		return NULL;
	}
	return config_append(p->config, &map->rlocs, &map->n_rlocs, sizeof(*map->rlocs));
}

static void *open_rloc(struct parser *p, const char *title, void *field)
{
	const char *in = p->scope->outer->name, *flaw;
	struct config_mapping *map = field;
	struct config_rloc *rloc = add_rloc(p, map);

	if (!rloc)
		return NULL;
	rloc->locator = lisp_locator_default(&(struct lisp_addr){ 0 });
	if (!strcmp(title, "empty"))
		return rloc;
	if (!looks_like_address(title) && (!strcmp(in, "eid") || !strcmp(in, "change"))) {
		p->config->devices[p->config->n_devices - 1].names_interfaces = true;
		return parse_ifname(p, NULL, title, rloc->ifname) ? rloc : NULL;
	}
	if (!parse_check(p, lisp_addr_parse(&rloc->locator.addr, title, p->err)))
		return NULL;
	flaw = rloc_flaw_for(&rloc->locator.addr, &map->key.eid);
	return !flaw || parse_fail(p, "%s is %s, and cannot be an RLOC", title, flaw) ? rloc : NULL;
}

static void *open_path(struct parser *p, const char *title, void *field)
{
	struct lisp_hop hops[LISP_PATH_HOPS_MAX];
	int count = lisp_path_parse(hops, title, p->err);
	struct config_mapping *map = field;
	struct config_rloc *rloc = parse_check(p, count) ? add_rloc(p, map) : NULL;

	for (int i = 0; rloc && i < count; i++) {
		const char *flaw = hop_flaw_for(&hops[i], &map->key.eid);

		if (flaw) {
			parse_fail(p, "%s is %s, and cannot be this hop",
				   lisp_addr_str(&hops[i].addr), flaw);
			return NULL;
		}
	}
	if (rloc)
		rloc->locator = lisp_locator_path(config_copy(p->config, hops,
							      count * sizeof(*hops)), count);
	return rloc;
}

static bool is_empty(const struct config_rloc *rloc)
{
	return lisp_locator_is_empty(&rloc->locator) && !rloc->ifname[0];
}

static bool close_rloc(struct parser *p, void *object)
{
	const struct config_mapping *map = p->scope->outer->object;
	const struct config_rloc *rloc = object;
	unsigned int hops = rloc->locator.n_hops;

	if (is_empty(rloc))
		return !p->scope->n_given ||
		       parse_fail(p, "an empty rloc has no %s", p->scope->given[0].name);
	if (rloc->family && !rloc->ifname[0])
		return parse_fail(p, "family is for an rloc that is an interface");
	for (const struct config_rloc *old = map->rlocs; old < rloc; old++) {
		if (!lisp_locator_cmp(&old->locator, &rloc->locator) &&
		    !strcmp(old->ifname, rloc->ifname) &&
		    (old->family == rloc->family || !old->family || !rloc->family))
			return parse_fail(p, "%s %.160s is given twice", p->scope->name,
					  p->scope->title);
		hops += old->locator.n_hops;
	}
	return hops <= LISP_HOPS_MAX ||
	       parse_fail(p, "more than %d hops in all paths", LISP_HOPS_MAX);
}

static void *open_mapping(struct parser *p, const char *title, void *field)
{
	struct config_table *table = field;
	struct config_mapping *map;

	map = config_append(p->config, &table->items, &table->count, sizeof(*map));
	map->line = p->token.line;
	return parse_prefix(p, NULL, title, &map->key.eid) ? map : NULL;
}

bool parse_proxy_source(struct parser *p, const struct option *opt, const char *text, void *field)
{
	return open_mapping(p, text, field);
}

static bool parse_source(struct parser *p, const struct option *opt, const char *text, void *field)
{
	struct lisp_key *key = field;

	return parse_prefix(p, opt, text, &key->source) &&
	       (key->source.addr.family == key->eid.addr.family ||
		parse_fail(p, "%s and its source %s differ in address family", p->scope->title,
			   text));
}

static bool close_mapping(struct parser *p, void *object)
{
	struct config_mapping *map = object, *change = map->change;
	bool has_rloc = false;

	map->has_ttl = parse_given(p, "ttl");
	map->has_action = parse_given(p, "action");
	if (change && !change->version)
		change->version = map->version;
	if (change && version_is_newer(map->version, change->version))
		return parse_fail_at(p, change->line, "the change's version %u is older than %u",
				     change->version, map->version);
	for (size_t i = 0; i < map->n_rlocs; i++)
		has_rloc |= !is_empty(&map->rlocs[i]);
	if (map->has_action ? !map->n_rlocs : has_rloc)
		return true;
	return parse_fail(p, "%s %s has %s", p->scope->name, p->scope->title,
			  map->has_action ? "both an rloc and an action" : "no rloc");
}

/* Only UTC, so that all ETRs of a site mean the same moment */
static bool parse_time(struct parser *p, const char *text, int64_t *ms)
{
	char again[sizeof("2030-01-31T03:00:00Z")];
	struct tm tm = { 0 };

	/* timegm() turns a day that does not exist into one that does. */
	if (strptime(text, "%Y-%m-%dT%H:%M:%SZ", &tm)) {
		*ms = timegm(&tm) * INT64_C(1000);
		if (strftime(again, sizeof(again), "%Y-%m-%dT%H:%M:%SZ", &tm) &&
		    !strcmp(again, text))
			return true;
	}
	return parse_fail(p, "\"%.64s\" is not a time in UTC such as 2030-01-31T03:00:00Z", text);
}

static void *open_change(struct parser *p, const char *title, void *field)
{
	struct config_mapping *map = field, change = { .line = p->token.line };

	if (map->change) {
		parse_fail(p, "an eid can have only one change");
		return NULL;
	}
	if (parse_time(p, title, &change.time))
		map->change = config_copy(p->config, &change, sizeof(change));
	return map->change;
}

bool sort_table(struct parser *p, struct config_table *table)
{
	struct config_mapping *items = table->items;
	size_t i = sort_unique(items, table->count, sizeof(*items), config_mapping_cmp);

	return !i || parse_repeated(p, lisp_key_str(&items[i].key), items[i].line,
				    items[i - 1].line);
}

static bool parse_family(struct parser *p, const struct option *opt, const char *text, void *field)
{
	sa_family_t *family = field;

	if (!parse_choice(p, opt, text, field))
		return false;
	*family = *family ? AF_INET6 : AF_INET;
	return true;
}

static const char *const families[] = { "ipv4", "ipv6", NULL };

static const struct option path_options[] = {
	OPTION("priority", parse_number, RLOC(locator.priority), .max = UINT8_MAX),
	OPTION("weight", parse_number, RLOC(locator.weight), .max = UINT8_MAX),
	OPTION("mpriority", parse_number, RLOC(locator.mpriority), .max = UINT8_MAX),
	OPTION("mweight", parse_number, RLOC(locator.mweight), .max = UINT8_MAX),
	OPTION("unreachable", parse_bool, RLOC(locator.unreachable)),
	{}
};

static const struct option rloc_options[] = {
	GROUP(path_options), OPTION("family", parse_family, RLOC(family), .choices = families), {}
};

static const struct section rloc_section = { open_rloc, close_rloc, rloc_options };
static const struct section path_section = { open_path, close_rloc, path_options };

static const struct option proxy_etr_options[] = {
	SECTION("rloc", &rloc_section), SECTION("path", &path_section),
	OPTION("from", parse_source, MAPPING(key)),
	{}
};

static const struct option change_options[] = {
	SECTION("rloc", &rloc_section), SECTION("path", &path_section),
	OPTION("version", parse_number, MAPPING(version), .min = 1, .max = LISP_MAP_VERSION_MAX),
	{}
};

static const struct section change_section = { open_change, close_mapping, change_options };

static const struct option eid_options[] = {
	GROUP(change_options), GROUP(proxy_etr_options), SECTION("change", &change_section),
	OPTION("ttl", parse_ttl, MAPPING(ttl)),
	{}
};

static const struct option map_cache_options[] = {
	GROUP(change_options), GROUP(proxy_etr_options),
	OPTION("action", parse_choice, MAPPING(action), .choices = lisp_action_names),
	{}
};

static const struct option mapping_options[] = {
	GROUP(map_cache_options), OPTION("ttl", parse_ttl, MAPPING(ttl)),
	OPTION("instance", parse_number, MAPPING(instance), .max = LISP_INSTANCE_MAX),
	{}
};

const struct section eid_section = { open_mapping, close_mapping, eid_options };
const struct section map_cache_section = { open_mapping, close_mapping, map_cache_options };
const struct section proxy_etr_section = { open_mapping, close_mapping, proxy_etr_options };
const struct section mapping_section = { open_mapping, close_mapping, mapping_options };
