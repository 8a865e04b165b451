// SPDX-License-Identifier: GPL-2.0-or-later
/* Source/Dest keys and groups: at the ETR, the Map-Server and the ITR */
#include "fake.h"
#include "lispd/roles/map_server/map_server.h"

#define ITR(rest)	"map-resolver = 198.51.100.9\ndevice lisp0 { " rest " }\n"
#define ACME(rest)	"site acme { key = 'k' eid = { 10.2.0.0/16, 233.252.0.0/24 } " rest " }\n"
#define OPEN		ACME("accept-more-specifics = true")
#define PREMIUM		"10.2.0.0/16<10.1.0.0/25"

static const struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"k" };

/* Returns whether the Map-Server took any. */
static bool enrol(const char *etr, uint32_t flags, const char *records)
{
	static uint64_t nonce;
	struct wire_message head = {
		.type = WIRE_MAP_REGISTER, .flags = flags | WIRE_REGISTER_WANT_NOTIFY,
		.nonce = ++nonce,
	};

	fake.sender = etr;
	fake_receive(&head, records, &key);
	return fake_unread() && fake_take();
}

#define assert_taken(records) assert_true(enrol("198.51.100.1", WIRE_REGISTER_PROXY, records))

static const char *ask(const char *eid)
{
	const struct sent *sent;

	fake.sender = "203.0.113.1";
	fake_request(eid, 0, true);
	sent = fake_take();
	return sent->msg.type == WIRE_MAP_REPLY ? records_text(&sent->msg) : sent->to;
}

static void an_etr_registers_and_withdraws_each_class(void **state)
{
	struct lisp_key class = { prefix_of("10.2.0.0/16"), prefix_of("10.1.0.0/25") };
	struct wire_message notify = { .type = WIRE_MAP_NOTIFY };
	const struct sent *sent;

	fake_start("map-server 198.51.100.9 { key = 'k' }\n"
		   "device lisp0 { ttl = 10m\n"
		   "eid 10.2.0.0/16 { from = 10.1.0.0/25 path '172.17.1.1, 192.0.2.1' {} }\n"
		   "eid 10.2.0.0/16 { rloc 192.0.2.1 {} }\n"
		   "eid 233.252.0.1 { from = 10.1.0.2 rloc 192.0.2.1 {} } }\n");
	fake_advance(50);
	sent = fake_take();
	assert_string_equal(records_text(&sent->msg),
			    "10.2.0.0/16 10 A 192.0.2.1,1,LR; "
			    PREMIUM " 10 A 172.17.1.1>192.0.2.1,1,LR; "
			    "233.252.0.1/32<10.1.0.2/32 10 A 192.0.2.1,1,LR");
	notify.nonce = sent->msg.nonce;
	fake_receive(&notify, records_text(&sent->msg), &key);
	assert_string_equal(json_at(etr_json(), "/map_servers/0/state"), "registered");
	assert_string_equal(json_at(etr_json(), "/map_servers/0/prefixes/1/source"),
			    "10.1.0.0/25");

	etr_unset(fake.xtr->etr, &class);
	fake_advance(50);
	assert_string_equal(records_text(&fake_take()->msg), PREMIUM " 0 A none");
	assert_string_equal(ask("10.2.0.1"), "10.2.0.0/16 10 A 192.0.2.1,1,LR");
}

static void an_etr_answers_with_all_classes(void **state)
{
	struct lisp_key any = { .eid = prefix_of("10.2.0.0/16") };

	fake_start(ITR("ttl = 10m"));
	fake_database("10.2.0.0/16 0 172.17.0.1");
	fake_database(PREMIUM " 0 172.17.0.2");
	fake_database("10.2.7.0/24<10.9.0.0/16 0 172.17.0.3");
	assert_string_equal(ask("10.2.7.1"),
			    "10.2.0.0/16 10 A 172.17.0.1; " PREMIUM " 10 A 172.17.0.2; "
			    "10.2.7.0/24<10.9.0.0/16 10 A 172.17.0.3");
	assert_string_equal(ask("10.2.7.1<10.1.0.2"),
			    PREMIUM " 10 A 172.17.0.2; 10.2.0.0/16 10 A 172.17.0.1; "
			    "10.2.7.0/24<10.9.0.0/16 10 A 172.17.0.3");

	etr_unset(fake.xtr->etr, &any);
	assert_string_equal(ask("10.2.0.1"),
			    "10.2.0.0/16 1 native; " PREMIUM " 1 A 172.17.0.2; "
			    "10.2.7.0/24<10.9.0.0/16 1 A 172.17.0.3");
}

