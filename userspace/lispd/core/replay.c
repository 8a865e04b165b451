// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/hmac.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "lispd/core/alloc.h"
#include "lispd/core/hex.h"
#include "lispd/core/replay.h"

#define FINGERPRINT_SIZE	16

/* In both of these the first member is what the tree compares. */
struct replay_etr {
	struct replay_id id;
	uint64_t nonce;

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

/* The fingerprint tells no more about the secret than any Map-Register does. */
struct replay_key *replay_key_get(struct replay *replay, const char *secret)
{
	static const unsigned char label[] = "lispd replay state";
	uint8_t digest[EVP_MAX_MD_SIZE];
	struct replay_key *key;

	must_have(HMAC(EVP_sha256(), secret, strlen(secret), label, sizeof(label) - 1, digest,
		       NULL));
	key = get_key(replay, digest);
	key->wanted = true;
	return key;
}

static void free_etr(struct replay_key *key, struct replay_etr *etr)
{
	tdelete(etr, &key->tree, etr_cmp);
	TAILQ_REMOVE(&key->etrs, etr, link);
	key->count--;
	key->replay->count--;
	free(etr);
}

static void free_key(struct replay_key *key)
{
	while (key->count)
		free_etr(key, TAILQ_FIRST(&key->etrs));
	tdelete(key, &key->replay->tree, key_cmp);
	LIST_REMOVE(key, link);
	free(key);
}

void replay_sweep(struct replay *replay)
{
	struct replay_key *key, *next;

	for (key = LIST_FIRST(&replay->keys); key; key = next) {
		next = LIST_NEXT(key, link);
		if (key->wanted)
			key->wanted = false;
		else
			free_key(key);
	}
}

void replay_clear(struct replay *replay)
{
	while (!LIST_EMPTY(&replay->keys))
		free_key(LIST_FIRST(&replay->keys));
}

static bool record(struct replay_key *key, const struct replay_id *id, uint64_t nonce)
{
	struct replay_etr **found = tfind(id, &key->tree, etr_cmp), *etr;

	if (found) {
		etr = *found;
		if (nonce <= etr->nonce)
			return false;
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
	return true;
}

bool replay_advance(struct replay_key *key, const struct replay_id *id, uint64_t nonce)
{
	if (!record(key, id, nonce))
		return false;
	key->replay->changed(key->replay);
	return true;
}

struct json_object *replay_json(const struct replay *replay)
{
	struct json_object *list = lisp_json_array();
	char text[2 * sizeof(struct replay_id) + 1];
	const struct replay_key *key;
	const struct replay_etr *etr;

	LIST_FOREACH(key, &replay->keys, link) {
		TAILQ_FOREACH(etr, &key->etrs, link) {
			struct json_object *obj = lisp_json_object();

			hex_format(key->fingerprint, FINGERPRINT_SIZE, text);
			lisp_json_set_string(obj, "key", text);
			hex_format(etr->id.bytes, sizeof(etr->id.bytes), text);
			lisp_json_set_string(obj, "etr", text);
			lisp_json_set_string(obj, "nonce", hex_format_u64(etr->nonce, text));
			lisp_json_append(list, obj);
		}
	}
	return list;
}

bool replay_load(struct replay *replay, struct json_object *list)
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
		record(get_key(replay, fingerprint), &id, nonce);
	}
	return true;
}
