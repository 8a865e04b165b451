/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_STORE_H
#define _LISP_STORE_H

#include "table.h"

/* This needs the device's lock, and for the database also RTNL. */
int lisp_store(struct lisp_dev *lisp, enum lisp_table_id id, const struct lisp_mapping_spec *spec,
	       bool replace, struct netlink_ext_ack *extack);

#endif /* _LISP_STORE_H */
