// SPDX-License-Identifier: GPL-2.0
/* The module, and its part of each network namespace */

#include <linux/module.h>
#include <net/genetlink.h>

#include "device.h"
#include "link.h"
#include "netlink/family.h"
#include "underlay.h"

static int __net_init lisp_net_init(struct net *net)
{
	INIT_LIST_HEAD(&lisp_net(net)->devices);
	INIT_LIST_HEAD(&lisp_net(net)->ports);
	lisp_underlay_net_init(lisp_net(net));
	return 0;
}

/* A device cannot outlive its underlay's namespace, wherever it has been moved. */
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

	list_for_each_entry(net, nets, exit_list)
		lisp_underlay_net_exit(lisp_net(net));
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
	err = lisp_underlay_register();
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
	lisp_underlay_unregister();
err_pernet:
	unregister_pernet_subsys(&lisp_net_ops);
	return err;
}

static void __exit lisp_module_exit(void)
{
	rtnl_link_unregister(&lisp_link_ops);
	lisp_netlink_unregister();
	lisp_underlay_unregister();
	unregister_pernet_subsys(&lisp_net_ops);
	rcu_barrier();
}

module_init(lisp_module_init);
module_exit(lisp_module_exit);

MODULE_DESCRIPTION("Locator/ID Separation Protocol tunnel router");
MODULE_LICENSE("GPL");
MODULE_ALIAS_RTNL_LINK(LISP_LINK_KIND);
MODULE_ALIAS_GENL_FAMILY(LISP_FAMILY_NAME);
