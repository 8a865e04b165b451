// SPDX-License-Identifier: GPL-2.0
/* The tables of mappings, and what must happen when one changes */

#include <linux/slab.h>

#include "device.h"
#include "group.h"
#include "locator.h"
#include "message.h"
#include "status.h"

static struct lisp_trie *table_trie(struct lisp_table *table, int family)
{
	return &table->trie[family == AF_INET6];
}

static bool joins_groups(struct lisp_dev *lisp, enum lisp_table_id id,
			 const struct lisp_mapping *map)
{
	return id == LISP_TABLE_DATABASE && lisp_mapping_is_group(map) && !lisp->dead;
}

static struct lisp_mapping *mapping_create(struct lisp_dev *lisp, enum lisp_table_id id,
					   const struct lisp_mapping_spec *spec,
					   struct netlink_ext_ack *extack)
{
	struct lisp_mapping *map;
	int err = -ENOMEM;

	map = kzalloc(sizeof(*map) + lisp_entry_extra(&spec->key), GFP_KERNEL_ACCOUNT);
	if (!map)
		return ERR_PTR(err);
	lisp_entry_init(&map->entry, &spec->key);
	map->version = spec->version;
	map->action = spec->action;
	map->echo_nonce = spec->echo_nonce;
	map->origin = spec->origin;
	map->ttl = spec->ttl;
	lisp_evict_spare(map);
	/* Even with a TTL of 0 it has to last while held packets are sent. */
	if (spec->has_ttl)
		map->expires = get_jiffies_64() + (u64)(spec->ttl ?: 1) * HZ;

	if (spec->locators) {
		map->locset = lisp_locset_get(lisp, spec->locators);
		if (!map->locset)
			goto err_free;
	}
	if (joins_groups(lisp, id, map)) {
		err = lisp_groups_join(lisp, map->locset, extack);
		if (err)
			goto err_free;
	}
	return map;

err_free:
	lisp_locset_put(lisp, map->locset);
	kfree(map);
	return ERR_PTR(err);
}

static void mapping_release(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map)
{
	if (joins_groups(lisp, id, map))
		lisp_groups_leave(lisp, map->locset);
	lisp_locset_put(lisp, map->locset);
	kfree_rcu(map, rcu);
}

static void table_changed(struct lisp_table *table, int added)
{
	WRITE_ONCE(table->count, table->count + added);
	table->generation = table->generation + 1 ?: 1;
}

static void table_remove(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map)
{
	struct lisp_table *table = &lisp->tables[id];

	lisp_trie_remove(table_trie(table, map->entry.family), &map->entry);
	table_changed(table, -1);
	mapping_release(lisp, id, map);
}

/* Removes @map and reports it as @event. */
void lisp_table_delete(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map,
		       u8 event)
{
	struct lisp_key key = lisp_mapping_key(map);

	lisp_notify_mapping(lisp, id, map, event);
	table_remove(lisp, id, map);
	/* A shorter prefix may now serve what this one held up. */
	if (id == LISP_TABLE_CACHE)
		lisp_resolver_release(lisp, &key);
}

/* The longest match or the exact one. Expired mappings on the way are removed. */
struct lisp_mapping *lisp_table_get(struct lisp_dev *lisp, enum lisp_table_id id,
				    const struct lisp_key *key, bool exact)
{
	struct lisp_table *table = &lisp->tables[id];
	struct lisp_trie *trie = table_trie(table, key->family);
	struct lisp_mapping *map;
	bool removed = false;

	for (;;) {
		map = exact ? lisp_mapping_of(lisp_trie_find(trie, key)) :
			      lisp_table_match(table, key);
		if (!map || !lisp_mapping_expired(map))
			break;
		lisp_notify_mapping(lisp, id, map, LISP_CMD_MAP_EXPIRE_NTF);
		table_remove(lisp, id, map);
		removed = true;
		cond_resched();
	}
	/* Once for them all: it may look at every held packet. */
	if (removed && id == LISP_TABLE_CACHE)
		lisp_resolver_release(lisp, exact ? key : NULL);
	return map;
}

