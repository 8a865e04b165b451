// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/genl.h"

static const char *const names[__LISP_A_STATS_MAX] = {
	[LISP_A_STATS_CACHE_ENTRIES]		= "cache_entries",
	[LISP_A_STATS_DATABASE_ENTRIES]		= "database_entries",
	[LISP_A_STATS_HELD_DESTINATIONS]	= "held_destinations",
	[LISP_A_STATS_HELD_BYTES]		= "held_bytes",
	[LISP_A_STATS_TX_PACKETS]		= "tx_packets",
	[LISP_A_STATS_TX_BYTES]			= "tx_bytes",
	[LISP_A_STATS_RX_PACKETS]		= "rx_packets",
	[LISP_A_STATS_RX_BYTES]			= "rx_bytes",
	[LISP_A_STATS_MISSES]			= "misses",
	[LISP_A_STATS_TX_HELD]			= "tx_held",
	[LISP_A_STATS_TX_DATA_PROBE]		= "tx_data_probe",
	[LISP_A_STATS_TX_NATIVE]		= "tx_native",
	[LISP_A_STATS_TX_FRAGMENTED]		= "tx_fragmented",
	[LISP_A_STATS_TX_LINK_LOCAL]		= "tx_link_local",
	[LISP_A_STATS_RX_ECN_UNEXPECTED]	= "rx_ecn_unexpected",
	[LISP_A_STATS_ICMP_PMTU]		= "icmp_pmtu",
	[LISP_A_STATS_ICMP_RELAYED]		= "icmp_relayed",
	[LISP_A_STATS_ICMP_UNREACHABLE]		= "icmp_unreachable",
	[LISP_A_STATS_RX_STATUS_CHANGES]	= "rx_status_changes",
	[LISP_A_STATS_RX_STALE_VERSION]		= "rx_stale_version",
	[LISP_A_STATS_TX_DROP_MALFORMED]	= "tx_drop_malformed",
	[LISP_A_STATS_TX_DROP_FOREIGN_SOURCE]	= "tx_drop_foreign_source",
	[LISP_A_STATS_TX_DROP_MISS_LIMIT]	= "tx_drop_miss_limit",
	[LISP_A_STATS_TX_DROP_QUEUE_FULL]	= "tx_drop_queue_full",
	[LISP_A_STATS_TX_DROP_UNRESOLVED]	= "tx_drop_unresolved",
	[LISP_A_STATS_TX_DROP_NEGATIVE]		= "tx_drop_negative",
	[LISP_A_STATS_TX_DROP_NO_LOCATOR]	= "tx_drop_no_locator",
	[LISP_A_STATS_TX_DROP_NO_ROUTE]		= "tx_drop_no_route",
	[LISP_A_STATS_TX_DROP_LOOP]		= "tx_drop_loop",
	[LISP_A_STATS_TX_DROP_TOO_BIG]		= "tx_drop_too_big",
	[LISP_A_STATS_TX_DROP_NO_MEMORY]	= "tx_drop_no_memory",
	[LISP_A_STATS_RX_DROP_MALFORMED]	= "rx_drop_malformed",
	[LISP_A_STATS_RX_DROP_ENCRYPTED]	= "rx_drop_encrypted",
	[LISP_A_STATS_RX_DROP_NOT_OUR_EID]	= "rx_drop_not_our_eid",
	[LISP_A_STATS_RX_DROP_PROXY_SOURCE]	= "rx_drop_proxy_source",
	[LISP_A_STATS_RX_DROP_RLOC_CHECK]	= "rx_drop_rloc_check",
	[LISP_A_STATS_RX_DROP_BAD_VERSION]	= "rx_drop_bad_version",
	[LISP_A_STATS_RX_DROP_STALE_VERSION]	= "rx_drop_stale_version",
	[LISP_A_STATS_RX_DROP_SOURCE_VERSION]	= "rx_drop_source_version",
	[LISP_A_STATS_RX_DROP_ECN]		= "rx_drop_ecn",
	[LISP_A_STATS_RX_DROP_NO_MEMORY]	= "rx_drop_no_memory",
	[LISP_A_STATS_RX_DROP_TRUNCATED]	= "rx_drop_truncated",
	[LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE]	= "rx_drop_unknown_instance",
	[LISP_A_STATS_ICMP_IGNORED]		= "icmp_ignored",
};

const char *lisp_stats_name(unsigned int attr)
{
	return attr < ARRAY_SIZE(names) ? names[attr] : NULL;
}
