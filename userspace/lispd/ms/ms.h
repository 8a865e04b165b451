/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The Map-Server, which is also the Map-Resolver for what it knows (RFC 9301 8.2 to 8.4) */
#ifndef LISPD_MS_MS_H
#define LISPD_MS_MS_H

#include "lispd/request.h"

struct map_server;

struct map_server *ms_new(struct env *env);
void ms_free(struct map_server *ms);
/* Takes up the environment's configuration. Registrations that it still allows stay. */
void ms_configure(struct map_server *ms);

const struct ptable *ms_prefixes(const struct map_server *ms);
/* The length of the longest registered or static prefix that contains @prefix, or -1 */
int ms_mapped_length(const struct map_server *ms, uint32_t instance,
		     const struct lisp_prefix *prefix);
void ms_register(struct map_server *ms, const struct datagram *dg, const struct wire_message *msg);
/* False unless it is an RTR's answer to a Map-Notify of ours */
bool ms_notify_ack(struct map_server *ms, const struct wire_message *msg);
/*
 * @local_etr says that this daemon's own ETR has the EID. Returns false if the
 * question is best left to it.
 */
bool ms_answer(struct map_server *ms, struct request *req, const struct wire_eid *question,
	       bool local_etr);

struct json_object *ms_json(struct map_server *ms);
/* One page of the answer to the control command "sites"; map-server.rst describes it. */
int ms_sites_json(struct map_server *ms, struct json_object *request, struct json_object **reply,
		  struct lisp_error *err);

/* These are about to be asked for. */
void ms_prefetch(const struct map_server *ms, struct ptable_search *searches, size_t count);

#endif
