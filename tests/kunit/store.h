/* SPDX-License-Identifier: GPL-2.0 */
/* A mapping store with no owner, as a suite's fixture. test->priv points to it. */
#ifndef _LISP_STORE_H
#define _LISP_STORE_H

#include <kunit/test.h>

#include "map/locator.h"
#include "map/table.h"

#define STORE_LIMIT	100
#define STORE_HOLD	300

int store_init(struct kunit *test);
int store_init_at(struct kunit *test, struct lisp_mapdb *db);
void store_exit(struct kunit *test);

/* The host 10.@net.0.@host, and the RLOC 192.0.2.@host */
#define EID(net, host)	lisp_bits_from_v4(htonl(0x0a000000 | (net) << 16 | (host)))
#define RLOC(host)	((struct lisp_addr){ .v6.s6_addr32 = { htonl(0xc0000200 | (host)) }, \
					     .family = AF_INET })

/* 10.@net.0.0/16 */
static inline struct lisp_key net_key(u8 net)
{
	return (struct lisp_key){ .dst = EID(net, 0), .dst_len = 16, .family = AF_INET };
}

/* Of a packet from 10.@from.0.2 to 10.@to.0.2 */
static inline struct lisp_key packet_key(u8 from, u8 to)
{
	return (struct lisp_key){
		.dst = EID(to, 2), .src = EID(from, 2), .dst_len = 32, .src_len = 32,
		.family = AF_INET,
	};
}

/* A locator. Each hop is a host of RLOC(), or'ed with HOP(flags); with one hop it is plain. */
struct test_locator {
	u8 priority;
	u16 hops[4];
};

#define HOP(flags)	((flags) << 8)
#define LOCATORS(...)	((const struct test_locator[]){ __VA_ARGS__, {} })

int store_try(struct kunit *test, enum lisp_table_id id, struct lisp_mapping_spec spec,
	      const struct test_locator *locators);
/* Stores a static mapping for net_key(@net), and returns it. */
struct lisp_mapping *store_put(struct kunit *test, enum lisp_table_id id, u8 net,
			       const struct test_locator *locators);
struct lisp_mapping *store_find(struct kunit *test, enum lisp_table_id id, struct lisp_key key);
struct lisp_rloc *store_rloc(struct kunit *test, u8 host);

#endif /* _LISP_STORE_H */
