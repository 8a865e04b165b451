// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/class.h"
#include "lispd/config/config.h"
#include "lispd/itr/cache.h"
#include "lispd/record.h"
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
	bool hollow;
};

/* A record of the reply at hand */
struct item {
	struct lisp_key key;
	struct wire_list at;
	uint32_t ttl;			/* seconds, once it is installed */
};

static struct entry *entry_of(struct pnode *node)
{
	return container_of(node, struct entry, node);
}

static void forget_class(struct entry *entry, struct class *class)
{
	class_remove(&entry->node, class);
	free(class);
}

static void unlink_entry(struct itr_cache *cache, struct entry *entry)
{
	expiry_cancel(&cache->expiry, &entry->expiry);
	ptable_remove(&cache->entries, &entry->node);
}

static void free_entry(struct entry *entry)
{
	while (entry->node.classes)
		forget_class(entry, entry->node.classes);
	free(entry);
}

static void forget(struct itr_cache *cache, struct entry *entry)
{
	unlink_entry(cache, entry);
	free_entry(entry);
}

/* Without a class, the mapping for any source */
static void uninstall(struct itr_cache *cache, struct entry *entry, struct class *class)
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
static void uninstall_all(struct itr_cache *cache, struct entry *entry)
{
	uninstall(cache, entry, NULL);
	while (entry->node.classes)
		uninstall(cache, entry, entry->node.classes);
}

static void note_class(struct entry *entry, const struct lisp_prefix *source)
{
	if (!class_find(&entry->node, source))
		class_add(&entry->node, zalloc(sizeof(struct class)), source);
}

/* One of its mappings has ended. The kernel may keep its classes, where no SMR would find them. */
static void forget_with_classes(struct itr_cache *cache, struct entry *entry)
{
	if (entry->node.classes)
		uninstall_all(cache, entry);
	forget(cache, entry);
}

static void expired(struct expiry *wheel, struct expiry_node *node)
{
	forget_with_classes(container_of(wheel, struct itr_cache, expiry),
			    container_of(node, struct entry, expiry));
}

static struct entry *get_entry(struct itr_cache *cache, const struct lisp_prefix *eid)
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
static void evict_covers(struct itr_cache *cache, struct pnode *node, uint64_t deadline)
{
	struct pnode *cover, *next;

	for (cover = pnode_cover(node); cover; cover = next) {
		next = pnode_cover(cover);
		if (entry_of(cover)->expiry.deadline <= deadline)
			continue;
		uninstall_all(cache, entry_of(cover));
		forget(cache, entry_of(cover));
	}
}

