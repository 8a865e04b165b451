// SPDX-License-Identifier: GPL-2.0
/* Packets that wait for a mapping */

#include <linux/memcontrol.h>
#include <linux/sched/mm.h>
#include <net/dst.h>

#include "device.h"
#include "drop.h"
#include "flow.h"
#include "icmp.h"
#include "message.h"
#include "transmit.h"
#include "tx.h"

/* A destination that has been asked about */
struct lisp_pending {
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

/* Events are sent under the lock, and tc can bring a netlink tap's copy back as a packet. */
static DEFINE_PER_CPU(bool, within_resolver);

/* Needs bottom halves off. */
static void resolver_lock(struct lisp_resolver *res) __acquires(&res->lock)
{
	spin_lock(&res->lock);
	__this_cpu_write(within_resolver, true);
}

static void resolver_unlock(struct lisp_resolver *res) __releases(&res->lock)
{
	__this_cpu_write(within_resolver, false);
	spin_unlock(&res->lock);
}

static struct lisp_past *past_of(struct sk_buff *skb)
{
	BUILD_BUG_ON(sizeof(struct lisp_past) > sizeof(skb->cb));
	return (struct lisp_past *)skb->cb;
}

/* What a packet that is held in @p waits for */
static struct lisp_key wanted_key(const struct lisp_pending *p, struct sk_buff *skb)
{
	struct lisp_key key = { .dst = p->key.dst, .dst_len = p->key.dst_len,
				.family = p->key.family };

	if (!past_of(skb)->for_hop)
		lisp_key_from_header(&key, skb->data);
	return key;
}

static unsigned long timeout_jiffies(struct lisp_dev *lisp)
{
	return msecs_to_jiffies(lisp_config(lisp)->resolve_timeout);
}

static u32 key_hash(const struct lisp_resolver *res, const struct lisp_key *key)
{
	return hsiphash(&key->dst, sizeof(key->dst), &res->hash_key);
}

static struct lisp_pending *pending_find(struct lisp_resolver *res, const struct lisp_key *key)
{
	struct lisp_pending *p;

	hash_for_each_possible(res->by_address, p, by_address, key_hash(res, key))
		if (p->key.family == key->family && !lisp_bits_cmp(p->key.dst, key->dst))
			return p;
	return NULL;
}

/* Even a cgroup that is at its limit must be able to ask. */
static struct lisp_pending *pending_alloc(const struct lisp_resolver *res)
{
	struct mem_cgroup *old = set_active_memcg(res->payer);
	struct lisp_pending *p;

	p = kmalloc(sizeof(*p), GFP_ATOMIC | __GFP_NOWARN | (res->payer ? __GFP_ACCOUNT : 0));
	set_active_memcg(old);
	return p;
}

/* A packet is charged to nobody, and a user namespace may make any number of devices. */
static struct sk_buff *charged_copy(const struct lisp_resolver *res, const struct sk_buff *skb)
{
	struct mem_cgroup *old;
	struct sk_buff *copy;

	/* A copy is flat, and these two are segmented along their pieces. */
	if (skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST ||
	    skb_shinfo(skb)->gso_size == GSO_BY_FRAGS)
		return NULL;
	old = set_active_memcg(res->payer);
	/* GFP_ATOMIC would be let past the limit of the cgroup. */
	copy = skb_copy(skb, GFP_NOWAIT | __GFP_ACCOUNT | __GFP_NOWARN);
	set_active_memcg(old);
	return copy;
}

static struct lisp_pending *pending_create(struct lisp_dev *lisp, const struct lisp_key *key)
{
	struct lisp_resolver *res = &lisp->resolver;
	struct lisp_pending *p;

	if (res->destinations >= LISP_RESOLVE_MAX || !__ratelimit(&res->miss_limit))
		return NULL;
	p = pending_alloc(res);
	if (!p)
		return NULL;

