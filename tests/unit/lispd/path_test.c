// SPDX-License-Identifier: GPL-2.0-or-later
/* Explicit Locator Paths: learning them, probing their hops, and telling RTRs of a change */
#include "fake.h"

#define ITR(rest)	"map-resolver = 198.51.100.9\nmap-server 198.51.100.9 { key = 'x' }\n" \
			"device lisp0 { " rest " }\n"
#define RTRS		"rtr 172.17.1.1 { key = 'x' } rtr 172.17.2.1 { key = 'y' }\n" \
			"rtr 172.17.3.1 { key = 'z' }\n"
#define SERVER		"site acme { key = 'k' eid = 10.2.0.0/16 }\n" RTRS
#define STATIC(path)	"mapping 10.2.0.0/16 { ttl = 10m path '" path "' {} }\n" RTRS

#define KEY(secret)	(&(struct wire_key){ 0, WIRE_AUTH_SHA256, (char *)(secret) })

static const char *learn(const char *dst, const char *records)
{
	fake_learn(dst, records, 0);
	return fake_cache_changes();
}

#define MIXED	"172.17.1.1>2001:db8::7>172.17.9.9"
#define LOOP	" 172.17.1.1>172.17.2.1>172.17.1.1"
#define FLAWED	" 127.0.0.1>172.17.9.9 239.1.1.1>172.17.9.9"
#define PLAIN	"172.17.9.9,2"
#define EMPTY	" empty"

static void a_path_is_used_whole_or_not_at_all(void **state)
{
	fake_start(ITR(""));
	assert_string_equal(learn("10.2.0.1", "10.2.0.0/16 10 " MIXED LOOP FLAWED " " PLAIN),
			    "10.2.0.0/16 600 " MIXED EMPTY EMPTY EMPTY " " PLAIN);
	assert_string_equal(learn("10.3.0.1", "10.3.0.0/16 10 172.17.1.1>172.17.1.1"),
			    "10.3.0.0/16 60 drop");
}

/* Who is probed in so many seconds of traffic, by the third byte of their addresses */
static unsigned int probed(const char *record, int seconds, const char *dead)
{
	unsigned int seen = 0;

	for (int ms = 0; ms < seconds * 1000; ms += 100) {
		if (ms % 5000 == 0)
			fake_used(record, LISP_ORIGIN_LEARNED);
		fake_advance(100);
		while (fake_unread()) {
			const struct sent *probe = fake_take();

			assert_int_equal(probe->msg.flags, WIRE_REQUEST_PROBE);
			seen |= BIT(probe->dg.remote.bytes[2]);
			if (strcmp(probe->to, dead))
				fake_reply(probe, "10.2.0.0/16 0 none", WIRE_REPLY_PROBE);
		}
	}
	fake_advance(MINUTES(1));
	fake_discard();
	return seen;
}

static void only_the_next_hop_is_probed_and_only_if_it_allows(void **state)
{
	const char *loose = "10.2.0.0/16 10 172.17.1.1+probe>172.17.2.1+probe>172.17.3.1+probe";

	fake_start(ITR(""));
	assert_int_equal(probed(loose, 10, ""), BIT(1));
	assert_int_equal(probed(loose, 10, "172.17.1.1"), BIT(1) | BIT(2));
	assert_non_null(strstr(fake_verdicts(), "172.17.1.1 down"));
	assert_int_equal(probed("10.2.0.0/16 10 172.17.1.1+probe+strict>172.17.2.1+probe", 10,
				"172.17.1.1"), BIT(1));
	assert_int_equal(probed("10.2.0.0/16 10 172.17.1.1+probe>" HERE4 ">172.17.3.1+probe", 10,
				""), BIT(3));

	fake_reload(ITR("probe-interval = 100ms"));
	assert_int_equal(probed("10.2.0.0/16 10 172.17.1.1>172.17.2.1+probe 172.17.4.1", 2, ""),
			 BIT(4));
	assert_int_equal(probed("10.2.0.0/16 10 172.17.5.1+probe+lookup>172.17.2.1", 2, ""), 0);
}

static void enrol(uint32_t flags, const char *records)
{
	static uint64_t nonce;

	fake_receive(&(struct wire_message){
		.type = WIRE_MAP_REGISTER, .flags = flags, .nonce = ++nonce
	}, records, KEY("k"));
}

static void acknowledge(const struct sent *notify, const char *secret)
{
	struct wire_message head = { .type = WIRE_MAP_NOTIFY_ACK, .nonce = notify->msg.nonce };

	fake_receive(&head, records_text(&notify->msg), KEY(secret));
}

