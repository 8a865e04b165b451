/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IPv4 and IPv6 addresses and prefixes */
#ifndef LISP_LIB_ADDR_H
#define LISP_LIB_ADDR_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/error.h"

#define LISP_ADDR_STRLEN	INET6_ADDRSTRLEN
#define LISP_PREFIX_STRLEN	(LISP_ADDR_STRLEN + 4)

/* All zeroes, which is AF_UNSPEC, means "no address". Compare with lisp_addr_cmp(). */
struct lisp_addr {
	sa_family_t family;
	union {
		uint8_t bytes[16];
		struct in_addr v4;
		struct in6_addr v6;
	};
};

struct lisp_prefix {
	struct lisp_addr addr;
	uint8_t len;
};

/* 4, 16, or 0 for no address */
static inline unsigned int lisp_addr_size(const struct lisp_addr *addr)
{
	return addr->family == AF_INET ? 4 : addr->family == AF_INET6 ? 16 : 0;
}

static inline unsigned int lisp_addr_bits(const struct lisp_addr *addr)
{
	return lisp_addr_size(addr) * 8;
}

/* Bit 0 is the most significant. */
static inline bool lisp_addr_bit(const struct lisp_addr *addr, unsigned int bit)
{
	return addr->bytes[bit / 8] & (0x80 >> bit % 8);
}

void lisp_addr_set(struct lisp_addr *addr, sa_family_t family, const void *bytes);
int lisp_addr_parse(struct lisp_addr *addr, const char *text, struct lisp_error *err);
/* Returns @buf. No address is "none". */
const char *lisp_addr_format(const struct lisp_addr *addr, char buf[LISP_ADDR_STRLEN]);
/* No address, then IPv4, then IPv6, each ascending: the order of RFC 9301 5.5 */
int lisp_addr_cmp(const struct lisp_addr *a, const struct lisp_addr *b);
/* How many leading bits two addresses of one family share */
unsigned int lisp_addr_common_bits(const struct lisp_addr *a, const struct lisp_addr *b);

static inline bool lisp_addr_equal(const struct lisp_addr *a, const struct lisp_addr *b)
{
	return !lisp_addr_cmp(a, b);
}

/* A bare address is a host prefix. Host bits are refused. */
int lisp_prefix_parse(struct lisp_prefix *prefix, const char *text, struct lisp_error *err);
/* Always with the length. Returns @buf. */
const char *lisp_prefix_format(const struct lisp_prefix *prefix, char buf[LISP_PREFIX_STRLEN]);
/* By address, then shorter first */
int lisp_prefix_cmp(const struct lisp_prefix *a, const struct lisp_prefix *b);
struct lisp_prefix lisp_prefix_host(const struct lisp_addr *addr);
/* Clears the host bits, and returns whether there were any. */
bool lisp_prefix_mask(struct lisp_prefix *prefix);
/* A prefix contains itself, and nothing of another family. */
bool lisp_prefix_contains(const struct lisp_prefix *outer, const struct lisp_prefix *inner);
bool lisp_prefix_contains_addr(const struct lisp_prefix *prefix, const struct lisp_addr *addr);

static inline bool lisp_prefix_equal(const struct lisp_prefix *a, const struct lisp_prefix *b)
{
	return !lisp_prefix_cmp(a, b);
}

/* For printf() arguments: the text lasts until the end of the enclosing block. */
#define lisp_addr_str(addr)	lisp_addr_format(addr, (char[LISP_ADDR_STRLEN]) { 0 })
#define lisp_prefix_str(prefix)	lisp_prefix_format(prefix, (char[LISP_PREFIX_STRLEN]) { 0 })

#endif
