/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_RECEIVE_H
#define _LISP_RECEIVE_H

#include <net/sock.h>

#include "key.h"

struct lisp_config;
struct lisp_dev;

bool lisp_proxy_serves(struct lisp_dev *lisp, const struct lisp_config *config,
		       const struct lisp_key *packet, const struct lisp_addr *rloc);
int lisp_receive(struct sock *sk, struct sk_buff *skb);

struct sk_buff *lisp_gro_receive(struct sock *sk, struct list_head *head, struct sk_buff *skb);
int lisp_gro_complete(struct sock *sk, struct sk_buff *skb, int offset);

#endif /* _LISP_RECEIVE_H */