/* Each RTR checks and acknowledges its Map-Notify. Returns them as probed() does. */
static unsigned int told(const char *record)
{
	static const char *const secrets[] = { NULL, "x", "y", "z" };
	unsigned int seen = 0;

	fake_advance(0);
	while (fake_unread()) {
		const struct sent *notify = fake_take();
		unsigned int rtr = notify->dg.remote.bytes[2];

		assert_int_equal(notify->msg.type, WIRE_MAP_NOTIFY);
		assert_null(wire_verify(&notify->msg, KEY(secrets[rtr])));
		assert_string_equal(records_text(&notify->msg), record);
		assert_false(seen & BIT(rtr));
		seen |= BIT(rtr);
		acknowledge(notify, secrets[rtr]);
	}
	return seen;
}

static void old_and_new_rtrs_are_told_of_a_change(void **state)
{
	const char *first = "10.2.0.0/16 10 172.17.1.1>172.17.2.1>172.17.4.1>198.51.100.1";
	const char *second = "10.2.0.0/16 10 172.17.3.1>198.51.100.1";

	fake_start(SERVER);
	enrol(0, first);
	assert_int_equal(told(first), BIT(1) | BIT(2));
	enrol(0, first);
	fake_advance(MINUTES(1));
	assert_int_equal(told(first), 0);
	enrol(0, second);
	assert_int_equal(told(second), BIT(1) | BIT(2) | BIT(3));
	enrol(WIRE_REGISTER_USE_TTL, "10.2.0.0/16 0 none");
	assert_int_equal(told("10.2.0.0/16 0 none"), BIT(3));

	enrol(0, second);
	told(second);
	fake_advance(MINUTES(3) + SECONDS(2));
	assert_int_equal(told("10.2.0.0/16 0 none"), BIT(3));
}

static void so_are_those_that_inherit_its_packets(void **state)
{
	const char *any = "10.2.0.0/16 10 172.17.1.1>198.51.100.1";
	const char *class = "10.2.0.0/16<10.1.0.0/25 10 172.17.2.1>198.51.100.1";
	const char *gone = "10.2.0.0/16<10.1.0.0/25 0 none";

	fake_start(SERVER);
	enrol(0, any);
	told(any);
	enrol(0, class);
	told(class);
	enrol(WIRE_REGISTER_USE_TTL, gone);
	assert_int_equal(told(gone), BIT(1) | BIT(2));
}

static void a_reload_tells_them_of_a_static_path(void **state)
{
	fake_start(STATIC("172.17.1.1,198.51.100.1"));
	assert_int_equal(told("10.2.0.0/16 10 172.17.1.1>198.51.100.1"), BIT(1));
	fake_reload(STATIC("172.17.1.1,198.51.100.1"));
	assert_int_equal(told(""), 0);
	fake_reload(STATIC("172.17.2.1,198.51.100.1"));
	assert_int_equal(told("10.2.0.0/16 10 172.17.2.1>198.51.100.1"), BIT(1) | BIT(2));
}

static void a_notify_is_repeated_until_it_is_truly_acknowledged(void **state)
{
	static const unsigned int times[] = { 0, 3, 6, 9, 15, 27, 51 };

	fake_start(STATIC("172.17.1.1,198.51.100.1"));
	fake_advance(0);
	acknowledge(fake_take(), "y");
	assert_counter(DROP_AUTHENTICATION, 1);
	fake_advance(MINUTES(5));
	for (size_t i = 1; i < ARRAY_SIZE(times); i++)
		assert_int_equal(fake_take()->time, SECONDS(times[i]));
	assert_int_equal(fake_unread(), 0);
	assert_counter(NOTIFIES_UNANSWERED, 1);
}

static void notifies_are_bounded_in_number_and_rate(void **state)
{
	char record[80];

	fake_start("site acme { key = 'k' eid = 10.0.0.0/8 accept-more-specifics = true }\n" RTRS);
	for (int i = 0; i < 1100; i++) {
		snprintf(record, sizeof(record), "10.%d.%d.0/24 10 172.17.1.1>198.51.100.1",
			 i / 256, i % 256);
		enrol(0, record);
	}
	assert_counter(NOTIFY_OVERFLOWS, 1100 - 1024);
	fake_advance(SECONDS(1));
	assert_int_equal(fake_unread(), 32 + 200);
}

static void notify(const char *secret, const char *record)
{
	struct wire_message head = { .type = WIRE_MAP_NOTIFY, .nonce = random_u64() };

	fake_receive(&head, record, KEY(secret));
}

