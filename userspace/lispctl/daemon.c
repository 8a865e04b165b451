// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/control.h"
#include "lispctl/daemon.h"

/* Consumes @request. */
static enum ctl_status ask(struct ctl *ctl, struct json_object *request, struct json_object **reply)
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

enum ctl_status daemon_ask_status(struct ctl *ctl, struct json_object **reply)
{
	struct json_object *request = lisp_json_object();

	lisp_json_set_string(request, "command", "status");
	return ask(ctl, request, reply);
}

enum ctl_status daemon_clear_site(struct ctl *ctl, const char *name)
{
	struct json_object *request = lisp_json_object(), *reply;
	enum ctl_status status;

	lisp_json_set_string(request, "command", "clear-site");
	lisp_json_set_string(request, "name", name);
	status = ask(ctl, request, &reply);
	if (!status)
		json_object_put(reply);
	return status;
}

enum ctl_status daemon_ask_sites(struct ctl *ctl, const char *name,
				 bool (*fn)(struct json_object *page, void *arg), void *arg)
{
	struct json_object *cursor = NULL, *page;
	enum ctl_status status;

	do {
		struct json_object *request = lisp_json_object();

		lisp_json_set_string(request, "command", "sites");
		if (name)
			lisp_json_set_string(request, "name", name);
		if (cursor)
			lisp_json_set(request, "cursor", cursor);
		status = ask(ctl, request, &page);
		if (status)
			return status;
		cursor = fn(page, arg) ? json_object_object_get(page, "cursor") : NULL;
		json_object_get(cursor);
		json_object_put(page);
	} while (cursor);
	return CTL_OK;
}
