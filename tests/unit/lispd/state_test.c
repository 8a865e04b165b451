// SPDX-License-Identifier: GPL-2.0-or-later
/* The state on disk: what outlives a restart, and what happens when it cannot */

#include <signal.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fake.h"
#include "lispd/core/state.h"

static char dir[32], file[64], old_file[64];
static struct lisp_error err;
static const struct replay_id etr = { { REPLAY_ID_XTR, 1 } };

/* The key is HMAC-SHA-256("secret", "lispd replay state"), halved. */
static const char version_1[] =
	"{\"version\":1,\"nonce_limit\":\"00000000000000ff\",\n"
	"\"xtr_id\":\"ab000000000000000000000000000000\",\n"
	"\"map_versions\":{\"7\":{\"10.1.0.0/24\":{\"current\":9}}},\n"
	"\"replay\":[{\"key\":\"0004e6c68a0065f30efff2b111a52e72\",\n"
	"\"etr\":\"0101000000000000000000000000000000\",\n"
	"\"nonce\":\"0000000000000010\"}]}";

static int set_up(void **state)
{
	fake_start("device lisp0 {}");
	snprintf(dir, sizeof(dir), "/tmp/lispd-state-XXXXXX");
	assert_non_null(mkdtemp(dir));
	snprintf(file, sizeof(file), "%s/state.db", dir);
	snprintf(old_file, sizeof(old_file), "%s/state.json", dir);
	return 0;
}

static int tear_down(void **state)
{
	return remove_state(dir) ?: fake_stop(state);
}

#define state_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

static struct state *attach_to(const char *path)
{
	struct state *state = state_new(0);

	if (state_attach(state, path, &err))
		assert_string_equal(err.msg, "");
	return state;
}

static void write_file(const char *path, const void *data, size_t len)
{
	FILE *out = fopen(path, "w");

	assert_int_equal(fwrite(data, 1, len, out), len);
	fclose(out);
}

static size_t read_file(const char *path, void *data, size_t size)
{
	FILE *in = fopen(path, "r");

	assert_non_null(in);
	size = fread(data, 1, size, in);
	fclose(in);
	return size;
}

/* What a restart would find if the process were killed now */
static struct state *after_crash(void)
{
	bool slow = fake.slow_disk;
	struct job *job = fake.job;
	char command[128];
	struct state *state;

	snprintf(command, sizeof(command),
		 "cd %s && rm -rf copy && mkdir copy && cp state.db* copy", dir);
	assert_int_equal(system(command), 0);
	snprintf(command, sizeof(command), "%s/copy", dir);
	fake.slow_disk = false;
	fake.job = NULL;
	state = attach_to(command);
	fake.slow_disk = slow;
	fake.job = job;
	return state;
}

static bool is_fresh(struct state *state, const char *secret, uint64_t nonce)
{
	uint8_t fingerprint[FINGERPRINT_SIZE];

	key_fingerprint(secret, fingerprint);
	return replay_advance(replay_key_get(state_replay(state), fingerprint), &etr, nonce);
}

static void no_crash_repeats_a_nonce(void **unused)
{
	struct state *state = attach_to(dir);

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
	struct state *state = attach_to(dir), *next;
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
	state_free(state);
	state_free(next);
}

static void nonces_catch_up_with_a_clock_that_is_set(void **unused)
{
	struct state *state = attach_to(dir), *next;

	fake_advance(MINUTES(10));
	state_follow_clock(state);
	assert_int_equal(state_next_nonce(state), 1);
	fake.clock_step = MINUTES(2);
	state_follow_clock(state);
	assert_true(state_next_nonce(state) > (uint64_t)FAKE_WALL * 1000);
	next = after_crash();
	assert_true(state_next_nonce(next) > state_next_nonce(state));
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
	struct state *state = attach_to(dir), *next;

	fake.slow_disk = true;
	assert_false(set_version(state, 0, "{\"a\":71}"));
	assert_false(set_version(state, 0, "{\"a\":72}"));
	assert_true(set_version(state, 1, "{}"));
	env.loop.finish_job(fake.job);
	assert_int_equal(saves, 0);
	assert_false(set_version(state, 0, "{\"a\":72}"));
	env.loop.finish_job(fake.job);
	assert_int_equal(saves, 1);
	next = after_crash();
	assert_string_equal(json_at(json_object_get(state_versions(next, 0)), "/a"), "72");
	assert_true(set_version(state, 0, "{\"a\":72}"));
	assert_null(fake.job);
	state_free(next);
	state_free(state);
}

