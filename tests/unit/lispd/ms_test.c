// SPDX-License-Identifier: GPL-2.0-or-later
/* The Map-Server: whose registrations it takes, how long it keeps them, and how it answers */
#include <stdlib.h>

#include "fake.h"
#include "lispd/roles/map_server/map_server.h"

#define SITE(name, rest)	"site " #name " { key = '" #name "' " rest " }\n"
#define ACME			SITE(acme, "eid = 10.1.0.0/16")
#define ACME_OPEN		SITE(acme, "eid = 10.1.0.0/16 accept-more-specifics = true")
#define PROXY			WIRE_REGISTER_PROXY

/* A sender, and the head of its Map-Registers */
struct peer {
	const char *secret;
	const char *address;
	uint32_t flags;
	uint8_t xtr_id;		/* none if 0 */
	uint8_t key_id;
	enum wire_algorithm algorithm;
	uint64_t nonce;
};

#define ETR(key, ...) { .secret = key, .address = "198.51.100.1", __VA_ARGS__ }

/* Returns the records of the Map-Notify. */
static const char *enrol(struct peer *etr, const char *records)
{
	struct wire_key key = {
		etr->key_id, etr->algorithm ?: WIRE_AUTH_SHA256, (char *)etr->secret
	};
	struct wire_message head = {
		.type = WIRE_MAP_REGISTER,
		.flags = etr->flags | WIRE_REGISTER_WANT_NOTIFY |
			 (etr->xtr_id ? WIRE_REGISTER_XTR_ID : 0),
		.nonce = ++etr->nonce,
		.xtr_id = { etr->xtr_id },
	};
	const struct sent *sent;

	fake.sender = etr->address;
	fake_receive(&head, records, &key);
	fake.sender = "203.0.113.1";
	if (!fake_unread())
		return "refused";
	sent = fake_take();
	assert_string_equal(sent->to, etr->address);
	assert_int_equal(sent->msg.type, WIRE_MAP_NOTIFY);
	assert_int_equal(sent->msg.nonce, head.nonce);
	assert_int_equal(sent->msg.flags, etr->xtr_id ? WIRE_NOTIFY_XTR_ID : 0);
	assert_null(wire_verify(&sent->msg, &key));
	return records_text(&sent->msg);
}

#define assert_taken(etr, records)	assert_string_not_equal(enrol(etr, records), "refused")

/* The records of the Map-Reply, or the ETR that the request went on to */
static const char *ask(const char *eids)
{
	const struct sent *sent;

	fake_request(eids, 0, true);
	assert_int_equal(fake_unread(), 1);
	sent = fake_take();
	return sent->msg.type == WIRE_MAP_REPLY ? records_text(&sent->msg) : sent->to;
}

static struct json_object *page(const char *request)
{
	struct json_object *obj = json_tokener_parse(request), *reply;

	assert_int_equal(ms_sites_json(obj, &reply, NULL), 0);
	json_object_put(obj);
	return reply;
}

static void assert_refused(struct peer *etr, const char *records, const char *reason)
{
	assert_string_equal(enrol(etr, records), "refused");
	assert_string_equal(json_at(ms_json(), "/last_refusal/reason"), reason);
}

static void a_request_is_forwarded_unchanged(void **state)
{
	struct peer etr = ETR("acme");
	const struct sent *sent;

	fake_start(ACME);
	assert_string_equal(enrol(&etr, "10.1.0.0/16 10 A 192.0.2.50 198.51.100.1,9,LR"),
			    "10.1.0.0/16 10 A 192.0.2.50 198.51.100.1,9,LR");
	fake_request("10.1.2.3", WIRE_REQUEST_PITR, true);
	sent = fake_take();
	assert_string_equal(sent->to, "198.51.100.1");
	assert_int_equal(sent->dg.port, 4342);
	assert_int_equal(sent->ecm.src_port, 40000);
	assert_int_equal(sent->msg.nonce, 77);
	assert_int_equal(sent->msg.flags, WIRE_REQUEST_PITR);
	assert_int_equal(sent->msg.n_itr_rlocs, 2);

	/* One that came bare gets its ECM here. A probe is not for us. */
	fake_request("10.1.2.3", 0, false);
	assert_string_equal(lisp_addr_str(&fake_take()->ecm.dst), "10.1.2.3");
	fake_request("10.1.2.3", WIRE_REQUEST_PROBE, false);
	assert_int_equal(fake_unread(), 0);
}

