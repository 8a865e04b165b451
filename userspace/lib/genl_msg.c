// SPDX-License-Identifier: GPL-2.0-or-later
#include <netlink/attr.h>
#include <netlink/genl/genl.h>

#include "lib/genl_msg.h"

static const struct nla_policy top_policy[__LISP_A_MAX] = {
	[LISP_A_IFINDEX]	= { .type = NLA_U32 },
	[LISP_A_TABLE]		= { .type = NLA_U32 },
	[LISP_A_ACTION]		= { .type = NLA_U32 },
	[LISP_A_TTL]		= { .type = NLA_U32 },
	[LISP_A_EXPIRES]	= { .type = NLA_U32 },
	[LISP_A_VERSION]	= { .type = NLA_U16 },
	[LISP_A_ORIGIN]		= { .type = NLA_U32 },
	[LISP_A_REASON]		= { .type = NLA_U32 },
	[LISP_A_VERDICT]	= { .type = NLA_U32 },
	[LISP_A_CAUSE]		= { .type = NLA_U32 },
};

static const struct nla_policy addr_policy[__LISP_A_ADDR_MAX] = {
	[LISP_A_ADDR_IP4]	 = { .type = NLA_U32 },
	[LISP_A_ADDR_IP6]	 = { .minlen = sizeof(struct in6_addr) },
	[LISP_A_ADDR_PREFIX_LEN] = { .type = NLA_U8 },
};

static const struct nla_policy locator_policy[__LISP_A_LOC_MAX] = {
	[LISP_A_LOC_PRIORITY]	= { .type = NLA_U8 },
	[LISP_A_LOC_WEIGHT]	= { .type = NLA_U8 },
	[LISP_A_LOC_MPRIORITY]	= { .type = NLA_U8 },
	[LISP_A_LOC_MWEIGHT]	= { .type = NLA_U8 },
	[LISP_A_LOC_PMTU]	= { .type = NLA_U32 },
	[LISP_A_LOC_REASON]	= { .type = NLA_U32 },
	[LISP_A_LOC_RTT]	= { .type = NLA_U32 },
};

static const struct nla_policy hop_policy[__LISP_A_HOP_MAX] = {
	[LISP_A_HOP_FLAGS]	= { .type = NLA_U32 },
};

static bool put_prefix(struct nl_msg *msg, int type, const struct lisp_prefix *prefix)
{
	const struct lisp_addr *addr = &prefix->addr;
	struct nlattr *nest = nla_nest_start(msg, type | NLA_F_NESTED);

	if (!nest || nla_put(msg, addr->family == AF_INET ? LISP_A_ADDR_IP4 : LISP_A_ADDR_IP6,
			     lisp_addr_size(addr), addr->bytes))
		return false;
	if (prefix->len != lisp_addr_bits(addr) &&
	    nla_put_u8(msg, LISP_A_ADDR_PREFIX_LEN, prefix->len))
		return false;
	return !nla_nest_end(msg, nest);
}

bool lisp_msg_put_addr(struct nl_msg *msg, int type, const struct lisp_addr *addr)
{
	struct lisp_prefix host = lisp_prefix_host(addr);

	return put_prefix(msg, type, &host);
}

static bool put_u8_unless(struct nl_msg *msg, int type, uint8_t value, uint8_t implied)
{
	return value == implied || !nla_put_u8(msg, type, value);
}

static bool put_hop(struct nl_msg *msg, const struct lisp_hop *hop)
{
	struct nlattr *nest = nla_nest_start(msg, LISP_A_LOC_HOP | NLA_F_NESTED);

	return nest && lisp_msg_put_addr(msg, LISP_A_HOP_ADDR, &hop->addr) &&
	       (!hop->flags || !nla_put_u32(msg, LISP_A_HOP_FLAGS, hop->flags)) &&
	       !nla_nest_end(msg, nest);
}

