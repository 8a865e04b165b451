/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Locator/ID Separation Protocol (RFC 9300): link options and the Generic
 * Netlink family. Numbers in this file never change; new ones go at the end.
 */
#ifndef _UAPI_LINUX_LISP_H
#define _UAPI_LINUX_LISP_H

#define LISP_LINK_KIND		"lisp"
#define LISP_DATA_PORT		4341

#define LISP_INSTANCE_MAX	0xffffff
#define LISP_MAP_VERSION_MAX	4095
#define LISP_LOCATORS_MAX	32	/* in one mapping */
#define LISP_PATH_HOPS_MAX	16	/* in one path */
#define LISP_HOPS_MAX		64	/* in all paths of one mapping */
#define LISP_SOURCES_MAX	256	/* mappings with one destination prefix */
#define LISP_BATCH_MAX		256	/* LISP_A_MAPPINGs in one message */

#define LISP_PRIORITY_DEFAULT	1
#define LISP_PRIORITY_UNUSABLE	255
#define LISP_WEIGHT_DEFAULT	100

#define LISP_QUEUE_LEN_MAX		1024
#define LISP_QUEUE_BYTES_MAX		(64 << 20)
#define LISP_RESOLVE_TIMEOUT_MIN	100
#define LISP_RESOLVE_TIMEOUT_MAX	60000
#define LISP_STATUS_BITS_HOLD_MAX	3600
#define LISP_GLEANED_TTL_MAX		10
#define LISP_DATA_PROBE_MAX		1500	/* bytes in LISP_A_PACKET */

#define LISP_USED_INTERVAL	5	/* seconds between USED_NTFs of a locator set */

/* Link options, in IFLA_INFO_DATA. A "bool" is a u8 that is 0 or 1. */
enum {
	IFLA_LISP_UNSPEC,
	IFLA_LISP_INSTANCE,		/* u32; changes only while down */
	IFLA_LISP_PORT,			/* be16; changes only while down */
	IFLA_LISP_LINK,			/* u32, the underlay's ifindex or 0 */
	IFLA_LISP_FWMARK,		/* u32, for underlay and native routes */
	IFLA_LISP_UDP_CSUM,		/* bool */
	IFLA_LISP_AUTO_MTU,		/* bool; a change of MTU clears it */
	IFLA_LISP_FOREIGN_SOURCE,	/* u8, enum lisp_foreign_source */
	IFLA_LISP_PROXY_ITR,		/* bool */
	IFLA_LISP_PROXY_ETR,		/* bool */
	IFLA_LISP_RLOC_CHECK,		/* bool */
	IFLA_LISP_QUEUE_LEN,		/* u32, packets held per destination */
	IFLA_LISP_QUEUE_BYTES,		/* u32, memory of all held packets */
	IFLA_LISP_RESOLVE_TIMEOUT,	/* u32, milliseconds */
	IFLA_LISP_TABLE_LIMIT,		/* u32, mappings in each table */
	IFLA_LISP_STATUS_BITS,		/* bool */
	IFLA_LISP_STATUS_BITS_HOLD,	/* u32, seconds unsent after locators moved */
	IFLA_LISP_MAP_VERSIONING,	/* bool */
	IFLA_LISP_ECHO_NONCE,		/* bool */
	IFLA_LISP_GLEAN,		/* bool */
	IFLA_LISP_DATA_PROBE,		/* bool */
	IFLA_LISP_RTR,			/* bool */
	IFLA_LISP_PATH_CHECK,		/* bool */
	IFLA_LISP_SERVICE_CHAIN,	/* bool */

	__IFLA_LISP_MAX
};

#define IFLA_LISP_MAX (__IFLA_LISP_MAX - 1)

/* What happens to a packet whose source is not in the database */
enum lisp_foreign_source {
	LISP_FOREIGN_ENCAP,
	LISP_FOREIGN_NATIVE,
	LISP_FOREIGN_DROP,
};

#define LISP_FAMILY_NAME	"lisp"
#define LISP_FAMILY_VERSION	1

/* Joining a group takes CAP_NET_ADMIN. */
#define LISP_MCGRP_RESOLVE	"resolve"	/* MISS, REFRESH, STALE and RLOC_NTF */
#define LISP_MCGRP_CACHE	"cache"		/* changes to the map-cache */
#define LISP_MCGRP_CONFIG	"config"	/* changes to the other tables */
#define LISP_MCGRP_USAGE	"usage"		/* USED_NTF */
/* An event that has something of a LISP_KIND_* goes to one of these instead. */
#define LISP_MCGRP_RESOLVE_EXT	"resolve-ext"
#define LISP_MCGRP_CACHE_EXT	"cache-ext"
#define LISP_MCGRP_CONFIG_EXT	"config-ext"
#define LISP_MCGRP_USAGE_EXT	"usage-ext"

