// SPDX-License-Identifier: GPL-2.0
/* The prefix table against a naive one, under seeded random churn */

#include <kunit/test.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/slab.h>

static struct rnd_state rnd;
static unsigned int fail_one_in;	/* of the trie's allocations; 0 for none */

static u32 below(u32 limit)
{
	return reciprocal_scale(prandom_u32_state(&rnd), limit);
}

static void *unreliable_kmalloc(size_t size, gfp_t gfp)
{
	return fail_one_in && !below(fail_one_in) ? NULL : kmalloc(size, gfp);
}

/* The first try at an index fails, so the trie must do without until the next. */
static bool index_refused;

static void *reluctant_kvmalloc_array(size_t count, size_t size, gfp_t gfp)
{
	index_refused = !index_refused;
	return index_refused ? NULL : kvmalloc_array(count, size, gfp);
}

#include "map/trie.h"
#undef kvmalloc_array
#define kvmalloc_array reluctant_kvmalloc_array
#undef kmalloc
#define kmalloc unreliable_kmalloc
#define INDEX_BITS	12
#define INDEX_MIN	48
#include "map/trie.c"
#include "map/trie_index.c"
#include "map/trie_search.c"

#define POOL	300
#define STEPS	4000
#define SEEDS	6			/* addresses that the keys cluster around */

/* The naive table shares no arithmetic with the trie: an address is a string of bits. */
struct naive_prefix {
	u8 bit[128];
	unsigned int len;
};

struct item {
	struct naive_prefix dst, src;
	struct lisp_key key;
	bool present;
	u64 room[(sizeof(struct lisp_entry) + LISP_ENTRY_WIDE_SIZE) / sizeof(u64)];
};

static struct lisp_entry *entry_of(struct item *it)
{
	return it ? (struct lisp_entry *)it->room : NULL;
}

static struct lisp_entry *give_key(struct item *it, struct lisp_key key)
{
	it->key = key;
	lisp_entry_init(entry_of(it), &key);
	return entry_of(it);
}

struct churn {
	const char *name;
	int family;
	bool sources;
	unsigned int fail_one_in;
	u64 seed;
};

struct fixture {
	struct mutex lock;		/* the trie's */
	struct lisp_trie trie;
	struct naive_prefix seeds[SEEDS];
	struct item items[POOL], probe;
	unsigned int count;
};

static bool naive_covers(const struct naive_prefix *wide, const struct naive_prefix *p)
{
	return wide->len <= p->len && !memcmp(wide->bit, p->bit, wide->len);
}

static int naive_order(const struct item *a, const struct item *b)
{
	return memcmp(a->dst.bit, b->dst.bit, 128) ?: (int)a->dst.len - (int)b->dst.len ?:
	       (int)b->src.len - (int)a->src.len ?: memcmp(a->src.bit, b->src.bit, 128);
}

/* What each of the trie's three searches should find for @key */
struct naive_result {
	struct item *lookup, *find, *next;
};

static struct naive_result naive_search(struct fixture *f, const struct item *key)
{
	struct naive_result r = {};
	struct item *it;

	for (it = f->items; it < f->items + POOL; it++) {
		if (!it->present)
			continue;
		if (naive_covers(&it->dst, &key->dst) && naive_covers(&it->src, &key->src) &&
		    (!r.lookup || it->dst.len > r.lookup->dst.len ||
		     (it->dst.len == r.lookup->dst.len && it->src.len > r.lookup->src.len)))
			r.lookup = it;
		if (!naive_order(it, key))
			r.find = it;
		else if (naive_order(it, key) > 0 && (!r.next || naive_order(it, r.next) < 0))
			r.next = it;
	}
	return r;
}

static struct lisp_bits to_bits(const struct naive_prefix *p)
{
	struct lisp_bits bits = {};
	unsigned int i;

	for (i = 0; i < 64; i++) {
		bits.hi = bits.hi << 1 | p->bit[i];
		bits.lo = bits.lo << 1 | p->bit[64 + i];
	}
	return bits;
}

/* Near a seed, so that prefixes nest and part at every depth */
static void random_prefix(struct fixture *f, struct naive_prefix *p, unsigned int bits,
			  unsigned int len)
{
	unsigned int flips = below(3);

	*p = f->seeds[below(SEEDS)];
	while (flips--)
		p->bit[below(bits)] ^= 1;
	memset(p->bit + len, 0, 128 - len);
	p->len = len;
}

