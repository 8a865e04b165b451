// SPDX-License-Identifier: GPL-2.0-or-later
/* Records that come without our asking the mapping system: in probe replies, and piggybacked */

#include "lispd/itr/entry.h"
#include "lispd/version.h"

/* Once is enough: an ETR of a merged site keeps saying what the mapping system does not. */
static bool is_news(struct entry *entry, const struct lisp_mapping *map)
{
	uint32_t digest = locators_digest(map), rumour = digest ^ map->version;

	if ((digest == entry->digest && map->version == entry->version) || rumour == entry->rumour)
		return false;
	entry->rumour = rumour;
	return true;
}

bool itr_cache_is_news(struct itr_cache *cache, const struct wire_record *rec)
{
	struct pnode *node = ptable_match(&cache->entries, cache->instance, &rec->eid.prefix);
	struct lisp_mapping map = { .key.eid = rec->eid.prefix };
	struct record_room room;

	entry_translate(cache, rec, &map, &room);
	return !node || is_news(entry_of(node), &map);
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
bool itr_cache_update(struct itr_cache *cache, const struct lisp_addr *rloc,
		      const struct wire_record *rec, uint32_t flags)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &rec->eid.prefix);
	struct record_room room;
	struct lisp_mapping old, map = {
		.key.eid = rec->eid.prefix,
		.origin = LISP_ORIGIN_LEARNED,
		.has_ttl = true,
		.echo_nonce = flags & WIRE_REPLY_ECHO_NONCE,
	};
	struct dataplane *dp = cache->env->dataplane;
	uint64_t now = env_now(cache->env);
	struct lisp_error err;
	struct entry *entry;
	bool ask = false;
	uint32_t ttl;

	if (!node || entry_of(node)->hollow || entry_of(node)->expiry.deadline < now + SECONDS(1))
		return false;
	entry = entry_of(node);
	entry_translate(cache, rec, &map, &room);
	ttl = map.ttl ?: 1;
	if (!map.n_locators || version_is_newer(entry->version, map.version))
		return is_news(entry, &map);
	if ((locators_digest(&map) == entry->digest && map.version == entry->version &&
	     map.echo_nonce == entry->echo_nonce) ||
	    dp->get(dp, cache->instance, &map.key, &old))
		return false;

	keep_others_down(&map, &old, rec);
	map.ttl = old.ttl;
	if (!entry->authoritative && !same_rlocs(&map, &old)) {
		/* The Map-Server may have merged what this ETR knows only a part of. */
		ask = is_news(entry, &map);
	} else if (old.origin == LISP_ORIGIN_LEARNED && lisp_mapping_find_locator(&old, rloc) &&
		   !lisp_mapping_equal(&map, &old)) {
		map.ttl = (entry->expiry.deadline - now) / SECONDS(1);
		if (ttl < map.ttl)
			map.ttl = ttl;
		if (dp->install(dp, cache->instance, &map, &err)) {
			env_count(cache->env, COUNTER_INSTALL_ERRORS);
		} else {
			entry_remember(entry, &map);
			expiry_set(&cache->expiry, &entry->expiry, now + SECONDS(map.ttl));
			entry_evict_covers(cache, node, entry->expiry.deadline);
		}
	}
	lisp_mapping_release(&old);
	return ask;
}
