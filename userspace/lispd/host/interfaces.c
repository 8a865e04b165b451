// SPDX-License-Identifier: GPL-2.0-or-later
/* The copy of the host's interfaces and addresses. Only lost events lead to another dump. */

#include "lispd/core/rloc.h"
#include "lispd/host/rtnl.h"

#define INTERFACES_MAX	1048576
#define ADDRESSES_MAX	1048576
#define RETRY_DELAY	100	/* ms */

/* Not yet usable, or not meant to be published */
#define UNFIT_FLAGS	(IFA_F_TENTATIVE | IFA_F_DADFAILED | IFA_F_SECONDARY)

enum { ADDRESS_UNFIT, ADDRESS_DEPRECATED, ADDRESS_FIT };

static void too_many(struct rib *rib)
{
	env_warn("this host has more than %d addresses; lispd ignores the rest", ADDRESSES_MAX);
}

static void address_touched(const struct lisp_prefix *prefix, const struct rib_path *path)
{
	if (rloc_flaw(&prefix->addr))
		return;
	rtnl_listener.prefix(prefix, true);
	rtnl_listener.interface(interface_get(path->oif)->name);
}

static const struct lisp_prefix no_prefix;
static struct ptable interfaces;
/* An address has a path for each interface that holds it. */
static struct rib addresses = {
	.max_paths = ADDRESSES_MAX, .touched = address_touched, .full = too_many
};

static struct rtnl_feed feed;
static struct timer reread;

const struct interface *interface_get(unsigned int ifindex)
{
	static const struct interface none;

	return ptable_find(&interfaces, ifindex, &no_prefix) ?: &none;
}

unsigned int interface_vrf(unsigned int ifindex)
{
	const struct interface *interface = interface_get(ifindex);

	if (interface->vrf_table)
		return ifindex;
	return interface_get(interface->master)->vrf_table ? interface->master : 0;
}

static void touch_addresses(unsigned int ifindex)
{
	for (struct rib_entry *at = ptable_first(&addresses.entries); at; at = pnode_next(at, NULL))
		for (const struct rib_path *path = at->paths; path; path = path->next)
			if (path->oif == ifindex)
				rtnl_listener.prefix(&at->node.prefix, true);
}

static uint32_t vrf_table(struct nlattr *linkinfo)
{
	struct nlattr *info[IFLA_INFO_MAX + 1], *data[IFLA_VRF_MAX + 1];

	if (!linkinfo || nla_parse_nested(info, IFLA_INFO_MAX, linkinfo, NULL) ||
	    !info[IFLA_INFO_KIND] || nla_strcmp(info[IFLA_INFO_KIND], "vrf") ||
	    !info[IFLA_INFO_DATA] ||
	    nla_parse_nested(data, IFLA_VRF_MAX, info[IFLA_INFO_DATA], NULL) ||
	    !data[IFLA_VRF_TABLE])
		return 0;
	return nla_get_u32(data[IFLA_VRF_TABLE]);
}

static void take_link(struct nlmsghdr *hdr)
{
	const struct ifinfomsg *head = nlmsg_data(hdr);
	struct nlattr *attrs[IFLA_MAX + 1];
	struct interface *new, old;

	/* A bridge reports its ports under its own family. */
	if (nlmsg_parse(hdr, sizeof(*head), attrs, IFLA_MAX, NULL) || head->ifi_family ||
	    !attrs[IFLA_IFNAME])
		return;
	new = ptable_get(&interfaces, head->ifi_index, &no_prefix, sizeof(*new));
	old = *new;
	nla_strlcpy(new->name, attrs[IFLA_IFNAME], IF_NAMESIZE);
	new->master = attrs[IFLA_MASTER] ? nla_get_u32(attrs[IFLA_MASTER]) : 0;
	new->vrf_table = vrf_table(attrs[IFLA_LINKINFO]);
	new->running = head->ifi_flags & IFF_RUNNING;
	new->stale = false;
	if (strcmp(old.name, new->name) || old.master != new->master ||
	    hdr->nlmsg_type == RTM_DELLINK) {
		rtnl_listener.interface(old.name);
		rtnl_listener.interface(new->name);
	}
	/* The end of a dump tells of everything. */
	if (old.name[0] && old.running != new->running && !feed.dumping)
		touch_addresses(head->ifi_index);
	if (hdr->nlmsg_type == RTM_DELLINK || interfaces.count > INTERFACES_MAX)
		ptable_delete(&interfaces, new);
}

