/* SPDX-License-Identifier: GPL-2.0 */
/* Packets that wait for a mapping */
#ifndef _LISP_PENDING_H
#define _LISP_PENDING_H

#include <linux/hashtable.h>
#include <linux/ratelimit.h>
#include <linux/siphash.h>
#include <linux/workqueue.h>

#include "select/query.h"

struct lisp_dev;
struct mem_cgroup;
struct sk_buff;

#define LISP_PENDING_MAX	4096	/* destinations at a time */
#define LISP_MISS_RATE		4096	/* events a second */

/* What has happened to a packet that does not come straight from the stack */
struct lisp_skb_cb {
	struct lisp_outer relay;	/* zeroes unless an RTR received it */
	u8 holds;			/* how often it has waited for a mapping */
	bool for_hop;			/* it waits for that of a Lookup hop */
	bool gave_up;			/* and none came: such hops are dead for it */
};

static inline bool lisp_is_relayed(const struct lisp_skb_cb *cb)
{
	return cb->relay.from.family;
}

/* Consumes a packet that has waited. */
typedef void lisp_resume_fn(struct lisp_dev *lisp, struct sk_buff *skb,
			    const struct lisp_skb_cb *cb);

struct lisp_pending {
	spinlock_t lock;		/* everything here */
	struct list_head by_age;
	unsigned int destinations;
	unsigned int bytes;
	struct mem_cgroup *payer;	/* NULL unless a user namespace made the device */
	lisp_resume_fn *resume;
	struct ratelimit_state miss_limit;
	struct delayed_work timeout;
	hsiphash_key_t hash_key;
	DECLARE_HASHTABLE(by_address, 9);
};

void lisp_pending_init(struct lisp_dev *lisp, lisp_resume_fn *resume);
void lisp_pending_destroy(struct lisp_dev *lisp);
void lisp_pending_rearm(struct lisp_dev *lisp);
void lisp_pending_stop(struct lisp_dev *lisp);
bool lisp_pending_hold(struct lisp_dev *lisp, const struct lisp_key *key, struct sk_buff *skb,
		       const struct lisp_skb_cb *cb);
void lisp_pending_ask(struct lisp_dev *lisp, const struct lisp_key *key,
		      const struct lisp_addr *gleaned);
void lisp_pending_release(struct lisp_dev *lisp, const struct lisp_key *changed);

#endif /* _LISP_PENDING_H */
