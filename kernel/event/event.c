// SPDX-License-Identifier: GPL-2.0
/* What the daemon is told */

#include <net/genetlink.h>

#include "common/limit.h"
#include "event/event.h"

#define REFRESH_RATE	4096	/* events a second */
#define HINT_RATE	1024

const struct genl_family *lisp_family __ro_after_init;

void lisp_reporter_init(struct lisp_reporter *rep, struct net_device *dev,
			void (*query_init)(const struct lisp_reporter *rep, struct lisp_query *q))
{
	rep->dev = dev;
	rep->query_init = query_init;
	lisp_limit_init(&rep->refresh_limit, REFRESH_RATE);
	lisp_limit_init(&rep->hint_limit, HINT_RATE);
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
	u32 new_kinds;			/* of the mapping that has replaced @map */
};

/* Those of an event that is about an RLOC alone; a mapping states its own. */
static u32 lisp_rloc_event_kinds(const struct lisp_event *ev)
{
	return ev->rloc && !ev->map ? lisp_addr_kinds(ev->rloc) : 0;
}

static int lisp_put_subject(struct sk_buff *msg, struct lisp_reporter *rep,
			    const struct lisp_event *ev)
{
	switch (ev->cmd) {
	case LISP_CMD_RLOC_NTF:
		return nla_put_u32(msg, LISP_A_IFINDEX, rep->dev->ifindex);
	case LISP_CMD_MISS_NTF:
		return lisp_put_table(msg, rep, ev->id) ?:
		       lisp_put_key(msg, LISP_A_EID, LISP_A_SOURCE, ev->packet);
	case LISP_CMD_MAP_FLUSH_NTF:
		if (ev->origin == LISP_ANY_ORIGIN)
			return lisp_put_table(msg, rep, ev->id);
		return lisp_put_table(msg, rep, ev->id) ?:
		       nla_put_u32(msg, LISP_A_ORIGIN, ev->origin);
	}
	return lisp_put_mapping(msg, rep, ev->id, ev->map) ?:
	       ev->packet ? lisp_put_key(msg, LISP_A_PACKET_DST, LISP_A_PACKET_SRC, ev->packet) : 0;
}

static int lisp_put_data(struct sk_buff *msg, const struct sk_buff *skb)
{
	struct nlattr *attr = nla_reserve(msg, LISP_A_PACKET, skb->len);

	return attr ? skb_copy_bits(skb, 0, nla_data(attr), skb->len) : -EMSGSIZE;
}

static int lisp_put_event(struct sk_buff *msg, struct lisp_reporter *rep,
			  const struct lisp_event *ev)
{
	u32 kinds = lisp_rloc_event_kinds(ev);

	if (!genlmsg_put(msg, 0, 0, lisp_family, 0, ev->cmd) || lisp_put_subject(msg, rep, ev) ||
	    (ev->rloc && lisp_put_addr(msg, LISP_A_RLOC, ev->rloc)) ||
	    (kinds && nla_put_u32(msg, LISP_A_KINDS, kinds)) ||
	    (ev->new_kinds && nla_put_u32(msg, LISP_A_NEW_KINDS, ev->new_kinds)) ||
	    (ev->data && lisp_put_data(msg, ev->data)) ||
	    (ev->reason && nla_put_u32(msg, LISP_A_REASON, ev->reason)))
		return -EMSGSIZE;
	return 0;
}

/* Returns true if a listener got it. */
static bool lisp_notify(struct lisp_reporter *rep, unsigned int group, const struct lisp_event *ev,
			gfp_t gfp)
{
	size_t size = lisp_mapping_size(ev->map) + (ev->data ? nla_total_size(ev->data->len) : 0);
	bool heard = false;
	struct sk_buff *msg;
	struct net *net;

	if (lisp_mapping_kinds(ev->map) || lisp_rloc_event_kinds(ev))
		group += LISP_GROUP_EXT;

	/* Without RTNL the device may be moving, and its namespace dying. */
	rcu_read_lock();
	net = maybe_get_net(dev_net(rep->dev));
	rcu_read_unlock();
	if (!net)
		return false;
	if (!genl_has_listeners(lisp_family, net, group))
		goto out;

	msg = genlmsg_new(size, gfp | __GFP_NOWARN);
	if (!msg || WARN_ON_ONCE(lisp_put_event(msg, rep, ev))) {
		/* Listeners must learn that they missed something. */
		genl_set_err(lisp_family, net, 0, group, -ENOBUFS);
		nlmsg_free(msg);
		goto out;
	}
	nlmsg_end(msg, nlmsg_hdr(msg));
	heard = !genlmsg_multicast_netns(lisp_family, net, msg, 0, group, gfp);
out:
	put_net(net);
	return heard;
}

