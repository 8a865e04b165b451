// SPDX-License-Identifier: GPL-2.0-or-later
/* The learned prefixes, and how they end */

#include "lispd/core/version.h"
#include "lispd/roles/itr/itr.h"

/* Seconds for which packets are dropped when a mapping has no locator that we can use */
#define UNUSABLE_TTL	60

void cache_set_stale(struct cache_entry *entry, uint64_t until)
{
	entry->itr->n_stale += !!until - !!entry->stale_until;
	entry->stale_until = until;
}

/* The kernel is not told. */
static void forget(void *data)
{
	struct cache_entry *entry = data;

	expiry_cancel(&entry->expiry);
	cache_set_stale(entry, 0);
	while (entry->node.sources)
		ptable_delete(&entry->itr->cache, entry->node.sources);
	ptable_delete(&entry->itr->cache, entry);
}

void cache_uninstall(struct cache_entry *entry, struct pnode *source)
{
	struct lisp_key key = pnode_key(source ?: &entry->node);

	if (source || entry->installed)
		env.dataplane.remove(entry->itr->instance, &key, LISP_ORIGIN_LEARNED);
	if (source)
		ptable_delete(&entry->itr->cache, source);
	else
		entry->installed = false;
}

/* The mapping for any source goes first, so that it never stands in for a narrower one. */
void cache_remove(struct cache_entry *entry)
{
	cache_uninstall(entry, NULL);
	while (entry->node.sources)
		cache_uninstall(entry, entry->node.sources);
	forget(entry);
}

/* One of its mappings has ended. The kernel may keep the others, where no SMR would find them. */
static void expired(struct expiry *expiry)
{
	struct cache_entry *entry = container_of(expiry, struct cache_entry, expiry);

	entry->installed &= !!entry->node.sources;
	cache_remove(entry);
}

void cache_set_deadline(struct cache_entry *entry, uint64_t deadline)
{
	expiry_set(&entry->expiry, deadline, expired);
}

struct cache_entry *cache_get(struct itr *itr, const struct lisp_prefix *eid)
{
	struct cache_entry *entry = ptable_get(&itr->cache, itr->instance, eid, sizeof(*entry));

	entry->itr = itr;
	return entry;
}

/* Their next packet is a miss, which the kernel holds while we ask again. */
void cache_evict_covers(struct cache_entry *entry, uint64_t deadline)
{
	for (struct cache_entry *cover = pnode_cover(entry), *next; cover; cover = next) {
		next = pnode_cover(cover);
		if (cover->expiry.deadline > deadline)
			cache_remove(cover);
	}
}

void cache_evict(struct cache_entry *entry)
{
	cache_evict_covers(entry, 0);
	cache_remove(entry);
}

bool cache_translate(const struct wire_record *rec, struct lisp_mapping *map,
		     struct record_room *room)
{
	map->ttl = MIN(rec->ttl * 60ULL, env.config->max_ttl);
	record_get_locators(rec, map, room);
	if (map->n_locators) {
		map->version = rec->version;
		return true;
	}

	/* RFC 9301 5.4: the action counts only if the record has no locators. */
	map->has_action = true;
	map->ttl = MIN(map->ttl, env.config->negative_ttl);
	if (!rec->n_locators && rec->action <= LISP_ACTION_DROP_AUTH) {
		map->action = rec->action;
		return true;
	}
	map->action = LISP_ACTION_DROP;
	map->ttl = MIN(map->ttl, UNUSABLE_TTL);
	return false;
}

void cache_remember(struct cache_entry *entry, const struct lisp_mapping *map)
{
	if (lisp_key_has_source(&map->key)) {
		ptable_get_key(&entry->itr->cache, entry->itr->instance, &map->key,
			       sizeof(struct pnode));
		return;
	}
	entry->digest = locators_digest(map);
	entry->version = map->version;
	entry->echo_nonce = map->echo_nonce;
	entry->older_since = 0;
	entry->installed = true;
	entry->negative = map->has_action;
	entry->final = !map->has_action || map->action != LISP_ACTION_REQUEST;
}

