// SPDX-License-Identifier: GPL-2.0
/* Packets that wait for a mapping */

#include <linux/memcontrol.h>
#include <linux/sched/mm.h>
#include <net/dst.h>

#include "common/compat.h"
#include "common/limit.h"
#include "common/trace.h"
#include "datapath/dev.h"
#include "datapath/drop.h"
#include "datapath/icmp.h"
#include "datapath/nesting.h"
#include "datapath/parse.h"
#include "event/event.h"

/* A destination that has been asked about */
struct lisp_dest {
	struct hlist_node by_address;
	struct list_head by_age;
	struct lisp_key key;		/* with the source that the event named */
	unsigned long since;
	bool hinted;			/* only by a received packet, so far */
	struct sk_buff_head queue;
};

/* Mappings with a TTL of 0 could pass a packet from one miss to the next for ever. */
#define MAX_HOLDS	8

/* Held packets that are looked at before others get the lock */
#define RELEASE_BATCH	256

/* In a softirq the cgroup to charge is a per-CPU variable. */
static DEFINE_PER_CPU(local_lock_t, lisp_charge_lock) = INIT_LOCAL_LOCK(lisp_charge_lock);

/*
 * Needs bottom halves off. Events are sent under the lock, and tc can bring a netlink
 * tap's copy back as a packet.
 */
static void lisp_pending_lock(struct lisp_pending *pending, struct lisp_nest *nest)
	__acquires(&pending->lock)
{
	spin_lock(&pending->lock);
	lisp_nest_enter(nest, LISP_NEST_PENDING);
}

static void lisp_pending_unlock(struct lisp_pending *pending, struct lisp_nest *nest)
	__releases(&pending->lock)
{
	lisp_nest_leave(nest, LISP_NEST_PENDING);
	spin_unlock(&pending->lock);
}

static struct mem_cgroup *lisp_charge_begin(const struct lisp_pending *pending)
{
	local_lock_nested_bh(&lisp_charge_lock);
	return set_active_memcg(pending->payer);
}

static void lisp_charge_end(struct mem_cgroup *old)
{
	set_active_memcg(old);
	local_unlock_nested_bh(&lisp_charge_lock);
}

static struct lisp_skb_cb *lisp_skb_cb(struct sk_buff *skb)
{
	BUILD_BUG_ON(sizeof(struct lisp_skb_cb) > sizeof(skb->cb));
	return (struct lisp_skb_cb *)skb->cb;
}

/* What a packet that is held in @dest waits for */
static struct lisp_key lisp_wanted_key(const struct lisp_dest *dest, struct sk_buff *skb)
{
	struct lisp_key key = { .dst = dest->key.dst, .dst_len = dest->key.dst_len,
				.family = dest->key.family };

	if (!lisp_skb_cb(skb)->for_hop)
		lisp_key_from_header(&key, skb->data);
	return key;
}

static unsigned long lisp_timeout_jiffies(struct lisp_dev *lisp)
{
	return msecs_to_jiffies(lisp_config(lisp)->resolve_timeout);
}

static u32 lisp_key_hash(const struct lisp_pending *pending, const struct lisp_key *key)
{
	return hsiphash(&key->dst, sizeof(key->dst), &pending->hash_key);
}

static struct lisp_dest *lisp_dest_find(struct lisp_pending *pending, const struct lisp_key *key)
{
	struct lisp_dest *dest;

	hash_for_each_possible(pending->by_address, dest, by_address, lisp_key_hash(pending, key))
		if (dest->key.family == key->family && !lisp_bits_cmp(dest->key.dst, key->dst))
			return dest;
	return NULL;
}

/* Even a cgroup that is at its limit must be able to ask. */
static struct lisp_dest *lisp_dest_alloc(const struct lisp_pending *pending)
{
	struct mem_cgroup *old = lisp_charge_begin(pending);
	struct lisp_dest *dest;

	dest = kmalloc(sizeof(*dest),
		       GFP_ATOMIC | __GFP_NOWARN | (pending->payer ? __GFP_ACCOUNT : 0));
	lisp_charge_end(old);
	return dest;
}

