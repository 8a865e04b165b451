// SPDX-License-Identifier: GPL-2.0
/* LISP_CMD_SELECT: telling user space where a flow would go, with no packet */

#include <net/dst.h>

#include "datapath/dev.h"
#include "datapath/parse.h"
#include "datapath/route.h"
#include "map/table.h"
#include "netlink/parse.h"
#include "netlink/select.h"
#include "select/select.h"

static int lisp_try_route(const struct lisp_query *q, struct lisp_choice *choice)
{
	struct lisp_addr source;
	struct dst_entry *dst = lisp_route_find(q, choice, &source);

	if (IS_ERR(dst))
		return PTR_ERR(dst);
	dst_release(dst);
	return 0;
}

static const struct lisp_select_ops lisp_question_ops = {
	.is_local	= lisp_rloc_is_local,
	.is_forwarded	= lisp_source_is_remote,
	.route		= lisp_try_route,
};

static int lisp_put_choice(struct sk_buff *msg, enum lisp_verdict verdict,
			   const struct lisp_choice *choice, enum lisp_table_id id)
{
	if (lisp_choice_table(choice) != LISP_TABLE_CACHE)
		id = lisp_choice_table(choice);
	if (nla_put_u32(msg, LISP_A_VERDICT, verdict) ||
	    (choice->remote && nla_put_u32(msg, LISP_A_TABLE, id)) ||
	    (choice->down && nla_put_u32(msg, LISP_A_REASON, choice->down)))
		return -EMSGSIZE;
	if (verdict == LISP_VERDICT_TUNNEL)
		return lisp_put_addr(msg, LISP_A_RLOC, &choice->rloc->addr);
	return verdict == LISP_VERDICT_DROP ? nla_put_u32(msg, LISP_A_CAUSE, choice->cause) : 0;
}

/* @given, which may be NULL, is from the table @id. */
static int lisp_ask(struct sk_buff *msg, struct lisp_dev *lisp, struct genl_info *info,
		    enum lisp_table_id id, struct lisp_mapping *given)
{
	struct lisp_query q = {
		.ops = &lisp_question_ops, .db = &lisp->db, .config = lisp_config(lisp),
		.given = given,
	};
	struct lisp_request req = lisp_request_of(info);
	struct lisp_choice choice;
	int err;

	err = lisp_parse_packet(&q.flow.key, &req);
	if (err)
		return err;
	lisp_flow_hash(&q.flow, 0, &lisp->flow_key);

	rcu_read_lock();
	err = nla_put_u32(msg, LISP_A_IFINDEX, lisp->dev->ifindex) ?:
	      lisp_put_choice(msg, lisp_select(&q, &choice), &choice, id);
	rcu_read_unlock();
	return err;
}

/* The mapping is in no table, but shares what is known of its RLOCs with those that are. */
static int lisp_ask_supposing(struct sk_buff *msg, struct lisp_dev *lisp, struct genl_info *info)
{
	struct nlattr *attrs[LISP_A_MAX + 1];
	struct lisp_request req = { .attrs = attrs, .extack = info->extack };
	struct lisp_mapping_spec spec;
	struct lisp_mapping *map;
	int err;

	/* The underlay's routes to any address are no more public than adding a mapping is. */
	if (!ns_capable(genl_info_net(info)->user_ns, CAP_NET_ADMIN)) {
		NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[LISP_A_MAPPING],
				    "Supposing a mapping needs CAP_NET_ADMIN");
		return -EPERM;
	}
	err = lisp_request_enter(&req, info->attrs[LISP_A_MAPPING]) ?:
	      lisp_parse_mapping(&spec, LISP_TABLE_CACHE, &req);
	if (err)
		return err;
	map = lisp_mapping_create(&lisp->db, LISP_TABLE_CACHE, &spec, info->extack);
	kfree(spec.locators);
	if (IS_ERR(map))
		return PTR_ERR(map);
	err = lisp_ask(msg, lisp, info, LISP_TABLE_CACHE, map);
	lisp_mapping_release(&lisp->db, LISP_TABLE_CACHE, map);
	return err;
}

static int lisp_ask_about(struct sk_buff *msg, struct lisp_dev *lisp, struct genl_info *info)
{
	struct lisp_request req = lisp_request_of(info);
	const struct nlattr *table = info->attrs[LISP_A_TABLE];
	u32 id = table ? nla_get_u32(table) : LISP_TABLE_CACHE;
	struct lisp_mapping *map;
	struct lisp_key key;
	int err;

	if (id != LISP_TABLE_CACHE && id != LISP_TABLE_PROXY_ETR) {
		NL_SET_ERR_MSG_ATTR(info->extack, table, "That table has no remote locators");
		return -EINVAL;
	}
	err = lisp_parse_key(&key, &req);
	if (err)
		return err;
	map = lisp_table_find(&lisp->db.tables[id], &key);
	if (map && !lisp_mapping_expired(map))
		return lisp_ask(msg, lisp, info, id, map);
	NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[LISP_A_EID], "There is no such mapping");
	return -ENOENT;
}

/* Writes the attributes of the reply. The device's mappings are locked. */
int lisp_put_selection(struct sk_buff *msg, struct lisp_dev *lisp, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	bool has_key = attrs[LISP_A_TABLE] || attrs[LISP_A_EID] || attrs[LISP_A_SOURCE];

	if (has_key && attrs[LISP_A_MAPPING]) {
		NL_SET_ERR_MSG_ATTR(info->extack, attrs[LISP_A_MAPPING],
				    "Give either a mapping or the key of one");
		return -EINVAL;
	}
	if (attrs[LISP_A_MAPPING])
		return lisp_ask_supposing(msg, lisp, info);
	if (has_key)
		return lisp_ask_about(msg, lisp, info);
	return lisp_ask(msg, lisp, info, LISP_TABLE_CACHE, NULL);
}
