/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which addresses can be locators (RFC 9301 5.4), and their form on the wire */
#ifndef LISPD_RLOC_H
#define LISPD_RLOC_H

#include "lib/mapping.h"
#include "lib/wire/wire.h"

bool addr_is_loopback(const struct lisp_addr *addr);
bool addr_is_multicast(const struct lisp_addr *addr);

/* NULL for a unicast RLOC; otherwise what the address is, such as "link-local". */
const char *rloc_flaw(const struct lisp_addr *addr);
/* The same for a locator of @eid, which may be a group if the EID is one. */
const char *rloc_flaw_for(const struct lisp_addr *addr, const struct lisp_prefix *eid);
/* Whether a message that came from @peer may make us send to @addr */
bool rloc_may_send(const struct lisp_addr *addr, const struct lisp_addr *peer);

struct wire_locator rloc_to_wire(const struct lisp_locator *loc);
struct lisp_locator rloc_from_wire(const struct wire_locator *loc);

#endif