static void a_forwarding_loop_dies(void **state)
{
	struct peer etr = ETR("acme");
	int hops = 0;

	fake_start(ACME);
	assert_taken(&etr, "10.1.0.0/16 10 198.51.100.1");
	fake_request("10.1.2.3", 0, true);
	for (; fake_unread() && hops < 1000; hops++) {
		const struct sent *sent = fake_take();

		fake_receive_bytes(sent->dg.data, sent->dg.len);
	}
	assert_int_equal(hops, 63);
}

static void forwarding_avoids_locators_that_cannot_work(void **state)
{
	struct peer etr = ETR("acme");

	fake_start(ACME);
	assert_taken(&etr, "10.1.0.0/16 10 127.0.0.1,0 198.51.100.1,0,L 192.0.2.6,2 192.0.2.5,1");
	assert_string_equal(ask("10.1.2.3"), "192.0.2.5");
	assert_taken(&etr, "10.1.0.0/16 10 A 198.51.100.1,1,L");
	assert_string_equal(ask("10.1.2.3"), "10.1.0.0/16 10 198.51.100.1,1,");
}

static void a_proxy_reply_is_sorted_and_not_authoritative(void **state)
{
	static const char record[] =
		"10.1.0.0/16 10 A 192.0.2.7>192.0.2.8 2001:db8::5 198.51.100.1,2,LR 192.0.2.5,1,";
	static const char answer[] =
		"10.1.0.0/16 10 192.0.2.5,1, 198.51.100.1,2 2001:db8::5 192.0.2.7>192.0.2.8";
	struct peer etr = ETR("acme", .flags = PROXY);

	fake_start(ACME);
	assert_taken(&etr, record);
	assert_string_equal(ask("10.1.2.3"), answer);

	etr.flags = 0;
	assert_taken(&etr, record);
	assert_string_equal(ask("10.1.2.3"), "198.51.100.1");
	fake_reload(SITE(acme, "eid = 10.1.0.0/16 proxy-reply = true"));
	assert_string_equal(ask("10.1.2.3"), answer);
}

static void negative_replies_give_the_widest_hole(void **state)
{
	struct peer etr = ETR("acme", .flags = PROXY);

	fake_start(ACME_OPEN SITE(red, "eid = 192.168.0.0/16 instance = 7"));
	assert_string_equal(ask("192.168.0.1"), "128.0.0.0/1 15 native");
	assert_string_equal(ask("10.2.0.1"), "10.2.0.0/15 15 native");
	assert_string_equal(ask("10.0.0.1"), "10.0.0.0/16 15 native");
	assert_string_equal(ask("2001:db8::1"), "::/0 15 native");
	assert_string_equal(ask("10.1.0.1@7"), "0.0.0.0/1@7 15 native");
	assert_string_equal(ask("10.1.0.1@8"), "0.0.0.0/0@8 15 native");
	assert_string_equal(ask("10.0.0.0/8"), "10.0.0.0/16 15 native");

	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/16 1 native");
	assert_taken(&etr, "10.1.5.0/24 10 198.51.100.1");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/22 1 native");
	assert_string_equal(ask("10.1.5.1 10.1.4.1"),
			    "10.1.5.0/24 10 198.51.100.1; 10.1.4.0/24 1 native");
}

static void static_mappings_are_answered_and_cannot_be_taken(void **state)
{
	struct peer etr = ETR("acme");

	fake_start(ACME_OPEN "mapping 10.1.9.0/24 { action = drop-policy ttl = 5m }\n"
		   "mapping 10.5.0.0/16 { instance = 3 rloc 2001:db8::5 {} rloc 192.0.2.5 {} }");
	assert_string_equal(ask("10.1.9.1"), "10.1.9.0/24 5 drop-policy");
	assert_string_equal(ask("10.5.0.1@3"), "10.5.0.0/16@3 1440 192.0.2.5 2001:db8::5");
	assert_refused(&etr, "10.1.9.0/25 10 198.51.100.1",
		       "no site has 10.1.9.0/25 in instance 0");
}

