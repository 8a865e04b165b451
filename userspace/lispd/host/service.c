// SPDX-License-Identifier: GPL-2.0-or-later
/* What a service manager is told through $NOTIFY_SOCKET, if there is one: see sd_notify(3) */

#ifdef HAVE_SYSTEMD
#include <systemd/sd-daemon.h>
#endif

#include "lispd/host/host.h"

void service_notify(const char *message)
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
