// SPDX-License-Identifier: GPL-2.0
/* What the module writes to Generic Netlink: replies and events */

#include <net/genetlink.h>

#include "device.h"
#include "locator.h"
#include "message.h"
#include "netlink.h"
#include "path.h"
#include "route.h"
#include "status.h"
#include "trace.h"

#define NO_LENGTH	(-1)

static int put_address(struct sk_buff *msg, int type, const struct lisp_addr *addr, int len)
{
	struct nlattr *nest = nla_nest_start(msg, type);

	if (!nest ||
	    (addr->family == AF_INET ? nla_put_in_addr(msg, LISP_A_ADDR_IP4, addr->v4) :
				       nla_put_in6_addr(msg, LISP_A_ADDR_IP6, &addr->v6)) ||
	    (len != NO_LENGTH && nla_put_u8(msg, LISP_A_ADDR_PREFIX_LEN, len)))
		return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

static int put_key(struct sk_buff *msg, int dst_type, int src_type, const struct lisp_key *key)
{
	struct lisp_addr dst = lisp_bits_to_addr(key->dst, key->family);
	struct lisp_addr src = lisp_bits_to_addr(key->src, key->family);

	return put_address(msg, dst_type, &dst, key->dst_len) ?:
	       key->src_len ? put_address(msg, src_type, &src, key->src_len) : 0;
}

static int put_verdict(struct sk_buff *msg, enum lisp_reason reason, bool down,
		       struct lisp_rloc *rloc)
{
	u32 pmtu = rloc ? lisp_rloc_pmtu(rloc) : 0, rtt = rloc ? READ_ONCE(rloc->rtt) : 0;

	if ((pmtu && nla_put_u32(msg, LISP_A_LOC_PMTU, pmtu)) ||
	    (reason && nla_put_u32(msg, LISP_A_LOC_REASON, reason)) ||
	    (down && nla_put_flag(msg, LISP_A_LOC_DOWN)) ||
	    (rtt && nla_put_u32(msg, LISP_A_LOC_RTT, rtt)))
		return -EMSGSIZE;
	return 0;
}

/* What has been found out about a locator since it was given; of a path, its next hop */
static int put_findings(struct sk_buff *msg, struct lisp_dev *lisp, enum lisp_table_id id,
			struct lisp_mapping *map, const struct lisp_locator *locator)
{
	enum lisp_reason reason;
	struct lisp_rloc *next;
	bool down;

	if (!locator->hops || id == LISP_TABLE_DATABASE) {
		reason = lisp_status_explain(id, map, locator, &down);
		return put_verdict(msg, reason, down, locator->rloc);
	}

	next = lisp_path_explain(lisp, map, locator, &reason);
	if (!next)
		return put_verdict(msg, reason, reason, NULL);
	if (READ_ONCE(next->probe) == LISP_PROBE_UP)
		reason = LISP_REASON_PROBE;
	return put_address(msg, LISP_A_LOC_NEXT_HOP, &next->addr, NO_LENGTH) ?:
	       put_verdict(msg, reason, false, next);
}

static int put_hops(struct sk_buff *msg, struct lisp_dev *lisp, const struct lisp_locator *locator)
{
	const struct lisp_hop *hop;
	struct nlattr *nest;
	unsigned int i;

	for (i = 0; i < locator->spec.n_hops; i++) {
		hop = &locator->hops[i];
		nest = nla_nest_start(msg, LISP_A_LOC_HOP);
		if (!nest || put_address(msg, LISP_A_HOP_ADDR, &hop->addr, NO_LENGTH) ||
		    (hop->flags && nla_put_u32(msg, LISP_A_HOP_FLAGS, hop->flags)) ||
		    (lisp_rloc_is_local(lisp, lisp_config(lisp), hop->rloc) &&
		     nla_put_flag(msg, LISP_A_HOP_LOCAL)))
			return -EMSGSIZE;
		nla_nest_end(msg, nest);
	}
	return 0;
}

static int put_locator(struct sk_buff *msg, struct lisp_dev *lisp, enum lisp_table_id id,
		       struct lisp_mapping *map, const struct lisp_locator *locator)
{
	struct nlattr *nest = nla_nest_start(msg, LISP_A_LOCATOR);
	const struct lisp_locator_spec *spec = &locator->spec;

	if (!nest)
		return -EMSGSIZE;
	if (!locator->rloc) {
		if (nla_put_flag(msg, LISP_A_LOC_EMPTY))
			return -EMSGSIZE;
	} else if (put_address(msg, LISP_A_LOC_ADDR, &spec->addr, NO_LENGTH) ||
		   nla_put_u8(msg, LISP_A_LOC_PRIORITY, spec->priority) ||
		   nla_put_u8(msg, LISP_A_LOC_WEIGHT, spec->weight) ||
		   nla_put_u8(msg, LISP_A_LOC_MPRIORITY, spec->mpriority) ||
		   nla_put_u8(msg, LISP_A_LOC_MWEIGHT, spec->mweight) ||
		   (spec->unreachable && nla_put_flag(msg, LISP_A_LOC_UNREACHABLE)) ||
		   put_hops(msg, lisp, locator) || put_findings(msg, lisp, id, map, locator)) {
		return -EMSGSIZE;
	}
	nla_nest_end(msg, nest);
	return 0;
}

static int put_table(struct sk_buff *msg, const struct lisp_dev *lisp, enum lisp_table_id id)
{
	return nla_put_u32(msg, LISP_A_IFINDEX, lisp->dev->ifindex) ?:
	       nla_put_u32(msg, LISP_A_TABLE, id);
}

static u32 seconds_left(const struct lisp_mapping *map)
{
	u64 now = get_jiffies_64();

	return map->ttl && map->expires > now ? DIV_ROUND_UP_ULL(map->expires - now, HZ) : 0;
}

/* Enough for any message about a mapping with so many locators and hops */
size_t lisp_message_size(unsigned int locators, unsigned int hops)
{
	size_t word = nla_total_size(sizeof(u32));
	size_t address = nla_total_size(nla_total_size(sizeof(struct in6_addr)));
	size_t locator = nla_total_size(2 * address + (LISP_A_LOC_MAX - 3) * word);
	size_t hop = nla_total_size(address + (LISP_A_HOP_MAX - 1) * word);

	return 5 * (address + word) + LISP_A_MAX * word + locators * locator + hops * hop;
}

/* @map may be NULL. */
size_t lisp_mapping_size(const struct lisp_mapping *map)
{
	return map && map->locset ? lisp_message_size(map->locset->count, map->locset->n_hops) :
				    lisp_message_size(0, 0);
}

int lisp_put_mapping(struct sk_buff *msg, struct lisp_dev *lisp, enum lisp_table_id id,
		     struct lisp_mapping *map)
{
	struct lisp_key key = lisp_mapping_key(map);
	unsigned int i;
	int err = 0;

	if (put_table(msg, lisp, id) || put_key(msg, LISP_A_EID, LISP_A_SOURCE, &key) ||
	    nla_put_u32(msg, LISP_A_ORIGIN, map->origin) ||
	    (map->version && nla_put_u16(msg, LISP_A_VERSION, map->version)) ||
	    (map->echo_nonce && nla_put_flag(msg, LISP_A_ECHO_NONCE)))
		return -EMSGSIZE;
	if (map->expires && (nla_put_u32(msg, LISP_A_TTL, map->ttl) ||
			     nla_put_u32(msg, LISP_A_EXPIRES, seconds_left(map))))
		return -EMSGSIZE;

	if (!map->locset)
		return id == LISP_TABLE_CACHE ? nla_put_u32(msg, LISP_A_ACTION, map->action) : 0;

	rcu_read_lock();
	for (i = 0; !err && i < map->locset->count; i++)
		err = put_locator(msg, lisp, id, map, &map->locset->locators[i]);
	rcu_read_unlock();
	return err;
}

int lisp_put_stats(struct sk_buff *msg, struct lisp_dev *lisp)
{
	u64 values[__LISP_A_STATS_MAX];
	struct nlattr *nest;
	int i;

	if (nla_put_u32(msg, LISP_A_IFINDEX, lisp->dev->ifindex))
		return -EMSGSIZE;
	nest = nla_nest_start(msg, LISP_A_STATS);
	if (!nest)
		return -EMSGSIZE;

	lisp_stats_read(lisp, values);
	for (i = LISP_STATS_FIRST; i <= LISP_A_STATS_MAX; i++)
		if (nla_put_u64_64bit(msg, i, values[i], LISP_A_STATS_PAD))
			return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

/* Everything that an event can say. Only @cmd is always there. */
struct lisp_event {
	u8 cmd;
	enum lisp_table_id id;
	struct lisp_mapping *map;
	const struct lisp_key *packet;
	const struct lisp_addr *rloc;
	const struct sk_buff *data;
	enum lisp_reason reason;
	int origin;
};

static int put_subject(struct sk_buff *msg, struct lisp_dev *lisp, const struct lisp_event *ev)
{
	switch (ev->cmd) {
	case LISP_CMD_RLOC_NTF:
		return nla_put_u32(msg, LISP_A_IFINDEX, lisp->dev->ifindex);
	case LISP_CMD_MISS_NTF:
		return put_table(msg, lisp, ev->id) ?:
		       put_key(msg, LISP_A_EID, LISP_A_SOURCE, ev->packet);
	case LISP_CMD_MAP_FLUSH_NTF:
		if (ev->origin == LISP_ANY_ORIGIN)
			return put_table(msg, lisp, ev->id);
		return put_table(msg, lisp, ev->id) ?: nla_put_u32(msg, LISP_A_ORIGIN, ev->origin);
	}
	return lisp_put_mapping(msg, lisp, ev->id, ev->map) ?:
	       ev->packet ? put_key(msg, LISP_A_PACKET_DST, LISP_A_PACKET_SRC, ev->packet) : 0;
}

static int put_data(struct sk_buff *msg, const struct sk_buff *skb)
{
	struct nlattr *attr = nla_reserve(msg, LISP_A_PACKET, skb->len);

	return attr ? skb_copy_bits(skb, 0, nla_data(attr), skb->len) : -EMSGSIZE;
}

static int put_event(struct sk_buff *msg, struct lisp_dev *lisp, const struct lisp_event *ev)
{
	if (!genlmsg_put(msg, 0, 0, &lisp_family, 0, ev->cmd) || put_subject(msg, lisp, ev) ||
	    (ev->rloc && put_address(msg, LISP_A_RLOC, ev->rloc, NO_LENGTH)) ||
	    (ev->data && put_data(msg, ev->data)) ||
	    (ev->reason && nla_put_u32(msg, LISP_A_REASON, ev->reason)))
		return -EMSGSIZE;
	return 0;
}

/* Returns true if a listener got it. */
static bool notify(struct lisp_dev *lisp, unsigned int group, const struct lisp_event *ev,
		   gfp_t gfp)
{
	size_t size = lisp_mapping_size(ev->map) + (ev->data ? nla_total_size(ev->data->len) : 0);
	bool heard = false;
	struct sk_buff *msg;
	struct net *net;

	/* Without RTNL the device may be moving, and its namespace dying. */
	rcu_read_lock();
	net = maybe_get_net(dev_net(lisp->dev));
	rcu_read_unlock();
	if (!net)
		return false;
	if (!genl_has_listeners(&lisp_family, net, group))
		goto out;

	msg = genlmsg_new(size, gfp | __GFP_NOWARN);
	if (!msg || WARN_ON_ONCE(put_event(msg, lisp, ev))) {
		/* Listeners must learn that they missed something. */
		genl_set_err(&lisp_family, net, 0, group, -ENOBUFS);
		nlmsg_free(msg);
		goto out;
	}
	nlmsg_end(msg, nlmsg_hdr(msg));
	heard = !genlmsg_multicast_netns(&lisp_family, net, msg, 0, group, gfp);
out:
	put_net(net);
	return heard;
}

static unsigned int table_group(enum lisp_table_id id)
{
	return id == LISP_TABLE_CACHE ? LISP_GROUP_CACHE : LISP_GROUP_CONFIG;
}

void lisp_notify_mapping(struct lisp_dev *lisp, enum lisp_table_id id,
			 struct lisp_mapping *map, u8 cmd)
{
	struct lisp_event ev = { .cmd = cmd, .id = id, .map = map };

	notify(lisp, table_group(id), &ev, GFP_KERNEL);
}

void lisp_notify_flush(struct lisp_dev *lisp, enum lisp_table_id id, int origin)
{
	struct lisp_event ev = { .cmd = LISP_CMD_MAP_FLUSH_NTF, .id = id, .origin = origin };

	notify(lisp, table_group(id), &ev, GFP_KERNEL);
}

static bool notify_miss(struct lisp_dev *lisp, const struct lisp_event *ev)
{
	lisp_count(lisp->counters, LISP_A_STATS_MISSES);
	trace_lisp_miss(lisp->dev, ev->packet);
	return notify(lisp, LISP_GROUP_RESOLVE, ev, GFP_ATOMIC);
}

/* Returns true if a listener now has @data, which may be NULL. */
bool lisp_notify_miss(struct lisp_dev *lisp, const struct lisp_key *packet,
		      const struct sk_buff *data)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_MISS_NTF, .id = LISP_TABLE_CACHE, .packet = packet, .data = data,
	};

	return notify_miss(lisp, &ev) && data;
}

