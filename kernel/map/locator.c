// SPDX-License-Identifier: GPL-2.0
/* RLOCs and locator sets, which mappings share */

#include <linux/rhashtable.h>

#include "map/locator.h"
#include "map/mapdb.h"

static const struct rhashtable_params rloc_params = {
	.head_offset		= offsetof(struct lisp_rloc, node),
	.key_offset		= offsetof(struct lisp_rloc, addr),
	.key_len		= sizeof(struct lisp_addr),
	.automatic_shrinking	= true,
};

/* The caller holds RCU. */
struct lisp_rloc *lisp_rloc_find(struct lisp_mapdb *db, const struct lisp_addr *addr)
{
	return rhashtable_lookup(&db->rlocs, addr, rloc_params);
}

static void lisp_rloc_free(struct rcu_head *rcu)
{
	struct lisp_rloc *rloc = container_of(rcu, struct lisp_rloc, rcu);

	rloc->free_priv(rloc);
	kfree(rloc);
}

static struct lisp_rloc *lisp_rloc_get(struct lisp_mapdb *db, const struct lisp_addr *addr)
{
	struct lisp_rloc *rloc = rhashtable_lookup_fast(&db->rlocs, addr, rloc_params);

	if (!rloc) {
		rloc = kzalloc(sizeof(*rloc) + db->ops->rloc_priv_size, GFP_KERNEL_ACCOUNT);
		if (!rloc)
			return NULL;
		rloc->addr = *addr;
		rloc->id = lisp_next_id(db);
		rloc->hinted = jiffies - HZ;
		lisp_echo_init(&rloc->echo, jiffies);
		rloc->free_priv = db->ops->rloc_free;
		if (db->ops->rloc_init(rloc) ||
		    rhashtable_insert_fast(&db->rlocs, &rloc->node, rloc_params)) {
			lisp_rloc_free(&rloc->rcu);
			return NULL;
		}
	}
	rloc->users++;
	return rloc;
}

static void lisp_rloc_put(struct lisp_mapdb *db, struct lisp_rloc *rloc)
{
	if (!rloc || --rloc->users)
		return;
	rhashtable_remove_fast(&db->rlocs, &rloc->node, rloc_params);
	call_rcu(&rloc->rcu, lisp_rloc_free);
}

/* What was given of a hop */
#define HOP_SPEC_SIZE	offsetofend(struct lisp_hop, flags)

/* A set is its own key. */
static u32 lisp_locset_hash(const void *key, u32 len, u32 hash)
{
	const struct lisp_locset *set = key;
	unsigned int i;

	for (i = 0; i < set->count; i++)
		hash = jhash(&set->locators[i].spec, sizeof(struct lisp_locator_spec), hash);
	for (i = 0; i < set->n_hops; i++)
		hash = jhash(&set->hops[i], HOP_SPEC_SIZE, hash);
	return hash;
}

static int lisp_locset_differs(struct rhashtable_compare_arg *arg, const void *obj)
{
	const struct lisp_locset *a = arg->key, *b = obj;
	unsigned int i;

	if (a->count != b->count)
		return 1;
	for (i = 0; i < a->count; i++)
		if (memcmp(&a->locators[i].spec, &b->locators[i].spec,
			   sizeof(struct lisp_locator_spec)))
			return 1;
	for (i = 0; i < a->n_hops; i++)
		if (memcmp(&a->hops[i], &b->hops[i], HOP_SPEC_SIZE))
			return 1;
	return 0;
}

static const struct rhashtable_params locset_params = {
	.head_offset		= offsetof(struct lisp_locset, node),
	.hashfn			= lisp_locset_hash,
	.obj_hashfn		= lisp_locset_hash,
	.obj_cmpfn		= lisp_locset_differs,
	.automatic_shrinking	= true,
};

/* Room for so many locators and hops, all zero. Free it with kfree(). */
struct lisp_locset *lisp_locset_alloc(unsigned int count, unsigned int n_hops)
{
	struct lisp_locset *set;

	set = kzalloc(struct_size(set, locators, count) + n_hops * sizeof(*set->hops),
		      GFP_KERNEL_ACCOUNT);
	if (set) {
		set->count = count;
		set->n_hops = n_hops;
		set->hops = (struct lisp_hop *)&set->locators[count];
	}
	return set;
}

static void lisp_locset_put_rlocs(struct lisp_mapdb *db, struct lisp_locset *set)
{
	unsigned int i;

	for (i = 0; i < set->count; i++)
		lisp_rloc_put(db, set->locators[i].rloc);
	for (i = 0; i < set->n_hops; i++)
		lisp_rloc_put(db, set->hops[i].rloc);
}

