// SPDX-License-Identifier: GPL-2.0-or-later
/* The ITR: what it asks and when, what it believes, and what reaches the map-cache */
#include <stdlib.h>

#include "fake.h"

#define DEVICE		"device lisp0 { eid 10.1.0.0/24 { rloc 192.0.2.1 {} } }\n"
#define ITR		"map-resolver = 198.51.100.9\n" DEVICE
#define TWO_RESOLVERS	"map-resolver = { 198.51.100.9, 2001:db8::9 }\n" DEVICE

static void miss(const char *dst)
{
	struct lisp_addr to = addr_of(dst), from = addr_of("10.1.0.2");

	fake_miss(&to, &from);
}

static void refresh(const char *eid, const char *dst)
{
	struct lisp_prefix prefix = prefix_of(eid);
	struct lisp_addr to = addr_of(dst);

	fake_refresh(&prefix, &to, NULL);
}

static void reply(uint64_t nonce, const char *records)
{
	struct wire_message head = { .type = WIRE_MAP_REPLY, .nonce = nonce };

	fake_receive(&head, records, NULL);
}

/* A miss and its answer. Returns what that did to the map-cache, a second later. */
static const char *resolve(const char *dst, const char *records)
{
	miss(dst);
	reply(fake_take()->msg.nonce, records);
	fake_advance(SECONDS(1));
	fake_discard();
	return fake_cache_changes();
}

static const char *status(const char *pointer)
{
	return json_at(itr_json(), pointer);
}

static void a_miss_becomes_an_encapsulated_request(void **state)
{
	const struct sent *sent;

	fake_start(ITR);
	miss("10.2.0.2");
	sent = fake_take();
	assert_string_equal(sent->to, "198.51.100.9");
	assert_int_equal(sent->dg.port, 4342);
	assert_int_equal(sent->ecm.src_port, 4342);
	assert_string_equal(lisp_addr_str(&sent->ecm.dst), "10.2.0.2");
	assert_string_equal(question_text(sent), "10.2.0.2/32");
	assert_string_equal(lisp_addr_str(&sent->msg.source_eid.prefix.addr), "10.1.0.2");
	assert_int_equal(sent->msg.flags, 0);
	assert_int_equal(sent->msg.n_itr_rlocs, 1);
	assert_string_equal(lisp_addr_str(&sent->msg.itr_rlocs[0]), HERE4);

	reply(sent->msg.nonce, "10.2.0.0/24 10 198.51.100.2,5 2001:db8::2,1,");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2,5 2001:db8::2,1,");
	fake_advance(MINUTES(5));
	assert_int_equal(fake_unread(), 0);
}

static void itr_rlocs_are_our_own_locators_of_each_family(void **state)
{
	const struct sent *sent;

	fake_start("map-resolver = 198.51.100.9\n"
		   "device lisp0 { eid 10.1.0.0/24 {\n"
		   "rloc 192.0.2.5 {} rloc 192.0.2.11 {} rloc 2001:db8::1 {} } }");
	fake.xtr->link.opts.value[IFLA_LISP_PROXY_ITR] = true;
	miss("10.2.0.2");
	sent = fake_take();
	assert_int_equal(sent->msg.flags, WIRE_REQUEST_PITR);
	assert_int_equal(sent->msg.n_itr_rlocs, 2);
	assert_string_equal(lisp_addr_str(&sent->msg.itr_rlocs[0]), "192.0.2.11");
	assert_string_equal(lisp_addr_str(&sent->msg.itr_rlocs[1]), HERE6);
}

/* A counter would leave bits unchanged. By chance, that happens once in 2^190 runs. */
static void every_bit_of_the_nonce_varies(void **state)
{
	uint64_t ever_set = 0, ever_clear = 0;
	char dst[32];

	fake_start(ITR);
	for (int i = 0; i < 200; i++) {
		uint64_t nonce;

		snprintf(dst, sizeof(dst), "172.%d.0.1", i);
		miss(dst);
		nonce = fake_take()->msg.nonce;
		ever_set |= nonce;
		ever_clear |= ~nonce;
	}
	assert_int_equal(ever_set & ever_clear, UINT64_MAX);
}

