/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_TRANSMIT_H
#define _LISP_TRANSMIT_H

struct lisp_dev;
struct lisp_past;
struct sk_buff;

void lisp_transmit(struct lisp_dev *lisp, struct sk_buff *skb, const struct lisp_past *past);

#endif /* _LISP_TRANSMIT_H */
