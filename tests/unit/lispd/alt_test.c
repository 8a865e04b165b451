// SPDX-License-Identifier: GPL-2.0-or-later
/* LISP+ALT: what is originated, where a question goes, the ITR on the ALT, and Data-Probes */
#include <stdlib.h>

#include "fake.h"
#include "lispd/alt/alt.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/itr.h"

#define ALT(rest)	"alt alt0 { table = 100 settle-time = 0 " rest " }\n"
#define RESOLVER(rest)	ALT("resolver = true " rest)
#define ACME		"site acme { key = 'k' eid = 10.1.0.0/24 accept-more-specifics = true }\n"
#define XTR(rest)	"device lisp0 { eid 10.1.0.0/24 { rloc " HERE4 " {} } " rest " }\n"
#define ITR		"203.0.113.1"

/* An echo request from 10.1.0.2 to 10.2.0.2 */
static const uint8_t echo[] = {
	0x45, 0, 0, 28, 0, 0, 0, 0, 64, 1, 0x66, 0xdb, 10, 1, 0, 2, 10, 2, 0, 2,
	8, 0, 0xf7, 0xff, 0, 0, 0, 0,
};

/* The kernel's side */
static struct {
	char routes[16384];	/* "+EID" and "-EID", since they were last taken */
	const char *refused;	/* a prefix that cannot be originated */
	int send_error;
	unsigned int sent, given_back;
	uint8_t ecm[ALT_HEADROOM + 256];	/* the last packet, behind an ECM's header */
	size_t len;
} world;

static int overlay_send(struct overlay *overlay, uint32_t instance, const uint8_t *packet,
			size_t len, struct lisp_error *err)
{
	if (world.send_error)
		return lisp_fail(err, world.send_error, "the kernel says no");
	world.ecm[0] = WIRE_ECM << 4;
	memcpy(world.ecm + ALT_HEADROOM, packet, len);
	world.len = len;
	world.sent++;
	return 0;
}

static int overlay_originate(struct overlay *overlay, uint32_t instance,
			     const struct lisp_prefix *eid, bool present, struct lisp_error *err)
{
	if (world.refused && !strcmp(world.refused, lisp_prefix_str(eid)))
		return lisp_fail(err, EINVAL, "the kernel says no");
	sprintf(strchr(world.routes, '\0'), "%s%c%s", world.routes[0] ? " " : "",
		present ? '+' : '-', lisp_prefix_str(eid));
	return 0;
}

static void overlay_give_back(struct overlay *overlay, uint32_t instance, const uint8_t *packet,
			      size_t len)
{
	assert_int_equal(len, sizeof(echo));
	assert_memory_equal(packet, echo, len);
	world.given_back++;
}

static struct alt *alt(void)
{
	return LIST_FIRST(&fake.env.alts);
}

static const char *originated(void)
{
	static char text[sizeof(world.routes)];

	fake_advance(10);
	memcpy(text, world.routes, sizeof(text));
	world.routes[0] = '\0';
	return text;
}

static void start(const char *config)
{
	static struct overlay overlay = { overlay_send, overlay_originate, overlay_give_back };

	memset(&world, 0, sizeof(world));
	fake_start(config);
	fake.env.overlay = &overlay;
	fake.sender = ITR;
	if (!alt())
		return;
	alt_sync_start(alt());
	alt_sync_end(alt());
}

static void add_path(const char *text, uint32_t metric, uint32_t hop, bool usable)
{
	struct lisp_prefix eid = prefix_of(text);

	alt_path_add(alt(), &eid, &(struct alt_path){ metric, hop, usable });
}

static void learn(const char *text)
{
	add_path(text, 32, 1, true);
}

static void unlearn(const char *text)
{
	struct lisp_prefix eid = prefix_of(text);

	alt_path_del(alt(), &eid, &(struct alt_path){ .metric = 32, .hop = 1 });
}

static void enrol(const char *records)
{
	static uint64_t nonce;
	struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"k" };
	struct wire_message head = {
		.type = WIRE_MAP_REGISTER, .flags = WIRE_REGISTER_PROXY, .nonce = ++nonce
	};

	fake_receive(&head, records, &key);
}

