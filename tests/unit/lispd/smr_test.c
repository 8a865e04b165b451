// SPDX-License-Identifier: GPL-2.0-or-later
/* Solicit-Map-Requests both ways, and the other things that only lead to a verification */
#include "fake.h"

#define DEVICE(rest)	"map-resolver = 198.51.100.9\n" \
			"device lisp0 { " rest " eid 10.1.0.0/24 { rloc 192.0.2.1 {} } }\n"
#define SERVER(n)	"map-server 198.51.100." #n " { key = 'secret' }\n"
#define THEIRS		"10.2.0.0/24 10 198.51.100.2"
#define MOVED		"10.1.0.0/24 0 192.0.2.11"

static void confirm(const struct sent *sent)
{
	static const struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"secret" };
	struct wire_message head = { .type = WIRE_MAP_NOTIFY, .nonce = sent->msg.nonce };

	assert_int_equal(sent->msg.type, WIRE_MAP_REGISTER);
	fake_receive(&head, records_text(&sent->msg), &key);
	fake_advance(0);
}

static void start_with_peer(const char *config)
{
	fake_start(config);
	fake_advance(50);
	while (fake_unread())
		confirm(fake_take());
	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
}

static void receive_smr(const char *source)
{
	struct lisp_prefix eid = prefix_of(source), ours = prefix_of("10.1.0.0/24");
	struct wire_eid question = wire_eid_prefix(0, &ours);
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .flags = WIRE_REQUEST_SMR | WIRE_REQUEST_NO_REPLY,
		.nonce = random_u64(),
		.source_eid = wire_eid_prefix(0, &eid),
		.n_itr_rlocs = 1, .itr_rlocs = { addr_of("203.0.113.66") },
	};
	struct wire_writer w;
	uint8_t buf[256];

	wire_start(&w, buf, sizeof(buf), sizeof(buf), &head, NULL);
	wire_add_question(&w, &question);
	fake_receive_bytes(buf, wire_finish(&w, &head, NULL));
}

static void piggyback(const char *record)
{
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .n_itr_rlocs = 1, .itr_rlocs = { addr_of("203.0.113.66") }
	};

	fake_receive(&head, record, NULL);
}

static void offer(const char *eid, const char *rloc)
{
	struct lisp_addr source = addr_of(eid), ours = addr_of("10.1.0.2"), from = addr_of(rloc);

	fake_glean(&source, &ours, &from);
}

static void a_change_is_solicited_once_the_map_server_has_it(void **state)
{
	const struct sent *smr;

	start_with_peer(SERVER(9) DEVICE("probe-interval = off"));
	fake_database(MOVED);
	fake_advance(900);
	assert_counter(TX_SMR, 0);
	confirm(fake_take());
	smr = fake_take();
	assert_string_equal(smr->to, "198.51.100.2");
	/* RFC 9301 5.2: type 1, S and D, one ITR-RLOC and one record */
	assert_memory_equal(smr->dg.data, "\x11\x00\x20\x01", 4);
	assert_string_equal(lisp_addr_str(&smr->msg.source_eid.prefix.addr), "10.1.0.2");
	assert_string_equal(question_text(smr), "10.2.0.0/24");
	assert_string_equal(lisp_addr_str(&smr->msg.itr_rlocs[0]), "192.0.2.11");

	fake_advance(SECONDS(50));
	assert_int_equal(fake_unread(), 3);
	assert_int_equal(fake_take()->time - smr->time, 1000);
	assert_int_equal(fake_take()->time - smr->time, 4000);
	assert_int_equal(fake_take()->time - smr->time, 7000);
}

static void a_silent_map_server_delays_it_only_a_little(void **state)
{
	const struct sent *late;

	start_with_peer(SERVER(8) SERVER(9) DEVICE(""));
	fake_database(MOVED);
	fake_advance(50);
	confirm(fake_take());
	late = fake_take();
	assert_counter(TX_SMR, 0);
	fake_advance(250);
	assert_counter(TX_SMR, 1);
	confirm(late);
	assert_counter(TX_SMR, 2);
}

static void one_who_asked_is_told_until_it_asks_again(void **state)
{
	fake_start(DEVICE(""));
	fake_request("10.1.0.2", 0, true);
	fake_discard();
	fake_database(MOVED);
	fake_advance(0);
	assert_string_equal(fake_take()->to, "203.0.113.1");
	fake_request("10.1.0.2", WIRE_REQUEST_PROBE, false);
	fake_advance(SECONDS(1));
	assert_counter(TX_SMR, 2);
	fake_request("10.1.0.2", WIRE_REQUEST_SMR_INVOKED, true);
	fake_advance(SECONDS(30));
	assert_counter(TX_SMR, 2);
}

