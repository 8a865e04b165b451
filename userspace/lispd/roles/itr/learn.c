// SPDX-License-Identifier: GPL-2.0-or-later
/* Learning from a Map-Reply: which records count, in what order, and for how long */

#include "lispd/core/version.h"
#include "lispd/roles/itr/itr.h"

/* Seconds for a native prefix wider than min-prefix-length; what RFC 9301 8.4 gives a hole */
#define WIDE_HOLE_TTL	900
/* An older Map-Version is believed once the mapping system has kept to it for this long. */
#define OLDER_PATIENCE	SECONDS(3)
#define OLDER_MEMORY	SECONDS(60)

/* A record of the reply at hand */
struct item {
	struct lisp_key key;
	struct wire_list at;
	uint32_t ttl;			/* seconds: the most, and once it is installed */
};

/* RFC 9301 5.5: in whole seconds, and ending before every more-specific does */
static uint32_t clamp_ttl(struct cache_entry *entry, uint32_t ttl, uint64_t now)
{
	for (struct cache_entry *at = entry; (at = pnode_next(at, entry));)
		if (at->expiry.deadline >= now && at->expiry.deadline <= now + SECONDS(ttl))
			ttl = (MAX(at->expiry.deadline - now, 1) - 1) / SECONDS(1);
	return ttl;
}

static unsigned int min_length(const struct lisp_addr *addr)
{
	return addr->family == AF_INET ? env.config->min_prefix_ipv4 : env.config->min_prefix_ipv6;
}

/* One answer may come from an ETR or a Map-Server that lags. A site may also start over. */
static bool is_stale(struct cache_entry *entry, uint16_t version, uint64_t now)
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
static int put_item(struct cache_entry *entry, struct item *item, uint32_t flags,
		    uint64_t now, struct lisp_error *err)
{
	struct lisp_mapping map = {
		.key = item->key, .origin = LISP_ORIGIN_LEARNED, .has_ttl = true
	};
	struct wire_list at = item->at;
	struct record_room room;
	struct lisp_error cause;
	struct wire_record rec;
	bool usable;
	int ret;

	wire_next_record(&at, &rec);
	usable = cache_translate(&rec, &map, &room);
	if (map.key.eid.len < min_length(&map.key.eid.addr) && map.ttl > WIDE_HOLE_TTL)
		map.ttl = WIDE_HOLE_TTL;
	map.ttl = clamp_ttl(entry, MIN(map.ttl, item->ttl), now);
	map.echo_nonce = map.n_locators && flags & WIRE_REPLY_ECHO_NONCE;

	/* A static mapping may stand in for it, for as long as that is there. */
	ret = env.dataplane.install(entry->itr->instance, &map, &cause);
	if (ret && ret != -EEXIST) {
		/* As with a TTL of 0, nothing around it may be kept. */
		item->ttl = 0;
		env_count(COUNTER_INSTALL_ERRORS);
		return lisp_fail(err, -ret, "cannot install %s: %s", lisp_key_str(&map.key),
				 cause.msg);
	}
	item->ttl = map.ttl;
	entry->stand_in |= ret == -EEXIST;
	entry->authoritative = rec.authoritative;
	cache_set_stale(entry, 0);
	cache_remember(entry, &map);
	if (usable)
		return 0;
	return lisp_fail(err, EPROTO, "%s has no usable %s", lisp_key_str(&map.key),
			 rec.n_locators ? "locator" : "action");
}

/* What is for more sources must end before the entries within it, which came earlier. */
static uint32_t longest_ttl(const struct item *items, const struct item *item)
{
	uint32_t ttl = item->ttl;

	for (; items < item; items++)
		if (items->ttl <= ttl && lisp_key_cmp(&items->key, &item->key) &&
		    (!lisp_key_has_source(&item->key) ||
		     lisp_prefix_contains(&item->key.source, &items->key.source)))
			ttl = items->ttl ? items->ttl - 1 : 0;
	return ttl;
}

