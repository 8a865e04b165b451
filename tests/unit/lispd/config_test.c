// SPDX-License-Identifier: GPL-2.0-or-later
/* lispd.conf: what it means, and what is refused, on which line */
#include <stdlib.h>
#include <unistd.h>

#include "../unit.h"
#include "lispd/config/config.h"

#define SITE(rest)	"site a { key = 'k' eid = 10.1.0.0/24 " rest " }\n"
#define DEVICE(rest)	"device lisp0 { " rest " }\n"
#define EID(rest)	DEVICE("eid 10.1.0.0/24 { " rest " }")

static struct config *config;
static struct lisp_error err;

static int forget(void **state)
{
	config_free(config);
	config = NULL;
	return 0;
}

/* The error, or "" */
static const char *parse(const char *text)
{
	forget(NULL);
	return config_parse(&config, "f", text, &err) ? err.msg : "";
}

static const char *parse_key(const char *typed)
{
	char text[2048];

	snprintf(text, sizeof(text), "site a {\n key = %s\n eid = 10.1.0.0/24 }\n", typed);
	return parse(text);
}

static void a_tunnel_router(void **state)
{
	const struct config_mapping *eid;

	assert_string_equal(parse("map-resolver = { 192.0.2.9 }\n"
				  "map-server 192.0.2.9 { key = \"secret\" }   # a comment\n"
				  "device lisp0 {\n"
				  "  eid 10.1.0.0/24 { rloc 192.0.2.1 { priority = 2 weight = 75 } }\n"
				  "}\n"), "");
	assert_false(config_is_map_server(config));
	assert_string_equal(lisp_addr_str(&config->peers.resolvers[0]), "192.0.2.9");
	assert_string_equal(config->peers.servers[0].key.secret, "secret");
	assert_int_equal(config->peers.servers[0].key.algorithm, WIRE_AUTH_SHA256);
	assert_int_equal(config->peers.servers[0].key.id, 0);
	eid = config->devices[0].tables[LISP_TABLE_DATABASE].items;
	assert_string_equal(lisp_prefix_str(&eid->key.eid), "10.1.0.0/24");
	assert_int_equal(eid->rlocs[0].locator.priority, 2);
	assert_int_equal(eid->rlocs[0].locator.weight, 75);
}

static void a_device_with_everything(void **state)
{
	const struct config_device *dev;
	const struct config_rloc *rloc;

	assert_string_equal(parse("map-server 192.0.2.9 { key = 'a' }\n"
				  "device red { instance = 100 fwmark = 0x2A dev = not-yet\n"
				  " proxy-etr = on foreign-source = drop\n"
				  " map-server 2001:DB8::9 { key = 'b' }\n"
				  " proxy-source = { 10.9.0.0/16, 10.8.0.0/16 }\n"
				  " use-proxy-etr ::/0 { rloc 192.0.2.7 {} }\n"
				  " map-cache 10.5.0.0/16 { action = drop }\n"
				  " eid 10.1.0.0/24 {\n"
				  "  rloc eth0.5 { family = ipv6 } rloc 6in4 {} } }"), "");
	dev = config->devices;
	assert_int_equal(dev->opts.value[IFLA_LISP_INSTANCE], 100);
	assert_int_equal(dev->opts.value[IFLA_LISP_FWMARK], 42);
	assert_int_equal(dev->opts.value[IFLA_LISP_PROXY_ETR], 1);
	assert_int_equal(dev->opts.value[IFLA_LISP_FOREIGN_SOURCE], LISP_FOREIGN_DROP);
	assert_false(dev->opts.present[IFLA_LISP_PORT]);
	assert_string_equal(dev->underlay, "not-yet");
	assert_string_equal(config_servers_of(config, dev)->servers[0].key.secret, "b");
	assert_int_equal(dev->tables[LISP_TABLE_PROXY_SOURCE].count, 2);
	assert_int_equal(dev->tables[LISP_TABLE_PROXY_ETR].count, 1);
	assert_int_equal(dev->tables[LISP_TABLE_CACHE].items[0].action, LISP_ACTION_DROP);
	rloc = dev->tables[LISP_TABLE_DATABASE].items[0].rlocs;
	assert_string_equal(rloc[0].ifname, "eth0.5");
	assert_int_equal(rloc[0].family, AF_INET6);
	assert_string_equal(rloc[1].ifname, "6in4");
}

