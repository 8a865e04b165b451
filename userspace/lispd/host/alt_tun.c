// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Our device on the ALT. A datagram is addressed to an EID and not to this
 * host, so no socket would get it; the kernel routes it to a TUN device. That
 * also goes when we do, however we end, and takes our routes with it.
 */

#include "lispd/host/host.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/ip.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define TUN_PATH	"/dev/net/tun"
#define BATCH		32	/* packets, before other events get their turn */
#define QUEUE_LENGTH	4096

#define IPV4_SRC_OFFSET	12
#define IPV6_SRC_OFFSET	8

#define IPV4_FORWARDING	"/proc/sys/net/ipv4/ip_forward"
#define IPV6_FORWARDING	"/proc/sys/net/ipv6/conf/all/forwarding"
#define RP_FILTER	"/proc/sys/net/ipv4/conf/all/rp_filter"

static struct nl_msg *link_message(const struct alt_link *link, unsigned int flags)
{
	struct ifinfomsg head = {
		.ifi_index = link->table.ifindex, .ifi_flags = flags, .ifi_change = flags
	};

	return rtnl_message(RTM_SETLINK, 0, &head, sizeof(head));
}

static int join_vrf(struct alt_link *link, struct lisp_error *err)
{
	unsigned int vrf = if_nametoindex(link->vrf);
	struct nl_msg *msg;

	interfaces_catch_up();
	if (!interface_get(vrf)->vrf_table)
		return lisp_fail(err, ENODEV, "there is no VRF named %s", link->vrf);
	link->table.id = interface_get(vrf)->vrf_table;
	if (interface_get(link->table.ifindex)->master == vrf)
		return 0;
	msg = link_message(link, 0);
	nla_put_u32(msg, IFLA_MASTER, vrf);
	return rtnl_request(msg, NULL, NULL, err);
}

/* What we write has an RLOC as its source: one with no route on the ALT, or our own. */
static int bring_up(struct alt_link *link, struct lisp_error *err)
{
	struct nl_msg *msg = link_message(link, IFF_UP);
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
	return rtnl_request(msg, NULL, NULL, err);
}

static void readable(evutil_socket_t fd, short what, void *arg)
{
	uint8_t buf[ALT_HEADROOM + ALT_PACKET_MAX];
	struct alt_link *link = arg;

	for (int i = 0; i < BATCH; i++) {
		ssize_t len = read(fd, buf + ALT_HEADROOM, ALT_PACKET_MAX);

		if (len < 0 && errno == EBADFD) {
			env_warn("%s was deleted; making it again", link->table.name);
			alt_tun_close(link);
			routes_read_soon(&link->table);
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
	memcpy(req.ifr_name, link->table.name, IF_NAMESIZE);
	if (!ioctl(fd, TUNSETIFF, &req)) {
		link->tun = loop_watch(fd, EV_READ, readable, link);
		link->table.ifindex = if_nametoindex(link->table.name);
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
	int fd;

	if (!link->tun)
		return;
	fd = event_get_fd(link->tun);
	event_free(link->tun);
	link->tun = NULL;
	close(fd);
}

bool alt_tun_persists(const struct alt_link *link)
{
	struct ifreq req = { 0 };

	return link->tun && !ioctl(event_get_fd(link->tun), TUNGETIFF, &req) &&
	       req.ifr_flags & IFF_PERSIST;
}

/* Its first digit, or -1 */
static int read_sysctl(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char digit;
	bool ok = fd >= 0 && read(fd, &digit, 1) == 1;

	if (fd >= 0)
		close(fd);
	return ok ? digit - '0' : -1;
}

/* Without its rule, a datagram would leave by the underlay's default route. */
static int check_route(struct alt_link *link, const struct lisp_addr *src,
		       const struct lisp_addr *dst, struct lisp_error *err)
{
	int version = dst->family == AF_INET ? 4 : 6, ret;
	struct rtmsg head = {
		.rtm_src_len = lisp_addr_bits(src),
		.rtm_flags = version == 4 ? RTM_F_LOOKUP_TABLE : 0,
	};
	struct nl_msg *msg = route_message(RTM_GETROUTE, 0, head, host_prefix(dst));
	struct route route = { 0 };

	nla_put(msg, RTA_SRC, lisp_addr_size(src), src->bytes);
	nla_put_u32(msg, RTA_IIF, link->table.ifindex);
	ret = rtnl_request(msg, route_parse, &route, err);

	/* An IPv6 lookup succeeds whether or not the packet would be forwarded. */
	if (version == 4 ? ret && !read_sysctl(IPV4_FORWARDING) : !read_sysctl(IPV6_FORWARDING))
		return lisp_fail(err, EHOSTUNREACH, "IPv%d forwarding is off", version);
	if (version == 4 && ret && read_sysctl(RP_FILTER) > 0)
		return lisp_fail(err, EXDEV, "net.ipv4.conf.all.rp_filter must be 0");
	if (ret == -ENETUNREACH || (!ret && route.table != link->table.id))
		return lisp_fail(err, ENETUNREACH,
				 "datagrams miss the table: ip -%d rule add iif %s lookup %u",
				 version, link->table.name, link->table.id);
	return ret ? lisp_fail(err, -ret, "cannot route a datagram: %s", err->msg) : 0;
}

int alt_tun_send(struct alt_link *link, const uint8_t *packet, size_t len, struct lisp_error *err)
{
	sa_family_t family = packet[0] >> 4 == 4 ? AF_INET : AF_INET6;
	const uint8_t *addrs = packet + (family == AF_INET ? IPV4_SRC_OFFSET : IPV6_SRC_OFFSET);
	uint64_t *checked = &link->checked[family == AF_INET6];
	struct lisp_addr src, dst;
	int ret;

	if (!link->tun)
		return lisp_fail(err, ENODEV, "the device is gone");
	lisp_addr_set(&src, family, addrs);
	lisp_addr_set(&dst, family, addrs + lisp_addr_size(&src));
	ret = *checked == rtnl_generation ? 0 : check_route(link, &src, &dst, err);
	if (ret)
		return ret;
	*checked = rtnl_generation;
	if (write(event_get_fd(link->tun), packet, len) >= 0)
		return 0;
	if (errno == EIO)
		return lisp_fail(err, ENETDOWN, "the device is down");
	return lisp_fail_errno(err, "cannot send");
}
