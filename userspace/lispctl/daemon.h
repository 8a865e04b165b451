/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Requests to lispd */
#ifndef LISPCTL_DAEMON_H
#define LISPCTL_DAEMON_H

#include "lispctl/lispctl.h"

/* On success the caller puts @reply. */
enum ctl_status daemon_ask_status(struct ctl *ctl, struct json_object **reply);
enum ctl_status daemon_clear_site(struct ctl *ctl, const char *name);
/* Gives @fn each page of the Map-Server's sites, or of site @name, while it returns true. */
enum ctl_status daemon_ask_sites(struct ctl *ctl, const char *name,
				 bool (*fn)(struct json_object *page, void *arg), void *arg);

#endif
