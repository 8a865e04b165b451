// SPDX-License-Identifier: GPL-2.0
/* The Generic Netlink family and its commands */

#include <linux/module.h>

#include "compat.h"
#include "device.h"
#include "locator.h"
#include "message.h"
#include "netlink.h"
#include "status.h"
#include "store.h"

#define TABLE_ATTRS \
	[LISP_A_IFINDEX]	= { .type = NLA_U32 }, \
	[LISP_A_TABLE]		= NLA_POLICY_MAX(NLA_U32, LISP_TABLES - 1)
#define KEY_ATTRS \
	[LISP_A_EID]		= NLA_POLICY_NESTED(lisp_addr_policy), \
	[LISP_A_SOURCE]		= NLA_POLICY_NESTED(lisp_addr_policy)
#define ORIGIN_ATTR \
	[LISP_A_ORIGIN]		= NLA_POLICY_MAX(NLA_U32, LISP_ORIGIN_GLEANED)
#define CONTENT_ATTRS \
	[LISP_A_LOCATOR]	= NLA_POLICY_NESTED(lisp_locator_policy), \
	[LISP_A_ACTION]		= NLA_POLICY_MAX(NLA_U32, LISP_ACTION_DROP_AUTH), \
	[LISP_A_TTL]		= { .type = NLA_U32 }, \
	[LISP_A_VERSION]	= NLA_POLICY_MAX(NLA_U16, LISP_MAP_VERSION_MAX), \
	[LISP_A_ECHO_NONCE]	= { .type = NLA_FLAG }

static const struct nla_policy mapping_policy[LISP_A_MAX + 1] = {
	KEY_ATTRS, ORIGIN_ATTR, CONTENT_ATTRS,
};

static const struct nla_policy store_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS, ORIGIN_ATTR, CONTENT_ATTRS,
	[LISP_A_MAPPING]	= NLA_POLICY_NESTED(mapping_policy),
};

static const struct nla_policy mark_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS,
	[LISP_A_RLOC]		= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_VERSION]	= NLA_POLICY_MAX(NLA_U16, LISP_MAP_VERSION_MAX),
};

static const struct nla_policy rloc_policy[LISP_A_MAX + 1] = {
	[LISP_A_IFINDEX]	= { .type = NLA_U32 },
	[LISP_A_RLOC]		= NLA_POLICY_NESTED(lisp_addr_policy),
	[LISP_A_PROBE]		= NLA_POLICY_MAX(NLA_U32, LISP_PROBE_DOWN),
	[LISP_A_RTT]		= { .type = NLA_U32 },
};

static const struct nla_policy del_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS, ORIGIN_ATTR,
};

static const struct nla_policy get_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, KEY_ATTRS,
	[LISP_A_EXACT]		= { .type = NLA_FLAG },
};

static const struct nla_policy flush_policy[LISP_A_MAX + 1] = {
	TABLE_ATTRS, ORIGIN_ATTR,
};

static const struct nla_policy stats_policy[LISP_A_MAX + 1] = {
	[LISP_A_IFINDEX]	= { .type = NLA_U32 },
};

/* How far a long request has come, while it lets others have the locks */
struct lisp_progress {
	struct lisp_key flushed;
	unsigned int stored;
};

static struct lisp_dev *no_device(struct netlink_ext_ack *extack)
{
	NL_SET_ERR_MSG(extack, "There is no LISP device with this index");
	return ERR_PTR(-ENODEV);
}

/* Only the requester's namespace is searched, which is where it has its rights. */
static struct lisp_dev *lisp_get(struct net *net, u32 ifindex, struct netlink_ext_ack *extack)
{
	struct net_device *dev = dev_get_by_index(net, ifindex);

	if (dev && netif_is_lisp(dev))
		return netdev_priv(dev);
	dev_put(dev);
	return no_device(extack);
}

static void lisp_unlock(struct lisp_dev *lisp, bool rtnl)
{
	mutex_unlock(&lisp->lock);
	if (rtnl)
		rtnl_unlock();
}

static int lisp_lock(struct lisp_dev *lisp, bool rtnl, struct netlink_ext_ack *extack)
{
	if (rtnl)
		rtnl_lock();
	mutex_lock(&lisp->lock);
	if (!lisp->dead && lisp_config(lisp)->port)
		return 0;
	lisp_unlock(lisp, rtnl);
	return PTR_ERR(no_device(extack));
}

