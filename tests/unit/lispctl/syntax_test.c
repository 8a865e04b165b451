// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "lispctl/batch.h"
#include "lispctl/entry.h"
#include "lispctl/syntax.h"
#include "../unit.h"

static struct lisp_error err;
static struct request req;

static int parse(const char *text, unsigned int allowed)
{
	static char line[512], *words[64];
	struct args args = { .word = words };

	snprintf(line, sizeof(line), "%s", text);
	args.count = batch_split(line, words, ARRAY_SIZE(words), NULL);
	return request_parse(&req, &args, allowed | BIT(WORD_DEV), &err);
}

static void assert_shown_as(const char *typed, const char *want)
{
	size_t size;
	char *shown;
	FILE *out = open_memstream(&shown, &size);

	if (parse(typed, WORDS_MAPPING))
		fail_msg("%s: %s", typed, err.msg);
	entry_add(&(struct fold){ .out = out }, &req.map, true);
	fclose(out);
	assert_string_equal(shown, want);
	free(shown);
	lisp_mapping_release(&req.map);
}

static void what_is_shown_can_be_typed_back(void **state)
{
	static const char *const lines[] = {
		"10.2.0.0/24 rloc 192.0.2.2 priority 1 weight 100",
		"10.2.0.0/24 rloc 192.0.2.2 priority 0 weight 0 rloc ::2 priority 255 weight 255",
		"::/0 rloc ::2 priority 1 weight 2 mpriority 3 mweight 4 unreachable pmtu 1400",
		"::/0 path ::2+lookup+probe+strict,10.0.0.1,::3+probe priority 1 weight 2",
		"::/0 path ::2,::3 priority 1 weight 2 next-hop ::2 rloc ::3 priority 2 weight 2",
		"10.2.0.0/24 from 10.1.0.0/25 action none ttl 0s",
		"::1/128 action drop-policy ttl 1h expires 3599s version 4095 origin learned",
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		assert_shown_as(lines[i], lines[i]);
}

static void words_come_in_any_order(void **state)
{
	assert_shown_as("ttl 60 dev from rloc 192.0.2.2 version 3 weight 5 10.2.0.1 from 10.1.0.1",
			"10.2.0.1/32 from 10.1.0.1/32 rloc 192.0.2.2 priority 1 weight 5 ttl 1m version 3");
	assert_string_equal(req.dev, "from");
	assert_shown_as("path ::2, ::3,::4, ::5 ::/0",
			"::/0 path ::2,::3,::4,::5 priority 1 weight 100");
}

static void mistakes_are_refused_with_their_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "action drop", "the EID prefix is missing" },
		{ "10.0.0.0/8", "the mapping needs an rloc or an action" },
		{ "10.0.0.1/8", "10.0.0.1/8 has host bits set; did you mean 10.0.0.0/8?" },
		{ "10.0.0.0/8 192.0.2.1", "\"192.0.2.1\" needs a keyword before it" },
		{ "10.0.0.0/8 rlock ::2", "unknown word \"rlock\"" },
		{ "10.0.0.0/8 rloc", "rloc needs a value" },
		{ "10.0.0.0/8 rloc ::/0", "\"::/0\" is not an IPv4 or IPv6 address" },
		{ "10.0.0.0/8 rloc ::2 rloc 0::2", "rloc ::2 is given twice" },
		{ "10.0.0.0/8 path ::2,::3,0::2", "the path is a loop: it names ::2 twice" },
		{ "10.0.0.0/8 path ::2,::3 path ::2+strict,::3",
		  "path ::2+strict,::3 is given twice" },
		{ "10.0.0.0/8 path ::2,,::3", "a path has an empty hop" },
		{ "10.0.0.0/8 path ::2,", "a path has an empty hop" },
		{ "10.0.0.0/8 path ::2+loose",
		  "hop flag \"loose\" is not one of: lookup, probe, strict" },
		{ "::/0 path ::2,::3,::4,::5,::6,::7,::8,::9,::a,::b,::c,::d,::e,::f,1::,2::,3::",
		  "a path has at most 16 hops" },
		{ "10.0.0.0/8 weight 1 rloc ::2", "weight must follow an rloc or a path" },
		{ "10.0.0.0/8 rloc ::2 weight 1 weight 1", "weight is given twice" },
		{ "10.0.0.0/8 rloc ::2 priority 256", "priority 256 is out of range (0 to 255)" },
		{ "10.0.0.0/8 rloc ::2 version 4096", "version 4096 is out of range (0 to 4095)" },
		{ "10.0.0.0/8 ttl 1 rloc ::2 ttl 1", "ttl is given twice" },
		{ "10.0.0.0/8 rloc ::2 dev a dev a", "dev is given twice" },
		{ "10.0.0.0/8 rloc ::2 action drop", "a mapping has rlocs or an action, not both" },
		{ "10.0.0.0/8 rloc ::2 exact", "this command takes no \"exact\"" },
		{ "10.0.0.0/8 from ::/0 action drop",
		  "10.0.0.0/8 and its source ::/0 differ in address family" },
		{ "10.0.0.0/8 origin me",
		  "origin \"me\" is not one of: static, config, learned, gleaned" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(parse(cases[i][0], WORDS_MAPPING), -EINVAL);
		assert_string_equal(err.msg, cases[i][1]);
	}
}

/* Were it ignored, "flush PREFIX" would empty the whole table. */
static void a_prefix_is_refused_where_it_means_nothing(void **state)
{
	assert_int_equal(parse("10.0.0.0/8", BIT(WORD_ORIGIN)), -EINVAL);
	assert_string_equal(err.msg, "this command takes no prefix");
}

static void a_line_splits_at_any_space_up_to_a_comment(void **state)
{
	char line[] = " \ta\u00a0b#1 \t\u00e0 #d e", crowded[] = "a b c d";
	char *words[3];

	assert_int_equal(batch_split(line, words, ARRAY_SIZE(words), &err), 3);
	assert_string_equal(words[0], "a");
	assert_string_equal(words[1], "b#1");
	assert_string_equal(words[2], "\u00e0");
	assert_int_equal(batch_split(crowded, words, ARRAY_SIZE(words), &err), -E2BIG);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_is_shown_can_be_typed_back),
		cmocka_unit_test(words_come_in_any_order),
		cmocka_unit_test(mistakes_are_refused_with_their_cause),
		cmocka_unit_test(a_prefix_is_refused_where_it_means_nothing),
		cmocka_unit_test(a_line_splits_at_any_space_up_to_a_comment),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
