/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The settings and counters of the IP stack in /proc */
#ifndef LISPCTL_DOCTOR_SYSCTL_H
#define LISPCTL_DOCTOR_SYSCTL_H

#include <stdint.h>
#include <sys/socket.h>

#include "lispctl/doctor/report.h"

/* net.ipvN.conf.@iface.@name, or -1 if there is none */
int sysctl_get(sa_family_t family, const char *iface, const char *name);
/* Adds the command that sets it to the last finding. */
void sysctl_suggest(struct report *report, sa_family_t family, const char *iface, const char *name,
		    int value);
/* How many packets rp_filter has dropped in this namespace */
uint64_t rp_filter_drops(void);

#endif