	p->key = *key;
	p->since = jiffies;
	p->hinted = true;
	__skb_queue_head_init(&p->queue);
	hash_add(res->by_address, &p->by_address, key_hash(res, key));
	if (list_empty(&res->by_age))
		mod_delayed_work(system_wq, &res->timeout, timeout_jiffies(lisp));
	list_add_tail(&p->by_age, &res->by_age);
	WRITE_ONCE(res->destinations, res->destinations + 1);
	return p;
}

/* There is a new question, which gets the whole of the time limit. */
static void pending_renew(struct lisp_resolver *res, struct lisp_pending *p,
			  const struct lisp_key *key)
{
	p->key = *key;
	p->since = jiffies;
	list_move_tail(&p->by_age, &res->by_age);
}

static void pending_take(struct lisp_resolver *res, struct lisp_pending *p, struct sk_buff *skb,
			 struct sk_buff_head *out)
{
	__skb_unlink(skb, &p->queue);
	WRITE_ONCE(res->bytes, res->bytes - skb->truesize);
	__skb_queue_tail(out, skb);
}

static void pending_destroy(struct lisp_resolver *res, struct lisp_pending *p,
			    struct sk_buff_head *out)
{
	struct sk_buff *skb;

	while ((skb = skb_peek(&p->queue)))
		pending_take(res, p, skb, out);
	hash_del(&p->by_address);
	list_del(&p->by_age);
	WRITE_ONCE(res->destinations, res->destinations - 1);
	kfree(p);
}

/* RFC 6836 3.3: the daemon may send the first packet itself, in place of a request. */
static bool can_probe(const struct lisp_config *config, const struct lisp_key *key,
		      struct sk_buff *skb)
{
	return config->data_probe && key->src_len && !lisp_key_is_group(key) &&
	       !skb_is_gso(skb) && skb->len <= LISP_DATA_PROBE_MAX &&
	       (skb->ip_summed != CHECKSUM_PARTIAL || !skb_checksum_help(skb));
}

/* Anyone can send us packets, so what they ask for gets a part of the room and the rate. */
static bool may_hint(struct lisp_dev *lisp)
{
	return lisp->resolver.destinations < LISP_RESOLVE_MAX / 2 && __ratelimit(&lisp->hint_limit);
}

/* Returns the counter that says what became of @skb; with TX_HELD it, or a copy, is queued. */
static unsigned int hold(struct lisp_dev *lisp, const struct lisp_key *key, struct sk_buff *skb)
{
	const struct lisp_config *config = lisp_config(lisp);
	bool relayed = lisp_is_relayed(past_of(skb));
	struct lisp_resolver *res = &lisp->resolver;
	struct lisp_pending *p = pending_find(res, key);
	/* The daemon may have ignored a hint. */
	bool ask = !p || (p->hinted && !relayed);
	unsigned int room;

	if (!p && (!relayed || may_hint(lisp)))
		p = pending_create(lisp, key);
	if (!p)
		return LISP_A_STATS_TX_DROP_MISS_LIMIT;
	if (ask) {
		pending_renew(res, p, key);
		p->hinted = relayed;
		if (relayed)
			lisp_notify_stranger(lisp, key, NULL);
		else if (lisp_notify_miss(lisp, key, can_probe(config, key, skb) ? skb : NULL))
			return LISP_A_STATS_TX_DATA_PROBE;
	}

	/* The newest gives way, so that a connection's first packet survives. */
	room = config->queue_bytes >> relayed;
	if (skb_queue_len(&p->queue) >= config->queue_len || res->bytes + skb->truesize > room)
		return LISP_A_STATS_TX_DROP_QUEUE_FULL;
	if (res->payer) {
		skb = charged_copy(res, skb);
		if (!skb)
			return LISP_A_STATS_TX_DROP_NO_MEMORY;
		if (res->bytes + skb->truesize > room) {
			consume_skb(skb);
			return LISP_A_STATS_TX_DROP_QUEUE_FULL;
		}
	}

	__skb_queue_tail(&p->queue, skb);
	WRITE_ONCE(res->bytes, res->bytes + skb->truesize);
	return LISP_A_STATS_TX_HELD;
}

static bool has_answer(struct lisp_dev *lisp, const struct lisp_key *key)
{
	return lisp_is_answer(lisp_table_lookup(&lisp->tables[LISP_TABLE_CACHE], key));
}

/**
 * lisp_resolver_miss - ask for a mapping, and hold a packet until it is there
 * @lisp: the device
 * @key: what was not found: the packet's, or with no source a Lookup hop's
 * @skb: the packet
 * @past: what has happened to it so far, or NULL
 *
 * The caller holds RCU and has bottom halves off.
 *
 * Return: NULL, with @skb consumed; or a mapping that arrived just now.
 */
struct lisp_mapping *lisp_resolver_miss(struct lisp_dev *lisp, const struct lisp_key *key,
					struct sk_buff *skb, const struct lisp_past *past)
{
	unsigned int fate = LISP_A_STATS_TX_DROP_UNRESOLVED;
	struct lisp_resolver *res = &lisp->resolver;
	struct lisp_mapping *map;