static void evict(struct itr_cache *cache, struct entry *entry)
{
	evict_covers(cache, &entry->node, 0);
	uninstall_all(cache, entry);
	forget(cache, entry);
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

/* Returns whether @rec could be taken at its word. */
static bool translate(const struct itr_cache *cache, const struct wire_record *rec,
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
	entry->hollow = false;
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

/*
 * Its TTL is at most what @item has on entry. -EPROTO if it went in as a drop;
 * after another error it is not in the kernel.
 */
static int put_item(struct itr_cache *cache, struct entry *entry, struct item *item, uint32_t flags,
		    uint64_t now, struct lisp_error *err)
{
	struct lisp_mapping map = {
		.key = item->key, .origin = LISP_ORIGIN_LEARNED, .has_ttl = true
	};
	bool is_class = lisp_key_has_source(&item->key), usable;
	struct dataplane *dp = cache->env->dataplane;
	struct wire_list at = item->at;
	struct record_room room;
	struct lisp_error cause;
	struct wire_record rec;
	int ret;

	wire_next_record(&at, &rec);
	usable = translate(cache, &rec, &map, &room);
	if (map.key.eid.len < min_length(cache, &map.key.eid.addr) && map.ttl > WIDE_HOLE_TTL)
		map.ttl = WIDE_HOLE_TTL;
	map.ttl = clamp_ttl(entry, map.ttl < item->ttl ? map.ttl : item->ttl, now);
	map.echo_nonce = map.n_locators && flags & WIRE_REPLY_ECHO_NONCE;

	/* A static mapping may stand in for it, for as long as that is there. */
	ret = dp->install(dp, cache->instance, &map, &cause);
	if (ret && ret != -EEXIST) {
		/* As with a TTL of 0, nothing around it may be kept. */
		item->ttl = 0;
		env_count(cache->env, COUNTER_INSTALL_ERRORS);
		return lisp_fail(err, -ret, "cannot install %s: %s", lisp_key_str(&map.key),
				 cause.msg);
	}
	item->ttl = map.ttl;
	entry->stand_in |= ret == -EEXIST;
	entry->authoritative = rec.authoritative;
	if (is_class)
		note_class(entry, &map.key.source);
	else
		remember(entry, &map);
	if (usable)
		return 0;
	return lisp_fail(err, EPROTO, "%s has no usable %s", lisp_key_str(&map.key),
			 rec.n_locators ? "locator" : "action");
}

/* What is for more sources must end before the classes within it, which came earlier. */
static uint32_t longest_ttl(const struct item *items, const struct item *item)
{
	uint32_t ttl = UINT32_MAX;

	for (; items < item; items++)
		if (items->ttl <= ttl && lisp_key_cmp(&items->key, &item->key) &&
		    (!lisp_key_has_source(&item->key) ||
		     lisp_prefix_contains(&item->key.source, &items->key.source)))
			ttl = items->ttl ? items->ttl - 1 : 0;
	return ttl;
}

static bool lists_class(const struct item *items, unsigned int n, const struct class *class)
{
	while (n--)
		if (lisp_prefix_equal(&items[n].key.source, &class->source))
			return true;
	return false;
}

static int check_version(struct itr_cache *cache, struct entry *entry, const struct item *item,
			 uint64_t now, struct lisp_error *err)
{
	struct lisp_mapping map = { .key = item->key };
	struct wire_list at = item->at;
	struct record_room room;
	struct wire_record rec;

	if (lisp_key_has_source(&item->key))
		return 0;
	wire_next_record(&at, &rec);
	translate(cache, &rec, &map, &room);
	if (!is_stale(entry, map.version, now))
		return 0;
	env_count(cache->env, COUNTER_OLD_VERSIONS);
	return lisp_fail(err, ESTALE, "%s has Map-Version %u, which is older than our %u",
			 lisp_key_str(&map.key), map.version, entry->version);
}

/* Installs the @n records of one prefix. With @complete, it has no other classes. */
static int put_prefix(struct itr_cache *cache, struct item *items, unsigned int n, bool complete,
		      uint32_t flags, uint64_t now, struct lisp_error *err)
{
	struct entry *entry = get_entry(cache, &items->key.eid);
	uint64_t deadline = UINT64_MAX;
	struct class *class, *next;
	int ret;

	/* The version of the mapping for any source stands for its classes too. */
	ret = check_version(cache, entry, &items[n - 1], now, err);
	if (ret)
		return ret;

	/* Sources that are answered one by one make way for each other. */
	while (entry->node.classes && class_count(&entry->node) + n > LISP_SOURCES_MAX) {
		uninstall(cache, entry, NULL);
		uninstall(cache, entry, entry->node.classes);
	}
	entry->stand_in &= !complete;
	for (unsigned int i = 0; i < n; i++) {
		items[i].ttl = longest_ttl(items, &items[i]);
		ret = put_item(cache, entry, &items[i], flags, now, err) ?: ret;
		if (now + SECONDS(items[i].ttl) < deadline)
			deadline = now + SECONDS(items[i].ttl);
	}

	if (lisp_key_has_source(&items[n - 1].key))
		uninstall(cache, entry, NULL);
	for (class = entry->node.classes; complete && class; class = next) {
		next = class->next;
		if (!lists_class(items, n, class))
			uninstall(cache, entry, class);
	}
	if (complete || deadline > entry->expiry.deadline)
		expiry_set(&cache->expiry, &entry->expiry, deadline);
	return ret;
}

/*
 * RFC 6830 6.1.5.1. Native forwarding sends nothing to the replier, so it may be
 * wide, but only @alone: it must not bring other records in with it.
 */
static struct lisp_prefix limit_width(const struct itr_cache *cache, const struct wire_record *rec,
				      const struct lisp_addr *dst, bool alone)
{
	bool wide = alone && !rec->n_locators && rec->action == LISP_ACTION_NATIVE;
	struct lisp_prefix eid = { .addr = *dst, .len = wide ? 0 : min_length(cache, dst) };

	/* For the kernel, a group matches no prefix that has unicast addresses too. */
	if (addr_is_multicast(dst) && eid.len < group_space_length(dst))
		eid.len = group_space_length(dst);
	if (rec->eid.prefix.len >= eid.len)
		return rec->eid.prefix;
	lisp_prefix_mask(&eid);
	return eid;
}

/* The longest prefix first, and with each the longest source first */
static int narrowest_first(const void *a, const void *b)
{
	const struct lisp_key *x = &((const struct item *)a)->key;
	const struct lisp_key *y = &((const struct item *)b)->key;

	return y->eid.len - x->eid.len ?: lisp_prefix_cmp(&x->eid, &y->eid) ?:
	       y->source.len - x->source.len;
}

/*
 * The answer is the longest record for any source that contains @dst, or with none
 * such a class of @src; and the records within it. Anything else is a claim that
 * nobody asked about. Returns their number, with the answer's prefix last.
 */
static unsigned int select_items(const struct itr_cache *cache, const struct lisp_addr *dst,
				 const struct lisp_addr *src, struct wire_list records,
				 struct item *items)
{
	int best_len = -1, class_len = -1;
	bool alone = records.count == 1;
	struct lisp_prefix answer = { 0 };
	unsigned int n = 0, kept = 0;
	struct wire_list at = records;
	struct wire_record rec;
	struct item best, item;

	for (; wire_next_record(&records, &rec); at = records) {
		bool has_dst = lisp_prefix_contains_addr(&rec.eid.prefix, dst);

		if (!key_of_eid(&rec.eid, &item.key) || rec.eid.instance != cache->instance)
			continue;
		item.at = at;
		if (has_dst)
			item.key.eid = limit_width(cache, &rec, dst, alone);

		if (!has_dst || lisp_key_has_source(&item.key)) {
			items[n++] = item;
		} else if (rec.eid.prefix.len > best_len) {
			best_len = rec.eid.prefix.len;
			best = item;
		}
		if (has_dst && lisp_key_has_source(&item.key) && item.key.eid.len > class_len &&
		    (!src->family || lisp_prefix_contains_addr(&item.key.source, src))) {
			class_len = item.key.eid.len;
			answer = item.key.eid;
		}
	}
	if (best_len >= 0) {
		answer = best.key.eid;
		items[n++] = best;
	}

	for (unsigned int i = 0; i < n; i++)
		if (lisp_prefix_contains(&answer, &items[i].key.eid))
			items[kept++] = items[i];
	qsort(items, kept, sizeof(*items), narrowest_first);
	return kept;
}

static bool lists_prefix(const struct item *items, unsigned int n, const struct lisp_prefix *eid)
{
	while (n--)
		if (lisp_prefix_equal(&items[n].key.eid, eid))
			return true;
	return false;
}

/* RFC 9301 5.5: what matched @dst more closely than the answer does is out of date. */
static unsigned int unlink_superseded(struct itr_cache *cache, const struct lisp_addr *dst,
				      const struct item *items, unsigned int n,
				      struct entry **stale)
{
	struct lisp_prefix host = lisp_prefix_host(dst), eid;
	struct pnode *node, *next;
	unsigned int count = 0;

	for (node = ptable_match(&cache->entries, cache->instance, &host); node; node = next) {
		eid = pnode_prefix(node);
		next = pnode_cover(node);
		if (eid.len <= items[n - 1].key.eid.len || lists_prefix(items, n, &eid))
			continue;
		stale[count++] = entry_of(node);
		unlink_entry(cache, entry_of(node));
	}
	return count;
}

/*
 * Classes that do not fit one reply are told one by one, and a question without a
 * source gets a TTL of 0. Installed, that would take the packets held for the classes.
 */
static bool evict_untold_classes(struct itr_cache *cache, const struct item *answer)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &answer->key.eid);
	struct wire_list at = answer->at;
	struct wire_record rec;

	if (!node || !node->classes || !wire_next_record(&at, &rec) || rec.ttl)
		return false;
	evict(cache, entry_of(node));
	return true;
}

