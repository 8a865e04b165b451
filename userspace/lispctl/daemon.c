// SPDX-License-Identifier: GPL-2.0-or-later
/* Requests to lispd */
#include "lib/control.h"
#include "lispctl/lispctl.h"

enum ctl_status ctl_ask_daemon(struct ctl *ctl, struct json_object *request,
			       struct json_object **reply)
{
	int ret = lisp_control_call(request, reply, &ctl->err);

	json_object_put(request);
	switch (-ret) {
	case 0:
		return CTL_OK;
	case ECONNREFUSED:
		return CTL_NO_DAEMON;
	case EPERM:
	case EREMOTEIO:
		return CTL_REFUSED;
	default:
		return CTL_FAILED;
	}
}