static void comments_go_anywhere_and_keep_the_count(void **state)
{
	assert_string_equal(parse("# one\n// two\n/* three\nfour */ site a { # }\n key = 'k'\n"
				  " eid = { 10.1.0.0/24, # don't\n 10.2.0.0/24 }\n"
				  " eid += 10.3.0.0/24// here too\n}"), "");
	assert_int_equal(config->sites[0].n_eids, 3);
	assert_int_equal(config->sites[0].line, 4);
	assert_int_equal(config->sites[0].eids[2].line, 8);
}

static void the_first_releases_rarer_forms_still_load(void **state)
{
	assert_string_equal(parse("'site' \"a b\" { key =\n 'k' merge = YES eid =\n"
				  "{ '10.1.0.0/24', } eid += {} eid +=\n 10.2.0.0/24 }"), "");
	assert_string_equal(config->sites[0].name, "a b");
	assert_string_equal(config->sites[0].keys[0].secret, "k");
	assert_true(config->sites[0].merge);
	assert_int_equal(config->sites[0].n_eids, 2);
}

static void a_word_after_a_key_on_its_own_line_is_not_shown(void **state)
{
	assert_string_equal(parse("site a { key =\n 'correct' horse\n eid = 10.1.0.0/16 }"),
			    "f:2: unexpected text, not shown as this line has a key");
}

static void the_first_bad_value_is_named(void **state)
{
	assert_contains(parse(SITE("\n merge = maybe\n instance = x")), "f:2: merge must be");
}

static void a_no_break_space_is_a_space_but_not_in_a_key(void **state)
{
	assert_string_equal(parse_key("\u00a0'k\u00a0'\u00a0merge\u00a0=\u00a0on"), "");
	assert_string_equal(config->sites[0].keys[0].secret, "k\u00a0");
}

static void keys_are_used_as_typed(void **state)
{
	static const char *const keys[] = {
		"\"a#b\"", "\"$HOME\"", "\"${HOME}\"", "\"${NONE:-x}\"", "\"a\\nb\\101\\x41\"",
		"\"ends with \\\"", "\" two  spaces \"", "\"it's\"", "'say \"hi\"'", "'a\\\\b'",
		"\"/* // }\"", "\"%s%n\"", "\"p\xc3\xa4ss\"",
	};

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		assert_string_equal(parse_key(keys[i]), "");
		assert_int_equal(strlen(config->sites[0].keys[0].secret), strlen(keys[i]) - 2);
		assert_memory_equal(config->sites[0].keys[0].secret, keys[i] + 1,
				    strlen(keys[i]) - 2);
	}
}

static void doubtful_keys_are_refused_and_not_shown(void **state)
{
	static const char *const keys[] = {
		"XYZZY", "XY#ZZY", "XY ZZY", "${XYZZY}", "\"XY\\\"ZZY\"", "\"XY\"#ZZY\"",
		"\"XY\" ZZY \"\"", "\"XY\" \"ZZY\"", "\"XY\" ZZY\"", "\"XYZZY", "'XY\nZZY'",
		"{ \"XYZZY\" }", "\"\"", "\"XY\tZZY\"", "\"XY\xe4ZZY\"",
		"\xe2\x80\x9cXYZZY\xe2\x80\x9d",
	};

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		assert_contains(parse_key(keys[i]), "f:2: ");
		assert_contains(err.msg, "key");
		assert_null(strstr(err.msg, "XY") ?: strstr(err.msg, "ZZY"));
	}
}

static const char *parse_key_file(const char *contents)
{
	char path[] = "/tmp/lispd-key-XXXXXX", text[256];
	int fd = mkstemp(path), ret;

	assert_int_equal(dprintf(fd, "%s", contents), strlen(contents));
	close(fd);
	snprintf(text, sizeof(text), "site a { key-file = %s eid = 10.1.0.0/24 }", basename(path));
	forget(NULL);
	ret = config_parse(&config, "/tmp/f", text, &err);
	unlink(path);
	return ret ? err.msg : config->sites[0].keys[0].secret;
}

static void a_key_file_is_one_line_beside_the_configuration(void **state)
{
	assert_string_equal(parse_key_file(" 'a\" #${b}\n"), " 'a\" #${b}");
	assert_string_equal(parse_key_file("\xef\xbb\xbfsecret\r\n\r\n"), "secret");
	assert_string_equal(parse_key_file("secret"), "secret");
	assert_string_equal(parse_key_file("\n \t\nsec ret\n   "), "sec ret");
	assert_contains(parse_key_file("secret \r\n"), "f:1: the key-file's line ends with a");
	assert_contains(parse_key_file("sec\u200bret"), "f:1: the key has a control or invisible");
	assert_string_equal(parse_key_file("a\nb\n"),
			    "/tmp/f:1: the key-file has more than one line");
	assert_string_equal(parse_key_file(""), "/tmp/f:1: a key must have 1 to 1024 bytes");
}

