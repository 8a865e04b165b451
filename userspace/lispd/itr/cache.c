// SPDX-License-Identifier: GPL-2.0-or-later
/* The learned prefixes, and how they end */

#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/config/config.h"
#include "lispd/itr/entry.h"
#include "lispd/rloc.h"
#include "lispd/version.h"

/* Seconds for which packets are dropped when a mapping has no locator that we can use */
#define UNUSABLE_TTL	60

static void forget_class(struct entry *entry, struct class *class)
{
	class_remove(&entry->node, class);
	free(class);
}

void entry_unlink(struct itr_cache *cache, struct entry *entry)
{
	expiry_cancel(&cache->expiry, &entry->expiry);
	ptable_remove(&cache->entries, &entry->node);
}

void entry_free(struct entry *entry)
{
	while (entry->node.classes)
		forget_class(entry, entry->node.classes);
	free(entry);
}

static void forget(struct itr_cache *cache, struct entry *entry)
{
	entry_unlink(cache, entry);
	entry_free(entry);
}

void entry_uninstall(struct itr_cache *cache, struct entry *entry, struct class *class)
{
	struct lisp_key key = place_key((struct place){ &entry->node, class });
	struct dataplane *dp = cache->env->dataplane;

	if (class || !entry->hollow)
		dp->remove(dp, cache->instance, &key, LISP_ORIGIN_LEARNED);
	if (class)
		forget_class(entry, class);
	else
		entry->hollow = true;
}

/* The widest goes first, so that it never stands in for a narrower one. */
void entry_uninstall_all(struct itr_cache *cache, struct entry *entry)
{
	entry_uninstall(cache, entry, NULL);
	while (entry->node.classes)
		entry_uninstall(cache, entry, entry->node.classes);
}

void entry_note_class(struct entry *entry, const struct lisp_prefix *source)
{
	if (!class_find(&entry->node, source))
		class_add(&entry->node, zalloc(sizeof(struct class)), source);
}

/* One of its mappings has ended. The kernel may keep its classes, where no SMR would find them. */
static void forget_with_classes(struct itr_cache *cache, struct entry *entry)
{
	if (entry->node.classes)
		entry_uninstall_all(cache, entry);
	forget(cache, entry);
}

static void expired(struct expiry *wheel, struct expiry_node *node)
{
	forget_with_classes(container_of(wheel, struct itr_cache, expiry),
			    container_of(node, struct entry, expiry));
}

struct entry *entry_get(struct itr_cache *cache, const struct lisp_prefix *eid)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, eid);
	struct entry *entry;

	if (node)
		return entry_of(node);
	entry = zalloc(sizeof(*entry));
	entry->hollow = true;
	ptable_insert(&cache->entries, &entry->node, cache->instance, eid);
	return entry;
}

/* Their next packet is a miss, which the kernel holds while we ask again. */
void entry_evict_covers(struct itr_cache *cache, struct pnode *node, uint64_t deadline)
{
	struct pnode *cover, *next;

	for (cover = pnode_cover(node); cover; cover = next) {
		next = pnode_cover(cover);
		if (entry_of(cover)->expiry.deadline <= deadline)
			continue;
		entry_uninstall_all(cache, entry_of(cover));
		forget(cache, entry_of(cover));
	}
}

void entry_evict(struct itr_cache *cache, struct entry *entry)
{
	entry_evict_covers(cache, &entry->node, 0);
	entry_uninstall_all(cache, entry);
	forget(cache, entry);
}

bool entry_translate(const struct itr_cache *cache, const struct wire_record *rec,
		     struct lisp_mapping *map, struct record_room *room)
{
	uint32_t max_ttl = cache->env->config->max_ttl;

	map->ttl = rec->ttl > max_ttl / 60 ? max_ttl : rec->ttl * 60;
	record_get_locators(rec, map, room);
	if (map->n_locators) {
		map->version = rec->version;
		return true;
	}

	/* RFC 9301 5.4: the action counts only if the record has no locators. */
	map->has_action = true;
	if (!rec->n_locators && rec->action <= LISP_ACTION_DROP_AUTH) {
		map->action = rec->action;
		return true;
	}
	map->action = LISP_ACTION_DROP;
	if (map->ttl > UNUSABLE_TTL)
		map->ttl = UNUSABLE_TTL;
	return false;
}

void entry_remember(struct entry *entry, const struct lisp_mapping *map)
{
	entry->digest = locators_digest(map);
	entry->version = map->version;
	entry->echo_nonce = map->echo_nonce;
	entry->older_since = 0;
	entry->hollow = false;
}

