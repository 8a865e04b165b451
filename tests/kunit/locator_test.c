// SPDX-License-Identifier: GPL-2.0
/* Choosing among locators, and sharing them */

#include <kunit/test.h>

#include "map/locator.c"
#include "select/weight.c"
#include "store.h"

#define SAMPLES	1200

struct choice {
	const char *name;
	struct {
		u8 priority, weight;
		bool unreachable;
		unsigned int flows;	/* of SAMPLES */
	} loc[4];
};

static const struct choice choices[] = {
	{ "the example of RFC 9301 5.4",
	  { { 1, 30, false, 450 }, { 1, 20, false, 300 }, { 1, 20, false, 300 },
	    { 1, 10, false, 150 } } },
	{ "the best priority takes all",
	  { { 2, 255, false, 0 }, { 0, 1, false, 1200 }, { 1, 100, false, 0 },
	    { 254, 100, false, 0 } } },
	{ "all weights zero share equally",
	  { { 1, 0, false, 400 }, { 1, 0, false, 400 }, { 2, 100, false, 0 },
	    { 1, 0, false, 400 } } },
	{ "one weight of zero gets nothing",
	  { { 1, 0, false, 0 }, { 1, 75, false, 900 }, { 1, 25, false, 300 },
	    { 1, 0, false, 0 } } },
	{ "priority 255 and a clear R bit are never used",
	  { { 255, 100, false, 0 }, { 1, 100, true, 0 }, { 254, 1, false, 600 },
	    { 254, 1, false, 600 } } },
};

KUNIT_ARRAY_PARAM_DESC(choice, choices, name);

/* The locators 192.0.2.@first onward, as @choice has them */
static struct lisp_locset *get_set(struct kunit *test, const struct choice *choice, u8 first)
{
	struct lisp_locset *spec = lisp_locset_alloc(4, 0), *set;
	unsigned int i;

	KUNIT_ASSERT_NOT_NULL(test, spec);
	for (i = 0; i < 4; i++)
		spec->locators[i].spec = (struct lisp_locator_spec){
			.addr.family = AF_INET,
			.addr.v6.s6_addr32 = { htonl(0xc0000200 + first + i) },
			.priority = choice->loc[i].priority,
			.weight = choice->loc[i].weight,
			.unreachable = choice->loc[i].unreachable,
			.ordinal = i,
		};
	set = lisp_locset_get(test->priv, spec);
	kfree(spec);
	KUNIT_ASSERT_NOT_NULL(test, set);
	return set;
}

static void locator_shares(struct kunit *test)
{
	const struct choice *choice = test->param_value;
	struct lisp_mapdb *db = test->priv;
	unsigned int flows[4] = {}, i;
	struct lisp_locset *set;

	mutex_lock(&db->lock);
	set = get_set(test, choice, 1);
	/* The middles of equal slices of all hashes */
	for (i = 0; i < SAMPLES; i++)
		flows[lisp_locset_choose(set, set->usable,
					 div_u64((2ULL * i + 1) << 31, SAMPLES))]++;
	for (i = 0; i < 4; i++)
		KUNIT_EXPECT_EQ_MSG(test, flows[i], choice->loc[i].flows, "locator %u", i);
	KUNIT_EXPECT_NE(test, choice->loc[lisp_locset_choose(set, set->usable, 0)].flows, 0);
	KUNIT_EXPECT_NE(test, choice->loc[lisp_locset_choose(set, set->usable, U32_MAX)].flows, 0);
	lisp_locset_put(db, set);
	mutex_unlock(&db->lock);
}

static void locator_sharing(struct kunit *test)
{
	struct lisp_locset *one, *same, *reweighted, *shifted;
	struct lisp_mapdb *db = test->priv;

	mutex_lock(&db->lock);
	one = get_set(test, &choices[0], 1);
	same = get_set(test, &choices[0], 1);
	reweighted = get_set(test, &choices[3], 1);
	shifted = get_set(test, &choices[0], 2);

	KUNIT_EXPECT_PTR_EQ(test, one, same);
	KUNIT_EXPECT_PTR_NE(test, one, reweighted);
	KUNIT_EXPECT_NE(test, one->id, reweighted->id);
	KUNIT_EXPECT_PTR_EQ(test, one->locators[0].rloc, reweighted->locators[0].rloc);
	KUNIT_EXPECT_PTR_EQ(test, one->locators[1].rloc, shifted->locators[0].rloc);
	KUNIT_EXPECT_EQ(test, atomic_read(&db->rlocs.nelems), 5);

	lisp_locset_put(db, one);
	lisp_locset_put(db, shifted);
	KUNIT_EXPECT_EQ(test, atomic_read(&db->locsets.nelems), 2);
	KUNIT_EXPECT_EQ(test, atomic_read(&db->rlocs.nelems), 4);
	lisp_locset_put(db, same);
	lisp_locset_put(db, reweighted);
	KUNIT_EXPECT_EQ(test, atomic_read(&db->locsets.nelems), 0);
	KUNIT_EXPECT_EQ(test, atomic_read(&db->rlocs.nelems), 0);
	mutex_unlock(&db->lock);
}

static struct kunit_case locator_cases[] = {
	KUNIT_CASE_PARAM(locator_shares, choice_gen_params),
	KUNIT_CASE(locator_sharing),
	{}
};

static struct kunit_suite locator_suite = {
	.name = "lisp-locator",
	.init = store_init,
	.exit = store_exit,
	.test_cases = locator_cases,
};

kunit_test_suite(locator_suite);
