// SPDX-License-Identifier: GPL-2.0
/* The attributes that each command takes. selftests/ynl.py compares them with lisp.yaml. */

#include <linux/in6.h>

#include "map/mapping.h"
#include "netlink/policy.h"

static const struct nla_policy lisp_addr_policy[LISP_A_ADDR_MAX + 1] = {
	[LISP_A_ADDR_IP4]		= { .type = NLA_U32 },
	[LISP_A_ADDR_IP6]		= NLA_POLICY_EXACT_LEN(sizeof(struct in6_addr)),
	[LISP_A_ADDR_PREFIX_LEN]	= NLA_POLICY_MAX(NLA_U8, 128),
	[LISP_A_ADDR_PORT]		= { .type = NLA_U16 },
};

static const struct nla_policy lisp_hop_policy[LISP_A_HOP_MAX + 1] = {
	[LISP_A_HOP_ADDR]		= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_HOP_FLAGS]		= NLA_POLICY_MASK(NLA_U32, LISP_HOP_FLAGS),
};

static const struct nla_policy lisp_locator_policy[LISP_A_LOC_MAX + 1] = {
	[LISP_A_LOC_ADDR]		= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_LOC_PRIORITY]		= { .type = NLA_U8 },
	[LISP_A_LOC_WEIGHT]		= { .type = NLA_U8 },
	[LISP_A_LOC_MPRIORITY]		= { .type = NLA_U8 },
	[LISP_A_LOC_MWEIGHT]		= { .type = NLA_U8 },
	[LISP_A_LOC_UNREACHABLE]	= { .type = NLA_FLAG },
	[LISP_A_LOC_EMPTY]		= { .type = NLA_FLAG },
	[LISP_A_LOC_HOP]		= NLA_POLICY_NESTED(lisp_hop_policy),
};

#define TABLE_ATTRS \
	[LISP_A_IFINDEX]	= { .type = NLA_U32 }, \
	[LISP_A_TABLE]		= NLA_POLICY_MAX(NLA_U32, LISP_TABLES - 1)
#define KEY_ATTRS \
	[LISP_A_EID]		= NLA_POLICY_NESTED(lisp_addr_policy), \
	[LISP_A_SOURCE]		= NLA_POLICY_NESTED(lisp_addr_policy)
#define ORIGIN_ATTR \
	[LISP_A_ORIGIN]		= NLA_POLICY_MAX(NLA_U32, LISP_ORIGINS - 1)
#define CONTENT_ATTRS \
	[LISP_A_LOCATOR]	= NLA_POLICY_NESTED(lisp_locator_policy), \
	[LISP_A_ACTION]		= NLA_POLICY_MAX(NLA_U32, LISP_ACTION_DROP_AUTH), \
	[LISP_A_TTL]		= { .type = NLA_U32 }, \
	[LISP_A_VERSION]	= NLA_POLICY_MAX(NLA_U16, LISP_MAP_VERSION_MAX), \
	[LISP_A_ECHO_NONCE]	= { .type = NLA_FLAG }

static const struct nla_policy lisp_mapping_policy[LISP_A_MAX + 1] = {
	KEY_ATTRS, ORIGIN_ATTR, CONTENT_ATTRS,
};

const struct nla_policy lisp_store_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS, ORIGIN_ATTR, CONTENT_ATTRS,
	[LISP_A_MAPPING]	= NLA_POLICY_NESTED(lisp_mapping_policy),
};

const struct nla_policy lisp_mark_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS,
	[LISP_A_RLOC]		= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_VERSION]	= NLA_POLICY_MAX(NLA_U16, LISP_MAP_VERSION_MAX),
};

const struct nla_policy lisp_rloc_policy[LISP_A_MAX + 1] = {
	[LISP_A_IFINDEX]	= { .type = NLA_U32 },
	[LISP_A_RLOC]		= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_PROBE]		= NLA_POLICY_MAX(NLA_U32, LISP_PROBE_DOWN),
	[LISP_A_RTT]		= { .type = NLA_U32 },
	[LISP_A_SOURCE_RLOC]	= NLA_POLICY_NESTED(lisp_addr_policy),
};

const struct nla_policy lisp_del_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS, ORIGIN_ATTR,
};

const struct nla_policy lisp_get_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS,
	[LISP_A_EXACT]		= { .type = NLA_FLAG },
	[LISP_A_KINDS]		= { .type = NLA_U32 },
};

const struct nla_policy lisp_flush_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, ORIGIN_ATTR,
};

const struct nla_policy lisp_stats_policy[LISP_A_MAX + 1] = {
	[LISP_A_IFINDEX]	= { .type = NLA_U32 },
};

const struct nla_policy lisp_select_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS,
	[LISP_A_MAPPING]	= NLA_POLICY_NESTED(lisp_mapping_policy),
	[LISP_A_PACKET_DST]	= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_PACKET_SRC]	= NLA_POLICY_NESTED(lisp_addr_policy),
};
