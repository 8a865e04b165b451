// SPDX-License-Identifier: GPL-2.0-or-later
/* Learning from a Map-Reply: which records count, in what order, and for how long */

#include <errno.h>
#include <stdlib.h>

#include "lispd/config/config.h"
#include "lispd/itr/entry.h"
#include "lispd/rloc.h"
#include "lispd/version.h"

/* Seconds for a native prefix wider than min-prefix-length; what RFC 9301 8.4 gives a hole */
#define WIDE_HOLE_TTL	900
/* An older Map-Version is believed once the mapping system has kept to it for this long. */
#define OLDER_PATIENCE	SECONDS(3)
#define OLDER_MEMORY	SECONDS(60)

/* A record of the reply at hand */
struct item {
	struct lisp_key key;
	struct wire_list at;
	uint32_t ttl;			/* seconds, once it is installed */
};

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

static unsigned int min_length(const struct itr_cache *cache, const struct lisp_addr *addr)
{
	const struct config *config = cache->env->config;

	return addr->family == AF_INET ? config->min_prefix_ipv4 : config->min_prefix_ipv6;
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
	usable = entry_translate(cache, &rec, &map, &room);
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
		entry_note_class(entry, &map.key.source);
	else
		entry_remember(entry, &map);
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
	entry_translate(cache, &rec, &map, &room);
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
	struct entry *entry = entry_get(cache, &items->key.eid);
	uint64_t deadline = UINT64_MAX;
	struct class *class, *next;
	int ret;

	/* The version of the mapping for any source stands for its classes too. */
	ret = check_version(cache, entry, &items[n - 1], now, err);
	if (ret)
		return ret;

	/* Sources that are answered one by one make way for each other. */
	while (entry->node.classes && class_count(&entry->node) + n > LISP_SOURCES_MAX) {
		entry_uninstall(cache, entry, NULL);
		entry_uninstall(cache, entry, entry->node.classes);
	}
	entry->stand_in &= !complete;
	for (unsigned int i = 0; i < n; i++) {
		items[i].ttl = longest_ttl(items, &items[i]);
		ret = put_item(cache, entry, &items[i], flags, now, err) ?: ret;
		if (now + SECONDS(items[i].ttl) < deadline)
			deadline = now + SECONDS(items[i].ttl);
	}

	if (lisp_key_has_source(&items[n - 1].key))
		entry_uninstall(cache, entry, NULL);
	for (class = entry->node.classes; complete && class; class = next) {
		next = class->next;
		if (!lists_class(items, n, class))
			entry_uninstall(cache, entry, class);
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
		entry_unlink(cache, entry_of(node));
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
	entry_evict(cache, entry_of(node));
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
		entry_uninstall_all(cache, stale[i]);
		entry_free(stale[i]);
	}

	/* An answer for some sources says that there are others, which any cover would hide. */
	for (i = 0; i < n; i++) {
		struct pnode *node = ptable_find(&cache->entries, cache->instance,
						 &items[i].key.eid);
		bool whole = complete || i + 1 < n;

		if (node)
			entry_evict_covers(cache, node,
					   whole ? entry_of(node)->expiry.deadline : 0);
	}
	return ret;
}
