/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_STATS_H
#define _LISP_STATS_H

#include <linux/lisp.h>
#include <linux/netdevice.h>
#include <linux/u64_stats_sync.h>

struct ethtool_stats;
struct lisp_dev;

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
void lisp_stats_read(struct lisp_dev *lisp, u64 values[__LISP_A_STATS_MAX]);
void lisp_stats_link(struct net_device *dev, struct rtnl_link_stats64 *stats);
int lisp_stats_count(struct net_device *dev, int set);
void lisp_stats_names(struct net_device *dev, u32 set, u8 *names);
void lisp_stats_ethtool(struct net_device *dev, struct ethtool_stats *stats, u64 *data);

#endif /* _LISP_STATS_H */