/* Whether one of the @n records is for the prefix of @node, or with @exactly for its key */
static bool lists(const struct item *items, unsigned int n, const struct pnode *node, bool exactly)
{
	struct lisp_key key = pnode_key(node);

	while (n--)
		if (exactly ? !lisp_key_cmp(&items[n].key, &key) :
		    lisp_prefix_equal(&items[n].key.eid, &key.eid))
			return true;
	return false;
}

static int check_version(struct cache_entry *entry, const struct item *item,
			 uint64_t now, struct lisp_error *err)
{
	struct lisp_mapping map = { .key = item->key };
	struct wire_list at = item->at;
	struct record_room room;
	struct wire_record rec;

	if (lisp_key_has_source(&item->key))
		return 0;
	wire_next_record(&at, &rec);
	cache_translate(&rec, &map, &room);
	if (!is_stale(entry, map.version, now))
		return 0;
	env_count(COUNTER_OLD_VERSIONS);
	return lisp_fail(err, ESTALE, "%s has Map-Version %u, which is older than our %u",
			 lisp_key_str(&map.key), map.version, entry->version);
}

/* Installs the @n records of one prefix. With @complete, it has no other mappings. */
static int put_prefix(struct itr *itr, struct item *items, unsigned int n, bool complete,
		      uint32_t flags, uint64_t now, struct lisp_error *err)
{
	struct cache_entry *entry = cache_get(itr, &items->key.eid);
	uint64_t deadline = UINT64_MAX;
	int ret;

	/* The version of the mapping for any source stands for the others too. */
	ret = check_version(entry, &items[n - 1], now, err);
	if (ret)
		return ret;

	/* Sources that are answered one by one make way for each other. */
	while (entry->node.sources && pnode_count_sources(entry) + n > LISP_SOURCES_MAX) {
		cache_uninstall(entry, NULL);
		cache_uninstall(entry, entry->node.sources);
	}
	entry->stand_in &= !complete;
	for (unsigned int i = 0; i < n; i++) {
		items[i].ttl = longest_ttl(items, &items[i]);
		ret = put_item(entry, &items[i], flags, now, err) ?: ret;
		deadline = MIN(deadline, now + SECONDS(items[i].ttl));
	}

	if (lisp_key_has_source(&items[n - 1].key))
		cache_uninstall(entry, NULL);
	for (struct pnode *at = entry->node.sources, *next; complete && at; at = next) {
		next = at->sources;
		if (!lists(items, n, at, true))
			cache_uninstall(entry, at);
	}
	if (complete || deadline > entry->expiry.deadline)
		cache_set_deadline(entry, deadline);
	return ret;
}

/*
 * RFC 6830 6.1.5.1. Native forwarding sends nothing to the replier, so it may be
 * wide, but only @alone: it must not bring other records in with it.
 */
