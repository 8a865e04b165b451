// SPDX-License-Identifier: GPL-2.0
/* Merging a flow's packets before they are decapsulated */

#include <net/gro.h>

#include "datapath/fixed_id.h"
#include "common/header.h"
#include "datapath/receive.h"

/* What we look at: the LISP header and the inner IP version */
struct lisp_gro_header {
	struct lisphdr lisp;
	u8 version_byte;
} __packed;

static __be16 lisp_inner_type(const struct lisp_gro_header *hdr)
{
	switch (hdr->version_byte >> 4) {
	case 4:
		return htons(ETH_P_IP);
	case 6:
		return htons(ETH_P_IPV6);
	}
	return 0;
}

struct sk_buff *lisp_gro_receive(struct sock *sk, struct list_head *head, struct sk_buff *skb)
{
	unsigned int offset = skb_gro_offset(skb);
	const struct lisp_gro_header *hdr;
	const struct packet_offload *inner;
	struct sk_buff *p, *done = NULL;
	int flush = 1;

	hdr = skb_gro_header(skb, offset + sizeof(*hdr), offset);
	if (unlikely(!hdr || hdr->lisp.flags & LISP_FLAG_KEY))
		goto out;
	inner = gro_find_receive_by_type(lisp_inner_type(hdr));
	if (!inner)
		goto out;

	list_for_each_entry(p, head, list)
		if (NAPI_GRO_CB(p)->same_flow && memcmp(hdr, p->data + offset, sizeof(*hdr)))
			NAPI_GRO_CB(p)->same_flow = 0;

	skb_gro_pull(skb, sizeof(hdr->lisp));
	skb_gro_postpull_rcsum(skb, hdr, sizeof(hdr->lisp));
	done = call_gro_receive(inner->callbacks.gro_receive, head, skb);
	flush = 0;
out:
	skb_gro_flush_final(skb, done, flush);
	return done;
}

int lisp_gro_complete(struct sock *sk, struct sk_buff *skb, int offset)
{
	const struct packet_offload *inner;
	int err;

	inner = gro_find_complete_by_type(lisp_inner_type((const void *)skb->data + offset));
	if (!inner)
		return -ENOENT;

	/* A packet that is only passing through will be segmented from here. */
	offset += sizeof(struct lisphdr);
	skb_set_inner_mac_header(skb, offset);
	err = inner->callbacks.gro_complete(skb, offset);
	lisp_fixed_id_merged(skb);
	return err;
}
