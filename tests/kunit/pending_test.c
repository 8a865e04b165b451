// SPDX-License-Identifier: GPL-2.0
/* Packets that wait for a mapping. Events, drops and sending end in a record here. */

/* The tracepoints belong to lisp.ko. */
#define _LISP_TRACE_H
#define trace_lisp_miss(dev, key)	((void)(dev), (void)(key))

#include "datapath/nesting.c"
#include "datapath/parse.c"
#include "datapath/pending.c"
#include "store.h"

struct rig {
	struct lisp_dev lisp;
	struct lisp_config config;
	unsigned int asked, hinted, unreachable;
	unsigned int dropped[__LISP_A_STATS_MAX];
	u32 sent;			/* the numbers of the packets, a hex digit each */
	bool gave_up;			/* of the last one */
};

static struct rig *rig_of(struct kunit *test)
{
	return container_of(test->priv, struct rig, lisp.db);
}

bool lisp_notify_miss(struct lisp_reporter *rep, const struct lisp_key *packet,
		      const struct sk_buff *data)
{
	container_of(rep, struct rig, lisp.events)->asked++;
	return data;
}

void lisp_notify_stranger(struct lisp_reporter *rep, const struct lisp_key *answer,
			  const struct lisp_addr *gleaned)
{
	container_of(rep, struct rig, lisp.events)->hinted++;
}

void lisp_icmp_unreachable(struct sk_buff *skb, bool prohibited)
{
	(*(struct rig **)netdev_priv(skb->dev))->unreachable++;
}

void lisp_drop(struct lisp_dev *lisp, struct sk_buff *skb, unsigned int cause)
{
	container_of(lisp, struct rig, lisp)->dropped[cause]++;
	kfree_skb(skb);
}

static void record(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_skb_cb *cb)
{
	struct rig *rig = container_of(lisp, struct rig, lisp);

	rig->sent = rig->sent << 4 | skb->mark;
	rig->gave_up = cb->gave_up;
	consume_skb(skb);
}

/* Offers the packet with this number and key. Returns false if it was not taken. */
static bool offer_as(struct kunit *test, u8 number, struct lisp_key key,
		     const struct lisp_skb_cb *cb)
{
	struct sk_buff *skb = alloc_skb(sizeof(struct iphdr), GFP_KERNEL);
	struct rig *rig = rig_of(test);
	bool taken;

	KUNIT_ASSERT_NOT_NULL(test, skb);
	*(struct iphdr *)skb_put(skb, sizeof(struct iphdr)) = (struct iphdr){
		.version = 4, .saddr = htonl(key.src.hi >> 32), .daddr = htonl(key.dst.hi >> 32),
	};
	skb->dev = rig->lisp.dev;
	skb->mark = number;
	local_bh_disable();
	rcu_read_lock();
	taken = lisp_pending_hold(&rig->lisp, &key, skb, cb);
	rcu_read_unlock();
	local_bh_enable();
	if (!taken)
		consume_skb(skb);
	return taken;
}

static bool offer(struct kunit *test, u8 number, u8 from, u8 to)
{
	return offer_as(test, number, packet_key(from, to), NULL);
}

static void answer(struct kunit *test, struct lisp_key key, enum lisp_action action)
{
	struct lisp_mapping_spec spec = { .key = key, .action = action };
	struct lisp_dev *lisp = &rig_of(test)->lisp;

	KUNIT_ASSERT_EQ(test, store_try(test, LISP_TABLE_CACHE, spec, NULL), 0);
	mutex_lock(&lisp->db.lock);
	lisp_pending_release(lisp, &key);
	mutex_unlock(&lisp->db.lock);
}

static void time_out(struct rig *rig)
{
	rig->config.resolve_timeout = 0;
	lisp_pending_rearm(&rig->lisp);
	flush_delayed_work(&rig->lisp.pending.timeout);
}

static void pending_packets_leave_in_order_after_one_event(struct kunit *test)
{
	struct rig *rig = rig_of(test);

	offer(test, 1, 1, 2);
	offer(test, 2, 1, 3);
	offer(test, 3, 1, 2);
	KUNIT_EXPECT_EQ(test, rig->asked, 2);
	answer(test, net_key(2), LISP_ACTION_REQUEST);
	KUNIT_EXPECT_EQ(test, rig->sent, 0);
	answer(test, net_key(2), LISP_ACTION_NATIVE);
	KUNIT_EXPECT_EQ(test, rig->sent, 0x13);
	KUNIT_EXPECT_EQ(test, rig->lisp.pending.destinations, 1);
	KUNIT_EXPECT_FALSE_MSG(test, offer(test, 4, 1, 2), "once the mapping is there");
}

static void pending_an_answer_for_one_source_asks_for_the_next(struct kunit *test)
{
	struct rig *rig = rig_of(test);

	offer(test, 1, 1, 2);
	offer(test, 2, 4, 2);
	KUNIT_EXPECT_EQ(test, rig->asked, 1);
	answer(test, packet_key(1, 2), LISP_ACTION_NATIVE);
	KUNIT_EXPECT_EQ(test, rig->sent, 0x1);
	KUNIT_EXPECT_EQ(test, rig->asked, 2);
	answer(test, packet_key(4, 2), LISP_ACTION_NATIVE);
	KUNIT_EXPECT_EQ(test, rig->sent, 0x12);
	KUNIT_EXPECT_EQ(test, rig->lisp.pending.bytes, 0);
}

