// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/wire/wire.h"
#include "lispd/core/hex.h"
#include "lispd/core/state.h"

#define STATE_VERSION	1
#define STATE_FILE	"state.json"
#define STATE_TEMP	STATE_FILE ".new"
#define STATE_SIZE_MAX	(256 << 20)

/* Our nonces are written down half a block or more ahead, so that no crash can repeat one. */
#define NONCE_BLOCK	1000000
/* Others' nonces are written this late, and a second later for every 10,000 of them. */
#define SAVE_DELAY	SECONDS(1)
#define ETRS_PER_MS	10
#define RETRY_DELAY	SECONDS(10)

struct state {
	char *dir;
	int dir_fd;
	struct timer save;		/* pending while the file is behind */
	struct lisp_error error;	/* empty unless the last write failed */

	uint8_t xtr_id[WIRE_XTR_ID_SIZE];
	uint64_t first_nonce, nonce, nonce_limit;
	struct replay replay;
	struct json_object *versions;	/* by instance */
	void (*versions_saved)(void);	/* set while the file lacks some */
	bool versions_due;		/* so does the write at hand */

	/* The write at hand, which runs beside the loop */
	struct job job;
	char *text;			/* NULL if there is none */
	int job_errno;
	uint64_t job_limit, saved_limit;	/* nonce_limit in @text, and in the file */
	bool again;			/* another must follow at once */
};

static void snapshot(struct state *state)
{
	struct json_object *obj = lisp_json_object();
	char text[2 * WIRE_XTR_ID_SIZE + 1];

	lisp_json_set_uint(obj, "version", STATE_VERSION);
	lisp_json_set_string(obj, "xtr_id", hex_format(state->xtr_id, WIRE_XTR_ID_SIZE, text));
	lisp_json_set_string(obj, "nonce_limit", hex_format_u64(state->nonce_limit, text));
	lisp_json_set(obj, "replay", replay_json(&state->replay));
	if (json_object_object_length(state->versions))
		lisp_json_set(obj, "map_versions", json_object_get(state->versions));
	state->text = must_have(strdup(lisp_json_text(obj, false)));
	state->job_limit = state->nonce_limit;
	state->versions_due = false;
	state->again = false;
	json_object_put(obj);
}

/* The name leads to the old contents or the new, whenever the power fails. */
static void write_file(struct job *job)
{
	struct state *state = container_of(job, struct state, job);
	int fd = openat(state->dir_fd, STATE_TEMP,
			O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);

	state->job_errno = 0;
	if (fd < 0 || dprintf(fd, "%s\n", state->text) < 0 || fsync(fd) ||
	    renameat(state->dir_fd, STATE_TEMP, state->dir_fd, STATE_FILE) ||
	    fsync(state->dir_fd)) {
		state->job_errno = errno;
		unlinkat(state->dir_fd, STATE_TEMP, 0);
	}
	if (fd >= 0)
		close(fd);
}

static int end_write(struct state *state, struct lisp_error *err)
{
	free(state->text);
	state->text = NULL;
	state->saved_limit = state->job_limit;
	errno = state->job_errno;
	return errno ? lisp_fail_errno(err, "cannot write %s/%s", state->dir, STATE_FILE) : 0;
}

static void save(struct state *state)
{
	timer_stop(&state->save);
	state->again = true;
	if (state->dir && !state->text) {
		snapshot(state);
		env.loop.start_job(&state->job);
	}
}

/* Service goes on after a failure, so whatever waits for the write waits no longer. */
static void written(struct job *job)
{
	struct state *state = container_of(job, struct state, job);
	bool was_failing = state->error.msg[0];

	if (end_write(state, &state->error)) {
		if (!was_failing)
			log_error("%s; going on, and trying again", state->error.msg);
		timer_start(&state->save, RETRY_DELAY);
	} else if (was_failing) {
		log_info("%s/%s is up to date again", state->dir, STATE_FILE);
		state->error.msg[0] = '\0';
	}
	if (state->versions_saved && !state->versions_due) {
		state->versions_saved();
		state->versions_saved = NULL;
	}
	if (state->again)
		save(state);
}

static void save_timeout(struct timer *timer)
{
	save(container_of(timer, struct state, save));
}