static void each_refusal_has_its_reason(void **state)
{
	static const char record[] = "10.1.0.0/16 10 198.51.100.1";

	fake_start(ACME SITE(red, "eid = 10.7.0.0/16 instance = 7"));
	assert_refused(&(struct peer)ETR("guess"), record, "site acme: wrong key");
	assert_refused(&(struct peer)ETR("acme", .key_id = 1), record,
		       "site acme: unknown key ID 1");
	assert_refused(&(struct peer)ETR("acme", .algorithm = WIRE_AUTH_SHA1), record,
		       "site acme: wrong algorithm: sha1 where sha256 is configured");
	assert_refused(&(struct peer)ETR("acme"), "10.9.0.0/16 10 198.51.100.1",
		       "no site has 10.9.0.0/16 in instance 0");
	assert_refused(&(struct peer)ETR("acme"), "10.0.0.0/15 10 198.51.100.1",
		       "no site has 10.0.0.0/15 in instance 0");
	assert_refused(&(struct peer)ETR("acme"), "", "no record for an IPv4 or IPv6 prefix");
	assert_refused(&(struct peer)ETR("acme"), "10.1.0.0/16@7 10 198.51.100.1",
		       "site acme: wrong instance: 10.1.0.0/16 came in instance 7, the site has 0");
	assert_refused(&(struct peer)ETR("red"), "10.7.0.0/16 10 198.51.100.1",
		       "site red: wrong instance: 10.7.0.0/16 came in instance 0, the site has 7");
	assert_refused(&(struct peer)ETR("acme"), "10.1.0.0/17 10 198.51.100.1",
		       "site acme: 10.1.0.0/17 in instance 0 is more specific than the site's prefix, and accept-more-specifics is off");

	assert_string_equal(json_at(page("{}"), "/sites/0/refused"), "5");
	assert_string_equal(json_at(page("{}"), "/sites/0/last_refusal/from"), "198.51.100.1");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/16 1 native");
}

static void a_site_never_registers_the_prefix_of_another(void **state)
{
	struct peer acme = ETR("acme", .flags = PROXY), inner = ETR("inner", .flags = PROXY);

	fake_start(ACME_OPEN SITE(inner, "eid = 10.1.8.0/21") SITE(far, "eid = 10.2.0.0/16"));
	assert_refused(&acme, "10.1.8.0/21 10 203.0.113.66", "site inner: wrong key");
	assert_refused(&inner, "10.1.0.0/16 10 203.0.113.66", "site acme: wrong key");

	/* Not in the company of its own, wherever that stands, and not by withdrawing it */
	assert_string_equal(enrol(&acme, "10.2.0.0/16 10 203.0.113.66; 10.1.0.0/24 10 198.51.100.1;"
				  "10.1.9.0/24 10 203.0.113.66; 10.0.0.0/8 10 203.0.113.66"),
			    "10.1.0.0/24 10 198.51.100.1");
	assert_counter(RECORDS_REFUSED, 3);
	assert_taken(&inner, "10.1.8.0/21 10 198.51.100.8");
	acme.flags |= WIRE_REGISTER_USE_TTL;
	assert_taken(&acme, "10.1.1.0/24 0; 10.1.8.0/21 0");
	assert_string_equal(ask("10.1.9.1"), "10.1.8.0/21 10 198.51.100.8");
	assert_string_equal(ask("10.2.0.1"), "10.2.0.0/16 1 native");
}

