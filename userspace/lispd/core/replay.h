/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The last Map-Register nonce of each ETR under each key (RFC 9301 5.6) */
#ifndef LISPD_CORE_REPLAY_H
#define LISPD_CORE_REPLAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

/* Under one key; the longest silent is forgotten first. */
#define REPLAY_ETRS_MAX	16384

struct json_object;
struct replay_key;

/* These are in the state file. */
enum {
	REPLAY_ID_NONE,
	REPLAY_ID_XTR,
	REPLAY_ID_IPV4,
	REPLAY_ID_IPV6,
};

/* One of the above, then the xTR-ID or address, padded with zeroes */
struct replay_id {
	uint8_t bytes[1 + 16];
};

/* Zeroed, and with @changed set, it is empty. */
struct replay {
	void *tree;
	LIST_HEAD(, replay_key) keys;
	size_t count;		/* of ETRs */
	void (*changed)(struct replay *replay);
};

/* Nonces go with the secret itself: a new one starts afresh. */
struct replay_key *replay_key_get(struct replay *replay, const char *secret);
/* Forgets the keys that nobody has got since the last sweep. */
void replay_sweep(struct replay *replay);
void replay_clear(struct replay *replay);

/* Records @nonce, unless it is not greater than the last. */
bool replay_advance(struct replay_key *key, const struct replay_id *id, uint64_t nonce);

struct json_object *replay_json(const struct replay *replay);
bool replay_load(struct replay *replay, struct json_object *list);

#endif
