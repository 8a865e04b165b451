// SPDX-License-Identifier: GPL-2.0
/* Listing a table */

#include "common/compat.h"
#include "datapath/dev.h"
#include "event/event.h"
#include "map/table.h"
#include "netlink/commands.h"

/* A dump resumes by key, so it holds nothing between calls and skips nothing. */
struct lisp_dump {
	struct lisp_key last;
	u32 ifindex;
	u32 table;
};

/* Not the operation's .start, whose extended ack Linux 6.1 would lose */
static int lisp_dump_start(struct lisp_dump *dump, struct netlink_callback *cb)
{
	struct nlattr **attrs = lisp_dump_attrs(cb);
	int err;

	BUILD_BUG_ON(sizeof(*dump) > sizeof(cb->ctx));
	err = lisp_require(attrs, true, cb->extack);
	if (err)
		return err;
	if (attrs[LISP_A_EID] || attrs[LISP_A_SOURCE] || attrs[LISP_A_EXACT]) {
		NL_SET_ERR_MSG(cb->extack, "A dump takes no key");
		return -EINVAL;
	}
	dump->ifindex = nla_get_u32(attrs[LISP_A_IFINDEX]);
	dump->table = nla_get_u32(attrs[LISP_A_TABLE]);
	return 0;
}

/* A mapping with long paths is larger than a page. */
int lisp_dump_make_room(struct netlink_callback *cb)
{
	cb->min_dump_alloc = genlmsg_total_size(lisp_message_size(LISP_LOCATORS_MAX,
								  LISP_HOPS_MAX)) + NLMSG_HDRLEN;
	return 0;
}

static int lisp_dump_one(struct sk_buff *msg, struct netlink_callback *cb, struct lisp_dev *lisp,
			 enum lisp_table_id id, struct lisp_mapping *map)
{
	void *hdr = genlmsg_put(msg, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq, lisp_family,
				NLM_F_MULTI, LISP_CMD_MAP_GET);

	if (!hdr)
		return -EMSGSIZE;
	if (lisp_put_mapping(msg, &lisp->events, id, map)) {
		genlmsg_cancel(msg, hdr);
		return -EMSGSIZE;
	}
	genl_dump_check_consistent(cb, hdr);
	genlmsg_end(msg, hdr);
	return 0;
}

int lisp_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct lisp_dump *dump = (struct lisp_dump *)cb->ctx;
	struct lisp_mapping *map;
	struct lisp_dev *lisp;
	int err;

	err = dump->ifindex ? 0 : lisp_dump_start(dump, cb);
	if (err)
		return err;
	lisp = lisp_get(sock_net(cb->skb->sk), dump->ifindex, cb->extack);
	if (IS_ERR(lisp))
		return PTR_ERR(lisp);
	err = lisp_lock(lisp, false, cb->extack);
	if (err)
		goto out;

	cb->seq = lisp->db.tables[dump->table].generation;
	while ((map = lisp_table_next(&lisp->db.tables[dump->table], &dump->last))) {
		if (!lisp_mapping_expired(map) && lisp_is_shown(map, lisp_dump_attrs(cb))) {
			err = lisp_dump_one(msg, cb, lisp, dump->table, map);
			if (err)
				break;
		}
		dump->last = lisp_mapping_key(map);
		cond_resched();
	}
	lisp_unlock(lisp, false);
out:
	dev_put(lisp->dev);
	return err && msg->len ? msg->len : err;
}