bool itr_cache_match(const struct itr_cache *cache, const struct lisp_prefix *eid,
		     struct lisp_prefix *cached)
{
	struct pnode *node = ptable_match(&cache->entries, cache->instance, eid);

	if (node)
		*cached = pnode_prefix(node);
	return node;
}

bool itr_cache_is_by_source(const struct itr_cache *cache, const struct lisp_addr *dst)
{
	struct lisp_prefix host = lisp_prefix_host(dst);
	struct pnode *node = ptable_match(&cache->entries, cache->instance, &host);

	return node && node->classes && entry_of(node)->hollow;
}

void itr_cache_evict(struct itr_cache *cache, const struct lisp_prefix *eid)
{
	entry_evict(cache, entry_of(ptable_find(&cache->entries, cache->instance, eid)));
}

bool itr_cache_etr(const struct itr_cache *cache, const struct lisp_prefix *eid, unsigned int turn,
		   struct lisp_addr *rloc)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, eid);
	struct dataplane *dp = cache->env->dataplane;
	unsigned int usable[LISP_LOCATORS_MAX], n = 0;
	struct lisp_mapping map;
	struct lisp_key key;

	if (!node || !entry_of(node)->authoritative)
		return false;
	key = place_key((struct place){ node, entry_of(node)->hollow ? node->classes : NULL });
	if (dp->get(dp, cache->instance, &key, &map))
		return false;
	for (unsigned int i = 0; i < map.n_locators; i++) {
		const struct lisp_locator *loc = &map.locators[i];

		if (lisp_locator_ends_at_rloc(loc) && !rloc_flaw(&loc->addr) &&
		    !loc->unreachable && !loc->down)
			usable[n++] = i;
	}
	if (n)
		*rloc = map.locators[usable[turn % n]].addr;
	lisp_mapping_release(&map);
	return n;
}

static bool is_known(struct pnode *node, const struct lisp_key *key)
{
	if (lisp_key_has_source(key))
		return class_find(node, &key->source);
	return node && !entry_of(node)->hollow;
}

void itr_cache_adopt(struct itr_cache *cache, const struct lisp_mapping *map)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &map->key.eid);
	uint64_t deadline = env_now(cache->env) + SECONDS(map->expires);
	struct entry *entry;

	if (map->origin != LISP_ORIGIN_LEARNED || !map->has_ttl || !map->expires ||
	    is_known(node, &map->key))
		return;
	entry = entry_get(cache, &map->key.eid);
	if (lisp_key_has_source(&map->key))
		entry_note_class(entry, &map->key.source);
	else
		entry_remember(entry, map);
	if (!node || deadline < entry->expiry.deadline)
		expiry_set(&cache->expiry, &entry->expiry, deadline);
}

/* Whatever would now hide the mapping that has gone must go too. */
static void lose(struct itr_cache *cache, struct entry *entry)
{
	entry_evict_covers(cache, &entry->node, 0);
	forget_with_classes(cache, entry);
}

void itr_cache_lost(struct itr_cache *cache, const struct lisp_key *key)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &key->eid);

	if (is_known(node, key))
		lose(cache, entry_of(node));
}

void itr_cache_expired(struct itr_cache *cache, const struct lisp_key *key)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &key->eid);
	struct dataplane *dp = cache->env->dataplane;
	struct lisp_mapping map;

	if (!is_known(node, key) || entry_of(node)->expiry.deadline <= env_now(cache->env))
		return;
	/* The report may be older than a reply that has brought the mapping back. */
	if (dp->get(dp, cache->instance, key, &map))
		lose(cache, entry_of(node));
	else
		lisp_mapping_release(&map);
}

void itr_cache_lost_stand_ins(struct itr_cache *cache)
{
	struct pnode *node, *next;

	/* Covers come first in a walk, so evicting them does not disturb it. */
	for (node = ptable_first(&cache->entries); node; node = next) {
		next = pnode_next(node, NULL);
		if (entry_of(node)->stand_in)
			lose(cache, entry_of(node));
	}
}

void itr_cache_clear(struct itr_cache *cache)
{
	while (cache->entries.count)
		forget(cache, entry_of(ptable_first(&cache->entries)));
}

void itr_cache_init(struct itr_cache *cache, struct env *env, uint32_t instance)
{
	*cache = (struct itr_cache){ .env = env, .instance = instance };
	expiry_init(&cache->expiry, env->clock, expired);
	gleaner_init(&cache->gleaner, env, instance);
}