static void only_the_outstanding_nonce_is_believed_and_once(void **state)
{
	uint64_t nonce;

	fake_start(ITR);
	miss("10.2.0.2");
	nonce = fake_take()->msg.nonce;
	reply(nonce ^ BIT(63), "10.2.0.0/24 10 203.0.113.66");
	fake_receive(&(struct wire_message){
		.type = WIRE_MAP_REPLY, .flags = WIRE_REPLY_PROBE, .nonce = nonce
	}, "10.2.0.0/24 10 203.0.113.66", NULL);
	reply(nonce, "10.2.0.0/24 10 198.51.100.2");
	reply(nonce, "10.2.0.0/24 10 203.0.113.66");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2");
	assert_counter(DROP_UNSOLICITED, 3);
}

static void unrelated_records_are_ignored(void **state)
{
	uint64_t nonce;

	fake_start(ITR);
	miss("10.2.0.2");
	nonce = fake_take()->msg.nonce;
	reply(nonce, "10.3.0.0/24 10 203.0.113.66; 10.2.0.0/24@5 10 203.0.113.66");
	reply(nonce, "");
	assert_string_equal(fake_cache_changes(), "");
	assert_counter(DROP_UNRELATED, 2);
	assert_contains(status("/last_refusal/reason"),
			"no record answers the request for 10.2.0.2");

	/* The request still stands. The answer need not come first, and a wider one is no part. */
	reply(nonce, "10.3.0.0/24 10 203.0.113.66; 10.0.0.0/8 10 203.0.113.66;"
		     "10.2.0.0/24 10 198.51.100.2; 10.2.0.0/16 10 203.0.113.66");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2");
}

static void ten_retransmissions_then_thirty_seconds_of_silence(void **state)
{
	uint64_t nonce = 0;

	fake_start(ITR);
	for (int i = 0; i < 410; i++) {
		miss("10.2.0.2");
		fake_advance(100);
	}
	for (int i = 0; i <= 10; i++) {
		const struct sent *sent = fake_take();

		nonce = i ? nonce : sent->msg.nonce;
		assert_int_equal(sent->time, SECONDS(i));
		assert_int_equal(sent->msg.nonce, nonce);
	}
	assert_int_equal(fake_unread(), 1);
	assert_int_equal(fake_take()->time, SECONDS(41));
	assert_contains(fake_log(), "lisp0: no Map-Reply for 10.2.0.2");

	/* With no more packets, it ends. */
	fake_advance(MINUTES(10));
	assert_int_equal(fake_unread(), 10);
	assert_string_equal(status("/held_down"), "0");
}

static void one_request_a_second_even_when_answered(void **state)
{
	fake_start(ITR);
	miss("10.2.0.2");
	reply(fake_take()->msg.nonce, "10.2.0.0/24 0 198.51.100.2");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 0 198.51.100.2");
	fake_advance(10);
	miss("10.2.0.2");
	fake_advance(989);
	assert_int_equal(fake_unread(), 0);
	fake_advance(1);
	assert_int_equal(fake_unread(), 1);
}

static void a_scan_is_bounded_and_starves_no_refresh(void **state)
{
	char dst[32];

	fake_start("request-rate = 100\n" ITR);
	for (int i = 0; i < ITR_LOOKUPS_MAX + 50; i++) {
		snprintf(dst, sizeof(dst), "10.9.%d.%d", i / 256, i % 256);
		miss(dst);
	}
	fake_advance(250);
	assert_in_range(fake_unread(), 100, 125);
	assert_counter(REQUESTS_DROPPED, 50);
	fake_discard();
	refresh("10.2.0.0/24", "10.2.0.2");
	assert_string_equal(question_text(fake_take()), "10.2.0.2/32");

	fake_advance(MINUTES(1));
	assert_in_range(fake_unread(), 100, 11 * 100);
	assert_string_equal(status("/resolving"), "0");
}

