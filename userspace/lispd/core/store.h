/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The rows of state.db. The owner of a row keeps its number, which is 0 while there is none.
 * Changes gather in memory, and a thread writes them in one transaction, so the loop does
 * work in proportion to the change and never waits for the disk.
 */
#ifndef LISPD_CORE_STORE_H
#define LISPD_CORE_STORE_H

#include "lispd/core/database.h"

/* These are in the file. A row of another kind is kept as it is. */
enum row_kind {
	ROW_DOCUMENT = 1,
	ROW_NONCE,
	ROW_REGISTRATION,
	ROW_ASKER,
};

/* Until store_open(), it takes every change and keeps none. @written follows each write. */
struct store *store_new(void (*written)(void *arg), void *arg);
/* Writes what is not written yet, and waits for that. */
void store_free(struct store *store);

/* As database_open() */
int store_open(struct store *store, const char *dir, struct lisp_error *err);
/* Forgets the directory, and the changes that are not written. */
void store_close(struct store *store);
/* NULL unless it is open */
const char *store_dir(const struct store *store);
/* Why the last write failed, or NULL */
const char *store_error(const struct store *store);

/* Calls @fn for the rows on disk, oldest first, and deletes those for which it returns false. */
void store_read(struct store *store, enum row_kind kind, row_fn *fn, void *arg);
/* Both are written within a second. */
void store_put(struct store *store, uint64_t *row, enum row_kind kind, const void *data,
	       size_t len);
void store_delete(struct store *store, uint64_t *row);
/* Writes now, or straight after the write at hand. */
void store_flush(struct store *store);
/* Whether waiting would not make @row any safer: it is on disk, or writes are failing. */
bool store_is_settled(const struct store *store, uint64_t row);
/* Waits for the write at hand. False if there is none. */
bool store_wait(struct store *store);

#endif