static void a_covering_prefix_hides_no_other_site(void **state)
{
	struct peer acme = ETR("acme"), inner = ETR("inner");

	fake_start(ACME SITE(inner, "eid = 10.1.8.0/21"));
	assert_taken(&acme, "10.1.0.0/16 10 198.51.100.1");
	assert_string_equal(ask("10.1.9.1"), "10.1.8.0/21 1 native");
	assert_string_equal(ask("10.1.200.1"), "10.1.128.0/17 10 198.51.100.1");

	assert_taken(&inner, "10.1.8.0/21 5 198.51.100.8");
	assert_string_equal(ask("10.1.9.1"), "198.51.100.8");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/21 10 198.51.100.1");

	inner.flags = PROXY;
	assert_taken(&inner, "10.1.8.0/21 20 198.51.100.8");
	assert_string_equal(ask("10.1.0.1"),
			    "10.1.0.0/16 10 198.51.100.1; 10.1.8.0/21 10 198.51.100.8");
}

static void an_etr_is_asked_about_overlaps_only_if_it_knows_them(void **state)
{
	struct peer one = ETR("acme", .xtr_id = 1), two = ETR("acme", .xtr_id = 2);

	fake_start(SITE(acme, "eid = { 10.1.0.0/16, 10.1.7.0/24 } accept-more-specifics = true"));
	assert_taken(&one, "10.1.0.0/16 10 198.51.100.1; 10.1.1.0/24 10 198.51.100.1");
	assert_string_equal(ask("10.1.200.1"), "198.51.100.1");
	assert_string_equal(ask("10.1.7.1"), "198.51.100.1");
	assert_taken(&two, "10.1.2.0/24 10 198.51.100.2");
	assert_string_equal(ask("10.1.200.1"), "10.1.128.0/17 10 198.51.100.1");
}

static void several_etrs_share_the_requests(void **state)
{
	struct peer one = ETR("acme", .xtr_id = 1), two = ETR("acme", .xtr_id = 2);
	int to_one = 0;

	fake_start(ACME);
	assert_taken(&one, "10.1.0.0/16 10 198.51.100.1");
	two.address = "198.51.100.2";
	assert_taken(&two, "10.1.0.0/16 10 198.51.100.2");
	for (int i = 0; i < 200; i++)
		to_one += !strcmp(ask("10.1.0.1"), "198.51.100.1");
	assert_in_range(to_one, 1, 199);

	/* If any of them asks for proxy replies, its word counts. */
	one.flags = PROXY;
	assert_taken(&one, "10.1.0.0/16 10 198.51.100.1 198.51.100.2");
	assert_taken(&two, "10.1.0.0/16 10 198.51.100.2");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/16 10 198.51.100.1 198.51.100.2");
}

static void locator_sets_are_merged(void **state)
{
	struct peer one = ETR("acme", .xtr_id = 1, .flags = WIRE_REGISTER_MERGE), two = one;

	fake_start(ACME);
	two.xtr_id = 2;
	assert_taken(&two, "10.1.0.0/16 10 198.51.100.2,7,LR 2001:db8::2");
	fake_advance(MINUTES(1));
	assert_taken(&one, "10.1.0.0/16 20 198.51.100.1,1,LR 198.51.100.2,1,");
	assert_string_equal(ask("10.1.0.1"),
			    "10.1.0.0/16 10 198.51.100.1 198.51.100.2,7 2001:db8::2");
	fake_advance(MINUTES(2));
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/16 20 198.51.100.1 198.51.100.2,1,");
}

static void a_site_can_force_merging(void **state)
{
	struct peer one = ETR("acme", .algorithm = WIRE_AUTH_SHA1), two = one;

	fake_start(SITE(acme, "eid = 10.1.0.0/16 merge = true algorithm = sha1"));
	two.address = "198.51.100.2";
	assert_taken(&two, "10.1.0.0/16 10 198.51.100.2");
	assert_taken(&one, "10.1.0.0/16 10 198.51.100.1");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/16 10 198.51.100.1 198.51.100.2");
}

