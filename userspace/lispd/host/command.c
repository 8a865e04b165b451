// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands of the control socket */

#include <string.h>
#include <unistd.h>

#include "lib/control.h"
#include "lib/json.h"
#include "lispd/hex.h"
#include "lispd/host/host.h"
#include "lispd/ms/ms.h"
#include "lispd/state.h"

static struct json_object *status_json(struct host *host)
{
	const struct config *config = host->env.config;
	struct json_object *obj = lisp_json_object();
	struct state *state = host->env.state;
	char text[2 * WIRE_XTR_ID_SIZE + 1];
	struct lisp_error refusal;

	lisp_json_set_string(obj, "version", LISP_VERSION);
	lisp_json_set_uint(obj, "pid", getpid());
	lisp_json_set_uint(obj, "uptime", (env_now(&host->env) - host->started) / SECONDS(1));
	if (config->n_devices)
		lisp_json_set_string(obj, "xtr_id",
				     hex_format(env_xtr_id(&host->env), WIRE_XTR_ID_SIZE, text));
	if (state_dir(state))
		lisp_json_set_string(obj, "state_dir", state_dir(state));
	if (state_error(state))
		lisp_json_set_string(obj, "state_error", state_error(state));
	if (host->reload_error.msg[0])
		lisp_json_set_string(obj, "reload_error", host->reload_error.msg);
	else if (devices_refusal(host->devices, host->config_path, &refusal))
		lisp_json_set_string(obj, "reload_error", refusal.msg);
	lisp_json_set(obj, "devices", devices_json(host->devices));
	if (host->router.ms)
		lisp_json_set(obj, "map_server", ms_json(host->router.ms));
	if (config->n_alts)
		lisp_json_set(obj, "alts", alt_links_json(host->alt_links));
	lisp_json_set(obj, "counters", counters_json(host->env.counters));
	return obj;
}

static int run(struct host *host, const char *line, size_t len, struct json_object **reply,
	       struct lisp_error *err)
{
	struct json_object *request;
	const char *command;
	int ret;

	ret = lisp_control_parse_request(line, len, &request, &command, err);
	if (ret)
		return ret;
	if (!strcmp(command, "status"))
		*reply = status_json(host);
	else if (strcmp(command, "sites"))
		ret = lisp_fail(err, EINVAL, "unknown command \"%.64s\"", command);
	else if (!host->router.ms)
		ret = lisp_fail(err, ENOENT, "not a Map-Server: no site is configured");
	else
		ret = ms_sites_json(host->router.ms, request, reply, err);
	json_object_put(request);
	return ret;
}

struct json_object *command_answer(struct host *host, const char *line, size_t len)
{
	struct json_object *reply;
	struct lisp_error err;

	if (run(host, line, len, &reply, &err)) {
		reply = lisp_json_object();
		lisp_json_set_string(reply, "error", err.msg);
	}
	return reply;
}