static bool put_locator(struct nl_msg *msg, const struct lisp_locator *loc)
{
	struct nlattr *nest = nla_nest_start(msg, LISP_A_LOCATOR | NLA_F_NESTED);
	struct lisp_locator implied = lisp_locator_default(&loc->addr);

	if (lisp_locator_is_empty(loc))
		return nest && !nla_put_flag(msg, LISP_A_LOC_EMPTY) && !nla_nest_end(msg, nest);

	for (unsigned int i = 0; nest && i < loc->n_hops; i++)
		if (!put_hop(msg, &loc->hops[i]))
			return false;
	return nest && lisp_msg_put_addr(msg, LISP_A_LOC_ADDR, &loc->addr) &&
	       put_u8_unless(msg, LISP_A_LOC_PRIORITY, loc->priority, implied.priority) &&
	       put_u8_unless(msg, LISP_A_LOC_WEIGHT, loc->weight, implied.weight) &&
	       put_u8_unless(msg, LISP_A_LOC_MPRIORITY, loc->mpriority, implied.mpriority) &&
	       put_u8_unless(msg, LISP_A_LOC_MWEIGHT, loc->mweight, implied.mweight) &&
	       (!loc->unreachable || !nla_put_flag(msg, LISP_A_LOC_UNREACHABLE)) &&
	       !nla_nest_end(msg, nest);
}

bool lisp_msg_put_key(struct nl_msg *msg, const struct lisp_key *key)
{
	return put_prefix(msg, LISP_A_EID, &key->eid) &&
	       (!lisp_key_has_source(key) || put_prefix(msg, LISP_A_SOURCE, &key->source));
}

bool lisp_msg_put_mapping(struct nl_msg *msg, const struct lisp_mapping *map)
{
	if (!lisp_msg_put_key(msg, &map->key))
		return false;
	for (unsigned int i = 0; i < map->n_locators; i++)
		if (!put_locator(msg, &map->locators[i]))
			return false;

	return (!map->has_action || !nla_put_u32(msg, LISP_A_ACTION, map->action)) &&
	       (!map->has_ttl || !nla_put_u32(msg, LISP_A_TTL, map->ttl)) &&
	       (!map->version || !nla_put_u16(msg, LISP_A_VERSION, map->version)) &&
	       (!map->echo_nonce || !nla_put_flag(msg, LISP_A_ECHO_NONCE)) &&
	       (!map->origin || !nla_put_u32(msg, LISP_A_ORIGIN, map->origin));
}

static uint8_t u8_or(const struct nlattr *attr, uint8_t absent)
{
	return attr ? nla_get_u8(attr) : absent;
}

static uint32_t u32_or(const struct nlattr *attr, uint32_t absent)
{
	return attr ? nla_get_u32(attr) : absent;
}

/* -ENOMSG for a kind of address that is newer than this code */
static int parse_prefix(struct nlattr *nest, struct lisp_prefix *prefix)
{
	struct nlattr *tb[__LISP_A_ADDR_MAX];

	if (!nest || nla_parse_nested(tb, LISP_A_ADDR_MAX, nest, addr_policy))
		return -EBADMSG;

	if (tb[LISP_A_ADDR_PORT])
		return -ENOMSG;
	if (tb[LISP_A_ADDR_IP4])
		lisp_addr_set(&prefix->addr, AF_INET, nla_data(tb[LISP_A_ADDR_IP4]));
	else if (tb[LISP_A_ADDR_IP6])
		lisp_addr_set(&prefix->addr, AF_INET6, nla_data(tb[LISP_A_ADDR_IP6]));
	else
		return -ENOMSG;

	prefix->len = u8_or(tb[LISP_A_ADDR_PREFIX_LEN], lisp_addr_bits(&prefix->addr));
	return prefix->len <= lisp_addr_bits(&prefix->addr) ? 0 : -EBADMSG;
}

static int parse_addr(struct nlattr *nest, struct lisp_addr *addr)
{
	struct lisp_prefix prefix;
	int ret = parse_prefix(nest, &prefix);

	if (!ret)
		*addr = prefix.addr;
	return ret;
}

