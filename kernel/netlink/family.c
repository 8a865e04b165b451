// SPDX-License-Identifier: GPL-2.0
/* The Generic Netlink family. selftests/ynl.py compares it with lisp.yaml. */

#include <linux/module.h>

#include "common/compat.h"
#include "event/event.h"
#include "netlink/commands.h"
#include "netlink/family.h"
#include "netlink/policy.h"

#define OP(command, attrs, permission) \
	.cmd = (command), .doit = lisp_doit, .flags = (permission), \
	.policy = (attrs), .maxattr = LISP_A_MAX

static const struct genl_ops lisp_ops[] = {
	{ OP(LISP_CMD_MAP_ADD, lisp_store_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_MAP_REPLACE, lisp_store_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_MAP_DEL, lisp_del_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_MAP_GET, lisp_get_policy, 0), .start = lisp_dump_make_room,
	  .dumpit = lisp_dumpit },
	{ OP(LISP_CMD_MAP_FLUSH, lisp_flush_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_STATS_GET, lisp_stats_policy, 0) },
	{ OP(LISP_CMD_MAP_MARK, lisp_mark_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_RLOC_SET, lisp_rloc_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_SELECT, lisp_select_policy, 0) },
};

#define GROUP(name) \
	[LISP_GROUP_##name] = { LISP_MCGRP_##name, GENL_MCAST_CAP_NET_ADMIN }, \
	[LISP_GROUP_##name + LISP_GROUP_EXT] = { LISP_MCGRP_##name##_EXT, GENL_MCAST_CAP_NET_ADMIN }

static const struct genl_multicast_group lisp_groups[] = {
	GROUP(RESOLVE), GROUP(CACHE), GROUP(CONFIG), GROUP(USAGE),
};

static struct genl_family lisp_genl_family __ro_after_init = {
	.name		= LISP_FAMILY_NAME,
	.version	= LISP_FAMILY_VERSION,
	.module		= THIS_MODULE,
	.netnsok	= true,
	.parallel_ops	= true,
	.ops		= lisp_ops,
	.n_ops		= ARRAY_SIZE(lisp_ops),
	.mcgrps		= lisp_groups,
	.n_mcgrps	= ARRAY_SIZE(lisp_groups),
};

int __init lisp_netlink_register(void)
{
	lisp_family = &lisp_genl_family;
	return genl_register_family(&lisp_genl_family);
}

void lisp_netlink_unregister(void)
{
	genl_unregister_family(&lisp_genl_family);
}
