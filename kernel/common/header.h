/* SPDX-License-Identifier: GPL-2.0 */
/* The LISP data header, RFC 9300 5.3 */
#ifndef _LISP_HEADER_H
#define _LISP_HEADER_H

#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>

struct lisphdr {
	u8 flags;
	u8 nonce[3];		/* or two Map-Versions */
	__be32 instance;	/* and 8 Locator-Status-Bits; without I, 32 */
};

#define LISP_FLAG_NONCE		0x80
#define LISP_FLAG_STATUS	0x40
#define LISP_FLAG_ECHO		0x20
#define LISP_FLAG_VERSION	0x10
#define LISP_FLAG_INSTANCE	0x08
#define LISP_FLAG_KEY		0x03

/* From the start of the UDP header to the inner packet */
#define LISP_HLEN		(sizeof(struct udphdr) + sizeof(struct lisphdr))

/* Outer source ports are the dynamic ports, 49152 to 65535. */
#define LISP_SPORT_BASE		0xc000
#define LISP_SPORT_MASK		0x3fff

static inline u32 lisp_header_instance(const struct lisphdr *hdr)
{
	return hdr->flags & LISP_FLAG_INSTANCE ? ntohl(hdr->instance) >> 8 : 0;
}

static inline u32 lisp_header_nonce(const struct lisphdr *hdr)
{
	return hdr->nonce[0] << 16 | hdr->nonce[1] << 8 | hdr->nonce[2];
}

static inline void lisp_header_set_nonce(struct lisphdr *hdr, u8 flags, u32 nonce)
{
	hdr->flags |= flags;
	hdr->nonce[0] = nonce >> 16;
	hdr->nonce[1] = nonce >> 8;
	hdr->nonce[2] = nonce;
}

/* RFC 9300 5.3: with both N and V, the field is a nonce. */
static inline bool lisp_header_has_versions(const struct lisphdr *hdr)
{
	return (hdr->flags & (LISP_FLAG_NONCE | LISP_FLAG_VERSION)) == LISP_FLAG_VERSION;
}

static inline u16 lisp_header_source_version(const struct lisphdr *hdr)
{
	return lisp_header_nonce(hdr) >> 12;
}

static inline u16 lisp_header_dest_version(const struct lisphdr *hdr)
{
	return lisp_header_nonce(hdr) & 0xfff;
}

/* Which bits of the second word are status bits */
static inline u32 lisp_header_status_mask(const struct lisphdr *hdr)
{
	return hdr->flags & LISP_FLAG_INSTANCE ? 0xff : U32_MAX;
}

/* What encapsulation toward an RLOC of this family adds; RFC 9300 7.1 calls it H. */
static inline unsigned int lisp_overhead(int family)
{
	return LISP_HLEN + (family == AF_INET ? sizeof(struct iphdr) : sizeof(struct ipv6hdr));
}

#endif /* _LISP_HEADER_H */
