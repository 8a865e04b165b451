/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Looking at the wire, where nothing on this router can tell */
#ifndef LISPCTL_DOCTOR_PROBE_H
#define LISPCTL_DOCTOR_PROBE_H

#include "lib/addr.h"
#include "lib/link.h"

/*
 * Pings @rloc the way that @link's packets go. Returns @size if an IP packet of so many
 * bytes is answered, and otherwise the most that is. Errors:
 *
 *   EMSGSIZE   a router says that it is too large, as it should
 *   ETIMEDOUT  not even a small one is answered
 *   EPERM      we may not send such packets
 */
int probe_mtu(const struct lisp_link *link, const struct lisp_addr *rloc, unsigned int size);

/*
 * Waits for a packet to @link's port whose Instance ID none of @links has there.
 * False if none comes in time, or we may not look.
 */
bool probe_stray_instance(const struct lisp_link *link, const struct lisp_link *links, size_t count,
			  unsigned int seconds, uint32_t *instance, struct lisp_addr *from);

#endif
