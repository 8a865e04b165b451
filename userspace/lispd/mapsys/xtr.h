/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A LISP device in service: what its roles share, and what its messages say about it */
#ifndef LISPD_MAPSYS_XTR_H
#define LISPD_MAPSYS_XTR_H

#include "lib/link.h"
#include "lispd/mapsys/message.h"

#define XTR_REQUEST_MAX	1024	/* bytes of a Map-Request, with its record */

#define XTR_UPLINKS_MAX	4	/* of one family, that are tried in place of each other */

/* One of our locators has a carrier but reaches no server, and another does. */
struct failover {
	struct lisp_addr failed, standby;
};

/* An entry of the database */
struct local_mapping {
	struct pnode node;
	struct lisp_mapping map;	/* locators sorted, with our verdicts */
	uint32_t ttl;			/* minutes */
};

struct xtr {
	struct pnode node;		/* by which xtr_find() knows it */

	LIST_ENTRY(xtr) list;
	uint32_t instance;
	const struct config_device *conf;
	struct lisp_link link;
	struct ptable database;		/* a copy of the kernel's, which the ETR keeps */

	LIST_HEAD(, server) servers;
	struct failover failovers[2];	/* IPv4 and IPv6; server.c keeps them */
	/* Each belongs to one role or mapping system. */
	struct itr *itr;
	struct etr *etr;
	struct map_resolvers *resolvers;
};

LIST_HEAD(xtr_list, xtr);
extern struct xtr_list xtrs;

void xtr_link(struct xtr *xtr);
void xtr_unlink(struct xtr *xtr);
struct xtr *xtr_find(uint32_t instance);
/* The configured one, or else the one that was drawn at the first start */
const uint8_t *our_xtr_id(void);

/* The database in the order of lisp_key_cmp(), without placeholders */
void *database_first(const struct xtr *xtr);
void *database_next(const void *entry);
/* The longest prefix of the database around the first address of @eid, or NULL */
const struct pnode *xtr_owns(const struct xtr *xtr, const struct lisp_prefix *eid);
bool mapping_is_degraded(const struct lisp_mapping *map);
/* What we say about an entry, in replies, registrations and requests alike */
void xtr_describe(const struct xtr *xtr, const struct local_mapping *entry,
		  struct wire_record *rec);

/* Whether @rloc is our itr-rloc and not on this host, so that a NAT has it */
bool xtr_is_translated(const struct xtr *xtr, const struct lisp_addr *rloc);
/*
 * The itr-rloc unless its uplink is down, or else a live RLOC of ours on this host.
 * If @addr holds such an RLOC, that stays.
 */
bool xtr_itr_rloc(const struct xtr *xtr, sa_family_t family, struct lisp_addr *addr);
/* Our RLOCs of a family that are on this host and up. Returns their number. */
unsigned int xtr_uplinks(const struct xtr *xtr, sa_family_t family,
			 struct lisp_addr uplinks[XTR_UPLINKS_MAX]);
/* Our address toward @to while all uplinks work: an RLOC if we have one, and else the route's */
int xtr_usual_source(const struct xtr *xtr, const struct lisp_addr *to, struct lisp_addr *src);
/* Starts @out as a datagram to @to, from the address and by the uplink that are best now. */
int xtr_route(const struct xtr *xtr, const struct lisp_addr *to, struct datagram *out);
/* Has @out leave from this address of ours, by the interface that has it. */
void xtr_route_from(const struct lisp_addr *source, struct datagram *out);
/* Gives @head its first ITR-RLOC, for a request that leaves as @out. */
void xtr_set_itr_rloc(const struct xtr *xtr, struct wire_message *head, const struct datagram *out);
/* The record of ours that goes with the Map-Request @head, if one does */
bool xtr_piggyback(const struct xtr *xtr, const struct wire_message *head, struct wire_record *rec);
/*
 * Sends a bare Map-Request for @eid to an RLOC, from @source or with NULL as xtr_route() has it.
 * @head gets its type and ITR-RLOC here.
 */
int xtr_send_request(const struct xtr *xtr, struct wire_message *head,
		     const struct lisp_prefix *eid, const struct lisp_addr *to,
		     const struct lisp_addr *source, enum counter counter);

#endif
