// SPDX-License-Identifier: GPL-2.0
/* The Generic Netlink commands */

#include "datapath/dev.h"
#include "datapath/mtu.h"
#include "datapath/route.h"
#include "event/event.h"
#include "map/status.h"
#include "map/table.h"
#include "netlink/commands.h"
#include "netlink/parse.h"
#include "netlink/select.h"

/* How far a long request has come, while it lets others have the locks */
struct lisp_progress {
	struct lisp_key flushed;
	unsigned int stored;
};

static struct lisp_dev *lisp_no_device(struct netlink_ext_ack *extack)
{
	NL_SET_ERR_MSG(extack, "There is no LISP device with this index");
	return ERR_PTR(-ENODEV);
}

/* Only the requester's namespace is searched, which is where it has its rights. */
struct lisp_dev *lisp_get(struct net *net, u32 ifindex, struct netlink_ext_ack *extack)
{
	struct net_device *dev = dev_get_by_index(net, ifindex);

	if (dev && netif_is_lisp(dev))
		return netdev_priv(dev);
	dev_put(dev);
	return lisp_no_device(extack);
}

void lisp_unlock(struct lisp_dev *lisp, bool rtnl)
{
	struct lisp_mtu_pass pass = {};

	mutex_unlock(&lisp->db.lock);
	if (!rtnl)
		return;
	if (lisp->mtu_outdated && !lisp->db.dead)
		lisp_mtu_follow(lisp, &pass);
	rtnl_unlock();
}

int lisp_lock(struct lisp_dev *lisp, bool rtnl, struct netlink_ext_ack *extack)
{
	if (rtnl)
		rtnl_lock();
	mutex_lock(&lisp->db.lock);
	if (!lisp->db.dead && lisp_config(lisp)->port)
		return 0;
	lisp_unlock(lisp, rtnl);
	return PTR_ERR(lisp_no_device(extack));
}

int lisp_require(struct nlattr **attrs, bool table, struct netlink_ext_ack *extack)
{
	if (NL_REQ_ATTR_CHECK(extack, NULL, attrs, LISP_A_IFINDEX))
		NL_SET_ERR_MSG(extack, "The device's index is missing");
	else if (table && NL_REQ_ATTR_CHECK(extack, NULL, attrs, LISP_A_TABLE))
		NL_SET_ERR_MSG(extack, "The table is missing");
	else
		return 0;
	return -EINVAL;
}

static enum lisp_table_id lisp_table_of(const struct genl_info *info)
{
	return nla_get_u32(info->attrs[LISP_A_TABLE]);
}

static int lisp_origin_of(const struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[LISP_A_ORIGIN];

	return attr ? nla_get_u32(attr) : LISP_ANY_ORIGIN;
}

static int lisp_store_one(struct lisp_dev *lisp, struct genl_info *info,
			  const struct lisp_request *req)
{
	struct lisp_mapping_spec spec;
	int err;

	err = lisp_parse_mapping(&spec, lisp_table_of(info), req);
	if (err)
		return err;
	err = lisp_mapdb_store(&lisp->db, lisp_table_of(info), &spec,
			       info->genlhdr->cmd == LISP_CMD_MAP_REPLACE, info->extack);
	kfree(spec.locators);
	return err;
}

static int lisp_check_batch(struct genl_info *info)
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

static int lisp_store_batch(struct lisp_dev *lisp, struct genl_info *info, unsigned int *stored)
{
	struct nlattr *attrs[LISP_A_MAX + 1];
	struct lisp_request req = { .attrs = attrs, .extack = info->extack };
	unsigned long until = jiffies + 1;
	const struct nlattr *nest;
	unsigned int seen = 0;
	int left, err;

	err = lisp_check_batch(info);
	if (err)
		return err;
	nlmsg_for_each_attr(nest, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(nest) != LISP_A_MAPPING || seen++ < *stored)
			continue;
		err = lisp_request_enter(&req, nest) ?: lisp_store_one(lisp, info, &req);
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

static int lisp_do_store(struct lisp_dev *lisp, struct genl_info *info, unsigned int *stored)
{
	struct lisp_request req = lisp_request_of(info);

	return info->attrs[LISP_A_MAPPING] ? lisp_store_batch(lisp, info, stored) :
					     lisp_store_one(lisp, info, &req);
}

static struct lisp_mapping *lisp_requested_mapping(struct lisp_dev *lisp, struct genl_info *info,
						   bool exact)
{
	struct lisp_request req = lisp_request_of(info);
	int origin = lisp_origin_of(info), err;
	struct lisp_mapping *map;
	struct lisp_key key;

	err = lisp_parse_key(&key, &req);
	if (err)
		return ERR_PTR(err);
	map = lisp_table_get(&lisp->db, lisp_table_of(info), &key, exact);
	if (map && (origin == LISP_ANY_ORIGIN || origin == map->origin))
		return map;
	NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[LISP_A_EID], "There is no such mapping");
	return ERR_PTR(-ENOENT);
}

