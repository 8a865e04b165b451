/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_LOCATOR_H
#define _LISP_LOCATOR_H

#include <linux/jhash.h>
#include <linux/lisp.h>
#include <linux/rhashtable-types.h>

#include "common/addr.h"
#include "map/echo.h"

struct lisp_mapdb;

/* The LISP_KIND_* of an RLOC */
static inline u32 lisp_addr_kinds(const struct lisp_addr *addr)
{
	return addr->port ? LISP_KIND_RLOC_PORT : 0;
}

/* What is known about one router, however many mappings name it */
struct lisp_rloc {
	struct lisp_addr addr;
	u8 probe;			/* enum lisp_probe_result */
	bool no_route;			/* at the last attempt */
	u32 id;				/* not 0, and not reused soon */
	u32 pmtu;			/* from an ICMP, or 0 */
	bool pmtu_at_floor;		/* the path is narrower still */
	unsigned long pmtu_expires;
	struct lisp_echo echo;
	u32 rtt;			/* microseconds, or 0 */
	unsigned long hinted;		/* when an ICMP was last reported */

	unsigned int users;		/* locators and hops */
	struct rhash_head node;
	struct rcu_head rcu;
	void (*free_priv)(struct lisp_rloc *rloc);
	u8 priv[] __aligned(sizeof(u64));	/* the store's owner's */
};

/* A locator as it was given. There is no padding, for memcmp(). */
struct lisp_locator_spec {
	struct lisp_addr addr;		/* all zero in an empty slot; a path's last hop */
	u8 priority, weight, mpriority, mweight;
	u8 unreachable;
	u8 ordinal;			/* of its status bit */
	u16 n_hops;
};

struct lisp_hop {
	struct lisp_addr addr;
	u32 flags;			/* LISP_HOP_* */
	struct lisp_rloc *rloc;
};

struct lisp_locator {
	struct lisp_locator_spec spec;
	struct lisp_rloc *rloc;		/* NULL in an empty slot */
	struct lisp_hop *hops;		/* NULL unless it is a path */
};

/* Only @reported changes once it is shared. Mappings with equal locators have one set. */
struct lisp_locset {
	struct rhash_head node;
	struct rcu_head rcu;
	unsigned int users;		/* mappings */
	u32 id;				/* not 0, and not reused soon */
	u32 usable;			/* a bit for each locator that may carry packets */
	u32 paths;			/* and for each that is a path */
	u32 status_bits;		/* by ordinal: the locators with the R bit */
	u32 unreachable_bits;		/* and those without it */
	u32 kinds;			/* LISP_KIND_* that the locators have */
	unsigned long reported;		/* when it was last said to be in use */
	struct lisp_hop *hops;		/* of all paths in turn; they follow the locators */
	unsigned int n_hops;
	unsigned int count;
	u8 by_ordinal[LISP_LOCATORS_MAX];
	struct lisp_locator locators[];
};

int lisp_locators_init(struct lisp_mapdb *db);
void lisp_rlocs_for_each(struct lisp_mapdb *db, void (*fn)(struct lisp_rloc *rloc));
void lisp_locators_destroy(struct lisp_mapdb *db);

struct lisp_locset *lisp_locset_alloc(unsigned int count, unsigned int n_hops);
struct lisp_locset *lisp_locset_get(struct lisp_mapdb *db, const struct lisp_locset *spec);
void lisp_locset_put(struct lisp_mapdb *db, struct lisp_locset *set);
const struct lisp_locator *lisp_locset_find(const struct lisp_locset *set,
					    const struct lisp_addr *addr);
bool lisp_locset_visits(const struct lisp_locset *set, const struct lisp_addr *addr);
int lisp_locator_cmp(const struct lisp_locator *a, const struct lisp_locator *b);
struct lisp_rloc *lisp_rloc_find(struct lisp_mapdb *db, const struct lisp_addr *addr);

/* The path MTU that an ICMP reported and that has not aged out, or 0 */
static inline u32 lisp_rloc_pmtu(struct lisp_rloc *rloc)
{
	/* Pairs with the release in lisp_lower_pmtu(). */
	u32 pmtu = smp_load_acquire(&rloc->pmtu);

	if (likely(!pmtu) || time_before(jiffies, READ_ONCE(rloc->pmtu_expires)))
		return pmtu;
	cmpxchg(&rloc->pmtu, pmtu, 0);
	return 0;
}

#endif /* _LISP_LOCATOR_H */
