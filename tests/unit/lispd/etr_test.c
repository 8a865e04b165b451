// SPDX-License-Identifier: GPL-2.0-or-later
/* The ETR: registration, and its answers to Map-Requests */
#include <stdlib.h>

#include "fake.h"

#define SERVER	"map-server 198.51.100.9 { key = 'secret' }\n"
#define DEVICE	"device lisp0 { eid 10.1.0.0/24 { rloc 192.0.2.1 {} } }\n"
#define OURS	"10.1.0.0/24 1440 A 192.0.2.1,1,LR"

/* Changes gather for this long before they are registered. */
#define DELAY	50

static const struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"secret" };

static const char *status(const char *pointer)
{
	return json_at(etr_json(), pointer);
}

static void notify(uint64_t nonce, const char *records, const struct wire_key *with)
{
	struct wire_message head = { .type = WIRE_MAP_NOTIFY, .nonce = nonce };

	fake_receive(&head, records, with);
}

static const struct sent *confirm_next(void)
{
	const struct sent *sent = fake_take();

	notify(sent->msg.nonce, records_text(&sent->msg), &key);
	return sent;
}

static void start_registered(const char *config)
{
	fake_start(config);
	fake_advance(DELAY);
	while (fake_unread())
		confirm_next();
	assert_string_equal(status("/map_servers/0/state"), "registered");
}

static const char *ask(const char *eids)
{
	fake_request(eids, 0, true);
	return records_text(&fake_take()->msg);
}

static void registered_is_said_only_once_it_is_confirmed(void **state)
{
	const struct sent *sent;

	fake_start(SERVER DEVICE);
	fake_advance(DELAY);
	sent = fake_take();
	assert_string_equal(sent->to, "198.51.100.9");
	assert_int_equal(sent->msg.flags, WIRE_REGISTER_WANT_NOTIFY | WIRE_REGISTER_XTR_ID);
	assert_int_equal(sent->msg.mac_len, 32);
	assert_null(wire_verify(&sent->msg, &key));
	assert_string_equal(records_text(&sent->msg), OURS);
	assert_string_equal(status("/map_servers/0/state"), "registering");
	assert_string_equal(fake_log(), "");

	notify(sent->msg.nonce, OURS, &key);
	assert_string_equal(status("/map_servers/0/state"), "registered");
	assert_string_equal(fake_log(),
			    "lispd: lisp0: registered 1 prefix with Map-Server 198.51.100.9\n");
}

static void it_is_renewed_each_minute_in_silence(void **state)
{
	start_registered(SERVER DEVICE);
	fake_log();
	for (int minute = 1; minute <= 120; minute++) {
		fake_advance(MINUTES(1));
		assert_string_equal(status("/map_servers/0/state"), "registered");
		assert_int_equal(confirm_next()->time, MINUTES(minute));
		assert_int_equal(fake_unread(), 0);
	}
	assert_string_equal(fake_log(), "");
}

static void retransmission_backs_off_to_a_minute(void **state)
{
	static const int seconds[] = { 0, 1, 3, 7, 15, 31, 63, 123, 183, 243 };
	uint64_t nonce = 0;

	fake_start(SERVER DEVICE);
	fake_advance(SECONDS(250));
	assert_int_equal(fake_unread(), ARRAY_SIZE(seconds));
	for (size_t i = 0; i < ARRAY_SIZE(seconds); i++) {
		const struct sent *sent = fake_take();

		assert_int_equal(sent->time, DELAY + SECONDS(seconds[i]));
		assert_true(sent->msg.nonce > nonce);
		nonce = sent->msg.nonce;
	}
	assert_string_equal(status("/map_servers/0/state"), "failed");
	assert_contains(status("/map_servers/0/reason"), "no Map-Notify: it answers nothing");
	assert_string_equal(status("/map_servers/0/silent"), "248");
	assert_contains(fake_log(), "198.51.100.9 does not answer");
	fake_advance(MINUTES(10));
	assert_string_equal(fake_log(), "");
	while (fake_unread())
		nonce = fake_take()->msg.nonce;

	notify(nonce, OURS, &key);
	assert_string_equal(status("/map_servers/0/reason"), "absent");
	assert_contains(fake_log(), "registered 1 prefix");
}

