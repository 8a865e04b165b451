// SPDX-License-Identifier: GPL-2.0-or-later
/* Authentication data of Map-Register, Map-Notify and Map-Notify-Ack (RFC 9301 5.6) */

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>

#include "lib/wire/internal.h"

#define NONCE_OFFSET	4
#define NONCE_SIZE	8

static const struct {
	const char *name;
	const char *digest;
	size_t size;		/* what we send, as every known peer does */
	size_t truncated;	/* what the algorithm's name asks for; accepted too */
} algorithms[] = {
	[WIRE_AUTH_NONE]	= { "none", NULL, 0, 0 },
	[WIRE_AUTH_SHA1]	= { "sha1", "SHA1", 20, 12 },
	[WIRE_AUTH_SHA256]	= { "sha256", "SHA256", 32, 16 },
	[WIRE_AUTH_SHA256_HKDF]	= { "sha256-hkdf", "SHA256", 32, 16 },
};

const char *wire_algorithm_name(unsigned int algorithm)
{
	return algorithm < ARRAY_SIZE(algorithms) ? algorithms[algorithm].name : "unknown";
}

size_t wire_mac_size(enum wire_algorithm algorithm)
{
	return algorithms[algorithm].size;
}

static const char *salt_of(const uint8_t *data)
{
	switch (wire_type_of(data, 1)) {
	case WIRE_MAP_REGISTER:
		return "Map-Register Authentication";
	case WIRE_MAP_NOTIFY:
		return "Map-Notify Authentication";
	default:
		return "Map-Notify-Ack Authentication";
	}
}

/* Step 4: HKDF of the nonce followed by the secret, salted by the message type */
static bool derive_key(const uint8_t *data, const char *secret, uint8_t key[WIRE_MAC_MAX])
{
	size_t size = NONCE_SIZE + strlen(secret);
	uint8_t *input = OPENSSL_malloc(size);
	const char *salt = salt_of(data);
	OSSL_PARAM params[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, (char *)"SHA256", 0),
		OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_KEY, input, size),
		OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_SALT, (char *)salt, strlen(salt)),
		OSSL_PARAM_construct_end(),
	};
	EVP_KDF *kdf = EVP_KDF_fetch(NULL, "HKDF", NULL);
	EVP_KDF_CTX *ctx = kdf ? EVP_KDF_CTX_new(kdf) : NULL;
	bool ok = input && ctx;

	if (ok) {
		memcpy(input, data + NONCE_OFFSET, NONCE_SIZE);
		memcpy(input + NONCE_SIZE, secret, size - NONCE_SIZE);
		ok = EVP_KDF_derive(ctx, key, WIRE_MAC_MAX, params) > 0;
	}
	EVP_KDF_CTX_free(ctx);
	EVP_KDF_free(kdf);
	OPENSSL_clear_free(input, size);
	return ok;
}

/*
 * Step 5, over the whole message with the @mac_len bytes of its MAC as zeroes.
 * The RFC stops at the last record, but peers include the xTR-ID, and the
 * replay check is worthless if that can be forged.
 */
static bool compute(const uint8_t *data, size_t len, size_t mac_len, const struct wire_key *key,
		    uint8_t mac[WIRE_MAC_MAX])
{
	static const uint8_t zeroes[WIRE_MAC_MAX];
	char *digest = (char *)algorithms[key->algorithm].digest;
	const uint8_t *secret = (const uint8_t *)key->secret;
	size_t secret_len = strlen(key->secret);
	size_t rest = WIRE_MAC_OFFSET + mac_len;
	uint8_t derived[WIRE_MAC_MAX];
	OSSL_PARAM params[2];
	EVP_MAC_CTX *ctx;
	EVP_MAC *hmac;
	bool ok;

	if (!digest)
		return false;
	if (key->algorithm == WIRE_AUTH_SHA256_HKDF) {
		if (!derive_key(data, key->secret, derived))
			return false;
		secret = derived;
		secret_len = sizeof(derived);
	}

	params[0] = OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest, 0);
	params[1] = OSSL_PARAM_construct_end();
	hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
	ctx = hmac ? EVP_MAC_CTX_new(hmac) : NULL;
	ok = ctx && EVP_MAC_init(ctx, secret, secret_len, params) &&
	     EVP_MAC_update(ctx, data, WIRE_MAC_OFFSET) &&
	     EVP_MAC_update(ctx, zeroes, mac_len) &&
	     EVP_MAC_update(ctx, data + rest, len - rest) &&
	     EVP_MAC_final(ctx, mac, NULL, WIRE_MAC_MAX);
	EVP_MAC_CTX_free(ctx);
	EVP_MAC_free(hmac);
	OPENSSL_cleanse(derived, sizeof(derived));
	return ok;
}

bool wire_sign(uint8_t *data, size_t len, const struct wire_key *key)
{
	size_t size = wire_mac_size(key->algorithm);
	uint8_t mac[WIRE_MAC_MAX];

	if (!compute(data, len, size, key, mac))
		return false;
	memcpy(data + WIRE_MAC_OFFSET, mac, size);
	return true;
}

const char *wire_verify(const struct wire_message *msg, const struct wire_key *key)
{
	uint8_t mac[WIRE_MAC_MAX];

	if (msg->key_id != key->id)
		return "wrong key ID";
	if (msg->algorithm == WIRE_AUTH_NONE)
		return "not authenticated";
	if (msg->algorithm != key->algorithm)
		return "wrong algorithm";
	if (msg->mac_len != algorithms[key->algorithm].size &&
	    msg->mac_len != algorithms[key->algorithm].truncated)
		return "wrong MAC length";
	if (!compute(msg->data, msg->len, msg->mac_len, key, mac))
		return "the MAC cannot be computed";
	return CRYPTO_memcmp(mac, msg->data + WIRE_MAC_OFFSET, msg->mac_len) ? "wrong key" : NULL;
}
