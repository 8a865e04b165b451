// SPDX-License-Identifier: GPL-2.0-or-later
/* UDP port 4342, on every address of both families */

#include <sys/socket.h>

#include "lispd/host/host.h"

#define DATAGRAM_MAX	65536
#define WAITING_MAX	1280		/* bytes of a reply that waits for others */
#define BATCH		32		/* datagrams that are read and answered together */
#define FAILURE_PAUSE	SECONDS(3)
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
	union address peer;
	union ancillary ancillary;
	struct iovec iov;
};

/* Replies to the batch at hand, which leave in one system call */
static struct {
	int fd;				/* that of the batch, or -1 outside one */
	unsigned int count;
	uint64_t failed;		/* when one last could not be sent */
	struct mmsghdr msgs[BATCH];
	struct envelope envelopes[BATCH];
	uint8_t data[BATCH][WAITING_MAX];
} outbox = { .fd = -1 };

static int sockets[2] = { -1, -1 };	/* IPv4, and IPv6 if the host has that */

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

static void send_waiting(void)
{
	for (unsigned int i = 0; i < outbox.count;) {
		int sent = sendmmsg(outbox.fd, outbox.msgs + i, outbox.count - i, 0);

		i += MAX(sent, 1);
		if (sent > 0)
			continue;
		outbox.failed = env_now();
		env.counters[COUNTER_TX_MAP_REPLY]--;
		env_count(COUNTER_TX_ERRORS);
	}
	outbox.count = 0;
}

/* Returns whether more may be waiting. */
static bool read_batch(int fd)
{
	static uint8_t bufs[BATCH][DATAGRAM_MAX];
	struct envelope from[BATCH];
	struct mmsghdr msgs[BATCH];
	int count;

	for (int i = 0; i < BATCH; i++) {
		from[i].iov = (struct iovec){ bufs[i], DATAGRAM_MAX };
		msgs[i].msg_hdr = (struct msghdr){
			.msg_name = &from[i].peer, .msg_namelen = sizeof(from[i].peer),
			.msg_iov = &from[i].iov, .msg_iovlen = 1,
			.msg_control = &from[i].ancillary,
			.msg_controllen = sizeof(union ancillary),
		};
	}
	count = recvmmsg(fd, msgs, BATCH, 0, NULL);
	/* After a failure, the reply to a retransmission must get its turn at other ITR-RLOCs. */
	if (count > 1 && env_now() - outbox.failed >= FAILURE_PAUSE)
		outbox.fd = fd;
	for (int i = 0; i < count; i++) {
		struct datagram dg = { .data = bufs[i], .len = msgs[i].msg_len };

		if (get_addresses(&msgs[i].msg_hdr, &dg))
			router_receive(&dg);
		else
			env_count(COUNTER_DROP_UNEXPECTED);
	}
	send_waiting();
	outbox.fd = -1;
	return count == BATCH;
}

/* Short of CPU, one turn of the loop sends many requests. The next must take as many replies. */
static void readable(evutil_socket_t fd, short what, void *arg)
{
	for (int i = 0; i < TURN_BATCHES; i++)
		if (!read_batch(fd))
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
		.msg_name = &envelope->peer,
		.msg_namelen = make_address(&envelope->peer, &dg->remote, dg->port),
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

static int send_datagram(uint32_t instance, const struct datagram *dg)
{
	struct underlay_policy policy = underlay_policy(instance, &dg->remote);
	int fd = sockets[dg->remote.family == AF_INET6];
	struct datagram copy = *dg;
	struct envelope envelope;
	struct msghdr hdr;

	if (fd < 0)
		return -EAFNOSUPPORT;
	if (dg->may_wait && fd == outbox.fd && dg->len <= WAITING_MAX && outbox.count < BATCH) {
		unsigned int i = outbox.count++;

		copy.data = memcpy(outbox.data[i], dg->data, dg->len);
		outbox.msgs[i].msg_hdr = make_header(&outbox.envelopes[i], &copy, policy);
		return 0;
	}
	send_waiting();
	hdr = make_header(&envelope, dg, policy);
	return sendmsg(fd, &hdr, 0) < 0 ? -errno : 0;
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

static int open_socket(sa_family_t family, struct lisp_error *err)
{
	int fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0 && errno == EAFNOSUPPORT && family == AF_INET6)
		return 0;
	if (fd < 0 || prepare(fd, family))
		return lisp_fail_errno(err, "cannot listen on UDP port %d for IPv%d", WIRE_PORT,
				       family == AF_INET ? 4 : 6);
	sockets[family == AF_INET6] = fd;
	loop_watch(fd, EV_READ, readable, NULL);
	return 0;
}

int udp_open(struct lisp_error *err)
{
	env.net.send = send_datagram;
	return open_socket(AF_INET, err) ?: open_socket(AF_INET6, err);
}
