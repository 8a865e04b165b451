// SPDX-License-Identifier: GPL-2.0-or-later

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#ifdef HAVE_SYSTEMD
#include <systemd/sd-daemon.h>
#endif

#include "lispd/host/service.h"
#include "lispd/log.h"

static void send_state(const char *message)
{
#ifdef HAVE_SYSTEMD
	int ret = sd_notify(0, message);

	if (ret < 0)
		log_warning("cannot reach the service manager: %s", strerror(-ret));
#else
	if (getenv("NOTIFY_SOCKET"))
		log_warning("cannot tell the service manager: built without libsystemd");
#endif
}

void service_ready(const char *status)
{
	char message[LOG_LINE_MAX];

	snprintf(message, sizeof(message), "READY=1\nSTATUS=%s", status);
	send_state(message);
}

void service_reloading(uint64_t micros)
{
	char message[64];

	snprintf(message, sizeof(message), "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, micros);
	send_state(message);
}

void service_stopping(void)
{
	send_state("STOPPING=1");
}