/*
 * What the first release's programs would misread. MAP_GET shows a mapping that has any of
 * these only if the request's LISP_A_KINDS has them all: a dump leaves it out, and else the
 * error is EOPNOTSUPP. Such a mapping or event names its own in LISP_A_KINDS, and a listener
 * must skip one whose kinds it does not know. When a mapping is replaced by one of a further kind,
 * a MAP_DEL_NTF with LISP_A_NEW_KINDS comes first: a listener that knows those ignores it.
 */
#define LISP_KIND_RLOC_PORT	0x1	/* a locator has LISP_A_ADDR_PORT */

/*
 * Every message carries LISP_A_IFINDEX. Every LISP_CMD_MAP_* message also
 * carries LISP_A_TABLE. A "key" is LISP_A_EID and an optional LISP_A_SOURCE.
 *
 * MAP_ADD      Key and contents. Fails with EEXIST if the key is present.
 * MAP_REPLACE  Creates or atomically replaces. Fails with EEXIST if the present
 *              mapping has a stronger origin.
 *              Instead of a key and contents, both take LISP_A_MAPPINGs and store
 *              them in order, up to the first that fails. The extended ack's
 *              cookie is then a u64, the number stored; without one, none was.
 *              A full map-cache evicts a learned or gleaned mapping, as if it
 *              had expired. If it may evict none, they fail with ENOSPC.
 * MAP_DEL      Key. With LISP_A_ORIGIN, a mapping of another origin is ENOENT.
 * MAP_GET      Key: the longest match that covers it, or with LISP_A_EXACT the
 *              mapping that has this very key. Expired mappings are not shown.
 *              As a dump, with no key: the table in key order, IPv4 first. A
 *              mapping that exists throughout appears exactly once, even when
 *              NLM_F_DUMP_INTR reports that others came or went.
 * MAP_FLUSH    Empties the table, or with LISP_A_ORIGIN removes only those.
 * MAP_MARK     Key of a database entry, of any origin, and what a daemon has
 *              found out about it. Each LISP_A_RLOC names a locator that is
 *              down, and all others are up; this outlasts a replacement. If
 *              LISP_A_VERSION is the entry's, packets for older versions are
 *              dropped from now on, with no STALE_NTF.
 * RLOC_SET     LISP_A_RLOC, LISP_A_PROBE and an optional LISP_A_RTT: the result
 *              of probing, for every mapping that has the RLOC. Fails with
 *              ENOENT if none has. It lasts while one does. With
 *              LISP_A_SOURCE_RLOC, packets to the RLOC are sent from that address
 *              of ours, through the interface that has it; without, the routes
 *              choose again. That takes CAP_NET_ADMIN in the underlay's namespace.
 * STATS_GET    The reply has LISP_A_STATS.
 * SELECT       Where a packet without ports would go, from LISP_A_PACKET_SRC if
 *              that is given, to LISP_A_PACKET_DST. It changes no table. A key,
 *              with LISP_A_TABLE if it is a proxy ETR entry's, or a
 *              LISP_A_MAPPING that need be in no table, takes the place of the
 *              map-cache's answer; the latter takes CAP_NET_ADMIN. The reply has
 *              LISP_A_VERDICT, and LISP_A_TABLE if locators were used. It has
 *              LISP_A_REASON if no locator that is up was left.
 *
 * MAP_NEW_NTF, MAP_DEL_NTF and MAP_EXPIRE_NTF carry the whole mapping.
 * MAP_FLUSH_NTF repeats the request; flushed mappings are not listed.
 * MISS_NTF     No mapping for a packet: LISP_A_EID is the address to resolve and
 *              LISP_A_SOURCE the local end, both with full prefix lengths. There
 *              is no source if the address is a Lookup hop's.
 *              With LISP_A_RLOC, a packet came from that EID and RLOC, and the
 *              pair may be gleaned. With IFLA_LISP_DATA_PROBE it may carry the
 *              packet, which is then not held: the listener sends it on.
 *              LISP_A_REASON says that a received packet asked, as anyone can.
 * REFRESH_NTF  A packet used a mapping in the last quarter of its TTL. Carries
 *              the whole mapping, and the packet's LISP_A_PACKET_DST and _SRC.
 *              With LISP_A_REASON, a packet from the mapping's site cast doubt
 *              on it instead; the addresses are those of an answer to it.
 * STALE_NTF    A packet from LISP_A_RLOC named an older version of a database
 *              entry. Carries the entry and the packet's addresses. Each is one
 *              of the retries of RFC 9302 7.1, and asks for an SMR.
 * RLOC_NTF     LISP_A_RLOC may be down, for LISP_A_REASON. It has no table.
 * USED_NTF     A packet was sent with this mapping, whose locator set has not
 *              been reported for LISP_USED_INTERVAL. Attributes as REFRESH_NTF.
 */
