// SPDX-License-Identifier: GPL-2.0
/* Where a flow goes. This router is 192.0.2.1, and its site 10.1.0.0/16. */

#include "select/path.c"
#include "select/proxy.c"
#include "select/select.c"
#include "store.h"

#define SELF		1
#define NO_ROUTE	99	/* the one RLOC that the underlay cannot reach */
#define FLOWS		64

/* A query, and its last answer */
struct asked {
	struct lisp_query q;
	struct lisp_config config;
	struct lisp_outer outer;
	struct lisp_choice choice;
};

static u8 host_of(const struct lisp_rloc *rloc)
{
	return ntohl(rloc->addr.v4);
}

static bool is_self(const struct lisp_query *q, struct lisp_rloc *rloc)
{
	return host_of(rloc) == SELF;
}

static bool always_forwarded(const struct lisp_query *q)
{
	return true;
}

static int route_most(const struct lisp_query *q, struct lisp_choice *choice)
{
	return host_of(choice->rloc) == NO_ROUTE ? -ENETUNREACH : 0;
}

static const struct lisp_select_ops test_ops = {
	.is_local = is_self, .is_forwarded = always_forwarded, .route = route_most,
};

/* About a flow from net @from to net 2, which has these locators if they are given */
static struct asked *flow(struct kunit *test, u8 from, const struct test_locator *locators)
{
	struct asked *a = kunit_kzalloc(test, sizeof(*a), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, a);
	store_put(test, LISP_TABLE_DATABASE, 1, LOCATORS({ 1, { SELF } }));
	if (locators)
		store_put(test, LISP_TABLE_CACHE, 2, locators);
	a->q = (struct lisp_query){
		.ops = &test_ops, .db = test->priv, .config = &a->config,
		.flow.key = packet_key(from, 2),
	};
	return a;
}

/* The same at an RTR, which has the packet from the RLOC @sender */
static struct asked *relayed(struct kunit *test, u8 sender, const struct test_locator *locators)
{
	struct asked *a = flow(test, 3, locators);

	a->config.rtr = true;
	a->outer = (struct lisp_outer){ RLOC(sender), RLOC(SELF) };
	a->q.relay = &a->outer;
	return a;
}

static enum lisp_verdict verdict(struct asked *a)
{
	enum lisp_verdict result;

	rcu_read_lock();
	result = lisp_select(&a->q, &a->choice);
	rcu_read_unlock();
	return result;
}

/* The next hop of the flow with this number, or 0 */
static u8 next_hop(struct asked *a, u32 number)
{
	a->q.flow.hash = number * GOLDEN_RATIO_32;
	a->q.flow.ports = htonl(number);
	return verdict(a) == LISP_VERDICT_TUNNEL ? host_of(a->choice.rloc) : 0;
}

/* The counter, or 0 if the flow is not dropped */
static unsigned int drop_cause(struct asked *a)
{
	return verdict(a) == LISP_VERDICT_DROP ? a->choice.cause : 0;
}

static void probed_down(struct kunit *test, u8 host)
{
	store_rloc(test, host)->probe = LISP_PROBE_DOWN;
}

static void put_action(struct kunit *test, struct lisp_key key, enum lisp_action action)
{
	struct lisp_mapping_spec spec = { .key = key, .action = action };

	KUNIT_ASSERT_EQ(test, store_try(test, LISP_TABLE_CACHE, spec, NULL), 0);
}

static void select_moves_only_the_flows_of_a_dead_locator(struct kunit *test)
{
	struct asked *a = flow(test, 1, LOCATORS({ 1, { 11 } }, { 1, { 12 } }, { 1, { 13 } }));
	unsigned int i, moved = 0;
	u8 before[FLOWS];

	for (i = 0; i < FLOWS; i++)
		before[i] = next_hop(a, i);
	probed_down(test, 12);
	for (i = 0; i < FLOWS; i++) {
		moved += before[i] == 12;
		if (before[i] == 12)
			KUNIT_EXPECT_TRUE(test, next_hop(a, i) == 11 || next_hop(a, i) == 13);
		else
			KUNIT_EXPECT_EQ(test, next_hop(a, i), before[i]);
	}
	KUNIT_EXPECT_GT(test, moved, FLOWS / 6);
}