/* A packet is charged to nobody, and a user namespace may make any number of devices. */
static struct sk_buff *lisp_charged_copy(const struct lisp_pending *pending,
					 const struct sk_buff *skb)
{
	struct mem_cgroup *old;
	struct sk_buff *copy;

	/* A copy is flat, and these two are segmented along their pieces. */
	if (skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST ||
	    skb_shinfo(skb)->gso_size == GSO_BY_FRAGS)
		return NULL;
	old = lisp_charge_begin(pending);
	/* GFP_ATOMIC would be let past the limit of the cgroup. */
	copy = skb_copy(skb, GFP_NOWAIT | __GFP_ACCOUNT | __GFP_NOWARN);
	lisp_charge_end(old);
	return copy;
}

static struct lisp_dest *lisp_dest_create(struct lisp_dev *lisp, const struct lisp_key *key)
{
	struct lisp_pending *pending = &lisp->pending;
	struct lisp_dest *dest;

	if (pending->destinations >= LISP_PENDING_MAX || !__ratelimit(&pending->miss_limit))
		return NULL;
	dest = lisp_dest_alloc(pending);
	if (!dest)
		return NULL;

	dest->key = *key;
	dest->since = jiffies;
	dest->hinted = true;
	__skb_queue_head_init(&dest->queue);
	hash_add(pending->by_address, &dest->by_address, lisp_key_hash(pending, key));
	if (list_empty(&pending->by_age))
		mod_delayed_work(system_percpu_wq, &pending->timeout, lisp_timeout_jiffies(lisp));
	list_add_tail(&dest->by_age, &pending->by_age);
	WRITE_ONCE(pending->destinations, pending->destinations + 1);
	return dest;
}

/* There is a new question, which gets the whole of the time limit. */
static void lisp_dest_renew(struct lisp_pending *pending, struct lisp_dest *dest,
			    const struct lisp_key *key)
{
	dest->key = *key;
	dest->since = jiffies;
	list_move_tail(&dest->by_age, &pending->by_age);
}

static void lisp_dest_take(struct lisp_pending *pending, struct lisp_dest *dest,
			   struct sk_buff *skb, struct sk_buff_head *out)
{
	__skb_unlink(skb, &dest->queue);
	WRITE_ONCE(pending->bytes, pending->bytes - skb->truesize);
	__skb_queue_tail(out, skb);
}

static void lisp_dest_destroy(struct lisp_pending *pending, struct lisp_dest *dest,
			      struct sk_buff_head *out)
{
	struct sk_buff *skb;

	while ((skb = skb_peek(&dest->queue)))
		lisp_dest_take(pending, dest, skb, out);
	hash_del(&dest->by_address);
	list_del(&dest->by_age);
	WRITE_ONCE(pending->destinations, pending->destinations - 1);
	kfree(dest);
}

/* RFC 6836 3.3: the daemon may send the first packet itself, in place of a request. */
static bool lisp_can_probe(const struct lisp_config *config, const struct lisp_key *key,
			   struct sk_buff *skb)
{
	return config->data_probe && key->src_len && !lisp_key_is_group(key) &&
	       !skb_is_gso(skb) && skb->len <= LISP_DATA_PROBE_MAX &&
	       (skb->ip_summed != CHECKSUM_PARTIAL || !skb_checksum_help(skb));
}

/* Anyone can send us packets, so what they ask for gets a part of the room and the rate. */
static bool lisp_may_hint(struct lisp_dev *lisp)
{
	return lisp->pending.destinations < LISP_PENDING_MAX / 2 &&
	       __ratelimit(&lisp->events.hint_limit);
}

static void lisp_count_miss(struct lisp_dev *lisp, const struct lisp_key *key)
{
	lisp_count(lisp->counters, LISP_A_STATS_MISSES);
	trace_lisp_miss(lisp->dev, key);
}

