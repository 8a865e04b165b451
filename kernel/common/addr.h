/* SPDX-License-Identifier: GPL-2.0 */
/* Addresses, and the keys under which mappings are stored */
#ifndef _LISP_ADDR_H
#define _LISP_ADDR_H

#include <linux/bitops.h>
#include <linux/socket.h>
#include <linux/string.h>
#include <net/ipv6.h>

/* An address as it is on the wire, and an RLOC's UDP port. Unused bytes are zero, for memcmp(). */
struct lisp_addr {
	union {
		struct in6_addr v6;
		__be32 v4;
	};
	u16 family;
	__be16 port;		/* in a mapping, 0 stands for the device's */
};

/* An address as a left-aligned 128-bit number */
struct lisp_bits {
	u64 hi, lo;
};

/* Two prefixes with no host bits. A packet's key has full lengths. */
struct lisp_key {
	struct lisp_bits dst, src;
	u8 dst_len, src_len;
	u8 family;
};

static inline unsigned int lisp_family_bits(int family)
{
	return family == AF_INET ? 32 : 128;
}

/* Whether they are the same host, whatever the ports */
static inline bool lisp_addr_equal(const struct lisp_addr *a, const struct lisp_addr *b)
{
	return a->family == b->family && ipv6_addr_equal(&a->v6, &b->v6);
}

static inline bool lisp_addr_is_group(const struct lisp_addr *addr)
{
	return addr->family == AF_INET ? ipv4_is_multicast(addr->v4) :
					 ipv6_addr_is_multicast(&addr->v6);
}

static inline struct lisp_bits lisp_bits_from_v4(__be32 addr)
{
	return (struct lisp_bits){ .hi = (u64)ntohl(addr) << 32 };
}

static inline struct lisp_bits lisp_bits_from_v6(const struct in6_addr *addr)
{
	__be64 words[2];

	memcpy(words, addr, sizeof(words));
	return (struct lisp_bits){ .hi = be64_to_cpu(words[0]), .lo = be64_to_cpu(words[1]) };
}

static inline struct lisp_addr lisp_bits_to_addr(struct lisp_bits bits, int family)
{
	struct lisp_addr addr = { .family = family };

	ipv6_addr_set(&addr.v6, htonl(bits.hi >> 32), htonl(lower_32_bits(bits.hi)),
		      htonl(bits.lo >> 32), htonl(lower_32_bits(bits.lo)));
	return addr;
}

/* The first @len bits */
static inline struct lisp_bits lisp_bits_mask(struct lisp_bits bits, unsigned int len)
{
	if (len < 64)
		return (struct lisp_bits){ .hi = bits.hi & ~(U64_MAX >> len) };
	if (len < 128)
		bits.lo &= ~(U64_MAX >> (len - 64));
	return bits;
}

/* How many leading bits are the same */
static inline unsigned int lisp_bits_common(struct lisp_bits a, struct lisp_bits b)
{
	if (a.hi != b.hi)
		return 64 - fls64(a.hi ^ b.hi);
	return 128 - fls64(a.lo ^ b.lo);
}

static inline int lisp_bits_cmp(struct lisp_bits a, struct lisp_bits b)
{
	if (a.hi != b.hi)
		return a.hi < b.hi ? -1 : 1;
	if (a.lo != b.lo)
		return a.lo < b.lo ? -1 : 1;
	return 0;
}

/* Key order: by destination, shortest first; then by source, longest first */
static inline int lisp_key_cmp(const struct lisp_key *a, const struct lisp_key *b)
{
	return lisp_bits_cmp(a->dst, b->dst) ?: a->dst_len - b->dst_len ?:
	       b->src_len - a->src_len ?: lisp_bits_cmp(a->src, b->src);
}

static inline bool lisp_key_covers_dst(const struct lisp_key *wide, const struct lisp_key *key)
{
	return wide->dst_len <= key->dst_len &&
	       lisp_bits_common(wide->dst, key->dst) >= wide->dst_len;
}

static inline bool lisp_key_covers(const struct lisp_key *wide, const struct lisp_key *key)
{
	if (!lisp_key_covers_dst(wide, key))
		return false;
	return !wide->src_len || (wide->src_len <= key->src_len &&
				  lisp_bits_common(wide->src, key->src) >= wide->src_len);
}

/* The key of an answer to this packet */
static inline struct lisp_key lisp_key_reverse(const struct lisp_key *key)
{
	return (struct lisp_key){
		.dst = key->src, .dst_len = key->src_len,
		.src = key->dst, .src_len = key->dst_len,
		.family = key->family,
	};
}

/* The destination lies within 224.0.0.0/4 or ff00::/8. */
static inline bool lisp_key_is_group(const struct lisp_key *key)
{
	if (key->family == AF_INET)
		return key->dst.hi >> 60 == 0xe && key->dst_len >= 4;
	return key->dst.hi >> 56 == 0xff && key->dst_len >= 8;
}

/* An address that means nothing beyond one host or link */
static inline bool lisp_bits_is_link_local(struct lisp_bits bits, int family)
{
	u32 top = bits.hi >> 32;

	if (family == AF_INET) {
		__be32 addr = htonl(top);

		return !(top >> 24) || ipv4_is_loopback(addr) || ipv4_is_linklocal_169(addr) ||
		       ipv4_is_local_multicast(addr) || ipv4_is_lbcast(addr);
	}
	if (top >> 24 == 0xff)
		return (top >> 16 & 0xf) <= IPV6_ADDR_SCOPE_LINKLOCAL;
	return top >> 22 == 0xfe80 >> 6 || (!bits.hi && bits.lo <= 1);
}

#endif /* _LISP_ADDR_H */
