// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Our device on the ALT. A datagram is addressed to an EID and not to this
 * host, so no socket would get it; the kernel routes it to a TUN device. That
 * also goes when we do, however we end, and takes our routes with it.
 */

#include "lispd/host/alt.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/ip.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lispd/alloc.h"

#define TUN_PATH	"/dev/net/tun"
#define BATCH		32	/* packets, before other events get their turn */
#define QUEUE_LENGTH	4096

#define IPV4_SRC_OFFSET	12
#define IPV6_SRC_OFFSET	8

struct interface {
	unsigned int ifindex;
	unsigned int master;
	uint32_t vrf_table;	/* 0 unless it is a VRF */
};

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

static int parse_interface(struct nlmsghdr *hdr, void *arg)
{
	const struct ifinfomsg *head = nlmsg_data(hdr);
	struct nlattr *attrs[IFLA_MAX + 1];
	struct interface *found = arg;

	if (nlmsg_parse(hdr, sizeof(*head), attrs, IFLA_MAX, NULL))
		return -EBADMSG;
	found->ifindex = head->ifi_index;
	found->master = attrs[IFLA_MASTER] ? nla_get_u32(attrs[IFLA_MASTER]) : 0;
	found->vrf_table = vrf_table(attrs[IFLA_LINKINFO]);
	return 0;
}

static struct nl_msg *link_message(int type, const char *name, unsigned int flags)
{
	struct ifinfomsg head = { .ifi_flags = flags, .ifi_change = flags };
	struct nl_msg *msg = must_have(nlmsg_alloc_simple(type, 0));

	if (nlmsg_append(msg, &head, sizeof(head), NLMSG_ALIGNTO) ||
	    nla_put_string(msg, IFLA_IFNAME, name))
		must_have(NULL);
	return msg;
}

static int submit(struct alt_link *link, struct nl_msg *msg, struct interface *found,
		  struct lisp_error *err)
{
	int ret = lisp_nlsock_request(&link->links->requests, msg, found ? parse_interface : NULL,
				      found, err);

	nlmsg_free(msg);
	return ret;
}

static int join_vrf(struct alt_link *link, struct lisp_error *err)
{
	struct interface vrf = { 0 }, tun = { 0 };
	struct nl_msg *msg;
	int ret;

	ret = submit(link, link_message(RTM_GETLINK, link->vrf, 0), &vrf, err);
	if (ret == -ENODEV || (!ret && !vrf.vrf_table))
		return lisp_fail(err, ENODEV, "there is no VRF named %s", link->vrf);
	ret = ret ?: submit(link, link_message(RTM_GETLINK, link->name, 0), &tun, err);
	if (ret)
		return ret;
	link->table = vrf.vrf_table;
	if (tun.master == vrf.ifindex)
		return 0;
	msg = link_message(RTM_SETLINK, link->name, 0);
	nla_put_u32(msg, IFLA_MASTER, vrf.ifindex);
	return submit(link, msg, NULL, err);
}

/* What we write has an RLOC as its source: one with no route on the ALT, or our own. */
static int bring_up(struct alt_link *link, struct lisp_error *err)
{
	struct nl_msg *msg = link_message(RTM_SETLINK, link->name, IFF_UP);
	struct nlattr *spec, *inet, *conf;

	nla_put_u32(msg, IFLA_MTU, ALT_PACKET_MAX);
	nla_put_u32(msg, IFLA_TXQLEN, QUEUE_LENGTH);
	spec = nla_nest_start(msg, IFLA_AF_SPEC);
	inet = nla_nest_start(msg, AF_INET);
	conf = nla_nest_start(msg, IFLA_INET_CONF);
	nla_put_u32(msg, IPV4_DEVCONF_RP_FILTER, 0);
	nla_put_u32(msg, IPV4_DEVCONF_ACCEPT_LOCAL, 1);
	nla_nest_end(msg, conf);
	nla_nest_end(msg, inet);
	nla_nest_end(msg, spec);
	return submit(link, msg, NULL, err);
}

static void readable(evutil_socket_t fd, short what, void *arg)
{
	uint8_t buf[ALT_HEADROOM + ALT_PACKET_MAX];
	struct alt_link *link = arg;

	for (int i = 0; i < BATCH; i++) {
		ssize_t len = read(fd, buf + ALT_HEADROOM, ALT_PACKET_MAX);

		if (len < 0 && errno == EBADFD) {
			env_warn(&link->links->host->env, "%s was deleted; making it again",
				 link->name);
			alt_tun_close(link);
			alt_routes_sync_soon(link->links);
		}
		if (len < 0)
			return;
		alt_receive(link->alt, buf + ALT_HEADROOM, len);
	}
}

static int attach(struct alt_link *link, struct lisp_error *err)
{
	int fd = open(TUN_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC), ret;
	struct ifreq req = { .ifr_flags = IFF_TUN | IFF_NO_PI };

	if (fd < 0)
		return lisp_fail_errno(err, "cannot open " TUN_PATH);
	memcpy(req.ifr_name, link->name, IF_NAMESIZE);
	if (!ioctl(fd, TUNSETIFF, &req)) {
		link->tun = loop_watch(link->links->host, fd, EV_READ, readable, link);
		link->ifindex = if_nametoindex(link->name);
		return 0;
	}
	if (errno == EINVAL || errno == EBUSY)
		ret = lisp_fail(err, EEXIST, "an interface of that name is in other use");
	else
		ret = lisp_fail_errno(err, "cannot make the device");
	close(fd);
	return ret;
}

/* A device that somebody has set down stays so: that takes a router off the ALT. */
int alt_tun_open(struct alt_link *link, struct lisp_error *err)
{
	bool fresh = !link->tun;
	int ret = fresh ? attach(link, err) : 0;

	if (!ret && fresh)
		ret = bring_up(link, err);
	if (ret) {
		alt_tun_close(link);
		return ret;
	}
	return link->vrf[0] ? join_vrf(link, err) : 0;
}

void alt_tun_close(struct alt_link *link)
{
	int fd = link->tun ? event_get_fd(link->tun) : -1;

	loop_unwatch(link->tun);
	link->tun = NULL;
	if (fd >= 0)
		close(fd);
}

bool alt_tun_persists(const struct alt_link *link)
{
	struct ifreq req = { 0 };

	return link->tun && !ioctl(event_get_fd(link->tun), TUNGETIFF, &req) &&
	       req.ifr_flags & IFF_PERSIST;
}

int alt_tun_send(struct alt_link *link, const uint8_t *packet, size_t len, struct lisp_error *err)
{
	sa_family_t family = packet[0] >> 4 == 4 ? AF_INET : AF_INET6;
	const uint8_t *addrs = packet + (family == AF_INET ? IPV4_SRC_OFFSET : IPV6_SRC_OFFSET);
	struct lisp_addr src, dst;
	int ret;

	if (!link->tun)
		return lisp_fail(err, ENODEV, "the device is gone");
	lisp_addr_set(&src, family, addrs);
	lisp_addr_set(&dst, family, addrs + lisp_addr_size(&src));
	ret = alt_routes_check(link, &src, &dst, err);
	if (ret || write(event_get_fd(link->tun), packet, len) >= 0)
		return ret;
	if (errno == EIO)
		return lisp_fail(err, ENETDOWN, "the device is down");
	return lisp_fail_errno(err, "cannot send");
}
