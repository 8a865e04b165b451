// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A MAC is compared in constant time. Timing it would prove little, so this program
 * has its own CRYPTO_memcmp(), and shows that nothing else has a say in the verdict.
 */
#include <openssl/crypto.h>

#include "wire_unit.h"

#define MAC_OFFSET	16

int CRYPTO_memcmp(const void *in_a, const void *in_b, size_t len)
{
	check_expected(in_b);
	check_expected(len);
	return mock_type(int);
}

static const char *verdict(const struct wire_message *msg, const struct wire_key *key, int result)
{
	expect_value(CRYPTO_memcmp, in_b, msg->data + MAC_OFFSET);
	expect_value(CRYPTO_memcmp, len, msg->mac_len);
	will_return(CRYPTO_memcmp, result);
	return wire_verify(msg, key);
}

static void only_the_constant_time_comparison_decides(void **state)
{
	for (int algorithm = WIRE_AUTH_SHA1; algorithm <= WIRE_AUTH_SHA256_HKDF; algorithm++) {
		struct wire_message msg = { .type = WIRE_MAP_REGISTER };
		struct wire_key key = { 0, algorithm, (char *)"secret" };
		struct wire_writer w;
		uint8_t buf[64];

		wire_start(&w, buf, sizeof(buf), sizeof(buf), &msg, &key);
		assert_null(wire_decode(&msg, buf, wire_finish(&w, &msg, &key)));
		assert_string_equal(verdict(&msg, &key, 1), "wrong key");
		for (int i = 0; i < msg.mac_len; i++)
			buf[MAC_OFFSET + i] ^= 0xff;
		assert_null(verdict(&msg, &key, 0));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_the_constant_time_comparison_decides),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
