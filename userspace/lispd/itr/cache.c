// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/config/config.h"
#include "lispd/itr/cache.h"
#include "lispd/rloc.h"
#include "lispd/version.h"

/* Seconds for which packets are dropped when a mapping has no locator that we can use */
#define UNUSABLE_TTL	60
/* Seconds for a native prefix wider than min-prefix-length; what RFC 9301 8.4 gives a hole */
#define WIDE_HOLE_TTL	900
/* An older Map-Version is believed once the mapping system has kept to it for this long. */
#define OLDER_PATIENCE	SECONDS(3)
#define OLDER_MEMORY	SECONDS(60)

struct entry {
	struct pnode node;
	struct expiry_node expiry;
	uint64_t older_since;		/* when an older version was first refused, or 0 */
	uint32_t digest;		/* of its locators */
	uint32_t rumour;		/* the last other digest that led to a verification */
	uint16_t version;
	bool authoritative;		/* an ETR gave it, not a Map-Server */
	bool echo_nonce;
	bool stand_in;			/* the kernel has a stronger mapping in its place */
};

/* A record of the reply at hand */
struct item {
	struct lisp_prefix eid;
	struct wire_list at;
};

static struct entry *entry_of(struct pnode *node)
{
	return container_of(node, struct entry, node);
}

static void forget(struct itr_cache *cache, struct entry *entry)
{
	expiry_cancel(&cache->expiry, &entry->expiry);
	ptable_remove(&cache->entries, &entry->node);
	free(entry);
}

static void expired(struct expiry *wheel, struct expiry_node *node)
{
	forget(container_of(wheel, struct itr_cache, expiry),
	       container_of(node, struct entry, expiry));
}

static struct entry *get_entry(struct itr_cache *cache, const struct lisp_prefix *eid)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, eid);
	struct entry *entry;

	if (node)
		return entry_of(node);
	entry = zalloc(sizeof(*entry));
	ptable_insert(&cache->entries, &entry->node, cache->instance, eid);
	return entry;
}

/* Their next packet is a miss, which the kernel holds while we ask again. */
static void evict_covers(struct itr_cache *cache, struct pnode *node, uint64_t deadline)
{
	struct dataplane *dp = cache->env->dataplane;
	struct pnode *cover, *next;

	for (cover = pnode_cover(node); cover; cover = next) {
		struct lisp_prefix eid = pnode_prefix(cover);

		next = pnode_cover(cover);
		if (entry_of(cover)->expiry.deadline <= deadline)
			continue;
		dp->remove(dp, cache->instance, &eid, LISP_ORIGIN_LEARNED);
		forget(cache, entry_of(cover));
	}
}

/* RFC 9301 5.5: in whole seconds, and ending before every more-specific does */
static uint32_t clamp_ttl(struct entry *entry, uint32_t ttl, uint64_t now)
{
	struct pnode *node = &entry->node;

	while ((node = pnode_next(node, &entry->node))) {
		uint64_t deadline = entry_of(node)->expiry.deadline;

		if (deadline >= now && deadline <= now + SECONDS(ttl))
			ttl = deadline > now ? (deadline - now - 1) / SECONDS(1) : 0;
	}
	return ttl;
}

static int locator_preference(const void *a, const void *b)
{
	const struct lisp_locator *x = a, *y = b;

	return lisp_locator_is_empty(x) - lisp_locator_is_empty(y) ?:
	       x->unreachable - y->unreachable ?: x->priority - y->priority ?:
	       y->weight - x->weight ?: lisp_addr_cmp(&x->addr, &y->addr);
}

/*
 * @map->locators has room for all of @rec's. Each keeps its place, which is its
 * status bit (RFC 9300 section 10), so one that we cannot use leaves an empty
 * slot. A path is such a one: it is never cut short.
 */
static void take_locators(struct lisp_mapping *map, const struct wire_record *rec)
{
	unsigned int used = 0;

	for (unsigned int i = 0; i < rec->n_locators; i++) {
		const struct wire_locator *loc = &rec->locators[i];
		struct lisp_locator slot = { 0 };

		if (loc->type == WIRE_LOCATOR_ADDR && !rloc_flaw_for(&loc->addr, &map->key.eid) &&
		    !lisp_mapping_find_locator(map, &loc->addr)) {
			slot = rloc_from_wire(loc);
			used = i + 1;
		}
		map->locators[map->n_locators++] = slot;
	}
	map->n_locators = used;
	if (used <= LISP_LOCATORS_MAX)
		return;

	/* There are more places than bits. */
	qsort(map->locators, used, sizeof(*map->locators), locator_preference);
	map->n_locators = LISP_LOCATORS_MAX;
	while (lisp_locator_is_empty(&map->locators[map->n_locators - 1]))
		map->n_locators--;
	lisp_mapping_sort_locators(map);
}

