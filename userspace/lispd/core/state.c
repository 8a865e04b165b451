// SPDX-License-Identifier: GPL-2.0-or-later
/* The router's own state is one JSON document, in one row of the store. */

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/wire/wire.h"
#include "lispd/core/hex.h"
#include "lispd/core/state.h"

#define OLD_FILE	"state.json"
#define OLD_FILE_KEPT	OLD_FILE ".v1"
#define OLD_VERSION	1
#define OLD_SIZE_MAX	(256 << 20)

/* Our nonces are written down half a block or more ahead, so that no crash can repeat one. */
#define NONCE_BLOCK	1000000
#define CLOCK_STEP	((int64_t)SECONDS(60))

struct state {
	struct store *store;
	uint64_t row;
	struct timer put;		/* pending while the row is behind */
	bool converting;		/* OLD_FILE is still the one that counts */

	uint8_t xtr_id[WIRE_XTR_ID_SIZE];
	uint64_t first_nonce, nonce, nonce_limit;
	uint64_t saved_limit;		/* nonce_limit on disk */
	uint64_t next_floor;		/* for the nonces, once nonce_limit is on disk */
	int64_t clock_offset;		/* of the wall clock from ours */
	struct replay replay;
	struct json_object *versions, *published;	/* by instance */
	void (*versions_saved)(void);	/* set while the disk lacks some */
};

static void put_document(struct state *state)
{
	struct json_object *obj = lisp_json_object();
	char hex[2 * WIRE_XTR_ID_SIZE + 1];
	const char *text;

	lisp_json_set_string(obj, "xtr_id", hex_format(state->xtr_id, WIRE_XTR_ID_SIZE, hex));
	lisp_json_set_string(obj, "nonce_limit", hex_format_u64(state->nonce_limit, hex));
	lisp_json_set(obj, "map_versions", json_object_get(state->versions));
	lisp_json_set(obj, "published", json_object_get(state->published));
	text = lisp_json_text(obj, false);
	timer_stop(&state->put);
	store_put(state->store, &state->row, ROW_DOCUMENT, text, strlen(text));
	json_object_put(obj);
}

static void save(struct state *state)
{
	put_document(state);
	store_flush(state->store);
}