	if (unlikely(__this_cpu_read(within_resolver))) {
		lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_LOOP);
		return NULL;
	}
	/* Waiting must not tie up the sender, nor outlast the route. */
	if (skb_orphan_frags_rx(skb, GFP_ATOMIC)) {
		lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_NO_MEMORY);
		return NULL;
	}
	skb_orphan(skb);
	skb_dst_force(skb);
	*past_of(skb) = past ? *past : (struct lisp_past){};
	past_of(skb)->for_hop = !key->src_len;

	resolver_lock(res);
	/* Writers publish and then take this lock: they see us, or we see them. */
	map = lisp_table_lookup(&lisp->tables[LISP_TABLE_CACHE], key);
	if (!lisp_is_answer(map) && netif_running(lisp->dev) && past_of(skb)->holds++ < MAX_HOLDS)
		fate = hold(lisp, key, skb);
	resolver_unlock(res);

	if (lisp_is_answer(map))
		return map;
	if (fate == LISP_A_STATS_TX_HELD) {
		lisp_count(lisp->counters, fate);
		if (res->payer)
			consume_skb(skb);
	} else if (fate == LISP_A_STATS_TX_DATA_PROBE) {
		lisp_count(lisp->counters, fate);
		consume_skb(skb);
	} else {
		lisp_drop(lisp, skb, fate);
	}
	return NULL;
}

/**
 * lisp_resolver_ask - ask for the mapping of a received packet's source
 * @lisp: the device
 * @key: the key of an answer to the packet
 * @gleaned: its source RLOC, if that may be used meanwhile
 */
void lisp_resolver_ask(struct lisp_dev *lisp, const struct lisp_key *key,
		       const struct lisp_addr *gleaned)
{
	struct lisp_resolver *res = &lisp->resolver;

	if (lisp_key_is_group(key) || lisp_bits_is_link_local(key->dst, key->family) ||
	    __this_cpu_read(within_resolver))
		return;

	resolver_lock(res);
	if (netif_running(lisp->dev) && !pending_find(res, key) && !has_answer(lisp, key) &&
	    may_hint(lisp) && pending_create(lisp, key))
		lisp_notify_stranger(lisp, key, gleaned);
	resolver_unlock(res);
}

static void take_answered(struct lisp_dev *lisp, struct lisp_pending *p, struct sk_buff_head *out)
{
	struct lisp_resolver *res = &lisp->resolver;
	struct sk_buff *skb, *next;
	struct lisp_key key;

	skb_queue_walk_safe(&p->queue, skb, next) {
		key = wanted_key(p, skb);
		if (has_answer(lisp, &key))
			pending_take(res, p, skb, out);
	}
	if (!has_answer(lisp, &p->key))
		return;

	skb = skb_peek(&p->queue);
	if (!skb) {
		pending_destroy(res, p, out);
		return;
	}
	/* The answer was for some sources only, so ask for the next. */
	key = wanted_key(p, skb);
	pending_renew(res, p, &key);
	lisp_notify_miss(lisp, &p->key, NULL);
}