static void select_tries_a_locator_that_is_down_last(struct kunit *test)
{
	struct asked *a = flow(test, 1,
			       LOCATORS({ 1, { NO_ROUTE } }, { 2, { 12 } }, { 3, { 13 } }));

	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 12);
	probed_down(test, 12);
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 13);
	KUNIT_EXPECT_EQ(test, a->choice.down, LISP_REASON_NONE);
	probed_down(test, 13);
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 12);
	KUNIT_EXPECT_EQ(test, a->choice.down, LISP_REASON_PROBE);
}

static void select_names_why_no_locator_serves(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, drop_cause(flow(test, 1, LOCATORS({ 1, { NO_ROUTE } }))),
			LISP_A_STATS_TX_DROP_NO_ROUTE);
	KUNIT_EXPECT_EQ(test, drop_cause(flow(test, 1, LOCATORS({ 255, { 12 } }))),
			LISP_A_STATS_TX_DROP_NO_LOCATOR);
}

static void select_follows_actions_and_proxies(struct kunit *test)
{
	struct asked *a = flow(test, 1, NULL);

	KUNIT_EXPECT_EQ(test, verdict(a), LISP_VERDICT_MISS);
	put_action(test, net_key(2), LISP_ACTION_REQUEST);
	KUNIT_EXPECT_EQ(test, verdict(a), LISP_VERDICT_MISS);
	KUNIT_EXPECT_EQ(test, lisp_key_cmp(&a->choice.wanted, &a->q.flow.key), 0);
	put_action(test, net_key(2), LISP_ACTION_DROP_POLICY);
	KUNIT_EXPECT_EQ(test, drop_cause(a), LISP_A_STATS_TX_DROP_NEGATIVE);
	KUNIT_EXPECT_EQ(test, a->choice.notice, LISP_NOTICE_PROHIBITED);
	put_action(test, net_key(2), LISP_ACTION_NATIVE);
	KUNIT_EXPECT_EQ(test, verdict(a), LISP_VERDICT_NATIVE);
	store_put(test, LISP_TABLE_PROXY_ETR, 2, LOCATORS({ 1, { 30 } }));
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 30);
	KUNIT_EXPECT_EQ(test, lisp_choice_table(&a->choice), LISP_TABLE_PROXY_ETR);
}

static void select_applies_the_policy_for_foreign_sources(struct kunit *test)
{
	struct asked *a = flow(test, 3, LOCATORS({ 1, { 12 } }));

	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 12);
	a->config.foreign_source = LISP_FOREIGN_NATIVE;
	KUNIT_EXPECT_EQ(test, verdict(a), LISP_VERDICT_NATIVE);
	a->config.foreign_source = LISP_FOREIGN_DROP;
	KUNIT_EXPECT_EQ(test, drop_cause(a), LISP_A_STATS_TX_DROP_FOREIGN_SOURCE);
	a->q.flow.key = packet_key(1, 2);
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 12);
}

/* RFC 8060 4.6 */
static void select_skips_a_dead_hop_unless_it_is_strict(struct kunit *test)
{
	struct asked *a = flow(test, 1, LOCATORS({ 1, { 21, 22, 12 } }, { 2, { 13 } }));

	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 21);
	KUNIT_EXPECT_TRUE(test, a->choice.indirect);
	probed_down(test, 21);
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 22);
	a = flow(test, 1, LOCATORS({ 1, { 21 | HOP(LISP_HOP_STRICT), 22, 12 } }, { 2, { 13 } }));
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 13);
	KUNIT_EXPECT_FALSE(test, a->choice.indirect);
}

static void select_prefers_a_whole_path_to_one_with_a_gap(struct kunit *test)
{
	struct asked *a = flow(test, 1, LOCATORS({ 1, { 21, 22, 12 } }, { 1, { 23, 12 } }));
	unsigned int i;

	probed_down(test, 21);
	for (i = 0; i < FLOWS; i++)
		KUNIT_EXPECT_EQ(test, next_hop(a, i), 23);
}

static void select_at_an_rtr_keeps_to_the_path_that_brought_the_packet(struct kunit *test)
{
	const struct test_locator *paths = LOCATORS({ 1, { 21, SELF, 22, 12 } },
						    { 1, { 23, SELF, 24, 12 } }, { 0, { 25, 12 } });
	struct asked *first = relayed(test, 21, paths), *second = relayed(test, 23, paths);
	unsigned int i;

	for (i = 0; i < FLOWS; i++) {
		KUNIT_EXPECT_EQ(test, next_hop(first, i), 22);
		KUNIT_EXPECT_EQ(test, next_hop(second, i), 24);
	}
	KUNIT_EXPECT_EQ(test, host_of(first->choice.self), SELF);
	first->config.service_chain = true;
	KUNIT_EXPECT_EQ(test, verdict(first), LISP_VERDICT_DELIVER);
}