static int open_dir(const struct state *state)
{
	return open(store_dir(state->store), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* The old file is kept for whoever goes back to the release that wrote it. */
static void end_conversion(struct state *state)
{
	const char *dir = store_dir(state->store);
	int fd = open_dir(state);

	state->converting = false;
	if (fd >= 0 && !renameat(fd, OLD_FILE, fd, OLD_FILE_KEPT))
		log_info("%s/%s is converted to %s, and kept as %s", dir, OLD_FILE, DATABASE_FILE,
			 OLD_FILE_KEPT);
	if (fd >= 0)
		close(fd);
}

/* Service goes on after a failure, so whatever waits for the write waits no longer. */
static void written(void *arg)
{
	struct state *state = arg;
	void (*saved)(void) = state->versions_saved;

	if (!store_is_settled(state->store, state->row))
		return;
	state->saved_limit = state->nonce_limit;
	state->nonce = MAX(state->nonce, state->next_floor);
	if (state->converting && !store_error(state->store))
		end_conversion(state);
	state->versions_saved = NULL;
	if (saved)
		saved();
}

static void raise_nonce(struct state *state, uint64_t floor)
{
	if (floor < state->nonce)
		return;
	state->first_nonce = floor + 1;
	state->nonce = floor;
	state->nonce_limit = floor;
}

/* NULL unless it is one value and nothing else, such as the remains of another file */
static struct json_object *parse_json(const char *text, size_t len)
{
	struct json_tokener *tok = must_have(json_tokener_new());
	struct json_object *obj = json_tokener_parse_ex(tok, text, len);

	if (json_tokener_get_parse_end(tok) != len) {
		json_object_put(obj);
		obj = NULL;
	}
	json_tokener_free(tok);
	return obj;
}

static bool take_object(struct json_object **to, struct json_object *document, const char *name)
{
	struct json_object *obj = json_object_object_get(document, name);

	if (!json_object_is_type(obj, json_type_object))
		return !obj;
	json_object_put(*to);
	*to = json_object_get(obj);
	return true;
}

static bool take_document(struct state *state, struct json_object *obj)
{
	uint64_t limit;

	if (!hex_parse(state->xtr_id, WIRE_XTR_ID_SIZE, lisp_json_get_string(obj, "xtr_id")) ||
	    !hex_parse_u64(&limit, lisp_json_get_string(obj, "nonce_limit")) || limit > INT64_MAX)
		return false;
	raise_nonce(state, limit);
	return take_object(&state->versions, obj, "map_versions") &&
	       take_object(&state->published, obj, "published");
}

static bool read_document(uint64_t row, const void *data, size_t len, void *arg)
{
	struct json_object *obj = parse_json(data, len);
	struct state *state = arg;
	bool taken = !state->row && take_document(state, obj);

	if (taken)
		state->row = row;
	json_object_put(obj);
	return taken;
}

int state_parse(struct state *state, const char *text, size_t len, struct lisp_error *err)
{
	struct json_object *obj = parse_json(text, len);
	struct json_object *version = json_object_object_get(obj, "version");
	bool versioned = json_object_is_type(version, json_type_int);
	int ret = 0;

	if (versioned && json_object_get_int64(version) != OLD_VERSION)
		ret = lisp_fail(err, EBADMSG, "has version %s, and such a file can have only %d",
				json_object_get_string(version), OLD_VERSION);
	else if (!versioned || !take_document(state, obj) ||
		 !replay_convert(&state->replay, json_object_object_get(obj, "replay")))
		ret = lisp_fail(err, EBADMSG, "is damaged");
	json_object_put(obj);
	return ret;
}

static int read_old_file(struct state *state, int fd, struct lisp_error *err)
{
	struct stat st;
	char *text;
	int ret;

	if (fstat(fd, &st))
		return lisp_fail_errno(err, "cannot be read");
	if (!S_ISREG(st.st_mode) || st.st_size > OLD_SIZE_MAX)
		return lisp_fail(err, EBADMSG, "is not a state file");
	text = zalloc(st.st_size);
	if (read(fd, text, st.st_size) < 0)
		ret = lisp_fail_errno(err, "cannot be read");
	else
		ret = state_parse(state, text, st.st_size, err);
	free(text);
	return ret;
}

static int convert(struct state *state, struct lisp_error *err)
{
	const char *dir = store_dir(state->store);
	int dir_fd = open_dir(state), fd = -1, ret = 0;

	if (dir_fd >= 0)
		fd = openat(dir_fd, OLD_FILE, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0 && errno != ENOENT)
		ret = lisp_fail_errno(err, "cannot read %s/%s", dir, OLD_FILE);
	if (dir_fd >= 0)
		close(dir_fd);
	if (fd < 0)
		return ret;
	ret = read_old_file(state, fd, err);
	close(fd);
	state->converting = !ret;
	if (ret)
		lisp_fail(err, -ret, "%s/%s %s; restore it, or remove it to forget all nonces", dir,
			  OLD_FILE, err->msg);
	return ret;
}

int state_attach(struct state *state, const char *dir, struct lisp_error *err)
{
	int ret = store_open(state->store, dir, err);

	if (ret)
		return ret;
	store_read(state->store, ROW_DOCUMENT, read_document, state);
	replay_restore(&state->replay);
	ret = state->row ? 0 : convert(state, err);
	if (ret) {
		store_close(state->store);
		return ret;
	}
	state->nonce_limit = state->nonce + NONCE_BLOCK;
	save(state);
	store_wait(state->store);
	return 0;
}

static int64_t clock_offset(void)
{
	return env.loop.wall() - env_now();
}

struct state *state_new(uint64_t floor)
{
	struct state *state = zalloc(sizeof(*state));
	uint64_t id[2] = { random_u64(), random_u64() };

	state->store = store_new(written, state);
	state->replay.store = state->store;
	state->versions = lisp_json_object();
	state->published = lisp_json_object();
	state->clock_offset = clock_offset();
	memcpy(state->xtr_id, id, sizeof(id));
	raise_nonce(state, floor);
	return state;
}

void state_free(struct state *state)
{
	if (!state)
		return;
	state->versions_saved = NULL;
	if (state->put.handle)
		put_document(state);
	store_free(state->store);
	replay_release(&state->replay);
	json_object_put(state->versions);
	json_object_put(state->published);
	free(state);
}

struct store *state_store(const struct state *state)
{
	return state->store;
}

struct replay *state_replay(struct state *state)
{
	return &state->replay;
}

const uint8_t *state_xtr_id(const struct state *state)
{
	return state->xtr_id;
}

void state_set_xtr_id(struct state *state, const uint8_t *xtr_id)
{
	memcpy(state->xtr_id, xtr_id, WIRE_XTR_ID_SIZE);
	save(state);
}

uint64_t state_next_nonce(struct state *state)
{
	if (state->nonce_limit - state->nonce <= NONCE_BLOCK / 2) {
		state->nonce_limit += NONCE_BLOCK;
		save(state);
	}
	/* The loop waits only for a write that has outlasted half a block of Map-Registers. */
	while (state->nonce >= state->saved_limit && !store_is_settled(state->store, state->row) &&
	       store_wait(state->store))
		;
	return ++state->nonce;
}

/* A router with no battery starts in 1970, below the nonces that it sent before. */
void state_follow_clock(struct state *state)
{
	uint64_t floor = env.loop.wall() * 1000;

	if (clock_offset() - state->clock_offset < CLOCK_STEP || floor <= state->nonce_limit)
		return;
	state->clock_offset = clock_offset();
	state->next_floor = floor;
	state->nonce_limit = floor + NONCE_BLOCK;
	save(state);
	written(state);
}

bool state_nonce_is_ours(const struct state *state, uint64_t nonce)
{
	return nonce >= state->first_nonce && nonce <= state->nonce;
}

#define instance_name(instance) name_instance(instance, (char[sizeof("4294967295")]) { 0 })

static const char *name_instance(uint32_t instance, char *buf)
{
	sprintf(buf, "%u", instance);
	return buf;
}

static void set_for_instance(struct json_object *all, uint32_t instance, struct json_object *obj)
{
	if (json_object_object_add(all, instance_name(instance), obj))
		must_have(NULL);
}

struct json_object *state_versions(const struct state *state, uint32_t instance)
{
	return json_object_object_get(state->versions, instance_name(instance));
}

bool state_set_versions(struct state *state, uint32_t instance, struct json_object *versions,
			void (*saved)(void))
{
	struct json_object *old = state_versions(state, instance);
	bool none = !json_object_object_length(versions);

	if (old ? json_object_equal(old, versions) : none) {
		json_object_put(versions);
	} else {
		set_for_instance(state->versions, instance, versions);
		save(state);
		if (!store_is_settled(state->store, state->row))
			state->versions_saved = saved;
	}
	return none || !state->versions_saved;
}

bool state_published(const struct state *state, uint32_t instance, struct published *published)
{
	struct json_object *obj = json_object_object_get(state->published, instance_name(instance));

	published->digest = json_object_get_int64(json_object_object_get(obj, "digest"));
	published->until = json_object_get_int64(json_object_object_get(obj, "until"));
	return obj;
}

static void put_soon(struct timer *timer)
{
	save(container_of(timer, struct state, put));
}

void state_set_published(struct state *state, uint32_t instance, struct published published)
{
	struct json_object *obj = lisp_json_object();

	lisp_json_set_uint(obj, "digest", published.digest);
	lisp_json_set_uint(obj, "until", MAX(published.until, 0));
	set_for_instance(state->published, instance, obj);
	/* All devices change together. */
	state->put.fn = put_soon;
	if (store_dir(state->store))
		timer_ensure(&state->put, SECONDS(1));
}