void lisp_notify_stranger(struct lisp_dev *lisp, const struct lisp_key *answer,
			  const struct lisp_addr *gleaned)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_MISS_NTF, .id = LISP_TABLE_CACHE, .packet = answer, .rloc = gleaned,
		.reason = LISP_REASON_RECEIVED,
	};

	notify_miss(lisp, &ev);
}

void lisp_notify_refresh(struct lisp_dev *lisp, struct lisp_mapping *map,
			 const struct lisp_key *packet, enum lisp_reason reason)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_REFRESH_NTF, .id = LISP_TABLE_CACHE, .map = map, .packet = packet,
		.reason = reason,
	};

	notify(lisp, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC);
}

void lisp_notify_stale(struct lisp_dev *lisp, struct lisp_mapping *entry,
		       const struct lisp_key *packet, const struct lisp_addr *sender)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_STALE_NTF, .id = LISP_TABLE_DATABASE, .map = entry,
		.packet = packet, .rloc = sender,
	};

	notify(lisp, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC);
}

void lisp_notify_rloc(struct lisp_dev *lisp, const struct lisp_addr *rloc, enum lisp_reason reason)
{
	struct lisp_event ev = { .cmd = LISP_CMD_RLOC_NTF, .rloc = rloc, .reason = reason };

	notify(lisp, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC);
}

void lisp_notify_used(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map,
		      const struct lisp_key *packet)
{
	struct lisp_event ev = { .cmd = LISP_CMD_USED_NTF, .id = id, .map = map, .packet = packet };

	notify(lisp, LISP_GROUP_USAGE, &ev, GFP_ATOMIC);
}