static void a_silent_resolver_is_left_for_the_next(void **state)
{
	const struct sent *sent;

	fake_start(TWO_RESOLVERS);
	miss("10.2.0.2");
	assert_string_equal(fake_take()->to, "198.51.100.9");
	fake_advance(SECONDS(1));
	sent = fake_take();
	assert_string_equal(sent->to, "2001:db8::9");
	reply(sent->msg.nonce, "10.2.0.0/24 10 198.51.100.2");

	miss("10.3.0.2");
	assert_string_equal(fake_take()->to, "2001:db8::9");
	assert_string_equal(status("/map_resolvers/1/active"), "true");
	fake_advance(SECONDS(1));
	assert_string_equal(fake_take()->to, "198.51.100.9");
}

static void a_slow_reply_credits_the_resolver_that_was_asked(void **state)
{
	uint64_t first, second;

	fake_start(TWO_RESOLVERS);
	miss("10.2.0.2");
	first = fake_take()->msg.nonce;
	fake_advance(SECONDS(1));
	second = fake_take()->msg.nonce;
	fake.sender = "198.51.100.2";
	reply(first, "10.2.0.0/24 10 198.51.100.2");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2");
	assert_string_equal(status("/map_resolvers/0/replies"), "1");
	assert_string_equal(status("/map_resolvers/1/replies"), "0");
	assert_string_equal(status("/map_resolvers/0/active"), "true");
	reply(second, "10.2.0.0/24 10 198.51.100.3");
	assert_counter(DROP_UNSOLICITED, 1);

	/* The nonce for a resolver that has not been asked is as wrong as any. */
	miss("10.3.0.2");
	reply(fake_take()->msg.nonce ^ first ^ second, "10.3.0.0/24 10 198.51.100.3");
	assert_counter(DROP_UNSOLICITED, 2);
}

static void a_reply_from_before_a_reload_credits_no_new_resolver(void **state)
{
	fake_start(ITR);
	miss("10.2.0.2");
	fake_reload("map-resolver = 198.51.100.8\n" DEVICE);
	reply(fake_take()->msg.nonce, "10.2.0.0/24 10 198.51.100.2");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2");
	assert_string_equal(status("/map_resolvers/0/replies"), "0");
}

static void a_resolver_with_no_route_costs_no_time(void **state)
{
	fake_start(TWO_RESOLVERS);
	fake.no_route = "198.51.100.9";
	miss("10.2.0.2");
	assert_string_equal(fake_take()->to, "2001:db8::9");
	assert_string_equal(status("/map_resolvers/0/reason"), "Network is unreachable");
}

static void a_new_resolver_ends_the_hold_down(void **state)
{
	fake_start(ITR);
	miss("10.2.0.2");
	fake_advance(SECONDS(12));
	fake_discard();
	fake_reload("map-resolver = 198.51.100.10\n" DEVICE);
	miss("10.2.0.2");
	assert_string_equal(fake_take()->to, "198.51.100.10");
}

static void all_six_actions(void **state)
{
	static const char *const actions[] = {
		"none", "native", "request", "drop", "drop-policy", "drop-auth"
	};
	char record[64], want[64];

	fake_start(ITR);
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++) {
		snprintf(record, sizeof(record), "10.2.0.0/24 15 %s", actions[i]);
		snprintf(want, sizeof(want), "10.2.0.0/24 900 %s", actions[i]);
		assert_string_equal(resolve("10.2.0.2", record), want);
	}
	assert_string_equal(resolve("10.2.0.2", "10.2.0.0/24 15 unknown"), "10.2.0.0/24 60 drop");
	assert_string_equal(resolve("10.2.0.2", "10.2.0.0/24 15 drop 198.51.100.2"),
			    "10.2.0.0/24 900 198.51.100.2");

	fake_advance(MINUTES(15));
	assert_string_equal(status("/learned"), "0");
}

