// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/rloc.h"

static bool in_ipv4_net(const struct lisp_addr *addr, uint32_t net, unsigned int len)
{
	return addr->family == AF_INET && !((ntohl(addr->v4.s_addr) ^ net) >> (32 - len));
}

bool addr_is_loopback(const struct lisp_addr *addr)
{
	return in_ipv4_net(addr, 0x7f000000, 8) ||
	       (addr->family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&addr->v6));
}

bool addr_is_multicast(const struct lisp_addr *addr)
{
	return in_ipv4_net(addr, 0xe0000000, 4) ||
	       (addr->family == AF_INET6 && IN6_IS_ADDR_MULTICAST(&addr->v6));
}

static bool is_link_local(const struct lisp_addr *addr)
{
	if (addr->family == AF_INET)
		return in_ipv4_net(addr, 0xa9fe0000, 16) || in_ipv4_net(addr, 0xe0000000, 24);
	return IN6_IS_ADDR_LINKLOCAL(&addr->v6) || IN6_IS_ADDR_MC_LINKLOCAL(&addr->v6) ||
	       IN6_IS_ADDR_MC_NODELOCAL(&addr->v6);
}

static const char *flaw(const struct lisp_addr *addr, bool multicast_ok)
{
	bool ipv6 = addr->family == AF_INET6;

	if (!addr->family || in_ipv4_net(addr, 0, 8) ||
	    (ipv6 && IN6_IS_ADDR_UNSPECIFIED(&addr->v6)))
		return "unspecified";
	if (addr_is_loopback(addr))
		return "loopback";
	if (is_link_local(addr))
		return "link-local";
	if (in_ipv4_net(addr, INADDR_BROADCAST, 32))
		return "broadcast";
	if (ipv6 && IN6_IS_ADDR_V4MAPPED(&addr->v6))
		return "IPv4-mapped";
	return addr_is_multicast(addr) && !multicast_ok ? "multicast" : NULL;
}

const char *rloc_flaw(const struct lisp_addr *addr)
{
	return flaw(addr, false);
}

bool prefix_is_group(const struct lisp_prefix *eid)
{
	return addr_is_multicast(&eid->addr) && eid->len >= group_space_length(&eid->addr);
}

const char *rloc_flaw_for(const struct lisp_addr *addr, const struct lisp_prefix *eid)
{
	return flaw(addr, prefix_is_group(eid));
}

const char *hop_flaw_for(const struct lisp_hop *hop, const struct lisp_prefix *eid)
{
	return flaw(&hop->addr, prefix_is_group(eid) && !(hop->flags & LISP_HOP_LOOKUP));
}

bool rloc_may_send(const struct lisp_addr *addr, const struct lisp_addr *peer)
{
	return !rloc_flaw(addr) || (addr_is_loopback(addr) && addr_is_loopback(peer));
}
