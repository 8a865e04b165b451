// SPDX-License-Identifier: GPL-2.0-or-later
/* The control socket. It never tells a key, so anyone in the namespace may ask. */

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <unistd.h>

#include "lib/control.h"
#include "lispd/host/host.h"

#define CLIENTS_MAX	16	/* the oldest makes way */

struct client {
	TAILQ_ENTRY(client) link;
	struct bufferevent *stream;
};

static TAILQ_HEAD(, client) clients = TAILQ_HEAD_INITIALIZER(clients);
static unsigned int n_clients;

static void drop(struct client *client)
{
	TAILQ_REMOVE(&clients, client, link);
	n_clients--;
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

static bool may_change(struct bufferevent *stream)
{
	struct ucred peer;
	socklen_t len = sizeof(peer);

	return !getsockopt(bufferevent_getfd(stream), SOL_SOCKET, SO_PEERCRED, &peer, &len) &&
	       (!peer.uid || peer.uid == geteuid());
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
	reply = command_answer(must_have(evbuffer_pullup(in, len)), len, may_change(stream));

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
	struct client *client;

	if (fd < 0)
		return;
	if (n_clients == CLIENTS_MAX)
		drop(TAILQ_FIRST(&clients));

	client = zalloc(sizeof(*client));
	client->stream = bufferevent_socket_new(loop_base, fd, BEV_OPT_CLOSE_ON_FREE);
	bufferevent_setcb(must_have(client->stream), readable, NULL, ended, client);
	bufferevent_set_timeouts(client->stream, &timeout, &timeout);
	bufferevent_enable(client->stream, EV_READ);
	TAILQ_INSERT_TAIL(&clients, client, link);
	n_clients++;
}

int control_open(struct lisp_error *err)
{
	int fd = lisp_control_listen(err);

	if (fd >= 0)
		loop_watch(fd, EV_READ, acceptable, NULL);
	return MIN(fd, 0);
}