int itr_cache_learn(struct itr_cache *cache, const struct lisp_addr *dst,
		    const struct lisp_addr *src, const struct wire_message *reply,
		    struct lisp_error *err)
{
	struct item items[WIRE_RECORDS_MAX];
	uint64_t now = env_now(cache->env);
	unsigned int n, n_stale, i, end;
	struct entry *stale[128];
	bool complete;
	int ret = 0;

	n = select_items(cache, dst, src, reply->records, items);
	cache->env->counters[COUNTER_RECORDS_IGNORED] += reply->records.count - n;
	if (!n)
		return lisp_fail(err, ENOMSG, "no record answers the request for %s in instance %u",
				 lisp_addr_str(dst), cache->instance);
	complete = !lisp_key_has_source(&items[n - 1].key);
	if (n == 1 && !src->family && evict_untold_classes(cache, items))
		return 0;

	/* In this order, no packet meets a cover without its more-specifics, or a gap. */
	n_stale = unlink_superseded(cache, dst, items, n, stale);
	for (i = 0; i < n; i = end) {
		for (end = i + 1; end < n && lists_prefix(&items[i], 1, &items[end].key.eid); end++)
			;
		ret = put_prefix(cache, &items[i], end - i, complete, reply->flags, now, err) ?:
		      ret;
	}
	gleaner_overrule(&cache->gleaner, &items[n - 1].key.eid);
	for (i = 0; i < n_stale; i++) {
		uninstall_all(cache, stale[i]);
		free_entry(stale[i]);
	}

