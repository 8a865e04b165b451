/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The control socket between lispctl and lispd: the abstract unix stream socket
 * "@lispd", of which each network namespace has its own.
 *
 * The client sends one line, a JSON object such as {"command": "status"}. The
 * daemon answers with one JSON object and closes the connection. An answer with
 * a member "error" is a refusal, and that string says why.
 *
 * Anyone can bind an abstract name, so the client believes only a peer that
 * runs as root, as the client's own user, or as the user who owns every socket
 * on the LISP control port in this namespace. That user speaks LISP for the
 * namespace anyway, which lets lispd run unprivileged.
 */
#ifndef LISP_LIB_CONTROL_H
#define LISP_LIB_CONTROL_H

#include "lib/error.h"

#define LISP_CONTROL_NAME		"lispd"
#define LISP_CONTROL_REQUEST_MAX	4096		/* bytes, with the newline */
#define LISP_CONTROL_REPLY_MAX		(256 << 20)	/* bytes */
#define LISP_CONTROL_TIMEOUT		5		/* seconds of silence */

struct json_object;

/* A non-blocking listening socket, or -EADDRINUSE if this namespace has a daemon. */
int lisp_control_listen(struct lisp_error *err);

/*
 * Parses a request line, with or without its newline. On success the caller
 * puts @request, which owns the string @command.
 */
int lisp_control_parse_request(const char *line, size_t len, struct json_object **request,
			       const char **command, struct lisp_error *err);

/*
 * Asks the daemon. On success the caller puts @reply. Errors:
 *
 *   ECONNREFUSED  lispd is not running
 *   EPERM         the socket belongs to someone who is not to be believed
 *   ETIMEDOUT     no answer
 *   EREMOTEIO     lispd refused, with its reason in @err
 *   EBADMSG       the answer is cut short, too long or not a JSON object
 */
int lisp_control_call(struct json_object *request, struct json_object **reply,
		      struct lisp_error *err);

#endif
