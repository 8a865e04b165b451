// SPDX-License-Identifier: GPL-2.0-or-later
/* The prefix table against a plain array, under seeded random churn */
#include <stdlib.h>

#include "../unit.h"
#include "lispd/core/ptable.h"

#define ITEMS	96
#define STEPS	6000

struct item {
	struct pnode node;
	uint32_t instance;
	struct lisp_prefix prefix;
	bool present;
};

static struct item items[ITEMS];
static struct ptable table;

/* Few bits are ever set, so that prefixes nest and collide at every depth. */
static struct item draw(bool host)
{
	static const unsigned int bits[] = { 0, 1, 7, 8, 9, 30, 31, 64, 126, 127 };
	struct item item = { .instance = random() % 3 ? 0 : 0xffffff };
	struct lisp_addr *addr = &item.prefix.addr;

	addr->family = random() % 2 ? AF_INET : AF_INET6;
	for (size_t i = 0; i < ARRAY_SIZE(bits) && bits[i] < lisp_addr_bits(addr); i++)
		addr->bytes[bits[i] / 8] |= (random() % 3 == 0) << (7 - bits[i] % 8);
	item.prefix.len = bits[random() % ARRAY_SIZE(bits)] + random() % 2;
	if (host || item.prefix.len > lisp_addr_bits(addr))
		item.prefix.len = lisp_addr_bits(addr);
	lisp_prefix_mask(&item.prefix);
	return item;
}

static int item_cmp(const struct item *a, const struct item *b)
{
	return (int)a->instance - (int)b->instance ?: lisp_prefix_cmp(&a->prefix, &b->prefix);
}

static bool contains(const struct item *outer, const struct item *inner)
{
	return outer->instance == inner->instance &&
	       lisp_prefix_contains(&outer->prefix, &inner->prefix);
}

static struct item *naive_match(const struct item *key, const struct item *except)
{
	struct item *best = NULL;

	for (struct item *it = items; it < items + ITEMS; it++)
		if (it->present && it != except && contains(it, key) &&
		    (!best || it->prefix.len > best->prefix.len))
			best = it;
	return best;
}

static struct item *naive_after(const struct item *key)
{
	struct item *best = NULL;

	for (struct item *it = items; it < items + ITEMS; it++)
		if (it->present && item_cmp(it, key) > 0 && (!best || item_cmp(it, best) < 0))
			best = it;
	return best;
}

static struct lisp_prefix naive_hole(const struct item *host)
{
	const struct item *match = naive_match(host, NULL);

	for (int len = match ? match->prefix.len : 0;; len++) {
		struct item hole = *host;
		bool empty = true;

		hole.prefix.len = len;
		lisp_prefix_mask(&hole.prefix);
		for (struct item *it = items; it < items + ITEMS; it++)
			empty &= !it->present || it == match || !contains(&hole, it);
		if (empty)
			return hole.prefix;
	}
}

static void check_lookups(void)
{
	struct item key = draw(false), host = draw(true), *match = naive_match(&key, NULL);
	struct lisp_prefix got = ptable_hole(&table, host.instance, &host.prefix.addr);
	struct lisp_prefix want = naive_hole(&host);

	assert_ptr_equal(ptable_match(&table, key.instance, &key.prefix), match);
	assert_ptr_equal(ptable_find(&table, key.instance, &key.prefix),
			 match && !item_cmp(match, &key) ? match : NULL);
	assert_ptr_equal(ptable_after(&table, key.instance, &key.prefix), naive_after(&key));
	assert_true(lisp_prefix_equal(&got, &want));
}

static void check_neighbours(const struct item *item)
{
	struct lisp_prefix prefix = item->node.prefix;
	const struct item *next, *at = item;

	assert_true(lisp_prefix_equal(&prefix, &item->prefix));
	assert_int_equal(item->node.instance, item->instance);
	assert_ptr_equal(pnode_cover(&item->node), naive_match(item, item));
	assert_ptr_equal(pnode_next(&item->node, NULL), naive_after(item));
	for (; (next = naive_after(at)) && contains(item, next); at = next)
		assert_ptr_equal(pnode_next(&at->node, &item->node), next);
	assert_null(pnode_next(&at->node, &item->node));
}

static void agrees_with_an_array(void **state)
{
	size_t count = 0;

	srandom(4342);
	for (int step = 0; step < STEPS; step++) {
		/* At first only a few slots are used, for the table that is nearly empty. */
		struct item *item = &items[random() % (step < STEPS / 4 ? 4 : ITEMS)];

		if (item->present) {
			ptable_remove(&table, &item->node);
			item->present = false;
			count--;
		} else {
			*item = draw(false);
			if (ptable_find(&table, item->instance, &item->prefix))
				continue;
			ptable_insert(&table, &item->node, item->instance, &item->prefix);
			item->present = true;
			count++;
			check_neighbours(item);
		}
		assert_int_equal(table.count, count);
		check_lookups();
	}

	/* The sanitizer finds any glue that is left. */
	while (count--)
		ptable_remove(&table, ptable_first(&table));
	assert_null(table.root);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(agrees_with_an_array),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