bool cache_answers(const struct itr *itr, const struct lisp_addr *dst)
{
	const struct cache_entry *entry = ptable_match(&itr->cache, itr->instance,
						       host_prefix(dst));
	struct lisp_mapping map;
	struct lisp_key key;

	if (!entry || !entry->installed || !entry->final || entry->node.sources ||
	    entry->expiry.deadline <= env_now() ||
	    addr_is_multicast(dst) != prefix_is_group(&entry->node.prefix))
		return false;
	/* The kernel may have evicted it, and not have said so yet. */
	key = pnode_key(entry);
	if (env.dataplane.get(itr->instance, &key, &map))
		return false;
	lisp_mapping_release(&map);
	return true;
}

unsigned int cache_list_etrs(const struct cache_entry *entry, struct lisp_addr *rlocs)
{
	bool positive = entry->installed && !entry->negative;
	const struct pnode *node = positive ? NULL : entry->node.sources;
	struct lisp_key key = pnode_key(node ?: &entry->node);
	struct lisp_mapping map;
	unsigned int n = 0;

	if (env.dataplane.get(entry->itr->instance, &key, &map))
		return 0;
	/* Those that are down only if there is no other */
	for (int down = 0; down < 2 && !n; down++) {
		for (unsigned int i = 0; i < map.n_locators; i++) {
			const struct lisp_locator *loc = &map.locators[i];

			if (lisp_locator_ends_at_rloc(loc) && !rloc_flaw(&loc->addr) &&
			    !loc->unreachable && loc->down == down)
				rlocs[n++] = loc->addr;
		}
	}
	lisp_mapping_release(&map);
	return n;
}

bool cache_find_etr(const struct itr *itr, const struct lisp_prefix *eid, unsigned int turn,
		    struct lisp_addr *rloc)
{
	struct cache_entry *entry = ptable_find(&itr->cache, itr->instance, eid);
	struct lisp_addr rlocs[LISP_LOCATORS_MAX];
	unsigned int n = entry && entry->authoritative ? cache_list_etrs(entry, rlocs) : 0;

	if (n)
		*rloc = rlocs[turn % n];
	return n;
}

/* The entry of @key's prefix, if we have learned the mapping of @key itself */
static struct cache_entry *find_known(struct itr *itr, const struct lisp_key *key)
{
	struct cache_entry *entry = ptable_find(&itr->cache, itr->instance, &key->eid);

	if (lisp_key_has_source(key))
		return ptable_find_key(&itr->cache, itr->instance, key) ? entry : NULL;
	return entry && entry->installed ? entry : NULL;
}

void cache_adopt(struct itr *itr, const struct lisp_mapping *map)
{
	uint64_t deadline = env_now() + SECONDS(map->expires);
	struct cache_entry *entry;

	if (map->origin != LISP_ORIGIN_LEARNED || !map->has_ttl || !map->expires ||
	    find_known(itr, &map->key))
		return;
	entry = cache_get(itr, &map->key.eid);
	cache_remember(entry, map);
	if (!entry->expiry.deadline || deadline < entry->expiry.deadline)
		cache_set_deadline(entry, deadline);
}

/* Whatever would now hide the mapping that has gone must go too. */
static void lose(struct cache_entry *entry)
{
	cache_evict_covers(entry, 0);
	expired(&entry->expiry);
}

void cache_lost(struct itr *itr, const struct lisp_key *key)
{
	struct cache_entry *entry = find_known(itr, key);

	if (entry)
		lose(entry);
}

void cache_expired(struct itr *itr, const struct lisp_key *key)
{
	struct cache_entry *entry = find_known(itr, key);
	struct lisp_mapping map;

	if (!entry || entry->expiry.deadline <= env_now())
		return;
	/* The report may be older than a reply that has brought the mapping back. */
	if (env.dataplane.get(itr->instance, key, &map))
		lose(entry);
	else
		lisp_mapping_release(&map);
}

void cache_lost_stand_ins(struct itr *itr)
{
	/* Covers come first in a walk, so evicting them does not disturb it. */
	for (struct cache_entry *entry = ptable_first(&itr->cache), *next; entry; entry = next) {
		next = pnode_next(entry, NULL);
		if (entry->stand_in)
			lose(entry);
	}
}

void cache_clear(struct itr *itr)
{
	ptable_clear(&itr->cache, forget);
}