/* The last ALT Datagram as "SOURCE > DESTINATION" */
static const char *datagram_text(struct wire_message *msg)
{
	static char text[128];
	struct wire_ecm ecm;

	assert_null(wire_ecm_decode(&ecm, world.ecm, ALT_HEADROOM + world.len));
	assert_null(wire_decode(msg, ecm.payload, ecm.len));
	assert_int_equal(msg->type, WIRE_MAP_REQUEST);
	sprintf(text, "%s > %s", lisp_addr_str(&ecm.src), lisp_addr_str(&ecm.dst));
	return text;
}

/* The records of a Map-Reply, an ALT Datagram, or "silence" */
static const char *outcome(unsigned int sent_before)
{
	struct wire_message msg;

	assert_true(fake_unread() + world.sent - sent_before <= 1);
	if (fake_unread())
		return records_text(&fake_take()->msg);
	return world.sent > sent_before ? datagram_text(&msg) : "silence";
}

static const char *ask(const char *eid)
{
	unsigned int before = world.sent;

	fake_request(eid, 0, true);
	return outcome(before);
}

static void receive(const char *dst, uint16_t port, const uint8_t *payload, size_t len)
{
	struct wire_ecm ecm = {
		.src = addr_of(ITR), .dst = addr_of(dst), .src_port = 40000, .dst_port = port,
		.hop_limit = 60, .payload = payload, .len = len,
	};
	uint8_t buf[256];

	alt_receive(alt(), buf + ALT_HEADROOM,
		    wire_ecm_encode(&ecm, buf, sizeof(buf)) - ALT_HEADROOM);
}

/* A Map-Request as RFC 6830 6.1.2 draws it */
static const char *ask_over_alt(const char *dst, const char *eid, uint8_t flags)
{
	uint8_t request[] = {
		0x10 | flags, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 77, 0, 0, 0, 1, 203, 0, 113, 1,
		0, 32, 0, 1, 0, 0, 0, 0,
	};
	unsigned int before = world.sent;

	memcpy(request + sizeof(request) - 4, addr_of(eid).bytes, 4);
	receive(dst, WIRE_PORT, request, sizeof(request));
	return outcome(before);
}

static const char *arrives(const char *eid)
{
	return ask_over_alt(eid, eid, 0);
}

static const char *status(const char *pointer)
{
	struct json_object *obj = lisp_json_object();

	alt_json(alt(), obj);
	return json_at(obj, pointer);
}

static void miss(const char *dst)
{
	struct lisp_addr to = addr_of(dst), from = addr_of("10.1.0.2");

	itr_miss(fake.xtr->itr, &to, &from);
}

static void miss_with_packet(const char *dst)
{
	struct lisp_addr to = addr_of(dst), from = addr_of("10.1.0.2");

	itr_miss_packet(fake.xtr->itr, &to, &from, echo, sizeof(echo));
}

static void reply(uint64_t nonce, const char *records)
{
	fake_receive(&(struct wire_message){ .type = WIRE_MAP_REPLY, .nonce = nonce }, records,
		     NULL);
}

static void registrations_are_originated_until_they_expire(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 {}") ACME "mapping 2001:db8:9::/48 { action = drop }\n"
	      "mapping 10.9.0.0/16 { action = drop instance = 7 }");
	assert_string_equal(originated(), "+10.1.0.0/16 +2001:db8:9::/48");
	enrol("10.1.0.0/24 10 198.51.100.1; 10.1.0.128/25 10 198.51.100.1");
	assert_string_equal(originated(), "+10.1.0.0/24 +10.1.0.128/25");
	fake_advance(MINUTES(2));
	enrol("10.1.0.0/24 10 198.51.100.2");
	assert_string_equal(originated(), "");
	fake_advance(MINUTES(2));
	assert_string_equal(originated(), "-10.1.0.128/25");
	assert_string_equal(status("/originated"), "3");
	fake_advance(MINUTES(2));
	assert_string_equal(originated(), "-10.1.0.0/24");
}