static void pending_a_full_queue_drops_the_newest(struct kunit *test)
{
	struct rig *rig = rig_of(test);

	rig->config.queue_len = 2;
	offer(test, 1, 1, 2);
	offer(test, 2, 1, 2);
	offer(test, 3, 1, 2);
	rig->config.queue_bytes = rig->lisp.pending.bytes;
	offer(test, 4, 1, 3);
	KUNIT_EXPECT_EQ(test, rig->dropped[LISP_A_STATS_TX_DROP_QUEUE_FULL], 2);
	KUNIT_EXPECT_EQ_MSG(test, rig->asked, 2, "a packet that has no room still asks");
	answer(test, net_key(2), LISP_ACTION_NATIVE);
	KUNIT_EXPECT_EQ(test, rig->sent, 0x12);
}

static void pending_new_destinations_are_limited(struct kunit *test)
{
	struct rig *rig = rig_of(test);

	rig->lisp.pending.miss_limit.interval = 600 * HZ;
	rig->lisp.pending.miss_limit.burst = 1;
	offer(test, 1, 1, 2);
	offer(test, 2, 1, 3);
	offer(test, 3, 1, 2);
	KUNIT_EXPECT_EQ(test, rig->dropped[LISP_A_STATS_TX_DROP_MISS_LIMIT], 1);
	KUNIT_EXPECT_EQ(test, rig->asked, 1);
}

static void pending_a_relayed_packet_only_hints(struct kunit *test)
{
	struct lisp_skb_cb relayed = { .relay = { RLOC(40), RLOC(1) } };
	struct rig *rig = rig_of(test);

	offer_as(test, 1, packet_key(3, 2), &relayed);
	KUNIT_EXPECT_EQ(test, rig->hinted, 1);
	KUNIT_EXPECT_EQ(test, rig->asked, 0);
	offer(test, 2, 1, 2);
	KUNIT_EXPECT_EQ_MSG(test, rig->asked, 1, "the daemon may have ignored the hint");
}

static void pending_a_timeout_tells_the_sender_or_skips_the_hop(struct kunit *test)
{
	struct lisp_key hop = { .dst = EID(9, 9), .dst_len = 32, .family = AF_INET };
	struct rig *rig = rig_of(test);

	offer(test, 1, 1, 2);
	offer_as(test, 2, hop, NULL);
	time_out(rig);
	KUNIT_EXPECT_EQ(test, rig->dropped[LISP_A_STATS_TX_DROP_UNRESOLVED], 1);
	KUNIT_EXPECT_EQ(test, rig->unreachable, 1);
	KUNIT_EXPECT_EQ(test, rig->sent, 0x2);
	KUNIT_EXPECT_TRUE(test, rig->gave_up);
	KUNIT_EXPECT_EQ(test, rig->lisp.pending.destinations, 0);
}

static void pending_no_packet_waits_for_ever_or_on_a_stopped_device(struct kunit *test)
{
	struct lisp_skb_cb weary = { .holds = MAX_HOLDS };
	struct rig *rig = rig_of(test);

	offer_as(test, 1, packet_key(1, 2), &weary);
	KUNIT_EXPECT_EQ(test, rig->dropped[LISP_A_STATS_TX_DROP_UNRESOLVED], 1);
	offer(test, 2, 1, 2);
	clear_bit(__LINK_STATE_START, &rig->lisp.dev->state);
	lisp_pending_stop(&rig->lisp);
	offer(test, 3, 1, 2);
	KUNIT_EXPECT_EQ(test, rig->dropped[LISP_A_STATS_TX_DROP_UNRESOLVED], 3);
	KUNIT_EXPECT_EQ(test, rig->lisp.pending.bytes, 0);
}

static void no_setup(struct net_device *dev)
{
}

static int rig_init(struct kunit *test)
{
	struct rig *rig = kunit_kzalloc(test, sizeof(*rig), GFP_KERNEL);
	struct lisp_dev *lisp;

	KUNIT_ASSERT_NOT_NULL(test, rig);
	lisp = &rig->lisp;
	lisp->dev = alloc_netdev(sizeof(rig), "pending", NET_NAME_UNKNOWN, no_setup);
	lisp->counters = netdev_alloc_pcpu_stats(struct lisp_counters);
	KUNIT_ASSERT_TRUE(test, lisp->dev && lisp->counters);
	*(struct rig **)netdev_priv(lisp->dev) = rig;
	set_bit(__LINK_STATE_START, &lisp->dev->state);

	rig->config = (struct lisp_config){
		.queue_len = 8, .queue_bytes = SZ_1M, .resolve_timeout = LISP_RESOLVE_TIMEOUT_MAX,
	};
	RCU_INIT_POINTER(lisp->config, &rig->config);
	lisp->net = &init_net;
	lisp_limit_init(&lisp->events.hint_limit, 100);
	lisp_pending_init(lisp, record);
	return store_init_at(test, &lisp->db);
}

static void rig_exit(struct kunit *test)
{
	struct lisp_dev *lisp = &rig_of(test)->lisp;

	if (!test->priv)
		return;
	lisp_pending_stop(lisp);
	lisp_pending_destroy(lisp);
	store_exit(test);
	free_percpu(lisp->counters);
	free_netdev(lisp->dev);
}

static struct kunit_case pending_cases[] = {
	KUNIT_CASE(pending_packets_leave_in_order_after_one_event),
	KUNIT_CASE(pending_an_answer_for_one_source_asks_for_the_next),
	KUNIT_CASE(pending_a_full_queue_drops_the_newest),
	KUNIT_CASE(pending_new_destinations_are_limited),
	KUNIT_CASE(pending_a_relayed_packet_only_hints),
	KUNIT_CASE(pending_a_timeout_tells_the_sender_or_skips_the_hop),
	KUNIT_CASE(pending_no_packet_waits_for_ever_or_on_a_stopped_device),
	{}
};

static struct kunit_suite pending_suite = {
	.name = "lisp-pending",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = pending_cases,
};

kunit_test_suite(pending_suite);
