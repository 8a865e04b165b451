// SPDX-License-Identifier: GPL-2.0-or-later
#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "lib/addr.h"
#include "lib/value.h"

void lisp_addr_set(struct lisp_addr *addr, sa_family_t family, const void *bytes)
{
	memset(addr, 0, sizeof(*addr));
	addr->family = family;
	if (lisp_addr_size(addr))
		memcpy(addr->bytes, bytes, lisp_addr_size(addr));
}

int lisp_addr_parse(struct lisp_addr *addr, const char *text, struct lisp_error *err)
{
	sa_family_t family = strchr(text, ':') ? AF_INET6 : AF_INET;
	struct in6_addr bytes;

	if (inet_pton(family, text, &bytes) != 1)
		return lisp_fail(err, EINVAL, "\"%.64s\" is not an IPv4 or IPv6 address", text);
	lisp_addr_set(addr, family, &bytes);
	return 0;
}

const char *lisp_addr_format(const struct lisp_addr *addr, char buf[LISP_ADDR_STRLEN])
{
	if (!inet_ntop(addr->family, addr->bytes, buf, LISP_ADDR_STRLEN))
		snprintf(buf, LISP_ADDR_STRLEN, "none");
	return buf;
}

int lisp_addr_cmp(const struct lisp_addr *a, const struct lisp_addr *b)
{
	if (a->family != b->family)
		return a->family - b->family;
	return memcmp(a->bytes, b->bytes, lisp_addr_size(a));
}

unsigned int lisp_addr_common_bits(const struct lisp_addr *a, const struct lisp_addr *b)
{
	for (unsigned int i = 0; i < lisp_addr_size(a); i++) {
		unsigned int diff = a->bytes[i] ^ b->bytes[i];

		if (diff)
			return i * 8 + __builtin_clz(diff << 24);
	}
	return lisp_addr_bits(a);
}

int lisp_prefix_parse(struct lisp_prefix *prefix, const char *text, struct lisp_error *err)
{
	size_t addr_len = strcspn(text, "/");
	char addr[LISP_ADDR_STRLEN] = "";
	struct lisp_prefix p = {};
	uint32_t len;

	if (addr_len < sizeof(addr))
		memcpy(addr, text, addr_len);
	if (lisp_addr_parse(&p.addr, addr, NULL))
		return lisp_fail(err, EINVAL, "\"%.64s\" is not an IPv4 or IPv6 prefix", text);

	len = lisp_addr_bits(&p.addr);
	if (text[addr_len] &&
	    lisp_number_parse(&len, "prefix length", text + addr_len + 1, 0, len, err))
		return -EINVAL;
	p.len = len;

	if (lisp_prefix_mask(&p))
		return lisp_fail(err, EINVAL, "%.64s has host bits set; did you mean %s?",
				 text, lisp_prefix_str(&p));
	*prefix = p;
	return 0;
}

const char *lisp_prefix_format(const struct lisp_prefix *prefix, char buf[LISP_PREFIX_STRLEN])
{
	size_t used = strlen(lisp_addr_format(&prefix->addr, buf));

	if (prefix->addr.family != AF_UNSPEC)
		snprintf(buf + used, LISP_PREFIX_STRLEN - used, "/%u", prefix->len);
	return buf;
}

int lisp_prefix_cmp(const struct lisp_prefix *a, const struct lisp_prefix *b)
{
	int diff = lisp_addr_cmp(&a->addr, &b->addr);

	return diff ? diff : a->len - b->len;
}

struct lisp_prefix lisp_prefix_host(const struct lisp_addr *addr)
{
	return (struct lisp_prefix){ .addr = *addr, .len = lisp_addr_bits(addr) };
}

bool lisp_prefix_mask(struct lisp_prefix *prefix)
{
	uint8_t host = 0xff >> prefix->len % 8;
	bool changed = false;

	for (unsigned int i = prefix->len / 8; i < lisp_addr_size(&prefix->addr); i++) {
		if (prefix->addr.bytes[i] & host)
			changed = true;
		prefix->addr.bytes[i] &= ~host;
		host = 0xff;
	}
	return changed;
}

bool lisp_prefix_contains_addr(const struct lisp_prefix *prefix, const struct lisp_addr *addr)
{
	return prefix->addr.family == addr->family &&
	       lisp_addr_common_bits(&prefix->addr, addr) >= prefix->len;
}

bool lisp_prefix_contains(const struct lisp_prefix *outer, const struct lisp_prefix *inner)
{
	return outer->len <= inner->len && lisp_prefix_contains_addr(outer, &inner->addr);
}