static void a_reload_originates_the_difference(void **state)
{
	start(ACME);
	enrol("10.1.0.0/24 10 198.51.100.1");
	fake_reload(ALT("aggregate 10.1.0.0/16 {} aggregate 10.2.0.0/16 {}") ACME);
	assert_string_equal(originated(), "+10.1.0.0/16 +10.2.0.0/16 +10.1.0.0/24");
	fake_reload(ALT("aggregate 10.1.0.0/16 {} aggregate 10.3.0.0/16 {}"));
	assert_string_equal(originated(), "-10.1.0.0/24 -10.2.0.0/16 +10.3.0.0/16");
	fake_reload(ACME);
	assert_null(alt());
}

static void an_etr_originates_its_database(void **state)
{
	start(ALT("") XTR(""));
	fake_database("2001:db8:1::/48 0 " HERE6);
	assert_string_equal(originated(), "+10.1.0.0/24 +2001:db8:1::/48");
	assert_string_equal(arrives("10.1.0.9"), "10.1.0.0/24 1440 A 192.0.2.1,1,LR");
	etr_unset(fake.xtr->etr, &(struct lisp_key){ .eid = prefix_of("10.1.0.0/24") });
	assert_string_equal(originated(), "-10.1.0.0/24");
}

static void an_aggregate_may_wait_for_a_component(void **state)
{
	start(ALT("aggregate 10.0.0.0/8 { always = false } aggregate 10.1.0.0/16 { always = no }")
	      ACME);
	learn("10.0.0.0/8");
	assert_string_equal(originated(), "");
	learn("10.2.0.0/16");
	assert_string_equal(originated(), "+10.0.0.0/8");
	add_path("10.2.0.0/16", 32, 1, false);
	assert_string_equal(originated(), "-10.0.0.0/8");
	enrol("10.1.0.0/24 10 198.51.100.1");
	assert_string_equal(originated(), "+10.1.0.0/24 +10.1.0.0/16 +10.0.0.0/8");
	fake_advance(MINUTES(4));
	assert_string_equal(originated(), "-10.1.0.0/24 -10.1.0.0/16 -10.0.0.0/8");
}

static void our_routes_are_mended_and_refusals_tried_again(void **state)
{
	struct lisp_prefix ours = prefix_of("10.1.0.0/16"), stray = prefix_of("10.7.0.0/16");

	start(ALT("aggregate 10.1.0.0/16 {} aggregate 10.2.0.0/16 {}"));
	world.refused = "10.1.0.0/16";
	assert_string_equal(originated(), "+10.2.0.0/16");
	assert_string_equal(status("/originate_error"),
			    "cannot originate 10.1.0.0/16: the kernel says no");
	world.refused = NULL;
	fake_advance(SECONDS(2));
	assert_string_equal(originated(), "+10.1.0.0/16");
	assert_string_equal(status("/originate_error"), "absent");

	alt_own_route(alt(), &ours, false);
	alt_own_route(alt(), &stray, true);
	assert_string_equal(originated(), "+10.1.0.0/16 -10.7.0.0/16");
	alt_sync_start(alt());
	alt_own_route(alt(), &ours, true);
	alt_sync_end(alt());
	assert_string_equal(originated(), "+10.2.0.0/16");
}

static void a_hole_is_the_widest_that_hides_nothing(void **state)
{
	start(RESOLVER("") ACME XTR("eid 10.64.0.0/24 { rloc " HERE4 " {} }"));
	learn("10.2.0.0/16");
	assert_string_equal(ask("10.2.3.4"), ITR " > 10.2.3.4");
	assert_string_equal(ask("10.3.0.1"), "10.3.0.0/16 15 native");
	assert_string_equal(ask("10.0.0.1"), "10.0.0.0/16 15 native");
	assert_string_equal(ask("10.96.0.1"), "10.96.0.0/11 15 native");
	assert_string_equal(ask("192.0.2.77"), "128.0.0.0/1 15 native");
	assert_string_equal(ask("2001:db8::1"), "::/0 1 native");
	learn("10.4.0.0/16");
	unlearn("10.2.0.0/16");
	assert_string_equal(ask("10.3.0.1"), "10.2.0.0/15 15 native");
}