static void a_server_that_falls_silent_is_noticed(void **state)
{
	start_registered(SERVER DEVICE);
	fake_advance(SECONDS(64));
	assert_string_equal(status("/map_servers/0/state"), "failed");
	assert_contains(fake_log(), "1 of 1 prefixes not registered with Map-Server 198.51.100.9");
}

static void a_notify_needs_the_nonce_and_the_key(void **state)
{
	struct wire_key wrong = { 0, WIRE_AUTH_SHA256, (char *)"guess" };
	uint64_t first;

	fake_start(SERVER DEVICE);
	fake_advance(DELAY);
	first = fake_take()->msg.nonce;
	fake_advance(SECONDS(1));
	notify(first, OURS, &key);
	notify(fake_take()->msg.nonce, OURS, &wrong);
	assert_counter(DROP_UNSOLICITED, 1);
	assert_counter(DROP_AUTHENTICATION, 1);
	assert_int_equal(fake_unread(), 0);
	fake_advance(SECONDS(2));
	assert_string_equal(status("/map_servers/0/reason"),
			    "its Map-Notify fails authentication: wrong key");
}

static void no_route_is_told_and_tried_each_second(void **state)
{
	fake_start(SERVER DEVICE);
	fake.no_route = "198.51.100.9";
	fake_advance(MINUTES(5));
	assert_string_equal(status("/map_servers/0/reason"), "cannot send: Network is unreachable");
	fake.no_route = NULL;
	fake_advance(SECONDS(1));
	confirm_next();
	assert_string_equal(status("/map_servers/0/state"), "registered");
}

static void a_prefix_that_the_notify_omits_stays_pending(void **state)
{
	fake_start(SERVER DEVICE);
	fake_database("10.7.0.0/24 0 192.0.2.1");
	fake_advance(DELAY);
	notify(fake_take()->msg.nonce, OURS, &key);
	fake_advance(SECONDS(3));
	assert_string_equal(records_text(&fake_take()->msg), "10.7.0.0/24 1440 A 192.0.2.1,1,LR");
	assert_string_equal(status("/map_servers/0/state"), "partial");
	assert_contains(status("/map_servers/0/reason"), "only our other prefixes");
	assert_string_equal(status("/map_servers/0/prefixes/0/eid"), "10.7.0.0/24");
	assert_string_equal(status("/map_servers/0/prefixes/0/registered"), "false");

	/* The other is renewed on time all the same. */
	fake_advance(SECONDS(56));
	fake_discard();
	fake_advance(SECONDS(1));
	assert_contains(records_text(&fake_take()->msg), OURS);
}

static void each_server_has_its_own_key_flags_and_state(void **state)
{
	struct wire_key sha1 = { 3, WIRE_AUTH_SHA1, (char *)"other" };
	const struct sent *sent;

	fake_start(SERVER "map-server 2001:db8::9 { key = 'other' algorithm = sha1 key-id = 3\n"
		   "proxy-reply = true merge = true send-xtr-id = false }\n" DEVICE);
	fake_advance(DELAY);
	confirm_next();
	sent = fake_take();
	assert_string_equal(sent->to, "2001:db8::9");
	assert_null(wire_verify(&sent->msg, &sha1));
	assert_int_equal(sent->msg.flags,
			 WIRE_REGISTER_WANT_NOTIFY | WIRE_REGISTER_PROXY | WIRE_REGISTER_MERGE);
	fake_advance(SECONDS(3));
	while (fake_unread())
		assert_string_equal(fake_take()->to, "2001:db8::9");
	assert_string_equal(status("/map_servers/0/state"), "registered");
	assert_string_equal(status("/map_servers/1/state"), "failed");
}

/* Returns the number of messages. */
static size_t register_many(const char *config, size_t payload)
{
	size_t messages = 0, records = 0;
	char record[64];

	fake_start(config);
	for (int i = 1; i < 2000; i++) {
		snprintf(record, sizeof(record), "10.%d.%d.0/24 0 192.0.2.1", 1 + i / 256, i % 256);
		fake_database(record);
	}
	fake_advance(DELAY);
	assert_in_range(fake_unread(), 1, 32);
	for (; fake_unread(); fake_advance(20)) {
		for (; fake_unread(); messages++) {
			const struct sent *sent = confirm_next();

			assert_in_range(sent->dg.len, 1, payload);
			records += sent->msg.records.count;
		}
	}
	assert_int_equal(records, 2000);
	assert_string_equal(status("/map_servers/0/state"), "registered");
	assert_int_equal(fake_stop(NULL), 0);
	return messages;
}

