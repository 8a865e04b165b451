/* SPDX-License-Identifier: GPL-2.0 */
/* Changing the tables of a store, which the caller has locked */
#ifndef _LISP_TABLE_H
#define _LISP_TABLE_H

#include "map/mapdb.h"

#define LISP_TABLE_BATCH 256	/* mappings that a walk visits with its locks held */

void lisp_tables_init(struct lisp_mapdb *db);
void lisp_tables_destroy(struct lisp_mapdb *db);

struct lisp_mapping *lisp_table_find(struct lisp_table *table, const struct lisp_key *key);
struct lisp_mapping *lisp_table_get(struct lisp_mapdb *db, enum lisp_table_id id,
				    const struct lisp_key *key, bool exact);
struct lisp_mapping *lisp_table_next(const struct lisp_table *table, const struct lisp_key *after);
bool lisp_table_covers_by_source(const struct lisp_table *table, const struct lisp_key *key);
struct lisp_mapping *lisp_table_insert(struct lisp_mapdb *db, enum lisp_table_id id,
				       const struct lisp_mapping_spec *spec,
				       struct lisp_mapping *old, struct netlink_ext_ack *extack);
struct lisp_mapping *lisp_mapping_create(struct lisp_mapdb *db, enum lisp_table_id id,
					 const struct lisp_mapping_spec *spec,
					 struct netlink_ext_ack *extack);
void lisp_mapping_release(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map);
void lisp_table_delete(struct lisp_mapdb *db, enum lisp_table_id id, struct lisp_mapping *map,
		       u8 event);
bool lisp_table_flush(struct lisp_mapdb *db, enum lisp_table_id id, int origin,
		      struct lisp_key *cursor);

#endif /* _LISP_TABLE_H */
