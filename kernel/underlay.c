// SPDX-License-Identifier: GPL-2.0
/*
 * Following the underlay's interfaces and addresses.
 *
 * PPP sessions, VLANs and modems are deleted and made again. A LISP device outlives its
 * "dev", so that it keeps its VRF, its routes and its tables. It sends nothing until an
 * interface of the same name is up, in a VRF of the same name.
 */

#include <linux/inetdevice.h>
#include <net/addrconf.h>

#include "common/compat.h"
#include "datapath/mtu.h"
#include "datapath/port.h"
#include "group.h"
#include "underlay.h"

#define ADDRESS_DELAY	(HZ / 10)	/* for a burst of changes to gather */
#define DAD_DELAY	(3 * HZ)	/* no notifier tells when an IPv6 address has passed DAD */

/* The core refuses a link that would make a loop, or too deep a stack. */
int lisp_underlay_set(struct lisp_dev *lisp, struct net_device *lower,
		      struct netlink_ext_ack *extack)
{
	struct net_device *old = lisp->lower;
	int err;

	if (lower && lower != old) {
		err = netdev_upper_dev_link(lower, lisp->dev, extack);
		if (err == -EBUSY)
			NL_SET_ERR_MSG(extack, "The underlay device lies on top of this one");
		if (err)
			return err;
	}
	lisp->absent_lower[0] = '\0';
	if (lower == old)
		return 0;

	lisp_groups_suspend(lisp);
	lisp->lower = lower;
	if (old)
		netdev_upper_dev_unlink(old, lisp->dev);
	if (lower) {
		lisp_groups_resume(lisp);
		lisp_port_follow_vrf(lisp_config(lisp)->port, lisp);
	}
	return 0;
}

/* A VRF that is being deleted can no longer be found by its index. */
static const char *lisp_vrf_name(struct net_device *dev)
{
	if (netif_is_l3_master(dev))
		return dev->name;
	dev = netif_is_l3_slave(dev) ? netdev_master_upper_dev_get(dev) : NULL;
	return dev ? dev->name : "";
}

/* Whether @dev can take the place of an underlay device that was deleted */
bool lisp_underlay_may_succeed(const struct lisp_dev *lisp, struct net_device *dev)
{
	return lisp_lower_is_absent(lisp) && !strcmp(lisp->absent_vrf, lisp_vrf_name(dev));
}

/* A notifier cannot refuse, so the allocation must not fail. */
static void lisp_underlay_publish(struct lisp_dev *lisp, int absent_vrf)
{
	struct lisp_config *old = rtnl_dereference(lisp->config), *new;

	new = kmemdup(old, sizeof(*new), GFP_KERNEL_ACCOUNT | __GFP_NOFAIL);
	new->id++;
	if (lisp->lower)
		new->link = lisp->lower->ifindex;
	new->oif = lisp->lower ? lisp->lower->ifindex : LISP_OIF_ABSENT;
	new->absent_vrf = absent_vrf;
	mutex_lock(&lisp->db.lock);
	rcu_assign_pointer(lisp->config, new);
	mutex_unlock(&lisp->db.lock);
	kfree_rcu(old, rcu);
	netdev_state_change(lisp->dev);
}

static void lisp_underlay_lost(struct lisp_dev *lisp, struct net_device *dev)
{
	lisp_underlay_set(lisp, NULL, NULL);
	strscpy(lisp->absent_lower, dev->name, IFNAMSIZ);
	strscpy(lisp->absent_vrf, lisp_vrf_name(dev), IFNAMSIZ);
	lisp_underlay_publish(lisp, lisp_port_vrf(dev));
}

static void lisp_underlay_returned(struct lisp_dev *lisp, struct net_device *dev)
{
	int err = lisp_underlay_set(lisp, dev, NULL);

	if (err) {
		net_info_ratelimited("%s: %s cannot be the underlay device: error %d\n",
				     lisp->dev->name, dev->name, err);
		return;
	}
	lisp_underlay_publish(lisp, 0);
}

static void lisp_mtu_work(struct work_struct *work)
{
	struct lisp_net *ln = container_of(to_delayed_work(work), struct lisp_net, mtu_work);
	struct lisp_mtu_pass pass = {};
	struct lisp_dev *lisp;
	bool all, done = true;

	rtnl_lock();
	all = atomic_xchg(&ln->addresses_changed, 0);
	list_for_each_entry(lisp, &ln->devices, list) {
		if (all || lisp->mtu_outdated)
			done &= lisp_mtu_follow(lisp, &pass);
		cond_resched();
	}
	rtnl_unlock();
	if (!done)
		queue_delayed_work(system_dfl_wq, &ln->mtu_work, ADDRESS_DELAY);
}

static void lisp_addresses_changed(struct lisp_net *ln)
{
	atomic_set(&ln->addresses_changed, 1);
	queue_delayed_work(system_dfl_wq, &ln->mtu_work, ADDRESS_DELAY);
}

static void lisp_dad_work(struct work_struct *work)
{
	lisp_addresses_changed(container_of(to_delayed_work(work), struct lisp_net, dad_work));
}