static void an_idle_peer_is_told_of_a_move_and_again_when_we_call_it(void **state)
{
	start_with_peer(DEVICE(""));
	fake_advance(MINUTES(23 * 60));
	fake_database(MOVED);
	fake_advance(0);
	assert_counter(TX_SMR, 1);
	fake_advance(MINUTES(23 * 60));
	assert_counter(TX_SMR, 4);

	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
	fake_advance(0);
	assert_counter(TX_SMR, 5);
	fake_advance(MINUTES(1));
	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
	fake_advance(MINUTES(1));
	assert_counter(TX_SMR, 8);
}

static void a_move_is_told_after_restarts_until_the_ttl_is_over(void **state)
{
	static const char moved[] = "device lisp0 { eid 10.1.0.0/24 { rloc 192.0.2.11 {} } }";
	static const char *const configs[] = { DEVICE(""), DEVICE(""), moved, moved, moved };

	for (int i = 0; i < 5; i++) {
		fake_restart(configs[i]);
		fake.clock_step = i < 4 ? 0 : MINUTES(24 * 60 + 1);
		etr_start(fake.xtr->etr);
		fake_advance(MINUTES(60));
		fake_used(THEIRS, LISP_ORIGIN_LEARNED);
		fake_advance(0);
		assert_counter(TX_SMR, i == 2 || i == 3);
	}
}

static void an_smr_ends_the_hold_down_of_a_miss_once(void **state)
{
	struct lisp_addr dst = addr_of("10.2.0.2"), src = addr_of("10.1.0.2");

	fake_start(DEVICE(""));
	fake_miss(&dst, &src);
	for (int i = 0; i < 2; i++) {
		fake_advance(SECONDS(15));
		receive_smr("10.2.0.2");
		assert_counter(TX_MAP_REQUEST, i ? 22 : 12);
	}
}

static void peers_are_forgotten_after_the_ttl(void **state)
{
	start_with_peer(DEVICE("ttl = 5m"));
	fake_advance(SECONDS(302));
	fake_database(MOVED);
	fake_advance(SECONDS(4));
	assert_counter(TX_SMR, 0);

	/* The kernel reports a set in use only now and then. */
	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
	fake_advance(0);
	assert_counter(TX_SMR, 1);
}

static void new_and_deleted_prefixes_are_changes(void **state)
{
	struct lisp_key key = { .eid = prefix_of("10.1.0.128/25") };

	start_with_peer(DEVICE(""));
	fake_database("10.1.0.128/25 0 192.0.2.11");
	fake_advance(SECONDS(10));
	assert_string_equal(lisp_addr_str(&fake_take()->msg.source_eid.prefix.addr), "10.1.0.128");
	etr_unset(fake.xtr->etr, &key);
	fake_advance(SECONDS(10));
	assert_counter(TX_SMR, 8);
}

static void many_changes_are_paced_and_bounded(void **state)
{
	char record[64];

	start_with_peer(DEVICE(""));
	for (int i = 0; i < 1025; i++) {
		snprintf(record, sizeof(record), "10.9.%d.%d/32 0 192.0.2.1", i >> 8, i & 255);
		fake_database(record);
	}
	assert_counter(SMR_OVERFLOWS, 1);
	fake_advance(SECONDS(10));
	assert_counter(TX_SMR, 64 + 10 * 20);
}

static void a_stale_sender_gets_one(void **state)
{
	struct lisp_addr rloc = addr_of("2001:db8::2");
	struct lisp_addr dst = addr_of("10.1.0.2"), src = addr_of("10.2.0.2");

	fake_start(DEVICE(""));
	etr_stale_sender(fake.xtr->etr, &rloc, &dst, &src);
	fake_advance(SECONDS(10));
	assert_int_equal(fake_unread(), 1);
	assert_string_equal(question_text(fake_take()), "10.2.0.2/32");
	for (int i = 0; i < 500; i++)
		etr_stale_sender(fake.xtr->etr, &rloc, &dst, &src);
	assert_int_equal(fake_unread(), 100);
}