static void the_ttl_is_capped(void **state)
{
	fake_start(ITR);
	assert_string_equal(resolve("10.2.0.2", "10.2.0.0/24 0xffffffff drop"),
			    "10.2.0.0/24 86400 drop");
	/* In seconds, this would wrap around to 44. */
	assert_string_equal(resolve("10.2.0.2", "10.2.0.0/24 71582789 drop"),
			    "10.2.0.0/24 86400 drop");
	fake_reload("max-ttl = 90\n" ITR);
	assert_string_equal(resolve("10.2.0.2", "10.2.0.0/24 2 drop"), "10.2.0.0/24 90 drop");
	assert_string_equal(resolve("10.2.0.2", "10.2.0.0/24 1 drop"), "10.2.0.0/24 60 drop");
}

static void a_refresh_is_one_request_for_the_mapping(void **state)
{
	const struct sent *sent;

	fake_start(ITR);
	resolve("10.2.0.2", "10.2.0.0/24 1 198.51.100.2");
	fake_advance(SECONDS(45));
	refresh("10.2.0.0/24", "10.2.0.7");
	refresh("10.2.0.0/24", "10.2.0.8");
	sent = fake_take();
	assert_int_equal(fake_unread(), 0);
	assert_string_equal(question_text(sent), "10.2.0.7/32");
	assert_int_equal(sent->msg.source_eid.type, WIRE_EID_NONE);
	reply(sent->msg.nonce, "10.2.0.0/24 1 198.51.100.3");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 60 198.51.100.3");
}

#define USELESS4	"0.0.0.0 127.0.0.1 169.254.0.1 255.255.255.255 233.252.0.1 "
#define USELESS6	":: ::1 fe80::1 ff0e::1 ::ffff:192.0.2.9 "

static void locators_that_the_kernel_refuses_leave_empty_slots(void **state)
{
	char want[128], *end = stpcpy(want, "10.2.0.0/24 600 ");

	for (int i = 0; i < 10; i++)
		end = stpcpy(end, "empty ");
	stpcpy(end, "2001:db8::2 198.51.100.2");
	fake_start(ITR);
	assert_string_equal(resolve("10.2.0.2", "10.2.0.0/24 10 " USELESS4 USELESS6
				    "2001:db8::2 198.51.100.2 198.51.100.2,9"), want);
	assert_string_equal(resolve("233.252.0.1", "233.252.0.1 10 233.252.0.9 224.0.0.1"),
			    "233.252.0.1/32 600 233.252.0.9");

	/* To leave a hop out would bypass what the path's owner put on the way. */
	assert_string_equal(resolve("10.3.0.2", "10.3.0.0/24 10 0.0.0.0>192.0.2.8 127.0.0.1"),
			    "10.3.0.0/24 60 drop");
	assert_string_equal(status("/last_refusal/reason"), "10.3.0.0/24 has no usable locator");
}

static void of_too_many_locators_the_best_are_kept(void **state)
{
	char record[2048] = "10.2.0.0/24 10 198.51.100.200,0,", want[2048] = "10.2.0.0/24 600";

	fake_start(ITR);
	for (int i = 1; i <= 40; i++) {
		sprintf(strchr(record, '\0'), " 198.51.100.%d,%d", i, 50 - i);
		if (i > 8)
			sprintf(strchr(want, '\0'), " 198.51.100.%d,%d", i, 50 - i);
	}
	assert_string_equal(resolve("10.2.0.2", record), want);
}

static void a_coarse_reply_is_narrowed(void **state)
{
	fake_start(ITR);
	assert_string_equal(resolve("10.2.0.2", "0.0.0.0/0 10 203.0.113.66; 11.0.0.0/8 10 drop"),
			    "10.0.0.0/8 600 203.0.113.66");
	assert_string_equal(resolve("2001:db8::2", "::/0 10 drop"), "2001::/16 600 drop");
	assert_string_equal(resolve("198.18.0.1", "128.0.0.0/1 15 native"),
			    "128.0.0.0/1 900 native");
	fake_reload("min-prefix-length-ipv4 = 24\n" ITR);
	assert_string_equal(resolve("100.64.5.5", "100.64.0.0/10 10 198.51.100.2"),
			    "100.64.5.0/24 600 198.51.100.2");
}

