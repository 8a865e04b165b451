/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_STATS_H
#define _LISP_STATS_H

#include <linux/lisp.h>
#include <linux/netdevice.h>
#include <linux/u64_stats_sync.h>

#define LISP_STATS_FIRST	LISP_A_STATS_CACHE_ENTRIES

/* Indexed by LISP_A_STATS_* */
struct lisp_counters {
	u64_stats_t count[__LISP_A_STATS_MAX];
	struct u64_stats_sync syncp;
};

/* Needs bottom halves off. */
static inline void lisp_count(struct lisp_counters __percpu *counters, unsigned int stat)
{
	struct lisp_counters *mine = this_cpu_ptr(counters);

	u64_stats_update_begin(&mine->syncp);
	u64_stats_inc(&mine->count[stat]);
	u64_stats_update_end(&mine->syncp);
}

const char *lisp_stats_name(unsigned int stat);
struct lisp_counters __percpu *lisp_counters_alloc(void);
u64 lisp_counter_sum(struct lisp_counters __percpu *counters, unsigned int stat);
void lisp_counters_add_drops(struct lisp_counters __percpu *counters,
			     struct rtnl_link_stats64 *stats);

#endif /* _LISP_STATS_H */
