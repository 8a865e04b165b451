/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_FLOW_H
#define _LISP_FLOW_H

#include <linux/siphash.h>
#include <linux/skbuff.h>

#include "key.h"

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

void lisp_key_from_header(struct lisp_key *key, const void *header);
bool lisp_flow_parse(struct lisp_flow *flow, struct sk_buff *skb, unsigned int offset);
void lisp_flow_classify(struct lisp_flow *flow, const struct sk_buff *skb,
			const hsiphash_key_t *key);
u32 lisp_flow_shared_hash(const struct lisp_flow *flow);

#endif /* _LISP_FLOW_H */