static void an_smr_is_verified_only_for_what_is_cached(void **state)
{
	const struct sent *sent;

	fake_start(DEVICE(""));
	receive_smr("10.2.0.9");
	assert_int_equal(fake_unread(), 0);
	fake_learn("10.2.0.2", THEIRS, 0);
	fake_cache_changes();
	receive_smr("10.2.0.9");
	sent = fake_take();
	assert_string_equal(sent->to, "198.51.100.9");
	assert_int_equal(sent->msg.flags, WIRE_REQUEST_SMR_INVOKED);
	assert_string_equal(question_text(sent), "10.2.0.9/32");
	assert_string_equal(fake_cache_changes(), "");
	fake_reply(sent, "10.2.0.0/24 10 198.51.100.3", 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.3");

	/* At once, and with the changed EID in the record */
	fake_request("10.2.0.0/24", WIRE_REQUEST_SMR, false);
	assert_string_equal(question_text(fake_take()), "10.2.0.0/32");

	/* The same one, as it comes to another of our RLOCs */
	fake_request("10.2.0.0/24", WIRE_REQUEST_SMR, false);
	assert_int_equal(fake_unread(), 0);
}

static void a_flood_of_smrs_gives_a_request_a_second(void **state)
{
	char source[32];

	fake_start(DEVICE(""));
	fake_learn("10.2.0.2", THEIRS, 0);
	for (int i = 0; i < 2000; i++) {
		snprintf(source, sizeof(source), "10.2.0.%d", i & 255);
		receive_smr(source);
		fake_advance(10);
		while (fake_unread())
			fake_reply(fake_take(), THEIRS, 0);
	}
	assert_in_range(env.counters[COUNTER_TX_MAP_REQUEST] - 1, 20, 25);
}

static void other_doubts_leave_room_for_an_smr(void **state)
{
	struct lisp_prefix eid = prefix_of("10.2.0.0/24");

	fake_start(DEVICE(""));
	fake_learn("10.2.0.2", THEIRS, 0);
	for (int i = 0; i < 50; i++)
		itr_verify(fake.xtr->itr, &eid, &eid.addr, NULL);
	assert_int_equal(fake_unread(), 1);
	fake_reply(fake_take(), THEIRS, 0);
	receive_smr("10.2.0.2");
	assert_int_equal(fake_unread(), 1);
}

static void a_piggybacked_record_is_only_a_reason_to_ask(void **state)
{
	fake_start(DEVICE(""));
	fake_learn("10.2.0.2", THEIRS, 0);
	fake_cache_changes();
	piggyback(THEIRS);
	piggyback("10.3.0.0/24 10 203.0.113.66");
	assert_int_equal(fake_unread(), 0);
	piggyback("10.2.0.0/24 10 203.0.113.66");
	assert_string_equal(fake_take()->to, "198.51.100.9");
	assert_string_equal(fake_cache_changes(), "");
	fake_stop(NULL);

	fake_start(DEVICE("glean = true"));
	piggyback("10.3.0.0/24 10 203.0.113.66");
	assert_string_equal(question_text(fake_take()), "10.3.0.0/32");
	assert_string_equal(fake_cache_changes(), "");
}

static void what_is_gleaned_yields_to_the_answer(void **state)
{
	fake_start(DEVICE("glean = true"));
	offer("10.2.0.2", "203.0.113.66");
	assert_string_equal(fake_cache_changes(), "10.2.0.2/32 3 gleaned 203.0.113.66");
	offer("10.2.0.3", "203.0.113.66");
	offer("10.3.0.3", "203.0.113.66");
	fake_cache_changes();
	fake_reply(fake_take(), THEIRS, 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2; "
			    "del 10.2.0.2/32 gleaned; del 10.2.0.3/32 gleaned");
}

static void a_source_is_gleaned_once_however_long_it_is_forged(void **state)
{
	fake_start(DEVICE("glean = true"));
	offer("10.1.0.9", "203.0.113.66");
	offer("10.2.0.9", "127.0.0.1");
	offer("10.2.0.9", HERE4);
	for (int i = 0; i < 100; i++) {
		offer("10.2.0.2", "203.0.113.66");
		fake_advance(SECONDS(3));
	}
	assert_counter(GLEANS, 1);
	fake_advance(SECONDS(60));
	offer("10.2.0.2", "203.0.113.66");
	assert_counter(GLEANS, 2);
}

static void gleaning_is_bounded_and_starves_no_miss(void **state)
{
	char eid[32];

	fake_start(DEVICE("glean = true"));
	for (int i = 0; i < 5000; i++) {
		snprintf(eid, sizeof(eid), "10.66.%d.%d", i >> 8, i & 255);
		offer(eid, "203.0.113.66");
	}
	assert_counter(GLEANS, GLEAN_SOURCES_MAX);
	fake_discard();
	fake_cache_changes();
	fake_learn("10.2.0.2", THEIRS, 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2");
}

static void a_node_that_was_away_for_long_still_solicits(void **state)
{
	struct lisp_key ours = { .eid = prefix_of("10.1.0.0/24") };

	start_with_peer(DEVICE(""));
	fake.xtr->etr->started = true;
	etr_unset(fake.xtr->etr, &ours);
	fake_advance(MINUTES(5));
	fake_discard();
	fake_database(MOVED);
	fake_advance(SECONDS(1));
	/* A probe, unlike a request, brings the peer only one of our prefixes. */
	fake_request("10.1.0.0/24", WIRE_REQUEST_PROBE, false);
	fake_discard();
	fake_used("10.2.0.0/24 10 203.0.113.1", LISP_ORIGIN_LEARNED);
	fake_advance(0);
	assert_int_equal(fake_take()->msg.flags, WIRE_REQUEST_SMR | WIRE_REQUEST_NO_REPLY);
}

static void an_smr_for_a_cover_names_none_of_its_more_specifics(void **state)
{
	fake_start(DEVICE(""));
	fake_database("10.1.0.0/16 0 192.0.2.1");
	fake_database("10.1.1.0/25 0 192.0.2.1");
	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
	fake_database("10.1.0.0/16 0 192.0.2.11");
	fake_advance(0);
	assert_string_equal(lisp_addr_str(&fake_take()->msg.source_eid.prefix.addr), "10.1.1.128");
}

static void one_busy_prefix_does_not_block_the_others(void **state)
{
	char record[64];

	start_with_peer(DEVICE(""));
	fake_database(MOVED);
	for (int i = 1; i < 1024; i++) {
		snprintf(record, sizeof(record), "10.7.%d.%d 0 192.0.2.1", i / 256, i % 256);
		fake_database(record);
	}
	fake_advance(MINUTES(10));
	fake_used(THEIRS, LISP_ORIGIN_LEARNED);
	fake_database("10.1.0.0/24 0 192.0.2.1");
	fake_database("10.8.0.0/24 0 192.0.2.1");
	assert_counter(SMR_OVERFLOWS, 0);
}

static void an_smr_ends_a_hold_down_but_not_its_own(void **state)
{
	struct lisp_prefix eid = prefix_of("10.2.0.0/24");

	fake_start(DEVICE(""));
	fake_learn("10.2.0.2", THEIRS, 0);
	itr_stranded(fake.xtr->itr, &eid);
	fake_advance(SECONDS(12));
	assert_counter(REQUESTS_UNANSWERED, 1);
	fake_discard();
	itr_stranded(fake.xtr->itr, &eid);
	assert_int_equal(fake_unread(), 0);
	receive_smr("10.2.0.2");
	assert_int_equal(fake_unread(), 1);
	assert_true(fake_take()->msg.flags & WIRE_REQUEST_SMR_INVOKED);

	fake_advance(SECONDS(11));
	assert_counter(REQUESTS_UNANSWERED, 2);
	fake_discard();
	for (int i = 0; i < 29; i++) {
		itr_stranded(fake.xtr->itr, &eid);
		receive_smr("10.2.0.2");
		fake_advance(SECONDS(1));
	}
	assert_int_equal(fake_unread(), 0);
}

static void an_smr_after_the_last_retransmission_is_not_lost(void **state)
{
	struct lisp_prefix eid = prefix_of("10.2.0.0/24");

	fake_start(DEVICE(""));
	fake_learn("10.2.0.2", THEIRS, 0);
	itr_stranded(fake.xtr->itr, &eid);
	fake_advance(SECONDS(21) / 2);
	assert_int_equal(fake_unread(), 11);
	assert_counter(REQUESTS_UNANSWERED, 0);
	fake_discard();
	receive_smr("10.2.0.2");
	assert_int_equal(fake_unread(), 1);
	assert_true(fake_take()->msg.flags & WIRE_REQUEST_SMR_INVOKED);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_change_is_solicited_once_the_map_server_has_it),
		fake_test(a_silent_map_server_delays_it_only_a_little),
		fake_test(one_who_asked_is_told_until_it_asks_again),
		fake_test(an_idle_peer_is_told_of_a_move_and_again_when_we_call_it),
		fake_test(a_move_is_told_after_restarts_until_the_ttl_is_over),
		fake_test(an_smr_ends_the_hold_down_of_a_miss_once),
		fake_test(peers_are_forgotten_after_the_ttl),
		fake_test(new_and_deleted_prefixes_are_changes),
		fake_test(a_node_that_was_away_for_long_still_solicits),
		fake_test(an_smr_for_a_cover_names_none_of_its_more_specifics),
		fake_test(one_busy_prefix_does_not_block_the_others),
		fake_test(many_changes_are_paced_and_bounded),
		fake_test(a_stale_sender_gets_one),
		fake_test(an_smr_is_verified_only_for_what_is_cached),
		fake_test(a_flood_of_smrs_gives_a_request_a_second),
		fake_test(other_doubts_leave_room_for_an_smr),
		fake_test(a_piggybacked_record_is_only_a_reason_to_ask),
		fake_test(what_is_gleaned_yields_to_the_answer),
		fake_test(a_source_is_gleaned_once_however_long_it_is_forged),
		fake_test(gleaning_is_bounded_and_starves_no_miss),
		fake_test(an_smr_ends_a_hold_down_but_not_its_own),
		fake_test(an_smr_after_the_last_retransmission_is_not_lost),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