static void take_address(struct nlmsghdr *hdr)
{
	const struct ifaddrmsg *head = nlmsg_data(hdr);
	struct nlattr *attrs[IFA_MAX + 1];
	struct lisp_addr addr;
	struct rib_path path;

	if (nlmsg_parse(hdr, sizeof(*head), attrs, IFA_MAX, NULL) ||
	    (head->ifa_family != AF_INET && head->ifa_family != AF_INET6) ||
	    (!attrs[IFA_LOCAL] && !attrs[IFA_ADDRESS]))
		return;
	lisp_addr_set(&addr, head->ifa_family, nla_data(attrs[IFA_LOCAL] ?: attrs[IFA_ADDRESS]));
	path = (struct rib_path){
		.hop = head->ifa_index, .oif = head->ifa_index,
		.usable = !(head->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)),
	};
	if (!(head->ifa_flags & UNFIT_FLAGS) && head->ifa_scope < RT_SCOPE_LINK &&
	    !rloc_flaw(&addr))
		path.type = head->ifa_flags & IFA_F_DEPRECATED ? ADDRESS_DEPRECATED : ADDRESS_FIT;
	/* An interface can have an IPv4 address once for each length and peer. */
	if (addr.family == AF_INET)
		path.metric = hash_attr(head->ifa_prefixlen * HASH_PRIME, attrs[IFA_ADDRESS]);

	if (hdr->nlmsg_type == RTM_NEWADDR)
		rib_add(&addresses, host_prefix(&addr), &path);
	else
		rib_del(&addresses, host_prefix(&addr), &path, false);
}

static void take_message(struct nlmsghdr *hdr)
{
	if (hdr->nlmsg_type == RTM_NEWLINK || hdr->nlmsg_type == RTM_DELLINK)
		take_link(hdr);
	else if (hdr->nlmsg_type == RTM_NEWADDR || hdr->nlmsg_type == RTM_DELADDR)
		take_address(hdr);
}

static void read_all(struct timer *timer)
{
	struct ifaddrmsg address = { 0 };
	struct ifinfomsg link = { 0 };

	for (struct interface *at = ptable_first(&interfaces); at; at = pnode_next(at, NULL))
		at->stale = true;
	rib_sync_start(&addresses, 0);
	feed_dump(&feed, rtnl_message(RTM_GETLINK, NLM_F_DUMP, &link, sizeof(link)),
		  rtnl_message(RTM_GETADDR, NLM_F_DUMP, &address, sizeof(address)));
}

static void read_soon(void)
{
	timer_ensure(&reread, RETRY_DELAY);
}

/* What a failed or interrupted dump has left out may still be there. */
static void dumped(int ret)
{
	if (ret < 0)
		env_warn("cannot list the addresses: %s", strerror(-ret));
	if (ret) {
		read_soon();
		return;
	}
	for (struct interface *at = ptable_first(&interfaces), *next; at; at = next) {
		next = pnode_next(at, NULL);
		if (at->stale)
			ptable_delete(&interfaces, at);
	}
	rib_sync_end(&addresses, 0);
	rtnl_listener.prefix(NULL, true);
	rtnl_listener.interface(NULL);
}

static bool is_local(const struct lisp_addr *addr)
{
	return addr_is_loopback(addr) ||
	       (addr->family && ptable_find(&addresses.entries, 0, host_prefix(addr)));
}

/* The interface on which @addr is usable and that is running, or 0 */
static unsigned int running_owner(const struct lisp_addr *addr)
{
	const struct rib_entry *entry = ptable_find(&addresses.entries, 0, host_prefix(addr));

	for (const struct rib_path *path = entry ? entry->paths : NULL; path; path = path->next)
		if (path->usable && interface_get(path->oif)->running)
			return path->oif;
	return 0;
}

static bool is_up(const struct lisp_addr *addr)
{
	return running_owner(addr);
}

/* How far an address reaches, within its family: a unique local one less far than any other */
static int reach(const struct lisp_addr *addr)
{
	return addr->family == AF_INET6 && (addr->bytes[0] & 0xfe) == 0xfc ? 1 : 2;
}

/* A deprecated address still works (RFC 4862 5.5.4), so it serves until there is a better one. */
unsigned int interface_rlocs(const char *name, struct lisp_addr *rlocs, unsigned int max)
{
	unsigned int ifindex = if_nametoindex(name), n = 0;
	int best[2] = { 0 };

	for (int type = ADDRESS_FIT; type >= ADDRESS_DEPRECATED; type--) {
		for (struct rib_entry *at = ptable_first(&addresses.entries); at && n < max;
		     at = pnode_next(at, NULL)) {
			const struct lisp_addr *addr = &at->node.prefix.addr;
			const struct rib_path *path = at->paths;
			int *fit = &best[addr->family == AF_INET6];

			while (path && (path->oif != ifindex || path->type != type))
				path = path->next;
			if (path && type == ADDRESS_FIT)
				*fit = MAX(*fit, reach(addr));
			if (path && (type == ADDRESS_FIT || reach(addr) > *fit))
				rlocs[n++] = *addr;
		}
	}
	return n;
}

void interfaces_catch_up(void)
{
	feed_catch_up(&feed);
}

int interfaces_open(struct lisp_error *err)
{
	static const int groups[] = { RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, 0 };
	int ret;

	env.net.is_local = is_local;
	env.net.is_up = is_up;
	env.net.owner = running_owner;
	reread.fn = read_all;
	feed = (struct rtnl_feed){
		.groups = groups, .message = take_message, .dumped = dumped, .lost = read_soon
	};
	ret = feed_open(&feed, err);
	if (!ret) {
		read_all(&reread);
		feed_catch_up(&feed);
	}
	return ret;
}
