/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_RECEIVE_H
#define _LISP_RECEIVE_H

#include <net/sock.h>

#include "common/flow.h"
#include "common/header.h"

struct lisp_config;
struct lisp_dev;
struct lisp_mapping;

#define LISP_ACCEPT	0	/* any other verdict is the counter for the drop */

/* One packet on its way in, gaining detail from top to bottom */
struct lisp_rx {
	struct lisp_dev *lisp;
	const struct lisp_config *config;
	struct lisphdr header;
	struct lisp_flow flow;
	struct lisp_addr source;	/* the outer one, as are these two: */
	u8 tos, ttl;

	struct lisp_mapping *local;	/* NULL if we are a proxy ETR or an RTR for it */
	bool by_rtr;			/* it came from an RTR of its destination's mapping */
	struct lisp_key answer;		/* the key of a packet the other way */
	struct lisp_mapping *remote;	/* the mapping for that, or NULL */
};

int lisp_receive(struct sock *sk, struct sk_buff *skb);

struct sk_buff *lisp_gro_receive(struct sock *sk, struct list_head *head, struct sk_buff *skb);
int lisp_gro_complete(struct sock *sk, struct sk_buff *skb, int offset);

#endif /* _LISP_RECEIVE_H */
