/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_ROUTE_H
#define _LISP_ROUTE_H

#include "key.h"

struct dst_entry;
struct lisp_config;
struct lisp_dev;
struct lisp_locset;
struct lisp_rloc;

/* Each returns a route and a reference to it, or an error: -ELOOP for a loop. */
struct dst_entry *lisp_route_rloc(struct lisp_dev *lisp, const struct lisp_config *config,
				  struct lisp_rloc *rloc, const struct lisp_locset *ours,
				  const struct lisp_rloc *self, struct lisp_addr *source);
struct dst_entry *lisp_route_native(struct lisp_dev *lisp, const struct lisp_config *config,
				    const struct lisp_key *key, u8 protocol);
struct dst_entry *lisp_route_site(struct lisp_dev *lisp, const struct lisp_addr *host);

struct net_device *lisp_address_owner(struct net *net, int vrf, const struct lisp_addr *addr);
bool lisp_rloc_is_local(struct lisp_dev *lisp, const struct lisp_config *config,
			struct lisp_rloc *rloc);
void lisp_route_lower_mtu(struct lisp_dev *lisp, const struct lisp_addr *rloc,
			  const struct lisp_addr *source, struct sk_buff *skb, u32 mtu);
int lisp_route_output(struct dst_entry *dst, struct sk_buff *skb, int family);

#endif /* _LISP_ROUTE_H */