/* Returns the number of hops in a locator. */
static int parse_hops(struct nlattr *nest, struct lisp_hop hops[LISP_PATH_HOPS_MAX])
{
	struct nlattr *tb[__LISP_A_HOP_MAX], *attr;
	int count = 0, left, ret;

	nla_for_each_nested(attr, nest, left) {
		if (nla_type(attr) != LISP_A_LOC_HOP)
			continue;
		if (count == LISP_PATH_HOPS_MAX ||
		    nla_parse_nested(tb, LISP_A_HOP_MAX, attr, hop_policy))
			return -EBADMSG;
		ret = parse_addr(tb[LISP_A_HOP_ADDR], &hops[count].addr);
		if (ret)
			return ret;
		hops[count].flags = u32_or(tb[LISP_A_HOP_FLAGS], 0);
		hops[count++].local = tb[LISP_A_HOP_LOCAL];
	}
	return count;
}

static int parse_locator(struct nlattr *nest, struct lisp_mapping *map)
{
	struct lisp_hop hops[LISP_PATH_HOPS_MAX];
	int n_hops = parse_hops(nest, hops);
	struct nlattr *tb[__LISP_A_LOC_MAX];
	struct lisp_locator loc;
	struct lisp_addr addr = {};
	int ret;

	if (n_hops < 0)
		return n_hops;
	if (nla_parse_nested(tb, LISP_A_LOC_MAX, nest, locator_policy))
		return -EBADMSG;
	ret = tb[LISP_A_LOC_EMPTY] ? 0 : parse_addr(tb[LISP_A_LOC_ADDR], &addr);
	if (ret)
		return ret;

	loc = n_hops ? lisp_locator_path(hops, n_hops) : lisp_locator_default(&addr);
	parse_addr(tb[LISP_A_LOC_NEXT_HOP], &loc.next_hop);
	loc.priority = u8_or(tb[LISP_A_LOC_PRIORITY], loc.priority);
	loc.weight = u8_or(tb[LISP_A_LOC_WEIGHT], loc.weight);
	loc.mpriority = u8_or(tb[LISP_A_LOC_MPRIORITY], loc.mpriority);
	loc.mweight = u8_or(tb[LISP_A_LOC_MWEIGHT], loc.mweight);
	loc.unreachable = tb[LISP_A_LOC_UNREACHABLE];
	loc.down = tb[LISP_A_LOC_DOWN];
	loc.reason = u32_or(tb[LISP_A_LOC_REASON], LISP_REASON_NONE);
	loc.rtt = u32_or(tb[LISP_A_LOC_RTT], 0);
	loc.pmtu = u32_or(tb[LISP_A_LOC_PMTU], 0);
	return lisp_mapping_add_locator(map, &loc, NULL);
}

static int parse_mapping(struct nlmsghdr *hdr, struct nlattr **tb, struct lisp_mapping *map)
{
	struct nlattr *attr;
	int left, ret;

	*map = (struct lisp_mapping){
		.has_action	= tb[LISP_A_ACTION],
		.action		= u32_or(tb[LISP_A_ACTION], LISP_ACTION_NONE),
		.has_ttl	= tb[LISP_A_TTL],
		.ttl		= u32_or(tb[LISP_A_TTL], 0),
		.expires	= u32_or(tb[LISP_A_EXPIRES], 0),
		.version	= tb[LISP_A_VERSION] ? nla_get_u16(tb[LISP_A_VERSION]) : 0,
		.echo_nonce	= tb[LISP_A_ECHO_NONCE],
		.origin		= u32_or(tb[LISP_A_ORIGIN], LISP_ORIGIN_STATIC),
	};
	ret = parse_prefix(tb[LISP_A_EID], &map->key.eid);
	if (!ret && tb[LISP_A_SOURCE])
		ret = parse_prefix(tb[LISP_A_SOURCE], &map->key.source);
	if (ret)
		return ret;

	nlmsg_for_each_attr(attr, hdr, GENL_HDRLEN, left) {
		ret = nla_type(attr) == LISP_A_LOCATOR ? parse_locator(attr, map) : 0;
		/* Two locators that look alike differ in something that this code does not know. */
		if (ret && ret != -ENOMSG && ret != -EEXIST) {
			lisp_mapping_release(map);
			return ret;
		}
	}
	return tb[LISP_A_LOCATOR] && !map->n_locators ? -ENOMSG : 0;
}

