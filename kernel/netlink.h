/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_NETLINK_H
#define _LISP_NETLINK_H

#include <net/genetlink.h>

#include "table.h"

extern struct genl_family lisp_family;

extern const struct nla_policy lisp_addr_policy[LISP_A_ADDR_MAX + 1];
extern const struct nla_policy lisp_locator_policy[LISP_A_LOC_MAX + 1];

/* The attributes of a message, or of a LISP_A_MAPPING. They have passed their policy. */
struct lisp_request {
	struct nlattr **attrs;
	const struct nlattr *nest;	/* NULL for a message */
	const struct nlattr *first;
	int len;
	struct netlink_ext_ack *extack;
};

static inline struct lisp_request lisp_request_of(const struct genl_info *info)
{
	return (struct lisp_request){
		.attrs = info->attrs,
		.first = nlmsg_attrdata(info->nlhdr, GENL_HDRLEN),
		.len = nlmsg_attrlen(info->nlhdr, GENL_HDRLEN),
		.extack = info->extack,
	};
}

int lisp_parse_key(struct lisp_key *key, const struct lisp_request *req);
int lisp_parse_rloc(struct lisp_addr *addr, const struct nlattr *nest,
		    struct netlink_ext_ack *extack);
int lisp_parse_mapping(struct lisp_mapping_spec *spec, enum lisp_table_id id,
		       const struct lisp_request *req);

#endif /* _LISP_NETLINK_H */
