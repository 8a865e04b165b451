// SPDX-License-Identifier: GPL-2.0
/* The echo-nonce algorithm, on a clock of the test's own that wraps around */

#include <kunit/test.h>

#include "map/echo.c"

#define START	(0UL - 2 * HZ)
#define MS(ms)	(START + (ms) * HZ / 1000)

struct peer {
	unsigned int we_send, it_sends;	/* every so many milliseconds, or 0 */
	unsigned int echoes_until;	/* milliseconds */
};

/* Returns when the RLOC was found down, in milliseconds, or -1. */
static int converse(struct lisp_echo *echo, struct peer peer, unsigned int until,
		    unsigned int *plain)
{
	u32 owed = LISP_NO_NONCE;
	bool died = false;
	unsigned int ms;

	lisp_echo_init(echo, START);
	*plain = 0;
	for (ms = 0; ms < until && !died; ms += 20) {
		if (ms % peer.we_send == 0) {
			if (!lisp_echo_is_asking(echo, MS(ms), &died))
				++*plain;
			else if (ms < peer.echoes_until)
				owed = lisp_echo_ask(echo, MS(ms));
			else
				lisp_echo_ask(echo, MS(ms));
		}
		if (peer.it_sends && ms % peer.it_sends == 0) {
			if (owed != LISP_NO_NONCE)
				lisp_echo_answered(echo, owed, MS(ms));
			owed = LISP_NO_NONCE;
			lisp_echo_heard(echo, false, MS(ms));
		}
	}
	return died ? ms - 20 : -1;
}

static void echo_a_live_path_stays_up(struct kunit *test)
{
	static const unsigned int rates[] = { 20, 700, 3000 };
	unsigned int plain, i, j;
	struct lisp_echo echo;

	for (i = 0; i < ARRAY_SIZE(rates); i++) {
		for (j = 0; j < ARRAY_SIZE(rates); j++) {
			struct peer peer = { rates[i], rates[j], 60000 };

			KUNIT_EXPECT_EQ(test, converse(&echo, peer, 60000, &plain), -1);
			KUNIT_EXPECT_NE(test, echo.verdict, LISP_ECHO_DOWN);
		}
	}
}

static void echo_silence_proves_nothing(struct kunit *test)
{
	struct lisp_echo echo;
	unsigned int plain;

	KUNIT_EXPECT_EQ(test, converse(&echo, (struct peer){ 20, 0, 0 }, 60000, &plain), -1);
	KUNIT_EXPECT_EQ(test, echo.verdict, LISP_ECHO_UNKNOWN);
	/* Half of the 3000 packets were free to carry Map-Versions. */
	KUNIT_EXPECT_EQ(test, plain, 1500);
}

static void echo_a_dead_path_is_found_and_tried_again(struct kunit *test)
{
	struct lisp_echo echo;
	unsigned int plain;
	int when;

	when = converse(&echo, (struct peer){ 20, 20, 5000 }, 60000, &plain);
	KUNIT_EXPECT_GE(test, when, 6000);
	KUNIT_EXPECT_LE(test, when, 7000);
	KUNIT_EXPECT_TRUE(test, lisp_echo_is_down(&echo, MS(when + 29900)));
	KUNIT_EXPECT_FALSE(test, lisp_echo_is_down(&echo, MS(when + 30000)));

	lisp_echo_answered(&echo, echo.nonce ^ 1, MS(when));
	KUNIT_EXPECT_TRUE(test, lisp_echo_is_down(&echo, MS(when)));
	lisp_echo_answered(&echo, echo.nonce, MS(when));
	KUNIT_EXPECT_FALSE(test, lisp_echo_is_down(&echo, MS(when)));
}

static void echo_one_lost_request_is_not_enough(struct kunit *test)
{
	struct lisp_echo echo;
	unsigned int plain;

	/* Requests at 0, 2 and 4 seconds, and the verdict with the next packet */
	KUNIT_EXPECT_EQ(test, converse(&echo, (struct peer){ 2000, 20, 0 }, 60000, &plain), 6000);
}

/* Returns whether a round of many requests ended in a verdict of down. */
static bool round_with(unsigned int heard_at, unsigned int packets, bool requests)
{
	struct lisp_echo echo;
	bool died = false;
	unsigned int ms;

	lisp_echo_init(&echo, START);
	for (ms = 0; ms < 100 && lisp_echo_is_asking(&echo, MS(ms), &died); ms += 20)
		lisp_echo_ask(&echo, MS(ms));
	while (packets--)
		lisp_echo_heard(&echo, requests, MS(heard_at));
	lisp_echo_is_asking(&echo, MS(60000), &died);
	return died;
}

static void echo_what_counts_against_an_rloc(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, round_with(700, 1, false));
	KUNIT_EXPECT_FALSE(test, round_with(300, 9, false));
	KUNIT_EXPECT_FALSE(test, round_with(40000, 9, false));
	KUNIT_EXPECT_FALSE(test, round_with(700, 1, true));
	KUNIT_EXPECT_TRUE(test, round_with(700, 2, true));
}

static void echo_a_slow_flow_still_rests(struct kunit *test)
{
	struct lisp_echo echo;
	unsigned int plain;

	converse(&echo, (struct peer){ 2000, 20, 60000 }, 60000, &plain);
	KUNIT_EXPECT_EQ(test, plain, 15);
}

static void echo_to_a_sibling_leaves_it_owed(struct kunit *test)
{
	struct lisp_echo echo;

	lisp_echo_init(&echo, START);
	lisp_echo_requested(&echo, 7, START);
	KUNIT_EXPECT_EQ(test, lisp_echo_owed_elsewhere(&echo, START), 7);
	KUNIT_EXPECT_EQ(test, lisp_echo_owed_elsewhere(&echo, START), LISP_NO_NONCE);
	KUNIT_EXPECT_EQ(test, lisp_echo_owed(&echo, START), 7);
}

static void echo_each_request_is_echoed_once(struct kunit *test)
{
	struct lisp_echo echo;

	lisp_echo_init(&echo, START);
	KUNIT_EXPECT_EQ(test, lisp_echo_owed(&echo, START), LISP_NO_NONCE);
	lisp_echo_requested(&echo, 0, START);
	KUNIT_EXPECT_EQ(test, lisp_echo_owed(&echo, MS(5000)), 0);
	KUNIT_EXPECT_EQ(test, lisp_echo_owed(&echo, MS(5000)), LISP_NO_NONCE);
	lisp_echo_requested(&echo, 7, START);
	KUNIT_EXPECT_EQ(test, lisp_echo_owed(&echo, MS(31000)), LISP_NO_NONCE);
}

static struct kunit_case echo_cases[] = {
	KUNIT_CASE(echo_a_live_path_stays_up),
	KUNIT_CASE(echo_silence_proves_nothing),
	KUNIT_CASE(echo_a_dead_path_is_found_and_tried_again),
	KUNIT_CASE(echo_one_lost_request_is_not_enough),
	KUNIT_CASE(echo_what_counts_against_an_rloc),
	KUNIT_CASE(echo_a_slow_flow_still_rests),
	KUNIT_CASE(echo_to_a_sibling_leaves_it_owed),
	KUNIT_CASE(echo_each_request_is_echoed_once),
	{}
};

static struct kunit_suite echo_suite = {
	.name = "lisp-echo",
	.test_cases = echo_cases,
};

kunit_test_suite(echo_suite);