static bool lisp_locset_fill(struct lisp_mapdb *db, struct lisp_locset *set,
			     const struct lisp_locset *spec)
{
	struct lisp_hop *hops = set->hops;
	unsigned int i;

	for (i = 0; i < set->n_hops; i++) {
		hops[i] = spec->hops[i];
		hops[i].rloc = lisp_rloc_get(db, &hops[i].addr);
		if (!hops[i].rloc)
			return false;
	}
	for (i = 0; i < set->count; i++) {
		struct lisp_locator *loc = &set->locators[i];

		loc->spec = spec->locators[i].spec;
		set->by_ordinal[loc->spec.ordinal] = i;
		set->kinds |= lisp_addr_kinds(&loc->spec.addr);
		if (!loc->spec.addr.family)
			continue;
		loc->rloc = lisp_rloc_get(db, &loc->spec.addr);
		if (!loc->rloc)
			return false;
		if (loc->spec.n_hops) {
			loc->hops = hops;
			hops += loc->spec.n_hops;
			set->paths |= BIT(i);
		}
		/* RFC 9300 9: never with the R bit clear, never priority 255 */
		if (loc->spec.unreachable) {
			set->unreachable_bits |= BIT(loc->spec.ordinal);
			continue;
		}
		set->status_bits |= BIT(loc->spec.ordinal);
		if (loc->spec.priority != LISP_PRIORITY_UNUSABLE)
			set->usable |= BIT(i);
	}
	return true;
}

/**
 * lisp_locset_get - take a reference to the shared set that equals @spec
 * @db: the store, locked
 * @spec: a set in which only the specs are filled in; it stays the caller's
 *
 * Return: the set, or NULL without memory.
 */
struct lisp_locset *lisp_locset_get(struct lisp_mapdb *db, const struct lisp_locset *spec)
{
	struct lisp_locset *set = rhashtable_lookup_fast(&db->locsets, spec, locset_params);

	lockdep_assert_held(&db->lock);
	if (set) {
		set->users++;
		return set;
	}

	set = lisp_locset_alloc(spec->count, spec->n_hops);
	if (!set)
		return NULL;
	if (!lisp_locset_fill(db, set, spec) ||
	    rhashtable_lookup_insert_key(&db->locsets, set, &set->node, locset_params)) {
		lisp_locset_put_rlocs(db, set);
		kfree(set);
		return NULL;
	}

	set->id = lisp_next_id(db);
	set->users = 1;
	set->reported = jiffies - LISP_USED_INTERVAL * HZ;
	return set;
}

void lisp_locset_put(struct lisp_mapdb *db, struct lisp_locset *set)
{
	lockdep_assert_held(&db->lock);
	if (!set || --set->users)
		return;
	rhashtable_remove_fast(&db->locsets, &set->node, locset_params);
	lisp_locset_put_rlocs(db, set);
	kfree_rcu(set, rcu);
}

/* A locator that ends at @addr. @set may be NULL, as in a negative mapping. */
const struct lisp_locator *lisp_locset_find(const struct lisp_locset *set,
					    const struct lisp_addr *addr)
{
	unsigned int i;

	for (i = 0; set && i < set->count; i++)
		if (lisp_addr_equal(&set->locators[i].spec.addr, addr))
			return &set->locators[i];
	return NULL;
}

/* Whether @addr is a locator, or any hop of one */
bool lisp_locset_visits(const struct lisp_locset *set, const struct lisp_addr *addr)
{
	unsigned int i;

	for (i = 0; set && i < set->n_hops; i++)
		if (lisp_addr_equal(&set->hops[i].addr, addr))
			return true;
	return lisp_locset_find(set, addr);
}

static int lisp_addr_cmp(const struct lisp_addr *a, const struct lisp_addr *b)
{
	return (int)a->family - (int)b->family ?: ipv6_addr_cmp(&a->v6, &b->v6) ?:
	       ntohs(a->port) - ntohs(b->port);
}

/* The order of RFC 9301 5.5 and RFC 8060 3: IPv4, IPv6, then paths. Only RLOCs count. */
int lisp_locator_cmp(const struct lisp_locator *a, const struct lisp_locator *b)
{
	int diff = 0, i;

	if (!a->hops && !b->hops)
		return lisp_addr_cmp(&a->spec.addr, &b->spec.addr);
	for (i = 0; !diff && i < min(a->spec.n_hops, b->spec.n_hops); i++)
		diff = lisp_addr_cmp(&a->hops[i].addr, &b->hops[i].addr);
	return diff ?: a->spec.n_hops - b->spec.n_hops;
}

int lisp_locators_init(struct lisp_mapdb *db)
{
	int err = rhashtable_init(&db->rlocs, &rloc_params);

	if (err)
		return err;
	err = rhashtable_init(&db->locsets, &locset_params);
	if (err)
		rhashtable_destroy(&db->rlocs);
	return err;
}

/* The store is stopped, so no RLOC will come or go. @fn may not sleep. */
void lisp_rlocs_for_each(struct lisp_mapdb *db, void (*fn)(struct lisp_rloc *rloc))
{
	struct rhashtable_iter iter;
	struct lisp_rloc *rloc;

	rhashtable_walk_enter(&db->rlocs, &iter);
	rhashtable_walk_start(&iter);
	while ((rloc = rhashtable_walk_next(&iter))) {
		/* An error only says that a resize has restarted the walk. */
		if (!IS_ERR(rloc))
			fn(rloc);
		if (need_resched()) {
			rhashtable_walk_stop(&iter);
			cond_resched();
			rhashtable_walk_start(&iter);
		}
	}
	rhashtable_walk_stop(&iter);
	rhashtable_walk_exit(&iter);
}

/* No mapping is left. */
void lisp_locators_destroy(struct lisp_mapdb *db)
{
	rhashtable_destroy(&db->locsets);
	rhashtable_destroy(&db->rlocs);
}