static void a_resolver_that_cannot_know_is_silent(void **state)
{
	start(RESOLVER("max-routes = 2"));
	assert_string_equal(ask("10.9.0.1"), "silence");
	learn("10.2.0.0/16");
	learn("10.3.0.0/16");
	assert_string_equal(ask("10.9.0.1"), "10.8.0.0/13 15 native");

	alt_lost_track(alt());
	assert_string_equal(ask("10.9.0.1"), "silence");
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");
	alt_sync_start(alt());
	learn("10.2.0.0/16");
	alt_sync_end(alt());
	assert_string_equal(ask("10.3.0.1"), "10.3.0.0/16 15 native");

	learn("10.3.0.0/16");
	learn("10.9.0.0/16");
	assert_contains(fake_log(), "more than max-routes");
	assert_string_equal(ask("10.9.0.1"), "silence");
	assert_string_equal(status("/complete"), "false");
	assert_counter(DROP_ALT_UNKNOWN, 3);
	assert_false(alt_wants_sync(alt()));
	unlearn("10.3.0.0/16");
	assert_true(alt_wants_sync(alt()));
}

static void a_table_that_is_filling_has_no_holes(void **state)
{
	char prefix[32];

	start("alt alt0 { table = 100 resolver = true }");
	add_path("10.7.0.0/16", 32, 1, false);
	assert_string_equal(ask("172.16.0.1"), "silence");
	learn("10.2.0.0/16");
	fake_advance(SECONDS(2));
	learn("10.3.0.0/16");
	fake_advance(SECONDS(2));
	assert_string_equal(ask("172.16.0.1"), "silence");
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");
	fake_advance(SECONDS(1));
	learn("10.4.0.0/16");
	assert_string_equal(ask("172.16.0.1"), "128.0.0.0/1 15 native");

	/* Nor does it wait for ever. */
	for (int i = 0; i < 64; i++) {
		snprintf(prefix, sizeof(prefix), "2001:db8:%x::/48", i);
		learn(prefix);
		assert_string_equal(status("/complete"), i < 62 ? "false" : "true");
		fake_advance(SECONDS(1));
	}
}

static void a_wider_route_does_not_take_a_sites_prefix(void **state)
{
	start(ALT("") ACME);
	learn("0.0.0.0/0");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/24 1 native");
}

static void a_datagram_is_answered_for_its_destination_alone(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 {}") ACME);
	enrol("10.1.0.0/24 10 198.51.100.1");
	assert_string_equal(ask_over_alt("10.1.0.2", "10.1.0.1", 0), "silence");
	assert_string_equal(ask_over_alt("10.1.0.2", "10.1.9.1", 0), "silence");
}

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

static void a_route_that_leads_nowhere_is_answered_with_drop(void **state)
{
	start(RESOLVER(""));
	add_path("10.2.0.0/16", 32, 1, false);
	add_path("10.2.0.0/16", 40, 1, true);
	learn("10.2.128.0/24");
	assert_string_equal(ask("10.2.0.1"), "10.2.0.0/17 1 drop");
	add_path("10.2.0.0/16", 32, 2, true);
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");

	/* Our own fault says nothing about the EID. */
	world.send_error = ENETDOWN;
	assert_string_equal(ask("10.2.0.1"), "silence");
	assert_string_equal(status("/send_error"), "the kernel says no");
}

static void the_longer_prefix_decides_between_us_and_the_alt(void **state)
{
	start(RESOLVER("aggregate 10.1.0.0/16 {}") ACME);
	learn("10.1.0.0/16");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/24 1 native");
	assert_string_equal(ask("10.1.1.1"), "10.1.1.0/24 15 native");
	learn("10.1.0.0/24");
	assert_string_equal(ask("10.1.0.1"), ITR " > 10.1.0.1");
	enrol("10.1.0.0/24 10 198.51.100.1");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/24 10 198.51.100.1");

	/* RFC 9301 5.5: an answer must not hide a more-specific that is elsewhere. */
	learn("10.1.0.192/26");
	assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/25 10 198.51.100.1");
	assert_string_equal(ask("10.1.0.200"), ITR " > 10.1.0.200");
}

static void a_component_that_is_not_registered_is_down(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 { eid = 10.1.0.0/24 }") ACME);
	assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/24 1 drop");
	enrol("10.1.0.0/25 10 198.51.100.1");
	assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/25 10 198.51.100.1");
	assert_string_equal(arrives("10.1.0.129"), "10.1.0.128/25 1 drop");
}