static int require(struct nlattr **attrs, bool table, struct netlink_ext_ack *extack)
{
	if (NL_REQ_ATTR_CHECK(extack, NULL, attrs, LISP_A_IFINDEX))
		NL_SET_ERR_MSG(extack, "The device's index is missing");
	else if (table && NL_REQ_ATTR_CHECK(extack, NULL, attrs, LISP_A_TABLE))
		NL_SET_ERR_MSG(extack, "The table is missing");
	else
		return 0;
	return -EINVAL;
}

static enum lisp_table_id table_of(const struct genl_info *info)
{
	return nla_get_u32(info->attrs[LISP_A_TABLE]);
}

static int origin_of(const struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[LISP_A_ORIGIN];

	return attr ? nla_get_u32(attr) : LISP_ANY_ORIGIN;
}

static int store(struct lisp_dev *lisp, struct genl_info *info, const struct lisp_request *req)
{
	struct lisp_mapping_spec spec;
	int err;

	err = lisp_parse_mapping(&spec, table_of(info), req);
	if (err)
		return err;
	err = lisp_store(lisp, table_of(info), &spec, info->genlhdr->cmd == LISP_CMD_MAP_REPLACE,
			 info->extack);
	kfree(spec.locators);
	return err;
}

static int check_batch(struct genl_info *info)
{
	const struct nlattr *attr;
	unsigned int count = 0;
	int left;

	nlmsg_for_each_attr(attr, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(attr) == LISP_A_IFINDEX || nla_type(attr) == LISP_A_TABLE)
			continue;
		if (nla_type(attr) != LISP_A_MAPPING) {
			NL_SET_ERR_MSG_ATTR(info->extack, attr,
					    "In a batch, this belongs inside a mapping");
			return -EINVAL;
		}
		if (++count > LISP_BATCH_MAX) {
			NL_SET_ERR_MSG_ATTR(info->extack, attr, "A batch has at most 256 mappings");
			return -E2BIG;
		}
	}
	return 0;
}

static int store_batch(struct lisp_dev *lisp, struct genl_info *info, unsigned int *stored)
{
	struct nlattr *attrs[LISP_A_MAX + 1];
	struct lisp_request req = { .attrs = attrs, .extack = info->extack };
	unsigned long until = jiffies + 1;
	unsigned int seen = 0;
	int left, err;

	err = check_batch(info);
	if (err)
		return err;
	nlmsg_for_each_attr(req.nest, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(req.nest) != LISP_A_MAPPING || seen++ < *stored)
			continue;
		req.first = nla_data(req.nest);
		req.len = nla_len(req.nest);
		err = nla_parse_nested(attrs, LISP_A_MAX, req.nest, NULL, info->extack) ?:
		      store(lisp, info, &req);
		if (err)
			return err;
		++*stored;
		/* A change of link options may be waiting for our lock, with RTNL held. */
		if (time_after(jiffies, until))
			return -EINPROGRESS;
		cond_resched();
	}
	return 0;
}

static int do_store(struct lisp_dev *lisp, struct genl_info *info, unsigned int *stored)
{
	struct lisp_request req = lisp_request_of(info);

	return info->attrs[LISP_A_MAPPING] ? store_batch(lisp, info, stored) :
					     store(lisp, info, &req);
}

static struct lisp_mapping *requested_mapping(struct lisp_dev *lisp, struct genl_info *info,
					      bool exact)
{
	struct lisp_request req = lisp_request_of(info);
	int origin = origin_of(info), err;
	struct lisp_mapping *map;
	struct lisp_key key;

	err = lisp_parse_key(&key, &req);
	if (err)
		return ERR_PTR(err);
	map = lisp_table_get(lisp, table_of(info), &key, exact);
	if (map && (origin == LISP_ANY_ORIGIN || origin == map->origin))
		return map;
	NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[LISP_A_EID], "There is no such mapping");
	return ERR_PTR(-ENOENT);
}

static int do_del(struct lisp_dev *lisp, struct genl_info *info)
{
	struct lisp_mapping *map = requested_mapping(lisp, info, true);

	if (IS_ERR(map))
		return PTR_ERR(map);
	lisp_table_delete(lisp, table_of(info), map, LISP_CMD_MAP_DEL_NTF);
	return 0;
}

