// SPDX-License-Identifier: GPL-2.0-or-later
/* A Map-Server through restarts and reloads, and what it does for sites that were cut off */
#include "fake.h"

#define ACME(rest)	"site acme { key = 'secret' eid = 10.1.0.0/16 " rest " }\n"
#define OTHER		"site other { key = 'other' eid = 10.3.0.0/24 }\n"
#define PROXY		ACME("proxy-reply = true")
#define RECORD		"10.1.0.0/16 1440 198.51.100.9"

static uint64_t last_nonce;

static bool register_with(const char *secret, const char *records, uint64_t nonce)
{
	struct wire_message head = {
		.type = WIRE_MAP_REGISTER,
		.flags = WIRE_REGISTER_WANT_NOTIFY | WIRE_REGISTER_XTR_ID,
		.nonce = nonce, .xtr_id = { 7 },
	};

	fake_discard();
	fake_receive(&head, records, &(struct wire_key){ 0, WIRE_AUTH_SHA256, (char *)secret });
	return fake_unread() && fake_take()->msg.type == WIRE_MAP_NOTIFY;
}

static void enrol(const char *secret, const char *records)
{
	assert_true(register_with(secret, records, ++last_nonce));
}

static const char *answer(const char *eid)
{
	fake_discard();
	fake_request(eid, 0, true);
	return records_text(&fake_take()->msg);
}

static void a_registration_outlives_a_restart_with_its_whole_lifetime(void **state)
{
	fake_restart(PROXY);
	enrol("secret", RECORD);
	fake_advance(SECONDS(170));
	fake_restart(PROXY);
	assert_false(register_with("secret", RECORD, last_nonce));
	fake_advance(SECONDS(179));
	assert_string_equal(answer("10.1.0.2"), "10.1.0.0/16 1 198.51.100.9");
	enrol("secret", RECORD);
	assert_string_equal(answer("10.1.0.2"), RECORD);

	fake_advance(SECONDS(182));
	fake_restart(PROXY);
	assert_string_equal(answer("10.1.0.2"), "10.1.0.0/16 1 native");
}

static void only_what_the_new_configuration_allows_is_restored(void **state)
{
	static const char *const stricter[] = {
		PROXY, "site acme { key = 'new' eid = 10.1.0.0/16 accept-more-specifics = true }",
		OTHER,
	};
	const char *lax = ACME("proxy-reply = true accept-more-specifics = true");

	for (size_t i = 0; i < ARRAY_SIZE(stricter); i++) {
		fake_restart(lax);
		enrol("secret", "10.1.1.0/24 1 198.51.100.9");
		fake_restart(lax);
		assert_contains(answer("10.1.1.2"), "198.51.100.9");
		fake_restart(stricter[i]);
		assert_contains(answer("10.1.1.2"), "native");
		fake_restart(lax);
		assert_contains(answer("10.1.1.2"), "native");
	}
}

static void assert_solicited(const char *eid)
{
	const struct sent *smr;

	fake_advance(SECONDS(30));
	assert_int_equal(fake_unread(), 2);
	smr = fake_take();
	assert_string_equal(smr->to, "203.0.113.1");
	assert_int_equal(smr->dg.port, 4342);
	/* RFC 9301 5.2: type 1, S and D, one ITR-RLOC and one record */
	assert_memory_equal(smr->dg.data, "\x11\x00\x20\x01", 4);
	assert_string_equal(lisp_addr_str(&smr->msg.source_eid.prefix.addr), eid);
	assert_int_equal(smr->time, fake_elapsed() - SECONDS(30));
	assert_int_equal(fake_take()->time, smr->time + SECONDS(1));
}

static void an_itr_that_was_denied_hears_of_a_new_site(void **state)
{
	for (int restart = 0; restart < 2; restart++) {
		fake_restart(PROXY);
		assert_string_equal(answer("10.3.9.9"), "10.2.0.0/15 15 native");
		fake_advance(MINUTES(14));
		(restart ? fake_restart : fake_reload)(PROXY OTHER);
		enrol("secret", RECORD);
		enrol("other", "10.3.0.0/24 10 198.51.100.9");
		assert_solicited("10.3.0.0");
		fake_stop(state);
	}
}

static void so_does_one_of_a_static_mapping_and_not_after_its_ttl(void **state)
{
	fake_start(PROXY);
	answer("10.3.9.9");
	fake_reload(PROXY "mapping 10.0.0.0/8 { action = drop }");
	assert_solicited("10.2.0.0");

	assert_string_equal(answer("10.1.0.2"), "10.1.0.0/16 1 native");
	fake_advance(SECONDS(60));
	enrol("secret", RECORD);
	fake_advance(SECONDS(5));
	assert_int_equal(fake_unread(), 0);
}

