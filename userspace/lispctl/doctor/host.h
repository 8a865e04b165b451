/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The namespace's interfaces, addresses and routes, through rtnetlink */
#ifndef LISPCTL_DOCTOR_HOST_H
#define LISPCTL_DOCTOR_HOST_H

#include <net/if.h>
#include <linux/rtnetlink.h>

#include "lib/addr.h"
#include "lib/nlsock.h"

struct iface {
	unsigned int ifindex;
	char name[IF_NAMESIZE];
	uint32_t mtu;
	unsigned int master;
	uint32_t vrf_table;	/* 0 unless it is a VRF */
	bool up;
	bool carrier;
	bool lisp;
	bool dead_end;		/* it only holds addresses: no host is behind it */
};

struct address {
	struct lisp_addr addr;
	unsigned int ifindex;
};

struct host {
	struct lisp_nlsock nl;
	struct iface *ifaces;
	size_t n_ifaces;
	struct address *addresses;	/* but for link-local ones */
	size_t n_addresses;
};

struct route {
	struct lisp_prefix dst;
	struct lisp_addr gateway;
	struct lisp_addr source;
	unsigned int oif;
	uint32_t table;
	uint32_t mtu;		/* after host_route(), the interface's if it has none */
	uint8_t type;		/* RTN_* */
};

/* All but @dst may be zero. With @iif it is about a packet that arrives there. */
struct route_query {
	struct lisp_addr dst;
	struct lisp_addr src;
	unsigned int oif;
	unsigned int iif;
	uint32_t mark;
	uint16_t udp_port;
};

/* Close it even after a failure. */
int host_open(struct host *host, struct lisp_error *err);
void host_close(struct host *host);

/* Never NULL: one that is gone is down, and has no name. */
const struct iface *host_iface(const struct host *host, unsigned int ifindex);
/* The VRF that an interface is or belongs to, or NULL */
const struct iface *host_vrf(const struct host *host, unsigned int ifindex);
/* The interface that has an address within @prefix, or NULL */
const struct iface *host_owner(const struct host *host, const struct lisp_prefix *prefix);
bool host_is_local(const struct host *host, const struct lisp_addr *addr);
/* In @family, or with AF_UNSPEC in any */
bool host_is_numbered(const struct host *host, unsigned int ifindex, sa_family_t family);

/* The kernel's answer, with the prefix of the route that matched, or its negative errno */
int host_route(struct host *host, const struct route_query *query, struct route *route);
/* Gives @fn the unicast routes of one @table or, if that is 0, all those through @oif. */
int host_routes(struct host *host, uint32_t table, unsigned int oif,
		void (*fn)(const struct route *route, void *arg), void *arg,
		struct lisp_error *err);

#endif