/* Gives each packet to @fn in the context that the packet path expects. */
static void drain(struct lisp_dev *lisp, struct sk_buff_head *queue,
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

static void resume(struct lisp_dev *lisp, struct sk_buff *skb)
{
	struct lisp_past past = *past_of(skb);

	lisp_transmit(lisp, skb, &past);
}

/* Takes a batch, from @bucket on. Returns false once it has passed the last destination. */
static bool take_some(struct lisp_dev *lisp, const struct lisp_key *changed, unsigned int *bucket,
		      struct sk_buff_head *out)
{
	struct lisp_resolver *res = &lisp->resolver;
	unsigned int looked = 0;
	struct hlist_node *next;
	struct lisp_pending *p;

	for (; res->destinations && *bucket < HASH_SIZE(res->by_address); ++*bucket) {
		if (looked >= RELEASE_BATCH)
			return true;
		hlist_for_each_entry_safe(p, next, &res->by_address[*bucket], by_address) {
			if (changed && (changed->family != p->key.family ||
					!lisp_key_covers_dst(changed, &p->key)))
				continue;
			looked += 1 + skb_queue_len(&p->queue);
			take_answered(lisp, p, out);
		}
	}
	return false;
}

/**
 * lisp_resolver_release - send the held packets that now have a mapping
 * @lisp: the device, locked
 * @changed: the key that came or went, or NULL if any may have
 */
void lisp_resolver_release(struct lisp_dev *lisp, const struct lisp_key *changed)
{
	struct lisp_resolver *res = &lisp->resolver;
	struct sk_buff_head ready;
	unsigned int bucket = 0;
	bool more;

	__skb_queue_head_init(&ready);
	do {
		local_bh_disable();
		resolver_lock(res);
		more = take_some(lisp, changed, &bucket, &ready);
		resolver_unlock(res);
		local_bh_enable();

		drain(lisp, &ready, resume);
		if (more)
			cond_resched();
	} while (more);
}

static void give_up(struct lisp_dev *lisp, struct sk_buff *skb)
{
	/* Its mapping may have a way around the hop. */
	if (past_of(skb)->for_hop) {
		past_of(skb)->gave_up = true;
		resume(lisp, skb);
		return;
	}
	lisp_icmp_unreachable(skb, false);
	lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_UNRESOLVED);
}

static void timeout_work(struct work_struct *work)
{
	struct lisp_dev *lisp = container_of(to_delayed_work(work), struct lisp_dev,
					     resolver.timeout);
	struct lisp_resolver *res = &lisp->resolver;
	struct lisp_pending *p, *next;
	struct sk_buff_head late;
	long left;

	__skb_queue_head_init(&late);
	rcu_read_lock();
	spin_lock_bh(&res->lock);
	list_for_each_entry_safe(p, next, &res->by_age, by_age) {
		left = p->since + timeout_jiffies(lisp) - jiffies;
		if (left > 0) {
			mod_delayed_work(system_wq, &res->timeout, left);
			break;
		}
		pending_destroy(res, p, &late);
	}
	spin_unlock_bh(&res->lock);
	rcu_read_unlock();

	drain(lisp, &late, give_up);
}

/* The timeout may have changed. */
void lisp_resolver_rearm(struct lisp_dev *lisp)
{
	mod_delayed_work(system_wq, &lisp->resolver.timeout, 0);
}

static void discard(struct lisp_dev *lisp, struct sk_buff *skb)
{
	lisp_drop(lisp, skb, LISP_A_STATS_TX_DROP_UNRESOLVED);
}

/* The device is no longer running, so nothing is held after this. */
void lisp_resolver_stop(struct lisp_dev *lisp)
{
	struct lisp_resolver *res = &lisp->resolver;
	struct lisp_pending *p, *next;
	struct sk_buff_head held;

	__skb_queue_head_init(&held);
	spin_lock_bh(&res->lock);
	list_for_each_entry_safe(p, next, &res->by_age, by_age)
		pending_destroy(res, p, &held);
	spin_unlock_bh(&res->lock);

	cancel_delayed_work_sync(&res->timeout);
	drain(lisp, &held, discard);
}

void lisp_resolver_init(struct lisp_dev *lisp)
{
	struct lisp_resolver *res = &lisp->resolver;

	spin_lock_init(&res->lock);
	INIT_LIST_HEAD(&res->by_age);
	hash_init(res->by_address);
	get_random_bytes(&res->hash_key, sizeof(res->hash_key));
	lisp_limit_init(&res->miss_limit, LISP_MISS_RATE);
	INIT_DELAYED_WORK(&res->timeout, timeout_work);
	if (lisp->net->user_ns != &init_user_ns)
		res->payer = get_mem_cgroup_from_mm(current->mm);
}

void lisp_resolver_destroy(struct lisp_dev *lisp)
{
	mem_cgroup_put(lisp->resolver.payer);
}
