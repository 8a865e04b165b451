// SPDX-License-Identifier: GPL-2.0
/* Our own ICMP errors, to the sender of an inner packet */

#include <linux/icmpv6.h>
#include <net/dst_metadata.h>
#include <net/icmp.h>

#include "datapath/dev.h"
#include "datapath/icmp.h"
#include "datapath/route.h"

/* A relayed packet has no route, and IPv4 answers none without one. */
static void lisp_route_to_sender(struct sk_buff *skb)
{
	struct lisp_addr host = { .family = AF_INET };
	struct dst_entry *dst;

	host.v4 = ip_hdr(skb)->saddr;
	if (skb_dst(skb) || ipv4_is_multicast(ip_hdr(skb)->daddr))
		return;
	dst = lisp_route_site(netdev_priv(skb->dev), &host);
	if (!IS_ERR(dst))
		skb_dst_set(skb, dst);
}

static void lisp_tell_sender(struct sk_buff *skb, u8 type4, u8 code4, u8 type6, u8 code6, u32 info)
{
	/* Neither is what ICMP takes it for: we keep other things there, and so does tc. */
	memset(skb->cb, 0, sizeof(skb->cb));
	if (!skb_valid_dst(skb))
		skb_dst_drop(skb);

	if (skb->protocol == htons(ETH_P_IP)) {
		lisp_route_to_sender(skb);
		icmp_ndo_send(skb, type4, code4, htonl(info));
	} else if (ipv6_mod_enabled()) {
		icmpv6_ndo_send(skb, type6, code6, info);
	}
}

void lisp_icmp_unreachable(struct sk_buff *skb, bool prohibited)
{
	lisp_tell_sender(skb, ICMP_DEST_UNREACH, prohibited ? ICMP_PKT_FILTERED : ICMP_HOST_UNREACH,
			 ICMPV6_DEST_UNREACH,
			 prohibited ? ICMPV6_ADM_PROHIBITED : ICMPV6_ADDR_UNREACH, 0);
}

void lisp_icmp_too_big(struct sk_buff *skb, u32 mtu)
{
	lisp_tell_sender(skb, ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, ICMPV6_PKT_TOOBIG, 0, mtu);
}

void lisp_icmp_time_exceeded(struct sk_buff *skb)
{
	lisp_tell_sender(skb, ICMP_TIME_EXCEEDED, ICMP_EXC_TTL, ICMPV6_TIME_EXCEED,
			 ICMPV6_EXC_HOPLIMIT, 0);
}
