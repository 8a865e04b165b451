/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_EXPIRY_H
#define _LISP_EXPIRY_H

#include <linux/workqueue.h>

struct lisp_dev;

struct lisp_expiry {
	struct delayed_work work;
	u64 earliest;			/* no mapping expires before this */
	u64 rest_until;			/* no sweep starts before this */
};

void lisp_expiry_init(struct lisp_dev *lisp);
void lisp_expiry_stop(struct lisp_dev *lisp);
void lisp_expiry_schedule(struct lisp_dev *lisp, u64 expires);

#endif /* _LISP_EXPIRY_H */
