// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The sockets on UDP port 4342. The first of each family is in the VRF that lispd was started
 * in. There is one more for each other VRF that has an underlay, and for each interface that
 * IPv6 messages must leave by: given a source, IPv6 takes any other interface as a mere hint.
 */

#include <unistd.h>

#include "lispd/host/host.h"

#define QUEUE_BYTES	(4 << 20)
#define SOCKETS_MAX	256

static LIST_HEAD(, udp_socket) sockets;
static struct udp_socket *first[2];	/* IPv4, and IPv6 if the host has that */
static unsigned int n_sockets;
static event_callback_fn readable;

socklen_t make_address(union address *sa, const struct lisp_addr *addr, uint16_t port)
{
	if (addr->family == AF_INET) {
		sa->v4 = (struct sockaddr_in){
			.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = addr->v4
		};
		return sizeof(sa->v4);
	}
	sa->v6 = (struct sockaddr_in6){
		.sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_addr = addr->v6
	};
	return sizeof(sa->v6);
}

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

/* Only while we bind one of our own, or any local user could bind beside us. */
static void allow_sharing(int fd, bool on)
{
	struct udp_socket *sock;

	set_option(fd, SOL_SOCKET, SO_REUSEADDR, on);
	LIST_FOREACH(sock, &sockets, link)
		set_option(sock->fd, SOL_SOCKET, SO_REUSEADDR, on);
}

static int prepare(int fd, sa_family_t family)
{
	union address any;
	bool failed;
	int ret;

	if (set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, QUEUE_BYTES))
		set_option(fd, SOL_SOCKET, SO_RCVBUF, QUEUE_BYTES);
	/* Without DF, a record that is too large for the path still arrives. */
	if (family == AF_INET)
		failed = set_option(fd, IPPROTO_IP, IP_PKTINFO, 1) ||
			 set_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
	else
		failed = set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1) ||
			 set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
	if (failed)
		return -errno;
	allow_sharing(fd, first[family == AF_INET6]);
	ret = bind(fd, &any.any, make_address(&any, &(struct lisp_addr){ .family = family },
					      WIRE_PORT)) ? -errno : 0;
	allow_sharing(fd, false);
	return ret;
}

/* With VRF_INHERITED, it stays as "ip vrf exec" may have bound it. NULL sets errno. */
static struct udp_socket *open_socket(sa_family_t family, unsigned int ifindex)
{
	int fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), bound = 0, ret = 0;
	socklen_t len = sizeof(bound);
	struct udp_socket *sock;

	if (fd < 0)
		return NULL;
	getsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &bound, &len);
	if (ifindex == VRF_INHERITED)
		ifindex = bound;
	if (ifindex != (unsigned int)bound && set_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, ifindex))
		ret = -errno;
	ret = ret ?: prepare(fd, family);
	if (ret) {
		close(fd);
		errno = -ret;
		return NULL;
	}
	sock = zalloc(sizeof(*sock));
	*sock = (struct udp_socket){ .fd = fd, .family = family, .ifindex = ifindex };
	sock->event = loop_watch(fd, EV_READ, readable, sock);
	LIST_INSERT_HEAD(&sockets, sock, link);
	n_sockets++;
	return sock;
}

struct udp_socket *socket_for(sa_family_t family, unsigned int ifindex)
{
	struct udp_socket *sock = first[family == AF_INET6];

	errno = EAFNOSUPPORT;
	if (!sock || ifindex == VRF_INHERITED || ifindex == sock->ifindex)
		return sock;
	LIST_FOREACH(sock, &sockets, link)
		if (sock->family == family && sock->ifindex == ifindex)
			return sock;
	errno = EMFILE;
	return n_sockets < SOCKETS_MAX ? open_socket(family, ifindex) : NULL;
}

void sockets_prune(void)
{
	for (struct udp_socket *sock = LIST_FIRST(&sockets), *next; sock; sock = next) {
		next = LIST_NEXT(sock, link);
		if (sock == first[sock->family == AF_INET6] || !sock->ifindex ||
		    interface_get(sock->ifindex)->name[0])
			continue;
		event_free(sock->event);
		close(sock->fd);
		LIST_REMOVE(sock, link);
		n_sockets--;
		free(sock);
	}
}

int sockets_listen(unsigned int vrf, struct lisp_error *err)
{
	if (socket_for(AF_INET, vrf) && (!first[1] || socket_for(AF_INET6, vrf)))
		return 0;
	return lisp_fail(err, errno, "cannot listen on UDP port %d in %s%s: %s", WIRE_PORT,
			 vrf ? "VRF " : "the default VRF", interface_get(vrf)->name,
			 errno != EPERM ? strerror(errno) :
			 "leaving the VRF that lispd was started in takes CAP_NET_RAW");
}

int sockets_open(event_callback_fn fn, struct lisp_error *err)
{
	readable = fn;
	for (int v6 = 0; v6 < 2; v6++) {
		first[v6] = open_socket(v6 ? AF_INET6 : AF_INET, VRF_INHERITED);
		if (!first[v6] && (!v6 || errno != EAFNOSUPPORT))
			return lisp_fail_errno(err, "cannot listen on UDP port %d for IPv%d",
					       WIRE_PORT, v6 ? 6 : 4);
	}
	return 0;
}
