// SPDX-License-Identifier: GPL-2.0-or-later
/* The transaction table: back-off, rate limits and nonces */
#include "fake.h"

static char times[256];
static struct txn txn;

static void note(const char *what)
{
	sprintf(strchr(times, '\0'), "%s%u ", what, (unsigned int)fake_elapsed());
}

static enum txn_step send_one(struct txn *unused)
{
	note("");
	return TXN_WAIT;
}

static void give_up(struct txn *unused)
{
	note("end ");
}

static void begin(const struct txn_ops *ops, struct txn_limit *limit)
{
	fake_start("device lisp0 {}");
	times[0] = '\0';
	txn_init(&txn, ops, limit);
	txn_attempt(&txn);
}

static void the_last_wait_repeats_until_the_attempts_are_spent(void **state)
{
	static const struct txn_ops ops = {
		.waits = { 10, 20 }, .attempts = 4, .send = send_one, .end = give_up
	};

	begin(&ops, NULL);
	fake_advance(SECONDS(1));
	assert_string_equal(times, "0 10 30 50 end 70 ");
}

static void a_limit_delays_an_attempt_or_costs_it(void **state)
{
	struct txn_ops ops = {
		.waits = { 10 }, .attempts = 2, .pause = 300, .lost = COUNTER_REQUESTS_DELAYED,
		.send = send_one, .end = give_up,
	};
	struct txn_limit outer = { .rate = 1, .burst = 1 };
	struct txn_limit limit = { .rate = 100, .burst = 100, .outer = &outer };

	begin(&ops, &limit);
	fake_advance(1500);
	assert_string_equal(times, "0 1210 end 1220 ");
	assert_counter(REQUESTS_DELAYED, 0);

	ops.pause = 0;
	txn_restart(&txn);
	fake_advance(100);
	assert_string_equal(times, "0 1210 end 1220 end 1520 ");
	assert_counter(REQUESTS_DELAYED, 2);
}

static void a_nonce_is_found_by_its_own_kind_until_the_end(void **state)
{
	static const struct txn_ops other, ops = {
		.waits = { 10 }, .attempts = 9, .send = send_one, .end = give_up
	};

	begin(&ops, NULL);
	txn_await(&txn, &txn.nonce, 7);
	txn_await(&txn, &txn.nonce, 8);
	assert_null(txn_find(&ops, 7));
	assert_null(txn_find(&ops, 8 | BIT(40)));
	assert_null(txn_find(&other, 8));
	assert_ptr_equal(txn_find(&ops, 8)->txn, &txn);
	txn_finish(&txn);
	assert_null(txn_find(&ops, 8));
	fake_advance(100);
	assert_string_equal(times, "0 end 10 ");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		fake_test(the_last_wait_repeats_until_the_attempts_are_spent),
		fake_test(a_limit_delays_an_attempt_or_costs_it),
		fake_test(a_nonce_is_found_by_its_own_kind_until_the_end),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
