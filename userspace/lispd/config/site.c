// SPDX-License-Identifier: GPL-2.0-or-later
/* Those whom a Map-Server shares a key with: the site and rtr sections */

#include <string.h>

#include "lib/value.h"
#include "lispd/alloc.h"
#include "lispd/config/internal.h"

#define MAX_PREFIXES_DEFAULT	65536
#define MAX_PREFIXES_MAX	16777216

static bool add_site_key(struct loader *ld, cfg_t *sec, uint8_t id)
{
	struct config_site *site = &ld->site;

	for (unsigned int i = 0; i < site->n_keys; i++)
		if (site->keys[i].id == id)
			return load_fail(ld, sec->line, "two keys have the key ID %u", id);
	if (site->n_keys == CONFIG_KEYS_MAX)
		return load_fail(ld, sec->line, "more than %d keys for one site", CONFIG_KEYS_MAX);
	site->keys[site->n_keys].id = id;
	return get_key(ld, sec, &site->keys[site->n_keys++]);
}

bool read_extra_key(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	uint32_t id;

	/* The title is not shown: it may be the key, in the wrong place. */
	if (lisp_number_parse(&id, "key ID", cfg_title(sec), 0, UINT8_MAX, NULL))
		return load_fail(ld, sec->line, "extra-key takes a key ID from 0 to 255");
	return add_site_key(ld, sec, id);
}

static bool get_site_eids(struct loader *ld, cfg_t *sec, struct config_site *site)
{
	site->n_eids = cfg_size(sec, "eid");
	if (!site->n_eids)
		return load_fail(ld, sec->line, "site %s has no eid", site->name);
	site->eids = zalloc(site->n_eids * sizeof(*site->eids));
	for (size_t i = 0; i < site->n_eids; i++) {
		const struct value *value = cfg_getnptr(sec, "eid", i);

		site->eids[i].line = value->line;
		if (!parse_prefix(ld, value->line, value->text, &site->eids[i].prefix))
			return false;
	}
	return true;
}

bool read_site(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config_site *site = &ld->site;
	struct config *config = ld->config;
	uint8_t key_id = 0;

	site->name = must_have(strdup(cfg_title(sec)));
	if (!site->name[0] || strlen(site->name) > CONFIG_NAME_MAX || !is_printable(site->name))
		return load_fail(ld, sec->line, "a site's name must be 1 to %d bytes of UTF-8 text",
				 CONFIG_NAME_MAX);
	site->line = sec->line;
	site->has_replay_check = value_of(sec, "replay-check");
	if (!get_byte(ld, sec, "key-id", &key_id) || !add_site_key(ld, sec, key_id) ||
	    !get_site_eids(ld, sec, site))
		return false;

	site->max_prefixes = site->n_eids > MAX_PREFIXES_DEFAULT ? site->n_eids :
								   MAX_PREFIXES_DEFAULT;
	if (!get_number(ld, sec, "instance", 0, LISP_INSTANCE_MAX, &site->instance) ||
	    !get_number(ld, sec, "max-prefixes", 1, MAX_PREFIXES_MAX, &site->max_prefixes) ||
	    !get_bool(ld, sec, "accept-more-specifics", &site->accept_more_specifics) ||
	    !get_bool(ld, sec, "proxy-reply", &site->proxy_reply) ||
	    !get_bool(ld, sec, "merge", &site->merge) ||
	    !get_bool(ld, sec, "replay-check", &site->replay_check))
		return false;

	config->sites = array_grow(config->sites, config->n_sites, sizeof(*site));
	config->sites[config->n_sites++] = *site;
	memset(site, 0, sizeof(*site));
	return true;
}

bool read_rtr(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	struct config *config = ld->config;
	struct config_rtr *rtr;

	if (config->n_rtrs == CONFIG_RTRS_MAX)
		return load_fail(ld, sec->line, "more than %d RTRs", CONFIG_RTRS_MAX);
	config->rtrs = array_grow(config->rtrs, config->n_rtrs, sizeof(*rtr));
	rtr = &config->rtrs[config->n_rtrs++];
	*rtr = (struct config_rtr){ .line = sec->line };
	return parse_peer(ld, sec->line, cfg_title(sec), &rtr->addr) &&
	       get_key(ld, sec, &rtr->key) && get_byte(ld, sec, "key-id", &rtr->key.id);
}
