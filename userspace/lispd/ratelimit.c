// SPDX-License-Identifier: GPL-2.0-or-later
#include <string.h>

#include "lispd/ratelimit.h"

#define TOKEN	1000

bool bucket_take(struct bucket *bucket, uint64_t now, uint32_t rate, uint32_t burst)
{
	uint64_t elapsed = now - bucket->time;
	uint64_t earned = (elapsed < UINT32_MAX ? elapsed : UINT32_MAX) * rate;

	bucket->time = now;
	bucket->spent = bucket->spent > earned ? bucket->spent - earned : 0;
	if (bucket->spent + TOKEN > (uint64_t)burst * TOKEN)
		return false;
	bucket->spent += TOKEN;
	return true;
}

/* Multiply-shift hashing, which is universal for a random seed */
struct bucket *peer_bucket(struct peer_buckets *peers, const struct lisp_addr *addr)
{
	uint32_t words[2] = { 0 };
	uint64_t hash;

	memcpy(words, addr->bytes, addr->family == AF_INET ? 4 : 8);
	hash = peers->seed[0] + peers->seed[1] * words[0] + peers->seed[2] * words[1];
	return &peers->buckets[hash >> (64 - PEER_BUCKET_BITS)];
}
