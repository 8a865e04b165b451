// SPDX-License-Identifier: GPL-2.0
/* The tracepoints' own code */

#define CREATE_TRACE_POINTS
#include "common/trace.h"

void lisp_trace_addr(u8 *field, const struct lisp_addr *addr)
{
	struct sockaddr_in6 v6 = { .sin6_family = AF_INET6, .sin6_addr = addr->v6 };
	struct sockaddr_in v4 = { .sin_family = AF_INET, .sin_addr.s_addr = addr->v4 };

	if (addr->family == AF_INET)
		memcpy_and_pad(field, LISP_TRACE_ADDR, &v4, sizeof(v4), 0);
	else
		memcpy(field, &v6, sizeof(v6));
}

void lisp_trace_key(u8 *src, u8 *dst, const struct lisp_key *key)
{
	struct lisp_addr addr = lisp_bits_to_addr(key->src, key->family);

	lisp_trace_addr(src, &addr);
	addr = lisp_bits_to_addr(key->dst, key->family);
	lisp_trace_addr(dst, &addr);
}
