/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_ICMP_H
#define _LISP_ICMP_H

#include <linux/skbuff.h>

struct lisp_port;

#define LISP_RELAY_RATE		1000	/* of the core's errors, a second */

/* To the sender of an inner packet, which stays the caller's */
void lisp_icmp_unreachable(struct sk_buff *skb, bool prohibited);
void lisp_icmp_too_big(struct sk_buff *skb, u32 mtu);
void lisp_icmp_time_exceeded(struct sk_buff *skb);

/* From the core, about an outer packet */
int lisp_icmp_match(struct lisp_port *port, const struct sk_buff *skb, int family);
void lisp_icmp_receive(struct lisp_port *port, struct sk_buff *skb, int family,
		       unsigned int udp_offset);

#endif /* _LISP_ICMP_H */
