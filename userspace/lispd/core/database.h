/* SPDX-License-Identifier: GPL-2.0-or-later */
/* state.db as an SQLite file: its directory, its format and its checksums. All of this blocks. */
#ifndef LISPD_CORE_DATABASE_H
#define LISPD_CORE_DATABASE_H

#include <sys/queue.h>

#include "lispd/core/env.h"

#define DATABASE_FILE	"state.db"
#define STATE_VERSION	2

/* A row to insert, or with a @kind of 0 to delete */
struct row {
	uint64_t number;

	TAILQ_ENTRY(row) link;
	unsigned int kind;
	size_t len;
	uint8_t data[];
};

TAILQ_HEAD(row_list, row);
typedef bool row_fn(uint64_t row, const void *data, size_t len, void *arg);

struct database {
	char *dir;		/* NULL while it is closed */
	int dir_fd;
	struct sqlite3 *db;	/* NULL until the disk has had room for the file */
	bool has_tables;
	uint64_t last_row;	/* the highest number that it had when it was opened */
};

/*
 * Creates and locks @dir, and verifies the file in it. -EBADMSG if that is damaged or of a
 * later version. A full disk is no error here: database_write() reports it.
 */
int database_open(struct database *d, const char *dir, struct lisp_error *err);
void database_close(struct database *d);
/* The result of @fn is ignored. */
void database_read(struct database *d, unsigned int kind, row_fn *fn, void *arg);
/* All of them, or none */
int database_write(struct database *d, const struct row_list *rows, struct lisp_error *err);

#endif
