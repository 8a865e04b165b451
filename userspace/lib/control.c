// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/control.h"
#include "lib/json.h"
#include "lib/wire/wire.h"

#define BACKLOG	64

/* An abstract name starts with a NUL, and has none at its end. */
static const struct sockaddr_un address = { AF_UNIX, "\0" LISP_CONTROL_NAME };
#define ADDRESS_LEN	(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(LISP_CONTROL_NAME))

int lisp_control_listen(struct lisp_error *err)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int ret;

	if (fd < 0)
		return lisp_fail_errno(err, "cannot open the control socket");
	if (!bind(fd, (const struct sockaddr *)&address, ADDRESS_LEN) && !listen(fd, BACKLOG))
		return fd;

	if (errno == EADDRINUSE)
		ret = lisp_fail(err, EADDRINUSE,
				"socket @%s is taken: does this network namespace have a lispd?",
				LISP_CONTROL_NAME);
	else
		ret = lisp_fail_errno(err, "cannot listen on @%s", LISP_CONTROL_NAME);
	close(fd);
	return ret;
}

/* The value that is all of @text, or NULL */
static struct json_object *parse_whole(struct json_tokener *tok, const char *text, size_t len,
				       int flags)
{
	struct json_object *obj;

	json_tokener_reset(tok);
	json_tokener_set_flags(tok, flags);
	obj = json_tokener_parse_ex(tok, text, len);
	if (json_tokener_get_parse_end(tok) == len)
		return obj;
	json_object_put(obj);
	return NULL;
}

/*
 * The strict mode of json-c 0.18 takes every byte above 127 for a control character. It
 * therefore gets a copy with a letter in place of each.
 */
static bool is_strict_json(struct json_tokener *tok, const char *line, size_t len)
{
	char ascii[LISP_CONTROL_REQUEST_MAX];
	struct json_object *obj;
	bool strict;

	for (size_t i = 0; i < len; i++)
		ascii[i] = line[i] & 0x80 ? 'x' : line[i];
	obj = parse_whole(tok, ascii, len, JSON_TOKENER_STRICT);
	strict = obj;
	json_object_put(obj);
	return strict;
}

int lisp_control_parse_request(const char *line, size_t len, struct json_object **request,
			       const char **command, struct lisp_error *err)
{
	struct json_object *obj, *name;
	struct json_tokener *tok;

	if (len > LISP_CONTROL_REQUEST_MAX)
		return lisp_fail(err, E2BIG, "the request is longer than %d bytes",
				 LISP_CONTROL_REQUEST_MAX);
	tok = json_tokener_new();
	if (!tok)
		return lisp_fail(err, ENOMEM, "out of memory");
	obj = is_strict_json(tok, line, len) ? parse_whole(tok, line, len, 0) : NULL;
	json_tokener_free(tok);

	if (!json_object_object_get_ex(obj, "command", &name) ||
	    !json_object_is_type(name, json_type_string) ||
	    strlen(json_object_get_string(name)) != (size_t)json_object_get_string_len(name)) {
		json_object_put(obj);
		return lisp_fail(err, EBADMSG,
				 "the request is not a JSON object with a string \"command\"");
	}
	*request = obj;
	*command = json_object_get_string(name);
	return 0;
}

/* Whether the control port is bound, and only by @uid */
static bool owns_control_port(uid_t uid)
{
	static const char *const tables[] = { "/proc/net/udp", "/proc/net/udp6" };
	unsigned int theirs = 0, others = 0;

	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		FILE *f = fopen(tables[i], "re");
		unsigned int port, owner;
		char line[256];

		if (!f)
			continue;
		while (fgets(line, sizeof(line), f)) {
			/* slot, local address:port, remote, state, queues, timer, retries, uid */
			if (sscanf(line, "%*s %*[^:]:%x %*s %*s %*s %*s %*s %u",
				   &port, &owner) != 2 || port != WIRE_PORT)
				continue;
			theirs += owner == uid;
			others += owner != uid;
		}
		fclose(f);
	}
	return theirs && !others;
}

