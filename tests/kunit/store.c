// SPDX-License-Identifier: GPL-2.0
/* A mapping store with no owner */

#include "map/expiry.c"
#include "map/mapdb.c"
#include "map/origin.c"
#include "map/table.c"
#include "store.h"

static int no_rloc_init(struct lisp_rloc *rloc)
{
	return 0;
}

static void no_rloc_free(struct lisp_rloc *rloc)
{
}

static int no_attach(struct lisp_mapdb *db, enum lisp_table_id id, const struct lisp_mapping *map,
		     struct netlink_ext_ack *extack)
{
	return 0;
}

static void no_detach(struct lisp_mapdb *db, enum lisp_table_id id, const struct lisp_mapping *map)
{
}

static void no_changed(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map,
		       struct lisp_mapping *old, u8 event)
{
}

static void no_answered(struct lisp_mapdb *db, const struct lisp_key *key)
{
}

static const struct lisp_mapdb_ops no_owner = {
	.rloc_init = no_rloc_init, .rloc_free = no_rloc_free, .attach = no_attach,
	.detach = no_detach, .changed = no_changed, .answered = no_answered,
};

int store_init_at(struct kunit *test, struct lisp_mapdb *db)
{
	if (!db || lisp_mapdb_init(db, &no_owner))
		return -ENOMEM;
	db->table_limit = STORE_LIMIT;
	db->status_bits_hold = STORE_HOLD;
	test->priv = db;
	return 0;
}

int store_init(struct kunit *test)
{
	return store_init_at(test, kunit_kzalloc(test, sizeof(struct lisp_mapdb), GFP_KERNEL));
}

void store_exit(struct kunit *test)
{
	if (test->priv) {
		lisp_mapdb_stop(test->priv);
		lisp_mapdb_destroy(test->priv);
	}
	rcu_barrier();
}

static struct lisp_locset *make_set(struct kunit *test, const struct test_locator *given)
{
	unsigned int count, n_hops = 0, n, i;
	struct lisp_locset *set;

	for (count = 0; given[count].hops[0]; count++)
		;
	set = lisp_locset_alloc(count, count * ARRAY_SIZE(given->hops));
	KUNIT_ASSERT_NOT_NULL(test, set);
	for (i = 0; i < count; i++) {
		struct lisp_locator_spec *spec = &set->locators[i].spec;
		const u16 *hops = given[i].hops;

		for (n = 0; n < ARRAY_SIZE(given->hops) && hops[n]; n++) {
			spec->addr = RLOC(hops[n] & 0xff);
			set->hops[n_hops + n] = (struct lisp_hop){ spec->addr, hops[n] >> 8 };
		}
		spec->n_hops = n > 1 ? n : 0;
		spec->priority = given[i].priority;
		spec->weight = LISP_WEIGHT_DEFAULT;
		spec->ordinal = i;
		n_hops += spec->n_hops;
	}
	set->n_hops = n_hops;
	return set;
}

int store_try(struct kunit *test, enum lisp_table_id id, struct lisp_mapping_spec spec,
	      const struct test_locator *locators)
{
	struct lisp_mapdb *db = test->priv;
	int err;

	spec.locators = locators ? make_set(test, locators) : NULL;
	mutex_lock(&db->lock);
	err = lisp_mapdb_store(db, id, &spec, true, NULL);
	mutex_unlock(&db->lock);
	kfree(spec.locators);
	return err;
}

struct lisp_mapping *store_find(struct kunit *test, enum lisp_table_id id, struct lisp_key key)
{
	struct lisp_mapdb *db = test->priv;
	struct lisp_mapping *map;

	mutex_lock(&db->lock);
	map = lisp_table_find(&db->tables[id], &key);
	mutex_unlock(&db->lock);
	return map;
}

struct lisp_mapping *store_put(struct kunit *test, enum lisp_table_id id, u8 net,
			       const struct test_locator *locators)
{
	struct lisp_mapping_spec spec = { .key = net_key(net) };

	KUNIT_ASSERT_EQ(test, store_try(test, id, spec, locators), 0);
	return store_find(test, id, spec.key);
}

struct lisp_rloc *store_rloc(struct kunit *test, u8 host)
{
	struct lisp_rloc *rloc;

	rcu_read_lock();
	rloc = lisp_rloc_find(test->priv, &RLOC(host));
	rcu_read_unlock();
	KUNIT_ASSERT_NOT_NULL(test, rloc);
	return rloc;
}
