/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_EXPIRY_H
#define _LISP_EXPIRY_H

#include "map/mapdb.h"

void lisp_expiry_init(struct lisp_mapdb *db);
void lisp_expiry_schedule(struct lisp_mapdb *db, u64 expires);

#endif /* _LISP_EXPIRY_H */
