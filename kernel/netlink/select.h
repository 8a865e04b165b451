/* SPDX-License-Identifier: GPL-2.0 */
/* LISP_CMD_SELECT */
#ifndef _LISP_NETLINK_SELECT_H
#define _LISP_NETLINK_SELECT_H

#include <net/genetlink.h>

struct lisp_dev;

int lisp_put_selection(struct sk_buff *msg, struct lisp_dev *lisp, struct genl_info *info);

#endif /* _LISP_NETLINK_SELECT_H */
