/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_RELAY_H
#define _LISP_RELAY_H

#include <linux/skbuff.h>

struct lisp_dev;
struct lisp_flow;
struct lisp_skb_cb;

void lisp_relay(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_flow *flow,
		const struct lisp_skb_cb *cb);

#endif /* _LISP_RELAY_H */