/* A record takes 28 bytes, and the rest of a message 72. */
static void a_large_registration_is_split_and_paced(void **state)
{
	assert_int_equal(register_many(SERVER DEVICE, 576 - 28), 2000 / 17 + 1);
	assert_int_equal(register_many("map-server 2001:db8::9 { key = 'secret' }\n" DEVICE,
				       1280 - 48), 2000 / 41 + 1);
	assert_int_equal(register_many("control-mtu = 1500\n" SERVER DEVICE, 1500 - 28), 2000 / 50);
}

static void a_change_is_registered_at_once_and_alone(void **state)
{
	start_registered(SERVER DEVICE);
	fake_database("10.7.0.0/24 0 2001:db8::7 192.0.2.9 192.0.2.1,2,");
	fake_advance(DELAY);
	assert_string_equal(records_text(&confirm_next()->msg),
			    "10.7.0.0/24 1440 A 192.0.2.1,2,L 192.0.2.9 2001:db8::7");

	fake_database("10.7.0.0/24 0 192.0.2.9 192.0.2.1,2, 2001:db8::7");
	fake_advance(SECONDS(5));
	assert_int_equal(fake_unread(), 0);
}

static void a_notify_for_the_old_contents_confirms_nothing(void **state)
{
	fake_start(SERVER DEVICE);
	fake_advance(DELAY);
	fake_database("10.1.0.0/24 0 192.0.2.11");
	confirm_next();
	assert_string_equal(status("/map_servers/0/state"), "registering");
	fake_advance(DELAY);
	assert_contains(records_text(&fake_take()->msg), "192.0.2.11");
}

static void a_deleted_prefix_is_withdrawn(void **state)
{
	const struct sent *sent;

	start_registered(SERVER DEVICE);
	etr_sync_start(fake.xtr->etr);
	etr_sync_end(fake.xtr->etr);
	fake_advance(MINUTES(5));
	sent = fake_take();
	assert_int_equal(sent->msg.flags, WIRE_REGISTER_USE_TTL | WIRE_REGISTER_XTR_ID);
	assert_string_equal(records_text(&sent->msg), "10.1.0.0/24 0 A none");
	assert_int_equal(fake_unread(), 0);
	assert_string_equal(status("/map_servers/0/state"), "idle");
}

static void a_prefix_that_is_back_at_once_is_not_withdrawn(void **state)
{
	start_registered(SERVER DEVICE);
	etr_unset(fake.xtr->etr, &(struct lisp_key){ .eid = prefix_of("10.1.0.0/24") });
	fake_database("10.1.0.0/24 0 192.0.2.1");
	fake_advance(DELAY);
	assert_string_equal(records_text(&fake_take()->msg), OURS);
	assert_int_equal(fake_unread(), 0);
}

static void a_reload_keeps_registrations_and_moves_servers(void **state)
{
	const struct sent *sent;

	start_registered(SERVER DEVICE);
	fake_reload(SERVER DEVICE);
	assert_string_equal(status("/map_servers/0/state"), "registered");
	fake_advance(DELAY);
	assert_string_equal(records_text(&confirm_next()->msg), OURS);

	fake_reload("map-server 198.51.100.10 { key = 'secret' }\n"
		    "device lisp0 { eid 10.1.0.0/24 { ttl = 5m rloc 192.0.2.1 {} } }");
	fake_advance(DELAY);
	sent = fake_take();
	assert_string_equal(sent->to, "198.51.100.9");
	assert_string_equal(records_text(&sent->msg), "10.1.0.0/24 0 A none");
	sent = fake_take();
	assert_string_equal(sent->to, "198.51.100.10");
	assert_string_equal(records_text(&sent->msg), "10.1.0.0/24 5 A 192.0.2.1,1,LR");
}

static void only_an_unsolicited_notify_is_acknowledged(void **state)
{
	struct wire_key wrong = { 0, WIRE_AUTH_SHA256, (char *)"guess" };
	const struct sent *sent;

	start_registered(SERVER DEVICE);
	notify(5, OURS, &wrong);
	assert_int_equal(fake_unread(), 0);
	notify(5, OURS, &key);
	sent = fake_take();
	assert_int_equal(sent->msg.type, WIRE_MAP_NOTIFY_ACK);
	assert_int_equal(sent->msg.nonce, 5);
	assert_null(wire_verify(&sent->msg, &key));
	assert_string_equal(records_text(&sent->msg), OURS);

	for (int i = 0; i < 100; i++)
		notify(5, OURS, &key);
	assert_int_equal(fake_unread(), 9);
}

