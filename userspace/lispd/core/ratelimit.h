/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Token buckets, and the log of what a peer can cause */
#ifndef LISPD_CORE_RATELIMIT_H
#define LISPD_CORE_RATELIMIT_H

#include "lispd/core/env.h"

/* The fuzzers have fewer, so that peers collide and a fresh start is cheap. */
#ifndef PEER_BUCKET_BITS
#define PEER_BUCKET_BITS	12
#endif

/* All zeroes is a full one. */
struct bucket {
	uint64_t time;
	uint64_t spent;		/* thousandths of a token */
};

/*
 * A bucket for each IPv4 address and IPv6 /64, in fixed memory: peers whose
 * hashes collide share one, and cannot tell with whom.
 */
struct peer_buckets {
	uint64_t seed[3];	/* drawn at the first use */
	struct bucket buckets[1 << PEER_BUCKET_BITS];
};

/* The last time that a message was turned down, for the status to show */
struct refusal {
	char *reason;		/* to be freed; NULL if never */
	struct lisp_addr peer;
	uint64_t time;
};

/* @rate is in tokens a second. bucket_take() takes one, with a burst of a second's worth. */
bool bucket_take_many(struct bucket *bucket, uint32_t count, uint32_t rate, uint32_t burst);
bool bucket_take(struct bucket *bucket, uint32_t rate);
struct bucket *peer_bucket(struct peer_buckets *peers, const struct lisp_addr *addr);

/* A burst of 20 lines, then one a second */
extern struct bucket log_bucket;
bool log_allowed(void);

#define env_log(level, ...)	(log_allowed() ? log_line(level, __VA_ARGS__) : (void)0)
#define env_warn(...)		env_log(LOG_WARNING, __VA_ARGS__)
#define env_info(...)		env_log(LOG_INFO, __VA_ARGS__)

/* Returns whether it is worth a line in the log: new, or not seen for a minute. */
bool refusal_set(struct refusal *refusal, const struct lisp_addr *peer, const char *reason);
/* Adds the member "last_refusal", if there was one. */
void refusal_json(const struct refusal *refusal, struct json_object *obj);

#endif