/* The IPv6 notifier runs without RTNL, and may not sleep. */
static int lisp_address_event(struct net_device *dev, bool dad)
{
	struct lisp_net *ln = lisp_net(dev_net(dev));

	if (list_empty(&ln->devices))
		return NOTIFY_DONE;
	if (dad)
		mod_delayed_work(system_dfl_wq, &ln->dad_work, DAD_DELAY);
	lisp_addresses_changed(ln);
	return NOTIFY_DONE;
}

static void lisp_interface_changed(struct lisp_net *ln, struct net_device *dev)
{
	struct lisp_mtu_pass pass = {};
	struct lisp_dev *lisp;
	bool done = true;

	list_for_each_entry(lisp, &ln->devices, list) {
		if (dev->flags & IFF_UP && !strcmp(lisp->absent_lower, dev->name) &&
		    lisp_underlay_may_succeed(lisp, dev))
			lisp_underlay_returned(lisp, dev);
		if (lisp->lower == dev)
			lisp_port_follow_vrf(lisp_config(lisp)->port, lisp);
		if (lisp->lower == dev || !netif_is_lisp(dev))
			done &= lisp_mtu_follow(lisp, &pass);
		cond_resched();
	}
	if (!done)
		queue_delayed_work(system_dfl_wq, &ln->mtu_work, ADDRESS_DELAY);
}

static int lisp_netdev_event(struct notifier_block *nb, unsigned long event, void *ptr)
{
	struct net_device *dev = netdev_notifier_info_to_dev(ptr);
	struct netdev_notifier_changeupper_info *upper = ptr;
	struct lisp_net *ln = lisp_net(dev_net(dev));
	struct lisp_dev *lisp;

	/* Our own links to the underlay change nothing in it. */
	if (event == NETDEV_CHANGEUPPER && netif_is_lisp(upper->upper_dev))
		return NOTIFY_DONE;
	/* DAD begins when there is a carrier. */
	if ((event == NETDEV_UP || event == NETDEV_CHANGE) && !netif_is_lisp(dev) &&
	    netif_carrier_ok(dev))
		lisp_address_event(dev, true);

	switch (event) {
	case NETDEV_UNREGISTER:
		list_for_each_entry(lisp, &ln->devices, list)
			if (lisp->lower == dev)
				lisp_underlay_lost(lisp, dev);
		break;
	case NETDEV_UP:
	case NETDEV_DOWN:
	case NETDEV_CHANGEMTU:
	case NETDEV_CHANGENAME:
	case NETDEV_CHANGEUPPER:
		lisp_interface_changed(ln, dev);
		break;
	}
	return NOTIFY_DONE;
}

static int lisp_inet_event(struct notifier_block *nb, unsigned long event, void *ptr)
{
	return lisp_address_event(((struct in_ifaddr *)ptr)->ifa_dev->dev, false);
}

static int lisp_inet6_event(struct notifier_block *nb, unsigned long event, void *ptr)
{
	struct inet6_ifaddr *ifa = ptr;

	if (ifa->scope & IFA_LINK)
		return NOTIFY_DONE;
	return lisp_address_event(ifa->idev->dev,
				  event == NETDEV_UP && !(ifa->flags & IFA_F_NODAD));
}

/* It comes before that of VRFs, which lets go of an interface that is being deleted. */
static struct notifier_block lisp_netdev_notifier = {
	.notifier_call	= lisp_netdev_event,
	.priority	= 1,
};

static struct notifier_block lisp_inet_notifier = { .notifier_call = lisp_inet_event };
static struct notifier_block lisp_inet6_notifier = { .notifier_call = lisp_inet6_event };

void lisp_underlay_net_init(struct lisp_net *ln)
{
	INIT_DELAYED_WORK(&ln->mtu_work, lisp_mtu_work);
	INIT_DELAYED_WORK(&ln->dad_work, lisp_dad_work);
}

/* The namespace has no LISP device left, and the caller does not hold RTNL. */
void lisp_underlay_net_exit(struct lisp_net *ln)
{
	cancel_delayed_work_sync(&ln->dad_work);
	cancel_delayed_work_sync(&ln->mtu_work);
}

int __init lisp_underlay_register(void)
{
	int err;

	err = register_netdevice_notifier(&lisp_netdev_notifier);
	if (err)
		return err;
	err = register_inetaddr_notifier(&lisp_inet_notifier);
	if (err)
		goto err_netdev;
	err = IS_ENABLED(CONFIG_IPV6) ? register_inet6addr_notifier(&lisp_inet6_notifier) : 0;
	if (err)
		goto err_inet;
	return 0;

err_inet:
	unregister_inetaddr_notifier(&lisp_inet_notifier);
err_netdev:
	unregister_netdevice_notifier(&lisp_netdev_notifier);
	return err;
}

void lisp_underlay_unregister(void)
{
	if (IS_ENABLED(CONFIG_IPV6))
		unregister_inet6addr_notifier(&lisp_inet6_notifier);
	unregister_inetaddr_notifier(&lisp_inet_notifier);
	unregister_netdevice_notifier(&lisp_netdev_notifier);
}
