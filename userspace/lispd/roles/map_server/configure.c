// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How a new configuration changes the Map-Server's sites and prefixes. That is done in small
 * steps, between which messages are answered. Prefixes are first given to their new owners,
 * and only then is what is left taken away, so no answer in between lacks a mapping that stays.
 */

#include "lispd/core/state.h"
#include "lispd/roles/map_server/map_server.h"

/* A change in progress */
static struct change {
	const struct config *config;
	unsigned int phase;
	size_t index, part, old_index;
	struct site **sites;		/* the new ones, and once they are in service the old */
	size_t n_sites;
	uint32_t instance;		/* with @prefix, the last entry that was swept */
	struct lisp_prefix prefix;
} change;

/* Each phase does one step, and returns false if it had none left. */
static bool drop_hint(void)
{
	if (!ms.hints.count)
		return false;
	ptable_delete(&ms.hints, ptable_first(&ms.hints));
	return true;
}

/* A site lives on under its name. */
static struct site *match_site(const struct config_site *conf)
{
	struct site *site = NULL;
	int order = -1;

	for (; change.old_index < ms.n_sites && order < 0; change.old_index += order <= 0) {
		site = ms.sites[change.old_index];
		order = strcmp(site->conf->name, conf->name);
	}
	if (order)
		site = zalloc(sizeof(*site));
	site->conf = conf;
	site->generation = ms.generation;
	for (unsigned int k = 0; k < conf->n_keys; k++)
		site->replay[k] = config_checks_replay(conf, k) ?
			replay_key_get(state_replay(env.state), conf->fingerprints[k]) : NULL;
	return site;
}

static void claim(uint32_t instance, const struct lisp_key *key, struct site *site,
		  const struct config_mapping *fixed)
{
	struct ms_entry *entry = ms_entry_get(instance, key, site);

	if (fixed ? !entry->fixed : !entry->configured && site->conf->drop_unregistered)
		ms_askers_tell(instance, &key->eid);
	ms_hand_over(entry, site);
	entry->configured = ms.generation;
	entry->fixed = fixed;
}

static bool claim_for_site(void)
{
	const struct config_site *conf;
	struct ms_hint *hint;
	struct lisp_key key;
	struct site *site;

	if (change.index == change.config->n_sites)
		return false;
	conf = &change.config->sites[change.index];
	if (!change.part)
		change.sites[change.index] = match_site(conf);
	site = change.sites[change.index];
	key = (struct lisp_key){ .eid = conf->eids[change.part].prefix };
	claim(conf->instance, &key, site, NULL);
	if (conf->instance) {
		hint = ptable_get(&ms.hints, 0, &key.eid, sizeof(*hint));
		hint->site = hint->site ?: site;
	}
	if (++change.part == conf->n_eids) {
		change.part = 0;
		change.index++;
	}
	return true;
}

static bool claim_for_mapping(void)
{
	const struct config_mapping *conf;

	if (change.index == change.config->mappings.count)
		return false;
	conf = &change.config->mappings.items[change.index++];
	claim(conf->instance, &conf->key, NULL, conf);
	return true;
}

static bool swap_sites(void)
{
	struct site **old = ms.sites;

	ms.sites = change.sites;
	change.sites = old;
	change.n_sites = ms.n_sites;
	ms.n_sites = change.config->n_sites;
	return false;
}

static void unconfigure_if_old(struct ms_entry *entry)
{
	if (entry->configured != ms.generation) {
		entry->configured = 0;
		entry->fixed = NULL;
	}
}

/* A prefix comes before those within it, so their owner is already the new one. */
static bool sweep_entry(void)
{
	struct ms_entry *entry, *owner, *at, *after;
	struct site *site;
	bool allowed;

	entry = change.index++ ? ptable_after(&ms.entries, change.instance, &change.prefix) :
				 ptable_first(&ms.entries);
	if (!entry)
		return false;
	change.instance = entry->node.instance;
	change.prefix = entry->node.prefix;
	unconfigure_if_old(entry);
	owner = ms_configured_from(entry);
	site = owner ? owner->site : NULL;
	allowed = owner == entry || (site && site->conf->accept_more_specifics);

	/* It must outlast its Source/Dest entries. */
	entry->node.placeholder = false;
	for (at = (struct ms_entry *)entry->node.sources; at; at = after) {
		after = (struct ms_entry *)at->node.sources;
		unconfigure_if_old(at);
		ms_hand_over(at, allowed && !at->fixed ? site : NULL);
		ms_entry_put(at);
	}
	if (owner == entry)
		return true;
	ms_hand_over(entry, allowed ? site : NULL);
	/* A static Source/Dest mapping leaves the rest of its prefix to the owner. */
	entry->site = site;
	ms_entry_put(entry);
	return true;
}

static bool free_old_site(void)
{
	struct site *site;

	if (change.index == change.n_sites) {
		free(change.sites);
		return false;
	}
	site = change.sites[change.index++];
	if (site->generation != ms.generation) {
		free(site->refusal.reason);
		free(site->replayed);
		free(site);
	}
	return true;
}

/* A daemon that is no Map-Server for a while keeps the nonces. */
static bool sweep_key(void)
{
	return config_is_map_server(change.config) && replay_sweep(state_replay(env.state));
}

static bool (*const phases[])(void) = {
	drop_hint, claim_for_site, claim_for_mapping, swap_sites, sweep_entry, free_old_site,
	sweep_key,
};

bool ms_prepare(const struct config *next)
{
	if (!ms.generation)
		ms_askers_restore();
	if (!change.config) {
		change.config = next;
		change.sites = zalloc(next->n_sites * sizeof(*change.sites));
		ms.generation = ms.generation % 2 + 1;
	}
	if (change.phase < ARRAY_SIZE(phases) && !phases[change.phase]()) {
		change.phase++;
		change.index = 0;
	}
	return change.phase < ARRAY_SIZE(phases);
}

void ms_configure(void)
{
	change = (struct change){ 0 };
	if (!ms.restored)
		ms_restore();
	ms.restored = true;
	ms_notify_static();
}

static void finish_change(const struct config *config)
{
	while (ms_prepare(config))
		;
	change = (struct change){ 0 };
}

void ms_release(void)
{
	static const struct config nothing;

	if (change.config)
		finish_change(change.config);
	ms_askers_release();
	ms.stopping = true;
	finish_change(&nothing);
	ms_notices_clear();
	free(ms.sites);
	free(ms.refusal.reason);
	ms = (struct map_server){ 0 };
}
