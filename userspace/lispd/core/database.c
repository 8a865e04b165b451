// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <inttypes.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lispd/core/database.h"
#include "lispd/core/hash.h"

#define TEXT(macro)	TEXT_OF(macro)
#define TEXT_OF(value)	#value

/*
 * A row that changes gets a new number, so writes go to the end of the table. Each row has
 * a checksum, and their sum tells whether one is missing.
 */
static const char schema[] =
	"PRAGMA journal_mode = WAL; BEGIN;"
	"CREATE TABLE record (id INTEGER PRIMARY KEY, kind INTEGER, data BLOB, checksum INTEGER);"
	"CREATE TABLE summary (checksum INTEGER); INSERT INTO summary VALUES (0);"
	"CREATE TRIGGER added AFTER INSERT ON record\n"
	"BEGIN UPDATE summary SET checksum = checksum + new.checksum; END;"
	"CREATE TRIGGER removed AFTER DELETE ON record\n"
	"BEGIN UPDATE summary SET checksum = checksum - old.checksum; END;"
	"PRAGMA user_version = " TEXT(STATE_VERSION) "; COMMIT";

/* With an exclusive lock, the write-ahead log needs no shared memory, and so no room on disk. */
static const char settings[] =
	"PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY;"
	"PRAGMA journal_size_limit = 4194304; PRAGMA cell_size_check = ON;"
	"PRAGMA cache_size = 64";

static uint32_t checksum(uint64_t number, unsigned int kind, const void *data, size_t len)
{
	const uint64_t head[] = { htobe64(number), htobe64(kind) };

	return hash_bytes(hash_bytes(HASH_START, head, sizeof(head)), data, len);
}

/* The negative errno behind the last failure, or -EBADMSG if the file's contents are at fault */
static int cause(struct database *d)
{
	switch (sqlite3_errcode(d->db)) {
	case SQLITE_FULL:
		return -ENOSPC;
	case SQLITE_IOERR:
	case SQLITE_CANTOPEN:
		return -sqlite3_system_errno(d->db) ?: -EIO;
	case SQLITE_READONLY:
		return -EACCES;
	case SQLITE_BUSY:
		return -EBUSY;
	case SQLITE_NOMEM:
		return -ENOMEM;
	}
	return -EBADMSG;
}

static int run(struct database *d, const char *sql)
{
	return sqlite3_exec(d->db, sql, NULL, NULL, NULL) ? cause(d) : 0;
}

static int prepare(struct database *d, const char *sql, sqlite3_stmt **stmt)
{
	return sqlite3_prepare_v2(d->db, sql, -1, stmt, NULL) ? cause(d) : 0;
}

static int query(struct database *d, const char *sql, int64_t *value)
{
	sqlite3_stmt *stmt;
	int ret = prepare(d, sql, &stmt);

	if (!ret && sqlite3_step(stmt) != SQLITE_ROW)
		ret = cause(d);
	*value = ret ? 0 : sqlite3_column_int64(stmt, 0);
	sqlite3_finalize(stmt);
	return ret;
}

static int verify_rows(struct database *d)
{
	sqlite3_stmt *stmt = NULL;
	int ret, step = SQLITE_DONE;
	int64_t sum = 0, total;

	ret = query(d, "SELECT checksum FROM summary", &total) ?:
	      prepare(d, "SELECT id, kind, data, checksum FROM record ORDER BY id", &stmt);
	while (!ret && (step = sqlite3_step(stmt)) == SQLITE_ROW) {
		const void *data = sqlite3_column_blob(stmt, 2);
		uint32_t right;

		d->last_row = sqlite3_column_int64(stmt, 0);
		right = checksum(d->last_row, sqlite3_column_int(stmt, 1), data,
				 sqlite3_column_bytes(stmt, 2));
		ret = right == sqlite3_column_int64(stmt, 3) ? 0 : -EBADMSG;
		sum += right;
	}
	if (!ret && step != SQLITE_DONE)
		ret = cause(d);
	sqlite3_finalize(stmt);
	return ret ?: sum == total ? 0 : -EBADMSG;
}

static int verify(struct database *d, struct lisp_error *err)
{
	const char *advice = "restore it, or remove it to forget all nonces and registrations";
	int64_t version, tables, sound;
	int ret;

	ret = query(d, "PRAGMA user_version", &version) ?:
	      query(d, "SELECT count(*) FROM sqlite_master", &tables);
	if (!ret && !version && !tables)
		return 0;
	if (!ret && version > STATE_VERSION)
		return lisp_fail(err, EBADMSG,
				 "%s/%s has version %lld, and this lispd knows only up to %d; %s",
				 d->dir, DATABASE_FILE, (long long)version, STATE_VERSION, advice);
	ret = ret ?: query(d, "SELECT quick_check = 'ok' FROM pragma_quick_check", &sound);
	if (!ret)
		ret = sound && version == STATE_VERSION ? verify_rows(d) : -EBADMSG;
	d->has_tables = !ret;
	if (ret == -EBADMSG)
		return lisp_fail(err, EBADMSG, "%s/%s is damaged; %s", d->dir, DATABASE_FILE,
				 advice);
	return ret ? lisp_fail(err, -ret, "cannot read %s/%s: %s", d->dir, DATABASE_FILE,
			       strerror(-ret)) : 0;
}

