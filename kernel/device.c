// SPDX-License-Identifier: GPL-2.0
/* The network device */

#include <linux/if_arp.h>
#include <net/addrconf.h>
#include <net/ip.h>
#include <net/ip_tunnels.h>

#include "common/compat.h"
#include "common/header.h"
#include "common/limit.h"
#include "datapath/icmp.h"
#include "datapath/mtu.h"
#include "datapath/port.h"
#include "datapath/route.h"
#include "datapath/transmit.h"
#include "device.h"
#include "event/event.h"

#define LISP_FEATURES	(NETIF_F_SG | NETIF_F_FRAGLIST | NETIF_F_HW_CSUM | NETIF_F_RXCSUM | \
			 NETIF_F_HIGHDMA | NETIF_F_GSO_SOFTWARE)

const struct lisp_config lisp_default_config = {
	.udp_port = cpu_to_be16(LISP_DATA_PORT),
	.foreign_source = LISP_FOREIGN_ENCAP,
	.queue_len = 64,
	.queue_bytes = SZ_4M,
	.resolve_timeout = 3 * MSEC_PER_SEC,
	.table_limit = SZ_2M,
	.status_bits_hold = 300,	/* RFC 9300 13.1 */
};

static void lisp_describing_query(const struct lisp_reporter *rep, struct lisp_query *q)
{
	struct lisp_dev *lisp = netdev_priv(rep->dev);

	*q = (struct lisp_query){
		.ops = &lisp_describe_ops, .db = &lisp->db, .config = lisp_config(lisp),
	};
}

static int lisp_init(struct net_device *dev)
{
	struct lisp_dev *lisp = netdev_priv(dev);
	struct lisp_config *config;
	int err = -ENOMEM;

	config = kmemdup(&lisp_default_config, sizeof(*config), GFP_KERNEL_ACCOUNT);
	lisp->counters = lisp_counters_alloc();
	if (!config || !lisp->counters)
		goto err_free;
	err = lisp_mapdb_init(&lisp->db, &lisp_device_mapdb_ops);
	if (err)
		goto err_free;
	err = gro_cells_init(&lisp->gro_cells, dev);
	if (err)
		goto err_mapdb;

	RCU_INIT_POINTER(lisp->config, config);
	get_random_bytes(&lisp->flow_key, sizeof(lisp->flow_key));
	mutex_init(&lisp->writer);
	lisp_reporter_init(&lisp->events, dev, lisp_describing_query);
	lisp_pending_init(lisp, lisp_transmit);
	lisp_limit_init(&lisp->relay_limit, LISP_RELAY_RATE);
	lisp_stale_senders_init(&lisp->stale);
	netdev_lockdep_set_classes(dev);
	return 0;

err_mapdb:
	lisp_mapdb_destroy(&lisp->db);
err_free:
	free_percpu(lisp->counters);
	kfree(config);
	return err;
}

static void lisp_uninit(struct net_device *dev)
{
	struct lisp_dev *lisp = netdev_priv(dev);
	const struct lisp_config *config = lisp_config(lisp);

	if (config->port)
		lisp_port_detach(config->port, config->instance);
	lisp_mapdb_stop(&lisp->db);
	lisp_pending_stop(lisp);
	/* Once RTNL is dropped, nothing keeps the underlay's namespace for them. */
	lisp_rlocs_for_each(&lisp->db, lisp_rloc_route_drop);
	gro_cells_destroy(&lisp->gro_cells);
}

/* Runs without RTNL, so a million mappings delay nobody else. */
static void lisp_destroy(struct net_device *dev)
{
	struct lisp_dev *lisp = netdev_priv(dev);

	lisp_mapdb_destroy(&lisp->db);
	lisp_pending_destroy(lisp);
	mutex_destroy(&lisp->writer);
	free_percpu(lisp->counters);
	kfree(rcu_dereference_protected(lisp->config, true));
}

static int lisp_open(struct net_device *dev)
{
	struct lisp_dev *lisp = netdev_priv(dev);
#if IS_ENABLED(CONFIG_IPV6)
	struct inet6_dev *idev = __in6_dev_get(dev);

	/* There is no link to be local to. */
	if (idev)
		idev->cnf.addr_gen_mode = IN6_ADDR_GEN_MODE_NONE;
#endif
	return lisp_port_open(lisp_config(lisp)->port, lisp);
}

static int lisp_stop(struct net_device *dev)
{
	struct lisp_dev *lisp = netdev_priv(dev);

	lisp_port_close(lisp_config(lisp)->port);
	lisp_pending_stop(lisp);
	return 0;
}

static netdev_tx_t lisp_start_xmit(struct sk_buff *skb, struct net_device *dev)
{
	lisp_transmit(netdev_priv(dev), skb, NULL);
	return NETDEV_TX_OK;
}

static int lisp_change_mtu(struct net_device *dev, int mtu)
{
	struct lisp_dev *lisp = netdev_priv(dev);

	if (mtu != lisp->followed_mtu)
		lisp->auto_mtu = false;
	WRITE_ONCE(dev->mtu, mtu);
	return 0;
}

static void lisp_get_stats64(struct net_device *dev, struct rtnl_link_stats64 *stats)
{
	struct lisp_dev *lisp = netdev_priv(dev);

	dev_get_tstats64(dev, stats);
	lisp_counters_add_drops(lisp->counters, stats);
}

static const struct net_device_ops lisp_netdev_ops = {
	.ndo_init		= lisp_init,
	.ndo_uninit		= lisp_uninit,
	.ndo_open		= lisp_open,
	.ndo_stop		= lisp_stop,
	.ndo_start_xmit		= lisp_start_xmit,
	.ndo_change_mtu		= lisp_change_mtu,
	.ndo_get_stats64	= lisp_get_stats64,
};

void lisp_device_setup(struct net_device *dev)
{
	struct lisp_dev *lisp = netdev_priv(dev);

	SET_NETDEV_DEVTYPE(dev, &lisp_device_type);
	dev->netdev_ops = &lisp_netdev_ops;
	dev->ethtool_ops = &lisp_ethtool_ops;
	dev->header_ops = &ip_tunnel_header_ops;
	dev->priv_destructor = lisp_destroy;
	dev->needs_free_netdev = true;
	dev->pcpu_stat_type = NETDEV_PCPU_STAT_TSTATS;

	dev->type = ARPHRD_NONE;
	dev->flags = IFF_POINTOPOINT | IFF_NOARP | IFF_MULTICAST;
	dev->priv_flags |= IFF_NO_QUEUE;
	dev->mtu = ETH_DATA_LEN - lisp_overhead(AF_INET);
	dev->min_mtu = IPV4_MIN_MTU;
	dev->max_mtu = LISP_MAX_MTU;
	dev->needed_headroom = LL_MAX_HEADER + lisp_overhead(AF_INET6);

	dev->features |= LISP_FEATURES;
	dev->hw_features |= LISP_FEATURES;
	lisp_set_lockless_tx(dev);
	netif_set_tso_max_size(dev, LISP_MAX_MTU);
	/* An ICMP error needs the route of the packet that caused it. */
	netif_keep_dst(dev);

	lisp->dev = dev;
	INIT_LIST_HEAD(&lisp->list);
	INIT_LIST_HEAD(&lisp->groups);
	INIT_LIST_HEAD(&lisp->database_rlocs);
}
