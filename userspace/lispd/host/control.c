// SPDX-License-Identifier: GPL-2.0-or-later
/* The control socket. It only tells, and never a key, so anyone in the namespace may ask. */

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/control.h"
#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/host/host.h"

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
	const char *text;

	if (len < 0 && evbuffer_get_length(in) <= LISP_CONTROL_REQUEST_MAX)
		return;
	len = len < 0 ? LISP_CONTROL_REQUEST_MAX + 1 : len + 1;
	reply = command_answer(client->control->host, must_have(evbuffer_pullup(in, len)), len);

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
