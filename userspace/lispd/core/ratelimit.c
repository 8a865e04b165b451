// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/ratelimit.h"

#define TOKEN		1000
#define LOG_RATE	1
#define LOG_BURST	20
#define REFUSAL_REPEAT	SECONDS(60)

struct bucket log_bucket;

bool bucket_take_many(struct bucket *bucket, uint32_t count, uint32_t rate, uint32_t burst)
{
	uint64_t now = env_now(), cost = (uint64_t)count * TOKEN;
	uint64_t earned = MIN(now - bucket->time, UINT32_MAX) * rate;

	bucket->time = now;
	bucket->spent -= MIN(bucket->spent, earned);
	if (bucket->spent + cost > (uint64_t)burst * TOKEN)
		return false;
	bucket->spent += cost;
	return true;
}

bool bucket_take(struct bucket *bucket, uint32_t rate)
{
	return bucket_take_many(bucket, 1, rate, rate);
}

/* Multiply-shift hashing, which is universal for a random seed */
struct bucket *peer_bucket(struct peer_buckets *peers, const struct lisp_addr *addr)
{
	uint32_t words[2] = { 0 };
	uint64_t hash;

	for (int i = 0; !peers->seed[2]; i++)
		peers->seed[i] = random_u64() | 1;
	memcpy(words, addr->bytes, addr->family == AF_INET ? 4 : 8);
	hash = peers->seed[0] + peers->seed[1] * words[0] + peers->seed[2] * words[1];
	return &peers->buckets[hash >> (64 - PEER_BUCKET_BITS)];
}

bool log_allowed(void)
{
	if (bucket_take_many(&log_bucket, 1, LOG_RATE, LOG_BURST))
		return true;
	env_count(COUNTER_LOG_SUPPRESSED);
	return false;
}

bool refusal_set(struct refusal *refusal, const struct lisp_addr *peer, const char *reason)
{
	bool news = !refusal->reason || strcmp(refusal->reason, reason) ||
		    !lisp_addr_equal(&refusal->peer, peer) ||
		    env_now() - refusal->time >= REFUSAL_REPEAT;

	free(refusal->reason);
	*refusal = (struct refusal){ must_have(strdup(reason)), *peer, env_now() };
	return news;
}

void refusal_json(const struct refusal *refusal, struct json_object *obj)
{
	struct json_object *last;

	if (!refusal->reason)
		return;
	last = lisp_json_object();
	lisp_json_set_string(last, "reason", refusal->reason);
	lisp_json_set_string(last, "from", lisp_addr_str(&refusal->peer));
	lisp_json_set_uint(last, "age", (env_now() - refusal->time) / SECONDS(1));
	lisp_json_set(obj, "last_refusal", last);
}
