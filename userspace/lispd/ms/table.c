// SPDX-License-Identifier: GPL-2.0-or-later
/* The Map-Server's sites and prefixes, and how a new configuration changes them */

#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/ms/internal.h"
#include "lispd/state.h"

struct ms_entry *ms_entry_get(struct map_server *ms, uint32_t instance, const struct lisp_key *key,
			      struct site *site)
{
	struct ms_entry *entry = ms_entry_find(ms, instance, key);
	struct ms_class *class;

	if (entry)
		return entry;
	if (lisp_key_has_source(key)) {
		class = zalloc(sizeof(*class));
		class->dest = ms_entry_get(ms, instance, &(struct lisp_key){ .eid = key->eid },
					   site);
		class_add(&class->dest->node, &class->class, &key->source);
		entry = &class->entry;
		entry->node.key = class->dest->node.key;
		entry->is_class = true;
	} else {
		entry = zalloc(sizeof(*entry));
		ptable_insert(&ms->entries, &entry->node, instance, &key->eid);
	}
	entry->site = site;
	return entry;
}

static bool is_unused(const struct ms_entry *entry)
{
	return !entry->configured && !entry->registrations && !entry->node.classes;
}

/* Returns the entry of its prefix. */
static struct ms_entry *put_class(struct ms_entry *entry)
{
	struct ms_class *class = container_of(entry, struct ms_class, entry);
	struct ms_entry *dest = class->dest;

	if (is_unused(entry)) {
		class_remove(&dest->node, &class->class);
		free(class);
	}
	return dest;
}

static void put_entry(struct map_server *ms, struct ms_entry *entry)
{
	if (entry->is_class)
		entry = put_class(entry);
	if (!is_unused(entry))
		return;
	ptable_remove(&ms->entries, &entry->node);
	free(entry);
}

static struct ms_entry *configured_from(struct pnode *node)
{
	while (node && !ms_entry_of(node)->configured)
		node = pnode_cover(node);
	return ms_entry_of(node);
}

struct ms_entry *ms_owner(const struct map_server *ms, uint32_t instance,
			  const struct lisp_prefix *prefix)
{
	return configured_from(ptable_match(&ms->entries, instance, prefix));
}

struct site *ms_hint(const struct map_server *ms, const struct lisp_prefix *prefix)
{
	struct pnode *node = ptable_match(&ms->hints, 0, prefix);
	struct ms_entry *owner;

	if (node)
		return container_of(node, struct ms_hint, node)->site;
	owner = ms_owner(ms, 0, prefix);
	return owner ? owner->site : NULL;
}

void registration_link(struct map_server *ms, struct registration *reg, uint64_t deadline)
{
	struct ms_entry *entry = reg->entry;

	if (!entry->registrations) {
		entry->site->n_registered++;
		ms->env->roles->prefix_changed(ms->env->roles, &entry->node);
	}
	entry->site->bytes += registration_size(reg);
	reg->next = entry->registrations;
	entry->registrations = reg;
	expiry_set(&ms->expiry, &reg->expiry, deadline);
}

static void unlink_registration(struct map_server *ms, struct registration *reg)
{
	struct ms_entry *entry = reg->entry;
	struct registration **link = &entry->registrations;

	while (*link != reg)
		link = &(*link)->next;
	*link = reg->next;
	if (!entry->registrations) {
		entry->site->n_registered--;
		ms->env->roles->prefix_changed(ms->env->roles, &entry->node);
	}
	entry->site->bytes -= registration_size(reg);
	expiry_cancel(&ms->expiry, &reg->expiry);
	free(reg);
}