static int open_dir(struct database *d, struct lisp_error *err)
{
	char *path = strdupa(d->dir), *slash = path;
	int error = 0;

	/* If a parent cannot be made, the last step says so. */
	while (*slash && (slash = strchr(slash + 1, '/')) && slash[1]) {
		*slash = '\0';
		if (mkdir(path, 0755) && errno != EEXIST && errno != ENOENT)
			error = errno;
		*slash = '/';
	}
	if (mkdir(path, 0700) && errno != EEXIST) {
		errno = errno == ENOENT && error ? error : errno;
		return lisp_fail_errno(err, "cannot create the state directory %s", path);
	}
	d->dir_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (d->dir_fd < 0)
		return lisp_fail_errno(err, "cannot open the state directory %s", path);
	if (flock(d->dir_fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		return lisp_fail(err, EBUSY, "another lispd uses the state directory %s", path);
	return 0;
}

static int open_file(struct database *d, struct lisp_error *err)
{
	int fd = openat(d->dir_fd, DATABASE_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	int keep_log = 1;
	struct stat st;
	char *path;

	if (fd < 0)
		return lisp_fail_errno(err, "cannot write %s/%s", d->dir, DATABASE_FILE);
	st.st_mode = fstat(fd, &st) ? 0 : st.st_mode;
	close(fd);
	if (!S_ISREG(st.st_mode))
		return lisp_fail(err, EBADMSG, "%s/%s is not a state file", d->dir, DATABASE_FILE);

	/* SQLite takes a name that starts with "file:" for a URI. */
	if (asprintf(&path, "%s%s/%s", d->dir[0] == '/' ? "" : "./", d->dir, DATABASE_FILE) < 0)
		must_have(NULL);
	sqlite3_open_v2(path, &d->db, SQLITE_OPEN_READWRITE, NULL);
	free(path);
	sqlite3_file_control(must_have(d->db), NULL, SQLITE_FCNTL_PERSIST_WAL, &keep_log);
	/* If the file is damaged this fails too, and the verification says so. */
	run(d, settings);
	return verify(d, err);
}

static void disconnect(struct database *d)
{
	sqlite3_close(d->db);
	d->db = NULL;
	if (d->dir_fd >= 0)
		close(d->dir_fd);
	d->dir_fd = -1;
}

static int connect_file(struct database *d, struct lisp_error *err)
{
	int ret = open_dir(d, err) ?: open_file(d, err);

	if (ret)
		disconnect(d);
	return ret;
}

int database_open(struct database *d, const char *dir, struct lisp_error *err)
{
	int ret;

	*d = (struct database){ .dir = must_have(strdup(dir)), .dir_fd = -1 };
	ret = connect_file(d, err);
	if (!ret || ret == -ENOSPC || ret == -EDQUOT)
		return 0;
	database_close(d);
	return ret;
}

void database_close(struct database *d)
{
	if (d->dir)
		disconnect(d);
	free(d->dir);
	*d = (struct database){ 0 };
}

void database_read(struct database *d, unsigned int kind, row_fn *fn, void *arg)
{
	sqlite3_stmt *stmt;

	if (!d->has_tables ||
	    prepare(d, "SELECT id, data FROM record WHERE kind = ? ORDER BY id", &stmt))
		return;
	sqlite3_bind_int(stmt, 1, kind);
	while (sqlite3_step(stmt) == SQLITE_ROW) {
		const void *data = sqlite3_column_blob(stmt, 1);

		fn(sqlite3_column_int64(stmt, 0), data, sqlite3_column_bytes(stmt, 1), arg);
	}
	sqlite3_finalize(stmt);
}

static int write_row(struct database *d, sqlite3_stmt *stmt, const struct row *row)
{
	int ret;

	sqlite3_bind_int64(stmt, 1, row->number);
	if (row->kind) {
		sqlite3_bind_int(stmt, 2, row->kind);
		sqlite3_bind_blob(stmt, 3, row->data, row->len, SQLITE_STATIC);
		sqlite3_bind_int64(stmt, 4, checksum(row->number, row->kind, row->data, row->len));
	}
	ret = sqlite3_step(stmt) == SQLITE_DONE ? 0 : cause(d);
	sqlite3_reset(stmt);
	return ret;
}

/* A commit that was reported as failed may have reached the disk, so a row may be there. */
static int write_rows(struct database *d, const struct row_list *rows)
{
	sqlite3_stmt *add = NULL, *del = NULL;
	const struct row *row;
	int ret;

	ret = prepare(d, "INSERT OR IGNORE INTO record VALUES (?, ?, ?, ?)", &add) ?:
	      prepare(d, "DELETE FROM record WHERE id = ?", &del) ?: run(d, "BEGIN");
	for (row = TAILQ_FIRST(rows); row && !ret; row = TAILQ_NEXT(row, link))
		ret = write_row(d, row->kind ? add : del, row);
	sqlite3_finalize(add);
	sqlite3_finalize(del);
	return ret ?: run(d, "COMMIT");
}

int database_write(struct database *d, const struct row_list *rows, struct lisp_error *err)
{
	int ret = 0;

	if (!d->db) {
		ret = connect_file(d, err);
		if (ret)
			return ret;
		/* Its rows have numbers that ours would repeat. */
		if (d->last_row) {
			disconnect(d);
			return lisp_fail(err, EEXIST, "%s/%s can be read only now; restart lispd",
					 d->dir, DATABASE_FILE);
		}
	}
	if (!d->has_tables)
		ret = run(d, schema);
	d->has_tables |= !ret;
	ret = ret ?: write_rows(d, rows);
	if (!ret)
		return 0;
	run(d, "ROLLBACK");
	return lisp_fail(err, -ret, "cannot write %s/%s: %s", d->dir, DATABASE_FILE,
			 ret == -EBADMSG ? "it is damaged" : strerror(-ret));
}