	/* An answer for some sources says that there are others, which any cover would hide. */
	for (i = 0; i < n; i++) {
		struct pnode *node = ptable_find(&cache->entries, cache->instance,
						 &items[i].key.eid);

		if (node)
			evict_covers(cache, node,
				     complete || i + 1 < n ? entry_of(node)->expiry.deadline : 0);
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

bool itr_cache_is_by_source(const struct itr_cache *cache, const struct lisp_addr *dst)
{
	struct lisp_prefix host = lisp_prefix_host(dst);
	struct pnode *node = ptable_match(&cache->entries, cache->instance, &host);

	return node && node->classes && entry_of(node)->hollow;
}

void itr_cache_evict(struct itr_cache *cache, const struct lisp_prefix *eid)
{
	evict(cache, entry_of(ptable_find(&cache->entries, cache->instance, eid)));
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

	translate(cache, rec, &map, &room);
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
	translate(cache, rec, &map, &room);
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
			remember(entry, &map);
			expiry_set(&cache->expiry, &entry->expiry, now + SECONDS(map.ttl));
			evict_covers(cache, node, entry->expiry.deadline);
		}
	}
	lisp_mapping_release(&old);
	return ask;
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
	entry = get_entry(cache, &map->key.eid);
	if (lisp_key_has_source(&map->key))
		note_class(entry, &map->key.source);
	else
		remember(entry, map);
	if (!node || deadline < entry->expiry.deadline)
		expiry_set(&cache->expiry, &entry->expiry, deadline);
}

/* Whatever would now hide the mapping that has gone must go too. */
static void lose(struct itr_cache *cache, struct entry *entry)
{
	evict_covers(cache, &entry->node, 0);
	forget_with_classes(cache, entry);
}

void itr_cache_lost(struct itr_cache *cache, const struct lisp_key *key)
{
	struct pnode *node = ptable_find(&cache->entries, cache->instance, &key->eid);

	if (is_known(node, key))
		lose(cache, entry_of(node));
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