static void the_reply_goes_to_the_itr_rloc_and_inner_port(void **state)
{
	const struct sent *sent;

	fake_start(DEVICE);
	fake_request("10.1.0.2", 0, true);
	sent = fake_take();
	assert_string_equal(sent->to, "203.0.113.1");
	assert_string_equal(lisp_addr_str(&sent->dg.local), HERE4);
	assert_int_equal(sent->dg.port, 40000);
	assert_int_equal(sent->msg.nonce, 77);
	assert_string_equal(records_text(&sent->msg), OURS);

	fake.no_route = "203.0.113.1";
	fake_request("10.1.0.2", 0, false);
	sent = fake_take();
	assert_string_equal(sent->to, "2001:db8::113");
	assert_int_equal(sent->dg.port, 4342);
}

/* The example of RFC 9301 5.5, where all get the least of their TTLs */
static void the_reply_carries_the_more_specifics(void **state)
{
	fake_start("device lisp0 { ttl = 1h\n"
		   "eid 2001:db8::/32 { rloc 192.0.2.5 {} }\n"
		   "eid 2001:db8:1::/48 { rloc 192.0.2.6 {} }\n"
		   "eid 2001:db8:1:1::/64 { rloc 192.0.2.7 {} }\n"
		   "eid 2001:db8:1:2::/64 { rloc 192.0.2.8 {} ttl = 9m } }");
	assert_string_equal(ask("2001:db8:1:1::1"), "2001:db8:1:1::/64 60 A 192.0.2.7");
	assert_string_equal(ask("2001:db8:1:5::5"), "2001:db8:1::/48 9 A 192.0.2.6; "
			    "2001:db8:1:1::/64 9 A 192.0.2.7; 2001:db8:1:2::/64 9 A 192.0.2.8");
}

static void too_many_more_specifics_narrow_the_reply(void **state)
{
	char record[64];

	fake_start("device lisp0 { eid 10.1.0.0/16 { rloc 192.0.2.5 {} } }");
	for (int i = 0; i < 30; i++) {
		snprintf(record, sizeof(record), "10.1.%d.0/24 0 192.0.2.6", i);
		fake_database(record);
	}
	assert_string_equal(ask("10.1.200.1"), "10.1.128.0/17 1440 A 192.0.2.5");
	assert_string_equal(ask("10.1.31.1"), "10.1.30.0/23 1440 A 192.0.2.5");
	assert_string_equal(ask("10.1.0.0/16"), "10.1.0.0/24 1440 A 192.0.2.6");
}

static void every_record_that_is_ours_is_answered(void **state)
{
	fake_start(DEVICE "device red { instance = 9 eid 10.1.0.0/16 { rloc 192.0.2.5 {} } }");
	assert_string_equal(ask("10.9.0.1 10.1.0.2@9 10.1.0.2@8 10.1.0.2"),
			    "10.1.0.0/16@9 1440 A 192.0.2.5; " OURS);
	fake_request("10.9.0.1", 0, true);
	assert_int_equal(fake_unread(), 0);
	assert_counter(DROP_NOT_OUR_EID, 3);
}

static void a_probe_gets_one_record_for_its_very_prefix(void **state)
{
	const struct sent *sent;

	fake_start(DEVICE);
	fake_database("10.1.0.0/24 0 192.0.2.1 192.0.2.11");
	fake_database("10.1.0.0/25 0 192.0.2.5");
	fake_request("10.1.0.0/24", WIRE_REQUEST_PROBE, false);
	sent = fake_take();
	assert_int_equal(sent->msg.flags, WIRE_REPLY_PROBE);
	assert_string_equal(records_text(&sent->msg),
			    "10.1.0.0/24 1440 A 192.0.2.1,1,LpR 192.0.2.11,1,LR");
	fake_request("10.1.0.128/25", WIRE_REQUEST_PROBE, false);
	assert_contains(records_text(&fake_take()->msg), "10.1.0.128/25 1440 A");
}

