/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The last Map-Register nonce of each ETR under each key (RFC 9301 5.6) */
#ifndef LISPD_CORE_REPLAY_H
#define LISPD_CORE_REPLAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

#include "lispd/core/store.h"

#define FINGERPRINT_SIZE	16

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

/* Zeroed, and with @store set, it is empty. */
struct replay {
	struct store *store;
	void *tree;
	LIST_HEAD(, replay_key) keys;
	struct replay_key *sweeping;
	size_t count;		/* of ETRs */
};

/* Names a secret in the state, and tells no more about it than any Map-Register does. */
void key_fingerprint(const char *secret, uint8_t fingerprint[FINGERPRINT_SIZE]);

/* Nonces go with the secret itself: a new one starts afresh. */
struct replay_key *replay_key_get(struct replay *replay, const uint8_t *fingerprint);
/*
 * Forgets the keys that nobody has got since the last sweep, one with each call.
 * Returns false when the sweep has ended.
 */
bool replay_sweep(struct replay *replay);
/* Frees the memory, and leaves the store as it is. */
void replay_release(struct replay *replay);

/* Records @nonce, unless it is not greater than the last. */
bool replay_advance(struct replay_key *key, const struct replay_id *id, uint64_t nonce);
/* Forgets all nonces under @key, and returns their number. */
size_t replay_forget(struct replay_key *key);

void replay_restore(struct replay *replay);
/* Takes in the member "replay" of a state.json. */
bool replay_convert(struct replay *replay, struct json_object *list);

#endif
