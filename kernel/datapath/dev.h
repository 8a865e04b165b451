/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A LISP device. Its locks, outermost first:
 *
 *   lisp_dev::writer    Generic Netlink changes, one at a time
 *   RTNL                options, ports, underlay groups, the MTU, the list of devices
 *   lisp_mapdb::lock    tables, locator sets, RLOCs, expiry and eviction
 *   lisp_pending::lock  held packets
 *
 * The locks of traceroute probes, stale senders and echo-nonces nest with none, and the
 * per-CPU locks of PREEMPT_RT are innermost.
 *
 * A packet that has a mapping takes none of the four, only RCU.
 */
#ifndef _LISP_DEV_H
#define _LISP_DEV_H

#include <linux/rtnetlink.h>
#include <linux/siphash.h>
#include <net/gro_cells.h>
#include <net/netns/generic.h>

#include "common/config.h"
#include "common/stats.h"
#include "datapath/pending.h"
#include "datapath/versions.h"
#include "event/fill.h"
#include "map/mapdb.h"

struct lisp_dev {
	/* Read for every packet */
	struct net_device *dev;
	struct net *net;		/* the underlay: where it was created */
	struct lisp_config __rcu *config;
	struct lisp_counters __percpu *counters;
	struct gro_cells gro_cells;
	hsiphash_key_t flow_key;

	struct lisp_mapdb db;
	struct mutex writer;		/* held through a flush, unlike the others */
	struct lisp_reporter events;
	struct lisp_pending pending;
	struct lisp_stale_senders stale;
	struct ratelimit_state relay_limit;

	/* Under RTNL */
	struct list_head list;		/* in lisp_net::devices */
	struct net_device *lower;	/* the "dev" option */
	char absent_lower[IFNAMSIZ];	/* its name, while it is deleted */
	char absent_vrf[IFNAMSIZ];	/* and that of its VRF, which may be made again too */
	struct list_head groups;
	unsigned int group_count;
	unsigned int followed_mtu;
	bool auto_mtu;
	bool mtu_outdated;		/* it is yet to follow a change */
	struct list_head database_rlocs;
};

/* What has its underlay in one network namespace. Under RTNL. */
struct lisp_net {
	struct list_head devices;
	struct list_head ports;
	struct delayed_work mtu_work, dad_work;
	atomic_t addresses_changed;
};

extern unsigned int lisp_net_id;
extern const struct device_type lisp_device_type;

static inline struct lisp_net *lisp_net(const struct net *net)
{
	return net_generic(net, lisp_net_id);
}

static inline bool netif_is_lisp(const struct net_device *dev)
{
	return dev->dev.type == &lisp_device_type;
}

static inline bool lisp_lower_is_absent(const struct lisp_dev *lisp)
{
	return lisp->absent_lower[0];
}

static inline struct lisp_dev *lisp_of_db(struct lisp_mapdb *db)
{
	return container_of(db, struct lisp_dev, db);
}

static inline const struct lisp_config *lisp_config(const struct lisp_dev *lisp)
{
	return rcu_dereference_check(lisp->config,
				     lockdep_rtnl_is_held() || lockdep_is_held(&lisp->db.lock));
}

void lisp_stats_read(struct lisp_dev *lisp, u64 values[__LISP_A_STATS_MAX]);

#endif /* _LISP_DEV_H */
