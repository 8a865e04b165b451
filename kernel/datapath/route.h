/* SPDX-License-Identifier: GPL-2.0 */
/* Routes, and which addresses are this router's. All but the first four need RCU. */
#ifndef _LISP_ROUTE_H
#define _LISP_ROUTE_H

#include <net/dst_cache.h>

#include "select/query.h"

struct lisp_dev;

struct lisp_source {
	struct lisp_addr addr;
	u32 id;				/* not 0, and not reused soon */
	struct rcu_head rcu;
};

/* Our part of a struct lisp_rloc */
struct lisp_rloc_route {
	struct dst_cache cache;
	u64 __percpu *tag;		/* what each CPU's route was chosen for */
	u32 local;			/* see lisp_rloc_is_local() */
	struct lisp_source __rcu *source;	/* from RLOC_SET, or NULL */

	/* Under RTNL */
	struct lisp_rloc *rloc;
	unsigned int database_users;
	struct list_head database_list;	/* in lisp_dev::database_rlocs, while it has users */
};

static inline struct lisp_rloc_route *lisp_rloc_route(struct lisp_rloc *rloc)
{
	return (struct lisp_rloc_route *)rloc->priv;
}

int lisp_rloc_set_source(struct lisp_mapdb *db, struct lisp_rloc *rloc,
			 const struct lisp_addr *addr);
int lisp_rloc_route_init(struct lisp_rloc *rloc);
void lisp_rloc_route_free(struct lisp_rloc *rloc);
void lisp_rloc_route_drop(struct lisp_rloc *rloc);

/* Each returns a route and a reference to it, or an error: -ELOOP for a loop. */
struct dst_entry *lisp_route_find(const struct lisp_query *q, const struct lisp_choice *choice,
				  struct lisp_addr *source);
struct dst_entry *lisp_route_cached(const struct lisp_query *q, const struct lisp_choice *choice,
				    struct lisp_addr *source);
struct dst_entry *lisp_route_native(struct lisp_dev *lisp, const struct lisp_config *config,
				    const struct lisp_flow *flow);
struct dst_entry *lisp_route_site(struct lisp_dev *lisp, const struct lisp_addr *host);

void lisp_route_lower_mtu(struct lisp_dev *lisp, const struct lisp_addr *rloc,
			  const struct lisp_addr *source, struct sk_buff *skb, u32 mtu);
int lisp_route_output(struct dst_entry *dst, struct sk_buff *skb, int family);

struct net_device *lisp_address_owner(struct net *net, int vrf, const struct lisp_addr *addr);
bool lisp_rloc_is_local(const struct lisp_query *q, struct lisp_rloc *rloc);
bool lisp_source_is_remote(const struct lisp_query *q);

/* For a query that looks up no route */
extern const struct lisp_select_ops lisp_describe_ops;

#endif /* _LISP_ROUTE_H */
