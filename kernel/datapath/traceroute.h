/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_TRACEROUTE_H
#define _LISP_TRACEROUTE_H

#include <linux/skbuff.h>

struct lisp_probes;

/* The longest IPv4 header and the 8 bytes that identify a probe */
#define LISP_PROBE_QUOTE	68

struct lisp_probes *lisp_probes_alloc(void);
void lisp_probes_free(struct lisp_probes *probes);
__be16 lisp_probe_remember(struct lisp_probes *probes, const struct sk_buff *skb, u32 instance,
			   __be32 rloc);
unsigned int lisp_probe_recall(struct lisp_probes *probes, __be16 sport, __be32 rloc,
			       u32 *instance, u8 *quote);

#endif /* _LISP_TRACEROUTE_H */
