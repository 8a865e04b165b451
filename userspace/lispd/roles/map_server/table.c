// SPDX-License-Identifier: GPL-2.0-or-later
/* The Map-Server's sites and prefixes, and how a new configuration changes them */

#include "lispd/core/state.h"
#include "lispd/roles/map_server/map_server.h"

struct ms_entry *ms_entry_get(uint32_t instance, const struct lisp_key *key, struct site *site)
{
	struct ms_entry *entry = ptable_find_key(&ms.entries, instance, key), *dest;

	if (entry)
		return entry;
	dest = ptable_find(&ms.entries, instance, &key->eid);
	entry = ptable_get_key(&ms.entries, instance, key, sizeof(*entry));
	if (entry != dest)
		entry->site = site;
	if (!dest && lisp_key_has_source(key))
		((struct ms_entry *)entry->node.parent)->site = site;
	return entry;
}

static void put_entry(struct ms_entry *entry)
{
	if (!entry->configured && !entry->registrations)
		ptable_delete(&ms.entries, entry);
}

static struct ms_entry *configured_from(struct ms_entry *entry)
{
	while (entry && !entry->configured)
		entry = pnode_cover(entry);
	return entry;
}

struct ms_entry *ms_owner(uint32_t instance, const struct lisp_prefix *prefix)
{
	return configured_from(ptable_match(&ms.entries, instance, prefix));
}

struct site *ms_hint(const struct lisp_prefix *prefix)
{
	struct ms_hint *hint = ptable_match(&ms.hints, 0, prefix);
	struct ms_entry *owner = ms_owner(0, prefix);

	return hint ? hint->site : owner ? owner->site : NULL;
}

/* RFC 9301 8.2 */
static void time_out(struct expiry *expiry)
{
	struct registration *reg = container_of(expiry, struct registration, expiry);
	struct lisp_key key = pnode_key(reg->entry);

	env_count(COUNTER_REGISTRATIONS_EXPIRED);
	env_warn("site %s: the registration of %s from %s has expired",
		 reg->entry->site->conf->name, lisp_key_str(&key), lisp_addr_str(&reg->source));
	ms_notify_registration(reg);
	registration_free(reg);
}

void registration_link(struct registration *reg, uint64_t deadline)
{
	struct ms_entry *entry = reg->entry;

	if (!entry->registrations) {
		entry->site->n_registered++;
		mapsys_prefix_changed(&entry->node);
	}
	entry->site->bytes += registration_size(reg);
	reg->next = entry->registrations;
	entry->registrations = reg;
	expiry_set(&reg->expiry, deadline, time_out);
}

static void unlink_registration(struct registration *reg)
{
	struct ms_entry *entry = reg->entry;
	struct registration **link = &entry->registrations;

	while (*link != reg)
		link = &(*link)->next;
	*link = reg->next;
	if (!entry->registrations) {
		entry->site->n_registered--;
		mapsys_prefix_changed(&entry->node);
	}
	entry->site->bytes -= registration_size(reg);
	expiry_cancel(&reg->expiry);
	free(reg);
}

void registration_free(struct registration *reg)
{
	struct ms_entry *entry = reg->entry;

	unlink_registration(reg);
	put_entry(entry);
}

static const char *find_secret(const struct site *site, const char *secret)
{
	for (unsigned int i = 0; site && i < site->conf->n_keys; i++)
		if (!strcmp(site->conf->keys[i].secret, secret))
			return site->conf->keys[i].secret;
	return NULL;
}

/*
 * Gives an entry to @site, which may be NULL. A registration goes by its key and
 * not by its site's name: it outlasts a renaming, and ends when the key does.
 */
static void hand_over(struct ms_entry *entry, struct site *site)
{
	struct registration *reg, *next;

	for (reg = entry->registrations; reg; reg = next) {
		next = reg->next;
		reg->secret = find_secret(site, reg->secret);
		if (!reg->secret) {
			ms_notify_registration(reg);
			unlink_registration(reg);
			continue;
		}
		entry->site->bytes -= registration_size(reg);
		site->bytes += registration_size(reg);
	}
	if (entry->registrations) {
		entry->site->n_registered--;
		site->n_registered++;
	}
	entry->site = site;
}

