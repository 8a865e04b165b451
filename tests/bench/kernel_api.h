/* SPDX-License-Identifier: GPL-2.0 */
/* Just enough of the kernel for its prefix table to run in a program with one thread */
#ifndef LISP_BENCH_KERNEL_API_H
#define LISP_BENCH_KERNEL_API_H

#include <arpa/inet.h>
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define u8			uint8_t
#define u16			uint16_t
#define u32			uint32_t
#define u64			uint64_t
#define __be16			uint16_t
#define __be32			uint32_t
#define __be64			uint64_t
#define be64_to_cpu		be64toh
#define U64_MAX			UINT64_MAX
#define __rcu
#define noinline		__attribute_noinline__
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)

#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define DIV_ROUND_UP		howmany
#define min			MIN
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define lower_32_bits(n)	((u32)(n))
#define prefetch		__builtin_prefetch
#define hweight64		__builtin_popcountll
#define __ffs			__builtin_ctzl
#define __ffs64			__builtin_ctzll

static inline unsigned int rounddown(unsigned int n, unsigned int step)
{
	return n - n % step;
}

static inline int fls64(u64 n)
{
	return n ? 64 - __builtin_clzll(n) : 0;
}

struct rcu_head {
	void *words[2];
};

#define rcu_access_pointer(p)		__atomic_load_n(&(p), __ATOMIC_RELAXED)
#define rcu_dereference_check(p, c)	((void)(c), rcu_access_pointer(p))
#define lockdep_is_held(lock)		(lock)
#define rcu_assign_pointer(p, v)	((p) = (v))
#define RCU_INIT_POINTER		rcu_assign_pointer
#define lockdep_assert_held(lock)	((void)(lock))
#define cond_resched()			((void)0)

#define GFP_KERNEL_ACCOUNT		0
#define __GFP_NOWARN			0
#define struct_size(p, member, n)	offsetof(typeof(*(p)), member[n])
#define kmalloc(size, gfp)		((void)(gfp), malloc(size))
#define kvmalloc_array(n, size, gfp)	((void)(gfp), calloc(n, size))
#define kfree				free
#define kfree_rcu(p, ...)		free(p)
#define kvfree_rcu_mightsleep		free

/* addr.h has uses for these that the table has not. */
#define IPV6_ADDR_SCOPE_LINKLOCAL	2
bool ipv4_is_multicast(__be32 addr);
bool ipv4_is_loopback(__be32 addr);
bool ipv4_is_linklocal_169(__be32 addr);
bool ipv4_is_local_multicast(__be32 addr);
bool ipv4_is_lbcast(__be32 addr);
bool ipv6_addr_is_multicast(const struct in6_addr *addr);
bool ipv6_addr_equal(const struct in6_addr *a, const struct in6_addr *b);
void ipv6_addr_set(struct in6_addr *addr, __be32 a, __be32 b, __be32 c, __be32 d);

#endif