static void more_specifics_go_in_first_and_out_last(void **state)
{
	fake_start(ITR);
	assert_string_equal(resolve("10.2.9.9", "10.2.0.0/16 10 198.51.100.1;"
				    "10.2.0.0/22 10 198.51.100.2; 10.2.1.0/24 5 198.51.100.3"),
			    "10.2.1.0/24 300 198.51.100.3; 10.2.0.0/22 299 198.51.100.2; "
			    "10.2.0.0/16 298 198.51.100.1");
}

static void a_later_cover_ends_before_what_is_cached(void **state)
{
	fake_start(ITR);
	resolve("10.2.1.1", "10.2.1.0/24 2 198.51.100.3");
	fake_advance(SECONDS(19));
	assert_string_equal(resolve("10.2.9.9", "10.2.0.0/16 10 198.51.100.1"),
			    "10.2.0.0/16 99 198.51.100.1");
}

static void a_cover_goes_if_it_would_outlive_a_new_more_specific(void **state)
{
	fake_start(ITR);
	resolve("10.2.9.9", "10.2.0.0/16 10 198.51.100.1; 10.2.1.0/24 10 198.51.100.3");
	assert_string_equal(resolve("10.2.1.1", "10.2.1.0/24 10 198.51.100.4"),
			    "10.2.1.0/24 600 198.51.100.4");
	assert_string_equal(resolve("10.2.1.1", "10.2.1.0/24 0 198.51.100.4"),
			    "10.2.1.0/24 0 198.51.100.4; del 10.2.0.0/16");
}

static void a_cover_goes_with_a_more_specific_that_is_deleted(void **state)
{
	struct lisp_key key = { .eid = prefix_of("10.2.1.0/24") };

	fake_start(ITR);
	resolve("10.2.9.9", "10.2.0.0/16 10 198.51.100.1; 10.2.1.0/24 10 198.51.100.3");
	cache_lost(fake.xtr->itr, &key);
	assert_string_equal(fake_cache_changes(), "del 10.2.0.0/16");
	assert_string_equal(status("/learned"), "0");
}

static void a_cover_is_not_kept_without_its_more_specific(void **state)
{
	static const char records[] = "10.2.0.0/16 10 198.51.100.1; 10.2.1.0/24 10 198.51.100.3";

	fake_start(ITR);
	fake.refused = "10.2.1.0/24";
	fake.refusal = ENOSPC;
	assert_string_equal(resolve("10.2.9.9", records), "10.2.0.0/16 0 198.51.100.1");
	assert_counter(INSTALL_ERRORS, 1);
	assert_contains(fake_log(), "cannot install 10.2.1.0/24: the kernel says no");

	/* A static mapping in its place is no fault. */
	fake.refusal = EEXIST;
	assert_string_equal(resolve("10.2.9.9", records), "10.2.0.0/16 599 198.51.100.1");
	assert_counter(INSTALL_ERRORS, 1);
}

static void a_wider_answer_replaces_the_entry_that_was_asked_about(void **state)
{
	fake_start(ITR);
	resolve("10.2.1.1", "10.2.1.0/24 1 198.51.100.3");
	refresh("10.2.1.0/24", "10.2.1.1");
	reply(fake_take()->msg.nonce, "10.2.0.0/16 10 198.51.100.1");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/16 600 198.51.100.1; del 10.2.1.0/24");
}

static void what_an_earlier_run_learned_counts_too(void **state)
{
	struct lisp_mapping map = {
		.key.eid = prefix_of("10.2.1.0/24"), .origin = LISP_ORIGIN_LEARNED,
		.has_ttl = true, .ttl = 600, .expires = 30,
	};

	fake_start(ITR);
	cache_adopt(fake.xtr->itr, &map);
	assert_string_equal(resolve("10.2.9.9", "10.2.0.0/16 10 198.51.100.1"),
			    "10.2.0.0/16 29 198.51.100.1");
}

