/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A netlink socket, for the clients in this directory. libnl builds and parses
 * the messages, but its receive loop folds errno values together and drops the
 * text of an extended ack, so the loop is here.
 */
#ifndef LISP_LIB_NLSOCK_H
#define LISP_LIB_NLSOCK_H

#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>
#include <stdbool.h>

#include "lib/error.h"

/* The most that the kernel puts into one datagram of a dump */
#define LISP_NLSOCK_BUF_SIZE	32768

struct lisp_nlsock {
	struct nl_sock *sock;
	void *buf;
	uint32_t seq;
	unsigned int budget;	/* datagrams that lisp_nlsock_read() takes at a time */
	bool explained;		/* the last refusal came with a text */
	uint64_t cookie;	/* of the last refusal, or 0 */
};

/* Returns 0 or a negative errno. */
typedef int lisp_nlsock_fn(struct nlmsghdr *hdr, void *arg);

int lisp_nlsock_open(struct lisp_nlsock *nl, int protocol, struct lisp_error *err);
void lisp_nlsock_close(struct lisp_nlsock *nl);

/*
 * Sends @msg and passes each reply to @fn, if there is one, until it fails.
 * Returns a negative errno, 0, or 1 for a dump that the kernel marked as
 * interrupted.
 */
int lisp_nlsock_request(struct lisp_nlsock *nl, struct nl_msg *msg, lisp_nlsock_fn *fn, void *arg,
			struct lisp_error *err);

/* The outcome that an NLMSG_ERROR or NLMSG_DONE reports; *@text is its reason or NULL. */
int lisp_nlsock_verdict(struct nlmsghdr *hdr, const char **text);

int lisp_nlsock_join(struct lisp_nlsock *nl, int group, struct lisp_error *err);

/* Passes some waiting notifications to @fn without blocking. -ENOBUFS on an overrun. */
int lisp_nlsock_read(struct lisp_nlsock *nl, lisp_nlsock_fn *fn, void *arg,
		     struct lisp_error *err);

#endif
