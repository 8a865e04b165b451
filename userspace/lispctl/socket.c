// SPDX-License-Identifier: GPL-2.0-or-later
#include <poll.h>
#include <time.h>

#include "lispctl/socket.h"

union endpoint endpoint_of(const struct lisp_addr *addr, uint16_t port)
{
	union endpoint sa = { .v6 = { .sin6_family = AF_INET6, .sin6_port = htons(port) } };

	if (addr->family == AF_INET)
		sa.v4 = (struct sockaddr_in){ AF_INET, htons(port), addr->v4, { 0 } };
	else
		sa.v6.sin6_addr = addr->v6;
	return sa;
}

struct lisp_addr endpoint_addr(const union endpoint *sa)
{
	struct lisp_addr addr;

	if (sa->any.sa_family == AF_INET)
		lisp_addr_set(&addr, AF_INET, &sa->v4.sin_addr);
	else
		lisp_addr_set(&addr, AF_INET6, &sa->v6.sin6_addr);
	return addr;
}

bool socket_follow(int fd, const struct lisp_link *link, bool remote)
{
	uint32_t underlay = link->foreign_underlay ? 0 : link->opts.value[IFLA_LISP_LINK];
	uint32_t mark = link->opts.value[IFLA_LISP_FWMARK];
	bool marked = !mark || !setsockopt(fd, SOL_SOCKET, SO_MARK, &mark, sizeof(mark));

	if (remote && underlay &&
	    setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &underlay, sizeof(underlay)))
		return false;
	return marked;
}

uint64_t now_us(void)
{
	struct timespec ts;

	clock_gettime(CLOCK_MONOTONIC, &ts);
	return ts.tv_sec * SECOND_US + ts.tv_nsec / 1000;
}

bool socket_wait(int fd, uint64_t deadline)
{
	struct pollfd waiting = { .fd = fd, .events = POLLIN };
	uint64_t now;

	while ((now = now_us()) < deadline)
		if (poll(&waiting, 1, (deadline - now + 999) / 1000) > 0)
			return true;
	return false;
}
