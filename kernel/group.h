/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_GROUP_H
#define _LISP_GROUP_H

struct lisp_dev;
struct lisp_locset;
struct netlink_ext_ack;

#define LISP_GROUPS_MAX	1024

int lisp_groups_join(struct lisp_dev *lisp, const struct lisp_locset *set,
		     struct netlink_ext_ack *extack);
void lisp_groups_leave(struct lisp_dev *lisp, const struct lisp_locset *set);
void lisp_groups_leave_all(struct lisp_dev *lisp);
void lisp_groups_suspend(struct lisp_dev *lisp);
void lisp_groups_resume(struct lisp_dev *lisp);

#endif /* _LISP_GROUP_H */