static void only_a_resolver_sends_and_only_what_an_itr_gave_it(void **state)
{
	start(ALT("aggregate 10.1.0.0/16 {}") ACME);
	learn("10.2.0.0/16");
	assert_string_equal(ask("10.2.0.1"), "silence");
	assert_string_equal(ask("10.9.0.1"), "silence");
	assert_string_equal(ask("10.1.9.1"), "10.1.8.0/21 15 native");

	fake_reload(RESOLVER("") ACME);
	assert_string_equal(arrives("10.2.0.1"), "silence");
	assert_string_equal(ask_over_alt("10.1.0.1", "10.9.0.1", 0), "silence");
	fake_request("10.2.0.1", 0, false);
	fake_request("10.2.0.1", WIRE_REQUEST_PROBE, true);
	assert_string_equal(outcome(0), "silence");
	assert_counter(DROP_NOT_OUR_EID, 5);
}

static void probes_and_other_instances_are_not_taken_from_the_alt(void **state)
{
	start(ALT("") XTR(""));
	assert_string_equal(ask_over_alt("10.1.0.1", "10.1.0.1", 0x02), "silence");
	assert_string_equal(ask_over_alt("10.1.0.1", "10.1.0.1", 0x01), "silence");
	receive("10.1.0.1", 53, echo, sizeof(echo));
	assert_counter(DROP_UNEXPECTED, 3);
	fake_reload(ALT("instance = 7") XTR(""));
	assert_string_equal(arrives("10.1.0.1"), "silence");
	assert_counter(DROP_NOT_OUR_EID, 1);
}

static void no_truncated_datagram_is_answered(void **state)
{
	start(RESOLVER("aggregate 10.1.0.0/16 {}"));
	learn("10.2.0.0/16");
	learn("2001:db8:2::/48");
	for (int i = 0; i < 2; i++) {
		assert_contains(ask(i ? "10.2.0.1" : "2001:db8:2::1"), " > ");
		for (size_t len = 0; len < world.len; len++) {
			uint8_t *exact = malloc(ALT_HEADROOM + len);

			memcpy(exact, world.ecm, ALT_HEADROOM + len);
			alt_receive(alt(), exact + ALT_HEADROOM, len);
			free(exact);
		}
	}
	assert_counter(RX_ALT, 0);
}

static void rates_are_limited_per_itr_and_in_all(void **state)
{
	start(RESOLVER("itr-rate = 3 send-rate = 5 receive-rate = 4 aggregate 10.1.0.0/16 {}"));
	learn("10.2.0.0/16");
	for (int i = 0; i < 10; i++)
		ask("10.2.0.1");
	assert_int_equal(world.sent, 3);
	/* One in so many addresses shares the first one's bucket. */
	for (int i = 0; i < 10; i++) {
		char sender[LISP_ADDR_STRLEN];

		sprintf(sender, "198.51.100.%d", i);
		fake.sender = sender;
		ask("10.2.0.1");
	}
	assert_int_equal(world.sent, 5);
	assert_counter(DROP_ALT_RATE, 15);
	fake.sender = ITR;
	fake_advance(SECONDS(1));
	assert_string_equal(ask("10.2.0.1"), ITR " > 10.2.0.1");

	for (int i = 0; i < 4; i++)
		assert_string_equal(arrives("10.1.0.1"), "10.1.0.0/16 15 native");
	assert_string_equal(arrives("10.1.0.1"), "silence");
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
	assert_int_equal(world.sent, 2);
	reply(msg.nonce, "10.2.0.0/24 10 A 198.51.100.1");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.1");

	miss("10.200.0.1");
	sent = fake_take();
	assert_string_equal(sent->to, HERE4);
	fake_receive_bytes(sent->dg.data, sent->dg.len);
	assert_string_equal(fake_cache_changes(), "10.128.0.0/9 900 native");
	assert_int_equal(world.sent, 2);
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
	assert_int_equal(world.sent, 1);
	assert_int_equal(fake_unread(), 0);
	fake_advance(SECONDS(1));
	fake_reply(fake_take(), "10.2.0.0/24 10 198.51.100.1", 0);
	miss("10.3.0.2");
	assert_string_equal(fake_take()->to, "192.0.2.9");
	assert_int_equal(world.sent, 1);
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

	itr_refresh(fake.xtr->itr, &eid, &dst);
	fake_advance(SECONDS(15));
	for (int i = 0; i < 11; i++) {
		sent = fake_take();
		assert_string_equal(sent->to, i % 2 ? "198.51.100.3" : "198.51.100.1");
		assert_null(sent->ecm.payload);
	}
	assert_int_equal(world.sent, 1);

	itr_refresh(fake.xtr->itr, &eid, &dst);
	sent = fake_take();
	itr_doubt(fake.xtr->itr, &eid, &dst);
	assert_string_equal(datagram_text(&msg), HERE4 " > 10.2.0.2");
	assert_int_equal(world.sent, 2);
	fake_cache_changes();
	fake_reply(sent, "10.2.0.0/24 10 A 198.51.100.1", 0);
	assert_string_equal(fake_cache_changes(), "");

	/* What a Map-Server has answered is left to expire. */
	reply(msg.nonce, "10.2.0.0/24 10 198.51.100.4");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.4");
	fake_advance(SECONDS(5));
	itr_refresh(fake.xtr->itr, &eid, &dst);
	assert_string_equal(outcome(2), "silence");
}

