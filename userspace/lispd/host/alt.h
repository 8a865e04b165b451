/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Shared by alt.c (the sections), alt_tun.c (our devices) and alt_routes.c (their tables) */
#ifndef LISPD_HOST_ALT_H
#define LISPD_HOST_ALT_H

#include "lib/nlsock.h"
#include "lispd/alt/alt.h"
#include "lispd/host/host.h"

/* Of our routes. The metric beats those of BIRD (32) and FRR (20). */
#define ALT_PROTOCOL	68
#define ALT_METRIC	10

/* An alt section of the configuration */
struct alt_link {
	LIST_ENTRY(alt_link) link;
	struct alt_links *links;
	char name[IF_NAMESIZE];
	char vrf[IF_NAMESIZE];		/* empty if the table is given */
	uint32_t table;
	uint32_t instance;
	struct alt *alt;		/* NULL until the configuration is committed */

	struct event *tun;		/* NULL while the device is gone */
	unsigned int ifindex;
	bool read_whole;		/* the dump at hand has missed nothing so far */
	struct lisp_error problem;	/* empty if there is none */
};

struct alt_links {
	struct host *host;
	int packets;			/* a packet socket, or -1 before it is needed */

	/* While there is a link */
	struct lisp_nlsock requests;
	struct lisp_nlsock changes;
	struct event *event;
	struct timer sync;
	uint64_t next_sync;		/* none before this time */
	bool overrun;
	/* A bit for each interface that a route has led to. Some share one. */
	uint64_t interfaces[16];
	bool racing;			/* the changes at hand were made during a dump */

	LIST_HEAD(, alt_link) list;
};

/* alt_tun.c. Opening makes the device if need be, and may be repeated to mend it. */
int alt_tun_open(struct alt_link *link, struct lisp_error *err);
void alt_tun_close(struct alt_link *link);
/* Whether the device, and so its routes, will outlast alt_tun_close() */
bool alt_tun_persists(const struct alt_link *link);
int alt_tun_send(struct alt_link *link, const uint8_t *packet, size_t len, struct lisp_error *err);

/* alt_routes.c */
int alt_routes_open(struct alt_links *links, struct lisp_error *err);
void alt_routes_close(struct alt_links *links);
/* Forgets the changes that are waiting to be read. */
void alt_routes_drain(struct alt_links *links);
/* Takes up those that were made while the tables were being read. */
void alt_routes_catch_up(struct alt_links *links);
/* Starts the timer that has every table read again. */
void alt_routes_sync_soon(struct alt_links *links);
/* Starts a sync of the role, and tells it all that the table holds. */
int alt_routes_sync(struct alt_link *link, struct lisp_error *err);
int alt_routes_set(struct alt_link *link, const struct lisp_prefix *eid, bool present,
		   struct lisp_error *err);
/* Removes every route of our protocol from the table. */
void alt_routes_flush(struct alt_link *link);
/* Fails unless the kernel would forward this packet from our device by the ALT's table. */
int alt_routes_check(struct alt_link *link, const struct lisp_addr *src,
		     const struct lisp_addr *dst, struct lisp_error *err);

#endif
