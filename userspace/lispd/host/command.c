// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands of the control socket */

#include <unistd.h>

#include "lib/control.h"
#include "lispd/core/hex.h"
#include "lispd/core/state.h"
#include "lispd/host/host.h"

static struct json_object *status_json(void)
{
	struct json_object *obj = lisp_json_object();
	char text[2 * WIRE_XTR_ID_SIZE + 1];
	struct lisp_error refusal = host.reload_error;

	lisp_json_set_string(obj, "version", LISP_VERSION);
	lisp_json_set_uint(obj, "pid", getpid());
	lisp_json_set_uint(obj, "uptime", (env_now() - host.started) / SECONDS(1));
	if (env.config->n_devices)
		lisp_json_set_string(obj, "xtr_id",
				     hex_format(our_xtr_id(), WIRE_XTR_ID_SIZE, text));
	json_add_text(obj, "state_dir", store_dir(state_store(env.state)));
	json_add_text(obj, "state_error", store_error(state_store(env.state)));
	if (!refusal.msg[0])
		devices_refusal(&refusal);
	json_add_text(obj, "reload_error", refusal.msg);
	devices_json(json_add_array(obj, "devices"));
	for (int i = 0; env.roles[i]; i++)
		if (env.roles[i]->status)
			env.roles[i]->status(obj);
	if (env.config->n_alts)
		alt_links_json(json_add_array(obj, "alts"));
	lisp_json_set(obj, "counters", counters_json(env.counters));
	return obj;
}

static const struct role_command *find_command(const char *name)
{
	for (int i = 0; env.roles[i]; i++)
		for (const struct role_command *at = env.roles[i]->commands; at && at->name; at++)
			if (!strcmp(at->name, name))
				return at;
	return NULL;
}

static int run(const char *line, size_t len, bool may_change, struct json_object **reply,
	       struct lisp_error *err)
{
	const struct role_command *found;
	struct json_object *request;
	const char *command;
	int ret;

	ret = lisp_control_parse_request(line, len, &request, &command, err);
	if (ret)
		return ret;
	found = find_command(command);
	if (!strcmp(command, "status"))
		*reply = status_json();
	else if (found && found->changes && !may_change)
		ret = lisp_fail(err, EPERM, "only root and lispd's own user may do that");
	else if (found)
		ret = found->run(request, reply, err);
	else
		ret = lisp_fail(err, EINVAL, "unknown command \"%.64s\"", command);
	json_object_put(request);
	return ret;
}

struct json_object *command_answer(const char *line, size_t len, bool may_change)
{
	struct json_object *reply;
	struct lisp_error err;

	if (run(line, len, may_change, &reply, &err)) {
		reply = lisp_json_object();
		lisp_json_set_string(reply, "error", err.msg);
	}
	return reply;
}