static void negative_answers_can_be_shorter_or_drop(void **state)
{
	fake_start("negative-ttl = 2m " ACME("unregistered = drop") OTHER);
	assert_string_equal(answer("10.1.0.2"), "10.1.0.0/16 1 drop-policy");
	assert_string_equal(answer("10.3.0.2"), "10.3.0.0/24 1 native");
	assert_string_equal(answer("10.2.0.2"), "10.2.0.0/16 2 native");
}

static void a_repeated_question_goes_to_the_next_locator(void **state)
{
	static const char *const order[] = { "198.51.100.9", "198.51.100.7", "198.51.100.9" };

	fake_start(ACME(""));
	enrol("secret", "10.1.0.0/16 10 198.51.100.6,1, 198.51.100.7 198.51.100.9,2");
	for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
		fake_request("10.1.0.2", 0, true);
		assert_string_equal(fake_take()->to, order[i]);
		fake_advance(SECONDS(1));
	}
	fake_advance(SECONDS(10));
	fake_request("10.1.0.2", 0, true);
	assert_string_equal(fake_take()->to, order[0]);
}

static void an_itr_whose_requests_found_no_etr_hears_of_its_return(void **state)
{
	fake_start(ACME(""));
	enrol("secret", RECORD);
	for (int i = 0; i < 11; i++) {
		fake_request("10.1.0.2", 0, true);
		fake_advance(SECONDS(1));
	}
	fake_advance(SECONDS(20));
	enrol("secret", RECORD);
	assert_solicited("10.1.0.2");
	enrol("secret", RECORD);
	fake_advance(SECONDS(5));
	assert_int_equal(fake_unread(), 0);
}

static void a_clone_is_named(void **state)
{
	fake_start(PROXY);
	assert_true(register_with("secret", RECORD, 100));
	fake.sender = "198.51.100.10";
	assert_false(register_with("secret", RECORD, 50));
	assert_contains(json_at(ms_json(), "/last_refusal/reason"),
			"198.51.100.9 registers with the same xtr-id, 0700");
}

static struct config *sites(unsigned int first, unsigned int shift)
{
	struct journal text = { 0 };
	struct config *config;

	for (unsigned int i = first; i < first + 20; i++)
		fprintf(journal_item(&text, "\n"),
			"site s%u { key = 'secret' proxy-reply = true accept-more-specifics = true eid = 10.%u.0.0/16 }",
			i + shift, i);
	assert_int_equal(config_parse(&config, "test.conf", journal_take(&text), NULL), 0);
	fclose(text.stream);
	free(text.text);
	free(text.taken);
	return config;
}

/* Every prefix changes its site, some go and some come, and registrations arrive meanwhile. */
static void no_step_of_a_reload_loses_a_mapping_that_stays(void **state)
{
	struct config *old = sites(0, 0), *new = sites(5, 3);
	unsigned int steps = 0;
	char text[64];

	fake_env_start(old, NULL);
	for (int i = 0; i < 20; i++) {
		snprintf(text, sizeof(text), "10.%d.1.0/24 10 198.51.100.9", i);
		enrol("secret", text);
	}
	while (router_prepare(new)) {
		snprintf(text, sizeof(text), "10.%u.2.0/24 10 198.51.100.9", steps++ % 25);
		register_with("secret", text, ++last_nonce);
		fake_advance(20);
		for (int i = 5; i < 20; i++) {
			snprintf(text, sizeof(text), "10.%d.1.1", i);
			assert_contains(answer(text), "198.51.100.9");
		}
	}
	fake_env_configure(new);
	config_free(old);
	assert_true(steps > 50);
	assert_string_equal(answer("10.0.2.1"), "10.0.0.0/14 15 native");
	assert_string_equal(json_at(ms_json(), "/registered_prefixes"), "35");
	assert_true(fake_env_stop());
	config_free(new);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(a_registration_outlives_a_restart_with_its_whole_lifetime),
		fake_test(only_what_the_new_configuration_allows_is_restored),
		fake_test(an_itr_that_was_denied_hears_of_a_new_site),
		fake_test(so_does_one_of_a_static_mapping_and_not_after_its_ttl),
		fake_test(negative_answers_can_be_shorter_or_drop),
		fake_test(a_repeated_question_goes_to_the_next_locator),
		fake_test(an_itr_whose_requests_found_no_etr_hears_of_its_return),
		fake_test(a_clone_is_named),
		fake_test(no_step_of_a_reload_loses_a_mapping_that_stays),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