static int lisp_do_del(struct lisp_dev *lisp, struct genl_info *info)
{
	struct lisp_mapping *map = lisp_requested_mapping(lisp, info, true);

	if (IS_ERR(map))
		return PTR_ERR(map);
	lisp_table_delete(&lisp->db, lisp_table_of(info), map, LISP_CMD_MAP_DEL_NTF);
	return 0;
}

/* An RLOC that the entry no longer has is no error: it may just have been replaced. */
static int lisp_do_mark(struct lisp_dev *lisp, struct genl_info *info)
{
	const struct nlattr *attr, *version = info->attrs[LISP_A_VERSION];
	struct lisp_mapping *entry;
	struct lisp_addr addr;
	unsigned int i;
	int left, err;
	u32 down = 0;

	if (lisp_table_of(info) != LISP_TABLE_DATABASE) {
		NL_SET_ERR_MSG_ATTR(info->extack, info->attrs[LISP_A_TABLE],
				    "Only the database can be marked");
		return -EINVAL;
	}
	entry = lisp_requested_mapping(lisp, info, true);
	if (IS_ERR(entry))
		return PTR_ERR(entry);

	nlmsg_for_each_attr(attr, info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(attr) != LISP_A_RLOC)
			continue;
		err = lisp_parse_rloc(&addr, attr, info->extack);
		if (err)
			return err;
		for (i = 0; i < entry->locset->count; i++) {
			const struct lisp_locator_spec *spec = &entry->locset->locators[i].spec;

			if (lisp_addr_equal(&spec->addr, &addr) && spec->addr.port == addr.port)
				down |= BIT(spec->ordinal);
		}
	}
	WRITE_ONCE(entry->status.down, down);
	if (version && nla_get_u16(version) == entry->version)
		WRITE_ONCE(entry->status.no_older, true);
	return 0;
}

static int lisp_do_rloc_set(struct lisp_dev *lisp, struct genl_info *info)
{
	struct nlattr **attrs = info->attrs;
	struct lisp_addr addr, source = {};
	struct lisp_rloc *rloc;
	int err;

	if (GENL_REQ_ATTR_CHECK(info, LISP_A_RLOC) || GENL_REQ_ATTR_CHECK(info, LISP_A_PROBE)) {
		GENL_SET_ERR_MSG(info, "The RLOC or the probe's result is missing");
		return -EINVAL;
	}
	err = lisp_parse_rloc(&addr, attrs[LISP_A_RLOC], info->extack);
	if (!err && attrs[LISP_A_SOURCE_RLOC])
		err = lisp_parse_rloc(&source, attrs[LISP_A_SOURCE_RLOC], info->extack);
	if (err)
		return err;
	if (source.family && (source.family != addr.family || source.port)) {
		NL_SET_ERR_MSG_ATTR(info->extack, attrs[LISP_A_SOURCE_RLOC],
				    "The source must be of the RLOC's family, with no port");
		return -EINVAL;
	}

	/* It chooses among the underlay's interfaces. */
	if (source.family && !ns_capable(lisp->net->user_ns, CAP_NET_ADMIN)) {
		GENL_SET_ERR_MSG(info, "A source needs CAP_NET_ADMIN in the underlay's namespace");
		return -EPERM;
	}

	/* The store's lock keeps it. */
	rcu_read_lock();
	rloc = lisp_rloc_find(&lisp->db, &addr);
	rcu_read_unlock();
	if (!rloc) {
		NL_SET_ERR_MSG_ATTR(info->extack, attrs[LISP_A_RLOC], "No mapping has this RLOC");
		return -ENOENT;
	}
	err = lisp_rloc_set_source(&lisp->db, rloc, &source);
	if (!err)
		lisp_status_probed(rloc, nla_get_u32(attrs[LISP_A_PROBE]),
				   attrs[LISP_A_RTT] ? nla_get_u32(attrs[LISP_A_RTT]) : 0);
	return err;
}

static int lisp_put_stats(struct sk_buff *msg, struct lisp_dev *lisp)
{
	u64 values[__LISP_A_STATS_MAX];
	struct nlattr *nest;
	int i;

	if (nla_put_u32(msg, LISP_A_IFINDEX, lisp->dev->ifindex))
		return -EMSGSIZE;
	nest = nla_nest_start(msg, LISP_A_STATS);
	if (!nest)
		return -EMSGSIZE;

	lisp_stats_read(lisp, values);
	for (i = LISP_STATS_FIRST; i <= LISP_A_STATS_MAX; i++)
		if (nla_put_u64_64bit(msg, i, values[i], LISP_A_STATS_PAD))
			return -EMSGSIZE;
	nla_nest_end(msg, nest);
	return 0;
}

