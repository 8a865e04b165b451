/* SPDX-License-Identifier: GPL-2.0 */
/* Sending inner packets */
#ifndef _LISP_TRANSMIT_H
#define _LISP_TRANSMIT_H

struct lisp_dev;
struct lisp_skb_cb;
struct sk_buff;

void lisp_transmit(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_skb_cb *cb);

#endif /* _LISP_TRANSMIT_H */