enum {
	LISP_CMD_UNSPEC,
	LISP_CMD_MAP_ADD,
	LISP_CMD_MAP_REPLACE,
	LISP_CMD_MAP_DEL,
	LISP_CMD_MAP_GET,
	LISP_CMD_MAP_FLUSH,
	LISP_CMD_STATS_GET,
	LISP_CMD_MAP_NEW_NTF,
	LISP_CMD_MAP_DEL_NTF,
	LISP_CMD_MAP_EXPIRE_NTF,
	LISP_CMD_MAP_FLUSH_NTF,
	LISP_CMD_MISS_NTF,
	LISP_CMD_REFRESH_NTF,
	LISP_CMD_MAP_MARK,
	LISP_CMD_RLOC_SET,
	LISP_CMD_STALE_NTF,
	LISP_CMD_RLOC_NTF,
	LISP_CMD_USED_NTF,
	LISP_CMD_SELECT,

	__LISP_CMD_MAX
};

#define LISP_CMD_MAX (__LISP_CMD_MAX - 1)

enum lisp_table_id {
	/* Remote EIDs. A mapping has locators or an action. */
	LISP_TABLE_CACHE,
	/* Our EIDs. A mapping has locators and never expires. */
	LISP_TABLE_DATABASE,
	/* Destinations to encapsulate to these locators, instead of forwarding
	 * them natively. A mapping has locators and never expires.
	 */
	LISP_TABLE_PROXY_ETR,
	/* Source EIDs that may use us as their proxy ETR. An entry is a bare
	 * LISP_A_EID and never expires.
	 */
	LISP_TABLE_PROXY_SOURCE,
};

/* For a mapping with no locators. The values are those of RFC 9301 5.4. */
enum lisp_action {
	LISP_ACTION_NONE,
	LISP_ACTION_NATIVE,
	LISP_ACTION_REQUEST,
	LISP_ACTION_DROP,
	LISP_ACTION_DROP_POLICY,
	LISP_ACTION_DROP_AUTH,
};

/* Who put a mapping there. Of these four, each is stronger than the next. */
enum lisp_origin {
	LISP_ORIGIN_STATIC,	/* a person or a script */
	LISP_ORIGIN_CONFIG,	/* a daemon, from its configuration */
	LISP_ORIGIN_LEARNED,	/* a daemon, from the mapping system */
	/* A daemon, from a data packet. Only in the map-cache, with a short TTL,
	 * and refused with EEXIST where another mapping already gives an answer.
	 */
	LISP_ORIGIN_GLEANED,
};

/* The mechanism behind a locator's state, or behind an event */
enum lisp_reason {
	LISP_REASON_NONE,
	LISP_REASON_ROUTE,		/* the underlay has no route, or no carrier */
	LISP_REASON_PROBE,
	LISP_REASON_STATUS_BITS,
	LISP_REASON_ECHO_NONCE,
	LISP_REASON_LOCAL,		/* MAP_MARK */
	LISP_REASON_ICMP,
	LISP_REASON_VERSION,
	LISP_REASON_RECEIVED,		/* a packet from an unknown EID */
};

enum lisp_probe_result {
	LISP_PROBE_UNKNOWN,
	LISP_PROBE_UP,
	LISP_PROBE_DOWN,
};

/* Where a packet goes */
enum lisp_verdict {
	LISP_VERDICT_TUNNEL,		/* to the next hop in LISP_A_RLOC */
	LISP_VERDICT_REPLICATE,		/* to the locators of a group */
	LISP_VERDICT_NATIVE,		/* by the routing table, with no LISP header */
	LISP_VERDICT_DELIVER,		/* to this router's own stack */
	LISP_VERDICT_MISS,		/* it waits for a mapping */
	LISP_VERDICT_DROP,		/* and is counted in LISP_A_CAUSE */
};

