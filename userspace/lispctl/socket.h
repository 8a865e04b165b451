/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The sockets with which lispctl itself asks the network */
#ifndef LISPCTL_SOCKET_H
#define LISPCTL_SOCKET_H

#include <sys/socket.h>

#include "lib/addr.h"
#include "lib/link.h"

#define SECOND_US	UINT64_C(1000000)

union endpoint {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

union endpoint endpoint_of(const struct lisp_addr *addr, uint16_t port);
struct lisp_addr endpoint_addr(const union endpoint *endpoint);

/* Gives it the mark of @link's packets and, if @remote, their interface. False if it may not. */
bool socket_follow(int fd, const struct lisp_link *link, bool remote);

/* Monotonic */
uint64_t now_us(void);
/* Whether there is something to read before now_us() reaches @deadline */
bool socket_wait(int fd, uint64_t deadline);

#endif