/* Returns whether @rec could be taken at its word. */
static bool translate(const struct itr_cache *cache, const struct wire_record *rec,
		      struct lisp_mapping *map)
{
	uint32_t max_ttl = cache->env->config->max_ttl;

	map->ttl = rec->ttl > max_ttl / 60 ? max_ttl : rec->ttl * 60;
	take_locators(map, rec);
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

static unsigned int min_length(const struct itr_cache *cache, const struct lisp_addr *addr)
{
	const struct config *config = cache->env->config;

	return addr->family == AF_INET ? config->min_prefix_ipv4 : config->min_prefix_ipv6;
}

static void remember(struct entry *entry, const struct lisp_mapping *map)
{
	entry->digest = locators_digest(map);
	entry->version = map->version;
	entry->echo_nonce = map->echo_nonce;
	entry->older_since = 0;
}

/* One answer may come from an ETR or a Map-Server that lags. A site may also start over. */
static bool is_stale(struct entry *entry, uint16_t version, uint64_t now)
{
	if (entry->expiry.deadline <= now || !version_is_newer(entry->version, version))
		return false;
	if (!entry->older_since || now - entry->older_since > OLDER_MEMORY)
		entry->older_since = now;
	return now - entry->older_since < OLDER_PATIENCE;
}

/* -EPROTO if it went in as a drop; after another error it is not in the kernel. */
static int put_item(struct itr_cache *cache, const struct item *item, uint32_t flags, uint64_t now,
		    struct lisp_error *err)
{
	struct lisp_locator locators[WIRE_LOCATORS_MAX];
	struct lisp_mapping map = {
		.key.eid = item->eid,
		.locators = locators,
		.origin = LISP_ORIGIN_LEARNED,
		.has_ttl = true,
	};
	struct dataplane *dp = cache->env->dataplane;
	struct entry *entry = get_entry(cache, &item->eid);
	struct wire_list at = item->at;
	struct lisp_error cause;
	struct wire_record rec;
	bool usable;
	int ret;

	wire_next_record(&at, &rec);
	usable = translate(cache, &rec, &map);
	if (item->eid.len < min_length(cache, &item->eid.addr) && map.ttl > WIDE_HOLE_TTL)
		map.ttl = WIDE_HOLE_TTL;
	map.ttl = clamp_ttl(entry, map.ttl, now);
	map.echo_nonce = map.n_locators && flags & WIRE_REPLY_ECHO_NONCE;
	if (is_stale(entry, map.version, now)) {
		env_count(cache->env, COUNTER_OLD_VERSIONS);
		return lisp_fail(err, ESTALE, "%s has Map-Version %u, which is older than our %u",
				 lisp_prefix_str(&item->eid), map.version, entry->version);
	}

	/* A static mapping may stand in for it, for as long as that is there. */
	ret = dp->install(dp, cache->instance, &map, &cause);
	entry->stand_in = ret == -EEXIST;
	if (ret && ret != -EEXIST) {
		/* As with a TTL of 0, nothing around it may be kept. */
		expiry_set(&cache->expiry, &entry->expiry, now);
		env_count(cache->env, COUNTER_INSTALL_ERRORS);
		return lisp_fail(err, -ret, "cannot install %s: %s", lisp_prefix_str(&item->eid),
				 cause.msg);
	}
	expiry_set(&cache->expiry, &entry->expiry, now + SECONDS(map.ttl));
	remember(entry, &map);
	entry->authoritative = rec.authoritative;
	if (usable)
		return 0;
	return lisp_fail(err, EPROTO, "%s has no usable %s", lisp_prefix_str(&item->eid),
			 rec.n_locators ? "locator" : "action");
}

/*
 * RFC 6830 6.1.5.1. Native forwarding sends nothing to the replier, so it may be
 * wide, but only @alone: it must not bring other records in with it.
 */
static struct lisp_prefix limit_width(const struct itr_cache *cache, const struct wire_record *rec,
				      const struct lisp_addr *dst, bool alone)
{
	struct lisp_prefix eid = { .addr = *dst, .len = min_length(cache, dst) };

	if (rec->eid.prefix.len >= eid.len ||
	    (alone && !rec->n_locators && rec->action == LISP_ACTION_NATIVE))
		return rec->eid.prefix;
	lisp_prefix_mask(&eid);
	return eid;
}

static int longest_first(const void *a, const void *b)
{
	return ((const struct item *)b)->eid.len - ((const struct item *)a)->eid.len;
}

/*
 * The answer is the longest record that contains @dst, and the records within
 * it. Anything else is a claim that nobody asked about. Returns their number,
 * with the answer itself last.
 */
static unsigned int select_items(const struct itr_cache *cache, const struct lisp_addr *dst,
				 struct wire_list records, struct item *items)
{
	unsigned int n = 0, kept = 0;
	bool alone = records.count == 1;
	struct wire_list at = records;
	struct wire_record rec;
	struct item best;
	int best_len = -1;