static void replay_changed(struct replay *replay)
{
	struct state *state = container_of(replay, struct state, replay);

	if (state->dir)
		timer_ensure(&state->save, SAVE_DELAY + replay->count / ETRS_PER_MS);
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

int state_parse(struct state *state, const char *text, size_t len, struct lisp_error *err)
{
	struct json_object *obj = parse_json(text, len);
	struct json_object *version = json_object_object_get(obj, "version");
	struct json_object *versions = json_object_object_get(obj, "map_versions");
	bool versioned = json_object_is_type(version, json_type_int);
	uint64_t limit;
	int ret = 0;

	if (versioned && json_object_get_int64(version) != STATE_VERSION)
		ret = lisp_fail(err, EBADMSG, "has version %s, and this lispd knows only %d",
				json_object_get_string(version), STATE_VERSION);
	else if (!versioned ||
		 !hex_parse(state->xtr_id, WIRE_XTR_ID_SIZE, lisp_json_get_string(obj, "xtr_id")) ||
		 !hex_parse_u64(&limit, lisp_json_get_string(obj, "nonce_limit")) ||
		 limit > INT64_MAX ||
		 (versions && !json_object_is_type(versions, json_type_object)) ||
		 !replay_load(&state->replay, json_object_object_get(obj, "replay")))
		ret = lisp_fail(err, EBADMSG, "is damaged");
	else
		raise_nonce(state, limit);
	if (!ret && versions) {
		json_object_put(state->versions);
		state->versions = json_object_get(versions);
	}
	json_object_put(obj);
	return ret;
}

static int read_open_file(struct state *state, int fd, struct lisp_error *err)
{
	struct stat st;
	char *text;
	int ret;

	if (fstat(fd, &st))
		return lisp_fail_errno(err, "cannot be read");
	if (!S_ISREG(st.st_mode) || st.st_size > STATE_SIZE_MAX)
		return lisp_fail(err, EBADMSG, "is not a state file");
	text = zalloc(st.st_size);
	if (read(fd, text, st.st_size) < 0)
		ret = lisp_fail_errno(err, "cannot be read");
	else
		ret = state_parse(state, text, st.st_size, err);
	free(text);
	return ret;
}

static int read_file(struct state *state, struct lisp_error *err)
{
	int fd = openat(state->dir_fd, STATE_FILE, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	int ret;

	if (fd < 0 && errno == ENOENT)
		return 0;
	if (fd < 0)
		return lisp_fail_errno(err, "cannot read %s/%s", state->dir, STATE_FILE);
	ret = read_open_file(state, fd, err);
	close(fd);
	if (ret)
		lisp_fail(err, -ret, "%s/%s %s; restore it, or remove it to forget all nonces",
			  state->dir, STATE_FILE, err->msg);
	return ret;
}

static int open_dir(struct state *state, struct lisp_error *err)
{
	char *slash = state->dir;

	/* If a parent cannot be made, the last step says so. */
	while (*slash && (slash = strchr(slash + 1, '/')) && slash[1]) {
		*slash = '\0';
		mkdir(state->dir, 0755);
		*slash = '/';
	}
	if (mkdir(state->dir, 0700) && errno != EEXIST)
		return lisp_fail_errno(err, "cannot create the state directory %s", state->dir);
	state->dir_fd = open(state->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (state->dir_fd < 0)
		return lisp_fail_errno(err, "cannot open the state directory %s", state->dir);
	if (flock(state->dir_fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		return lisp_fail(err, EBUSY, "another lispd uses the state directory %s",
				 state->dir);
	return 0;
}

static void detach(struct state *state)
{
	if (state->dir_fd >= 0)
		close(state->dir_fd);
	state->dir_fd = -1;
	free(state->dir);
	state->dir = NULL;
}

int state_attach(struct state *state, const char *dir, struct lisp_error *err)
{
	int ret;

	state->dir = must_have(strdup(dir));
	ret = open_dir(state, err) ?: read_file(state, err);
	if (!ret) {
		state->nonce_limit = state->nonce + NONCE_BLOCK;
		snapshot(state);
		write_file(&state->job);
		ret = end_write(state, err);
	}
	if (ret)
		detach(state);
	return ret;
}

struct state *state_new(uint64_t floor)
{
	struct state *state = zalloc(sizeof(*state));
	uint64_t id[2] = { random_u64(), random_u64() };

	state->dir_fd = -1;
	state->versions = lisp_json_object();
	state->replay.changed = replay_changed;
	state->save.fn = save_timeout;
	state->job = (struct job){ write_file, written };
	memcpy(state->xtr_id, id, sizeof(id));
	raise_nonce(state, floor);
	return state;
}

void state_free(struct state *state)
{
	if (!state)
		return;
	state->versions_saved = NULL;
	if (state->save.handle)
		save(state);
	while (state->text)
		env.loop.finish_job();
	timer_stop(&state->save);
	detach(state);
	replay_clear(&state->replay);
	json_object_put(state->versions);
	free(state);
}

const char *state_dir(const struct state *state)
{
	return state->dir;
}

const char *state_error(const struct state *state)
{
	return state->error.msg[0] ? state->error.msg : NULL;
}

const uint8_t *state_xtr_id(const struct state *state)
{
	return state->xtr_id;
}

uint64_t state_next_nonce(struct state *state)
{
	if (state->nonce_limit - state->nonce <= NONCE_BLOCK / 2) {
		state->nonce_limit += NONCE_BLOCK;
		save(state);
	}
	/* The loop waits only for a write that has outlasted half a block of Map-Registers. */
	while (state->text && state->nonce >= state->saved_limit)
		env.loop.finish_job();
	return ++state->nonce;
}

bool state_nonce_is_ours(const struct state *state, uint64_t nonce)
{
	return nonce >= state->first_nonce && nonce <= state->nonce;
}

struct replay *state_replay(struct state *state)
{
	return &state->replay;
}

#define instance_name(instance) name_instance(instance, (char[sizeof("4294967295")]) { 0 })

static const char *name_instance(uint32_t instance, char *buf)
{
	sprintf(buf, "%u", instance);
	return buf;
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
		if (json_object_object_add(state->versions, instance_name(instance), versions))
			must_have(NULL);
		state->versions_saved = state->dir ? saved : NULL;
		state->versions_due = true;
		save(state);
	}
	return none || !state->versions_saved;
}
