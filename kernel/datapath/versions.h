/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_VERSIONS_H
#define _LISP_VERSIONS_H

#include <linux/lisp.h>
#include <linux/siphash.h>
#include <linux/spinlock.h>

struct lisp_rx;

#define LISP_STALE_SENDERS	256

/* One RLOC that sends with one old version of one database entry */
struct lisp_stale_sender {
	u64 id;
	unsigned long told;		/* the last event */
	unsigned int retries;
};

struct lisp_stale_senders {
	spinlock_t lock;		/* the slots */
	siphash_key_t key;
	struct lisp_stale_sender slot[LISP_STALE_SENDERS];
};

void lisp_stale_senders_init(struct lisp_stale_senders *senders);

/* These two return LISP_ACCEPT or the counter for the drop. */
unsigned int lisp_version_check_dest(const struct lisp_rx *rx);
unsigned int lisp_version_check_source(const struct lisp_rx *rx);
bool lisp_version_source_differs(const struct lisp_rx *rx);

#endif /* _LISP_VERSIONS_H */
