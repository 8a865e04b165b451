// SPDX-License-Identifier: GPL-2.0
/* The tables of mappings, and what must happen when one changes */

#include <linux/netlink.h>
#include <linux/slab.h>

#include "map/evict.h"
#include "map/locator.h"
#include "map/status.h"
#include "map/table.h"

static struct lisp_trie *lisp_table_trie(struct lisp_table *table, int family)
{
	return &table->trie[family == AF_INET6];
}

/* Makes a mapping that is in no table yet. */
struct lisp_mapping *lisp_mapping_create(struct lisp_mapdb *db, enum lisp_table_id id,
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
		map->locset = lisp_locset_get(db, spec->locators);
		if (!map->locset)
			goto err_free;
	}
	err = db->ops->attach(db, id, map, extack);
	if (err)
		goto err_free;
	return map;

err_free:
	lisp_locset_put(db, map->locset);
	kfree(map);
	return ERR_PTR(err);
}

/* @map is in no table. */
void lisp_mapping_release(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map)
{
	db->ops->detach(db, id, map);
	lisp_locset_put(db, map->locset);
	kfree_rcu(map, rcu);
}

static void lisp_table_changed(struct lisp_table *table, int added)
{
	WRITE_ONCE(table->count, table->count + added);
	table->generation = table->generation + 1 ?: 1;
}

static void lisp_table_remove(struct lisp_mapdb *db, enum lisp_table_id id,
			      struct lisp_mapping *map)
{
	struct lisp_table *table = &db->tables[id];

	lisp_trie_remove(lisp_table_trie(table, map->entry.family), &map->entry);
	lisp_table_changed(table, -1);
	lisp_mapping_release(db, id, map);
}

/* Removes @map and reports it as @event. */
void lisp_table_delete(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map,
		       u8 event)
{
	struct lisp_key key = lisp_mapping_key(map);

	db->ops->changed(db, id, map, NULL, event);
	lisp_table_remove(db, id, map);
	/* A shorter prefix may now serve what this one held up. */
	if (id == LISP_TABLE_CACHE)
		db->ops->answered(db, &key);
}

/* The mapping that has this very key, expired or not */
struct lisp_mapping *lisp_table_find(struct lisp_table *table, const struct lisp_key *key)
{
	return lisp_mapping_of(lisp_trie_find(lisp_table_trie(table, key->family), key));
}

/* The longest match or the exact one. Expired mappings on the way are removed. */
struct lisp_mapping *lisp_table_get(struct lisp_mapdb *db, enum lisp_table_id id,
				    const struct lisp_key *key, bool exact)
{
	struct lisp_table *table = &db->tables[id];
	struct lisp_mapping *map;
	bool removed = false;

	for (;;) {
		map = exact ? lisp_table_find(table, key) : lisp_table_match(table, key);
		if (!map || !lisp_mapping_expired(map))
			break;
		db->ops->changed(db, id, map, NULL, LISP_CMD_MAP_EXPIRE_NTF);
		lisp_table_remove(db, id, map);
		removed = true;
		cond_resched();
	}
	/* Once for them all: it may look at every held packet. */
	if (removed && id == LISP_TABLE_CACHE)
		db->ops->answered(db, exact ? key : NULL);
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

/* Puts a new mapping in the place of @old, if there is one. The caller reports and releases. */
struct lisp_mapping *lisp_table_insert(struct lisp_mapdb *db, enum lisp_table_id id,
				       const struct lisp_mapping_spec *spec,
				       struct lisp_mapping *old, struct netlink_ext_ack *extack)
{
	struct lisp_mapping *map = lisp_mapping_create(db, id, spec, extack);
	struct lisp_table *table = &db->tables[id];
	int err;

	if (IS_ERR(map))
		return map;
	lisp_status_inherit(db, id, map, old);
	err = lisp_trie_insert(lisp_table_trie(table, spec->key.family), &map->entry);
	if (err) {
		if (err == -E2BIG)
			NL_SET_ERR_MSG(extack, "A prefix has at most 256 mappings by source");
		lisp_mapping_release(db, id, map);
		return ERR_PTR(err);
	}

	lisp_table_changed(table, !old);
	return map;
}

/* Returns false once it has passed the last mapping. */
static bool lisp_clear_some(struct lisp_mapdb *db, enum lisp_table_id id, int origin,
			    struct lisp_key *cursor)
{
	struct lisp_mapping *map;
	unsigned int i;

	for (i = 0; i < LISP_TABLE_BATCH; i++) {
		map = lisp_table_next(&db->tables[id], cursor);
		if (!map)
			return false;
		*cursor = lisp_mapping_key(map);
		if (origin == LISP_ANY_ORIGIN || map->origin == origin)
			lisp_table_remove(db, id, map);
	}
	return true;
}

/* Does a batch of a flush, from a @cursor that starts as zeroes. Returns true if more remain. */
bool lisp_table_flush(struct lisp_mapdb *db, enum lisp_table_id id, int origin,
		      struct lisp_key *cursor)
{
	if (lisp_clear_some(db, id, origin, cursor))
		return true;
	db->ops->flushed(db, id, origin);
	if (id == LISP_TABLE_CACHE)
		db->ops->answered(db, NULL);
	return false;
}

void lisp_tables_init(struct lisp_mapdb *db)
{
	unsigned int id;

	for (id = 0; id < LISP_TABLES; id++) {
		db->tables[id].trie[0].lock = &db->lock;
		db->tables[id].trie[1].lock = &db->lock;
		/* A dump must also notice that another store has taken this one's place. */
		db->tables[id].generation = get_random_u32() ?: 1;
	}
}

void lisp_tables_destroy(struct lisp_mapdb *db)
{
	unsigned int id;

	mutex_lock(&db->lock);
	for (id = 0; id < LISP_TABLES; id++) {
		struct lisp_key cursor = {};

		while (lisp_clear_some(db, id, LISP_ANY_ORIGIN, &cursor))
			cond_resched();
	}
	mutex_unlock(&db->lock);
}
