// SPDX-License-Identifier: GPL-2.0-or-later
/* UDP port 4342, on every address of both families */

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lispd/alloc.h"
#include "lispd/host/host.h"
#include "lispd/rloc.h"

#define DATAGRAM_MAX	65536
#define WAITING_MAX	1280		/* bytes of a reply that waits for others */
#define PROVEN		1024
#define QUEUE_BYTES	(4 << 20)
#define TURN_BATCHES	16		/* before other events get their turn */

union address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

union ancillary {
	size_t alignment;
	char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(uint32_t))];
};

/* What a struct msghdr points to */
struct envelope {
	union address to;
	union ancillary ancillary;
	struct iovec iov;
};

/* Replies to the batch at hand, which leave in one system call */
struct outbox {
	bool open;
	int fd;
	unsigned int count;
	struct mmsghdr msgs[ROUTER_BATCH];
	struct {
		struct envelope envelope;
		struct lisp_addr *proof;
		uint8_t data[WAITING_MAX];
	} replies[ROUTER_BATCH];
	/* Where the last reply could be sent. For any other, the caller must hear of a failure. */
	struct lisp_addr proven[PROVEN];
};

struct udp {
	struct host *host;
	struct event *v4, *v6;		/* v6 is NULL on a host without IPv6 */
	struct outbox outbox;
	uint8_t bufs[ROUTER_BATCH][DATAGRAM_MAX];
};

static socklen_t make_address(union address *sa, const struct lisp_addr *addr, uint16_t port)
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

/* False unless it was sent to one of our unicast addresses */
static bool get_addresses(struct msghdr *hdr, struct datagram *dg)
{
	const union address *from = hdr->msg_name;
	struct cmsghdr *cmsg = CMSG_FIRSTHDR(hdr);
	struct in6_pktinfo info6;
	struct in_pktinfo info4;

	if (!cmsg)
		return false;
	if (from->any.sa_family == AF_INET) {
		memcpy(&info4, CMSG_DATA(cmsg), sizeof(info4));
		lisp_addr_set(&dg->remote, AF_INET, &from->v4.sin_addr);
		lisp_addr_set(&dg->local, AF_INET, &info4.ipi_addr);
		dg->port = ntohs(from->v4.sin_port);
		return info4.ipi_addr.s_addr == info4.ipi_spec_dst.s_addr;
	}
	memcpy(&info6, CMSG_DATA(cmsg), sizeof(info6));
	lisp_addr_set(&dg->remote, AF_INET6, &from->v6.sin6_addr);
	lisp_addr_set(&dg->local, AF_INET6, &info6.ipi6_addr);
	dg->port = ntohs(from->v6.sin6_port);
	return !addr_is_multicast(&dg->local);
}

static void send_waiting(struct udp *udp)
{
	struct outbox *box = &udp->outbox;
	struct env *env = &udp->host->env;

	for (unsigned int i = 0; i < box->count;) {
		int sent = sendmmsg(box->fd, box->msgs + i, box->count - i, 0);

		if (sent > 0) {
			i += sent;
			continue;
		}
		*box->replies[i++].proof = (struct lisp_addr){ 0 };
		env->counters[COUNTER_TX_MAP_REPLY]--;
		env_count(env, COUNTER_TX_ERRORS);
	}
	box->count = 0;
}

/* Returns whether more may be waiting. */
static bool read_batch(struct udp *udp, int fd)
{
	union ancillary ancillary[ROUTER_BATCH];
	struct datagram dgs[ROUTER_BATCH];
	struct mmsghdr msgs[ROUTER_BATCH];
	union address from[ROUTER_BATCH];
	struct iovec iov[ROUTER_BATCH];
	size_t ours = 0;
	int count;

	for (int i = 0; i < ROUTER_BATCH; i++) {
		iov[i] = (struct iovec){ udp->bufs[i], DATAGRAM_MAX };
		msgs[i].msg_hdr = (struct msghdr){
			.msg_name = &from[i], .msg_namelen = sizeof(from[i]),
			.msg_iov = &iov[i], .msg_iovlen = 1,
			.msg_control = &ancillary[i], .msg_controllen = sizeof(ancillary[i]),
		};
	}
	count = recvmmsg(fd, msgs, ROUTER_BATCH, 0, NULL);
	for (int i = 0; i < count; i++) {
		dgs[ours] = (struct datagram){ .data = udp->bufs[i], .len = msgs[i].msg_len };
		if (get_addresses(&msgs[i].msg_hdr, &dgs[ours]))
			ours++;
		else
			env_count(&udp->host->env, COUNTER_DROP_UNEXPECTED);
	}
	udp->outbox.open = ours > 1;
	router_receive_batch(&udp->host->router, dgs, ours);
	udp->outbox.open = false;
	send_waiting(udp);
	return count == ROUTER_BATCH;
}

/* Short of CPU, one turn of the loop sends many requests. The next must take as many replies. */
static void readable(evutil_socket_t fd, short what, void *udp)
{
	for (int i = 0; i < TURN_BATCHES; i++)
		if (!read_batch(udp, fd))
			break;
}