static void some_requests_want_no_reply(void **state)
{
	fake_start(DEVICE);
	fake_request("10.1.0.2", WIRE_REQUEST_PROBE, true);
	fake_request("10.1.0.2", WIRE_REQUEST_NO_REPLY, false);
	fake_request("10.1.0.2", WIRE_REQUEST_SMR, false);
	assert_int_equal(fake_unread(), 0);
	assert_counter(DROP_UNEXPECTED, 2);
	assert_counter(SMRS_IGNORED, 1);
}

static void replies_to_one_requester_are_limited(void **state)
{
	fake_start("reply-rate = 10\n" DEVICE);
	/* With a random hash, the two requesters would now and then collide. */
	requesters.answers.seed[0] = 0;
	requesters.answers.seed[1] = 0x9e3779b97f4a7c15;
	requesters.answers.seed[2] = 1;
	for (int i = 0; i < 25; i++)
		fake_request("10.1.0.2", 0, true);
	assert_int_equal(fake_unread(), 10);
	assert_counter(DROP_REPLY_RATE, 15);
	fake_advance(300);
	for (int i = 0; i < 25; i++)
		fake_request("10.1.0.2", 0, true);
	assert_int_equal(fake_unread(), 13);

	/* Another has its own allowance. */
	fake_discard();
	fake.sender = "2001:db8::9";
	fake_request("10.1.0.2", 0, true);
	assert_string_equal(fake_take()->to, "2001:db8::113");
}

static void a_pass_that_loses_all_its_prefixes_does_not_end_registration(void **state)
{
	char record[64];

	fake_start(SERVER "device lisp0 {}");
	for (int i = 0; i < 1000; i++) {
		snprintf(record, sizeof(record), "10.%d.%d.0/24 10 192.0.2.1", i / 256, i % 256);
		fake_database(record);
	}
	fake_advance(DELAY);
	etr_sync_start(fake.xtr->etr);
	etr_sync_end(fake.xtr->etr);
	fake_advance(DELAY / 2);
	fake_database("10.99.0.0/24 10 192.0.2.1");
	fake_advance(2 * DELAY);
	fake_discard();
	fake_advance(SECONDS(1));
	assert_int_equal(fake_unread(), 1);
	assert_string_equal(records_text(&fake_take()->msg), "10.99.0.0/24 1440 A 192.0.2.1,1,LR");
}

static void without_an_xtr_id_a_withdrawal_names_its_sender(void **state)
{
	fake_start("map-server 198.51.100.9 { key = 'secret' send-xtr-id = false }\n" DEVICE);
	fake_advance(DELAY);
	confirm_next();
	xtr_free(fake.xtr, true);
	assert_string_equal(records_text(&fake_take()->msg), "10.1.0.0/24 0 A 192.0.2.1,255,L");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(registered_is_said_only_once_it_is_confirmed),
		fake_test(it_is_renewed_each_minute_in_silence),
		fake_test(retransmission_backs_off_to_a_minute),
		fake_test(a_server_that_falls_silent_is_noticed),
		fake_test(a_notify_needs_the_nonce_and_the_key),
		fake_test(no_route_is_told_and_tried_each_second),
		fake_test(a_prefix_that_the_notify_omits_stays_pending),
		fake_test(each_server_has_its_own_key_flags_and_state),
		fake_test(a_large_registration_is_split_and_paced),
		fake_test(a_change_is_registered_at_once_and_alone),
		fake_test(a_notify_for_the_old_contents_confirms_nothing),
		fake_test(a_deleted_prefix_is_withdrawn),
		fake_test(a_prefix_that_is_back_at_once_is_not_withdrawn),
		fake_test(a_reload_keeps_registrations_and_moves_servers),
		fake_test(only_an_unsolicited_notify_is_acknowledged),
		fake_test(the_reply_goes_to_the_itr_rloc_and_inner_port),
		fake_test(the_reply_carries_the_more_specifics),
		fake_test(too_many_more_specifics_narrow_the_reply),
		fake_test(every_record_that_is_ours_is_answered),
		fake_test(a_probe_gets_one_record_for_its_very_prefix),
		fake_test(some_requests_want_no_reply),
		fake_test(replies_to_one_requester_are_limited),
		fake_test(a_pass_that_loses_all_its_prefixes_does_not_end_registration),
		fake_test(without_an_xtr_id_a_withdrawal_names_its_sender),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