static void random_item(struct fixture *f, const struct churn *churn, struct item *it, bool host)
{
	unsigned int bits = lisp_family_bits(churn->family);
	const struct item *twin = &f->items[below(POOL)];

	if (!host && twin->present && !below(4))
		it->dst = twin->dst;
	else
		random_prefix(f, &it->dst, bits, host ? bits : below(bits + 1));
	random_prefix(f, &it->src, bits,
		      host ? bits : churn->sources && below(4) ? below(bits + 1) : 0);

	give_key(it, (struct lisp_key){
		.dst = to_bits(&it->dst), .dst_len = it->dst.len,
		.src = to_bits(&it->src), .src_len = it->src.len,
		.family = churn->family,
	});
}

static void compare(struct kunit *test, struct fixture *f, const struct item *key)
{
	struct naive_result want = naive_search(f, key);
	const struct lisp_key *k = &key->key;

	KUNIT_ASSERT_PTR_EQ(test, lisp_trie_lookup(&f->trie, k), entry_of(want.lookup));
	KUNIT_ASSERT_PTR_EQ(test, lisp_trie_find(&f->trie, k), entry_of(want.find));
	KUNIT_ASSERT_PTR_EQ(test, lisp_trie_next(&f->trie, k), entry_of(want.next));
}

static void take_out(struct fixture *f, struct item *it)
{
	lisp_trie_remove(&f->trie, entry_of(it));
	it->present = false;
	f->count--;
}

static void put_in(struct kunit *test, struct fixture *f, struct item *it)
{
	struct item *old = naive_search(f, it).find;
	int err = lisp_trie_insert(&f->trie, entry_of(it));

	if (err == -ENOMEM && fail_one_in && !old)
		return;
	KUNIT_ASSERT_EQ(test, err, 0);
	it->present = true;
	if (old)
		old->present = false;
	else
		f->count++;
}

static unsigned int count_nodes(struct fixture *f, struct lisp_node *node)
{
	unsigned int count = 1, i;

	if (!node)
		return 0;
	for (i = 0; i < node->first[FULL]; i++)
		count += count_nodes(f, trie_deref(&f->trie, node->slot[i]));
	return count;
}

static void check_walk(struct kunit *test, struct fixture *f)
{
	struct lisp_entry *entry = NULL;
	unsigned int seen = 0;
	struct lisp_key key;

	while ((entry = lisp_trie_next(&f->trie, entry ? &key : NULL))) {
		KUNIT_ASSERT_LE(test, ++seen, f->count);
		key = lisp_entry_key(entry);
	}
	KUNIT_ASSERT_EQ(test, seen, f->count);
	if (!fail_one_in)
		KUNIT_ASSERT_LE(test, count_nodes(f, trie_deref(&f->trie, f->trie.root)),
				2 * f->count);
}

static void trie_churn(struct kunit *test)
{
	const struct churn *churn = test->param_value;
	unsigned int step, i, shortest = 128, longest = 0;
	struct fixture *f = test->priv;
	struct item *it;

	prandom_seed_state(&rnd, churn->seed);
	fail_one_in = churn->fail_one_in;
	/* The first two seeds are all zeroes and all ones. */
	for (i = 128; i < SEEDS * 128; i++)
		f->seeds[i / 128].bit[i % 128] = i < 256 || below(2);

	mutex_lock(&f->lock);
	for (step = 0; step < STEPS; step++) {
		it = &f->items[below(POOL)];
		if (it->present) {
			take_out(f, it);
		} else {
			random_item(f, churn, it, false);
			put_in(test, f, it);
			shortest = min(shortest, it->dst.len);
			longest = max(longest, it->dst.len);
		}
		compare(test, f, it);
		random_item(f, churn, &f->probe, below(4));
		compare(test, f, &f->probe);
		if (step % 200 == 0)
			check_walk(test, f);
		cond_resched();
	}

	KUNIT_EXPECT_NOT_NULL(test, rcu_access_pointer(f->trie.index));
	for (it = f->items; it < f->items + POOL; it++) {
		if (it->present)
			take_out(f, it);
		compare(test, f, it);
	}
	mutex_unlock(&f->lock);
	KUNIT_EXPECT_NULL(test, rcu_access_pointer(f->trie.index));
	KUNIT_EXPECT_NULL(test, rcu_access_pointer(f->trie.root));
	KUNIT_EXPECT_EQ(test, shortest, 0);
	KUNIT_EXPECT_EQ(test, longest, lisp_family_bits(churn->family));
}