static void a_registration_lasts_three_minutes(void **state)
{
	struct peer etr = ETR("acme");

	fake_start(ACME_OPEN);
	assert_taken(&etr, "10.1.5.0/24 1 198.51.100.1");
	fake_advance(MINUTES(2));
	assert_taken(&etr, "10.1.5.0/24 1 198.51.100.1");
	fake_advance(MINUTES(3) - 1);
	assert_string_equal(ask("10.1.5.1"), "198.51.100.1");
	fake_advance(1);
	assert_string_equal(ask("10.1.5.1"), "10.1.0.0/16 1 native");
	assert_contains(fake_log(),
			"the registration of 10.1.5.0/24 from 198.51.100.1 has expired");
}

static void with_the_t_bit_it_lasts_for_its_ttl(void **state)
{
	struct peer etr = ETR("acme", .flags = WIRE_REGISTER_USE_TTL);

	fake_start(ACME);
	assert_taken(&etr, "10.1.0.0/16 60 198.51.100.1");
	fake_advance(MINUTES(60) - 1);
	assert_string_equal(ask("10.1.5.1"), "198.51.100.1");
	fake_advance(1);
	assert_string_equal(ask("10.1.5.1"), "10.1.0.0/16 1 native");

	assert_taken(&etr, "10.1.0.0/16 0xffffffff 198.51.100.1");
	assert_string_equal(json_at(page("{}"), "/sites/0/prefixes/0/registrations/0/expires"),
			    "604800");
	assert_taken(&etr, "10.1.0.0/16 0");
	assert_string_equal(ask("10.1.5.1"), "10.1.0.0/16 1 native");
}

static void nonces_must_increase_per_etr_and_key(void **state)
{
	static const char replay[] = "site acme: possible replay: the nonce has not increased";
	static const char record[] = "10.1.0.0/16 10 198.51.100.1,1,LR";
	struct peer etr = ETR("acme", .xtr_id = 1, .nonce = 100);

	fake_start(ACME);
	assert_taken(&etr, record);
	etr.nonce = 100;
	assert_refused(&etr, record, replay);
	etr.nonce = 5;
	fake_advance(MINUTES(60));
	fake_reload(ACME);
	assert_refused(&etr, record, replay);

	etr.xtr_id = 2;
	assert_taken(&etr, record);
	fake_reload("site acme { key = 'new' eid = 10.1.0.0/16 }");
	assert_taken(&(struct peer)ETR("new", .xtr_id = 1), record);

	/* With no xTR-ID, another source address does not make it another ETR. */
	etr = (struct peer)ETR("new");
	assert_taken(&etr, record);
	etr = (struct peer){ .secret = "new", .address = "203.0.113.66" };
	assert_refused(&etr, record, replay);
	assert_taken(&(struct peer)ETR("new"), "10.1.0.0/16 10 198.51.100.1 198.51.100.2,1,LR");
}

static void the_replay_check_is_a_switch(void **state)
{
	static const struct {
		const char *options;
		enum wire_algorithm algorithm;
		bool checked;
	} cases[] = {
		{ "algorithm = sha1", WIRE_AUTH_SHA1, false },
		{ "algorithm = sha1 replay-check = true", WIRE_AUTH_SHA1, true },
		{ "algorithm = sha256-hkdf", WIRE_AUTH_SHA256_HKDF, true },
		{ "replay-check = false", WIRE_AUTH_SHA256, false },
	};
	char config[256];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct peer etr = ETR("acme", .algorithm = cases[i].algorithm, .nonce = UINT64_MAX);
		struct peer again = etr;

		snprintf(config, sizeof(config), SITE(acme, "eid = 10.1.0.0/16 %s"),
			 cases[i].options);
		fake_start(config);
		assert_taken(&etr, "10.1.0.0/16 10 198.51.100.1");
		enrol(&again, "10.1.0.0/16 10 198.51.100.1");
		assert_counter(DROP_REPLAY, cases[i].checked);
		assert_int_equal(fake_stop(NULL), 0);
	}
}

