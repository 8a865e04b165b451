// SPDX-License-Identifier: GPL-2.0
/* "ip link ... type lisp": creating, changing and deleting devices */

#include <net/l3mdev.h>

#include "common/compat.h"
#include "common/header.h"
#include "datapath/mtu.h"
#include "datapath/port.h"
#include "device.h"
#include "group.h"
#include "link.h"
#include "underlay.h"

static const struct nla_policy link_policy[IFLA_LISP_MAX + 1] = {
	[IFLA_LISP_UNSPEC]		= { .strict_start_type = IFLA_LISP_INSTANCE },
	[IFLA_LISP_INSTANCE]		= { .type = NLA_U32 },
	[IFLA_LISP_PORT]		= { .type = NLA_U16 },
	[IFLA_LISP_LINK]		= { .type = NLA_U32 },
	[IFLA_LISP_FWMARK]		= { .type = NLA_U32 },
	[IFLA_LISP_UDP_CSUM]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_AUTO_MTU]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_FOREIGN_SOURCE]	= NLA_POLICY_MAX(NLA_U8, LISP_FOREIGN_DROP),
	[IFLA_LISP_PROXY_ITR]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_PROXY_ETR]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_RLOC_CHECK]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_QUEUE_LEN]		= { .type = NLA_U32 },
	[IFLA_LISP_QUEUE_BYTES]		= { .type = NLA_U32 },
	[IFLA_LISP_RESOLVE_TIMEOUT]	= { .type = NLA_U32 },
	[IFLA_LISP_TABLE_LIMIT]		= { .type = NLA_U32 },
	[IFLA_LISP_STATUS_BITS]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_STATUS_BITS_HOLD]	= { .type = NLA_U32 },
	[IFLA_LISP_MAP_VERSIONING]	= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_ECHO_NONCE]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_GLEAN]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_DATA_PROBE]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_RTR]			= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_PATH_CHECK]		= NLA_POLICY_MAX(NLA_U8, 1),
	[IFLA_LISP_SERVICE_CHAIN]	= NLA_POLICY_MAX(NLA_U8, 1),
};

#define OPTION(member) offsetof(struct lisp_config, member)

/* Options whose attribute has just the bytes of a member of struct lisp_config */
static const u8 option_offset[IFLA_LISP_MAX + 1] = {
	[IFLA_LISP_INSTANCE]		= OPTION(instance),
	[IFLA_LISP_PORT]		= OPTION(udp_port),
	[IFLA_LISP_LINK]		= OPTION(link),
	[IFLA_LISP_FWMARK]		= OPTION(fwmark),
	[IFLA_LISP_UDP_CSUM]		= OPTION(udp_csum),
	[IFLA_LISP_FOREIGN_SOURCE]	= OPTION(foreign_source),
	[IFLA_LISP_PROXY_ITR]		= OPTION(proxy_itr),
	[IFLA_LISP_PROXY_ETR]		= OPTION(proxy_etr),
	[IFLA_LISP_RLOC_CHECK]		= OPTION(rloc_check),
	[IFLA_LISP_QUEUE_LEN]		= OPTION(queue_len),
	[IFLA_LISP_QUEUE_BYTES]		= OPTION(queue_bytes),
	[IFLA_LISP_RESOLVE_TIMEOUT]	= OPTION(resolve_timeout),
	[IFLA_LISP_TABLE_LIMIT]		= OPTION(table_limit),
	[IFLA_LISP_STATUS_BITS]		= OPTION(status_bits),
	[IFLA_LISP_STATUS_BITS_HOLD]	= OPTION(status_bits_hold),
	[IFLA_LISP_MAP_VERSIONING]	= OPTION(map_versioning),
	[IFLA_LISP_ECHO_NONCE]		= OPTION(echo_nonce),
	[IFLA_LISP_GLEAN]		= OPTION(glean),
	[IFLA_LISP_DATA_PROBE]		= OPTION(data_probe),
	[IFLA_LISP_RTR]			= OPTION(rtr),
	[IFLA_LISP_PATH_CHECK]		= OPTION(path_check),
	[IFLA_LISP_SERVICE_CHAIN]	= OPTION(service_chain),
};

