// SPDX-License-Identifier: GPL-2.0-or-later
/* The state file: what outlives a restart, and what happens when it cannot */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fake.h"
#include "lispd/core/state.h"

static char dir[32], file[64], temp[64];
static struct lisp_error err;
static const struct replay_id etr = { { REPLAY_ID_XTR, 1 } };

static int set_up(void **state)
{
	fake_start("device lisp0 {}");
	snprintf(dir, sizeof(dir), "/tmp/lispd-state-XXXXXX");
	assert_non_null(mkdtemp(dir));
	snprintf(file, sizeof(file), "%s/state.json", dir);
	snprintf(temp, sizeof(temp), "%s/state.json.new", dir);
	return 0;
}

static int tear_down(void **state)
{
	unlink(file);
	return rmdir(dir) ?: fake_stop(state);
}

#define state_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

static struct state *attach(void)
{
	struct state *state = state_new(0);

	assert_int_equal(state_attach(state, dir, &err), 0);
	return state;
}

static const char *contents(void)
{
	static char text[1024];
	FILE *in = fopen(file, "r");

	assert_non_null(in);
	text[fread(text, 1, sizeof(text) - 1, in)] = '\0';
	fclose(in);
	return text;
}

/* What a restart would find if the process were killed now */
static struct state *after_crash(void)
{
	struct state *state = state_new(0);

	assert_int_equal(state_parse(state, contents(), strlen(contents()), &err), 0);
	return state;
}

static bool is_fresh(struct state *state, const char *secret, uint64_t nonce)
{
	return replay_advance(replay_key_get(state_replay(state), secret), &etr, nonce);
}

static void no_crash_repeats_a_nonce(void **unused)
{
	struct state *state = attach();

	for (int round = 0; round < 5; round++) {
		struct state *next;
		uint64_t last = 0;

		for (int i = 0; i < (round ? 500000 : 1); i++)
			last = state_next_nonce(state);
		next = after_crash();
		assert_true(state_next_nonce(next) > last);
		assert_memory_equal(state_xtr_id(next), state_xtr_id(state), WIRE_XTR_ID_SIZE);
		state_free(next);
	}
	state_free(state);
}

static void nonces_wait_for_a_slow_disk_only_at_the_written_limit(void **unused)
{
	struct state *state = attach(), *next;
	unsigned int ahead = 0;
	uint64_t last = 0;

	fake.slow_disk = true;
	while (!fake.job)
		last = state_next_nonce(state);
	for (uint64_t limit = 2 * (last - 1); last < limit; ahead++)
		last = state_next_nonce(state);
	assert_non_null(fake.job);
	assert_in_range(ahead, 400000, 1000000);

	last = state_next_nonce(state);
	next = after_crash();
	assert_true(state_next_nonce(next) > last);
	state_free(next);
	state_free(state);
}

static unsigned int saves;

static void count_save(void)
{
	saves++;
}

static bool set_version(struct state *state, uint32_t instance, const char *text)
{
	return state_set_versions(state, instance, json_tokener_parse(text), count_save);
}

static void a_map_version_is_usable_only_once_it_is_written(void **unused)
{
	struct state *state = attach();

	fake.slow_disk = true;
	assert_false(set_version(state, 0, "{\"a\":71}"));
	assert_false(set_version(state, 0, "{\"a\":72}"));
	assert_true(set_version(state, 1, "{}"));
	env.loop.finish_job();
	assert_int_equal(saves, 0);
	assert_false(set_version(state, 0, "{\"a\":72}"));
	env.loop.finish_job();
	assert_int_equal(saves, 1);
	assert_contains(contents(), "\"a\":72");
	assert_true(set_version(state, 0, "{\"a\":72}"));
	assert_null(fake.job);
	state_free(state);
}

static void nonces_of_others_are_written_soon_and_at_the_end(void **unused)
{
	struct state *state = attach(), *next;
	struct stat st;

	assert_true(is_fresh(state, "secret", UINT64_MAX - 2));
	fake_advance(SECONDS(1));
	next = after_crash();
	assert_false(is_fresh(next, "secret", UINT64_MAX - 2));
	assert_true(is_fresh(next, "other", 1));
	state_free(next);

	assert_true(is_fresh(state, "secret", UINT64_MAX - 1));
	state_free(state);
	state = attach();
	assert_false(is_fresh(state, "secret", UINT64_MAX - 1));
	assert_true(is_fresh(state, "secret", UINT64_MAX));
	state_free(state);

	assert_null(strstr(contents(), "secret"));
	assert_int_equal(stat(file, &st), 0);
	assert_int_equal(st.st_mode & 0777, 0600);
}