static void nonces_of_others_are_written_soon_and_at_the_end(void **unused)
{
	struct state *state = attach_to(dir), *next;
	static char data[1 << 16];
	struct stat st;

	assert_true(is_fresh(state, "secret", UINT64_MAX - 2));
	fake_advance(SECONDS(1));
	next = after_crash();
	assert_false(is_fresh(next, "secret", UINT64_MAX - 2));
	assert_true(is_fresh(next, "other", 1));
	state_free(next);

	assert_true(is_fresh(state, "secret", UINT64_MAX - 1));
	state_free(state);
	state = attach_to(dir);
	assert_false(is_fresh(state, "secret", UINT64_MAX - 1));
	assert_true(is_fresh(state, "secret", UINT64_MAX));
	state_free(state);
	assert_null(memmem(data, read_file(file, data, sizeof(data)), "secret", strlen("secret")));
	assert_int_equal(stat(file, &st), 0);
	assert_int_equal(st.st_mode & 0777, 0600);
}

static void assert_is_version_1(struct state *state)
{
	assert_int_equal(state_xtr_id(state)[0], 0xab);
	assert_false(is_fresh(state, "secret", 16));
	assert_string_equal(json_at(json_object_get(state_versions(state, 7)),
				    "/10.1.0.0~124/current"), "9");
}

/* Version 1 is read for ever. */
static void version_1_is_converted_and_kept(void **unused)
{
	char kept[80], text[sizeof(version_1)] = "";
	struct state *state;

	write_file(old_file, version_1, strlen(version_1));
	state = attach_to(dir);
	assert_int_equal(state_next_nonce(state), 256);
	assert_is_version_1(state);
	state_free(state);
	assert_int_equal(access(old_file, F_OK), -1);
	snprintf(kept, sizeof(kept), "%s.v1", old_file);
	read_file(kept, text, sizeof(text));
	assert_string_equal(text, version_1);

	state = attach_to(dir);
	assert_true(state_next_nonce(state) > 256);
	assert_is_version_1(state);
	assert_true(is_fresh(state, "secret", 17));
	state_free(state);
}

static void assert_refused(const char *path, const char *cause)
{
	static char before[1 << 16], after[1 << 16];
	size_t len = read_file(path, before, sizeof(before));
	struct state *state = state_new(0);

	assert_int_equal(state_attach(state, dir, &err), -EBADMSG);
	assert_contains(err.msg, path);
	assert_contains(err.msg, cause);
	state_free(state);
	assert_int_equal(read_file(path, after, sizeof(after)), len);
	assert_memory_equal(before, after, len);
}

static void a_damaged_file_of_version_1_is_refused_and_kept(void **unused)
{
	static const char *const cases[][2] = {
		{ "", "is damaged" },
		{ "{\"version\":1,\"xtr_id\":\"ab00", "is damaged" },
		{ "{\"version\":1}", "is damaged" },
		{ "[1]", "is damaged" },
		{ "{\"version\":2}", "has version 2, and such a file can have only 1" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		write_file(old_file, cases[i][0], strlen(cases[i][0]));
		assert_refused(old_file, cases[i][1]);
	}
	write_file(old_file, version_1, sizeof(version_1));
	assert_int_equal(truncate(old_file, sizeof(version_1) + 1), 0);
	assert_refused(old_file, "is damaged");
}

static void a_changed_or_missing_row_or_a_later_version_is_refused(void **unused)
{
	static const char *const cases[][2] = {
		{ "UPDATE record SET data = replace(data, 'ab00', 'ac00') WHERE kind = 1",
		  "damaged" },
		{ "UPDATE record SET kind = 9 WHERE kind = 2", "damaged" },
		{ "DROP TRIGGER removed; DELETE FROM record WHERE kind = 2", "damaged" },
		{ "DROP TABLE summary", "damaged" },
		{ "PRAGMA user_version = 3", "has version 3, and this lispd knows only up to 2" },
	};
	static char good[1 << 16];
	size_t len;
	sqlite3 *db;

	write_file(old_file, version_1, strlen(version_1));
	state_free(attach_to(dir));
	len = read_file(file, good, sizeof(good));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		write_file(file, good, len);
		assert_int_equal(sqlite3_open(file, &db), 0);
		assert_int_equal(sqlite3_exec(db, cases[i][0], NULL, NULL, NULL), 0);
		sqlite3_close(db);
		assert_refused(file, cases[i][1]);
	}
	write_file(file, good, len / 2);
	assert_refused(file, "damaged");
	write_file(file, version_1, strlen(version_1));
	assert_refused(file, "damaged");
}

