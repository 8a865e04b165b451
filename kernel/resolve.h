/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_RESOLVE_H
#define _LISP_RESOLVE_H

#include <linux/hashtable.h>
#include <linux/ratelimit.h>
#include <linux/siphash.h>
#include <linux/workqueue.h>

#include "table.h"

struct lisp_past;
struct mem_cgroup;
struct sk_buff;

#define LISP_RESOLVE_MAX	4096	/* destinations at a time */
#define LISP_MISS_RATE		4096	/* events a second */

struct lisp_resolver {
	spinlock_t lock;		/* everything here */
	struct list_head by_age;
	unsigned int destinations;
	unsigned int bytes;
	struct mem_cgroup *payer;	/* NULL unless a user namespace made the device */
	struct ratelimit_state miss_limit;
	struct delayed_work timeout;
	hsiphash_key_t hash_key;
	DECLARE_HASHTABLE(by_address, 9);
};

/* Whether a lookup told us what to do with a packet */
static inline bool lisp_is_answer(const struct lisp_mapping *map)
{
	return map && map->action != LISP_ACTION_REQUEST;
}

void lisp_resolver_init(struct lisp_dev *lisp);
void lisp_resolver_destroy(struct lisp_dev *lisp);
void lisp_resolver_rearm(struct lisp_dev *lisp);
void lisp_resolver_stop(struct lisp_dev *lisp);
struct lisp_mapping *lisp_resolver_miss(struct lisp_dev *lisp, const struct lisp_key *key,
					struct sk_buff *skb, const struct lisp_past *past);
void lisp_resolver_ask(struct lisp_dev *lisp, const struct lisp_key *key,
		       const struct lisp_addr *gleaned);
void lisp_resolver_release(struct lisp_dev *lisp, const struct lisp_key *changed);

#endif /* _LISP_RESOLVE_H */