static const struct churn churns[] = {
	{ "IPv4", AF_INET, false, 0, 1 },
	{ "IPv6", AF_INET6, false, 0, 2 },
	{ "IPv4 with sources", AF_INET, true, 0, 3 },
	{ "IPv6 with sources", AF_INET6, true, 0, 4 },
	{ "IPv4 short of memory", AF_INET, true, 3, 5 },
	{ "IPv6 short of memory", AF_INET6, true, 3, 6 },
};

KUNIT_ARRAY_PARAM_DESC(churn, churns, name);

/* Every length of one address, which makes the deepest trie there is */
static void trie_every_length(struct kunit *test)
{
	struct lisp_key host = { .dst = { U64_MAX, U64_MAX }, .dst_len = 128, .src_len = 128 };
	struct fixture *f = test->priv;
	int len;

	mutex_lock(&f->lock);
	for (len = 0; len <= 128; len++) {
		struct item *it = &f->items[len];
		struct lisp_entry *entry;

		memset(it->dst.bit, 1, len);
		entry = give_key(it, (struct lisp_key){ .dst = to_bits(&it->dst), .dst_len = len });
		KUNIT_ASSERT_EQ(test, lisp_trie_insert(&f->trie, entry), 0);
	}
	for (len = 128; len >= 0; len--) {
		KUNIT_ASSERT_PTR_EQ(test, lisp_trie_lookup(&f->trie, &host),
				    entry_of(&f->items[len]));
		lisp_trie_remove(&f->trie, entry_of(&f->items[len]));
	}
	mutex_unlock(&f->lock);
	KUNIT_EXPECT_NULL(test, rcu_access_pointer(f->trie.root));
}

static void trie_source_limit(struct kunit *test)
{
	struct fixture *f = test->priv;
	struct lisp_entry *extra;
	unsigned int i;

	mutex_lock(&f->lock);
	for (i = 0; i < 256; i++) {
		give_key(&f->items[i], (struct lisp_key){ .src.lo = i, .src_len = 128 });
		KUNIT_ASSERT_EQ(test, lisp_trie_insert(&f->trie, entry_of(&f->items[i])), 0);
	}
	extra = give_key(&f->probe, (struct lisp_key){ .src.lo = 256, .src_len = 128 });
	KUNIT_EXPECT_EQ(test, lisp_trie_insert(&f->trie, extra), -E2BIG);
	KUNIT_EXPECT_NULL(test, lisp_trie_find(&f->trie, &f->probe.key));

	/* A replacement needs no room. */
	give_key(&f->probe, (struct lisp_key){ .src_len = 128 });
	KUNIT_ASSERT_EQ(test, lisp_trie_insert(&f->trie, extra), 0);
	KUNIT_EXPECT_PTR_EQ(test, lisp_trie_find(&f->trie, &f->probe.key), extra);

	lisp_trie_remove(&f->trie, extra);
	for (i = 1; i < 256; i++)
		lisp_trie_remove(&f->trie, entry_of(&f->items[i]));
	mutex_unlock(&f->lock);
}

static int trie_test_init(struct kunit *test)
{
	struct fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);

	if (!f)
		return -ENOMEM;
	mutex_init(&f->lock);
	f->trie.lock = &f->lock;
	test->priv = f;
	fail_one_in = 0;
	return 0;
}

static struct kunit_case trie_cases[] = {
	KUNIT_CASE_PARAM_ATTR(trie_churn, churn_gen_params, { .speed = KUNIT_SPEED_SLOW }),
	KUNIT_CASE(trie_every_length),
	KUNIT_CASE(trie_source_limit),
	{}
};

static struct kunit_suite trie_suite = {
	.name = "lisp-trie",
	.init = trie_test_init,
	.test_cases = trie_cases,
};

kunit_test_suite(trie_suite);

MODULE_DESCRIPTION("KUnit tests of the LISP module");
MODULE_LICENSE("GPL");