/* Version 1 is read for ever. The key is HMAC-SHA-256("secret", "lispd replay state"), halved. */
static void version_1_is_read(void **unused)
{
	static const char text[] =
		"{\"version\":1,\"nonce_limit\":\"00000000000000ff\",\n"
		"\"xtr_id\":\"ab000000000000000000000000000000\",\n"
		"\"replay\":[{\"key\":\"0004e6c68a0065f30efff2b111a52e72\",\n"
		"\"etr\":\"0101000000000000000000000000000000\",\n"
		"\"nonce\":\"0000000000000010\"}]}";
	struct state *state = state_new(0);

	assert_int_equal(state_parse(state, text, strlen(text), &err), 0);
	assert_int_equal(state_next_nonce(state), 256);
	assert_int_equal(state_xtr_id(state)[0], 0xab);
	assert_false(is_fresh(state, "secret", 16));
	assert_true(is_fresh(state, "secret", 17));
	state_free(state);
}

static void a_damaged_or_later_file_is_refused_and_kept(void **unused)
{
	static const char *const cases[][2] = {
		{ "", "is damaged" },
		{ "{\"version\":1,\"xtr_id\":\"ab00", "is damaged" },
		{ "{\"version\":1}", "is damaged" },
		{ "[1]", "is damaged" },
		{ "{\"version\":2}", "has version 2, and this lispd knows only 1" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct state *state = state_new(0);
		FILE *out = fopen(file, "w");

		fputs(cases[i][0], out);
		fclose(out);
		assert_int_equal(state_attach(state, dir, &err), -EBADMSG);
		assert_contains(err.msg, file);
		assert_contains(err.msg, cases[i][1]);
		state_free(state);
		assert_string_equal(contents(), cases[i][0]);
	}
}

static void remains_after_a_whole_file_are_damage(void **unused)
{
	struct state *state = attach();
	char text[1024];
	size_t len;

	len = snprintf(text, sizeof(text), "%s%c}", contents(), '\0');
	assert_int_equal(state_parse(state, text, len - 2, &err), 0);
	assert_int_equal(state_parse(state, text, len, &err), -EBADMSG);
	text[len - 2] = '"';
	assert_int_equal(state_parse(state, text, len, &err), -EBADMSG);
	state_free(state);
}

static void a_failed_write_keeps_the_old_file_and_is_repeated(void **unused)
{
	struct state *state = attach();

	assert_int_equal(mkdir(temp, 0700), 0);
	assert_true(is_fresh(state, "secret", 5));
	fake_advance(MINUTES(1));
	assert_contains(state_error(state), "cannot write");
	assert_int_equal(strchr(fake_log(), '\n')[1], '\0');
	assert_contains(contents(), "\"replay\":[]");

	assert_int_equal(rmdir(temp), 0);
	fake_advance(SECONDS(10));
	assert_null(state_error(state));
	assert_contains(contents(), "0000000000000005");
	state_free(state);
}

static void two_daemons_cannot_share_a_directory(void **unused)
{
	struct state *first = attach(), *second = state_new(0);

	assert_int_equal(state_attach(second, dir, &err), -EBUSY);
	state_free(second);
	state_free(first);
}

static void the_longest_silent_etr_makes_way(void **unused)
{
	struct replay *replay = state_replay(env.state);
	struct replay_key *key = replay_key_get(replay, "secret");
	struct replay_id id = { { REPLAY_ID_IPV4 } };

	assert_true(is_fresh(env.state, "other", 1));
	assert_true(replay_advance(key, &etr, 1));
	for (uint32_t i = 0; i < REPLAY_ETRS_MAX; i++) {
		memcpy(id.bytes + 1, &i, sizeof(i));
		assert_true(replay_advance(key, &id, 1));
	}
	assert_int_equal(replay->count, REPLAY_ETRS_MAX + 1);
	assert_false(replay_advance(key, &id, 1));
	assert_true(replay_advance(key, &etr, 1));
	assert_false(is_fresh(env.state, "other", 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		state_test(no_crash_repeats_a_nonce),
		state_test(nonces_of_others_are_written_soon_and_at_the_end),
		state_test(nonces_wait_for_a_slow_disk_only_at_the_written_limit),
		state_test(a_map_version_is_usable_only_once_it_is_written),
		state_test(version_1_is_read),
		state_test(a_damaged_or_later_file_is_refused_and_kept),
		state_test(remains_after_a_whole_file_are_damage),
		state_test(a_failed_write_keeps_the_old_file_and_is_repeated),
		state_test(two_daemons_cannot_share_a_directory),
		state_test(the_longest_silent_etr_makes_way),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
