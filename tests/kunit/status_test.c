// SPDX-License-Identifier: GPL-2.0
/* Locator-Status-Bits, and how the verdicts about a locator combine */

#include "map/status.c"
#include "select/reach.c"
#include "store.h"

#define THREE	LOCATORS({ 1, { 11 } }, { 1, { 12 } }, { 1, { 13 } })

static enum lisp_reason why(const struct lisp_mapping *map, unsigned int index)
{
	return lisp_status_why_down(map, &map->locset->locators[index]);
}

/* Returns whether a change was believed. The limit of one a second is lifted first. */
static bool hear(struct lisp_mapping *map, u32 bits, u32 mask)
{
	bool changed = false;

	map->status.changed = lisp_second() - 1;
	lisp_status_heard(map, bits, mask, &changed);
	return changed;
}

static void status_a_cleared_bit_is_down_until_it_is_set(struct kunit *test)
{
	struct lisp_mapping *map = store_put(test, LISP_TABLE_CACHE, 2, THREE);

	KUNIT_EXPECT_FALSE(test, hear(map, 0x7, U32_MAX));
	KUNIT_EXPECT_TRUE(test, hear(map, 0x5, U32_MAX));
	KUNIT_EXPECT_EQ(test, why(map, 0), LISP_REASON_NONE);
	KUNIT_EXPECT_EQ(test, why(map, 1), LISP_REASON_STATUS_BITS);
	KUNIT_EXPECT_FALSE(test, hear(map, 0x5, U32_MAX));
	KUNIT_EXPECT_TRUE(test, hear(map, 0x7, U32_MAX));
	KUNIT_EXPECT_EQ(test, why(map, 1), LISP_REASON_NONE);
	KUNIT_EXPECT_FALSE_MSG(test, hear(map, 0x3, 0x3), "a bit that the header has no room for");
}

static void status_one_change_a_second_is_believed(struct kunit *test)
{
	struct lisp_mapping *map = store_put(test, LISP_TABLE_CACHE, 2, THREE);
	bool changed, verify;
	u16 second;

	do {
		second = lisp_second();
		changed = false;
		hear(map, 0x7, U32_MAX);
		hear(map, 0x6, U32_MAX);
		verify = lisp_status_heard(map, 0x3, U32_MAX, &changed);
	} while (second != lisp_second());
	KUNIT_EXPECT_FALSE(test, verify || changed);
	KUNIT_EXPECT_EQ(test, lisp_status_reported_down(map), 0x1);
}

static void status_bits_that_nobody_repeats_are_forgotten(struct kunit *test)
{
	struct lisp_mapping *map = store_put(test, LISP_TABLE_CACHE, 2, THREE);

	hear(map, 0x6, U32_MAX);
	map->status.heard -= LISP_STATUS_LIFETIME;
	KUNIT_EXPECT_EQ(test, why(map, 0), LISP_REASON_NONE);
	lisp_status_forget_old(map);
	map->status.heard = lisp_second();
	KUNIT_EXPECT_EQ_MSG(test, why(map, 0), LISP_REASON_NONE, "when the clock has come round");
}

static void status_follows_its_locator_through_a_replacement(struct kunit *test)
{
	struct lisp_mapping *map = store_put(test, LISP_TABLE_CACHE, 2, THREE);

	hear(map, 0x3, U32_MAX);
	map = store_put(test, LISP_TABLE_CACHE, 2, LOCATORS({ 1, { 13 } }, { 1, { 14 } }));
	KUNIT_EXPECT_EQ(test, why(map, 0), LISP_REASON_STATUS_BITS);
	KUNIT_EXPECT_EQ(test, why(map, 1), LISP_REASON_NONE);
}

static void status_of_a_probe_reaches_every_mapping_but_no_path(struct kunit *test)
{
	struct lisp_mapping *one = store_put(test, LISP_TABLE_CACHE, 2, THREE);
	struct lisp_mapping *other = store_put(test, LISP_TABLE_CACHE, 3,
					       LOCATORS({ 1, { 12 } }, { 1, { 20, 12 } }));

	lisp_status_probed(store_rloc(test, 12), LISP_PROBE_DOWN, 0);
	KUNIT_EXPECT_EQ(test, why(one, 1), LISP_REASON_PROBE);
	KUNIT_EXPECT_EQ(test, why(other, 0), LISP_REASON_PROBE);
	KUNIT_EXPECT_EQ(test, why(other, 1), LISP_REASON_NONE);
}

static void status_a_probe_reply_overrules_a_missing_echo(struct kunit *test)
{
	struct lisp_mapping *map = store_put(test, LISP_TABLE_CACHE, 2, THREE);
	struct lisp_rloc *rloc = store_rloc(test, 11);
	bool down;

	rloc->echo.verdict = LISP_ECHO_DOWN;
	rloc->echo.down_since = jiffies;
	KUNIT_EXPECT_EQ(test, why(map, 0), LISP_REASON_ECHO_NONCE);
	lisp_status_probed(rloc, LISP_PROBE_UP, 840);
	KUNIT_EXPECT_EQ(test,
			lisp_status_explain(LISP_TABLE_CACHE, map, map->locset->locators, &down),
			LISP_REASON_PROBE);
	KUNIT_EXPECT_FALSE(test, down);
}

/* RFC 9300 13.1 */
static void status_bits_are_held_when_a_locator_moves(struct kunit *test)
{
	struct lisp_mapping *entry = store_put(test, LISP_TABLE_DATABASE, 1, THREE);

	entry->status.down = 0x4;
	entry = store_put(test, LISP_TABLE_DATABASE, 1,
			  LOCATORS({ 2, { 11 } }, { 1, { 12 } }, { 1, { 13 } }));
	KUNIT_EXPECT_FALSE_MSG(test, entry->status.holding, "for a new priority");
	KUNIT_EXPECT_EQ(test, lisp_status_bits(entry), 0x3);

	entry = store_put(test, LISP_TABLE_DATABASE, 1, LOCATORS({ 1, { 12 } }, { 1, { 13 } }));
	KUNIT_EXPECT_TRUE(test, entry->status.holding && lisp_status_is_held(entry, STORE_HOLD));
	KUNIT_EXPECT_EQ(test, lisp_status_bits(entry), 0x1);
	entry->status.hold_end -= STORE_HOLD;
	KUNIT_EXPECT_FALSE(test, lisp_status_is_held(entry, STORE_HOLD));
}

static struct kunit_case status_cases[] = {
	KUNIT_CASE(status_a_cleared_bit_is_down_until_it_is_set),
	KUNIT_CASE(status_one_change_a_second_is_believed),
	KUNIT_CASE(status_bits_that_nobody_repeats_are_forgotten),
	KUNIT_CASE(status_follows_its_locator_through_a_replacement),
	KUNIT_CASE(status_of_a_probe_reaches_every_mapping_but_no_path),
	KUNIT_CASE(status_a_probe_reply_overrules_a_missing_echo),
	KUNIT_CASE(status_bits_are_held_when_a_locator_moves),
	{}
};

static struct kunit_suite status_suite = {
	.name = "lisp-status",
	.init = store_init,
	.exit = store_exit,
	.test_cases = status_cases,
};

kunit_test_suite(status_suite);