	for (; wire_next_record(&records, &rec); at = records) {
		if (rec.eid.type != WIRE_EID_PREFIX || rec.eid.instance != cache->instance)
			continue;
		if (!lisp_prefix_contains_addr(&rec.eid.prefix, dst)) {
			items[n++] = (struct item){ rec.eid.prefix, at };
		} else if (rec.eid.prefix.len > best_len) {
			best_len = rec.eid.prefix.len;
			best = (struct item){ limit_width(cache, &rec, dst, alone), at };
		}
	}
	if (best_len < 0)
		return 0;

	for (unsigned int i = 0; i < n; i++)
		if (lisp_prefix_contains(&best.eid, &items[i].eid))
			items[kept++] = items[i];
	qsort(items, kept, sizeof(*items), longest_first);
	items[kept++] = best;
	return kept;
}

/* RFC 9301 5.5: what matched @dst more closely than @answer does is out of date. */
static unsigned int forget_superseded(struct itr_cache *cache, const struct lisp_addr *dst,
				      const struct lisp_prefix *answer, struct lisp_prefix *stale)
{
	struct lisp_prefix host = lisp_prefix_host(dst);
	unsigned int n = 0;
	struct pnode *node;

	while ((node = ptable_match(&cache->entries, cache->instance, &host)) &&
	       pnode_prefix(node).len > answer->len) {
		stale[n++] = pnode_prefix(node);
		forget(cache, entry_of(node));
	}
	return n;
}

int itr_cache_learn(struct itr_cache *cache, const struct lisp_addr *dst,
		    const struct wire_message *reply, struct lisp_error *err)
{
	struct wire_list records = reply->records;
	struct dataplane *dp = cache->env->dataplane;
	struct item items[WIRE_RECORDS_MAX];
	uint64_t now = env_now(cache->env);
	struct lisp_prefix stale[128];
	unsigned int n, n_stale, i;
	int ret = 0;

	n = select_items(cache, dst, records, items);
	cache->env->counters[COUNTER_RECORDS_IGNORED] += records.count - n;
	if (!n)
		return lisp_fail(err, ENOMSG, "no record answers the request for %s in instance %u",
				 lisp_addr_str(dst), cache->instance);

	/* In this order, no packet meets a cover without its more-specifics, or a gap. */
	n_stale = forget_superseded(cache, dst, &items[n - 1].eid, stale);
	for (i = 0; i < n; i++)
		ret = put_item(cache, &items[i], reply->flags, now, err) ?: ret;
	gleaner_overrule(&cache->gleaner, &items[n - 1].eid);
	for (i = 0; i < n_stale; i++)
		dp->remove(dp, cache->instance, &stale[i], LISP_ORIGIN_LEARNED);

	for (i = 0; i < n; i++) {
		struct pnode *node = ptable_find(&cache->entries, cache->instance, &items[i].eid);

		if (node)
			evict_covers(cache, node, entry_of(node)->expiry.deadline);
	}
	return ret;
}

bool itr_cache_match(const struct itr_cache *cache, const struct lisp_prefix *eid,
		     struct lisp_prefix *cached)
{
	struct pnode *node = ptable_match(&cache->entries, cache->instance, eid);

	if (node)
		*cached = pnode_prefix(node);
	return node;
}

bool itr_cache_etr(const struct itr_cache *cache, const struct lisp_prefix *eid, unsigned int turn,
		   struct lisp_addr *rloc)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, eid);
	struct dataplane *dp = cache->env->dataplane;
	unsigned int usable[LISP_LOCATORS_MAX], n = 0;
	struct lisp_mapping map;

	if (!node || !entry_of(node)->authoritative || dp->get(dp, cache->instance, eid, &map))
		return false;
	for (unsigned int i = 0; i < map.n_locators; i++) {
		const struct lisp_locator *loc = &map.locators[i];

		if (!rloc_flaw(&loc->addr) && !loc->unreachable && !loc->down)
			usable[n++] = i;
	}
	if (n)
		*rloc = map.locators[usable[turn % n]].addr;
	lisp_mapping_release(&map);
	return n;
}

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
	struct lisp_locator locators[WIRE_LOCATORS_MAX];
	struct lisp_mapping map = { .key.eid = rec->eid.prefix, .locators = locators };

	translate(cache, rec, &map);
	return !node || is_news(entry_of(node), &map);
}