static void faults_name_their_line_and_cause(void **state)
{
	static const char *const cases[][3] = {
		{ "", "f: ", "nothing to do" },
		{ "map-resolver = 192.0.2.9", "f: ", "need a device section" },
		{ "# c\n\nsight a {}", "f:3: ", "no such option 'sight'" },
		{ "site a {\n key = 'k'\n eid = 10.1.0.0/24\n", "f:1: ", "never closed" },
		{ SITE("") "}", "f:2: ", "closes nothing" },
		{ SITE("") "/* x", "f:2: ", "never closed" },
		{ SITE("") "max-ttl =", "f:2: ", "end of file" },
		{ "max-ttl =\n" SITE(""), "f:1: ", "max-ttl has no value" },
		{ SITE("\n instance = 1;"), "f:2: ", "unexpected character \";\"" },
		{ SITE("\n instance = 1*"), "f:2: ", "unexpected character \"*\"" },
		{ SITE("\n instance = ${N}"), "f:2: ", "unexpected character \"$\"" },
		{ SITE("\n eid = 10.2.0.0/24"), "f:2: ", "eid is already set on line 1" },
		{ SITE("\n eid += { 10.2.0.0/24\n 10.3.0.0/24 }"), "f:3: ", "10.3.0.0/24" },
		{ SITE("\n eid += {\n 10.2.0.1/24 }"), "f:3: ", "host bits" },
		{ SITE("\n eid += 10.1.0.0/24"), "f:2: ", "0/24 is already given on line 1" },
		{ SITE("\n instance = 16777216"), "f:2: ", "out of range" },
		{ SITE("\n instance = 010"), "f:2: ", "leading zero" },
		{ SITE("\n merge = maybe"), "f:2: ", "true or false" },
		{ SITE("\n algorithm = none"), "f:2: ", "sha256-hkdf" },
		{ SITE("\n extra-key 0 { key = 'j' }"), "f:1: ", "two keys have the key ID 0" },
		{ SITE("\n key-file = k"), "f:1: ", "either key or key-file" },
		{ "\nsite a {\n eid = 10.1.0.0/24\n}", "f:2: ", "either key or key-file" },
		{ "site a { eid = 10.1.0.0/24\n key-file = /no/such }", "f:2: ", "/no/such" },
		{ "site a { key = 'k' }", "f:1: ", "has no eid" },
		{ SITE("") SITE("instance = 1"), "f:2: ", "name is already given on line 1" },
		{ SITE("") "site b { key = 'j' eid = 10.1.0.0/24 }", "f:2: ", "already given" },
		{ SITE("") "mapping 10.1.0.0/24 { action = drop }", "f:2: ", "already given" },
		{ "mapping 10.1.0.0/24 { action = drop rloc 192.0.2.1 {} }", "f:1: ", "both" },
		{ "mapping 10.1.0.0/24 { rloc eth0 {} }", "f:1: ", "eth0" },
		{ SITE("") "max-ttl = 0", "f:2: ", "max-ttl must be from 1s to 365d" },
		{ SITE("") "xtr-id = 1234", "f:2: ", "32 hexadecimal digits" },
		{ DEVICE("") DEVICE(""), "f:2: ", "device lisp0 is given twice" },
		{ DEVICE("instance = 1") "device b { instance = 1 }", "f:2: ", "same instance" },
		{ "device a {}\ndevice b {}", "f:2: ", "a and b have the same instance, 0" },
		{ "device a {}\ndevice b { instance = 0 port = 9 }", "f:2: ", "same instance" },
		{ DEVICE("dev = lisp0"), "f:1: ", "cannot be its own dev" },
		{ "device all {}", "f:1: ", "name of an interface" },
		{ "device voil\u00e0 {}", "f:1: ", "name of an interface" },
		{ DEVICE("\n\u200bport = 9"), "f:2: ", "'\\xe2\\x80\\x8bport'" },
		{ SITE("instance += 1"), "f:1: ", "non-list option 'instance'" },
		{ "site a { key-file = k#1\n eid = 10.1.0.0/24 }", "f:1: ", "in quotes" },
		{ "site a { key-file = /a//k\n eid = 10.1.0.0/24 }", "f:1: ", "in quotes" },
		{ "device a-name-that-is-too-long {}", "f:1: ", "name of an interface" },
		{ DEVICE("\n port = 4342"), "f:2: ", "control plane" },
		{ DEVICE("\n map-resolver = { 192.0.2.9, 192.0.2.9 }"), "f:2: ", "twice" },
		{ DEVICE("\n map-resolver = fe80::1"), "f:2: ", "link-local" },
		{ DEVICE("\n map-server ms.example { key = 'k' }"), "f:2: ", "ms.example" },
		{ DEVICE("\n eid 10.1.0.1/24 {\n rloc 192.0.2.1 {\n}\n}"), "f:2: ", "host bits" },
		{ EID(""), "f:1: ", "has no rloc" },
		{ EID("\n rloc 192.0.2.300 {}"), "f:2: ", "192.0.2.300" },
		{ EID("\n rloc 127.0.0.1 {}"), "f:2: ", "loopback" },
		{ EID("\n rloc 233.252.0.1 {}"), "f:2: ", "multicast" },
		{ EID("rloc 192.0.2.1 {}\n rloc 192.0.2.1 {}"), "f:2: ", "twice" },
		{ EID("rloc 192.0.2.1 {\n weight = 256 }"), "f:2: ", "out of range" },
		{ EID("rloc 192.0.2.1 {}\n ttl = 90"), "f:2: ", "whole minutes" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_contains(parse(cases[i][0]), cases[i][2]);
		err.msg[strlen(cases[i][1])] = '\0';
		if (strcmp(err.msg, cases[i][1]))
			assert_string_equal(parse(cases[i][0]), cases[i][1]);
	}
}

static void lists_are_bounded(void **state)
{
	char text[2048] = "device a { eid 10.1.0.0/24 {";

	for (int i = 1; i <= 33; i++)
		sprintf(strchr(text, '\0'), "rloc 192.0.2.%d {}\n", i);
	sprintf(strchr(text, '\0'), "} }");
	assert_string_equal(parse(text), "f:33: more than 32 RLOCs");

	text[0] = '\0';
	for (int i = 1; i <= 9; i++)
		sprintf(strchr(text, '\0'), "map-server 192.0.2.%d { key = 'k' }\n", i);
	assert_string_equal(parse(text), "f:9: more than 8 Map-Servers");
	assert_contains(parse("{{{{{{{{{{{{{{{{"), "nested too deeply");
}

static void a_list_that_was_extended_cannot_be_set(void **state)
{
	assert_non_null(strstr(parse("site a { key = 'k' eid += 10.1.0.0/16\neid = 10.2.0.0/16 }"),
			       ":2: eid is already set on line 1"));
}

static void a_stray_word_beside_a_key_is_not_shown(void **state)
{
	assert_non_null(strstr(parse("\nsite a { key:hunter2 eid = 10.1.0.0/16 }"),
			       ":2: unexpected text, not shown"));
	assert_non_null(strstr(parse("site a { key = 'correct' horse eid = 10.1.0.0/16 }"),
			       ":1: unexpected text, not shown"));
	assert_non_null(strstr(parse("site a { key = 'k' eids = 10.1.0.0/16 }"), "'eids'"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_tunnel_router),
		cmocka_unit_test(a_device_with_everything),
		cmocka_unit_test(comments_go_anywhere_and_keep_the_count),
		cmocka_unit_test(a_no_break_space_is_a_space_but_not_in_a_key),
		cmocka_unit_test(the_first_releases_rarer_forms_still_load),
		cmocka_unit_test(a_word_after_a_key_on_its_own_line_is_not_shown),
		cmocka_unit_test(the_first_bad_value_is_named),
		cmocka_unit_test(keys_are_used_as_typed),
		cmocka_unit_test(doubtful_keys_are_refused_and_not_shown),
		cmocka_unit_test(a_key_file_is_one_line_beside_the_configuration),
		cmocka_unit_test(faults_name_their_line_and_cause),
		cmocka_unit_test(lists_are_bounded),
		cmocka_unit_test_teardown(a_list_that_was_extended_cannot_be_set, forget),
		cmocka_unit_test_teardown(a_stray_word_beside_a_key_is_not_shown, forget),
	};

	return cmocka_run_group_tests(tests, NULL, forget);
}
