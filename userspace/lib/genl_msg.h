/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Messages of the Generic Netlink family "lisp", to and from structs, with no I/O */
#ifndef LISP_LIB_GENL_MSG_H
#define LISP_LIB_GENL_MSG_H

#include <netlink/msg.h>

#include "lib/events.h"

/* Room for any request about a mapping with so many locators and hops together */
static inline size_t lisp_msg_size(unsigned int n_addresses)
{
	return 192 + 64 * n_addresses;
}

/* These return false if the message is full. */
bool lisp_msg_put_addr(struct nl_msg *msg, int type, const struct lisp_addr *addr);
bool lisp_msg_put_key(struct nl_msg *msg, const struct lisp_key *key);
bool lisp_msg_put_mapping(struct nl_msg *msg, const struct lisp_mapping *map);

/*
 * These skip attributes and locators that they do not know. They return -ENOMSG if that leaves
 * nothing, or if the key or the notification is newer than this code. On success the caller
 * releases the mapping.
 */
int lisp_msg_parse_mapping(struct nlmsghdr *hdr, struct lisp_mapping *map);
int lisp_msg_parse_event(struct nlmsghdr *hdr, struct lisp_event *event);
int lisp_msg_parse_choice(struct nlmsghdr *hdr, struct lisp_choice *choice);
int lisp_msg_parse_stats(struct nlmsghdr *hdr, struct lisp_stats *stats);

#endif
