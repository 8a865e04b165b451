/* SPDX-License-Identifier: GPL-2.0-or-later */
/* lispd's answer to "status", as text */
#ifndef LISPCTL_DAEMON_STATUS_H
#define LISPCTL_DAEMON_STATUS_H

#include "lib/json.h"

void daemon_print_status(struct json_object *reply);

#endif
