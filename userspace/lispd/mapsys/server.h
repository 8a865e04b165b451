/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Whether a device's Map-Servers and Map-Resolvers answer, and through which uplink. A check
 * is a Map-Request for an address that is no EID, which the server answers by itself. So it
 * tells a dead server from a dead ETR, and from a server that refuses our key.
 */
#ifndef LISPD_MAPSYS_SERVER_H
#define LISPD_MAPSYS_SERVER_H

#include "lispd/mapsys/xtr.h"

/* RFC 7600 4.8: the IPv4 dummy address */
#define SERVER_CHECK_EID	((struct lisp_addr){ .family = AF_INET, .bytes = { 192, 0, 0, 8 } })

void servers_configure(struct xtr *xtr);
void servers_release(struct xtr *xtr);
/* False if it is not the answer to a check */
bool servers_reply(const struct wire_message *msg);

/* The rest take the address of one of the device's servers. This is xtr_route() for it. */
int server_route(const struct xtr *xtr, const struct lisp_addr *addr, struct datagram *out);
/* A message to it has gone unanswered, so it is checked until it answers. */
void server_check(struct xtr *xtr, const struct lisp_addr *addr);
/* It has answered such a message. */
void server_heard(struct xtr *xtr, const struct lisp_addr *addr);
/* The first is true if its last check was answered, and the second if several were not. */
bool server_answers(const struct xtr *xtr, const struct lisp_addr *addr);
bool server_is_silent(const struct xtr *xtr, const struct lisp_addr *addr);
/* Adds the members "silent" and "source", where they apply. */
void server_json(const struct xtr *xtr, const struct lisp_addr *addr, struct json_object *obj);

#endif