static void a_map_server_keeps_classes_apart(void **state)
{
	fake_start(ACME(""));
	assert_taken(PREMIUM " 10 172.17.1.1>198.51.100.1");
	assert_string_equal(ask("10.2.0.1"),
			    "10.2.0.0/16 1 native; " PREMIUM " 1 172.17.1.1>198.51.100.1");
	assert_taken("10.2.0.0/16 10 198.51.100.1");
	assert_string_equal(ask("10.2.0.1<10.1.0.2"),
			    PREMIUM " 10 172.17.1.1>198.51.100.1; 10.2.0.0/16 10 198.51.100.1");

	assert_false(enrol("198.51.100.1", 0, "10.3.0.0/16<10.2.0.0/16 10 198.51.100.1"));
	assert_false(enrol("198.51.100.1", 0, "10.2.0.0/24<10.1.0.0/25 10 198.51.100.1"));
	assert_false(enrol("198.51.100.1", 0, "10.2.0.0/16<2001:db8::/32 10 198.51.100.1"));

	fake_advance(MINUTES(2));
	assert_taken("10.2.0.0/16 10 198.51.100.1");
	fake_advance(MINUTES(2));
	assert_string_equal(ask("10.2.0.1<10.1.0.2"), "10.2.0.0/16 10 198.51.100.1");
}

static void a_request_is_forwarded_only_to_an_etr_that_knows_every_class(void **state)
{
	fake_start(ACME(""));
	assert_true(enrol("198.51.100.1", 0, "10.2.0.0/16 10 198.51.100.1;"
					     PREMIUM " 10 172.17.1.1>198.51.100.1"));
	assert_string_equal(ask("10.2.0.1<10.1.0.2"), "198.51.100.1");
	assert_true(enrol("198.51.100.2", 0, "10.2.0.0/16<10.9.0.0/16 10 198.51.100.2"));
	assert_string_equal(ask("10.2.0.1"),
			    "10.2.0.0/16 10 198.51.100.1; " PREMIUM " 10 172.17.1.1>198.51.100.1; "
			    "10.2.0.0/16<10.9.0.0/16 10 198.51.100.2");
}

static void too_many_classes_are_answered_one_by_one(void **state)
{
	char record[64];

	fake_start(ACME(""));
	assert_taken("10.2.0.0/16 10 198.51.100.1");
	for (int i = 0; i < 255; i++) {
		snprintf(record, sizeof(record), "10.2.0.0/16<10.1.%d.0/25 10 172.17.0.%d", i, i);
		assert_taken(record);
	}
	assert_false(enrol("198.51.100.1", 0, "10.2.0.0/16<10.7.0.0/16 10 198.51.100.1"));

	assert_string_equal(ask("10.2.0.1<10.1.7.9"), "10.2.0.0/16<10.1.7.0/25 10 172.17.0.7");
	assert_string_equal(ask("10.2.0.1<10.1.7.200"),
			    "10.2.0.0/16<10.1.7.128/25 10 198.51.100.1");
	assert_string_equal(ask("10.2.0.1<10.200.0.1"), "10.2.0.0/16<10.128.0.0/9 10 198.51.100.1");
	assert_string_equal(ask("10.2.0.1"), "10.2.0.0/16 0 198.51.100.1");
}

static void a_static_class_stands_on_a_sites_prefix(void **state)
{
	fake_start(ACME("")
		   "mapping 10.2.7.0/24 { from = 10.1.0.0/25 ttl = 10m rloc 172.17.0.7 {} }\n"
		   "mapping 10.2.0.0/16 { from = 10.1.0.0/25 ttl = 10m rloc 172.17.0.1 {} }");
	assert_false(enrol("198.51.100.1", 0, PREMIUM " 10 198.51.100.1"));
	assert_true(enrol("198.51.100.1", 0, "10.2.0.0/16 10 198.51.100.1"));
	assert_string_equal(ask("10.2.7.1"),
			    "10.2.0.0/16 10 198.51.100.1; " PREMIUM " 10 172.17.0.1; "
			    "10.2.7.0/24<10.1.0.0/25 10 172.17.0.7");

	fake_reload(ACME(""));
	assert_string_equal(ask("10.2.7.1"), "198.51.100.1");
	assert_taken(PREMIUM " 10 198.51.100.1");
	fake_reload("site other { key = 'other' eid = 10.2.0.0/16 }");
	assert_string_equal(ask("10.2.7.1"), "10.2.0.0/16 1 native");
}