static void an_rtr_acknowledges_and_asks_the_mapping_system(void **state)
{
	const char *record = "10.2.0.0/16 10 172.17.6.6>198.51.100.1";
	const struct sent *sent;

	fake_start(ITR("rtr = true"));
	notify("wrong", record);
	assert_int_equal(fake_unread(), 0);

	/* The second time, a more-specific starts where the prefix does. */
	for (int i = 0; i < 2; i++) {
		fake.sender = i ? "2001:db8::9" : "198.51.100.9";
		notify("x", record);
		sent = fake_take();
		assert_int_equal(sent->msg.type, WIRE_MAP_NOTIFY_ACK);
		assert_null(wire_verify(&sent->msg, KEY("x")));
		assert_string_equal(fake_cache_changes(), "");
		sent = fake_take();
		assert_string_equal(question_text(sent), i ? "10.2.1.0/32" : "10.2.0.0/32");
		fake_reply(sent, "10.2.0.0/16 10 172.17.1.1>198.51.100.1", 0);
		assert_non_null(strstr(fake_cache_changes(), "172.17.1.1>198.51.100.1"));
		fake_advance(SECONDS(1));
		learn("10.2.0.1", "10.2.0.0/24 20 198.51.100.1");
	}
}

static void a_scan_does_not_keep_an_rtr_from_asking(void **state)
{
	struct lisp_addr src = addr_of("10.1.0.2"), dst = addr_of("10.9.0.1");

	fake_start("request-rate = 1\n" ITR("rtr = true"));
	fake_stranger(&dst, &src);
	fake_take();
	notify("x", "10.2.0.0/16 10 172.17.6.6>198.51.100.1");
	fake_take();
	assert_string_equal(question_text(fake_take()), "10.2.0.0/32");
}

static void parts_that_are_too_many_to_ask_for_are_evicted(void **state)
{
	char dst[32], record[64];

	fake_start(ITR("rtr = true"));
	for (int i = 1; i <= 17; i++) {
		snprintf(dst, sizeof(dst), "10.2.%d.1", i);
		snprintf(record, sizeof(record), "10.2.%d.0/24 10 172.17.1.1>198.51.100.1", i);
		learn(dst, record);
	}
	notify("x", "10.2.0.0/16 10 172.17.6.6>198.51.100.1");
	assert_counter(TX_MAP_REQUEST, 17 + 1 + 16);
	assert_string_equal(fake_cache_changes(), "del 10.2.17.0/24");
}

static void a_hop_that_never_answers_is_probed_seldom(void **state)
{
	fake_start(ITR(""));
	probed("10.2.0.0/16 10 172.17.1.1+probe+strict>172.17.2.1", 1, "172.17.1.1");
	assert_in_range(env.counters[COUNTER_TX_PROBE], 4, 8);
}

static void mistakes_in_the_configuration_are_named(void **state)
{
	static const char *const cases[][2] = {
		{ STATIC("172.17.1.1,172.17.1.1"),
		  "1: the path is a loop: it names 172.17.1.1 twice" },
		{ STATIC("239.1.1.1,172.17.1.1"),
		  "1: 239.1.1.1 is multicast, and cannot be this hop" },
		{ STATIC("172.17.1.1+fast"),
		  "1: hop flag \"fast\" is not one of: lookup, probe, strict" },
		{ "mapping ::/0 {\npath '::2,::3' {}\npath '::2+probe,::3' {} }\n",
		  "3: path ::2+probe,::3 is given twice" },
		{ "mapping ::/0 {\nfrom = 10.0.0.0/8 action = drop }\n",
		  "2: ::/0 and its source 10.0.0.0/8 differ in address family" },
		{ "mapping ::/0 { from = ::/1 action = drop }\n"
		  "mapping ::/0 { from = ::/1 action = drop }\n",
		  "2: ::/0 from ::/1 is already given on line 1" },
		{ SERVER "rtr 172.17.1.1 { key = 'q' }\n",
		  "4: this RTR is already given on line 2" },
		{ "device lisp0 {}\nrtr 172.17.1.1 { key = 'q' }\n",
		  "2: this section is a Map-Server's; an RTR has rtr = true in its device" },
		{ "map-server 192.0.2.9 { key = 'k' merge = true }\n"
		  "device a { status-bits = true }\n",
		  "2: status-bits and merge do not go together" },
	};
	struct config *config;
	struct lisp_error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(config_parse(&config, "f", cases[i][0], &err), -EINVAL);
		assert_string_equal(err.msg + strlen("f:"), cases[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_path_is_used_whole_or_not_at_all),
		fake_test(only_the_next_hop_is_probed_and_only_if_it_allows),
		fake_test(old_and_new_rtrs_are_told_of_a_change),
		fake_test(so_are_those_that_inherit_its_packets),
		fake_test(a_reload_tells_them_of_a_static_path),
		fake_test(a_notify_is_repeated_until_it_is_truly_acknowledged),
		fake_test(notifies_are_bounded_in_number_and_rate),
		fake_test(an_rtr_acknowledges_and_asks_the_mapping_system),
		fake_test(a_scan_does_not_keep_an_rtr_from_asking),
		fake_test(parts_that_are_too_many_to_ask_for_are_evicted),
		fake_test(a_hop_that_never_answers_is_probed_seldom),
		cmocka_unit_test(mistakes_in_the_configuration_are_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