static void keys_roll_over_with_no_gap(void **state)
{
	struct peer old = ETR("acme", .xtr_id = 1);
	struct peer new = ETR("new", .xtr_id = 1, .key_id = 1, .algorithm = WIRE_AUTH_SHA256_HKDF);

	fake_start(SITE(acme, "eid = 10.1.0.0/16\n"
			"extra-key 1 { key = 'new' algorithm = sha256-hkdf }"));
	assert_taken(&old, "10.1.0.0/16 10 198.51.100.1");
	assert_taken(&new, "10.1.0.0/16 10 198.51.100.1");
	fake_reload("site acme { key = 'new' key-id = 1 algorithm = sha256-hkdf\n"
		    "eid = 10.1.0.0/16 }");
	assert_string_equal(ask("10.1.0.1"), "198.51.100.1");
	assert_string_equal(json_at(page("{}"), "/sites/0/prefixes/0/registrations/1"), "absent");
	assert_refused(&old, "10.1.0.0/16 10 198.51.100.1", "site acme: unknown key ID 0");
	assert_taken(&new, "10.1.0.0/16 10 198.51.100.1");
}

static void a_reload_drops_only_what_it_forbids(void **state)
{
	struct peer acme = ETR("acme"), far = ETR("far");

	fake_start(ACME_OPEN SITE(far, "eid = 10.2.0.0/16"));
	assert_taken(&acme, "10.1.1.0/24 10 198.51.100.1; 10.1.2.0/24 10 198.51.100.1;"
		     "10.1.3.0/24 10 198.51.100.1; 10.1.4.0/25 10 198.51.100.1");
	assert_taken(&far, "10.2.0.0/16 10 198.51.100.2");

	fake_reload(SITE(a, "eid = { 10.1.3.0/24, 10.1.4.0/24 } accept-more-specifics = true")
		    ACME_OPEN);
	assert_string_equal(ask("10.1.1.1"), "198.51.100.1");
	assert_string_equal(ask("10.1.3.1"), "10.1.3.0/24 1 native");
	assert_string_equal(ask("10.1.4.1"), "10.1.4.0/24 1 native");
	assert_string_equal(ask("10.2.0.1"), "10.2.0.0/15 15 native");

	fake_reload(SITE(acme, "eid = { 10.1.0.0/16, 10.1.2.0/24 }"));
	assert_string_equal(ask("10.1.1.1"), "10.1.0.0/23 1 native");
	assert_string_equal(ask("10.1.2.1"), "198.51.100.1");
	assert_string_equal(json_at(ms_json(), "/registered_prefixes"), "1");
}

static void prefixes_and_etrs_are_bounded(void **state)
{
	struct peer etr = ETR("acme");

	fake_start(SITE(acme, "eid = 10.1.0.0/16 accept-more-specifics = true max-prefixes = 2"));
	assert_taken(&etr, "10.1.1.0/24 10 198.51.100.1; 10.1.2.0/24 10 198.51.100.1");
	assert_refused(&etr, "10.1.3.0/24 10 198.51.100.1",
		       "site acme: 10.1.3.0/24 is beyond the site's max-prefixes of 2");
	for (etr.xtr_id = 1; etr.xtr_id <= 40; etr.xtr_id++)
		assert_taken(&etr, "10.1.1.0/24 10 198.51.100.1");
	assert_contains(json_at(page("{}"), "/sites/0/prefixes/1/registrations/31/xtr_id"), "0900");
	assert_string_equal(json_at(page("{}"), "/sites/0/prefixes/1/registrations/32"), "absent");
}

static void a_flood_leaves_the_log_quiet(void **state)
{
	size_t lines = 0;
	char record[64];

	fake_start(ACME);
	for (int i = 0; i < 1000; i++) {
		snprintf(record, sizeof(record), "10.9.%d.%d 10 198.51.100.1", i / 256, i % 256);
		enrol(&(struct peer)ETR("guess"), record);
		fake_receive_bytes((const uint8_t *)record, strlen(record));
	}
	for (const char *log = fake_log(); *log; log++)
		lines += *log == '\n';
	assert_int_equal(lines, 20);
	assert_counter(DROP_MALFORMED, 1000);
	assert_taken(&(struct peer)ETR("acme"), "10.1.0.0/16 10 198.51.100.1");
}

