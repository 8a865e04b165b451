// SPDX-License-Identifier: GPL-2.0
/* Setting the device's MTU from that of the interfaces that lead to the core */

#include <net/l3mdev.h>

#include "datapath/dev.h"
#include "datapath/mtu.h"
#include "datapath/route.h"

#define OWN_RLOCS_EXAMINED	64
#define SEARCHES_MAX		512	/* in one pass: each may visit every interface */

/* A database entry has gained this set. */
void lisp_mtu_add_locators(struct lisp_dev *lisp, const struct lisp_locset *set)
{
	struct lisp_rloc_route *route;
	unsigned int i;

	ASSERT_RTNL();
	for (i = 0; i < set->count; i++) {
		if (!set->locators[i].rloc)
			continue;
		route = lisp_rloc_route(set->locators[i].rloc);
		if (route->database_users++)
			continue;
		list_add_tail(&route->database_list, &lisp->database_rlocs);
		lisp->mtu_outdated = true;
	}
}

void lisp_mtu_del_locators(struct lisp_dev *lisp, const struct lisp_locset *set)
{
	struct lisp_rloc_route *route;
	unsigned int i;

	ASSERT_RTNL();
	for (i = 0; i < set->count; i++) {
		if (!set->locators[i].rloc)
			continue;
		route = lisp_rloc_route(set->locators[i].rloc);
		if (--route->database_users)
			continue;
		list_del(&route->database_list);
		lisp->mtu_outdated = true;
	}
}

static bool lisp_may_be_uplink(const struct net_device *dev)
{
	return (dev->flags & (IFF_UP | IFF_LOOPBACK)) == IFF_UP && !netif_is_l3_master(dev) &&
	       !netif_is_lisp(dev);
}

/* It only holds an address, as the loopback does. */
static bool lisp_is_dummy(const struct net_device *dev)
{
	return dev->rtnl_link_ops && !strcmp(dev->rtnl_link_ops->kind, "dummy");
}

/* The smallest MTU among the interfaces that have one of the database's RLOCs, or 0 */
static unsigned int lisp_min_uplink_mtu(const struct lisp_dev *lisp, struct lisp_mtu_pass *pass)
{
	int vrf = lisp->lower ? lisp->lower->ifindex : 0;
	const struct lisp_rloc_route *route;
	unsigned int mtu = 0, seen = 0;
	const struct net_device *dev;

	rcu_read_lock();
	list_for_each_entry(route, &lisp->database_rlocs, database_list) {
		dev = lisp_address_owner(lisp->net, vrf, &route->rloc->addr);
		if (dev && lisp_may_be_uplink(dev) && !lisp_is_dummy(dev))
			mtu = min_not_zero(mtu, dev->mtu);
		if (++seen == OWN_RLOCS_EXAMINED)
			break;
	}
	rcu_read_unlock();
	pass->searches += seen;
	return mtu;
}

static unsigned int lisp_max_lower_mtu(struct net *net, const struct net_device *vrf)
{
	struct net_device *dev;
	unsigned int mtu = 0;

	for_each_netdev(net, dev)
		if (lisp_may_be_uplink(dev) && (!vrf || l3mdev_master_ifindex(dev) == vrf->ifindex))
			mtu = max(mtu, dev->mtu);
	return mtu ?: ETH_DATA_LEN;
}

static unsigned int lisp_underlay_mtu(const struct lisp_dev *lisp, struct lisp_mtu_pass *pass)
{
	unsigned int mtu;

	if (lisp->lower && !netif_is_l3_master(lisp->lower))
		return lisp->lower->mtu;
	mtu = lisp_min_uplink_mtu(lisp, pass);
	if (mtu)
		return mtu;

	/* Nothing says which interfaces lead to the core, so any of them may. */
	if (!pass->largest || pass->vrf != lisp->lower) {
		pass->vrf = lisp->lower;
		pass->largest = lisp_max_lower_mtu(lisp->net, lisp->lower);
		pass->searches++;
	}
	return pass->largest;
}

/*
 * The MTU is what fits toward an IPv4 RLOC. Each packet is then held to the MTU of
 * its own path. Below 1280 the device would lose IPv6.
 * Returns false if @pass has done enough, and leaves the device for another.
 */
bool lisp_mtu_follow(struct lisp_dev *lisp, struct lisp_mtu_pass *pass)
{
	int mtu;

	lisp->mtu_outdated = pass->searches >= SEARCHES_MAX;
	if (lisp->mtu_outdated)
		return false;
	if (!lisp->auto_mtu || lisp_lower_is_absent(lisp))
		return true;
	mtu = min(lisp_underlay_mtu(lisp, pass), IP_MAX_MTU) - (int)lisp_overhead(AF_INET);
	lisp->followed_mtu = clamp_t(int, mtu, IPV6_MIN_MTU, LISP_MAX_MTU);
	dev_set_mtu(lisp->dev, lisp->followed_mtu);
	return true;
}