static unsigned int lisp_table_group(enum lisp_table_id id)
{
	return id == LISP_TABLE_CACHE ? LISP_GROUP_CACHE : LISP_GROUP_CONFIG;
}

void lisp_notify_mapping(struct lisp_reporter *rep, enum lisp_table_id id,
			 struct lisp_mapping *map, struct lisp_mapping *old, u8 cmd)
{
	struct lisp_event gone = {
		.cmd = LISP_CMD_MAP_DEL_NTF, .id = id, .map = old,
		.new_kinds = lisp_mapping_kinds(map),
	};
	struct lisp_event ev = { .cmd = cmd, .id = id, .map = map };

	/* A listener that is not told of @map must not go on believing in @old. */
	if (old && gone.new_kinds & ~lisp_mapping_kinds(old))
		lisp_notify(rep, lisp_table_group(id), &gone, GFP_KERNEL);
	lisp_notify(rep, lisp_table_group(id), &ev, GFP_KERNEL);
}

void lisp_notify_flush(struct lisp_reporter *rep, enum lisp_table_id id, int origin)
{
	struct lisp_event ev = { .cmd = LISP_CMD_MAP_FLUSH_NTF, .id = id, .origin = origin };

	lisp_notify(rep, lisp_table_group(id), &ev, GFP_KERNEL);
}

/* Returns true if a listener now has @data, which may be NULL. */
bool lisp_notify_miss(struct lisp_reporter *rep, const struct lisp_key *packet,
		      const struct sk_buff *data)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_MISS_NTF, .id = LISP_TABLE_CACHE, .packet = packet, .data = data,
	};

	return lisp_notify(rep, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC) && data;
}

void lisp_notify_stranger(struct lisp_reporter *rep, const struct lisp_key *answer,
			  const struct lisp_addr *gleaned)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_MISS_NTF, .id = LISP_TABLE_CACHE, .packet = answer, .rloc = gleaned,
		.reason = LISP_REASON_RECEIVED,
	};

	lisp_notify(rep, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC);
}

void lisp_notify_refresh(struct lisp_reporter *rep, struct lisp_mapping *map,
			 const struct lisp_key *packet, enum lisp_reason reason)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_REFRESH_NTF, .id = LISP_TABLE_CACHE, .map = map, .packet = packet,
		.reason = reason,
	};

	lisp_notify(rep, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC);
}

void lisp_notify_stale(struct lisp_reporter *rep, struct lisp_mapping *entry,
		       const struct lisp_key *packet, const struct lisp_addr *sender)
{
	struct lisp_event ev = {
		.cmd = LISP_CMD_STALE_NTF, .id = LISP_TABLE_DATABASE, .map = entry,
		.packet = packet, .rloc = sender,
	};

	lisp_notify(rep, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC);
}

void lisp_notify_rloc(struct lisp_reporter *rep, const struct lisp_addr *rloc,
		      enum lisp_reason reason)
{
	struct lisp_event ev = { .cmd = LISP_CMD_RLOC_NTF, .rloc = rloc, .reason = reason };

	lisp_notify(rep, LISP_GROUP_RESOLVE, &ev, GFP_ATOMIC);
}

void lisp_notify_used(struct lisp_reporter *rep, enum lisp_table_id id, struct lisp_mapping *map,
		      const struct lisp_key *packet)
{
	struct lisp_event ev = { .cmd = LISP_CMD_USED_NTF, .id = id, .map = map, .packet = packet };

	lisp_notify(rep, LISP_GROUP_USAGE, &ev, GFP_ATOMIC);
}
