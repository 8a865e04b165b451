// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/hmac.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "lispd/core/alloc.h"
#include "lispd/core/hex.h"
#include "lispd/core/replay.h"

/* A ROW_NONCE */
struct saved_nonce {
	uint8_t fingerprint[FINGERPRINT_SIZE];
	struct replay_id id;
	uint8_t nonce[8];	/* big-endian */
};

/* In both of these the first member is what the tree compares. */
struct replay_etr {
	struct replay_id id;
	uint64_t nonce;
	uint64_t row;

	TAILQ_ENTRY(replay_etr) link;
};

struct replay_key {
	uint8_t fingerprint[FINGERPRINT_SIZE];
	struct replay *replay;
	bool wanted;
	void *tree;
	size_t count;

	LIST_ENTRY(replay_key) link;
	TAILQ_HEAD(, replay_etr) etrs;	/* the longest silent first */
};

static int key_cmp(const void *a, const void *b)
{
	return memcmp(a, b, FINGERPRINT_SIZE);
}

static int etr_cmp(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct replay_id));
}

static struct replay_key *get_key(struct replay *replay, const uint8_t *fingerprint)
{
	struct replay_key **found = tfind(fingerprint, &replay->tree, key_cmp), *key;

	if (found)
		return *found;
	key = zalloc(sizeof(*key));
	memcpy(key->fingerprint, fingerprint, FINGERPRINT_SIZE);
	key->replay = replay;
	TAILQ_INIT(&key->etrs);
	must_have(tsearch(key, &replay->tree, key_cmp));
	LIST_INSERT_HEAD(&replay->keys, key, link);
	return key;
}

void key_fingerprint(const char *secret, uint8_t fingerprint[FINGERPRINT_SIZE])
{
	static const unsigned char label[] = "lispd replay state";
	uint8_t digest[EVP_MAX_MD_SIZE];

	must_have(HMAC(EVP_sha256(), secret, strlen(secret), label, sizeof(label) - 1, digest,
		       NULL));
	memcpy(fingerprint, digest, FINGERPRINT_SIZE);
}

struct replay_key *replay_key_get(struct replay *replay, const uint8_t *fingerprint)
{
	struct replay_key *key = get_key(replay, fingerprint);

	key->wanted = true;
	return key;
}

static void free_etr(struct replay_key *key, struct replay_etr *etr)
{
	if (key->replay->store)
		store_delete(key->replay->store, &etr->row);
	tdelete(etr, &key->tree, etr_cmp);
	TAILQ_REMOVE(&key->etrs, etr, link);
	key->count--;
	key->replay->count--;
	free(etr);
}

size_t replay_forget(struct replay_key *key)
{
	size_t count = key->count;

	while (key->count)
		free_etr(key, TAILQ_FIRST(&key->etrs));
	return count;
}

static void free_key(struct replay_key *key)
{
	replay_forget(key);
	tdelete(key, &key->replay->tree, key_cmp);
	LIST_REMOVE(key, link);
	free(key);
}

bool replay_sweep(struct replay *replay)
{
	struct replay_key *key = replay->sweeping ?: LIST_FIRST(&replay->keys);

	if (!key)
		return false;
	replay->sweeping = LIST_NEXT(key, link);
	if (key->wanted)
		key->wanted = false;
	else
		free_key(key);
	return replay->sweeping;
}

void replay_release(struct replay *replay)
{
	replay->store = NULL;
	while (!LIST_EMPTY(&replay->keys))
		free_key(LIST_FIRST(&replay->keys));
}

/* NULL unless @nonce is greater than the last */
static struct replay_etr *record(struct replay_key *key, const struct replay_id *id, uint64_t nonce)
{
	struct replay_etr **found = tfind(id, &key->tree, etr_cmp), *etr;

	if (found) {
		etr = *found;
		if (nonce <= etr->nonce)
			return NULL;
		TAILQ_REMOVE(&key->etrs, etr, link);
	} else {
		if (key->count == REPLAY_ETRS_MAX)
			free_etr(key, TAILQ_FIRST(&key->etrs));
		etr = zalloc(sizeof(*etr));
		etr->id = *id;
		must_have(tsearch(etr, &key->tree, etr_cmp));
		key->count++;
		key->replay->count++;
	}
	etr->nonce = nonce;
	TAILQ_INSERT_TAIL(&key->etrs, etr, link);
	return etr;
}

bool replay_advance(struct replay_key *key, const struct replay_id *id, uint64_t nonce)
{
	struct replay_etr *etr = record(key, id, nonce);
	struct saved_nonce saved = { .id = *id };

	if (!etr)
		return false;
	nonce = htobe64(nonce);
	memcpy(saved.fingerprint, key->fingerprint, FINGERPRINT_SIZE);
	memcpy(saved.nonce, &nonce, sizeof(nonce));
	store_put(key->replay->store, &etr->row, ROW_NONCE, &saved, sizeof(saved));
	return true;
}

static bool restore(uint64_t row, const void *data, size_t len, void *arg)
{
	const struct saved_nonce *saved = data;
	struct replay *replay = arg;
	struct replay_etr *etr;
	uint64_t nonce;

	if (len != sizeof(*saved))
		return false;
	memcpy(&nonce, saved->nonce, sizeof(nonce));
	etr = record(get_key(replay, saved->fingerprint), &saved->id, be64toh(nonce));
	if (!etr)
		return false;
	store_delete(replay->store, &etr->row);
	etr->row = row;
	return true;
}

void replay_restore(struct replay *replay)
{
	store_read(replay->store, ROW_NONCE, restore, replay);
}

bool replay_convert(struct replay *replay, struct json_object *list)
{
	if (!json_object_is_type(list, json_type_array))
		return false;
	for (size_t i = 0; i < json_object_array_length(list); i++) {
		struct json_object *obj = json_object_array_get_idx(list, i);
		uint8_t fingerprint[FINGERPRINT_SIZE];
		struct replay_id id;
		uint64_t nonce;

		if (!hex_parse(fingerprint, FINGERPRINT_SIZE, lisp_json_get_string(obj, "key")) ||
		    !hex_parse(id.bytes, sizeof(id.bytes), lisp_json_get_string(obj, "etr")) ||
		    !hex_parse_u64(&nonce, lisp_json_get_string(obj, "nonce")))
			return false;
		replay_advance(get_key(replay, fingerprint), &id, nonce);
	}
	return true;
}
