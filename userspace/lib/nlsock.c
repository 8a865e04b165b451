// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/nlsock.h"

/* What the kernel may queue for a listener, and how many datagrams one read takes */
#define EVENT_QUEUE_BYTES	(4 << 20)
#define EVENT_BUDGET		256

static int set_option(struct lisp_nlsock *nl, int level, int option, int value)
{
	return setsockopt(nl_socket_get_fd(nl->sock), level, option, &value, sizeof(value));
}

int lisp_nlsock_open(struct lisp_nlsock *nl, int protocol, struct lisp_error *err)
{
	int ret;

	*nl = (struct lisp_nlsock){
		.sock = nl_socket_alloc(),
		.buf = malloc(LISP_NLSOCK_BUF_SIZE),
		.budget = EVENT_BUDGET,
	};
	if (!nl->sock || !nl->buf) {
		ret = lisp_fail(err, ENOMEM, "out of memory");
		goto err_close;
	}

	ret = nl_connect(nl->sock, protocol);
	if (ret) {
		ret = lisp_fail(err, EIO, "cannot open a netlink socket: %s", nl_geterror(ret));
		goto err_close;
	}
	if (set_option(nl, SOL_NETLINK, NETLINK_EXT_ACK, 1) ||
	    set_option(nl, SOL_NETLINK, NETLINK_CAP_ACK, 1)) {
		ret = lisp_fail_errno(err, "cannot ask for extended acks");
		goto err_close;
	}
	return 0;

err_close:
	lisp_nlsock_close(nl);
	return ret;
}

void lisp_nlsock_close(struct lisp_nlsock *nl)
{
	nl_socket_free(nl->sock);
	free(nl->buf);
	*nl = (struct lisp_nlsock){};
}

/* Returns the size of the next datagram from the kernel, or -1 with errno set. */
static int receive(struct lisp_nlsock *nl, int flags)
{
	for (;;) {
		struct sockaddr_nl from = {};
		socklen_t from_len = sizeof(from);
		ssize_t len;

		len = recvfrom(nl_socket_get_fd(nl->sock), nl->buf, LISP_NLSOCK_BUF_SIZE,
			       flags | MSG_TRUNC, (struct sockaddr *)&from, &from_len);
		if (len < 0 ? errno == EINTR : from.nl_pid != 0)
			continue;
		if (len <= LISP_NLSOCK_BUF_SIZE)
			return len;
		errno = EMSGSIZE;
		return -1;
	}
}

static int verdict_size(const struct nlmsghdr *hdr)
{
	return hdr->nlmsg_type == NLMSG_ERROR ? sizeof(struct nlmsgerr) : sizeof(int);
}

/* NETLINK_CAP_ACK keeps the request's payload out of the way. */
static struct nlattr *ack_attr(struct nlmsghdr *hdr, int type)
{
	return hdr->nlmsg_flags & NLM_F_ACK_TLVS ? nlmsg_find_attr(hdr, verdict_size(hdr), type) :
						   NULL;
}

int lisp_nlsock_verdict(struct nlmsghdr *hdr, const char **text)
{
	struct nlattr *attr;

	*text = NULL;
	if (nlmsg_datalen(hdr) < verdict_size(hdr))
		return -EBADMSG;

	attr = ack_attr(hdr, NLMSGERR_ATTR_MSG);
	if (attr && memchr(nla_data(attr), '\0', nla_len(attr)))
		*text = nla_get_string(attr);
	return *(int *)nlmsg_data(hdr);
}

static int finish(struct lisp_nlsock *nl, struct nlmsghdr *hdr, struct lisp_error *err)
{
	const char *text;
	int ret = lisp_nlsock_verdict(hdr, &text);
	struct nlattr *cookie;

	if (ret >= 0)
		return 0;

	cookie = ack_attr(hdr, NLMSGERR_ATTR_COOKIE);
	if (cookie && nla_len(cookie) == sizeof(nl->cookie))
		nl->cookie = nla_get_u64(cookie);
	nl->explained = text;
	if (!text)
		text = ret == -EPERM ? "permission denied: this takes CAP_NET_ADMIN" :
				       strerror(-ret);
	return lisp_fail(err, -ret, "%s", text);
}

static int unusable(int ret, struct lisp_error *err)
{
	return lisp_fail(err, -ret, "cannot use a message from the kernel: %s", strerror(-ret));
}

int lisp_nlsock_request(struct lisp_nlsock *nl, struct nl_msg *msg, lisp_nlsock_fn *fn, void *arg,
			struct lisp_error *err)
{
	struct nlmsghdr *hdr = nlmsg_hdr(msg);
	bool interrupted = false;
	int failure = 0;
	int len, ret;

	nl->explained = false;
	nl->cookie = 0;
	hdr->nlmsg_seq = ++nl->seq;
	hdr->nlmsg_flags |= NLM_F_REQUEST;
	if ((hdr->nlmsg_flags & NLM_F_DUMP) != NLM_F_DUMP)
		hdr->nlmsg_flags |= NLM_F_ACK;
	if (send(nl_socket_get_fd(nl->sock), hdr, hdr->nlmsg_len, 0) < 0)
		return lisp_fail_errno(err, "cannot send to the kernel");

	/* Read on after a failure of @fn: the kernel runs one dump per socket. */
	while ((len = receive(nl, 0)) >= 0) {
		for (hdr = nl->buf; nlmsg_ok(hdr, len); hdr = nlmsg_next(hdr, &len)) {
			if (hdr->nlmsg_seq != nl->seq)
				continue;
			if (hdr->nlmsg_flags & NLM_F_DUMP_INTR)
				interrupted = true;

			if (hdr->nlmsg_type == NLMSG_ERROR || hdr->nlmsg_type == NLMSG_DONE) {
				ret = failure ? unusable(failure, err) : finish(nl, hdr, err);
				return ret ? ret : interrupted;
			}
			if (fn && !failure)
				failure = fn(hdr, arg);
		}
	}
	return lisp_fail_errno(err, "cannot receive from the kernel");
}

int lisp_nlsock_join(struct lisp_nlsock *nl, int group, struct lisp_error *err)
{
	/* Without privilege, net.core.rmem_max caps the size. */
	if (set_option(nl, SOL_SOCKET, SO_RCVBUFFORCE, EVENT_QUEUE_BYTES))
		set_option(nl, SOL_SOCKET, SO_RCVBUF, EVENT_QUEUE_BYTES);

	if (!set_option(nl, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, group))
		return 0;
	if (errno == EPERM)
		return lisp_fail(err, EPERM, "permission denied: events take CAP_NET_ADMIN");
	return lisp_fail_errno(err, "cannot subscribe to events");
}

int lisp_nlsock_read(struct lisp_nlsock *nl, lisp_nlsock_fn *fn, void *arg,
		     struct lisp_error *err)
{
	for (unsigned int i = 0; i < nl->budget; i++) {
		int len = receive(nl, MSG_DONTWAIT);
		struct nlmsghdr *hdr;

		if (len < 0 && errno == EAGAIN)
			break;
		if (len < 0 && errno == ENOBUFS)
			return lisp_fail(err, ENOBUFS, "events came too fast, and some were lost");
		if (len < 0)
			return lisp_fail_errno(err, "cannot receive from the kernel");

		for (hdr = nl->buf; nlmsg_ok(hdr, len); hdr = nlmsg_next(hdr, &len)) {
			int ret = fn(hdr, arg);

			if (ret)
				return unusable(ret, err);
		}
	}
	return 0;
}