/* Most of the file is unused, and a change there means nothing. */
static void no_changed_byte_gives_another_state(void **unused)
{
	static char data[1 << 16];
	unsigned int refused = 0;
	size_t len;

	write_file(old_file, version_1, strlen(version_1));
	state_free(attach_to(dir));
	len = read_file(file, data, sizeof(data));
	for (size_t i = 0; i < len; i += data[i] ? 7 : 101) {
		struct state *state = state_new(0);

		data[i] ^= 0x10;
		write_file(file, data, len);
		data[i] ^= 0x10;
		if (state_attach(state, dir, &err))
			refused++;
		else
			assert_is_version_1(state);
		state_free(state);
	}
	assert_true(refused > 20);
}

static void limit_files(rlim_t size)
{
	signal(SIGXFSZ, SIG_IGN);
	assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ size, RLIM_INFINITY }), 0);
}

static void a_failed_write_keeps_the_old_state_and_is_repeated(void **unused)
{
	struct state *state = attach_to(dir), *next;
	const char *error;
	bool fresh;

	limit_files(1);
	fresh = is_fresh(state, "secret", 5);
	fake_advance(MINUTES(1));
	fresh &= is_fresh(state, "other", 7);
	error = store_error(state_store(state));
	limit_files(RLIM_INFINITY);
	assert_true(fresh);
	assert_contains(error, "cannot write");
	assert_int_equal(strchr(fake_log(), '\n')[1], '\0');
	next = after_crash();
	assert_true(is_fresh(next, "secret", 5));
	state_free(next);

	fake_advance(SECONDS(10));
	assert_null(store_error(state_store(state)));
	next = after_crash();
	assert_false(is_fresh(next, "secret", 5));
	assert_false(is_fresh(next, "other", 7));
	state_free(next);
	state_free(state);
}

static void version_1_stays_until_its_conversion_is_on_disk(void **unused)
{
	struct state *state = state_new(0);
	int ret;

	write_file(old_file, version_1, strlen(version_1));
	limit_files(1);
	ret = state_attach(state, dir, &err);
	limit_files(RLIM_INFINITY);
	assert_int_equal(ret, 0);
	assert_is_version_1(state);
	assert_int_equal(access(old_file, F_OK), 0);
	fake_advance(SECONDS(10));
	assert_int_equal(access(old_file, F_OK), -1);
	state_free(state);
	state = attach_to(dir);
	assert_is_version_1(state);
	state_free(state);
}

static void two_daemons_cannot_share_a_directory(void **unused)
{
	struct state *first = attach_to(dir), *second = state_new(0);

	assert_int_equal(state_attach(second, dir, &err), -EBUSY);
	state_free(second);
	state_free(first);
}

static void the_longest_silent_etr_makes_way(void **unused)
{
	struct replay *replay = state_replay(env.state);
	const uint8_t fingerprint[FINGERPRINT_SIZE] = { 1 };
	struct replay_key *key = replay_key_get(replay, fingerprint);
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
		state_test(nonces_catch_up_with_a_clock_that_is_set),
		state_test(a_map_version_is_usable_only_once_it_is_written),
		state_test(version_1_is_converted_and_kept),
		state_test(version_1_stays_until_its_conversion_is_on_disk),
		state_test(a_damaged_file_of_version_1_is_refused_and_kept),
		state_test(a_changed_or_missing_row_or_a_later_version_is_refused),
		state_test(no_changed_byte_gives_another_state),
		state_test(a_failed_write_keeps_the_old_state_and_is_repeated),
		state_test(two_daemons_cannot_share_a_directory),
		state_test(the_longest_silent_etr_makes_way),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