static void one_daemon_can_be_map_server_and_etr(void **state)
{
	struct peer self = { .secret = "acme", .address = HERE4 };
	struct peer other = ETR("acme", .xtr_id = 2);

	fake_start(ACME_OPEN "device lisp0 { eid 10.1.0.0/16 { rloc 192.0.2.1 {} }\n"
		   "eid 10.9.0.0/16 { rloc 192.0.2.1 {} } }");
	assert_string_equal(ask("10.9.0.1"), "10.9.0.0/16 1440 A 192.0.2.1,1,LR");
	assert_taken(&self, "10.1.0.0/16 1440 A 192.0.2.1,1,LR");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/16 1440 A 192.0.2.1,1,LR");
	assert_taken(&other, "10.1.5.0/24 10 198.51.100.1");
	assert_string_equal(ask("10.1.5.1"), "198.51.100.1");
	assert_string_equal(ask("10.1.200.1"), "10.1.128.0/17 1440 192.0.2.1");
}

static void a_registration_goes_by_its_key_and_not_its_sites_name(void **state)
{
	struct peer etr = ETR("acme", .flags = PROXY | WIRE_REGISTER_USE_TTL);

	fake_start(ACME_OPEN);
	assert_taken(&etr, "10.1.0.0/16 600 198.51.100.1; 10.1.5.0/24 600 198.51.100.5");
	fake_reload("site new { key = 'acme' eid = 10.1.0.0/16 accept-more-specifics = true }");
	assert_string_equal(ask("10.1.5.1"), "10.1.5.0/24 600 198.51.100.5");
	assert_string_equal(json_at(ms_json(), "/registered_prefixes"), "2");
	fake_reload("site new { key = 'other' eid = 10.1.0.0/16 accept-more-specifics = true }");
	assert_string_equal(ask("10.1.5.1"), "10.1.0.0/16 1 native");
}

static void neither_role_hides_the_prefixes_of_the_other(void **state)
{
	struct peer etr = ETR("acme", .flags = PROXY);

	fake_start(ACME "device lisp0 { eid 10.9.0.0/16 { rloc 192.0.2.1 {} } }");
	assert_string_equal(ask("10.10.0.1"), "10.10.0.0/15 15 native");
	fake_database("10.0.0.0/8 10 192.0.2.1");
	assert_string_equal(ask("10.4.0.1"), "10.4.0.0/14 1440 A 192.0.2.1,1,LR");
	fake_database("10.1.128.0/24 10 192.0.2.1");
	assert_taken(&etr, "10.1.0.0/16 10 198.51.100.1");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/17 10 198.51.100.1");
}

static void a_site_cannot_lower_the_ttl_of_the_one_around_it(void **state)
{
	struct peer outer = ETR("acme", .flags = PROXY), inner = ETR("inner", .flags = PROXY);

	fake_start(ACME SITE(inner, "eid = 10.1.8.0/21"));
	assert_taken(&outer, "10.1.0.0/16 1440 198.51.100.1");
	assert_taken(&inner, "10.1.8.0/21 0 198.51.100.8");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/21 1440 198.51.100.1");
}

static void each_question_costs_a_token_of_whoever_asks(void **state)
{
	fake_start("reply-rate = 3\n" ACME);
	fake.sender = "198.51.100.66";
	for (int i = 0; i < 10; i++)
		fake_request("10.1.0.1", 0, true);
	assert_int_equal(fake_unread(), 3);
	fake_discard();

	fake.sender = "203.0.113.1";
	fake_request("10.1.0.1 10.2.0.1 10.4.0.1 10.8.0.1 10.16.0.1", 0, true);
	assert_int_equal(fake_take()->msg.records.count, 3);
}

static void the_memory_of_a_site_is_bounded(void **state)
{
	struct peer etr = ETR("acme");
	char record[4096];
	int taken = 0, at;

	/* 1 MiB and 32 KiB, for records of 3016 bytes and a little more for each */
	fake_start(SITE(acme, "eid = 10.1.0.0/16 accept-more-specifics = true max-prefixes = 32"));
	for (int i = 0; i < 512; i++) {
		etr.xtr_id = 1 + i / 32;
		at = sprintf(record, "10.1.%d.0/24 10", i % 32);
		for (int n = 1; n <= 250; n++)
			at += sprintf(record + at, " 172.16.0.%d", n);
		taken += !!strcmp(enrol(&etr, record), "refused");
	}
	assert_in_range(taken, 330, 358);
	assert_non_null(strstr(json_at(ms_json(), "/last_refusal/reason"), "memory"));
}

