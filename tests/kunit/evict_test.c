// SPDX-License-Identifier: GPL-2.0
/* What leaves a full map-cache */

#include "map/evict.c"
#include "store.h"

#define BUSY	0
#define IDLE	5	/* ticks of the eviction clock */

static int offer(struct kunit *test, struct lisp_key key, enum lisp_origin origin, u32 ttl)
{
	struct lisp_mapping_spec spec = {
		.key = key, .origin = origin, .has_ttl = ttl, .ttl = ttl,
	};

	return store_try(test, LISP_TABLE_CACHE, spec, LOCATORS({ 1, { 2 } }));
}

/* Adds a mapping that was last used so long ago, and leaves the table full. */
static void fill(struct kunit *test, struct lisp_key key, enum lisp_origin origin, u32 ttl, u8 idle)
{
	struct lisp_mapdb *db = test->priv;

	db->table_limit = db->tables[LISP_TABLE_CACHE].count + 1;
	KUNIT_ASSERT_EQ(test, offer(test, key, origin, ttl), 0);
	store_find(test, LISP_TABLE_CACHE, key)->entry.stamp = lisp_evict_tick() - idle;
}

/* A bit for each net from 0 to 15 that has its mapping */
static u32 nets(struct kunit *test)
{
	u32 found = 0, net;

	for (net = 0; net < 16; net++)
		if (store_find(test, LISP_TABLE_CACHE, net_key(net)))
			found |= BIT(net);
	return found;
}

static s64 evictions(struct kunit *test)
{
	return atomic64_read(&((struct lisp_mapdb *)test->priv)->evictor.evictions);
}

static void evict_takes_the_idlest(struct kunit *test)
{
	fill(test, net_key(1), LISP_ORIGIN_LEARNED, 600, IDLE);
	fill(test, net_key(2), LISP_ORIGIN_LEARNED, 600, 4 * IDLE);
	fill(test, net_key(3), LISP_ORIGIN_LEARNED, 600, BUSY);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(4), LISP_ORIGIN_LEARNED, 600), 0);
	KUNIT_EXPECT_EQ(test, nets(test), BIT(1) | BIT(3) | BIT(4));
	KUNIT_EXPECT_EQ(test, evictions(test), 1);
}

static void evict_spares_a_busy_mapping_but_for_the_operator(struct kunit *test)
{
	fill(test, net_key(1), LISP_ORIGIN_LEARNED, 600, BUSY);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(2), LISP_ORIGIN_LEARNED, 600), -ENOSPC);
	KUNIT_EXPECT_EQ(test, nets(test), BIT(1));
	KUNIT_EXPECT_EQ(test, offer(test, net_key(2), LISP_ORIGIN_CONFIG, 0), 0);
	KUNIT_EXPECT_EQ(test, nets(test), BIT(2));
}

static void evict_never_takes_what_is_configured_or_permanent(struct kunit *test)
{
	fill(test, net_key(1), LISP_ORIGIN_STATIC, 600, IDLE);
	fill(test, net_key(2), LISP_ORIGIN_CONFIG, 600, IDLE);
	fill(test, net_key(3), LISP_ORIGIN_LEARNED, 0, IDLE);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(4), LISP_ORIGIN_STATIC, 0), -ENOSPC);
	KUNIT_EXPECT_EQ(test, nets(test), BIT(1) | BIT(2) | BIT(3));
}

static void evict_for_a_gleaned_mapping_takes_only_its_like(struct kunit *test)
{
	fill(test, net_key(1), LISP_ORIGIN_LEARNED, 600, 4 * IDLE);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(3), LISP_ORIGIN_GLEANED, 600), -ENOSPC);
	fill(test, net_key(2), LISP_ORIGIN_GLEANED, 600, IDLE);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(3), LISP_ORIGIN_GLEANED, 600), 0);
	KUNIT_EXPECT_EQ(test, nets(test), BIT(1) | BIT(3));
}

/* RFC 9301 5.5 */
static void evict_keeps_an_exception_to_a_wider_mapping(struct kunit *test)
{
	struct lisp_key wide = { .dst = EID(0, 0), .dst_len = 13, .family = AF_INET };

	fill(test, net_key(1), LISP_ORIGIN_LEARNED, 600, IDLE);
	KUNIT_EXPECT_EQ(test, offer(test, wide, LISP_ORIGIN_LEARNED, 600), -ENOSPC);
	fill(test, wide, LISP_ORIGIN_STATIC, 0, BUSY);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(9), LISP_ORIGIN_STATIC, 0), -ENOSPC);
	KUNIT_EXPECT_EQ(test, nets(test), BIT(1));
}

static void evict_takes_an_expired_mapping_and_does_not_count_it(struct kunit *test)
{
	fill(test, net_key(1), LISP_ORIGIN_STATIC, 600, BUSY);
	store_find(test, LISP_TABLE_CACHE, net_key(1))->expires = get_jiffies_64();
	KUNIT_EXPECT_EQ(test, offer(test, net_key(2), LISP_ORIGIN_LEARNED, 600), 0);
	KUNIT_EXPECT_EQ(test, nets(test), BIT(2));
	KUNIT_EXPECT_EQ(test, evictions(test), 0);
}

static void evict_is_not_needed_to_replace(struct kunit *test)
{
	fill(test, net_key(1), LISP_ORIGIN_LEARNED, 600, BUSY);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(1), LISP_ORIGIN_GLEANED, 600), -EEXIST);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(1), LISP_ORIGIN_CONFIG, 0), 0);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(1), LISP_ORIGIN_LEARNED, 600), -EEXIST);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(1), LISP_ORIGIN_STATIC, 0), 0);
	KUNIT_EXPECT_EQ(test, offer(test, net_key(1), LISP_ORIGIN_CONFIG, 0), -EEXIST);
	KUNIT_EXPECT_EQ(test, evictions(test), 0);
}

static struct kunit_case evict_cases[] = {
	KUNIT_CASE(evict_takes_the_idlest),
	KUNIT_CASE(evict_spares_a_busy_mapping_but_for_the_operator),
	KUNIT_CASE(evict_never_takes_what_is_configured_or_permanent),
	KUNIT_CASE(evict_for_a_gleaned_mapping_takes_only_its_like),
	KUNIT_CASE(evict_keeps_an_exception_to_a_wider_mapping),
	KUNIT_CASE(evict_takes_an_expired_mapping_and_does_not_count_it),
	KUNIT_CASE(evict_is_not_needed_to_replace),
	{}
};

static struct kunit_suite evict_suite = {
	.name = "lisp-evict",
	.init = store_init,
	.exit = store_exit,
	.test_cases = evict_cases,
};

kunit_test_suite(evict_suite);
