/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The running process and its event loop */
#ifndef LISPD_HOST_LOOP_H
#define LISPD_HOST_LOOP_H

#include <event2/event.h>

#include "lispd/core/env.h"

extern struct host {
	const char *config_path;
	uint64_t started;
	struct lisp_error reload_error;	/* empty unless the last reload was refused */
} host;

extern struct event_base *loop_base;
int loop_open(struct lisp_error *err);
int loop_run(struct lisp_error *err);
struct event *loop_watch(int fd, short what, event_callback_fn fn, void *arg);

#endif
