// SPDX-License-Identifier: GPL-2.0-or-later
/* Those whom a Map-Server shares a key with: the site and rtr sections */

#include "lib/value.h"
#include "lispd/config/parser.h"

#define MAX_PREFIXES_DEFAULT	65536
#define MAX_PREFIXES_MAX	16777216

#define SITE(member)	FIELD(struct config_site, member)

static void *open_extra_key(struct parser *p, const char *title, void *field)
{
	struct config_site *site = field;
	uint32_t id;

	/* The title is not shown: it may be the key, in the wrong place. */
	if (lisp_number_parse(&id, "key ID", title, 0, UINT8_MAX, NULL)) {
		parse_fail(p, "extra-key takes a key ID from 0 to 255");
		return NULL;
	}
	if (site->n_keys == CONFIG_KEYS_MAX) {
		parse_fail(p, "more than %d keys for one site", CONFIG_KEYS_MAX);
		return NULL;
	}
	site->keys[site->n_keys].id = id;
	return &site->keys[site->n_keys++];
}

static bool close_extra_key(struct parser *p, void *key)
{
	return close_key(p, key);
}

static bool parse_eid(struct parser *p, const struct option *opt, const char *text, void *field)
{
	struct config_site *site = field;
	struct config_prefix *eid;

	eid = config_append(p->config, &site->eids, &site->n_eids, sizeof(*eid));
	eid->line = p->token.line;
	return parse_prefix(p, opt, text, &eid->prefix);
}

static void *open_site(struct parser *p, const char *title, void *field)
{
	struct config *config = field;
	struct config_site *site;

	if (!title[0] || strlen(title) > CONFIG_NAME_MAX || !is_printable(title)) {
		parse_fail(p, "a site's name must be 1 to %d bytes of UTF-8 text", CONFIG_NAME_MAX);
		return NULL;
	}
	site = config_append(config, &config->sites, &config->n_sites, sizeof(*site));
	site->name = config_copy(config, title, strlen(title) + 1);
	site->line = p->token.line;
	site->n_keys = 1;
	return site;
}

static bool close_site(struct parser *p, void *object)
{
	struct config_site *site = object;

	for (unsigned int i = 1; i < site->n_keys; i++)
		for (unsigned int j = 0; j < i; j++)
			if (site->keys[i].id == site->keys[j].id)
				return parse_fail(p, "two keys have the key ID %u",
						  site->keys[i].id);
	site->has_replay_check = parse_given(p, "replay-check");
	site->max_prefixes = site->max_prefixes ?: MAX(site->n_eids, MAX_PREFIXES_DEFAULT);
	sort_unique(site->eids, site->n_eids, sizeof(*site->eids), config_prefix_cmp);
	if (!close_key(p, site->keys))
		return false;
	for (unsigned int i = 0; i < site->n_keys; i++)
		key_fingerprint(site->keys[i].secret, site->fingerprints[i]);
	return site->n_eids || parse_fail(p, "site %s has no eid", site->name);
}

static void *open_rtr(struct parser *p, const char *title, void *field)
{
	struct config *config = field;
	struct config_rtr *rtr;

	rtr = config_append(config, &config->rtrs, &config->n_rtrs, sizeof(*rtr));
	rtr->line = p->token.line;
	return parse_peer(p, NULL, title, &rtr->addr) ? rtr : NULL;
}

static bool close_rtr(struct parser *p, void *rtr)
{
	if (p->config->n_rtrs > CONFIG_RTRS_MAX)
		return parse_fail(p, "more than %d RTRs", CONFIG_RTRS_MAX);
	return close_key(p, &((struct config_rtr *)rtr)->key);
}

static void add_claim(struct config_table *all, uint32_t instance, const struct lisp_prefix *eid,
		      int line)
{
	all->items = array_grow(all->items, all->count, sizeof(*all->items));
	all->items[all->count++] = (struct config_mapping){
		.instance = instance, .key.eid = *eid, .line = line
	};
}

/* A prefix has one owner: a site or a static mapping. A Source/Dest mapping claims only itself. */
static bool check_owners(struct parser *p, const struct config *config)
{
	struct config_table all = { 0 };
	bool ok;

	for (size_t i = 0; i < config->n_sites; i++) {
		const struct config_site *site = &config->sites[i];

		for (size_t n = 0; n < site->n_eids; n++)
			add_claim(&all, site->instance, &site->eids[n].prefix, site->eids[n].line);
	}
	for (size_t i = 0; i < config->mappings.count; i++) {
		const struct config_mapping *map = &config->mappings.items[i];

		if (!lisp_key_has_source(&map->key))
			add_claim(&all, map->instance, &map->key.eid, map->line);
	}
	ok = sort_table(p, &all);
	free(all.items);
	return ok;
}

static int site_cmp(const void *a, const void *b)
{
	return strcmp(((const struct config_site *)a)->name, ((const struct config_site *)b)->name);
}

bool check_map_server(struct parser *p)
{
	struct config *c = p->config;
	size_t i = sort_unique(c->sites, c->n_sites, sizeof(*c->sites), site_cmp);

	if (i)
		return parse_repeated(p, "this site's name", c->sites[i].line,
				      c->sites[i - 1].line);
	if (c->n_rtrs && !config_is_map_server(c))
		return parse_fail_at(p, c->rtrs->line,
				     "this section is a Map-Server's; an RTR has rtr = true in its device");
	i = sort_unique(c->rtrs, c->n_rtrs, sizeof(*c->rtrs), config_addr_cmp);
	if (i)
		return parse_repeated(p, "this RTR", c->rtrs[i].line, c->rtrs[i - 1].line);
	return sort_table(p, &c->mappings) && check_owners(p, c);
}

static const struct section extra_key_section = { open_extra_key, close_extra_key, secret_options };

static const char *const unregistered[] = { "native", "drop", NULL };

static const struct option site_options[] = {
	GROUP(key_options, SITE(keys[0])), SECTION("extra-key", &extra_key_section),
	LIST("eid", parse_eid),
	OPTION("instance", parse_number, SITE(instance), .max = LISP_INSTANCE_MAX),
	OPTION("max-prefixes", parse_number, SITE(max_prefixes), .min = 1, .max = MAX_PREFIXES_MAX),
	OPTION("accept-more-specifics", parse_bool, SITE(accept_more_specifics)),
	OPTION("proxy-reply", parse_bool, SITE(proxy_reply)),
	OPTION("merge", parse_bool, SITE(merge)),
	OPTION("replay-check", parse_bool, SITE(replay_check)),
	OPTION("unregistered", parse_choice, SITE(drop_unregistered), .choices = unregistered),
	{}
};

static const struct option rtr_options[] = {
	GROUP(key_options, FIELD(struct config_rtr, key)), {}
};

const struct section site_section = { open_site, close_site, site_options };
const struct section rtr_section = { open_rtr, close_rtr, rtr_options };