/* draft-farinacci-lisp-te-12 10 */
static void select_checks_the_previous_hop(struct kunit *test)
{
	struct asked *a = relayed(test, 40, LOCATORS({ 1, { 21, SELF, 12 } }));

	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 12);
	a->config.path_check = true;
	KUNIT_EXPECT_EQ(test, drop_cause(a), LISP_A_STATS_RX_DROP_PATH_CHECK);
	a->outer.from = RLOC(21);
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 12);
}

static void select_refuses_to_relay_what_claims_our_source(struct kunit *test)
{
	struct asked *a = relayed(test, 40, LOCATORS({ 1, { 12 } }));

	a->q.flow.key = packet_key(1, 2);
	KUNIT_EXPECT_EQ(test, drop_cause(a), LISP_A_STATS_RX_DROP_RLOC_CHECK);
}

/* draft-farinacci-lisp-te-12 5.2 */
static void select_resolves_a_lookup_hop_first(struct kunit *test)
{
	struct asked *a = flow(test, 1, LOCATORS({ 1, { 21 | HOP(LISP_HOP_LOOKUP), 12 } }));
	struct lisp_mapping_spec spec = {};

	KUNIT_ASSERT_EQ(test, verdict(a), LISP_VERDICT_MISS);
	spec.key = a->choice.wanted;
	KUNIT_EXPECT_EQ(test, spec.key.dst.hi >> 32, 0xc0000200 + 21);
	KUNIT_EXPECT_EQ(test, spec.key.src_len, 0);
	a->q.gave_up = true;
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 12);
	KUNIT_ASSERT_EQ(test, store_try(test, LISP_TABLE_CACHE, spec, LOCATORS({ 1, { 31 } })), 0);
	KUNIT_EXPECT_EQ(test, next_hop(a, 0), 31);
}

/* draft-farinacci-lisp-te-12 9 */
static void select_replicates_to_a_group(struct kunit *test)
{
	struct asked *a = flow(test, 1, NULL);
	struct lisp_mapping_spec spec = {
		.key = { .dst.hi = 0xe9fc0001ULL << 32, .dst_len = 32, .family = AF_INET },
	};
	const struct lisp_locator *locators;

	KUNIT_ASSERT_EQ(test, store_try(test, LISP_TABLE_CACHE, spec,
					LOCATORS({ 1, { SELF } }, { 255, { 12 } },
						 { 2, { 21, 13 } })), 0);
	a->q.flow.key.dst = spec.key.dst;
	KUNIT_ASSERT_EQ(test, verdict(a), LISP_VERDICT_REPLICATE);
	KUNIT_EXPECT_EQ(test, a->choice.branches, BIT(0) | BIT(2));
	locators = a->choice.remote->locset->locators;
	KUNIT_EXPECT_EQ(test, lisp_select_branch(&a->q, &a->choice, locators),
			LISP_VERDICT_DELIVER);
	KUNIT_ASSERT_EQ(test, lisp_select_branch(&a->q, &a->choice, &locators[2]),
			LISP_VERDICT_TUNNEL);
	KUNIT_EXPECT_EQ(test, host_of(a->choice.rloc), 21);
}

static struct kunit_case select_cases[] = {
	KUNIT_CASE(select_moves_only_the_flows_of_a_dead_locator),
	KUNIT_CASE(select_tries_a_locator_that_is_down_last),
	KUNIT_CASE(select_names_why_no_locator_serves),
	KUNIT_CASE(select_follows_actions_and_proxies),
	KUNIT_CASE(select_applies_the_policy_for_foreign_sources),
	KUNIT_CASE(select_skips_a_dead_hop_unless_it_is_strict),
	KUNIT_CASE(select_prefers_a_whole_path_to_one_with_a_gap),
	KUNIT_CASE(select_at_an_rtr_keeps_to_the_path_that_brought_the_packet),
	KUNIT_CASE(select_checks_the_previous_hop),
	KUNIT_CASE(select_refuses_to_relay_what_claims_our_source),
	KUNIT_CASE(select_resolves_a_lookup_hop_first),
	KUNIT_CASE(select_replicates_to_a_group),
	{}
};

static struct kunit_suite select_suite = {
	.name = "lisp-select",
	.init = store_init,
	.exit = store_exit,
	.test_cases = select_cases,
};

kunit_test_suite(select_suite);
