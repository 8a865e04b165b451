/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Token buckets. All zeroes is a full one. */
#ifndef LISPD_RATELIMIT_H
#define LISPD_RATELIMIT_H

#include "lib/addr.h"

/* The fuzzers have fewer, so that peers collide and a fresh start is cheap. */
#ifndef PEER_BUCKET_BITS
#define PEER_BUCKET_BITS	12
#endif

struct bucket {
	uint64_t time;
	uint64_t spent;		/* thousandths of a token */
};

/*
 * A bucket for each IPv4 address and IPv6 /64, in fixed memory: peers whose
 * hashes collide share one, and cannot tell with whom.
 */
struct peer_buckets {
	uint64_t seed[3];
	struct bucket buckets[1 << PEER_BUCKET_BITS];
};

/* @rate is in tokens a second. */
bool bucket_take_many(struct bucket *bucket, uint32_t count, uint64_t now, uint32_t rate,
		      uint32_t burst);

static inline bool bucket_take(struct bucket *bucket, uint64_t now, uint32_t rate, uint32_t burst)
{
	return bucket_take_many(bucket, 1, now, rate, burst);
}

/* For buckets that are all zeroes */
void peer_buckets_seed(struct peer_buckets *peers);
struct bucket *peer_bucket(struct peer_buckets *peers, const struct lisp_addr *addr);

#endif
