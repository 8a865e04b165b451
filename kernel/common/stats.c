// SPDX-License-Identifier: GPL-2.0
/* Counters and their names */

#include "common/stats.h"

/* Which of the link's totals a counter is part of. Those of the port are in none. */
enum lisp_total { NO_TOTAL, TX_DROP, RX_DROP };

static const struct {
	const char *name;
	enum lisp_total total;
} lisp_stats_info[__LISP_A_STATS_MAX] = {
	[LISP_A_STATS_CACHE_ENTRIES]		= { "cache_entries" },
	[LISP_A_STATS_DATABASE_ENTRIES]		= { "database_entries" },
	[LISP_A_STATS_HELD_DESTINATIONS]	= { "held_destinations" },
	[LISP_A_STATS_HELD_BYTES]		= { "held_bytes" },
	[LISP_A_STATS_TX_PACKETS]		= { "tx_packets" },
	[LISP_A_STATS_TX_BYTES]			= { "tx_bytes" },
	[LISP_A_STATS_RX_PACKETS]		= { "rx_packets" },
	[LISP_A_STATS_RX_BYTES]			= { "rx_bytes" },
	[LISP_A_STATS_MISSES]			= { "misses" },
	[LISP_A_STATS_TX_HELD]			= { "tx_held" },
	[LISP_A_STATS_TX_DATA_PROBE]		= { "tx_data_probe" },
	[LISP_A_STATS_TX_NATIVE]		= { "tx_native" },
	[LISP_A_STATS_TX_FRAGMENTED]		= { "tx_fragmented" },
	[LISP_A_STATS_TX_LINK_LOCAL]		= { "tx_link_local" },
	[LISP_A_STATS_RX_RELAYED]		= { "rx_relayed" },
	[LISP_A_STATS_RX_ECN_UNEXPECTED]	= { "rx_ecn_unexpected" },
	[LISP_A_STATS_ICMP_PMTU]		= { "icmp_pmtu" },
	[LISP_A_STATS_ICMP_RELAYED]		= { "icmp_relayed" },
	[LISP_A_STATS_ICMP_UNREACHABLE]		= { "icmp_unreachable" },
	[LISP_A_STATS_RX_STATUS_CHANGES]	= { "rx_status_changes" },
	[LISP_A_STATS_RX_STALE_VERSION]		= { "rx_stale_version" },
	[LISP_A_STATS_TX_DROP_MALFORMED]	= { "tx_drop_malformed", TX_DROP },
	[LISP_A_STATS_TX_DROP_FOREIGN_SOURCE]	= { "tx_drop_foreign_source", TX_DROP },
	[LISP_A_STATS_TX_DROP_MISS_LIMIT]	= { "tx_drop_miss_limit", TX_DROP },
	[LISP_A_STATS_TX_DROP_QUEUE_FULL]	= { "tx_drop_queue_full", TX_DROP },
	[LISP_A_STATS_TX_DROP_UNRESOLVED]	= { "tx_drop_unresolved", TX_DROP },
	[LISP_A_STATS_TX_DROP_NEGATIVE]		= { "tx_drop_negative", TX_DROP },
	[LISP_A_STATS_TX_DROP_NO_LOCATOR]	= { "tx_drop_no_locator", TX_DROP },
	[LISP_A_STATS_TX_DROP_NO_ROUTE]		= { "tx_drop_no_route", TX_DROP },
	[LISP_A_STATS_TX_DROP_LOOP]		= { "tx_drop_loop", TX_DROP },
	[LISP_A_STATS_TX_DROP_TTL]		= { "tx_drop_ttl", TX_DROP },
	[LISP_A_STATS_TX_DROP_TOO_BIG]		= { "tx_drop_too_big", TX_DROP },
	[LISP_A_STATS_TX_DROP_NO_MEMORY]	= { "tx_drop_no_memory", TX_DROP },
	[LISP_A_STATS_RX_DROP_MALFORMED]	= { "rx_drop_malformed", RX_DROP },
	[LISP_A_STATS_RX_DROP_ENCRYPTED]	= { "rx_drop_encrypted", RX_DROP },
	[LISP_A_STATS_RX_DROP_NOT_OUR_EID]	= { "rx_drop_not_our_eid", RX_DROP },
	[LISP_A_STATS_RX_DROP_PROXY_SOURCE]	= { "rx_drop_proxy_source", RX_DROP },
	[LISP_A_STATS_RX_DROP_RLOC_CHECK]	= { "rx_drop_rloc_check", RX_DROP },
	[LISP_A_STATS_RX_DROP_PATH_CHECK]	= { "rx_drop_path_check", RX_DROP },
	[LISP_A_STATS_RX_DROP_BAD_VERSION]	= { "rx_drop_bad_version", RX_DROP },
	[LISP_A_STATS_RX_DROP_STALE_VERSION]	= { "rx_drop_stale_version", RX_DROP },
	[LISP_A_STATS_RX_DROP_SOURCE_VERSION]	= { "rx_drop_source_version", RX_DROP },
	[LISP_A_STATS_RX_DROP_ECN]		= { "rx_drop_ecn", RX_DROP },
	[LISP_A_STATS_RX_DROP_NO_MEMORY]	= { "rx_drop_no_memory", RX_DROP },
	[LISP_A_STATS_RX_DROP_TRUNCATED]	= { "rx_drop_truncated" },
	[LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE]	= { "rx_drop_unknown_instance" },
	[LISP_A_STATS_ICMP_IGNORED]		= { "icmp_ignored" },
	[LISP_A_STATS_CACHE_EVICTIONS]		= { "cache_evictions" },
};

const char *lisp_stats_name(unsigned int stat)
{
	return lisp_stats_info[stat].name;
}

struct lisp_counters __percpu *lisp_counters_alloc(void)
{
	return __netdev_alloc_pcpu_stats(struct lisp_counters, GFP_KERNEL_ACCOUNT);
}

u64 lisp_counter_sum(struct lisp_counters __percpu *counters, unsigned int stat)
{
	u64 sum = 0, value;
	unsigned int start;
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct lisp_counters *c = per_cpu_ptr(counters, cpu);

		do {
			start = u64_stats_fetch_begin(&c->syncp);
			value = u64_stats_read(&c->count[stat]);
		} while (u64_stats_fetch_retry(&c->syncp, start));
		sum += value;
	}
	return sum;
}

/* Adds the drops to the totals that "ip -s link" shows. */
void lisp_counters_add_drops(struct lisp_counters __percpu *counters,
			     struct rtnl_link_stats64 *stats)
{
	unsigned int i;

	for (i = 0; i < __LISP_A_STATS_MAX; i++) {
		if (lisp_stats_info[i].total == TX_DROP)
			stats->tx_dropped += lisp_counter_sum(counters, i);
		else if (lisp_stats_info[i].total == RX_DROP)
			stats->rx_dropped += lisp_counter_sum(counters, i);
	}
}
