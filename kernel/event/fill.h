/* SPDX-License-Identifier: GPL-2.0 */
/* Writing mappings as netlink attributes */
#ifndef _LISP_FILL_H
#define _LISP_FILL_H

#include <linux/netdevice.h>
#include <linux/ratelimit.h>

#include "select/query.h"

/* A device, as far as replies and events need it */
struct lisp_reporter {
	struct net_device *dev;
	/* Under RCU: starts a query with no flow, which looks up no route. */
	void (*query_init)(const struct lisp_reporter *rep, struct lisp_query *q);
	struct ratelimit_state refresh_limit;
	struct ratelimit_state hint_limit;	/* of events that received packets cause */
};

/* The LISP_KIND_* that a client must know to understand @map, which may be NULL */
static inline u32 lisp_mapping_kinds(const struct lisp_mapping *map)
{
	return map && map->locset ? map->locset->kinds : 0;
}

size_t lisp_message_size(unsigned int locators, unsigned int hops);
size_t lisp_mapping_size(const struct lisp_mapping *map);

/* Each returns 0 or -EMSGSIZE. */
int lisp_put_addr(struct sk_buff *msg, int type, const struct lisp_addr *addr);
int lisp_put_key(struct sk_buff *msg, int dst_type, int src_type, const struct lisp_key *key);
int lisp_put_table(struct sk_buff *msg, const struct lisp_reporter *rep, enum lisp_table_id id);
int lisp_put_mapping(struct sk_buff *msg, const struct lisp_reporter *rep, enum lisp_table_id id,
		     struct lisp_mapping *map);

#endif /* _LISP_FILL_H */
