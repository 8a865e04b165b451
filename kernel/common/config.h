/* SPDX-License-Identifier: GPL-2.0 */
/* A device's link options */
#ifndef _LISP_CONFIG_H
#define _LISP_CONFIG_H

#include <linux/types.h>

struct lisp_port;

/* No interface has this index, so no route is found. */
#define LISP_OIF_ABSENT	(-1)

/* A change replaces the whole, so a packet sees old or new. */
struct lisp_config {
	struct lisp_port *port;		/* NULL until the link is complete */
	u32 id;				/* differs from its predecessors' */
	u32 instance;
	u32 link;
	int oif;			/* @link, or LISP_OIF_ABSENT while that is deleted */
	int absent_vrf;			/* the VRF that it was in then */
	u32 fwmark;
	__be16 udp_port;
	u8 udp_csum;
	u8 foreign_source;
	u8 proxy_itr;
	u8 proxy_etr;
	u8 rloc_check;
	u8 status_bits;
	u8 map_versioning;
	u8 echo_nonce;
	u8 glean;
	u8 data_probe;
	u8 rtr;
	u8 path_check;
	u8 service_chain;
	u8 header_flags;		/* LISP_FLAG_* that the options put to use */
	u32 status_bits_hold;
	u32 queue_len;
	u32 queue_bytes;
	u32 resolve_timeout;
	u32 table_limit;
	struct rcu_head rcu;
};

#endif /* _LISP_CONFIG_H */
