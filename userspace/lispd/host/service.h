/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a service manager is told through $NOTIFY_SOCKET, if there is one: see sd_notify(3) */
#ifndef LISPD_HOST_SERVICE_H
#define LISPD_HOST_SERVICE_H

#include <stdint.h>

/* After the start and after each reload, even a refused one. @status is one line. */
void service_ready(const char *status);
/* @micros is CLOCK_MONOTONIC, by which Type=notify-reload matches a reload with its signal. */
void service_reloading(uint64_t micros);
void service_stopping(void);

#endif