/* 0 for an attribute that is no member. None is at offset 0. */
static int lisp_option_size(int type)
{
	if (!option_offset[type])
		return 0;
	if (link_policy[type].type == NLA_U8)
		return sizeof(u8);
	return link_policy[type].type == NLA_U16 ? sizeof(u16) : sizeof(u32);
}

static bool lisp_out_of_range(const struct nlattr *attr, u32 min, u32 max)
{
	return attr && (nla_get_u32(attr) < min || nla_get_u32(attr) > max);
}

static int lisp_validate(struct nlattr *tb[], struct nlattr *data[],
			 struct netlink_ext_ack *extack)
{
	const struct nlattr *raw;
	int err;

	if (tb[IFLA_ADDRESS]) {
		NL_SET_ERR_MSG_ATTR(extack, tb[IFLA_ADDRESS],
				    "A LISP device has no link-layer address");
		return -EINVAL;
	}
	if (!data)
		return 0;

	/* rtnetlink skips options that we do not know. Refuse them instead. */
	nla_for_each_nested(raw, tb[IFLA_LINKINFO], err) {
		if (nla_type(raw) == IFLA_INFO_DATA &&
		    nla_validate(nla_data(raw), nla_len(raw), IFLA_LISP_MAX, link_policy, extack))
			return -EINVAL;
	}

	if (lisp_out_of_range(data[IFLA_LISP_INSTANCE], 0, LISP_INSTANCE_MAX))
		NL_SET_ERR_MSG_ATTR(extack, data[IFLA_LISP_INSTANCE],
				    "The Instance ID must be at most 16777215");
	else if (data[IFLA_LISP_PORT] && !nla_get_be16(data[IFLA_LISP_PORT]))
		NL_SET_ERR_MSG_ATTR(extack, data[IFLA_LISP_PORT], "The port must not be 0");
	else if (lisp_out_of_range(data[IFLA_LISP_QUEUE_LEN], 0, LISP_QUEUE_LEN_MAX))
		NL_SET_ERR_MSG_ATTR(extack, data[IFLA_LISP_QUEUE_LEN],
				    "The queue length must be at most 1024");
	else if (lisp_out_of_range(data[IFLA_LISP_QUEUE_BYTES], 0, LISP_QUEUE_BYTES_MAX))
		NL_SET_ERR_MSG_ATTR(extack, data[IFLA_LISP_QUEUE_BYTES],
				    "The queue size must be at most 67108864 bytes");
	else if (lisp_out_of_range(data[IFLA_LISP_RESOLVE_TIMEOUT], LISP_RESOLVE_TIMEOUT_MIN,
				   LISP_RESOLVE_TIMEOUT_MAX))
		NL_SET_ERR_MSG_ATTR(extack, data[IFLA_LISP_RESOLVE_TIMEOUT],
				    "The resolve timeout must be from 100 to 60000 ms");
	else if (lisp_out_of_range(data[IFLA_LISP_TABLE_LIMIT], 1, U32_MAX))
		NL_SET_ERR_MSG_ATTR(extack, data[IFLA_LISP_TABLE_LIMIT],
				    "The table limit must not be 0");
	else if (lisp_out_of_range(data[IFLA_LISP_STATUS_BITS_HOLD], 0, LISP_STATUS_BITS_HOLD_MAX))
		NL_SET_ERR_MSG_ATTR(extack, data[IFLA_LISP_STATUS_BITS_HOLD],
				    "The status bits' hold must be at most 3600 s");
	else
		return 0;
	return -ERANGE;
}

static void lisp_parse_options(struct lisp_config *config, struct nlattr *data[])
{
	int type;

	for (type = 0; data && type <= IFLA_LISP_MAX; type++)
		if (data[type] && lisp_option_size(type))
			nla_memcpy((u8 *)config + option_offset[type], data[type],
				   lisp_option_size(type));

	if (data && data[IFLA_LISP_LINK])
		config->oif = min_t(u32, config->link, INT_MAX);
	config->header_flags = (config->status_bits ? LISP_FLAG_STATUS : 0) |
			       (config->map_versioning ? LISP_FLAG_VERSION : 0) |
			       (config->echo_nonce ? LISP_FLAG_NONCE : 0);
}

static bool lisp_changes_port(const struct lisp_config *old, const struct lisp_config *new)
{
	return !old->port || old->instance != new->instance || old->udp_port != new->udp_port;
}

