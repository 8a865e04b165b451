/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Hands configurations, messages and events to the roles and mapping systems of the environment. */
#ifndef LISPD_ROLES_ROUTER_H
#define LISPD_ROLES_ROUTER_H

#include "lispd/core/role.h"
#include "lispd/mapsys/mapsys.h"

extern const struct role_ops map_server_ops, itr_ops, etr_ops;

/* Does a small part of the work of router_configure() in advance. False once none is left. */
bool router_prepare(const struct config *next);
/* The old configuration must last until every xTR has had xtr_configure() or xtr_free(). */
void router_configure(const struct config *config);
void router_release(void);
void router_receive(const struct datagram *dg);

struct xtr *xtr_new(const struct lisp_link *link, const struct config_device *conf);
void xtr_configure(struct xtr *xtr, const struct config_device *conf);
void xtr_free(struct xtr *xtr, bool withdraw);
void xtr_event(struct xtr *xtr, const struct lisp_event *event);
void xtr_notified(struct xtr *xtr, const struct lisp_prefix *eid);
void xtr_status(struct xtr *xtr, struct json_object *obj);

#endif
