/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Asking the mapping system as an ITR would: the LISP Internet Groper of RFC 6835 */
#ifndef LISPCTL_LIG_H
#define LISPCTL_LIG_H

#include "lib/genl.h"
#include "lib/json.h"
#include "lib/link.h"

/* RFC 6835 4.2 */
#define LIG_COUNT_MAX	5

struct lig {
	struct lisp_prefix eid;
	struct lisp_addr source;	/* may be none */
	struct lisp_addr resolver;
	struct lisp_addr local;		/* to ask from; none lets the route choose */
	uint32_t instance;
	uint32_t count;			/* requests at most */
	uint32_t timeout;		/* seconds after each */
	struct lisp_link link;		/* the instance's device; zeroed if there is none */
};

/* Takes the active Map-Resolver of a device in lispd's status, if it has one. */
void lig_use_resolver_of(struct lig *lig, struct json_object *dev);
/* Takes this Map-Resolver or Map-Server of lispd's status, and the address that reaches it. */
void lig_use_server(struct lig *lig, struct json_object *server);
/* On success the caller puts @reply, which is what "lispctl -j query" prints. */
int lig_ask(const struct lig *lig, struct json_object **reply, struct lisp_error *err);

#endif