enum {
	LISP_A_UNSPEC,
	LISP_A_IFINDEX,		/* u32 */
	LISP_A_TABLE,		/* u32, enum lisp_table_id */
	LISP_A_EID,		/* nest, LISP_A_ADDR_*; host bits must be zero */
	LISP_A_SOURCE,		/* nest, like the EID; absent is the same as /0 */
	LISP_A_LOCATOR,		/* nest, LISP_A_LOC_*; repeats, order is kept */
	LISP_A_ACTION,		/* u32, enum lisp_action */
	/* u32, seconds. Absent means permanent. A mapping with a TTL of 0 serves
	 * the packets that are held for it and is gone, as is what it replaced.
	 */
	LISP_A_TTL,
	LISP_A_EXPIRES,		/* u32, seconds left, rounded up; read-only */
	LISP_A_VERSION,		/* u16, Map-Version; absent or 0 is the Null one */
	LISP_A_ORIGIN,		/* u32, enum lisp_origin; static if absent */
	LISP_A_EXACT,		/* flag */
	LISP_A_PACKET_DST,	/* nest, LISP_A_ADDR_* */
	LISP_A_PACKET_SRC,	/* nest, LISP_A_ADDR_* */
	LISP_A_STATS,		/* nest, LISP_A_STATS_* */
	LISP_A_ECHO_NONCE,	/* flag: the mapping's ETRs echo nonces */
	LISP_A_RLOC,		/* nest, LISP_A_ADDR_* */
	LISP_A_REASON,		/* u32, enum lisp_reason */
	LISP_A_PROBE,		/* u32, enum lisp_probe_result */
	LISP_A_RTT,		/* u32, microseconds */
	LISP_A_PACKET,		/* binary, a whole IP packet */
	LISP_A_MAPPING,		/* nest, LISP_A_*: a key and contents; repeats */
	LISP_A_VERDICT,		/* u32, enum lisp_verdict */
	LISP_A_CAUSE,		/* u32, a LISP_A_STATS_* */
	LISP_A_KINDS,		/* u32, LISP_KIND_* */
	LISP_A_NEW_KINDS,	/* u32, LISP_KIND_* */

	LISP_A_SOURCE_RLOC,	/* nest, LISP_A_ADDR_* */
	__LISP_A_MAX
};

#define LISP_A_MAX (__LISP_A_MAX - 1)

/* An address or a prefix: one of IP4 and IP6 */
enum {
	LISP_A_ADDR_UNSPEC,
	LISP_A_ADDR_IP4,	/* be32 */
	LISP_A_ADDR_IP6,	/* 16 bytes */
	LISP_A_ADDR_PREFIX_LEN,	/* u8; the full length if absent; not in a locator */
	/* be16, not 0; only in a unicast RLOC that is no hop. Packets go to this UDP port, and
	 * from the device's. RLOCs that differ in their port are different RLOCs.
	 */
	LISP_A_ADDR_PORT,

	__LISP_A_ADDR_MAX
};

#define LISP_A_ADDR_MAX (__LISP_A_ADDR_MAX - 1)

/*
 * A locator's status bit is its place in the order of RFC 9301 5.5, by address.
 * In a learned mapping, or one with an empty slot, it is its place as given.
 *
 * A locator with hops is a path. Its address is that of the last, and may be left
 * out. Paths sort after plain locators, by the addresses of their hops.
 */
enum {
	LISP_A_LOC_UNSPEC,
	LISP_A_LOC_ADDR,	/* nest, LISP_A_ADDR_* */
	LISP_A_LOC_PRIORITY,	/* u8; LISP_PRIORITY_DEFAULT if absent */
	LISP_A_LOC_WEIGHT,	/* u8; LISP_WEIGHT_DEFAULT if absent */
	LISP_A_LOC_MPRIORITY,	/* u8; LISP_PRIORITY_UNUSABLE if absent */
	LISP_A_LOC_MWEIGHT,	/* u8; 0 if absent */
	LISP_A_LOC_UNREACHABLE,	/* flag: the R bit is clear */
	LISP_A_LOC_PMTU,	/* u32, while an ICMP has lowered it; read-only */
	LISP_A_LOC_EMPTY,	/* flag, instead of the address: an empty slot */
	/* u32, enum lisp_reason; read-only. The mechanism that decided whether the
	 * locator is up, if one has. The R bit is reported apart from this.
	 */
	LISP_A_LOC_REASON,
	LISP_A_LOC_DOWN,	/* flag: what it decided; read-only */
	LISP_A_LOC_RTT,		/* u32, microseconds; read-only */
	LISP_A_LOC_HOP,		/* nest, LISP_A_HOP_*; repeats, in the order visited */
	LISP_A_LOC_NEXT_HOP,	/* nest, LISP_A_ADDR_*: where a path leads now; read-only */

