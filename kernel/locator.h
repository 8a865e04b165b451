/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_LOCATOR_H
#define _LISP_LOCATOR_H

#include <linux/lisp.h>
#include <linux/rhashtable-types.h>
#include <net/dst_cache.h>

#include "key.h"

struct lisp_dev;

/* What a device knows about one router, however many mappings name it */
struct lisp_rloc {
	struct lisp_addr addr;
	u32 pmtu;			/* from an ICMP, or 0 */
	bool pmtu_at_floor;		/* the path is narrower still */
	unsigned long pmtu_expires;
	struct dst_cache route;
	u64 __percpu *route_tag;	/* what each CPU's route was chosen for */

	unsigned int users;		/* locators */
	struct rhash_head node;
	struct rcu_head rcu;
};

/* A locator as it was given. There is no padding, for memcmp(). */
struct lisp_locator_spec {
	struct lisp_addr addr;
	u8 priority, weight, mpriority, mweight;
	u32 unreachable;
};

struct lisp_locator {
	struct lisp_locator_spec spec;
	struct lisp_rloc *rloc;
};

/* Never changed once it is shared. Mappings with equal locators have one set. */
struct lisp_locset {
	struct rhash_head node;
	struct rcu_head rcu;
	unsigned int users;		/* mappings */
	u32 id;				/* not 0, and not reused soon */
	u32 usable;			/* a bit for each locator that may carry packets */
	unsigned int count;
	struct lisp_locator locators[];
};

int lisp_locators_init(struct lisp_dev *lisp);
void lisp_locators_destroy(struct lisp_dev *lisp);

struct lisp_locset *lisp_locset_alloc(unsigned int count);
struct lisp_locset *lisp_locset_get(struct lisp_dev *lisp, const struct lisp_locset *spec);
void lisp_locset_put(struct lisp_dev *lisp, struct lisp_locset *set);
bool lisp_locset_has(const struct lisp_locset *set, const struct lisp_addr *addr);
unsigned int lisp_locset_choose(const struct lisp_locset *set, u32 candidates, u32 hash);

struct lisp_rloc *lisp_rloc_find(struct lisp_dev *lisp, const struct lisp_addr *addr);

/* The path MTU that an ICMP reported and that has not aged out, or 0 */
static inline u32 lisp_rloc_pmtu(struct lisp_rloc *rloc)
{
	/* Pairs with the release in lower_pmtu(). */
	u32 pmtu = smp_load_acquire(&rloc->pmtu);

	if (likely(!pmtu) || time_before(jiffies, READ_ONCE(rloc->pmtu_expires)))
		return pmtu;
	cmpxchg(&rloc->pmtu, pmtu, 0);
	return 0;
}

#endif /* _LISP_LOCATOR_H */