static int lisp_check_lower(struct lisp_dev *lisp, const struct lisp_config *new,
			    struct netlink_ext_ack *extack)
{
	struct net_device *lower = __dev_get_by_index(lisp->net, new->link);

	if (new->link && !lower) {
		NL_SET_ERR_MSG(extack, "The underlay device does not exist");
		return -ENODEV;
	}
	if (lower == lisp->dev) {
		NL_SET_ERR_MSG(extack, "A device cannot be its own underlay");
		return -ELOOP;
	}
	if (lower && lisp_underlay_may_succeed(lisp, lower))
		return 0;
	if ((!lower || (lisp->lower && lower != lisp->lower)) && lisp->group_count) {
		NL_SET_ERR_MSG(extack, "The database has groups joined on the underlay device");
		return -EBUSY;
	}
	if (netif_running(lisp->dev) && (lower != lisp->lower || lisp_lower_is_absent(lisp)) &&
	    lisp_port_vrf(lower) != new->port->vrf) {
		NL_SET_ERR_MSG(extack, "Set the device down to change its underlay's VRF");
		return -EBUSY;
	}
	return 0;
}

/* Everything that can be wrong with @new, short of memory */
static int lisp_check_options(struct lisp_dev *lisp, const struct lisp_config *old,
			      const struct lisp_config *new, struct netlink_ext_ack *extack)
{
	int err = new->oif == LISP_OIF_ABSENT ? 0 : lisp_check_lower(lisp, new, extack);

	if (err)
		return err;
	if (!lisp_changes_port(old, new))
		return 0;
	if (netif_running(lisp->dev)) {
		NL_SET_ERR_MSG(extack, "Set the device down to change its Instance ID or port");
		return -EBUSY;
	}
	if (lisp_port_has_instance(lisp->net, new->udp_port, new->instance)) {
		NL_SET_ERR_MSG(extack, "Another LISP device has this Instance ID and port");
		return -EEXIST;
	}
	if (!lisp_port_has_room(lisp->net, new->udp_port, old->port)) {
		NL_SET_ERR_MSG(extack, "A namespace has at most 64 LISP ports");
		return -ENOSPC;
	}
	return 0;
}

/* Makes a checked configuration the device's own, or changes nothing. */
static int lisp_apply_options(struct lisp_dev *lisp, const struct lisp_config *wanted,
			      struct netlink_ext_ack *extack)
{
	struct lisp_config *old = rtnl_dereference(lisp->config), *new;
	bool new_port = lisp_changes_port(old, wanted);
	int err;

	new = kmemdup(wanted, sizeof(*new), GFP_KERNEL_ACCOUNT);
	if (!new)
		return -ENOMEM;
	new->id = old->id + 1;

	if (new_port) {
		new->port = lisp_port_attach(lisp, new->udp_port, new->instance);
		err = PTR_ERR_OR_ZERO(new->port);
		if (err)
			goto err_free;
	}
	if (new->oif != LISP_OIF_ABSENT) {
		err = lisp_underlay_set(lisp, __dev_get_by_index(lisp->net, new->oif), extack);
		if (err)
			goto err_detach;
	}

	mutex_lock(&lisp->db.lock);
	rcu_assign_pointer(lisp->config, new);
	lisp->db.table_limit = new->table_limit;
	lisp->db.status_bits_hold = new->status_bits_hold;
	mutex_unlock(&lisp->db.lock);

	if (new_port && old->port)
		lisp_port_detach(old->port, old->instance);
	kfree_rcu(old, rcu);
	lisp_pending_rearm(lisp);
	return 0;

err_detach:
	if (new_port)
		lisp_port_detach(new->port, new->instance);
err_free:
	kfree(new);
	return err;
}

static void lisp_apply_auto_mtu(struct lisp_dev *lisp, struct nlattr *tb[], struct nlattr *data[])
{
	struct lisp_mtu_pass pass = {};

	if (data && data[IFLA_LISP_AUTO_MTU])
		lisp->auto_mtu = nla_get_u8(data[IFLA_LISP_AUTO_MTU]);
	if (tb[IFLA_MTU])
		lisp->auto_mtu = false;
	lisp_mtu_follow(lisp, &pass);
}

