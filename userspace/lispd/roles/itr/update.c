// SPDX-License-Identifier: GPL-2.0-or-later
/* Records that come without our asking the mapping system: in probe replies, and piggybacked */

#include "lispd/core/version.h"
#include "lispd/roles/itr/itr.h"

/* Once is enough: an ETR of a merged site keeps saying what the mapping system does not. */
static bool is_news(struct cache_entry *entry, const struct lisp_mapping *map)
{
	uint32_t digest = locators_digest(map), other = digest ^ map->version;

	if ((digest == entry->digest && map->version == entry->version) ||
	    other == entry->unverified_digest)
		return false;
	entry->unverified_digest = other;
	return true;
}

bool cache_is_news(struct itr *itr, const struct wire_record *rec)
{
	struct cache_entry *entry = ptable_match(&itr->cache, itr->instance, &rec->eid.prefix);
	struct lisp_mapping map = { .key.eid = rec->eid.prefix };
	struct record_room room;

	cache_translate(rec, &map, &room);
	return !entry || is_news(entry, &map);
}

static bool same_rlocs(const struct lisp_mapping *a, const struct lisp_mapping *b)
{
	if (a->n_locators != b->n_locators)
		return false;
	for (unsigned int i = 0; i < a->n_locators; i++)
		if (lisp_locator_cmp(&a->locators[i], &b->locators[i]))
			return false;
	return true;
}

static bool is_its_own(const struct wire_record *rec, const struct lisp_addr *rloc)
{
	for (unsigned int i = 0; i < rec->n_locators; i++)
		if (rec->locators[i].flags & (WIRE_LOCATOR_LOCAL | WIRE_LOCATOR_PROBED) &&
		    lisp_addr_equal(&rec->locators[i].addr, rloc))
			return true;
	return false;
}

/* An ETR does not know that another ETR of its site is down, so it speaks only for itself. */
static void keep_others_down(struct lisp_mapping *map, const struct lisp_mapping *old,
			     const struct wire_record *rec)
{
	for (unsigned int i = 0; i < map->n_locators; i++)
		for (unsigned int j = 0; j < old->n_locators; j++)
			if (old->locators[j].unreachable &&
			    !lisp_locator_cmp(&map->locators[i], &old->locators[j]) &&
			    !is_its_own(rec, &map->locators[i].addr))
				map->locators[i].unreachable = true;
}

/* RFC 9301 7.1. Only the mapping system extends the TTL, or a former ETR could hold on. */
bool cache_update(struct itr *itr, const struct lisp_addr *rloc,
		  const struct wire_record *rec, uint32_t flags)
{
	struct cache_entry *entry = ptable_find(&itr->cache, itr->instance, &rec->eid.prefix);
	struct record_room room;
	struct lisp_mapping old, map = {
		.key.eid = rec->eid.prefix,
		.origin = LISP_ORIGIN_LEARNED,
		.has_ttl = true,
		.echo_nonce = flags & WIRE_REPLY_ECHO_NONCE,
	};
	uint64_t now = env_now();
	struct lisp_error err;
	bool ask = false;
	uint32_t ttl;

	if (!entry || !entry->installed || entry->expiry.deadline < now + SECONDS(1))
		return false;
	cache_translate(rec, &map, &room);
	ttl = map.ttl ?: 1;
	if (!map.n_locators || version_is_newer(entry->version, map.version))
		return is_news(entry, &map);
	if ((locators_digest(&map) == entry->digest && map.version == entry->version &&
	     map.echo_nonce == entry->echo_nonce) ||
	    env.dataplane.get(itr->instance, &map.key, &old))
		return false;

	keep_others_down(&map, &old, rec);
	map.ttl = old.ttl;
	if (!entry->authoritative && !same_rlocs(&map, &old)) {
		/* The Map-Server may have merged what this ETR knows only a part of. */
		ask = is_news(entry, &map);
	} else if (old.origin == LISP_ORIGIN_LEARNED && lisp_mapping_find_locator(&old, rloc) &&
		   !lisp_mapping_equal(&map, &old)) {
		map.ttl = MIN((entry->expiry.deadline - now) / SECONDS(1), ttl);
		if (env.dataplane.install(itr->instance, &map, &err)) {
			env_count(COUNTER_INSTALL_ERRORS);
		} else {
			cache_remember(entry, &map);
			cache_set_deadline(entry, now + SECONDS(map.ttl));
			cache_evict_covers(entry, entry->expiry.deadline);
		}
	}
	lisp_mapping_release(&old);
	return ask;
}
