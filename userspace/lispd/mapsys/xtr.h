/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A LISP device in service: what its roles share, and what its messages say about it */
#ifndef LISPD_MAPSYS_XTR_H
#define LISPD_MAPSYS_XTR_H

#include "lib/link.h"
#include "lispd/mapsys/message.h"

#define XTR_REQUEST_MAX	1024	/* bytes of a Map-Request, with its record */

/* An entry of the database */
struct local_mapping {
	struct pnode node;
	struct lisp_mapping map;	/* locators sorted, with our verdicts */
	uint32_t ttl;			/* minutes */
};

struct xtr {
	LIST_ENTRY(xtr) list;
	uint32_t instance;
	const struct config_device *conf;
	struct lisp_link link;
	struct ptable database;		/* a copy of the kernel's, which the ETR keeps */

	/* Each belongs to one role or mapping system. */
	struct itr *itr;
	struct etr *etr;
	struct map_resolvers *resolvers;
};

LIST_HEAD(xtr_list, xtr);
extern struct xtr_list xtrs;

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
/* Gives @head its first ITR-RLOC, for a request to @to. A failure has been counted. */
int xtr_set_itr_rloc(const struct xtr *xtr, struct wire_message *head, const struct lisp_addr *to);
/* The record of ours that goes with the Map-Request @head, if one does */
bool xtr_piggyback(const struct xtr *xtr, const struct wire_message *head, struct wire_record *rec);
/* Sends a bare Map-Request for @eid to an RLOC. @head gets its type and ITR-RLOC here. */
int xtr_send_request(const struct xtr *xtr, struct wire_message *head,
		     const struct lisp_prefix *eid, const struct lisp_addr *to,
		     enum counter counter);

#endif