static void add_ancillary(struct msghdr *hdr, int level, int type, const void *data, size_t size)
{
	struct cmsghdr *cmsg = (void *)((char *)hdr->msg_control + hdr->msg_controllen);

	cmsg->cmsg_len = CMSG_LEN(size);
	cmsg->cmsg_level = level;
	cmsg->cmsg_type = type;
	memcpy(CMSG_DATA(cmsg), data, size);
	hdr->msg_controllen += CMSG_SPACE(size);
}

static struct msghdr make_header(struct envelope *envelope, const struct datagram *dg,
				 struct underlay_policy policy)
{
	struct msghdr hdr = {
		.msg_name = &envelope->to,
		.msg_namelen = make_address(&envelope->to, &dg->remote, dg->port),
		.msg_iov = &envelope->iov, .msg_iovlen = 1, .msg_control = &envelope->ancillary,
	};

	envelope->iov = (struct iovec){ (void *)dg->data, dg->len };
	memset(&envelope->ancillary, 0, sizeof(envelope->ancillary));
	if (dg->remote.family == AF_INET) {
		struct in_pktinfo info = {
			.ipi_spec_dst = dg->local.v4,
			.ipi_ifindex = policy.oif,
		};

		add_ancillary(&hdr, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
	} else {
		/* Given a source address too, IPv6 takes the interface as a mere hint. */
		struct in6_pktinfo info = {
			.ipi6_addr = policy.oif ? in6addr_any : dg->local.v6,
			.ipi6_ifindex = policy.oif,
		};

		add_ancillary(&hdr, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
	}
	if (policy.mark)
		add_ancillary(&hdr, SOL_SOCKET, SO_MARK, &policy.mark, sizeof(policy.mark));
	return hdr;
}

static struct lisp_addr *proof_of(struct outbox *box, const struct datagram *dg,
				  struct underlay_policy policy)
{
	unsigned int hash = policy.oif * 31 + policy.mark;
	const struct lisp_addr *addr = &dg->remote;

	for (unsigned int i = 0; i < lisp_addr_size(addr); i++)
		hash = hash * 31 + addr->bytes[i];
	return &box->proven[hash % PROVEN];
}

static void keep_reply(struct udp *udp, int fd, struct datagram dg, struct underlay_policy policy,
		       struct lisp_addr *proof)
{
	struct outbox *box = &udp->outbox;
	unsigned int i;

	if (box->count == ROUTER_BATCH || box->fd != fd)
		send_waiting(udp);
	i = box->count++;
	box->fd = fd;
	box->replies[i].proof = proof;
	dg.data = memcpy(box->replies[i].data, dg.data, dg.len);
	box->msgs[i].msg_hdr = make_header(&box->replies[i].envelope, &dg, policy);
}

static int send_datagram(struct net *net, uint32_t instance, const struct datagram *dg)
{
	struct host *host = container_of(net, struct host, net);
	struct underlay_policy policy = underlay_policy(host, instance, &dg->remote);
	struct event *socket = dg->remote.family == AF_INET ? host->udp->v4 : host->udp->v6;
	struct lisp_addr *proof = proof_of(&host->udp->outbox, dg, policy);
	struct envelope envelope;
	struct msghdr hdr;
	int ret;

	if (!socket)
		return -EAFNOSUPPORT;
	if (dg->is_reply && host->udp->outbox.open && dg->len <= WAITING_MAX &&
	    lisp_addr_equal(proof, &dg->remote)) {
		keep_reply(host->udp, event_get_fd(socket), *dg, policy, proof);
		return 0;
	}
	send_waiting(host->udp);
	hdr = make_header(&envelope, dg, policy);
	ret = sendmsg(event_get_fd(socket), &hdr, 0) < 0 ? -errno : 0;
	if (dg->is_reply)
		*proof = ret ? (struct lisp_addr){ 0 } : dg->remote;
	return ret;
}

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

static int prepare(int fd, sa_family_t family)
{
	union address any;
	bool failed;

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
		return -1;
	return bind(fd, &any.any,
		    make_address(&any, &(struct lisp_addr){ .family = family }, WIRE_PORT));
}

static int open_socket(struct udp *udp, sa_family_t family, struct event **event,
		       struct lisp_error *err)
{
	int fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int ret;

	if (fd < 0 && errno == EAFNOSUPPORT && family == AF_INET6)
		return 0;
	if (fd >= 0 && !prepare(fd, family)) {
		*event = loop_watch(udp->host, fd, EV_READ, readable, udp);
		return 0;
	}
	ret = lisp_fail_errno(err, "cannot listen on UDP port %d for IPv%d", WIRE_PORT,
			      family == AF_INET ? 4 : 6);
	if (fd >= 0)
		close(fd);
	return ret;
}

int udp_open(struct host *host, struct lisp_error *err)
{
	struct udp *udp = zalloc(sizeof(*udp));

	udp->host = host;
	host->udp = udp;
	host->net.send = send_datagram;
	return open_socket(udp, AF_INET, &udp->v4, err) ?:
	       open_socket(udp, AF_INET6, &udp->v6, err);
}

static void close_socket(struct event *event)
{
	int fd = event ? event_get_fd(event) : -1;

	loop_unwatch(event);
	if (fd >= 0)
		close(fd);
}

void udp_close(struct udp *udp)
{
	if (!udp)
		return;
	close_socket(udp->v4);
	close_socket(udp->v6);
	free(udp);
}
