/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_FLOW_H
#define _LISP_FLOW_H

#include <linux/if_ether.h>
#include <linux/jhash.h>

#include "common/addr.h"

/* What we need of an inner packet, copied so that it survives any pull */
struct lisp_flow {
	struct lisp_key key;
	u32 len;		/* as the header gives it */
	u32 hash;		/* from lisp_flow_classify() */
	__be32 ports;		/* from it too; 0 unless they are part of the flow */
	u8 hlen;		/* of the IP header, without extension headers */
	u8 protocol;		/* of what follows; IPPROTO_FRAGMENT in any fragment */
	u8 tos, ttl;
	bool may_fragment;	/* IPv4 without DF */
	bool probe;		/* from lisp_flow_classify(): may be a traceroute */
};

static inline __be16 lisp_flow_ethertype(const struct lisp_flow *flow)
{
	return htons(flow->key.family == AF_INET ? ETH_P_IP : ETH_P_IPV6);
}

/* The same on every router of a path, whatever its byte order or release. Never change it. */
static inline u32 lisp_flow_shared_hash(const struct lisp_flow *flow)
{
	const struct lisp_key *key = &flow->key;
	u32 hash = jhash_3words(key->dst.hi >> 32, key->src.hi >> 32, ntohl(flow->ports), 0);

	if (key->family == AF_INET)
		return hash;
	hash = jhash_3words(key->dst.hi, key->dst.lo >> 32, key->dst.lo, hash);
	return jhash_3words(key->src.hi, key->src.lo >> 32, key->src.lo, hash);
}

#endif /* _LISP_FLOW_H */