/* Returns the counter that says what became of @skb; with TX_HELD it, or a copy, is queued. */
static unsigned int lisp_dest_hold(struct lisp_dev *lisp, const struct lisp_key *key,
				   struct sk_buff *skb)
{
	const struct lisp_config *config = lisp_config(lisp);
	bool relayed = lisp_is_relayed(lisp_skb_cb(skb));
	struct lisp_pending *pending = &lisp->pending;
	struct lisp_dest *dest = lisp_dest_find(pending, key);
	/* The daemon may have ignored a hint. */
	bool ask = !dest || (dest->hinted && !relayed);
	unsigned int room;

	if (!dest && (!relayed || lisp_may_hint(lisp)))
		dest = lisp_dest_create(lisp, key);
	if (!dest)
		return LISP_A_STATS_TX_DROP_MISS_LIMIT;
	if (ask) {
		lisp_dest_renew(pending, dest, key);
		dest->hinted = relayed;
		lisp_count_miss(lisp, key);
		if (relayed)
			lisp_notify_stranger(&lisp->events, key, NULL);
		else if (lisp_notify_miss(&lisp->events, key,
					  lisp_can_probe(config, key, skb) ? skb : NULL))
			return LISP_A_STATS_TX_DATA_PROBE;
	}

	/* The newest gives way, so that a connection's first packet survives. */
	room = config->queue_bytes >> relayed;
	if (skb_queue_len(&dest->queue) >= config->queue_len ||
	    pending->bytes + skb->truesize > room)
		return LISP_A_STATS_TX_DROP_QUEUE_FULL;
	if (pending->payer) {
		skb = lisp_charged_copy(pending, skb);
		if (!skb)
			return LISP_A_STATS_TX_DROP_NO_MEMORY;
		if (pending->bytes + skb->truesize > room) {
			consume_skb(skb);
			return LISP_A_STATS_TX_DROP_QUEUE_FULL;
		}
	}

	__skb_queue_tail(&dest->queue, skb);
	WRITE_ONCE(pending->bytes, pending->bytes + skb->truesize);
	return LISP_A_STATS_TX_HELD;
}

static bool lisp_has_answer(struct lisp_dev *lisp, const struct lisp_key *key)
{
	return lisp_is_answer(lisp_table_lookup(&lisp->db.tables[LISP_TABLE_CACHE], key));
}

/**
 * lisp_pending_hold - ask for a mapping, and hold a packet until it is there
 * @lisp: the device
 * @key: what was not found: the packet's, or with no source a Lookup hop's
 * @skb: the packet
 * @cb: what has happened to it so far, or NULL
 *
 * The caller holds RCU and has bottom halves off.
 *
 * Return: true, with @skb consumed; or false if the mapping arrived just now.
 */
bool lisp_pending_hold(struct lisp_dev *lisp, const struct lisp_key *key, struct sk_buff *skb,
		       const struct lisp_skb_cb *cb)
{
	unsigned int fate = LISP_A_STATS_TX_DROP_UNRESOLVED;
	struct lisp_pending *pending = &lisp->pending;
	struct lisp_nest nest;
	bool answered;

	if (unlikely(lisp_nest_depth(LISP_NEST_PENDING))) {
		lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_LOOP);
		return true;
	}
	/* Waiting must not tie up the sender, nor outlast the route. */
	if (skb_orphan_frags_rx(skb, GFP_ATOMIC)) {
		lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
		return true;
	}
	skb_orphan(skb);
	skb_dst_force(skb);
	*lisp_skb_cb(skb) = cb ? *cb : (struct lisp_skb_cb){};
	lisp_skb_cb(skb)->for_hop = !key->src_len;

	lisp_pending_lock(pending, &nest);
	/* Writers publish and then take this lock: they see us, or we see them. */
	answered = lisp_has_answer(lisp, key);
	if (!answered && netif_running(lisp->dev) && lisp_skb_cb(skb)->holds++ < MAX_HOLDS)
		fate = lisp_dest_hold(lisp, key, skb);
	lisp_pending_unlock(pending, &nest);

	if (answered)
		return false;
	if (fate == LISP_A_STATS_TX_HELD) {
		lisp_count(lisp->counters, fate);
		if (pending->payer)
			consume_skb(skb);
	} else if (fate == LISP_A_STATS_TX_DATA_PROBE) {
		lisp_count(lisp->counters, fate);
		consume_skb(skb);
	} else {
		lisp_drop(lisp, skb, fate);
	}
	return true;
}