static void the_members_of_a_group_make_its_list(void **state)
{
	fake_start(OPEN);
	assert_true(enrol("198.51.100.1", 0, "233.252.0.1<10.1.0.2 10 172.17.1.1>198.51.100.1"));
	assert_true(enrol("198.51.100.2", 0, "233.252.0.1<10.1.0.2 10 239.1.1.1"));
	assert_string_equal(ask("233.252.0.1<10.1.0.2"),
			    "233.252.0.1/32<10.1.0.2/32 1 239.1.1.1 172.17.1.1>198.51.100.1; "
			    "233.252.0.1/32 1 native");
}

static const char *learn(const char *dst, const char *records)
{
	fake_learn(dst, records, 0);
	return fake_cache_changes();
}

static void classes_go_in_first_and_last_longer(void **state)
{
	struct lisp_key class = { prefix_of("10.2.0.0/16"), prefix_of("10.9.0.0/16") };

	fake_start(ITR(""));
	assert_string_equal(learn("10.2.0.1", "10.2.0.0/16 10 172.17.0.1;"
					      "10.2.0.0/16<10.1.0.0/16 10 172.17.0.2;"
					      PREMIUM " 10 172.17.0.3;"
					      "10.3.0.0/16<10.1.0.0/16 10 172.17.0.4"),
			    "10.2.0.0/16 from 10.1.0.0/25 600 172.17.0.3; "
			    "10.2.0.0/16 from 10.1.0.0/16 599 172.17.0.2; "
			    "10.2.0.0/16 598 172.17.0.1");
	assert_string_equal(learn("10.2.0.2", "10.2.0.0/16 10 172.17.0.1;"
					      "10.2.0.0/16<10.9.0.0/16 5 172.17.0.2"),
			    "10.2.0.0/16 from 10.9.0.0/16 300 172.17.0.2; 10.2.0.0/16 299 172.17.0.1; "
			    "del 10.2.0.0/16 from 10.1.0.0/16; del 10.2.0.0/16 from 10.1.0.0/25");

	cache_lost(fake.xtr->itr, &class);
	assert_string_equal(fake_cache_changes(),
			    "del 10.2.0.0/16; del 10.2.0.0/16 from 10.9.0.0/16");
}

static void a_class_that_cannot_be_installed_is_not_hidden(void **state)
{
	fake_start(ITR(""));
	fake.refused = "10.2.0.0/16 from 10.1.0.0/25";
	fake.refusal = ENOSPC;
	assert_string_equal(learn("10.2.0.1", "10.2.0.0/16 10 172.17.0.1;"
					      PREMIUM " 10 172.17.0.3"),
			    "10.2.0.0/16 0 172.17.0.1");
}

static void an_answer_for_our_source_alone_ends_what_would_hide_others(void **state)
{
	fake_start(ITR(""));
	learn("10.9.0.1", "10.0.0.0/8 10 172.17.0.9");
	learn("10.2.0.1", "10.2.0.0/16 20 172.17.0.1");
	assert_string_equal(learn("10.2.0.2", PREMIUM " 30 172.17.0.3"),
			    "10.2.0.0/16 from 10.1.0.0/25 1800 172.17.0.3; del 10.2.0.0/16; "
			    "del 10.0.0.0/8");
	assert_string_equal(learn("10.2.0.3", "10.2.0.0/16<10.9.0.0/16 10 172.17.0.3"), "");
	assert_counter(DROP_UNRELATED, 1);
}

static void classes_do_not_outlast_their_prefix(void **state)
{
	fake_start(ITR(""));
	learn("10.2.0.1", "10.2.0.0/16 1 172.17.0.1;" PREMIUM " 60 172.17.0.3");
	fake_advance(MINUTES(2));
	assert_contains(fake_cache_changes(), "del 10.2.0.0/16 from 10.1.0.0/25");
}

