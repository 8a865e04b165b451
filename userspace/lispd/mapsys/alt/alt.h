/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * LISP+ALT (RFC 6836), for one instance. BGP and the tunnels are another program's: we read
 * the routing table that they fill, and add routes that lead our own prefixes to us.
 */
#ifndef LISPD_MAPSYS_ALT_ALT_H
#define LISPD_MAPSYS_ALT_ALT_H

#include "lispd/core/rib.h"
#include "lispd/core/role.h"
#include "lispd/mapsys/mapsys.h"

/* A datagram with a longer IP packet is dropped. */
#define ALT_PACKET_MAX		9216
/* An ECM's header. alt_receive() may write to so many bytes before the packet. */
#define ALT_HEADROOM		4
#define ALT_HOP_LIMIT		64
#define ALT_REQUEST_MAX		256

struct alt {
	LIST_ENTRY(alt) link;
	const struct config_alt *conf;
	uint32_t instance;

	/*
	 * The kernel could say where an address goes, but not how wide a hole is.
	 * The owner_data of an entry is the struct config_block that names its prefix.
	 */
	struct rib rib;
	size_t n_usable[2];		/* routes that lead somewhere: IPv4, IPv6 */
	uint64_t filling_since;		/* when a family last had its first */
	uint64_t settled;		/* until then, more are expected */

	struct ptable origins;		/* bounded by the Map-Server's and the ETR's tables */
	size_t n_installed;
	struct timer work;
	struct lisp_error origin_error;	/* empty if the last attempt worked, as is the next */
	struct lisp_error send_error;

	struct bucket sent, received, probes_sent, probes_received;
	struct peer_buckets itrs;

	STAILQ_HEAD(, origin) queue;
};

/* Where a question belongs */
enum alt_way {
	WAY_MAPPED,		/* the Map-Server or the ETR has a mapping */
	WAY_UNREGISTERED,	/* it is a site's, and nobody else offers it */
	WAY_DOWN,		/* an EID prefix of one of our aggregates, with no route */
	WAY_HOLE,		/* the rest of an aggregate of ours */
	WAY_ROUTED,
	WAY_BROKEN,		/* its route leads nowhere */
	WAY_NONE,
};

/* table.c. NULL if @instance is on no ALT */
struct alt *alt_find(uint32_t instance);
/* Keeps the ALTs of these @count sections. The routes of the others go with our device. */
void alts_configure(const struct config_alt *confs, size_t count);

/* alt.c: adds members to @obj. */
void alt_json(struct alt *alt, struct json_object *obj);

/* origin.c. A route such as we originate is there, or is gone. */
void alt_own_route(struct alt *alt, const struct lisp_prefix *eid, bool present);
/* Between start and end, a route that alt_own_route() does not report again has gone. */
void alt_origins_sync(struct alt *alt, bool end);
void alt_origins_configure(struct alt *alt);
void alt_reconsider(struct alt *alt, const struct lisp_prefix *eid);
/* Something within the aggregates around @eid has come or gone. */
void alt_reconsider_aggregates(struct alt *alt, const struct lisp_prefix *eid);
bool alt_originates(const struct alt *alt, const struct lisp_prefix *eid);
/* The length of the longest prefix around @eid that a role has, or has @mapped; or -1 */
int alt_role_length(const struct alt *alt, const struct lisp_prefix *eid, bool mapped);

/* resolve.c */
enum alt_way alt_way(const struct alt *alt, const struct lisp_addr *dst);
/* Whether a missing route means that there is none */
bool alt_table_is_complete(const struct alt *alt);
bool alt_answer(struct alt *alt, struct request *req, const struct wire_eid *question);
/* For the ITR */
bool alt_ask(struct query *query, bool last);

/* datagram.c. An ALT Datagram is what an ECM has inside, so struct wire_ecm describes it. */
bool alt_send(struct alt *alt, const struct wire_ecm *datagram);
/* What @msg, which asks about @dst, has for a source on the ALT if it had @other before */
struct lisp_addr alt_source(const struct wire_message *msg, const struct lisp_addr *dst,
			    const struct lisp_addr *other);
bool alt_itr_rloc(const struct alt *alt, sa_family_t family, struct lisp_addr *rloc);
/* Makes a Map-Request in @m the payload of @datagram. */
void alt_put_request(struct wire_ecm *datagram, struct message *m, const struct wire_message *head,
		     const struct wire_eid *question);
/* Hands it to the roles as one that has come over the ALT. */
void alt_take_request(const struct wire_ecm *datagram);
/* Keeps the outcome of an attempt in @last, and logs a new error. NULL is success. */
void alt_note(struct alt *alt, struct lisp_error *last, const struct lisp_error *err);

/* receive.c: an IP packet that the table has led to us */
void alt_receive(struct alt *alt, uint8_t *packet, size_t len);

/* data_probe.c */
bool alt_send_data_probe(struct query *query, const uint8_t *packet, size_t len);
void alt_receive_data_probe(struct alt *alt, const struct wire_ecm *datagram);

#endif
