/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_DROP_H
#define _LISP_DROP_H

#include <linux/skbuff.h>

struct lisp_dev;
struct lisp_port;

/* @cause is a counter. @skb is NULL for a copy that could not be sent. */
void __cold lisp_drop(struct lisp_dev *lisp, struct sk_buff *skb, unsigned int cause);
void __cold lisp_drop_at_port(struct lisp_port *port, struct sk_buff *skb, unsigned int cause);

#endif /* _LISP_DROP_H */
