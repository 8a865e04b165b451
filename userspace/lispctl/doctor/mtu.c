// SPDX-License-Identifier: GPL-2.0-or-later
/* The MTU of the device, and of the path to an RLOC */
#include "lispctl/doctor/checks.h"
#include "lispctl/doctor/probe.h"

#define IPV6_MTU_MIN	1280U
#define IP_SIZE_MAX	65535U

static unsigned int overhead(const struct lisp_addr *rloc)
{
	return rloc->family == AF_INET ? 36 : 56;
}

static void suggest_auto_mtu(struct subject *s)
{
	suggest(s, "ip link set dev %s type lisp auto-mtu", name_sh(s->link->name));
}

/* The widest of the interfaces that lead to our peers, or NULL */
static const struct iface *widest_uplink(struct subject *s)
{
	const struct iface *widest = NULL;
	struct route route;

	for (size_t i = 0; i < s->n_peers && !s->link->foreign_underlay; i++)
		if (!outer_route(s, &s->peers[i], &route) &&
		    (!widest || host_iface(s->host, route.oif)->mtu > widest->mtu))
			widest = host_iface(s->host, route.oif);
	return widest;
}

void check_mtu(struct subject *s)
{
	const struct iface *uplink = widest_uplink(s);
	unsigned int least = overhead(&(struct lisp_addr){ .family = AF_INET });
	uint32_t mtu = s->link->mtu;

	if (mtu < IPV6_MTU_MIN && first_entry(s, LISP_TABLE_DATABASE, AF_INET6)) {
		found(s, CHECK_MTU, FAULT,
		      "The MTU is %u. Below %u the kernel takes IPv6 off the device, with its routes.",
		      mtu, IPV6_MTU_MIN);
		suggest_auto_mtu(s);
	} else if (!uplink || mtu <= IPV6_MTU_MIN || mtu + least <= uplink->mtu) {
		return;
	} else if (option(s, IFLA_LISP_AUTO_MTU)) {
		found(s, CHECK_MTU, WARNING,
		      "The MTU is %u, as no RLOC of ours is on %s, but with its %u bytes of headers a packet must fit the %u of that. An MSS that is clamped to the route is too high.",
		      mtu, name_str(uplink->name), least, uplink->mtu);
		suggest(s, "ip link set dev %s mtu %u", name_sh(s->link->name),
			uplink->mtu > IPV6_MTU_MIN + least ? uplink->mtu - least : IPV6_MTU_MIN);
	} else {
		found(s, CHECK_MTU, WARNING,
		      "The MTU is fixed at %u, but with its %u bytes of headers a packet must fit the %u of %s. Larger ones are fragmented or refused.",
		      mtu, least, uplink->mtu, name_str(uplink->name));
		suggest_auto_mtu(s);
	}
}

bool check_path_mtu(struct subject *s, const struct lisp_addr *rloc, const struct route *route)
{
	unsigned int size = s->link->mtu + overhead(rloc);
	int passes;

	if (size > route->mtu)
		size = route->mtu;
	passes = probe_mtu(s->link, rloc, size < IP_SIZE_MAX ? size : IP_SIZE_MAX);
	if (passes == -EMSGSIZE) {
		found(s, CHECK_MTU, NOTE,
		      "The path to %s carries less than %u bytes. A router on it says so, and senders will be told.",
		      lisp_addr_str(rloc), size);
	} else if (passes < 0) {
		found(s, CHECK_UNCHECKED, NOTE, "The path MTU to %s was not measured: %s.",
		      lisp_addr_str(rloc),
		      passes == -EPERM ? "that takes CAP_NET_RAW" :
					 "it does not answer a ping, so it may also be down");
	} else if ((unsigned int)passes < size && (unsigned int)passes < IP_SIZE_MAX) {
		found(s, CHECK_MTU, FAULT,
		      "Pings of up to %d bytes reach %s, and larger ones vanish with no ICMP error. The tunnel sends up to %u, so small packets pass and transfers stall.",
		      passes, lisp_addr_str(rloc), size);
		if ((unsigned int)passes >= IPV6_MTU_MIN + overhead(rloc))
			suggest(s, "ip link set dev %s mtu %u", name_sh(s->link->name),
				passes - overhead(rloc));
	}
	return passes != -ETIMEDOUT;
}
