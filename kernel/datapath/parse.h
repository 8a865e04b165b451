/* SPDX-License-Identifier: GPL-2.0 */
/* Reading inner packets */
#ifndef _LISP_DATAPATH_PARSE_H
#define _LISP_DATAPATH_PARSE_H

#include <linux/hash.h>
#include <linux/siphash.h>
#include <linux/skbuff.h>

#include "common/flow.h"

/* Two addresses that fold alike merely share a locator. No two IPv4 ones do. */
static inline u32 lisp_bits_fold(struct lisp_bits bits)
{
	return (bits.hi * GOLDEN_RATIO_64 + bits.lo) * GOLDEN_RATIO_64 >> 32;
}

/* @protocol is 0 unless the flow has ports. */
static inline void lisp_flow_hash(struct lisp_flow *flow, u32 protocol, const hsiphash_key_t *key)
{
	flow->hash = hsiphash_4u32(lisp_bits_fold(flow->key.dst), lisp_bits_fold(flow->key.src),
				   (__force u32)flow->ports, protocol, key);
}

void lisp_key_from_header(struct lisp_key *key, const void *header);
bool lisp_flow_parse(struct lisp_flow *flow, struct sk_buff *skb, unsigned int offset);
void lisp_flow_classify(struct lisp_flow *flow, const struct sk_buff *skb,
			const hsiphash_key_t *key);

#endif /* _LISP_DATAPATH_PARSE_H */