static int lisp_newlink(struct net_device *dev, struct rtnl_newlink_params *params,
			struct netlink_ext_ack *extack)
{
	struct net *net = rtnl_newlink_link_net(params);
	struct lisp_config config = lisp_default_config;
	struct lisp_dev *lisp = netdev_priv(dev);
	int err;

	lisp->net = net;
	lisp_parse_options(&config, params->data);
	err = lisp_check_options(lisp, &lisp_default_config, &config, extack);
	if (err)
		return err;

	err = register_netdevice(dev);
	if (err)
		return err;
	err = lisp_apply_options(lisp, &config, extack);
	if (err) {
		unregister_netdevice(dev);
		return err;
	}

	list_add(&lisp->list, &lisp_net(net)->devices);
	lisp->auto_mtu = true;
	lisp_apply_auto_mtu(lisp, params->tb, params->data);
	return 0;
}

LISP_DEFINE_NEWLINK(lisp_newlink);

static int lisp_changelink(struct net_device *dev, struct nlattr *tb[], struct nlattr *data[],
			   struct netlink_ext_ack *extack)
{
	struct lisp_dev *lisp = netdev_priv(dev);
	struct lisp_config config = *lisp_config(lisp);
	int err;

	/* Whoever was only handed the device must not pick another tenant's instance. */
	if (!ns_capable(lisp->net->user_ns, CAP_NET_ADMIN)) {
		NL_SET_ERR_MSG(extack, "Options need CAP_NET_ADMIN in the underlay's namespace");
		return -EPERM;
	}

	lisp_parse_options(&config, data);
	/* A program may write back the options that it has read. */
	if (lisp_lower_is_absent(lisp) && config.link == lisp_config(lisp)->link &&
	    !__dev_get_by_index(lisp->net, config.link))
		config.oif = LISP_OIF_ABSENT;
	err = lisp_check_options(lisp, lisp_config(lisp), &config, extack) ?:
	      lisp_apply_options(lisp, &config, extack);
	if (!err)
		lisp_apply_auto_mtu(lisp, tb, data);
	return err;
}

/* Lets go of the underlay device now: it may be in the same batch. */
static void lisp_dellink(struct net_device *dev, struct list_head *head)
{
	struct lisp_dev *lisp = netdev_priv(dev);

	mutex_lock(&lisp->db.lock);
	lisp->db.dead = true;
	mutex_unlock(&lisp->db.lock);

	list_del_init(&lisp->list);
	lisp_groups_leave_all(lisp);
	lisp_underlay_set(lisp, NULL, NULL);
	unregister_netdevice_queue(dev, head);
}

static size_t lisp_get_size(const struct net_device *dev)
{
	return IFLA_LISP_MAX * nla_total_size(sizeof(u32));
}

static int lisp_fill_info(struct sk_buff *skb, const struct net_device *dev)
{
	const struct lisp_dev *lisp = netdev_priv(dev);
	const struct lisp_config *config = lisp_config(lisp);
	int type;

	for (type = 0; type <= IFLA_LISP_MAX; type++) {
		if (!lisp_option_size(type) || (type == IFLA_LISP_LINK && !config->link))
			continue;
		if (nla_put(skb, type, lisp_option_size(type),
			    (const u8 *)config + option_offset[type]))
			return -EMSGSIZE;
	}
	return nla_put_u8(skb, IFLA_LISP_AUTO_MTU, lisp->auto_mtu);
}

static struct net *lisp_get_link_net(const struct net_device *dev)
{
	const struct lisp_dev *lisp = netdev_priv(dev);

	return lisp->net;
}

struct rtnl_link_ops lisp_link_ops __read_mostly = {
	.kind		= LISP_LINK_KIND,
	.priv_size	= sizeof(struct lisp_dev),
	.maxtype	= IFLA_LISP_MAX,
	.policy		= link_policy,
	.setup		= lisp_device_setup,
	.validate	= lisp_validate,
	.newlink	= LISP_NEWLINK(lisp_newlink),
	.changelink	= lisp_changelink,
	.dellink	= lisp_dellink,
	.get_size	= lisp_get_size,
	.fill_info	= lisp_fill_info,
	.get_link_net	= lisp_get_link_net,
};