/* Starts the reply to a request, with room for @size bytes of attributes. */
static struct sk_buff *lisp_reply_new(struct genl_info *info, size_t size)
{
	struct sk_buff *msg = genlmsg_new(size, GFP_KERNEL);

	if (msg)
		genlmsg_put_reply(msg, info, lisp_family, 0, info->genlhdr->cmd);
	return msg;
}

/* Sends it, unless @err says that it is not whole. */
static int lisp_reply_end(struct sk_buff *msg, struct genl_info *info, int err)
{
	if (err) {
		nlmsg_free(msg);
		return err;
	}
	nlmsg_end(msg, nlmsg_hdr(msg));
	return genlmsg_reply(msg, info);
}

static int lisp_do_stats(struct lisp_dev *lisp, struct genl_info *info)
{
	struct sk_buff *msg = lisp_reply_new(info, GENLMSG_DEFAULT_SIZE);

	return msg ? lisp_reply_end(msg, info, lisp_put_stats(msg, lisp)) : -ENOMEM;
}

static int lisp_do_get(struct lisp_dev *lisp, struct genl_info *info)
{
	struct lisp_mapping *map = lisp_requested_mapping(lisp, info, info->attrs[LISP_A_EXACT]);
	enum lisp_table_id id = lisp_table_of(info);
	struct sk_buff *msg;

	if (IS_ERR(map))
		return PTR_ERR(map);
	if (!lisp_is_shown(map, info->attrs)) {
		GENL_SET_ERR_MSG(info, "The mapping is of a kind that this program does not know");
		return -EOPNOTSUPP;
	}
	msg = lisp_reply_new(info, lisp_mapping_size(map));
	if (!msg)
		return -ENOMEM;
	return lisp_reply_end(msg, info, lisp_put_mapping(msg, &lisp->events, id, map));
}

static int lisp_do_select(struct lisp_dev *lisp, struct genl_info *info)
{
	struct sk_buff *msg = lisp_reply_new(info, lisp_message_size(0, 0));

	return msg ? lisp_reply_end(msg, info, lisp_put_selection(msg, lisp, info)) : -ENOMEM;
}

/* Returns -EINPROGRESS to be called again, once others have had the locks. */
static int lisp_dispatch(struct lisp_dev *lisp, struct genl_info *info, struct lisp_progress *done)
{
	switch (info->genlhdr->cmd) {
	case LISP_CMD_MAP_ADD:
	case LISP_CMD_MAP_REPLACE:
		return lisp_do_store(lisp, info, &done->stored);
	case LISP_CMD_MAP_DEL:
		return lisp_do_del(lisp, info);
	case LISP_CMD_MAP_GET:
		return lisp_do_get(lisp, info);
	case LISP_CMD_MAP_FLUSH:
		return lisp_table_flush(&lisp->db, lisp_table_of(info), lisp_origin_of(info),
					&done->flushed) ? -EINPROGRESS : 0;
	case LISP_CMD_MAP_MARK:
		return lisp_do_mark(lisp, info);
	case LISP_CMD_RLOC_SET:
		return lisp_do_rloc_set(lisp, info);
	case LISP_CMD_STATS_GET:
		return lisp_do_stats(lisp, info);
	case LISP_CMD_SELECT:
		return lisp_do_select(lisp, info);
	}
	return -EOPNOTSUPP;
}

int lisp_doit(struct sk_buff *skb, struct genl_info *info)
{
	u8 cmd = info->genlhdr->cmd;
	bool has_table = cmd != LISP_CMD_STATS_GET && cmd != LISP_CMD_RLOC_SET &&
			 cmd != LISP_CMD_SELECT;
	bool writes = has_table && cmd != LISP_CMD_MAP_GET && cmd != LISP_CMD_MAP_MARK, rtnl;
	struct lisp_progress done = {};
	struct lisp_dev *lisp;
	int err;

	err = lisp_require(info->attrs, has_table, info->extack);
	if (err)
		return err;
	lisp = lisp_get(genl_info_net(info), nla_get_u32(info->attrs[LISP_A_IFINDEX]),
			info->extack);
	if (IS_ERR(lisp))
		return PTR_ERR(lisp);

	/* A change to the database may join or leave groups. */
	rtnl = writes && lisp_table_of(info) == LISP_TABLE_DATABASE;
	if (writes)
		mutex_lock(&lisp->writer);
	do {
		err = lisp_lock(lisp, rtnl, info->extack);
		if (err)
			break;
		err = lisp_dispatch(lisp, info, &done);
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
