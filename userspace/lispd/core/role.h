/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a role is to the rest of the daemon. main.c lists the roles. */
#ifndef LISPD_CORE_ROLE_H
#define LISPD_CORE_ROLE_H

#include "lib/events.h"
#include "lib/wire/wire.h"
#include "lispd/core/env.h"
#include "lispd/core/ptable.h"

struct config;
struct request;
struct xtr;

/* A command of the control socket. One that @changes something is for root and our own user. */
struct role_command {
	const char *name;
	int (*run)(struct json_object *request, struct json_object **reply, struct lisp_error *err);
	bool changes;
};

/* Every member is optional. One that returns true keeps the later roles from being asked. */
struct role_ops {
	/* Does a small part of the work for a configuration to come. False once none is left. */
	bool (*prepare)(const struct config *next);
	/* Takes up env.config. The old configuration lasts until every device has the new. */
	void (*configure)(void);
	/* Sends nothing: registrations outlive a restart. */
	void (*release)(void);

	/* A device is new, or has a new configuration. */
	void (*xtr_configure)(struct xtr *xtr);
	/* With @withdraw, the device leaves service. Otherwise only this process does. */
	void (*xtr_release)(struct xtr *xtr, bool withdraw);
	void (*event)(struct xtr *xtr, const struct lisp_event *event);
	/* A Map-Server or Map-Resolver is @back after a silence, or has another uplink. */
	void (*server_changed)(struct xtr *xtr, const struct lisp_addr *server, bool back);
	/* An authentic Map-Notify says that the mapping of @eid has changed. */
	void (*notified)(struct xtr *xtr, const struct lisp_prefix *eid);

	/* Any message but a Map-Request that is no SMR */
	bool (*receive)(const struct datagram *dg, const struct wire_message *msg);
	/* One question of a Map-Request */
	bool (*answer)(struct request *req, const struct wire_eid *question);
	/* The record that came with a Map-Request, after the reply has left */
	void (*piggybacked)(struct xtr *xtr, const struct wire_record *rec);
	/* The prefixes that the role answers for, or NULL. No other answer may hide them. */
	const struct ptable *(*prefixes)(uint32_t instance);
	/* Whether one of those has a mapping. By default, each has. */
	bool (*is_mapped)(const struct pnode *node);

	/* These add members to the status of the daemon, or of a device. */
	void (*status)(struct json_object *obj);
	void (*xtr_status)(struct xtr *xtr, struct json_object *obj);
	const struct role_command *commands;	/* ends with an empty one */
};

#endif
