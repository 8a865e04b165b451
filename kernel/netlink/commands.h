/* SPDX-License-Identifier: GPL-2.0 */
/* The Generic Netlink commands, and what they share with the dump */
#ifndef _LISP_COMMANDS_H
#define _LISP_COMMANDS_H

#include <net/genetlink.h>

#include "event/fill.h"

struct lisp_dev;

int lisp_doit(struct sk_buff *skb, struct genl_info *info);
int lisp_dump_make_room(struct netlink_callback *cb);
int lisp_dumpit(struct sk_buff *msg, struct netlink_callback *cb);

int lisp_require(struct nlattr **attrs, bool table, struct netlink_ext_ack *extack);
/* Takes a reference to the device. */
struct lisp_dev *lisp_get(struct net *net, u32 ifindex, struct netlink_ext_ack *extack);
int lisp_lock(struct lisp_dev *lisp, bool rtnl, struct netlink_ext_ack *extack);
void lisp_unlock(struct lisp_dev *lisp, bool rtnl);

/* Whether the request with these attributes has asked for every kind that @map has */
static inline bool lisp_is_shown(const struct lisp_mapping *map, struct nlattr **attrs)
{
	u32 known = attrs[LISP_A_KINDS] ? nla_get_u32(attrs[LISP_A_KINDS]) : 0;

	return !(lisp_mapping_kinds(map) & ~known);
}

#endif /* _LISP_COMMANDS_H */
