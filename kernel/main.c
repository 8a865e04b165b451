// SPDX-License-Identifier: GPL-2.0
/* The module, and what it does when namespaces and other devices change */

#include <linux/module.h>
#include <net/genetlink.h>

#include "device.h"
#include "link.h"
#include "netlink/family.h"

static int lisp_netdev_event(struct notifier_block *nb, unsigned long event, void *ptr)
{
	struct net_device *dev = netdev_notifier_info_to_dev(ptr);
	struct list_head *devices = &lisp_net(dev_net(dev))->devices;
	struct lisp_lower_mtu largest = {};
	struct lisp_dev *lisp, *next;
	LIST_HEAD(doomed);

	switch (event) {
	case NETDEV_UNREGISTER:
		list_for_each_entry_safe(lisp, next, devices, list)
			if (lisp->lower == dev)
				lisp_link_ops.dellink(lisp->dev, &doomed);
		unregister_netdevice_many(&doomed);
		break;
	case NETDEV_UP:
	case NETDEV_DOWN:
	case NETDEV_CHANGEMTU:
	case NETDEV_CHANGEUPPER:
		list_for_each_entry(lisp, devices, list) {
			if (lisp->lower == dev || !netif_is_lisp(dev))
				lisp_device_follow_mtu(lisp, &largest);
			cond_resched();
		}
		break;
	}
	return NOTIFY_DONE;
}

static struct notifier_block lisp_notifier = {
	.notifier_call = lisp_netdev_event,
};

static int __net_init lisp_net_init(struct net *net)
{
	INIT_LIST_HEAD(&lisp_net(net)->devices);
	INIT_LIST_HEAD(&lisp_net(net)->ports);
	return 0;
}

/* A device cannot outlive its underlay, wherever it has been moved. */
static void __net_exit lisp_net_exit_batch(struct list_head *nets)
{
	struct lisp_dev *lisp, *next;
	LIST_HEAD(doomed);
	struct net *net;

	rtnl_lock();
	list_for_each_entry(net, nets, exit_list)
		list_for_each_entry_safe(lisp, next, &lisp_net(net)->devices, list)
			lisp_link_ops.dellink(lisp->dev, &doomed);
	unregister_netdevice_many(&doomed);
	rtnl_unlock();
}

static struct pernet_operations lisp_net_ops = {
	.init		= lisp_net_init,
	.exit_batch	= lisp_net_exit_batch,
	.id		= &lisp_net_id,
	.size		= sizeof(struct lisp_net),
};

static int __init lisp_module_init(void)
{
	int err;

	err = register_pernet_subsys(&lisp_net_ops);
	if (err)
		return err;
	err = register_netdevice_notifier(&lisp_notifier);
	if (err)
		goto err_pernet;
	err = lisp_netlink_register();
	if (err)
		goto err_notifier;
	err = rtnl_link_register(&lisp_link_ops);
	if (err)
		goto err_family;
	return 0;

err_family:
	lisp_netlink_unregister();
err_notifier:
	unregister_netdevice_notifier(&lisp_notifier);
err_pernet:
	unregister_pernet_subsys(&lisp_net_ops);
	return err;
}

static void __exit lisp_module_exit(void)
{
	rtnl_link_unregister(&lisp_link_ops);
	lisp_netlink_unregister();
	unregister_netdevice_notifier(&lisp_notifier);
	unregister_pernet_subsys(&lisp_net_ops);
	rcu_barrier();
}

module_init(lisp_module_init);
module_exit(lisp_module_exit);

MODULE_DESCRIPTION("Locator/ID Separation Protocol tunnel router");
MODULE_LICENSE("GPL");
MODULE_ALIAS_RTNL_LINK(LISP_LINK_KIND);
MODULE_ALIAS_GENL_FAMILY(LISP_FAMILY_NAME);
