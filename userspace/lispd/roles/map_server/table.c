// SPDX-License-Identifier: GPL-2.0-or-later
/* The Map-Server's prefixes, whose they are, and their registrations */

#include "lispd/core/state.h"
#include "lispd/roles/map_server/map_server.h"

/* Seconds: the most that the T bit gets, as "any TTL" must mean something */
#define LIFETIME_MAX	(7 * 24 * 60 * 60)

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

void ms_entry_put(struct ms_entry *entry)
{
	if (!entry->configured && !entry->registrations)
		ptable_delete(&ms.entries, entry);
}

struct ms_entry *ms_configured_from(struct ms_entry *entry)
{
	while (entry && !entry->configured)
		entry = pnode_cover(entry);
	return entry;
}

struct ms_entry *ms_owner(uint32_t instance, const struct lisp_prefix *prefix)
{
	return ms_configured_from(ptable_match(&ms.entries, instance, prefix));
}

struct site *ms_hint(const struct lisp_prefix *prefix)
{
	struct ms_hint *hint = ptable_match(&ms.hints, 0, prefix);
	struct ms_entry *owner = ms_owner(0, prefix);

	return hint ? hint->site : owner ? owner->site : NULL;
}

/* RFC 9301 8.2 and section 9: only what is configured for this very site */
const char *ms_why_refused(const struct site *site, uint32_t instance, const struct lisp_key *key)
{
	struct ms_entry *owner = ms_owner(instance, &key->eid), *same = NULL;

	if (lisp_key_has_source(key))
		same = ptable_find_key(&ms.entries, instance, key);
	if (same && same->fixed)
		owner = same;
	if (!owner)
		return "is not one of the site's prefixes";
	if (owner->site != site)
		return owner->site ? "belongs to another site" : "belongs to a static mapping";
	if (owner->node.prefix.len != key->eid.len && !site->conf->accept_more_specifics)
		return "is more specific than the site's prefix, and accept-more-specifics is off";
	if (lisp_key_has_source(key) && !same &&
	    pnode_count_sources(ptable_find(&ms.entries, instance, &key->eid)) >=
	    LISP_SOURCES_MAX - 1)
		return "is one class too many for its prefix";
	return NULL;
}

uint64_t ms_lifetime(uint32_t flags, const struct wire_record *rec)
{
	if (!(flags & WIRE_REGISTER_USE_TTL))
		return SECONDS(env.config->registration_timeout);
	return SECONDS(MIN(rec->ttl * 60ULL, LIFETIME_MAX));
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
		ms_askers_tell(entry->node.instance, &entry->node.prefix);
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
	if (!ms.stopping)
		store_delete(state_store(env.state), &reg->row);
	free(reg);
}

void registration_free(struct registration *reg)
{
	struct ms_entry *entry = reg->entry;

	unlink_registration(reg);
	ms_entry_put(entry);
}

void ms_limit_etrs(struct ms_entry *entry)
{
	struct registration *reg = entry->registrations;

	for (int i = 0; reg && i < MS_ETRS_MAX; i++)
		reg = reg->next;
	if (reg)
		registration_free(reg);
}

static const char *find_secret(const struct site *site, const char *secret)
{
	for (unsigned int i = 0; site && i < site->conf->n_keys; i++)
		if (!strcmp(site->conf->keys[i].secret, secret))
			return site->conf->keys[i].secret;
	return NULL;
}

/* A registration goes by its key, not its site's name: it outlasts a renaming, but not the key. */
void ms_hand_over(struct ms_entry *entry, struct site *site)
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
