// SPDX-License-Identifier: GPL-2.0-or-later
/* Receiving and sending control messages */

#include <sys/socket.h>

#include "lispd/host/host.h"

#define DATAGRAM_MAX	65536
#define WAITING_MAX	1280		/* bytes of a reply that waits for others */
#define BATCH		32		/* datagrams that are read and answered together */
#define FAILURE_PAUSE	SECONDS(3)
#define TURN_BATCHES	16		/* before other events get their turn */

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

/* The message at hand */
static struct {
	struct udp_socket *socket;	/* NULL if there is none */
	struct lisp_addr local;
} arrival;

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
		dg->arrived_on = info4.ipi_ifindex;
		return info4.ipi_addr.s_addr == info4.ipi_spec_dst.s_addr;
	}
	memcpy(&info6, CMSG_DATA(cmsg), sizeof(info6));
	lisp_addr_set(&dg->remote, AF_INET6, &from->v6.sin6_addr);
	lisp_addr_set(&dg->local, AF_INET6, &info6.ipi6_addr);
	dg->port = ntohs(from->v6.sin6_port);
	dg->arrived_on = info6.ipi6_ifindex;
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
static bool read_batch(struct udp_socket *sock)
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
	count = recvmmsg(sock->fd, msgs, BATCH, 0, NULL);
	/* After a failure, the reply to a retransmission must get its turn at other ITR-RLOCs. */
	if (count > 1 && env_now() - outbox.failed >= FAILURE_PAUSE)
		outbox.fd = sock->fd;
	arrival.socket = sock;
	for (int i = 0; i < count; i++) {
		struct datagram dg = { .data = bufs[i], .len = msgs[i].msg_len };

		if (get_addresses(&msgs[i].msg_hdr, &dg)) {
			arrival.local = dg.local;
			router_receive(&dg);
		} else {
			env_count(COUNTER_DROP_UNEXPECTED);
		}
	}
	arrival.socket = NULL;
	send_waiting();
	outbox.fd = -1;
	return count == BATCH;
}

/* Short of CPU, one turn of the loop sends many requests. The next must take as many replies. */
static void readable(evutil_socket_t fd, short what, void *arg)
{
	for (int i = 0; i < TURN_BATCHES; i++)
		if (!read_batch(arg))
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
		struct in6_pktinfo info = { .ipi6_addr = dg->local.v6, .ipi6_ifindex = policy.oif };

		add_ancillary(&hdr, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
	}
	if (policy.mark)
		add_ancillary(&hdr, SOL_SOCKET, SO_MARK, &policy.mark, sizeof(policy.mark));
	return hdr;
}

/* An answer leaves in the VRF that its question came in, whatever a device's underlay is. */
static struct underlay_policy policy_for(uint32_t instance, const struct datagram *dg)
{
	struct underlay_policy policy = underlay_policy(instance, &dg->remote);
	unsigned int vrf;

	if (policy.tunnel && arrival.socket && lisp_addr_equal(&dg->local, &arrival.local)) {
		vrf = interface_vrf(arrival.socket->ifindex);
		if (policy.vrf != VRF_INHERITED && policy.vrf != vrf)
			policy = (struct underlay_policy){ .mark = policy.mark, .vrf = vrf };
	}
	if (dg->leave_by && underlay_leads_by(policy, &dg->remote, dg->leave_by))
		policy.oif = dg->leave_by;
	return policy;
}

static int send_datagram(uint32_t instance, const struct datagram *dg)
{
	struct underlay_policy policy = policy_for(instance, dg);
	sa_family_t family = dg->remote.family;
	struct udp_socket *sock = NULL;
	struct datagram copy = *dg;
	struct envelope envelope;
	struct msghdr hdr;
	int fd;

	if (family == AF_INET6 && policy.oif && dg->local.family &&
	    interface_get(policy.oif)->name[0])
		sock = socket_for(family, policy.oif);
	sock = sock ?: socket_for(family, policy.vrf);
	if (!sock)
		return -errno;
	fd = sock->fd;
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

int udp_open(struct lisp_error *err)
{
	env.net.send = send_datagram;
	return sockets_open(readable, err);
}
