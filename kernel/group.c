// SPDX-License-Identifier: GPL-2.0
/*
 * Membership of the underlay groups that the database names as locators.
 *
 * The underlay device joins, not our socket: a socket exists only while the
 * device is up, and may join just igmp_max_memberships groups.
 */

#include <linux/igmp.h>
#include <linux/inetdevice.h>
#include <net/addrconf.h>

#include "datapath/dev.h"
#include "group.h"
#include "map/locator.h"

struct lisp_group {
	struct list_head list;
	struct lisp_addr addr;
	unsigned int users;		/* database mappings */
	bool joined;			/* on lisp_dev::lower */
};

static struct lisp_group *lisp_group_find(struct lisp_dev *lisp, const struct lisp_addr *addr)
{
	struct lisp_group *group;

	ASSERT_RTNL();
	list_for_each_entry(group, &lisp->groups, list)
		if (lisp_addr_equal(&group->addr, addr))
			return group;
	return NULL;
}

static bool lisp_is_member(struct in_device *in_dev, __be32 addr)
{
	struct ip_mc_list *mc;

	for (mc = rtnl_dereference(in_dev->mc_list); mc; mc = rtnl_dereference(mc->next_rcu))
		if (mc->multiaddr == addr)
			return true;
	return false;
}

static int lisp_device_join(struct net_device *dev, const struct lisp_addr *addr)
{
	struct in_device *in_dev = __in_dev_get_rtnl(dev);

	if (IS_ENABLED(CONFIG_IPV6) && addr->family == AF_INET6)
		return ipv6_dev_mc_inc(dev, &addr->v6);
	if (addr->family != AF_INET || !in_dev)
		return -EAFNOSUPPORT;

	/* This does not say when it ran out of memory. */
	ip_mc_inc_group(in_dev, addr->v4);
	return lisp_is_member(in_dev, addr->v4) ? 0 : -ENOMEM;
}

static void lisp_device_leave(struct net_device *dev, struct lisp_group *group)
{
	struct in_device *in_dev;

	if (!group->joined)
		return;
	group->joined = false;
	in_dev = __in_dev_get_rtnl(dev);
	if (IS_ENABLED(CONFIG_IPV6) && group->addr.family == AF_INET6)
		ipv6_dev_mc_dec(dev, &group->addr.v6);
	else if (in_dev)
		ip_mc_dec_group(in_dev, group->addr.v4);
}

static void lisp_group_destroy(struct lisp_dev *lisp, struct lisp_group *group)
{
	lisp_device_leave(lisp->lower, group);
	list_del(&group->list);
	lisp->group_count--;
	kfree(group);
}

static int lisp_group_get(struct lisp_dev *lisp, const struct lisp_addr *addr,
			  struct netlink_ext_ack *extack)
{
	struct lisp_group *group = lisp_group_find(lisp, addr);
	int err;

	if (group) {
		group->users++;
		return 0;
	}
	if (!lisp->lower && !lisp_lower_is_absent(lisp)) {
		NL_SET_ERR_MSG(extack, "Joining an underlay group needs the dev option");
		return -EINVAL;
	}
	if (!ns_capable(lisp->net->user_ns, CAP_NET_ADMIN)) {
		NL_SET_ERR_MSG(extack, "Joining needs CAP_NET_ADMIN in the underlay's namespace");
		return -EPERM;
	}
	if (lisp->group_count == LISP_GROUPS_MAX) {
		NL_SET_ERR_MSG(extack, "A device joins at most 1024 underlay groups");
		return -ENOSPC;
	}

	group = kmalloc(sizeof(*group), GFP_KERNEL_ACCOUNT);
	if (!group)
		return -ENOMEM;
	err = lisp->lower ? lisp_device_join(lisp->lower, addr) : 0;
	if (err) {
		NL_SET_ERR_MSG(extack, "The underlay device cannot join the group");
		kfree(group);
		return err;
	}
	group->addr = *addr;
	group->users = 1;
	group->joined = lisp->lower;
	list_add(&group->list, &lisp->groups);
	lisp->group_count++;
	return 0;
}

static void lisp_leave_first(struct lisp_dev *lisp, const struct lisp_locset *set,
			     unsigned int count)
{
	struct lisp_group *group;

	while (count--) {
		group = lisp_group_find(lisp, &set->locators[count].spec.addr);
		if (group && !--group->users)
			lisp_group_destroy(lisp, group);
	}
}

/* Joins all of the groups among these locators, or none. */
int lisp_groups_join(struct lisp_dev *lisp, const struct lisp_locset *set,
		     struct netlink_ext_ack *extack)
{
	unsigned int i;
	int err;

	for (i = 0; i < set->count; i++) {
		if (!lisp_addr_is_group(&set->locators[i].spec.addr))
			continue;
		err = lisp_group_get(lisp, &set->locators[i].spec.addr, extack);
		if (err) {
			lisp_leave_first(lisp, set, i);
			return err;
		}
	}
	return 0;
}

void lisp_groups_leave(struct lisp_dev *lisp, const struct lisp_locset *set)
{
	lisp_leave_first(lisp, set, set->count);
}

/* The underlay device is going. The groups are kept for its successor. */
void lisp_groups_suspend(struct lisp_dev *lisp)
{
	struct lisp_group *group;

	list_for_each_entry(group, &lisp->groups, list) {
		lisp_device_leave(lisp->lower, group);
		cond_resched();
	}
}

void lisp_groups_resume(struct lisp_dev *lisp)
{
	struct lisp_group *group;

	list_for_each_entry(group, &lisp->groups, list) {
		group->joined = !lisp_device_join(lisp->lower, &group->addr);
		if (!group->joined)
			net_warn_ratelimited("%s: %s cannot join an underlay group\n",
					     lisp->dev->name, lisp->lower->name);
		cond_resched();
	}
}

void lisp_groups_leave_all(struct lisp_dev *lisp)
{
	struct lisp_group *group, *next;

	list_for_each_entry_safe(group, next, &lisp->groups, list)
		lisp_group_destroy(lisp, group);
}
