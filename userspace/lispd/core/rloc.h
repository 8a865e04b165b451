/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which addresses can be locators (RFC 9301 5.4) */
#ifndef LISPD_CORE_RLOC_H
#define LISPD_CORE_RLOC_H

#include "lib/path.h"

bool addr_is_loopback(const struct lisp_addr *addr);
bool addr_is_multicast(const struct lisp_addr *addr);
bool prefix_is_group(const struct lisp_prefix *eid);

/* Of 224.0.0.0/4 or ff00::/8 */
static inline unsigned int group_space_length(const struct lisp_addr *addr)
{
	return addr->family == AF_INET ? 4 : 8;
}

/* NULL for a unicast RLOC; otherwise what the address is, such as "link-local". */
const char *rloc_flaw(const struct lisp_addr *addr);
/* The same for a locator of @eid, which may be a group if the EID is one. */
const char *rloc_flaw_for(const struct lisp_addr *addr, const struct lisp_prefix *eid);
const char *hop_flaw_for(const struct lisp_hop *hop, const struct lisp_prefix *eid);
/* Whether a message that came from @peer may make us send to @addr */
bool rloc_may_send(const struct lisp_addr *addr, const struct lisp_addr *peer);

#endif