static void a_data_probe_is_the_first_request(void **state)
{
	/* RFC 6830 5.1: from our RLOC to the EID, port 4342 to 4341, and the N bit */
	static const uint8_t ends[] = { 192, 0, 2, 1, 10, 2, 0, 2, 0x10, 0xf6, 0x10, 0xf5 };
	const uint8_t *packet = world.ecm + ALT_HEADROOM;
	struct wire_message msg;
	uint32_t nonce;

	start(ALT("") XTR(""));
	learn("10.2.0.0/16");
	miss_with_packet("10.2.0.2");
	assert_int_equal(world.len, 36 + sizeof(echo));
	assert_memory_equal(packet + 12, ends, sizeof(ends));
	assert_int_equal(packet[28], 0x80);
	assert_memory_equal(packet + 36, echo, sizeof(echo));
	nonce = packet[29] << 16 | packet[30] << 8 | packet[31];

	reply(nonce ^ 0x100, "10.2.0.0/24 10 A 198.51.100.2");
	reply(nonce, "10.2.0.0/24 10 A 198.51.100.1");
	assert_string_equal(fake_cache_changes(), "10.2.0.0/24 600 198.51.100.1");
	assert_int_equal(world.given_back, 0);

	/* A Map-Request needs its whole nonce. */
	miss("10.2.1.2");
	datagram_text(&msg);
	reply(msg.nonce & 0xffffff, "10.2.1.0/24 10 A 198.51.100.1");
	assert_string_equal(fake_cache_changes(), "");
}

static void a_packet_that_reaches_no_etr_goes_back(void **state)
{
	const uint8_t *nonce = world.ecm + ALT_HEADROOM + 29;
	struct wire_message msg;

	start(ALT("") XTR(""));
	learn("10.2.0.0/16");
	miss_with_packet("10.2.0.2");
	fake_advance(SECONDS(1) - 1);
	assert_int_equal(world.given_back, 0);
	fake_advance(SECONDS(3));
	assert_string_equal(datagram_text(&msg), HERE4 " > 10.2.0.2");
	assert_int_equal(world.given_back, 1);

	miss_with_packet("10.2.9.2");
	reply(nonce[0] << 16 | nonce[1] << 8 | nonce[2], "10.2.9.0/24 15 native");
	assert_int_equal(world.given_back, 2);
	miss_with_packet("10.2.8.2");
}

static void a_packet_that_is_not_sent_goes_back_once(void **state)
{
	start(ALT("data-probe-rate = 1") XTR("map-resolver = 192.0.2.9"));
	miss_with_packet("10.2.0.2");
	assert_string_equal(question_text(fake_take()), "10.2.0.2/32");
	miss_with_packet("10.2.0.2");
	assert_int_equal(world.given_back, 1);

	learn("10.2.0.0/16");
	miss_with_packet("10.2.0.3");
	miss_with_packet("10.2.0.4");
	assert_counter(TX_DATA_PROBE, 1);
	assert_counter(TX_ALT, 2);
	assert_int_equal(world.given_back, 2);

	/* A request may be open for another reason. */
	miss("10.2.0.5");
	miss_with_packet("10.2.0.5");
	miss_with_packet("10.2.0.5");
	assert_int_equal(world.given_back, 3);
}