/* The mapping that follows @after, IPv4 before IPv6. A key of all zeroes starts. */
struct lisp_mapping *lisp_table_next(const struct lisp_table *table, const struct lisp_key *after)
{
	struct lisp_entry *entry = NULL;

	if (after->family != AF_INET6)
		entry = lisp_trie_next(&table->trie[0], after->family ? after : NULL);
	if (!entry)
		entry = lisp_trie_next(&table->trie[1], after->family == AF_INET6 ? after : NULL);
	return lisp_mapping_of(entry);
}

/* Whether a mapping for some sources only covers @key's destination */
bool lisp_table_covers_by_source(const struct lisp_table *table, const struct lisp_key *key)
{
	struct lisp_key before = { .family = key->family, .src_len = U8_MAX };
	const struct lisp_entry *first;
	struct lisp_key found;

	/* Of one destination's mappings, that with the longest source comes first. */
	for (; before.dst_len <= key->dst_len; before.dst_len++) {
		before.dst = lisp_bits_mask(key->dst, before.dst_len);
		first = lisp_trie_next(&table->trie[key->family == AF_INET6], &before);
		if (!first)
			break;
		found = lisp_entry_key(first);
		if (found.src_len && lisp_key_covers_dst(&found, key))
			return true;
	}
	return false;
}

/* Puts a new mapping in the place of @old, which may be NULL, and tells nobody. */
struct lisp_mapping *lisp_table_insert(struct lisp_dev *lisp, enum lisp_table_id id,
				       const struct lisp_mapping_spec *spec,
				       struct lisp_mapping *old, struct netlink_ext_ack *extack)
{
	struct lisp_mapping *map = mapping_create(lisp, id, spec, extack);
	struct lisp_table *table = &lisp->tables[id];
	int err;

	if (IS_ERR(map))
		return map;
	lisp_status_inherit(lisp, id, map, old);
	err = lisp_trie_insert(table_trie(table, spec->key.family), &map->entry);
	if (err) {
		if (err == -E2BIG)
			NL_SET_ERR_MSG(extack, "A prefix has at most 256 mappings by source");
		mapping_release(lisp, id, map);
		return ERR_PTR(err);
	}

	table_changed(table, !old);
	if (old)
		mapping_release(lisp, id, old);
	return map;
}

/* Returns false once it has passed the last mapping. */
static bool clear_some(struct lisp_dev *lisp, enum lisp_table_id id, int origin,
		       struct lisp_key *cursor)
{
	struct lisp_mapping *map;
	unsigned int i;

	for (i = 0; i < LISP_TABLE_BATCH; i++) {
		map = lisp_table_next(&lisp->tables[id], cursor);
		if (!map)
			return false;
		*cursor = lisp_mapping_key(map);
		if (origin == LISP_ANY_ORIGIN || map->origin == origin)
			table_remove(lisp, id, map);
	}
	return true;
}

/* Does a batch of a flush, from a @cursor that starts as zeroes. Returns true if more remain. */
bool lisp_table_flush(struct lisp_dev *lisp, enum lisp_table_id id, int origin,
		      struct lisp_key *cursor)
{
	if (clear_some(lisp, id, origin, cursor))
		return true;
	lisp_notify_flush(lisp, id, origin);
	if (id == LISP_TABLE_CACHE)
		lisp_resolver_release(lisp, NULL);
	return false;
}

void lisp_tables_init(struct lisp_dev *lisp)
{
	unsigned int id;

	for (id = 0; id < LISP_TABLES; id++) {
		lisp->tables[id].trie[0].lock = &lisp->lock;
		lisp->tables[id].trie[1].lock = &lisp->lock;
		/* A dump must also notice that another device has taken this one's index. */
		lisp->tables[id].generation = get_random_u32() ?: 1;
	}
}

void lisp_tables_destroy(struct lisp_dev *lisp)
{
	unsigned int id;

	mutex_lock(&lisp->lock);
	for (id = 0; id < LISP_TABLES; id++) {
		struct lisp_key cursor = {};

		while (clear_some(lisp, id, LISP_ANY_ORIGIN, &cursor))
			cond_resched();
	}
	mutex_unlock(&lisp->lock);
}
