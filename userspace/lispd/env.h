/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * All that a role knows of the world. The files in host/ connect it to Linux;
 * unit tests and fuzzers connect it to fakes.
 */
#ifndef LISPD_ENV_H
#define LISPD_ENV_H

#include <sys/queue.h>

#include "lib/mapping.h"
#include "lispd/clock.h"
#include "lispd/counter.h"
#include "lispd/log.h"
#include "lispd/random.h"
#include "lispd/ratelimit.h"

struct config;
struct etr;
struct json_object;
struct map_server;
struct pnode;
struct state;

/* To or from our UDP port 4342 */
struct datagram {
	struct lisp_addr local;		/* to send, none lets the route choose */
	struct lisp_addr remote;
	uint16_t port;			/* the remote one */
	const uint8_t *data;
	size_t len;
	bool from_alt;			/* it was addressed to an EID, and has no local address */
	bool is_reply;			/* a Map-Reply, which may wait for others */
};

/* Our routes to an EID prefix, other than the default route and those into the tunnel */
enum net_way {
	NET_WAY_NONE,
	NET_WAY_PART,
	NET_WAY_WHOLE,
};

/* The underlay. @instance picks the device whose fwmark and dev are followed. */
struct net {
	int (*send)(struct net *net, uint32_t instance, const struct datagram *dg);
	/* Our address toward @dst. -ELOOP if the way there is through a LISP device. */
	int (*source)(struct net *net, uint32_t instance, const struct lisp_addr *dst,
		      struct lisp_addr *src);
	bool (*is_local)(struct net *net, const struct lisp_addr *addr);
	/* Whether @addr is ours and usable, on an interface that is up and has a carrier */
	bool (*is_up)(struct net *net, const struct lisp_addr *addr);
	enum net_way (*way_to)(struct net *net, uint32_t instance, const struct lisp_prefix *eid);
};

/* The device that has @instance. The first three are for its map-cache. */
struct dataplane {
	int (*install)(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *map,
		       struct lisp_error *err);
	void (*remove)(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
		       enum lisp_origin origin);
	/* The mapping of this very key, for the caller to release */
	int (*get)(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
		   struct lisp_mapping *map);
	/* As lisp_genl_rloc_set() and lisp_genl_mark() */
	int (*judge)(struct dataplane *dp, uint32_t instance, const struct lisp_addr *rloc,
		     enum lisp_probe_result result, uint32_t rtt);
	void (*mark)(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *entry,
		     bool no_older);
	/* What the configuration wants in the database has changed with the time. */
	void (*reconcile)(struct dataplane *dp, uint32_t instance);
};

/* The kernel's side of the ALT of @instance: a routing table, and our device in it */
struct overlay {
	/* Has an IP packet forwarded by that table, and by no other. */
	int (*send)(struct overlay *overlay, uint32_t instance, const uint8_t *packet, size_t len,
		    struct lisp_error *err);
	/* Adds or removes the route that leads @eid to us. Neither minds being repeated. */
	int (*originate)(struct overlay *overlay, uint32_t instance, const struct lisp_prefix *eid,
			 bool present, struct lisp_error *err);
	/* Gives the LISP device back a packet that did not become a Data-Probe. */
	void (*give_back)(struct overlay *overlay, uint32_t instance, const uint8_t *packet,
			  size_t len);
};

/* This daemon's other roles, so that no two of them need to include each other */
struct roles {
	/* NULL if there is none */
	struct map_server *(*map_server)(struct roles *roles);
	struct etr *(*etr)(struct roles *roles, uint32_t instance);
	/* Whether a NAT leads @rloc to the ETR of @instance */
	bool (*is_translated)(struct roles *roles, uint32_t instance, const struct lisp_addr *rloc);
	/* Hands a message to the role that it is for. */
	void (*receive)(struct roles *roles, const struct datagram *dg);
	/* The Map-Server or an ETR is about to gain or lose the prefix of @node, or just has. */
	void (*prefix_changed)(struct roles *roles, const struct pnode *node);
};

struct reply_limits {
	struct peer_buckets answers;
	struct peer_buckets excess;		/* by network: see request_may_send() */
};

struct env {
	struct clock *clock;
	struct net *net;
	struct dataplane *dataplane;
	struct overlay *overlay;
	struct roles *roles;
	const struct config *config;
	struct state *state;

	LIST_HEAD(, alt) alts;			/* see alt_find() */

	uint64_t counters[COUNTER_COUNT];
	struct reply_limits requesters;		/* who ask for themselves */
	struct reply_limits third_parties;	/* whom others name as the ITR */
	struct bucket log_bucket;
};

/* The last time that a message was turned down, for the status to show */
struct refusal {
	char *reason;			/* NULL if never */
	struct lisp_addr peer;
	uint64_t time;
};

static inline uint64_t env_now(struct env *env)
{
	return clock_now(env->clock);
}

static inline void env_count(struct env *env, enum counter counter)
{
	env->counters[counter]++;
}

/* The configured one, or else the one that was drawn at the first start */
const uint8_t *env_xtr_id(const struct env *env);

/* Sends, and raises @counter or that of the failures. */
int env_send(struct env *env, uint32_t instance, const struct datagram *dg, enum counter counter);
/* What a negative errno from struct net means to an operator */
const char *env_send_error(int error);
/* The bytes of IP and UDP before a message to or from an address of @family */
size_t env_header_size(sa_family_t family);
/* The most UDP payload that a message to an address of @family should have */
size_t env_message_limit(const struct env *env, sa_family_t family);

/* For what a peer can cause: a burst of 20 lines, then one a second. */
__printf(3, 4) void env_log(struct env *env, int level, const char *fmt, ...);

#define env_warn(env, ...)	env_log(env, LOG_WARNING, __VA_ARGS__)
#define env_info(env, ...)	env_log(env, LOG_INFO, __VA_ARGS__)

/* Returns whether it is worth a line in the log: new, or not seen for a minute. */
bool refusal_set(struct refusal *refusal, struct env *env, const struct lisp_addr *peer,
		 const char *reason);
void refusal_clear(struct refusal *refusal);
/* Adds the member "last_refusal", if there was one. */
void refusal_json(const struct refusal *refusal, struct env *env, struct json_object *obj);

#endif
