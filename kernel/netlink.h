/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_NETLINK_H
#define _LISP_NETLINK_H

#include <net/genetlink.h>

#include "table.h"

extern struct genl_family lisp_family;

extern const struct nla_policy lisp_addr_policy[LISP_A_ADDR_MAX + 1];
extern const struct nla_policy lisp_locator_policy[LISP_A_LOC_MAX + 1];

int lisp_parse_key(struct lisp_key *key, struct genl_info *info);
int lisp_parse_rloc(struct lisp_addr *addr, const struct nlattr *nest,
		    struct netlink_ext_ack *extack);
int lisp_parse_mapping(struct lisp_mapping_spec *spec, enum lisp_table_id id,
		       struct genl_info *info);

#endif /* _LISP_NETLINK_H */