int lisp_msg_parse_mapping(struct nlmsghdr *hdr, struct lisp_mapping *map)
{
	struct nlattr *tb[__LISP_A_MAX];

	if (genlmsg_parse(hdr, 0, tb, LISP_A_MAX, top_policy))
		return -EBADMSG;
	return parse_mapping(hdr, tb, map);
}

int lisp_msg_parse_event(struct nlmsghdr *hdr, struct lisp_event *event)
{
	struct nlattr *tb[__LISP_A_MAX];

	if (genlmsg_parse(hdr, 0, tb, LISP_A_MAX, top_policy))
		return -EBADMSG;

	*event = (struct lisp_event){
		.cmd		= genlmsg_hdr(hdr)->cmd,
		.table.ifindex	= u32_or(tb[LISP_A_IFINDEX], 0),
		.table.id	= u32_or(tb[LISP_A_TABLE], LISP_TABLE_CACHE),
		.origin		= LISP_ORIGIN_ANY,
		.reason		= u32_or(tb[LISP_A_REASON], LISP_REASON_NONE),
	};
	if (parse_addr(tb[LISP_A_RLOC], &event->rloc) == -ENOMSG)
		return -ENOMSG;

	switch (event->cmd) {
	case LISP_CMD_MAP_FLUSH_NTF:
		if (tb[LISP_A_ORIGIN])
			event->origin = nla_get_u32(tb[LISP_A_ORIGIN]);
		return 0;
	case LISP_CMD_MISS_NTF:
		parse_addr(tb[LISP_A_EID], &event->packet_dst);
		parse_addr(tb[LISP_A_SOURCE], &event->packet_src);
		if (tb[LISP_A_PACKET]) {
			event->data = nla_data(tb[LISP_A_PACKET]);
			event->data_len = nla_len(tb[LISP_A_PACKET]);
		}
		return parse_mapping(hdr, tb, &event->map);
	case LISP_CMD_RLOC_NTF:
		return event->rloc.family ? 0 : -EBADMSG;
	case LISP_CMD_REFRESH_NTF:
	case LISP_CMD_STALE_NTF:
	case LISP_CMD_USED_NTF:
		parse_addr(tb[LISP_A_PACKET_DST], &event->packet_dst);
		parse_addr(tb[LISP_A_PACKET_SRC], &event->packet_src);
		return parse_mapping(hdr, tb, &event->map);
	case LISP_CMD_MAP_NEW_NTF:
	case LISP_CMD_MAP_DEL_NTF:
	case LISP_CMD_MAP_EXPIRE_NTF:
		return parse_mapping(hdr, tb, &event->map);
	default:
		return -ENOMSG;
	}
}

int lisp_msg_parse_choice(struct nlmsghdr *hdr, struct lisp_choice *choice)
{
	struct nlattr *tb[__LISP_A_MAX];

	if (genlmsg_parse(hdr, 0, tb, LISP_A_MAX, top_policy) || !tb[LISP_A_VERDICT])
		return -EBADMSG;

	*choice = (struct lisp_choice){
		.verdict	= nla_get_u32(tb[LISP_A_VERDICT]),
		.table		= u32_or(tb[LISP_A_TABLE], LISP_TABLE_CACHE),
		.down		= u32_or(tb[LISP_A_REASON], LISP_REASON_NONE),
		.cause		= u32_or(tb[LISP_A_CAUSE], LISP_A_STATS_UNSPEC),
	};
	parse_addr(tb[LISP_A_RLOC], &choice->rloc);
	return 0;
}

int lisp_msg_parse_stats(struct nlmsghdr *hdr, struct lisp_stats *stats)
{
	struct nlattr *tb[__LISP_A_MAX];
	struct nlattr *attr;
	int left;

	if (genlmsg_parse(hdr, 0, tb, LISP_A_MAX, top_policy) || !tb[LISP_A_STATS])
		return -EBADMSG;

	*stats = (struct lisp_stats){};
	nla_for_each_nested(attr, tb[LISP_A_STATS], left) {
		if (!lisp_stats_name(nla_type(attr)))
			continue;
		if (nla_len(attr) != sizeof(uint64_t))
			return -EBADMSG;
		stats->value[nla_type(attr)] = nla_get_u64(attr);
		stats->present[nla_type(attr)] = true;
	}
	return 0;
}
