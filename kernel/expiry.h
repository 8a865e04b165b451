/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_EXPIRY_H
#define _LISP_EXPIRY_H

#include <linux/ratelimit.h>
#include <linux/workqueue.h>

struct lisp_dev;
struct lisp_key;
struct lisp_mapping;

#define LISP_REFRESH_RATE	4096	/* events a second */

struct lisp_expiry {
	struct delayed_work work;
	u64 earliest;			/* no mapping expires before this */
	u64 rest_until;			/* no sweep starts before this */
	struct ratelimit_state refresh_limit;
};

void lisp_expiry_init(struct lisp_dev *lisp);
void lisp_expiry_stop(struct lisp_dev *lisp);
void lisp_expiry_schedule(struct lisp_dev *lisp, u64 expires);
void lisp_expiry_used(struct lisp_dev *lisp, struct lisp_mapping *map,
		      const struct lisp_key *packet);

#endif /* _LISP_EXPIRY_H */