static struct lisp_prefix limit_width(const struct wire_record *rec,
				      const struct lisp_addr *dst, bool alone)
{
	bool wide = alone && !rec->n_locators && rec->action == LISP_ACTION_NATIVE;
	struct lisp_prefix eid = { .addr = *dst, .len = wide ? 0 : min_length(dst) };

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
 * such one for @src; and the records within it. Anything else is a claim that
 * nobody asked about. Returns their number, with the answer's prefix last.
 */
static unsigned int select_items(const struct itr *itr, const struct lisp_addr *dst,
				 const struct lisp_addr *src, struct wire_list records,
				 struct item *items)
{
	int best_len = -1, source_len = -1;
	bool alone = records.count == 1;
	struct lisp_prefix answer = { 0 };
	unsigned int n = 0, kept = 0;
	struct wire_list at = records;
	struct wire_record rec;
	struct item best, item;

	for (; wire_next_record(&records, &rec); at = records) {
		bool has_dst = lisp_prefix_contains_addr(&rec.eid.prefix, dst);

		if (!key_of_eid(&rec.eid, &item.key) || rec.eid.instance != itr->instance)
			continue;
		item.at = at;
		if (has_dst)
			item.key.eid = limit_width(&rec, dst, alone);

		if (!has_dst || lisp_key_has_source(&item.key)) {
			items[n++] = item;
		} else if (rec.eid.prefix.len > best_len) {
			best_len = rec.eid.prefix.len;
			best = item;
		}
		if (has_dst && lisp_key_has_source(&item.key) && item.key.eid.len > source_len &&
		    (!src->family || lisp_prefix_contains_addr(&item.key.source, src))) {
			source_len = item.key.eid.len;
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

/*
 * RFC 9301 5.5: what matched @dst more closely than the answer does is out of date.
 * Without a deadline, it no longer shortens the TTL of the answer.
 */
static unsigned int mark_superseded(struct itr *itr, const struct lisp_addr *dst,
				    const struct item *items, unsigned int n,
				    struct cache_entry **stale)
{
	struct cache_entry *at = ptable_match(&itr->cache, itr->instance, host_prefix(dst));
	unsigned int count = 0;

	for (; at && at->node.prefix.len > items[n - 1].key.eid.len; at = pnode_cover(at)) {
		if (lists(items, n, &at->node, false))
			continue;
		at->expiry.deadline = 0;
		stale[count++] = at;
	}
	return count;
}

/*
 * Source/Dest entries that do not fit one reply are told one by one, and a question without
 * a source gets a TTL of 0. Installed, that would take the packets held for those entries.
 */
static bool evict_untold_sources(struct itr *itr, const struct item *answer)
{
	struct cache_entry *entry = ptable_find(&itr->cache, itr->instance, &answer->key.eid);
	struct wire_list at = answer->at;
	struct wire_record rec;

	if (!entry || !entry->node.sources || !wire_next_record(&at, &rec) || rec.ttl)
		return false;
	cache_evict(entry);
	return true;
}

/* A mapping within a negative one shows that to be out of date, perhaps elsewhere too. */
static void evict_negative_covers(struct itr *itr, const struct lisp_prefix *eid)
{
	struct cache_entry *entry = ptable_find(&itr->cache, itr->instance, eid);
	struct cache_entry *cover = entry ? pnode_cover(entry) : NULL;

	if (cover && cover->installed && cover->negative && !cover->node.sources)
		cache_evict(cover);
}

int cache_learn(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src,
		const struct wire_message *reply, uint32_t max_ttl, struct lisp_error *err)
{
	struct item items[WIRE_RECORDS_MAX];
	uint64_t now = env_now();
	unsigned int n, n_stale, i, end;
	struct cache_entry *stale[128];
	bool complete, known;
	int ret = 0;

	n = select_items(itr, dst, src, reply->records, items);
	env.counters[COUNTER_RECORDS_IGNORED] += reply->records.count - n;
	if (!n)
		return lisp_fail(err, ENOMSG, "no record answers the request for %s in instance %u",
				 lisp_addr_str(dst), itr->instance);
	complete = !lisp_key_has_source(&items[n - 1].key);
	if (n == 1 && !src->family && evict_untold_sources(itr, items))
		return 0;

	/* In this order, no packet meets a cover without its more-specifics, or a gap. */
	n_stale = mark_superseded(itr, dst, items, n, stale);
	known = ptable_find(&itr->cache, itr->instance, &items[n - 1].key.eid);
	for (i = 0; i < n; i++)
		items[i].ttl = max_ttl;
	for (i = 0; i < n; i = end) {
		for (end = i + 1; end < n &&
		     lisp_prefix_equal(&items[i].key.eid, &items[end].key.eid); end++)
			;
		ret = put_prefix(itr, &items[i], end - i, complete, reply->flags, now, err) ?:
		      ret;
	}
	glean_overrule(itr, &items[n - 1].key.eid);
	for (i = 0; i < n_stale; i++)
		cache_remove(stale[i]);
	if (!known)
		evict_negative_covers(itr, &items[n - 1].key.eid);

	/* An answer for some sources says that there are others, which any cover would hide. */
	for (i = 0; i < n; i++) {
		struct cache_entry *at = ptable_find(&itr->cache, itr->instance, &items[i].key.eid);

		if (at)
			cache_evict_covers(at, complete || i + 1 < n ? at->expiry.deadline : 0);
	}
	return ret;
}
