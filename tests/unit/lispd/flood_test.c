// SPDX-License-Identifier: GPL-2.0-or-later
/* What bounds lispd under a scan, a full map-cache, and requests in somebody else's name */
#include <stdlib.h>

#include "fake.h"
#include "lib/events.h"

#define ITR		"map-resolver = 198.51.100.9\n" \
			"device lisp0 { eid 10.1.0.0/24 { rloc 192.0.2.1 {} } }\n"
#define REQUEST_RATE	500
#define REPLY_RATE	1000

#define SCAN_SIZE	1000000
#define SCAN_RATE	20000	/* a second */
#define BUSY		200	/* entries that are refreshed each second */

/* The allowance of security-lispd.rst: bytes a second, and at once */
#define ALLOWANCE	(64 * REPLY_RATE)
#define IPV4_HEADERS	28

static struct lisp_addr numbered(uint32_t base, uint32_t n)
{
	return (struct lisp_addr){ .family = AF_INET, .v4.s_addr = htonl(base + n) };
}

static void report(unsigned int cmd, const struct lisp_prefix *eid)
{
	struct lisp_event event = {
		.cmd = cmd, .map = { .key.eid = *eid, .origin = LISP_ORIGIN_LEARNED },
		.packet_dst = eid->addr, .packet_src = addr_of("10.1.0.2"),
	};

	xtr_event(fake.xtr, &event);
}

static void report_expiry(const char *text)
{
	struct lisp_prefix eid = prefix_of(text);

	report(LISP_CMD_MAP_EXPIRE_NTF, &eid);
}

static unsigned long status(const char *pointer)
{
	const char *text = json_at(itr_json(), pointer);

	assert_string_not_equal(text, "absent");
	return strtoul(text, NULL, 10);
}

/* A mapping system with an answer for each address, and a kernel with room for so many */
struct scan {
	unsigned int room;		/* with 0, only refreshes are answered */
	unsigned int stored, asked, refreshed;
	struct lisp_prefix cache[1000];
};

static void serve(struct scan *scan)
{
	while (fake_unread()) {
		const struct sent *sent = fake_take();
		struct lisp_prefix eid = lisp_prefix_host(&sent->ecm.dst);
		bool refresh = sent->msg.source_eid.type == WIRE_EID_NONE;
		char record[64];

		scan->refreshed += refresh;
		scan->asked += !refresh;
		if (!refresh && !scan->room)
			continue;
		snprintf(record, sizeof(record), "%s 1440 198.51.100.2", lisp_prefix_str(&eid));
		fake_reply(sent, record, 0);
		if (refresh)
			continue;
		if (scan->stored >= scan->room) {
			struct lisp_key oldest = { .eid = scan->cache[scan->stored % scan->room] };

			fake_evict(&oldest);
			report(LISP_CMD_MAP_EXPIRE_NTF, &oldest.eid);
		}
		scan->cache[scan->stored++ % scan->room] = eid;
	}
	fake_cache_changes();
}

static void run_scan(struct scan *scan)
{
	fake_start(ITR);
	for (uint32_t second = 0; second < SCAN_SIZE / SCAN_RATE; second++) {
		for (uint32_t n = 0; n < SCAN_RATE; n++) {
			struct lisp_prefix eid = {
				numbered(0x0a800000, second * SCAN_RATE + n), 32
			};

			report(LISP_CMD_MISS_NTF, &eid);
		}
		for (uint32_t n = 0; n < BUSY; n++)
			report(LISP_CMD_REFRESH_NTF,
			       &(struct lisp_prefix){ numbered(0x0a020000, n), 32 });
		serve(scan);
		assert_int_equal(scan->refreshed, (second + 1) * BUSY);
		/* Neighbours wait for each other's answers. */
		fake_advance(250);
		serve(scan);
		assert_in_range(scan->asked, REQUEST_RATE, (second + 1.25) * REQUEST_RATE);
		assert_in_range(status("/resolving") + status("/held_down"), 1, ITR_LOOKUPS_MAX);
		assert_in_range(status("/learned"), BUSY, BUSY + scan->room);
		fake_advance(750);
	}
	fake_advance(MINUTES(1));
	assert_int_equal(status("/resolving") + status("/held_down"), 0);
}

static void a_million_unanswered_misses_starve_no_refresh(void **state)
{
	unsigned int lines = 0;

	run_scan(&(struct scan){ .room = 0 });
	for (const char *log = fake_log(); *log; log++)
		lines += *log == '\n';
	assert_in_range(lines, 1, 20 + fake_elapsed() / SECONDS(1));
}

static void a_million_answered_misses_leave_no_more_than_the_kernel_keeps(void **state)
{
	struct scan scan = { .room = ARRAY_SIZE(scan.cache) };

	run_scan(&scan);
	assert_true(scan.stored > 20 * scan.room);
}

static void a_cover_goes_with_a_more_specific_that_is_evicted(void **state)
{
	fake_start(ITR);
	fake_learn("10.2.9.9", "10.2.0.0/16 10 198.51.100.1; 10.2.1.0/24 10 198.51.100.3", 0);
	fake_cache_changes();
	fake_evict(&(struct lisp_key){ .eid = prefix_of("10.2.1.0/24") });
	report_expiry("10.2.1.0/24");
	assert_string_equal(fake_cache_changes(), "del 10.2.0.0/16");
	assert_int_equal(status("/learned"), 0);

	fake_learn("10.2.1.9", "10.2.1.0/24 10 198.51.100.3", 0);
	assert_string_equal(fake_cache_changes(), "10.2.1.0/24 600 198.51.100.3");
}