static const struct sent *ask_the_site(void)
{
	fake_request("10.1.2.3", WIRE_REQUEST_AUTHORITATIVE, true);
	return fake_take();
}

static void the_a_bit_overrides_only_the_etrs_wish(void **state)
{
	struct peer etr = ETR("acme", .flags = PROXY);
	const struct sent *sent;

	fake_start(ACME);
	assert_taken(&etr, "10.1.0.0/16 10 198.51.100.1");
	assert_string_equal(ask("10.1.2.3"), "10.1.0.0/16 10 198.51.100.1");
	sent = ask_the_site();
	assert_string_equal(sent->to, "198.51.100.1");
	/* RFC 9301 5.2: type 1, then A, M, P and S */
	assert_int_equal(sent->msg.data[0], 0x18);

	etr.flags = WIRE_REGISTER_MERGE;
	assert_taken(&etr, "10.1.0.0/16 10 198.51.100.1");
	assert_int_equal(ask_the_site()->msg.type, WIRE_MAP_REPLY);
	etr.flags = PROXY;
	assert_taken(&etr, "10.1.0.0/16 10 198.51.100.1");
	fake_reload(SITE(acme, "eid = 10.1.0.0/16 proxy-reply = true"));
	assert_int_equal(ask_the_site()->msg.type, WIRE_MAP_REPLY);
}

static void a_request_is_not_forwarded_to_our_own_nat(void **state)
{
	struct peer self = { .secret = "acme", .address = HERE4 };

	fake_start(ACME_OPEN "device lisp0 { itr-rloc = 203.0.113.7\n"
		   "eid 10.1.0.0/16 { rloc 203.0.113.7 {} } }");
	assert_taken(&self, "10.1.0.0/16 1440 A 203.0.113.7,1,LR");
	assert_string_equal(ask("10.1.0.1"), "10.1.0.0/16 1440 A 203.0.113.7,1,LR");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_request_is_forwarded_unchanged),
		fake_test(a_forwarding_loop_dies),
		fake_test(forwarding_avoids_locators_that_cannot_work),
		fake_test(a_proxy_reply_is_sorted_and_not_authoritative),
		fake_test(negative_replies_give_the_widest_hole),
		fake_test(static_mappings_are_answered_and_cannot_be_taken),
		fake_test(each_refusal_has_its_reason),
		fake_test(a_site_never_registers_the_prefix_of_another),
		fake_test(a_covering_prefix_hides_no_other_site),
		fake_test(an_etr_is_asked_about_overlaps_only_if_it_knows_them),
		fake_test(several_etrs_share_the_requests),
		fake_test(locator_sets_are_merged),
		fake_test(a_site_can_force_merging),
		fake_test(a_registration_lasts_three_minutes),
		fake_test(with_the_t_bit_it_lasts_for_its_ttl),
		fake_test(nonces_must_increase_per_etr_and_key),
		fake_test(the_replay_check_is_a_switch),
		fake_test(keys_roll_over_with_no_gap),
		fake_test(a_reload_drops_only_what_it_forbids),
		fake_test(prefixes_and_etrs_are_bounded),
		fake_test(a_flood_leaves_the_log_quiet),
		fake_test(one_daemon_can_be_map_server_and_etr),
		fake_test(a_registration_goes_by_its_key_and_not_its_sites_name),
		fake_test(neither_role_hides_the_prefixes_of_the_other),
		fake_test(a_site_cannot_lower_the_ttl_of_the_one_around_it),
		fake_test(each_question_costs_a_token_of_whoever_asks),
		fake_test(the_memory_of_a_site_is_bounded),
		fake_test(the_a_bit_overrides_only_the_etrs_wish),
		fake_test(a_request_is_not_forwarded_to_our_own_nat),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
