// SPDX-License-Identifier: GPL-2.0-or-later
#include <string.h>

#include "lispd/random.h"
#include "lispd/ratelimit.h"

#define TOKEN	1000

bool bucket_take_many(struct bucket *bucket, uint32_t count, uint64_t now, uint32_t rate,
		      uint32_t burst)
{
	uint64_t elapsed = now - bucket->time, cost = (uint64_t)count * TOKEN;
	uint64_t earned = (elapsed < UINT32_MAX ? elapsed : UINT32_MAX) * rate;

	bucket->time = now;
	bucket->spent = bucket->spent > earned ? bucket->spent - earned : 0;
	if (bucket->spent + cost > (uint64_t)burst * TOKEN)
		return false;
	bucket->spent += cost;
	return true;
}

void peer_buckets_seed(struct peer_buckets *peers)
{
	for (size_t i = 0; i < ARRAY_SIZE(peers->seed); i++)
		peers->seed[i] = random_u64();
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