/* A site lives on under its name. Those that do not are left in @old. */
static void match_sites(struct site **old, size_t n_old)
{
	const struct config *config = env.config;
	size_t at = 0;

	ms.n_sites = config->n_sites;
	ms.sites = zalloc(ms.n_sites * sizeof(*ms.sites));
	for (size_t i = 0; i < ms.n_sites; i++) {
		const struct config_site *conf = &config->sites[i];

		while (at < n_old && strcmp(old[at]->conf->name, conf->name) < 0)
			at++;
		if (at < n_old && !strcmp(old[at]->conf->name, conf->name)) {
			ms.sites[i] = old[at];
			old[at++] = NULL;
		} else {
			ms.sites[i] = zalloc(sizeof(struct site));
		}
		ms.sites[i]->conf = conf;
	}
}

static void attach_replay_keys(void)
{
	struct replay *replay = state_replay(env.state);

	for (size_t i = 0; i < ms.n_sites; i++) {
		struct site *site = ms.sites[i];

		for (unsigned int k = 0; k < site->conf->n_keys; k++)
			site->replay[k] = config_checks_replay(site->conf, k) ?
					  replay_key_get(replay, site->conf->keys[k].secret) : NULL;
	}
	replay_sweep(replay);
}

static struct ms_entry *claim(uint32_t instance, const struct lisp_key *key, struct site *site)
{
	struct ms_entry *entry = ms_entry_get(instance, key, site);

	hand_over(entry, site);
	entry->configured = true;
	return entry;
}

static void claim_prefixes(void)
{
	const struct config_table *mappings = &env.config->mappings;

	for (size_t i = 0; i < ms.n_sites; i++) {
		struct site *site = ms.sites[i];

		for (size_t p = 0; p < site->conf->n_eids; p++) {
			struct lisp_key key = { .eid = site->conf->eids[p].prefix };
			struct ms_hint *hint;

			claim(site->conf->instance, &key, site);
			if (!site->conf->instance)
				continue;
			hint = ptable_get(&ms.hints, 0, &key.eid, sizeof(*hint));
			hint->site = hint->site ?: site;
		}
	}
	for (size_t i = 0; i < mappings->count; i++) {
		const struct config_mapping *conf = &mappings->items[i];

		claim(conf->instance, &conf->key, NULL)->fixed = conf;
	}
}

static void drop_orphans(void)
{
	for (struct ms_entry *entry = ptable_first(&ms.entries), *next; entry; entry = next) {
		struct ms_entry *owner = configured_from(entry), *at, *after;
		struct site *site = owner ? owner->site : NULL;
		bool allowed = owner == entry || (site && site->conf->accept_more_specifics);

		next = pnode_next(entry, NULL);
		/* It must outlast its Source/Dest entries. */
		entry->node.placeholder = false;
		for (at = (struct ms_entry *)entry->node.sources; at; at = after) {
			after = (struct ms_entry *)at->node.sources;
			hand_over(at, allowed && !at->fixed ? site : NULL);
			put_entry(at);
		}
		if (owner == entry)
			continue;
		hand_over(entry, allowed ? site : NULL);
		/* A static Source/Dest mapping leaves the rest of its prefix to the owner. */
		entry->site = site;
		put_entry(entry);
	}
}

static void unconfigure(void)
{
	for (struct ms_entry *at = ptable_first(&ms.entries); at; at = pnode_next_key(at, NULL)) {
		at->configured = false;
		at->fixed = NULL;
	}
	ptable_clear(&ms.hints, NULL);
}

static void free_sites(struct site **sites, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (sites[i])
			free(sites[i]->refusal.reason);
		free(sites[i]);
	}
	free(sites);
}

void ms_release(void)
{
	unconfigure();
	drop_orphans();
	ms_notices_clear();
	free_sites(ms.sites, ms.n_sites);
	free(ms.refusal.reason);
	ms = (struct map_server){ 0 };
}

void ms_configure(void)
{
	struct site **old = ms.sites;
	size_t n_old = ms.n_sites;

	if (!config_is_map_server(env.config)) {
		ms_release();
		return;
	}
	unconfigure();
	match_sites(old, n_old);
	attach_replay_keys();
	claim_prefixes();
	drop_orphans();
	free_sites(old, n_old);
	ms_notify_static();
}
