/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The members of the Map-Server's rows in the state, which are the same on every machine */
#ifndef LISPD_ROLES_MAP_SERVER_SAVED_H
#define LISPD_ROLES_MAP_SERVER_SAVED_H

#include <endian.h>

#include "lib/addr.h"

struct saved_addr {
	uint8_t version;	/* 4, 6, or 0 for none */
	uint8_t bytes[16];
};

static inline struct saved_addr addr_save(const struct lisp_addr *addr)
{
	struct saved_addr saved = { !addr->family ? 0 : addr->family == AF_INET ? 4 : 6, { 0 } };

	memcpy(saved.bytes, addr->bytes, lisp_addr_size(addr));
	return saved;
}

static inline struct lisp_addr addr_restore(const struct saved_addr *saved)
{
	struct lisp_addr addr = { 0 };

	if (saved->version)
		lisp_addr_set(&addr, saved->version == 4 ? AF_INET : AF_INET6, saved->bytes);
	return addr;
}

#endif
