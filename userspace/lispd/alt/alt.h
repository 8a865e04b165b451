/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * LISP+ALT (RFC 6836), for one instance. BGP and the tunnels are somebody
 * else's: we read the routing table that they fill, and add routes that lead
 * our own prefixes to us.
 */
#ifndef LISPD_ALT_ALT_H
#define LISPD_ALT_ALT_H

#include "lispd/request.h"

/* RFC 6830 6.1.4: the Map-Reply to a Data-Probe has only these bits of a nonce. */
#define DATA_PROBE_NONCE_MASK	0xffffff

/* A datagram with a longer IP packet is dropped. */
#define ALT_PACKET_MAX		9216
/* alt_receive() may write to so many bytes before the packet. */
#define ALT_HEADROOM		4

struct alt;

/* One next hop of a route that is not ours */
struct alt_path {
	uint32_t metric;
	uint32_t hop;		/* tells it from the route's others */
	bool usable;		/* not a discard route, nor on a link that is down */
};

/* Takes up the environment's configuration, after the Map-Server has. */
void alts_configure(struct env *env);
void alts_release(struct env *env);
/* NULL if @instance is on no ALT */
struct alt *alt_find(const struct env *env, uint32_t instance);
/* Adds members to @obj. */
void alt_json(struct alt *alt, struct json_object *obj);

/* For prefix_changed() of struct roles */
void alt_reconsider(struct env *env, const struct pnode *node);

/* The table. Between start and end of a sync, what is not reported again goes. */
void alt_path_add(struct alt *alt, const struct lisp_prefix *eid, const struct alt_path *path);
void alt_path_del(struct alt *alt, const struct lisp_prefix *eid, const struct alt_path *path);
/* Deletes every path that has @metric. */
void alt_route_del(struct alt *alt, const struct lisp_prefix *eid, uint32_t metric);
/* A route such as we originate is there, or is gone. */
void alt_own_route(struct alt *alt, const struct lisp_prefix *eid, bool present);
void alt_sync_start(struct alt *alt);
void alt_sync_end(struct alt *alt);
/* Changes were missed. Until the next sync, a missing route proves nothing. */
void alt_lost_track(struct alt *alt);
/* Whether paths were left out for which there is room now */
bool alt_wants_sync(const struct alt *alt);

/* An IP packet that the table has led to us */
void alt_receive(struct alt *alt, uint8_t *packet, size_t len);
/* False if the question is the Map-Server's or the ETR's, or its instance is on no ALT */
bool alt_answer(struct request *req, const struct wire_eid *question);

/* For the ITR. Whether @dst has a route, or lies in a prefix of ours */
bool alt_knows(struct alt *alt, const struct lisp_addr *dst);
/* Sends a Map-Request. @head gets its ITR-RLOCs here. */
bool alt_ask(struct alt *alt, struct wire_message *head, const struct wire_eid *question);
bool alt_send_data_probe(struct alt *alt, uint64_t nonce, const struct lisp_addr *dst,
			 const uint8_t *packet, size_t len);

#endif