static int check_peer(int fd, struct lisp_error *err)
{
	struct ucred peer;
	socklen_t len = sizeof(peer);

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len))
		return lisp_fail_errno(err, "cannot tell who holds @%s", LISP_CONTROL_NAME);
	if (!peer.uid || peer.uid == geteuid() || owns_control_port(peer.uid))
		return 0;
	return lisp_fail(err, EPERM,
			 "not trusting socket @%s: process %d of user %u holds it, but not UDP port %d",
			 LISP_CONTROL_NAME, peer.pid, peer.uid, WIRE_PORT);
}

static int fail_io(struct lisp_error *err)
{
	switch (errno) {
	case ECONNREFUSED:
		return lisp_fail(err, errno, "lispd is not running in this network namespace");
	case EAGAIN:
		return lisp_fail(err, ETIMEDOUT, "lispd did not answer within %d seconds",
				 LISP_CONTROL_TIMEOUT);
	case ECONNRESET:
	case EPIPE:
		return lisp_fail(err, EBADMSG, "lispd hung up before it had answered");
	default:
		return lisp_fail_errno(err, "cannot talk to lispd");
	}
}

static int send_request(int fd, struct json_object *request, struct lisp_error *err)
{
	char line[LISP_CONTROL_REQUEST_MAX + 1];
	int len = snprintf(line, sizeof(line), "%s\n", lisp_json_text(request, false));

	if (len > LISP_CONTROL_REQUEST_MAX)
		return lisp_fail(err, E2BIG, "the request is longer than %d bytes",
				 LISP_CONTROL_REQUEST_MAX);

	/* A daemon that turns us away unheard may have left its reason to be read. */
	if (send(fd, line, len, MSG_NOSIGNAL) < 0 && errno != EPIPE)
		return fail_io(err);
	return 0;
}

static int parse_reply(int fd, struct json_tokener *tok, struct json_object **reply,
		       struct lisp_error *err)
{
	size_t total = 0;
	char buf[16384];

	for (;;) {
		ssize_t len = recv(fd, buf, sizeof(buf), 0);

		if (len < 0 && errno == EINTR)
			continue;
		if (!len)
			errno = ECONNRESET;
		if (len <= 0)
			return fail_io(err);

		total += len;
		if (total > LISP_CONTROL_REPLY_MAX)
			return lisp_fail(err, EBADMSG, "lispd's answer is longer than %d bytes",
					 LISP_CONTROL_REPLY_MAX);
		*reply = json_tokener_parse_ex(tok, buf, len);
		if (json_tokener_get_error(tok) != json_tokener_continue)
			return 0;
	}
}

static int receive_reply(int fd, struct json_object **reply, struct lisp_error *err)
{
	struct json_tokener *tok = json_tokener_new();
	struct json_object *obj = NULL, *reason;
	int ret;

	if (!tok)
		return lisp_fail(err, ENOMEM, "out of memory");
	ret = parse_reply(fd, tok, &obj, err);
	json_tokener_free(tok);
	if (ret)
		return ret;

	if (!json_object_is_type(obj, json_type_object))
		ret = lisp_fail(err, EBADMSG, "lispd's answer is not a JSON object");
	else if (json_object_object_get_ex(obj, "error", &reason) && reason)
		ret = lisp_fail(err, EREMOTEIO, "lispd: %s", json_object_get_string(reason));

	if (ret)
		json_object_put(obj);
	else
		*reply = obj;
	return ret;
}

int lisp_control_call(struct json_object *request, struct json_object **reply,
		      struct lisp_error *err)
{
	struct timeval timeout = { .tv_sec = LISP_CONTROL_TIMEOUT };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	int ret;

	if (fd < 0)
		return fail_io(err);

	/* The send timeout also bounds a connect() to a full backlog. */
	if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) ||
	    connect(fd, (const struct sockaddr *)&address, ADDRESS_LEN))
		ret = fail_io(err);
	else
		ret = check_peer(fd, err);
	if (!ret)
		ret = send_request(fd, request, err);
	if (!ret)
		ret = receive_reply(fd, reply, err);
	close(fd);
	return ret;
}
