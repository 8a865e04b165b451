/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_NETLINK_PARSE_H
#define _LISP_NETLINK_PARSE_H

#include <net/genetlink.h>

#include "map/mapping.h"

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

/* Makes @req that of a LISP_A_MAPPING, whose attributes go to req->attrs. */
static inline int lisp_request_enter(struct lisp_request *req, const struct nlattr *nest)
{
	req->nest = nest;
	req->first = nla_data(nest);
	req->len = nla_len(nest);
	return nla_parse_nested(req->attrs, LISP_A_MAX, nest, NULL, req->extack);
}

int lisp_parse_key(struct lisp_key *key, const struct lisp_request *req);
int lisp_parse_packet(struct lisp_key *key, const struct lisp_request *req);
int lisp_parse_rloc(struct lisp_addr *addr, const struct nlattr *nest,
		    struct netlink_ext_ack *extack);
int lisp_parse_mapping(struct lisp_mapping_spec *spec, enum lisp_table_id id,
		       const struct lisp_request *req);

#endif /* _LISP_NETLINK_PARSE_H */
