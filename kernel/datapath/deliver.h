/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_DELIVER_H
#define _LISP_DELIVER_H

#include <linux/types.h>

struct lisp_dev;
struct sk_buff;

/* These consume the packet, and need bottom halves off. */
void lisp_deliver(struct lisp_dev *lisp, struct sk_buff *skb);
void lisp_deliver_now(struct lisp_dev *lisp, struct sk_buff *skb, bool mergeable);

#endif /* _LISP_DELIVER_H */