/**
 * lisp_pending_ask - ask for the mapping of a received packet's source
 * @lisp: the device
 * @key: the key of an answer to the packet
 * @gleaned: its source RLOC, if that may be used meanwhile
 */
void lisp_pending_ask(struct lisp_dev *lisp, const struct lisp_key *key,
		      const struct lisp_addr *gleaned)
{
	struct lisp_pending *pending = &lisp->pending;
	struct lisp_nest nest;

	if (lisp_key_is_group(key) || lisp_bits_is_link_local(key->dst, key->family) ||
	    lisp_nest_depth(LISP_NEST_PENDING))
		return;

	lisp_pending_lock(pending, &nest);
	if (netif_running(lisp->dev) && !lisp_dest_find(pending, key) &&
	    !lisp_has_answer(lisp, key) && lisp_may_hint(lisp) && lisp_dest_create(lisp, key)) {
		lisp_count_miss(lisp, key);
		lisp_notify_stranger(&lisp->events, key, gleaned);
	}
	lisp_pending_unlock(pending, &nest);
}

static void lisp_take_answered(struct lisp_dev *lisp, struct lisp_dest *dest,
			       struct sk_buff_head *out)
{
	struct lisp_pending *pending = &lisp->pending;
	struct sk_buff *skb, *next;
	struct lisp_key key;

	skb_queue_walk_safe(&dest->queue, skb, next) {
		key = lisp_wanted_key(dest, skb);
		if (lisp_has_answer(lisp, &key))
			lisp_dest_take(pending, dest, skb, out);
	}
	if (!lisp_has_answer(lisp, &dest->key))
		return;

	skb = skb_peek(&dest->queue);
	if (!skb) {
		lisp_dest_destroy(pending, dest, out);
		return;
	}
	/* The answer was for some sources only, so ask for the next. */
	key = lisp_wanted_key(dest, skb);
	lisp_dest_renew(pending, dest, &key);
	lisp_count_miss(lisp, &key);
	lisp_notify_miss(&lisp->events, &key, NULL);
}

/* Gives each packet to @fn in the context that the packet path expects. */
static void lisp_held_drain(struct lisp_dev *lisp, struct sk_buff_head *queue,
			    void (*fn)(struct lisp_dev *lisp, struct sk_buff *skb))
{
	struct sk_buff *skb;

	while ((skb = __skb_dequeue(queue))) {
		rcu_read_lock_bh();
		rcu_read_lock();
		fn(lisp, skb);
		rcu_read_unlock();
		rcu_read_unlock_bh();
		cond_resched();
	}
}

static void lisp_held_resume(struct lisp_dev *lisp, struct sk_buff *skb)
{
	struct lisp_skb_cb cb = *lisp_skb_cb(skb);

	lisp->pending.resume(lisp, skb, &cb);
}

/* Takes a batch, from @bucket on. Returns false once it has passed the last destination. */
static bool lisp_take_some(struct lisp_dev *lisp, const struct lisp_key *changed,
			   unsigned int *bucket, struct sk_buff_head *out)
{
	struct lisp_pending *pending = &lisp->pending;
	unsigned int looked = 0;
	struct hlist_node *next;
	struct lisp_dest *dest;

	for (; pending->destinations && *bucket < HASH_SIZE(pending->by_address); ++*bucket) {
		if (looked >= RELEASE_BATCH)
			return true;
		hlist_for_each_entry_safe(dest, next, &pending->by_address[*bucket], by_address) {
			if (changed && (changed->family != dest->key.family ||
					!lisp_key_covers_dst(changed, &dest->key)))
				continue;
			looked += 1 + skb_queue_len(&dest->queue);
			lisp_take_answered(lisp, dest, out);
		}
	}
	return false;
}

