// SPDX-License-Identifier: GPL-2.0-or-later
/* LISP+ALT: Data-Probes */
#include "fake_alt.h"

static void miss_with_packet(const char *dst)
{
	struct lisp_addr to = addr_of(dst), from = addr_of("10.1.0.2");

	fake_miss_packet(&to, &from, echo, sizeof(echo));
}

static const char *probe(const char *dst, uint8_t flags, uint8_t instance)
{
	uint8_t data[8 + sizeof(echo)] = { flags, 1, 2, 3, 0, 0, instance, 0 };

	memcpy(data + 8, echo, sizeof(echo));
	receive(dst, LISP_DATA_PORT, data, sizeof(data));
	return outcome(0);
}

static void a_data_probe_is_the_first_request(void **state)
{
	/* RFC 6830 5.1: from our RLOC to the EID, port 4342 to 4341, and the N bit */
	static const uint8_t ends[] = { 192, 0, 2, 1, 10, 2, 0, 2, 0x10, 0xf6, 0x10, 0xf5 };
	const uint8_t *packet = fake.alt_ecm + ALT_HEADROOM;
	struct wire_message msg;
	uint32_t nonce;

	start(ALT("") XTR(""));
	learn("10.2.0.0/16");
	miss_with_packet("10.2.0.2");
	assert_int_equal(fake.alt_len, 36 + sizeof(echo));
	assert_memory_equal(packet + 12, ends, sizeof(ends));
	assert_int_equal(packet[28], 0x80);
	assert_memory_equal(packet + 36, echo, sizeof(echo));
	nonce = packet[29] << 16 | packet[30] << 8 | packet[31];

	reply(nonce ^ 0x100, "10.2.0.0/24 10 A 198.51.100.2");
	reply(nonce, "10.2.0.0/24 10 A 198.51.100.1");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.1");
	assert_int_equal(given_back(), 0);

	/* A Map-Request needs its whole nonce. */
	miss("10.2.1.2");
	datagram_text(&msg);
	reply(msg.nonce & 0xffffff, "10.2.1.0/24 10 A 198.51.100.1");
	assert_string_equal(fake_cache_changes(), "");
}

static void a_packet_that_reaches_no_etr_goes_back(void **state)
{
	const uint8_t *nonce = fake.alt_ecm + ALT_HEADROOM + 29;
	struct wire_message msg;

	start(ALT("") XTR(""));
	learn("10.2.0.0/16");
	miss_with_packet("10.2.0.2");
	fake_advance(SECONDS(1) - 1);
	assert_int_equal(given_back(), 0);
	fake_advance(SECONDS(3));
	assert_string_equal(datagram_text(&msg), HERE4 " > 10.2.0.2");
	assert_int_equal(given_back(), 1);

	miss_with_packet("10.2.9.2");
	reply(nonce[0] << 16 | nonce[1] << 8 | nonce[2], "10.2.9.0/24 15 native");
	assert_int_equal(given_back(), 2);
	miss_with_packet("10.2.8.2");
}

static void a_packet_that_is_not_sent_goes_back_once(void **state)
{
	start(ALT("data-probe-rate = 1") XTR("map-resolver = 192.0.2.9"));
	miss_with_packet("10.2.0.2");
	assert_string_equal(question_text(fake_take()), "10.2.0.2/32");
	miss_with_packet("10.2.0.2");
	assert_int_equal(given_back(), 1);

	learn("10.2.0.0/16");
	miss_with_packet("10.2.0.3");
	miss_with_packet("10.2.0.4");
	assert_counter(TX_DATA_PROBE, 1);
	assert_counter(TX_ALT, 2);
	assert_int_equal(given_back(), 2);

	/* A request may be open for another reason. */
	miss("10.2.0.5");
	miss_with_packet("10.2.0.5");
	miss_with_packet("10.2.0.5");
	assert_int_equal(given_back(), 3);
}

static void data_probes_are_checked_and_off_by_default(void **state)
{
	start(ALT("aggregate 10.2.0.0/16 {}"));
	assert_string_equal(probe("10.2.0.2", 0x80, 0), "silence");
	fake_reload(ALT("aggregate 10.2.0.0/16 {} accept-data-probes = true data-probe-rate = 1"));
	assert_string_equal(probe("10.2.0.3", 0x80, 0), "silence");
	assert_string_equal(probe("10.2.0.2", 0x88, 7), "silence");
	assert_string_equal(probe("10.2.0.2", 0x80, 7), "10.2.0.0/16 15 native");
	assert_string_equal(probe("10.2.0.2", 0x80, 0), "silence");
	fake_advance(SECONDS(1));
	fake_reload(ALT("accept-data-probes = true") "mapping 10.2.0.0/24 { rloc 192.0.2.2 {} }");
	assert_string_equal(probe("10.2.0.2", 0x80, 0), "silence");
	assert_counter(DROP_DATA_PROBE, 5);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_data_probe_is_the_first_request),
		fake_test(a_packet_that_reaches_no_etr_goes_back),
		fake_test(a_packet_that_is_not_sent_goes_back_once),
		fake_test(data_probes_are_checked_and_off_by_default),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
