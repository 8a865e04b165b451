// SPDX-License-Identifier: GPL-2.0-or-later
#include <search.h>

#include "lispd/core/store.h"

#define SAVE_DELAY	SECONDS(1)
#define RETRY_DELAY	SECONDS(10)

/* It has one change at most for each row, so it grows only with the state itself. */
struct batch {
	struct row_list rows;
	void *tree;		/* by number */
};

struct store {
	struct database database;
	void (*written)(void *arg);
	void *arg;
	uint64_t last_row;
	struct batch pending;
	struct timer save;
	bool again;			/* another write must follow at once */
	struct lisp_error error;	/* empty unless the last write failed */
	uint64_t settled;		/* no row up to this number is yet to be written */

	/* The write at hand. After a failure, the next one repeats it. */
	struct job job;
	bool busy;
	struct batch writing;
	uint64_t writing_last;
	struct lisp_error failure;
};

static int row_cmp(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	return (x > y) - (x < y);
}

static void batch_clear(struct batch *batch)
{
	tdestroy(batch->tree, free);
	batch->tree = NULL;
	TAILQ_INIT(&batch->rows);
}

static void write_batch(struct job *job)
{
	struct store *store = container_of(job, struct store, job);

	store->failure.msg[0] = '\0';
	if (!database_write(&store->database, &store->writing.rows, &store->failure))
		batch_clear(&store->writing);
}

static void save(struct store *store)
{
	timer_stop(&store->save);
	store->again = true;
	if (store->busy)
		return;
	if (!store->writing.tree) {
		TAILQ_CONCAT(&store->writing.rows, &store->pending.rows, link);
		store->writing.tree = store->pending.tree;
		store->pending.tree = NULL;
		store->writing_last = store->last_row;
		store->again = false;
	}
	store->busy = store->writing.tree;
	if (store->busy)
		env.loop.start_job(&store->job);
}

static void batch_written(struct job *job)
{
	struct store *store = container_of(job, struct store, job);
	bool was_failing = store_error(store);

	store->busy = false;
	store->error.msg[0] = '\0';
	if (store->failure.msg[0]) {
		lisp_fail(&store->error, EIO,
			  "%s; until it can be, a restart forgets new registrations and nonces",
			  store->failure.msg);
		if (!was_failing)
			log_error("%s; going on, and trying again", store->error.msg);
		store->again = false;
		timer_start(&store->save, RETRY_DELAY);
	} else {
		store->settled = store->writing_last;
		if (was_failing)
			log_info("%s/%s is up to date again", store_dir(store), DATABASE_FILE);
	}
	store->written(store->arg);
	if (store->again)
		save(store);
}

static void save_timeout(struct timer *timer)
{
	save(container_of(timer, struct store, save));
}

static void queue(struct store *store, uint64_t number, unsigned int kind, const void *data,
		  size_t len)
{
	struct row *row = zalloc(sizeof(*row) + len);

	*row = (struct row){ .number = number, .kind = kind, .len = len };
	if (len)
		memcpy(row->data, data, len);
	must_have(tsearch(row, &store->pending.tree, row_cmp));
	TAILQ_INSERT_TAIL(&store->pending.rows, row, link);
	timer_ensure(&store->save, SAVE_DELAY);
}

void store_delete(struct store *store, uint64_t *number)
{
	struct row **found = *number ? tfind(number, &store->pending.tree, row_cmp) : NULL, *row;

	if (found) {
		row = *found;
		tdelete(row, &store->pending.tree, row_cmp);
		TAILQ_REMOVE(&store->pending.rows, row, link);
		free(row);
	} else if (*number && store_dir(store)) {
		queue(store, *number, 0, NULL, 0);
	}
	*number = 0;
}

void store_put(struct store *store, uint64_t *row, enum row_kind kind, const void *data, size_t len)
{
	store_delete(store, row);
	if (!store_dir(store))
		return;
	*row = ++store->last_row;
	queue(store, *row, kind, data, len);
}

/* While writes fail, they keep to their own pace. */
void store_flush(struct store *store)
{
	if (!store_error(store))
		save(store);
}

bool store_is_settled(const struct store *store, uint64_t row)
{
	return row <= store->settled || store_error(store);
}

bool store_wait(struct store *store)
{
	if (!store->busy)
		return false;
	env.loop.finish_job(&store->job);
	return true;
}

struct reader {
	struct store *store;
	row_fn *fn;
	void *arg;
};

static bool read_row(uint64_t row, const void *data, size_t len, void *arg)
{
	struct reader *reader = arg;

	if (!reader->fn(row, data, len, reader->arg))
		store_delete(reader->store, &row);
	return true;
}

void store_read(struct store *store, enum row_kind kind, row_fn *fn, void *arg)
{
	while (store_wait(store))
		;
	database_read(&store->database, kind, read_row, &(struct reader){ store, fn, arg });
}

struct store *store_new(void (*written)(void *arg), void *arg)
{
	struct store *store = zalloc(sizeof(*store));

	store->written = written;
	store->arg = arg;
	store->save.fn = save_timeout;
	store->job = (struct job){ .run = write_batch, .done = batch_written };
	TAILQ_INIT(&store->pending.rows);
	TAILQ_INIT(&store->writing.rows);
	return store;
}

int store_open(struct store *store, const char *dir, struct lisp_error *err)
{
	int ret = database_open(&store->database, dir, err);

	store->last_row = store->database.last_row;
	store->settled = store->last_row;
	return ret;
}

void store_close(struct store *store)
{
	while (store_wait(store))
		;
	timer_stop(&store->save);
	batch_clear(&store->pending);
	batch_clear(&store->writing);
	database_close(&store->database);
}

void store_free(struct store *store)
{
	while (store_wait(store))
		;
	save(store);
	store_close(store);
	free(store);
}

const char *store_dir(const struct store *store)
{
	return store->database.dir;
}

const char *store_error(const struct store *store)
{
	return store->error.msg[0] ? store->error.msg : NULL;
}
