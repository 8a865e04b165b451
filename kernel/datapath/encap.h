/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_ENCAP_H
#define _LISP_ENCAP_H

#include "datapath/tx.h"

void lisp_encap_describe(struct lisp_tx *tx);

/* These consume the packet and one reference to tx->dst. */
void lisp_encap_fit(struct lisp_tx *tx, struct sk_buff *skb);
void lisp_encap(struct lisp_tx *tx, struct sk_buff *skb);

#endif /* _LISP_ENCAP_H */
