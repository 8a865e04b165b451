/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Locks, outermost first:
 *
 *   lisp_dev::writer Generic Netlink changes, one at a time
 *   RTNL             options, ports, underlay groups, the list of devices
 *   lisp_dev::lock   tables, locator sets, RLOCs, expiry and eviction
 *   resolver.lock    held packets
 *
 * The locks of traceroute probes, stale senders and echo-nonces nest with none.
 *
 * A packet that has a mapping takes none of them, only RCU.
 */
#ifndef _LISP_DEVICE_H
#define _LISP_DEVICE_H

#include <linux/lisp.h>
#include <linux/netdevice.h>
#include <linux/ratelimit.h>
#include <linux/rhashtable-types.h>
#include <linux/siphash.h>
#include <net/gro_cells.h>
#include <net/netns/generic.h>

#include "evict.h"
#include "expiry.h"
#include "resolve.h"
#include "stats.h"
#include "table.h"
#include "versions.h"

struct lisp_port;

/* The link options. A change replaces the whole, so a packet sees old or new. */
struct lisp_config {
	struct lisp_port *port;		/* NULL until the link is complete */
	u32 id;				/* differs from its predecessors' */
	u32 instance;
	u32 link;
	u32 fwmark;
	__be16 udp_port;
	u8 udp_csum;
	u8 foreign_source;
	u8 proxy_itr;
	u8 proxy_etr;
	u8 rloc_check;
	u8 status_bits;
	u8 map_versioning;
	u8 echo_nonce;
	u8 glean;
	u8 data_probe;
	u8 rtr;
	u8 path_check;
	u8 service_chain;
	u8 signals;			/* LISP_FLAG_* that the options put to use */
	u32 status_bits_hold;
	u32 queue_len;
	u32 queue_bytes;
	u32 resolve_timeout;
	u32 table_limit;
	struct rcu_head rcu;
};

struct lisp_dev {
	/* Read for every packet */
	struct net_device *dev;
	struct net *net;		/* the underlay: where it was created */
	struct lisp_config __rcu *config;
	struct lisp_counters __percpu *counters;
	struct gro_cells gro_cells;
	hsiphash_key_t flow_key;
	struct lisp_table tables[LISP_TABLES];

	/* Serializes changes to the tables, and protects what follows. */
	struct mutex lock ____cacheline_aligned_in_smp;
	bool dead;			/* the tables take nothing more */
	u32 last_id;			/* of locator sets and RLOCs */
	struct rhashtable locsets;
	struct rhashtable rlocs;	/* also read under RCU */
	struct lisp_expiry expiry;
	struct lisp_evictor evictor;

	struct mutex writer;		/* held through a flush, unlike the others */
	struct lisp_resolver resolver;
	struct lisp_stale_senders stale;
	struct ratelimit_state refresh_limit;
	struct ratelimit_state relay_limit;
	struct ratelimit_state hint_limit;

	/* Under RTNL */
	struct list_head list;		/* in lisp_net::devices */
	struct net_device *lower;	/* the "dev" option */
	struct list_head groups;
	unsigned int group_count;
	unsigned int followed_mtu;
	bool auto_mtu;
};

/* What has its underlay in one network namespace. Under RTNL. */
struct lisp_net {
	struct list_head devices;
	struct list_head ports;
};

extern unsigned int lisp_net_id;
extern const struct net_device_ops lisp_netdev_ops;

static inline struct lisp_net *lisp_net(const struct net *net)
{
	return net_generic(net, lisp_net_id);
}

static inline bool netif_is_lisp(const struct net_device *dev)
{
	return dev->netdev_ops == &lisp_netdev_ops;
}

static inline const struct lisp_config *lisp_config(const struct lisp_dev *lisp)
{
	return rcu_dereference_check(lisp->config,
				     lockdep_rtnl_is_held() || lockdep_is_held(&lisp->lock));
}

#define LISP_HINT_RATE	1024	/* events a second that received packets may cause */

/* At most @rate a second, and no log line about the rest */
static inline void lisp_limit_init(struct ratelimit_state *limit, int rate)
{
	ratelimit_state_init(limit, HZ, rate);
	ratelimit_set_flags(limit, RATELIMIT_MSG_ON_RELEASE);
}

/* The largest MTU in a VRF, or with none in the namespace */
struct lisp_widest {
	const struct net_device *vrf;
	unsigned int mtu;
};

extern const struct lisp_config lisp_default_config;

void lisp_device_setup(struct net_device *dev);
void lisp_device_follow_mtu(struct lisp_dev *lisp, struct lisp_widest *widest);

#endif /* _LISP_DEVICE_H */