void registration_free(struct map_server *ms, struct registration *reg)
{
	struct ms_entry *entry = reg->entry;

	unlink_registration(ms, reg);
	put_entry(ms, entry);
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
static void hand_over(struct map_server *ms, struct ms_entry *entry, struct site *site)
{
	struct registration *reg, *next;

	for (reg = entry->registrations; reg; reg = next) {
		next = reg->next;
		reg->secret = find_secret(site, reg->secret);
		if (!reg->secret) {
			ms_notify_registration(ms, reg);
			unlink_registration(ms, reg);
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

/* RFC 9301 8.2 */
static void time_out(struct expiry *wheel, struct expiry_node *node)
{
	struct map_server *ms = container_of(wheel, struct map_server, expiry);
	struct registration *reg = container_of(node, struct registration, expiry);
	struct lisp_key key = ms_entry_key(reg->entry);

	env_count(ms->env, COUNTER_REGISTRATIONS_EXPIRED);
	env_warn(ms->env, "site %s: the registration of %s from %s has expired",
		 reg->entry->site->conf->name, lisp_key_str(&key), lisp_addr_str(&reg->source));
	ms_notify_registration(ms, reg);
	registration_free(ms, reg);
}

static void free_site(struct site *site)
{
	refusal_clear(&site->refusal);
	free(site);
}

static void clear_hints(struct map_server *ms)
{
	while (ms->hints.count) {
		struct pnode *node = ptable_first(&ms->hints);

		ptable_remove(&ms->hints, node);
		free(container_of(node, struct ms_hint, node));
	}
}

static void add_hint(struct map_server *ms, struct site *site, const struct lisp_prefix *prefix)
{
	struct ms_hint *hint;

	if (!site->conf->instance || ptable_find(&ms->hints, 0, prefix))
		return;
	hint = zalloc(sizeof(*hint));
	hint->site = site;
	ptable_insert(&ms->hints, &hint->node, 0, prefix);
}

/* A site lives on under its name. Those that do not are left in @old. */
static void match_sites(struct map_server *ms, struct site **old, size_t n_old)
{
	const struct config *config = ms->env->config;
	size_t at = 0;

	ms->n_sites = config->n_sites;
	ms->sites = zalloc(ms->n_sites * sizeof(*ms->sites));
	for (size_t i = 0; i < ms->n_sites; i++) {
		const struct config_site *conf = &config->sites[i];

		while (at < n_old && strcmp(old[at]->conf->name, conf->name) < 0)
			at++;
		if (at < n_old && !strcmp(old[at]->conf->name, conf->name)) {
			ms->sites[i] = old[at];
			old[at++] = NULL;
		} else {
			ms->sites[i] = zalloc(sizeof(struct site));
		}
		ms->sites[i]->conf = conf;
	}
}

static void attach_replay_keys(struct map_server *ms)
{
	struct replay *replay = state_replay(ms->env->state);

	for (size_t i = 0; i < ms->n_sites; i++) {
		struct site *site = ms->sites[i];

		for (unsigned int k = 0; k < site->conf->n_keys; k++)
			site->replay[k] = config_checks_replay(site->conf, k) ?
					  replay_key_get(replay, site->conf->keys[k].secret) : NULL;
	}
	replay_sweep(replay);
}

static struct ms_entry *claim(struct map_server *ms, uint32_t instance, const struct lisp_key *key,
			      struct site *site)
{
	struct ms_entry *entry = ms_entry_get(ms, instance, key, site);

	hand_over(ms, entry, site);
	entry->configured = true;
	return entry;
}

static void claim_prefixes(struct map_server *ms)
{
	const struct config_table *mappings = &ms->env->config->mappings;

	for (size_t i = 0; i < ms->n_sites; i++) {
		struct site *site = ms->sites[i];

		for (size_t p = 0; p < site->conf->n_eids; p++) {
			struct lisp_key key = { .eid = site->conf->eids[p].prefix };

			claim(ms, site->conf->instance, &key, site);
			add_hint(ms, site, &key.eid);
		}
	}
	for (size_t i = 0; i < mappings->count; i++) {
		const struct config_mapping *conf = &mappings->items[i];

		claim(ms, conf->instance, &conf->key, NULL)->fixed = conf;
	}
}

static void hand_over_classes(struct map_server *ms, struct ms_entry *dest, struct site *site)
{
	struct class *class, *next;

	for (class = dest->node.classes; class; class = next) {
		struct ms_entry *entry = ms_entry_at((struct place){ &dest->node, class });

		next = class->next;
		hand_over(ms, entry, entry->fixed ? NULL : site);
		put_class(entry);
	}
}

static void drop_orphans(struct map_server *ms)
{
	struct pnode *node, *next;

	for (node = ptable_first(&ms->entries); node; node = next) {
		struct ms_entry *entry = ms_entry_of(node), *owner = configured_from(node);
		struct site *site = owner ? owner->site : NULL;
		bool allowed = owner == entry || (site && site->conf->accept_more_specifics);

		next = pnode_next(node, NULL);
		hand_over_classes(ms, entry, allowed ? site : NULL);
		if (owner == entry)
			continue;
		hand_over(ms, entry, allowed ? site : NULL);
		/* A static class leaves the rest of its prefix to the owner. */
		entry->site = site;
		put_entry(ms, entry);
	}
}

static void unconfigure(struct map_server *ms)
{
	struct place at = { .node = ptable_first(&ms->entries) };

	for (bool more = at.node; more; more = place_next(&at, NULL)) {
		ms_entry_at(at)->configured = false;
		ms_entry_at(at)->fixed = NULL;
	}
	clear_hints(ms);
}

static void free_sites(struct site **sites, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (sites[i])
			free_site(sites[i]);
	free(sites);
}

void ms_configure(struct map_server *ms)
{
	struct site **old = ms->sites;
	size_t n_old = ms->n_sites;

	unconfigure(ms);
	match_sites(ms, old, n_old);
	attach_replay_keys(ms);
	claim_prefixes(ms);
	drop_orphans(ms);
	free_sites(old, n_old);
	ms_notify_static(ms);
}

const struct ptable *ms_prefixes(const struct map_server *ms)
{
	return &ms->entries;
}

struct map_server *ms_new(struct env *env)
{
	struct map_server *ms = zalloc(sizeof(*ms));

	ms->env = env;
	expiry_init(&ms->expiry, env->clock, time_out);
	return ms;
}

void ms_free(struct map_server *ms)
{
	if (!ms)
		return;
	unconfigure(ms);
	drop_orphans(ms);
	ms_notices_clear(ms);
	free_sites(ms->sites, ms->n_sites);
	refusal_clear(&ms->refusal);
	free(ms);
}