	__LISP_A_LOC_MAX
};

#define LISP_A_LOC_MAX (__LISP_A_LOC_MAX - 1)

/* The values are those of RFC 8060 4.6. */
#define LISP_HOP_STRICT	0x1	/* never skipped */
#define LISP_HOP_PROBE	0x2	/* may be probed */
#define LISP_HOP_LOOKUP	0x4	/* the locators of its mapping take its place */
#define LISP_HOP_FLAGS	(LISP_HOP_STRICT | LISP_HOP_PROBE | LISP_HOP_LOOKUP)

enum {
	LISP_A_HOP_UNSPEC,
	LISP_A_HOP_ADDR,	/* nest, LISP_A_ADDR_* */
	LISP_A_HOP_FLAGS,	/* u32, LISP_HOP_* */
	LISP_A_HOP_LOCAL,	/* flag: the address is one of ours; read-only */

	__LISP_A_HOP_MAX
};

#define LISP_A_HOP_MAX (__LISP_A_HOP_MAX - 1)

/* All u64. Tools show them under these names, in lower case. */
enum {
	LISP_A_STATS_UNSPEC,
	LISP_A_STATS_PAD,

	/* What there is now */
	LISP_A_STATS_CACHE_ENTRIES,
	LISP_A_STATS_DATABASE_ENTRIES,
	LISP_A_STATS_HELD_DESTINATIONS,
	LISP_A_STATS_HELD_BYTES,

	/* Counters of the device */
	LISP_A_STATS_TX_PACKETS,
	LISP_A_STATS_TX_BYTES,
	LISP_A_STATS_RX_PACKETS,
	LISP_A_STATS_RX_BYTES,
	LISP_A_STATS_MISSES,
	LISP_A_STATS_TX_HELD,
	LISP_A_STATS_TX_DATA_PROBE,
	LISP_A_STATS_TX_NATIVE,
	LISP_A_STATS_TX_FRAGMENTED,
	LISP_A_STATS_TX_LINK_LOCAL,
	LISP_A_STATS_RX_RELAYED,
	LISP_A_STATS_RX_ECN_UNEXPECTED,
	LISP_A_STATS_ICMP_PMTU,
	LISP_A_STATS_ICMP_RELAYED,
	LISP_A_STATS_ICMP_UNREACHABLE,
	LISP_A_STATS_RX_STATUS_CHANGES,
	LISP_A_STATS_RX_STALE_VERSION,
	LISP_A_STATS_TX_DROP_MALFORMED,
	LISP_A_STATS_TX_DROP_FOREIGN_SOURCE,
	LISP_A_STATS_TX_DROP_MISS_LIMIT,
	LISP_A_STATS_TX_DROP_QUEUE_FULL,
	LISP_A_STATS_TX_DROP_UNRESOLVED,
	LISP_A_STATS_TX_DROP_NEGATIVE,
	LISP_A_STATS_TX_DROP_NO_LOCATOR,
	LISP_A_STATS_TX_DROP_NO_ROUTE,
	LISP_A_STATS_TX_DROP_LOOP,
	LISP_A_STATS_TX_DROP_TTL,
	LISP_A_STATS_TX_DROP_TOO_BIG,
	LISP_A_STATS_TX_DROP_NO_MEMORY,
	LISP_A_STATS_RX_DROP_MALFORMED,
	LISP_A_STATS_RX_DROP_ENCRYPTED,
	LISP_A_STATS_RX_DROP_NOT_OUR_EID,
	LISP_A_STATS_RX_DROP_PROXY_SOURCE,
	LISP_A_STATS_RX_DROP_RLOC_CHECK,
	LISP_A_STATS_RX_DROP_PATH_CHECK,
	LISP_A_STATS_RX_DROP_BAD_VERSION,
	LISP_A_STATS_RX_DROP_STALE_VERSION,
	LISP_A_STATS_RX_DROP_SOURCE_VERSION,
	LISP_A_STATS_RX_DROP_ECN,
	LISP_A_STATS_RX_DROP_NO_MEMORY,

	/* Counters of the UDP port, the same on every device that shares it */
	LISP_A_STATS_RX_DROP_TRUNCATED,
	LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE,
	LISP_A_STATS_ICMP_IGNORED,

	/* More counters of the device */
	LISP_A_STATS_CACHE_EVICTIONS,

	__LISP_A_STATS_MAX
};

#define LISP_A_STATS_MAX (__LISP_A_STATS_MAX - 1)

#endif /* _UAPI_LINUX_LISP_H */
