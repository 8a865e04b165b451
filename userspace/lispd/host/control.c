// SPDX-License-Identifier: GPL-2.0-or-later
/* The control socket. It only tells, and never a key, so anyone in the namespace may ask. */

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/control.h"
#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/hex.h"
#include "lispd/host/host.h"
#include "lispd/ms/ms.h"
#include "lispd/state.h"

#define CLIENTS_MAX	16	/* the oldest makes way */

struct client {
	TAILQ_ENTRY(client) link;
	struct control *control;
	struct bufferevent *stream;
};

struct control {
	struct host *host;
	struct event *listener;
	unsigned int n_clients;

	TAILQ_HEAD(, client) clients;
};

static struct json_object *status_json(struct host *host)
{
	const struct config *config = host->env.config;
	struct json_object *obj = lisp_json_object();
	struct state *state = host->env.state;
	char text[2 * WIRE_XTR_ID_SIZE + 1];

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

static void drop(struct client *client)
{
	TAILQ_REMOVE(&client->control->clients, client, link);
	client->control->n_clients--;
	bufferevent_free(client->stream);
	free(client);
}

static void written(struct bufferevent *stream, void *client)
{
	drop(client);
}

static void ended(struct bufferevent *stream, short what, void *client)
{
	drop(client);
}

static void readable(struct bufferevent *stream, void *arg)
{
	struct evbuffer *in = bufferevent_get_input(stream);
	ev_ssize_t len = evbuffer_search(in, "\n", 1, NULL).pos;
	struct client *client = arg;
	struct json_object *reply;
	struct lisp_error err;
	const char *text;

	if (len < 0 && evbuffer_get_length(in) <= LISP_CONTROL_REQUEST_MAX)
		return;
	len = len < 0 ? LISP_CONTROL_REQUEST_MAX + 1 : len + 1;
	if (run(client->control->host, must_have(evbuffer_pullup(in, len)), len, &reply, &err)) {
		reply = lisp_json_object();
		lisp_json_set_string(reply, "error", err.msg);
	}

	bufferevent_disable(stream, EV_READ);
	bufferevent_setcb(stream, NULL, written, ended, client);
	text = lisp_json_text(reply, false);
	if (evbuffer_add_printf(bufferevent_get_output(stream), "%s\n", text) < 0)
		drop(client);
	json_object_put(reply);
}

static void acceptable(evutil_socket_t listener, short what, void *arg)
{
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct timeval timeout = { .tv_sec = LISP_CONTROL_TIMEOUT };
	struct control *control = arg;
	struct client *client;

	if (fd < 0)
		return;
	if (control->n_clients == CLIENTS_MAX)
		drop(TAILQ_FIRST(&control->clients));

	client = zalloc(sizeof(*client));
	client->control = control;
	client->stream = bufferevent_socket_new(control->host->base, fd, BEV_OPT_CLOSE_ON_FREE);
	bufferevent_setcb(must_have(client->stream), readable, NULL, ended, client);
	bufferevent_set_timeouts(client->stream, &timeout, &timeout);
	bufferevent_enable(client->stream, EV_READ);
	TAILQ_INSERT_TAIL(&control->clients, client, link);
	control->n_clients++;
}

int control_open(struct host *host, struct lisp_error *err)
{
	int fd = lisp_control_listen(err);
	struct control *control;

	if (fd < 0)
		return fd;
	control = zalloc(sizeof(*control));
	control->host = host;
	TAILQ_INIT(&control->clients);
	control->listener = loop_watch(host, fd, EV_READ, acceptable, control);
	host->control = control;
	return 0;
}

void control_close(struct control *control)
{
	int fd;

	if (!control)
		return;
	while (control->n_clients)
		drop(TAILQ_FIRST(&control->clients));
	fd = event_get_fd(control->listener);
	loop_unwatch(control->listener);
	close(fd);
	free(control);
}