/* An RLOC that the entry no longer has is no error: it may just have been replaced. */
static int do_mark(struct lisp_dev *lisp, struct genl_info *info)
{
	const struct nlattr *attr, *version = info->attrs[LISP_A_VERSION];
	struct lisp_mapping *entry;
	struct lisp_addr addr;
	unsigned int i;
	int left, err;
	u32 down = 0;

	if (table_of(info) != LISP_TABLE_DATABASE) {
		NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[LISP_A_TABLE],
				    "Only the database can be marked");
		return -EINVAL;
	}
	entry = requested_mapping(lisp, info, true);
	if (IS_ERR(entry))
		return PTR_ERR(entry);

	nlmsg_for_each_attr(attr, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(attr) != LISP_A_RLOC)
			continue;
		err = lisp_parse_rloc(&addr, attr, info->extack);
		if (err)
			return err;
		for (i = 0; i < entry->locset->count; i++)
			if (lisp_addr_equal(&entry->locset->locators[i].spec.addr, &addr))
				down |= BIT(entry->locset->locators[i].spec.ordinal);
	}
	WRITE_ONCE(entry->status.down, down);
	if (version && nla_get_u16(version) == entry->version)
		WRITE_ONCE(entry->status.no_older, true);
	return 0;
}

static int do_rloc_set(struct lisp_dev *lisp, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	struct lisp_rloc *rloc;
	struct lisp_addr addr;
	int err;

	if (GENL_REQ_ATTR_CHECK(info, LISP_A_RLOC) || GENL_REQ_ATTR_CHECK(info, LISP_A_PROBE)) {
		GENL_SET_ERR_MSG(info, "The RLOC or the probe's result is missing");
		return -EINVAL;
	}
	err = lisp_parse_rloc(&addr, attrs[LISP_A_RLOC], info->extack);
	if (err)
		return err;

	rcu_read_lock();
	rloc = lisp_rloc_find(lisp, &addr);
	if (rloc)
		lisp_status_probed(rloc, nla_get_u32(attrs[LISP_A_PROBE]),
				   attrs[LISP_A_RTT] ? nla_get_u32(attrs[LISP_A_RTT]) : 0);
	rcu_read_unlock();
	if (rloc)
		return 0;
	NL_SET_ERR_MSG_ATTR(info->extack, attrs[LISP_A_RLOC], "No mapping has this RLOC");
	return -ENOENT;
}