static void a_late_report_of_expiry_costs_no_mapping(void **state)
{
	fake_start(ITR);
	fake_learn("10.2.9.9", "10.2.0.0/16 5 198.51.100.1", 0);
	fake_learn("10.2.1.9", "10.2.1.0/24 10 198.51.100.3", 0);
	fake_cache_changes();
	report_expiry("10.2.1.0/24");
	report_expiry("10.7.0.0/24");
	assert_string_equal(fake_cache_changes(), "");
	assert_int_equal(status("/learned"), 2);
}

static void what_a_full_cache_refuses_is_not_remembered(void **state)
{
	fake_start(ITR);
	fake.refused = "10.2.0.0/24";
	fake.refusal = ENOSPC;
	fake_learn("10.2.0.2", "10.2.0.0/24 10 198.51.100.1", 0);
	assert_counter(INSTALL_ERRORS, 1);
	assert_int_equal(status("/learned"), 0);

	fake.refused = NULL;
	fake_learn("10.2.0.2", "10.2.0.0/24 10 198.51.100.1", 0);
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.1");
}

/* 10.9.0.0/16 has 32 IPv6 locators, and 10.8.0.0/16 one. */
static void start_map_server(void)
{
	char config[2048] = "site a { key = 'k' eid = 10.7.0.0/16 accept-more-specifics = true }\n"
			    "mapping 10.8.0.0/16 { rloc 2001:db8::1 {} } mapping 10.9.0.0/16 {";

	for (int i = 1; i <= 32; i++)
		sprintf(strchr(config, '\0'), " rloc 2001:db8::%d {}%s", i, i == 32 ? "}" : "");
	fake_start(config);
}

/* The shortest request there is, from RFC 9301 5.2. Returns its size on the wire. */
static size_t ask_for(uint8_t eid, uint8_t network, uint8_t host)
{
	const uint8_t request[] = {
		0x10, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0,
		0, 1, 172, 16, network, host,
		0, 32, 0, 1, 10, eid, 0, 1,
	};

	fake_receive_bytes(request, sizeof(request));
	return IPV4_HEADERS + sizeof(request);
}

static size_t bytes_sent(void)
{
	size_t bytes = 0;

	while (fake_unread())
		bytes += IPV4_HEADERS + fake_take()->dg.len;
	return bytes;
}

static void a_network_gets_three_times_the_requests_and_an_allowance(void **state)
{
	size_t in = 0, out = 0;

	start_map_server();
	for (int ms = 0; ms < 3000; ms++) {
		for (int n = 0; n < 5; n++)
			in += ask_for(9, 113, 5 * ms + n);
		out += bytes_sent();
		fake_advance(1);
	}
	assert_in_range(out, 3 * ALLOWANCE, 3 * in + 4 * ALLOWANCE);
	assert_true(env.counters[COUNTER_DROP_REPLY_RATE] > 14000);
}

static void a_spent_allowance_stops_only_large_replies_to_third_parties(void **state)
{
	start_map_server();
	third_parties.excess.seed[1] = 0x9e3779b97f4a7c15;
	third_parties.excess.seed[2] = 1;
	for (int n = 0; n < 256; n++)
		ask_for(9, 113, n);
	fake_discard();
	ask_for(9, 113, 1);
	assert_int_equal(bytes_sent(), 0);

	ask_for(8, 113, 1);
	assert_string_equal(records_text(&fake_take()->msg), "10.8.0.0/16 1440 2001:db8::1");
	ask_for(9, 114, 1);
	assert_string_equal(fake_take()->to, "172.16.114.1");
	fake.sender = "172.16.113.1";
	ask_for(9, 113, 1);
	assert_string_equal(fake_take()->to, "172.16.113.1");
}

static void a_request_for_many_etrs_is_no_way_round_the_bound(void **state)
{
	struct wire_message head = { .type = WIRE_MAP_REGISTER, .nonce = 1 };
	struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"k" };
	char records[512] = "", eids[256] = "";
	size_t size = 0, out = 0;

	start_map_server();
	for (int i = 1; i <= 8; i++) {
		sprintf(strchr(records, '\0'), "10.7.%d.0/24 10 198.51.100.%d;", i, i);
		sprintf(strchr(eids, '\0'), "%s10.7.%d.1", i > 1 ? " " : "", i);
	}
	fake_receive(&head, records, &key);
	for (int n = 0; n < 120; n++) {
		fake_request(eids, 0, true);
		if (!n) {
			assert_int_equal(fake_unread(), 8);
			size = bytes_sent() / 8;
			out = 8 * size;
		}
		out += bytes_sent();
	}
	assert_in_range(out, 3 * 120 * size, 3 * 120 * size + ALLOWANCE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_million_unanswered_misses_starve_no_refresh),
		fake_test(a_million_answered_misses_leave_no_more_than_the_kernel_keeps),
		fake_test(a_cover_goes_with_a_more_specific_that_is_evicted),
		fake_test(a_late_report_of_expiry_costs_no_mapping),
		fake_test(what_a_full_cache_refuses_is_not_remembered),
		fake_test(a_network_gets_three_times_the_requests_and_an_allowance),
		fake_test(a_spent_allowance_stops_only_large_replies_to_third_parties),
		fake_test(a_request_for_many_etrs_is_no_way_round_the_bound),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