static void an_older_reply_changes_no_class(void **state)
{
	fake_start(ITR(""));
	learn("10.2.0.1", "10.2.0.0/16 10 v7 172.17.0.1;" PREMIUM " 10 172.17.0.3");
	assert_string_equal(learn("10.2.0.2", "10.2.0.0/16 10 v6 172.17.0.1;"
					      PREMIUM " 10 172.17.0.4"), "");
}

static void classes_that_are_told_one_by_one(void **state)
{
	struct lisp_addr dst = addr_of("10.2.0.1"), src = addr_of("10.1.0.2");
	struct lisp_addr next = addr_of("10.1.1.2");
	struct lisp_prefix eid = prefix_of("10.2.0.0/16");

	fake_start(ITR(""));
	fake_miss(&dst, &src);
	fake_reply(fake_take(), PREMIUM " 10 172.17.0.3", 0);
	fake_miss(&dst, &src);
	assert_int_equal(fake_unread(), 0);
	fake_miss(&dst, &next);
	fake_reply(fake_take(), "10.2.0.0/16<10.1.1.0/25 10 172.17.0.4", 0);
	fake_cache_changes();

	/* What is said of no source in particular must not take their packets. */
	itr_verify(fake.xtr->itr, &eid, &dst, NULL);
	fake_reply(fake_take(), "10.2.0.0/16 0 172.17.0.1", 0);
	assert_string_equal(fake_cache_changes(),
			    "del 10.2.0.0/16 from 10.1.0.0/25; del 10.2.0.0/16 from 10.1.1.0/25");
}

static void a_request_is_not_forwarded_to_a_lookup_hop(void **state)
{
	fake_start(ACME(""));
	assert_true(enrol("198.51.100.1", 0, "10.2.0.0/16 10 172.17.1.1>172.17.2.1+lookup"));
	assert_contains(ask("10.2.0.1"), "10.2.0.0/16 10 172.17.1.1>172.17.2.1");
}

static void when_an_itr_asks_under_a_key(void **state)
{
	struct lisp_addr dst = addr_of("10.2.0.1"), src = addr_of("10.1.0.2");
	struct lisp_addr group = addr_of("233.252.0.1"), other = addr_of("10.3.0.1");
	struct lisp_prefix eid = prefix_of("10.2.0.0/16");
	const struct sent *sent;

	fake_start(ITR(""));
	fake_miss(&dst, &src);
	assert_string_equal(question_text(fake_take()), "10.2.0.1/32");
	fake_refresh(&eid, &dst, &src);
	assert_string_equal(question_text(fake_take()), "10.2.0.1/32 from 10.1.0.2/32");

	fake_miss(&group, &src);
	sent = fake_take();
	assert_string_equal(question_text(sent), "233.252.0.1/32 from 10.1.0.2/32");
	fake_reply(sent, "128.0.0.0/1 15 native", 0);
	assert_string_equal(fake_cache_changes(), "224.0.0.0/4 900 native");

	fake_reload(ITR("source-keys = true"));
	fake_miss(&other, &src);
	assert_string_equal(question_text(fake_take()), "10.3.0.1/32 from 10.1.0.2/32");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(an_etr_registers_and_withdraws_each_class),
		fake_test(an_etr_answers_with_all_classes),
		fake_test(a_map_server_keeps_classes_apart),
		fake_test(a_request_is_forwarded_only_to_an_etr_that_knows_every_class),
		fake_test(too_many_classes_are_answered_one_by_one),
		fake_test(a_static_class_stands_on_a_sites_prefix),
		fake_test(the_members_of_a_group_make_its_list),
		fake_test(classes_go_in_first_and_last_longer),
		fake_test(a_class_that_cannot_be_installed_is_not_hidden),
		fake_test(an_answer_for_our_source_alone_ends_what_would_hide_others),
		fake_test(classes_do_not_outlast_their_prefix),
		fake_test(an_older_reply_changes_no_class),
		fake_test(classes_that_are_told_one_by_one),
		fake_test(a_request_is_not_forwarded_to_a_lookup_hop),
		fake_test(when_an_itr_asks_under_a_key),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