/* Answers with @map, or without one with the counters. */
static int reply(struct lisp_dev *lisp, struct genl_info *info, struct lisp_mapping *map)
{
	struct sk_buff *msg;
	void *hdr;

	msg = genlmsg_new(map ? lisp_mapping_size(map) : GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	if (!msg)
		return -ENOMEM;
	hdr = genlmsg_put_reply(msg, info, &lisp_family, 0, info->genlhdr->cmd);
	if (!hdr || (map ? lisp_put_mapping(msg, lisp, table_of(info), map) :
			   lisp_put_stats(msg, lisp))) {
		nlmsg_free(msg);
		return -EMSGSIZE;
	}
	genlmsg_end(msg, hdr);
	return genlmsg_reply(msg, info);
}

static int do_get(struct lisp_dev *lisp, struct genl_info *info)
{
	struct lisp_mapping *map = requested_mapping(lisp, info, info->attrs[LISP_A_EXACT]);

	return IS_ERR(map) ? PTR_ERR(map) : reply(lisp, info, map);
}

/* Returns -EINPROGRESS to be called again, once others have had the locks. */
static int dispatch(struct lisp_dev *lisp, struct genl_info *info, struct lisp_progress *done)
{
	switch (info->genlhdr->cmd) {
	case LISP_CMD_MAP_ADD:
	case LISP_CMD_MAP_REPLACE:
		return do_store(lisp, info, &done->stored);
	case LISP_CMD_MAP_DEL:
		return do_del(lisp, info);
	case LISP_CMD_MAP_GET:
		return do_get(lisp, info);
	case LISP_CMD_MAP_FLUSH:
		return lisp_table_flush(lisp, table_of(info), origin_of(info), &done->flushed) ?
		       -EINPROGRESS : 0;
	case LISP_CMD_MAP_MARK:
		return do_mark(lisp, info);
	case LISP_CMD_RLOC_SET:
		return do_rloc_set(lisp, info);
	case LISP_CMD_STATS_GET:
		return reply(lisp, info, NULL);
	}
	return -EOPNOTSUPP;
}

static int lisp_doit(struct sk_buff *skb, struct genl_info *info)
{
	u8 cmd = info->genlhdr->cmd;
	bool has_table = cmd != LISP_CMD_STATS_GET && cmd != LISP_CMD_RLOC_SET;
	bool writes = has_table && cmd != LISP_CMD_MAP_GET && cmd != LISP_CMD_MAP_MARK, rtnl;
	struct lisp_progress done = {};
	struct lisp_dev *lisp;
	int err;

	err = require(info->attrs, has_table, info->extack);
	if (err)
		return err;
	lisp = lisp_get(genl_info_net(info), nla_get_u32(info->attrs[LISP_A_IFINDEX]),
			info->extack);
	if (IS_ERR(lisp))
		return PTR_ERR(lisp);

	/* A change to the database may join or leave groups. */
	rtnl = writes && table_of(info) == LISP_TABLE_DATABASE;
	if (writes)
		mutex_lock(&lisp->writer);
	do {
		err = lisp_lock(lisp, rtnl, info->extack);
		if (err)
			break;
		err = dispatch(lisp, info, &done);
		lisp_unlock(lisp, rtnl);
		cond_resched();
	} while (err == -EINPROGRESS);
	if (writes)
		mutex_unlock(&lisp->writer);
	if (err && done.stored)
		nl_set_extack_cookie_u64(info->extack, done.stored);
	dev_put(lisp->dev);
	return err;
}

/* A dump resumes by key, so it holds nothing between calls and skips nothing. */
struct lisp_dump {
	struct lisp_key last;
	u32 ifindex;
	u32 table;
};

/* Not the operation's .start, whose extended ack Linux 6.1 would lose */
static int dump_start(struct lisp_dump *dump, struct netlink_callback *cb)
{
	struct nlattr **attrs = lisp_dump_attrs(cb);
	int err;

	BUILD_BUG_ON(sizeof(*dump) > sizeof(cb->ctx));
	err = require(attrs, true, cb->extack);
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
static int dump_make_room(struct netlink_callback *cb)
{
	cb->min_dump_alloc = genlmsg_total_size(lisp_message_size(LISP_LOCATORS_MAX,
								  LISP_HOPS_MAX)) + NLMSG_HDRLEN;
	return 0;
}

static int dump_one(struct sk_buff *msg, struct netlink_callback *cb, struct lisp_dev *lisp,
		    enum lisp_table_id id, struct lisp_mapping *map)
{
	void *hdr = genlmsg_put(msg, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq, &lisp_family,
				NLM_F_MULTI, LISP_CMD_MAP_GET);

	if (!hdr)
		return -EMSGSIZE;
	if (lisp_put_mapping(msg, lisp, id, map)) {
		genlmsg_cancel(msg, hdr);
		return -EMSGSIZE;
	}
	genl_dump_check_consistent(cb, hdr);
	genlmsg_end(msg, hdr);
	return 0;
}

static int lisp_dumpit(struct sk_buff *msg, struct netlink_callback *cb)
{
	struct lisp_dump *dump = (struct lisp_dump *)cb->ctx;
	struct lisp_mapping *map;
	struct lisp_dev *lisp;
	int err;

	err = dump->ifindex ? 0 : dump_start(dump, cb);
	if (err)
		return err;
	lisp = lisp_get(sock_net(cb->skb->sk), dump->ifindex, cb->extack);
	if (IS_ERR(lisp))
		return PTR_ERR(lisp);
	err = lisp_lock(lisp, false, cb->extack);
	if (err)
		goto out;

	cb->seq = lisp->tables[dump->table].generation;
	while ((map = lisp_table_next(&lisp->tables[dump->table], &dump->last))) {
		if (!lisp_mapping_expired(map)) {
			err = dump_one(msg, cb, lisp, dump->table, map);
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

#define OP(command, attrs, permission) \
	.cmd = (command), .doit = lisp_doit, .flags = (permission), \
	.policy = (attrs), .maxattr = LISP_A_MAX

static const struct genl_ops lisp_ops[] = {
	{ OP(LISP_CMD_MAP_ADD, store_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_MAP_REPLACE, store_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_MAP_DEL, del_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_MAP_GET, get_policy, 0), .start = dump_make_room, .dumpit = lisp_dumpit },
	{ OP(LISP_CMD_MAP_FLUSH, flush_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_STATS_GET, stats_policy, 0) },
	{ OP(LISP_CMD_MAP_MARK, mark_policy, GENL_UNS_ADMIN_PERM) },
	{ OP(LISP_CMD_RLOC_SET, rloc_policy, GENL_UNS_ADMIN_PERM) },
};

static const struct genl_multicast_group lisp_groups[] = {
	[LISP_GROUP_RESOLVE]	= { LISP_MCGRP_RESOLVE, GENL_MCAST_CAP_NET_ADMIN },
	[LISP_GROUP_CACHE]	= { LISP_MCGRP_CACHE, GENL_MCAST_CAP_NET_ADMIN },
	[LISP_GROUP_CONFIG]	= { LISP_MCGRP_CONFIG, GENL_MCAST_CAP_NET_ADMIN },
	[LISP_GROUP_USAGE]	= { LISP_MCGRP_USAGE, GENL_MCAST_CAP_NET_ADMIN },
};

struct genl_family lisp_family __ro_after_init = {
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