static void each_instance_has_its_own_resolver_and_answers(void **state)
{
	const struct sent *sent;
	struct wire_eid eid;
	struct wire_list list;

	fake_start("map-resolver = 198.51.100.9\n"
		   "device red { instance = 100 map-resolver = 198.51.100.10 }\n" DEVICE);
	miss("10.2.0.2");
	sent = fake_take();
	list = sent->msg.questions;
	wire_next_question(&list, &eid);
	assert_string_equal(sent->to, "198.51.100.10");
	assert_int_equal(eid.instance, 100);
	assert_int_equal(sent->msg.source_eid.instance, 100);
	reply(sent->msg.nonce, "10.2.0.0/24 10 203.0.113.66; 10.2.0.0/24@100 10 198.51.100.2");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.2");
}

static void a_wide_native_record_brings_no_others_and_is_brief(void **state)
{
	fake_start("min-prefix-length-ipv6 = 32\n" ITR);
	assert_string_equal(resolve("10.2.0.2", "0.0.0.0/0 10 native; 128.0.0.0/1 10 203.0.113.66"),
			    "10.0.0.0/8 600 native");
	assert_string_equal(resolve("198.18.0.1", "128.0.0.0/1 1440 native"),
			    "128.0.0.0/1 900 native");
	assert_string_equal(resolve("2001:db8::2", "::/0 10 drop"), "2001:db8::/32 600 drop");
}

static void a_cover_goes_with_a_static_mapping_that_stood_in(void **state)
{
	fake_start(ITR);
	fake.refused = "10.2.1.0/24";
	fake.refusal = EEXIST;
	resolve("10.2.9.9", "10.2.0.0/16 10 198.51.100.1; 10.2.1.0/24 10 198.51.100.3");
	resolve("10.3.9.9", "10.3.0.0/16 10 198.51.100.1; 10.3.1.0/24 10 198.51.100.3");
	cache_lost_stand_ins(fake.xtr->itr);
	assert_string_equal(fake_cache_changes(), "del 10.2.0.0/16");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_miss_becomes_an_encapsulated_request),
		fake_test(itr_rlocs_are_our_own_locators_of_each_family),
		fake_test(every_bit_of_the_nonce_varies),
		fake_test(only_the_outstanding_nonce_is_believed_and_once),
		fake_test(unrelated_records_are_ignored),
		fake_test(ten_retransmissions_then_thirty_seconds_of_silence),
		fake_test(one_request_a_second_even_when_answered),
		fake_test(a_scan_is_bounded_and_starves_no_refresh),
		fake_test(a_silent_resolver_is_left_for_the_next),
		fake_test(a_slow_reply_credits_the_resolver_that_was_asked),
		fake_test(a_reply_from_before_a_reload_credits_no_new_resolver),
		fake_test(a_resolver_with_no_route_costs_no_time),
		fake_test(a_new_resolver_ends_the_hold_down),
		fake_test(all_six_actions),
		fake_test(the_ttl_is_capped),
		fake_test(a_refresh_is_one_request_for_the_mapping),
		fake_test(locators_that_the_kernel_refuses_leave_empty_slots),
		fake_test(of_too_many_locators_the_best_are_kept),
		fake_test(a_coarse_reply_is_narrowed),
		fake_test(more_specifics_go_in_first_and_out_last),
		fake_test(a_later_cover_ends_before_what_is_cached),
		fake_test(a_cover_goes_if_it_would_outlive_a_new_more_specific),
		fake_test(a_cover_goes_with_a_more_specific_that_is_deleted),
		fake_test(a_cover_is_not_kept_without_its_more_specific),
		fake_test(a_wider_answer_replaces_the_entry_that_was_asked_about),
		fake_test(what_an_earlier_run_learned_counts_too),
		fake_test(each_instance_has_its_own_resolver_and_answers),
		fake_test(a_wide_native_record_brings_no_others_and_is_brief),
		fake_test(a_cover_goes_with_a_static_mapping_that_stood_in),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