static bool same_rlocs(const struct lisp_mapping *a, const struct lisp_mapping *b)
{
	if (a->n_locators != b->n_locators)
		return false;
	for (unsigned int i = 0; i < a->n_locators; i++)
		if (!lisp_addr_equal(&a->locators[i].addr, &b->locators[i].addr))
			return false;
	return true;
}

/* An ETR does not know that another ETR of its site is down, so it speaks only for itself. */
static void keep_others_down(struct lisp_mapping *map, const struct lisp_mapping *old,
			     const struct wire_record *rec)
{
	for (unsigned int i = 0; i < rec->n_locators; i++) {
		const struct wire_locator *said = &rec->locators[i];
		const struct lisp_locator *was = lisp_mapping_find_locator(old, &said->addr);
		struct lisp_locator *loc = lisp_mapping_find_locator(map, &said->addr);

		if (was && loc && !(said->flags & (WIRE_LOCATOR_LOCAL | WIRE_LOCATOR_PROBED)))
			loc->unreachable |= was->unreachable;
	}
}

/* RFC 9301 7.1. Only the mapping system extends the TTL, or a former ETR could hold on. */
bool itr_cache_update(struct itr_cache *cache, const struct lisp_addr *rloc,
		      const struct wire_record *rec, uint32_t flags)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &rec->eid.prefix);
	struct lisp_locator locators[WIRE_LOCATORS_MAX];
	struct lisp_mapping old, map = {
		.key.eid = rec->eid.prefix,
		.locators = locators,
		.origin = LISP_ORIGIN_LEARNED,
		.has_ttl = true,
		.echo_nonce = flags & WIRE_REPLY_ECHO_NONCE,
	};
	struct dataplane *dp = cache->env->dataplane;
	uint64_t now = env_now(cache->env);
	struct lisp_error err;
	struct entry *entry;
	bool ask = false;

	if (!node || entry_of(node)->expiry.deadline < now + SECONDS(1))
		return false;
	entry = entry_of(node);
	translate(cache, rec, &map);
	if (!map.n_locators || version_is_newer(entry->version, map.version))
		return is_news(entry, &map);
	if ((locators_digest(&map) == entry->digest && map.version == entry->version &&
	     map.echo_nonce == entry->echo_nonce) ||
	    dp->get(dp, cache->instance, &map.key.eid, &old))
		return false;

	keep_others_down(&map, &old, rec);
	map.ttl = old.ttl;
	if (!entry->authoritative && !same_rlocs(&map, &old)) {
		/* The Map-Server may have merged what this ETR knows only a part of. */
		ask = is_news(entry, &map);
	} else if (old.origin == LISP_ORIGIN_LEARNED && lisp_mapping_find_locator(&old, rloc) &&
		   !lisp_mapping_equal(&map, &old)) {
		map.ttl = (entry->expiry.deadline - now) / SECONDS(1);
		if (dp->install(dp, cache->instance, &map, &err)) {
			env_count(cache->env, COUNTER_INSTALL_ERRORS);
		} else {
			remember(entry, &map);
			expiry_set(&cache->expiry, &entry->expiry, now + SECONDS(map.ttl));
			evict_covers(cache, node, entry->expiry.deadline);
		}
	}
	lisp_mapping_release(&old);
	return ask;
}

void itr_cache_adopt(struct itr_cache *cache, const struct lisp_mapping *map)
{
	struct entry *entry;

	if (map->origin != LISP_ORIGIN_LEARNED || !map->has_ttl || !map->expires ||
	    lisp_key_has_source(&map->key) ||
	    ptable_find(&cache->entries, cache->instance, &map->key.eid))
		return;
	entry = get_entry(cache, &map->key.eid);
	remember(entry, map);
	expiry_set(&cache->expiry, &entry->expiry, env_now(cache->env) + SECONDS(map->expires));
}

void itr_cache_lost(struct itr_cache *cache, const struct lisp_key *key)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &key->eid);

	if (!node || lisp_key_has_source(key))
		return;
	evict_covers(cache, node, 0);
	forget(cache, entry_of(node));
}

void itr_cache_lost_stand_ins(struct itr_cache *cache)
{
	struct pnode *node, *next;

	/* Covers come first in a walk, so evicting them does not disturb it. */
	for (node = ptable_first(&cache->entries); node; node = next) {
		next = pnode_next(node, NULL);
		if (entry_of(node)->stand_in) {
			evict_covers(cache, node, 0);
			forget(cache, entry_of(node));
		}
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