static const char *probe(const char *dst, uint8_t flags, uint8_t instance)
{
	uint8_t data[8 + sizeof(echo)] = { flags, 1, 2, 3, 0, 0, instance, 0 };

	memcpy(data + 8, echo, sizeof(echo));
	receive(dst, LISP_DATA_PORT, data, sizeof(data));
	return outcome(0);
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

static void faults_in_the_section_name_their_line_and_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "alt a {}", "f:1: alt a needs either table or vrf" },
		{ ALT("vrf = blue"), "f:1: alt alt0 needs either table or vrf" },
		{ "alt a {\ntable = 254 }", "f:2: table 254 is the kernel's" },
		{ "alt a { table = 0 }", "out of range" },
		{ "alt a/b { table = 1 }", "name of an interface" },
		{ ALT("\naggregate 10.1.0.1/16 {}"), "f:2: " },
		{ ALT("aggregate 10.1.0.0/16 {\neid = 10.2.0.0/24 }"),
		  "f:2: 10.2.0.0/24 is not a more-specific of aggregate 10.1.0.0/16" },
		{ ALT("aggregate 10.1.0.0/16 { eid = 10.1.0.0/16 }"), "not a more-specific" },
		{ ALT("aggregate 10.1.0.0/16 {}\naggregate 10.1.0.0/16 {}"),
		  "f:2: 10.1.0.0/16 is already given on line 1" },
		{ ALT("itr-rloc = { 192.0.2.1, 192.0.2.2 }"), "one address of each family" },
		{ ALT("itr-rloc = ::1"), "loopback" },
		{ ALT("send-rate = 0"), "out of range" },
		{ ALT("") ALT("instance = 1"), "alt0 has the same name as that on line 1" },
		{ ALT("") "alt b { table = 101 }", "same instance" },
		{ ALT("") "alt b { table = 100 instance = 1 }", "same table" },
		{ ALT("") "device alt0 {}", "f:2: alt0 is already given on line 1" },
	};
	struct lisp_error err;
	struct config *config;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(config_parse(&config, "f", cases[i][0], &err), -EINVAL);
		assert_contains(err.msg, cases[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(registrations_are_originated_until_they_expire),
		fake_test(a_reload_originates_the_difference),
		fake_test(an_etr_originates_its_database),
		fake_test(an_aggregate_may_wait_for_a_component),
		fake_test(our_routes_are_mended_and_refusals_tried_again),
		fake_test(a_hole_is_the_widest_that_hides_nothing),
		fake_test(a_resolver_that_cannot_know_is_silent),
		fake_test(a_table_that_is_filling_has_no_holes),
		fake_test(a_wider_route_does_not_take_a_sites_prefix),
		fake_test(a_datagram_is_answered_for_its_destination_alone),
		fake_test(an_itr_on_the_alt_may_ask_under_a_key),
		fake_test(a_route_that_leads_nowhere_is_answered_with_drop),
		fake_test(the_longer_prefix_decides_between_us_and_the_alt),
		fake_test(a_component_that_is_not_registered_is_down),
		fake_test(only_a_resolver_sends_and_only_what_an_itr_gave_it),
		fake_test(probes_and_other_instances_are_not_taken_from_the_alt),
		fake_test(no_truncated_datagram_is_answered),
		fake_test(rates_are_limited_per_itr_and_in_all),
		fake_test(an_itr_asks_over_the_alt_and_answers_holes_itself),
		fake_test(a_proxy_itr_needs_to_be_told_its_rloc),
		fake_test(map_resolvers_get_what_the_alt_does_not_answer),
		fake_test(a_refresh_goes_to_an_etr_and_a_verification_does_not),
		fake_test(a_data_probe_is_the_first_request),
		fake_test(a_packet_that_reaches_no_etr_goes_back),
		fake_test(a_packet_that_is_not_sent_goes_back_once),
		fake_test(data_probes_are_checked_and_off_by_default),
		cmocka_unit_test(faults_in_the_section_name_their_line_and_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
