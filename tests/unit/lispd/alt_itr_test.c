// SPDX-License-Identifier: GPL-2.0-or-later
/* LISP+ALT: an ITR that is on it */
#include "fake_alt.h"

static void an_itr_on_the_alt_may_ask_under_a_key(void **state)
{
	struct wire_message msg;
	struct wire_eid question;

	start(ALT("") XTR("source-keys = true"));
	learn("10.2.0.0/16");
	miss("10.2.0.2");
	datagram_text(&msg);
	assert_true(wire_next_question(&msg.questions, &question));
	assert_string_equal(lisp_prefix_str(&question.source), "10.1.0.2/32");
}

static void an_itr_asks_over_the_alt_and_answers_holes_itself(void **state)
{
	struct wire_message msg;
	const struct sent *sent;

	start(ALT("") XTR(""));
	learn("10.2.0.0/16");
	miss("10.2.0.2");
	assert_string_equal(datagram_text(&msg), HERE4 " > 10.2.0.2");
	fake_advance(SECONDS(1));
	assert_int_equal(fake.alt_sent, 2);
	reply(msg.nonce, "10.2.0.0/24 10 A 198.51.100.1");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.1");

	miss("10.200.0.1");
	sent = fake_take();
	assert_string_equal(sent->to, HERE4);
	fake_receive_bytes(sent->dg.data, sent->dg.len);
	assert_string_equal(fake_cache_changes(), "10.128.0.0/9 900 native");
	assert_int_equal(fake.alt_sent, 2);
}

static void a_proxy_itr_needs_to_be_told_its_rloc(void **state)
{
	struct wire_message msg;

	start(ALT("") "device lisp0 { proxy-itr = true }");
	learn("0.0.0.0/0");
	miss("10.2.0.2");
	assert_contains(status("/send_error"), "set itr-rloc");
	fake_reload(ALT("itr-rloc = " HERE6) "device lisp0 { proxy-itr = true }");
	fake_advance(SECONDS(1));
	assert_string_equal(datagram_text(&msg), "10.1.0.2 > 10.2.0.2");
	assert_string_equal(lisp_addr_str(&msg.itr_rlocs[0]), HERE6);
	assert_int_equal(msg.flags, WIRE_REQUEST_PITR);
}

static void map_resolvers_get_what_the_alt_does_not_answer(void **state)
{
	start(ALT("") XTR("map-resolver = 192.0.2.9"));
	learn("10.2.0.0/16");
	miss("10.2.0.2");
	assert_int_equal(fake.alt_sent, 1);
	assert_int_equal(fake_unread(), 0);
	fake_advance(SECONDS(1));
	fake_reply(fake_take(), "10.2.0.0/24 10 198.51.100.1", 0);
	miss("10.3.0.2");
	assert_string_equal(fake_take()->to, "192.0.2.9");
	assert_int_equal(fake.alt_sent, 1);
}

static void a_refresh_goes_to_an_etr_and_a_verification_does_not(void **state)
{
	struct lisp_prefix eid = prefix_of("10.2.0.0/24");
	struct lisp_addr dst = addr_of("10.2.0.2");
	struct wire_message msg;
	const struct sent *sent;

	start(ALT("") XTR(""));
	learn("10.2.0.0/16");
	miss("10.2.0.2");
	datagram_text(&msg);
	reply(msg.nonce, "10.2.0.0/24 10 A 198.51.100.1 198.51.100.2,1, 198.51.100.3");

	fake_refresh(&eid, &dst, NULL);
	fake_advance(SECONDS(15));
	for (int i = 0; i < 11; i++) {
		sent = fake_take();
		assert_string_equal(sent->to, i % 2 ? "198.51.100.3" : "198.51.100.1");
		assert_null(sent->ecm.payload);
	}
	assert_int_equal(fake.alt_sent, 1);

	fake_refresh(&eid, &dst, NULL);
	sent = fake_take();
	itr_verify(fake.xtr->itr, &eid, &dst, NULL);
	assert_string_equal(datagram_text(&msg), HERE4 " > 10.2.0.2");
	assert_int_equal(fake.alt_sent, 2);
	fake_cache_changes();
	fake_reply(sent, "10.2.0.0/24 10 A 198.51.100.1", 0);
	assert_string_equal(fake_cache_changes(), "");

	/* What a Map-Server has answered is left to expire. */
	reply(msg.nonce, "10.2.0.0/24 10 198.51.100.4");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.4");
	fake_advance(SECONDS(5));
	fake_refresh(&eid, &dst, NULL);
	assert_string_equal(outcome(2), "silence");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(an_itr_on_the_alt_may_ask_under_a_key),
		fake_test(an_itr_asks_over_the_alt_and_answers_holes_itself),
		fake_test(a_proxy_itr_needs_to_be_told_its_rloc),
		fake_test(map_resolvers_get_what_the_alt_does_not_answer),
		fake_test(a_refresh_goes_to_an_etr_and_a_verification_does_not),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