/**
 * lisp_pending_release - send the held packets that now have a mapping
 * @lisp: the device, locked
 * @changed: the key that came or went, or NULL if any may have
 */
void lisp_pending_release(struct lisp_dev *lisp, const struct lisp_key *changed)
{
	struct lisp_pending *pending = &lisp->pending;
	struct sk_buff_head ready;
	unsigned int bucket = 0;
	struct lisp_nest nest;
	bool more;

	__skb_queue_head_init(&ready);
	do {
		local_bh_disable();
		lisp_pending_lock(pending, &nest);
		more = lisp_take_some(lisp, changed, &bucket, &ready);
		lisp_pending_unlock(pending, &nest);
		local_bh_enable();

		lisp_held_drain(lisp, &ready, lisp_held_resume);
		if (more)
			cond_resched();
	} while (more);
}

static void lisp_held_give_up(struct lisp_dev *lisp, struct sk_buff *skb)
{
	/* Its mapping may have a way around the hop. */
	if (lisp_skb_cb(skb)->for_hop) {
		lisp_skb_cb(skb)->gave_up = true;
		lisp_held_resume(lisp, skb);
		return;
	}
	lisp_icmp_unreachable(skb, false);
	lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_UNRESOLVED);
}

static void lisp_pending_timeout(struct work_struct *work)
{
	struct lisp_dev *lisp = container_of(to_delayed_work(work), struct lisp_dev,
					     pending.timeout);
	struct lisp_pending *pending = &lisp->pending;
	struct lisp_dest *dest, *next;
	struct sk_buff_head late;
	long left;

	__skb_queue_head_init(&late);
	rcu_read_lock();
	spin_lock_bh(&pending->lock);
	list_for_each_entry_safe(dest, next, &pending->by_age, by_age) {
		left = dest->since + lisp_timeout_jiffies(lisp) - jiffies;
		if (left > 0) {
			mod_delayed_work(system_percpu_wq, &pending->timeout, left);
			break;
		}
		lisp_dest_destroy(pending, dest, &late);
	}
	spin_unlock_bh(&pending->lock);
	rcu_read_unlock();

	lisp_held_drain(lisp, &late, lisp_held_give_up);
}

/* The timeout may have changed. */
void lisp_pending_rearm(struct lisp_dev *lisp)
{
	mod_delayed_work(system_percpu_wq, &lisp->pending.timeout, 0);
}

static void lisp_held_discard(struct lisp_dev *lisp, struct sk_buff *skb)
{
	lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_UNRESOLVED);
}

/* The device is no longer running, so nothing is held after this. */
void lisp_pending_stop(struct lisp_dev *lisp)
{
	struct lisp_pending *pending = &lisp->pending;
	struct lisp_dest *dest, *next;
	struct sk_buff_head held;

	__skb_queue_head_init(&held);
	spin_lock_bh(&pending->lock);
	list_for_each_entry_safe(dest, next, &pending->by_age, by_age)
		lisp_dest_destroy(pending, dest, &held);
	spin_unlock_bh(&pending->lock);

	cancel_delayed_work_sync(&pending->timeout);
	lisp_held_drain(lisp, &held, lisp_held_discard);
}

void lisp_pending_init(struct lisp_dev *lisp, lisp_resume_fn *resume)
{
	struct lisp_pending *pending = &lisp->pending;

	pending->resume = resume;
	spin_lock_init(&pending->lock);
	INIT_LIST_HEAD(&pending->by_age);
	hash_init(pending->by_address);
	get_random_bytes(&pending->hash_key, sizeof(pending->hash_key));
	lisp_limit_init(&pending->miss_limit, LISP_MISS_RATE);
	INIT_DELAYED_WORK(&pending->timeout, lisp_pending_timeout);
	if (lisp->net->user_ns != &init_user_ns)
		pending->payer = get_mem_cgroup_from_mm(current->mm);
}

void lisp_pending_destroy(struct lisp_dev *lisp)
{
	mem_cgroup_put(lisp->pending.payer);
}
