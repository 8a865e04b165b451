/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The connection to the module, and the choice of device */
#ifndef LISPCTL_KERNEL_H
#define LISPCTL_KERNEL_H

#include "lispctl/args.h"
#include "lispctl/lispctl.h"

struct devices {
	const struct lisp_link *link;
	size_t count;
};

/* What a negative errno from the netlink clients means to the user; CTL_OK for the rest */
enum ctl_status kernel_status(int ret);
enum ctl_status ctl_connect(struct ctl *ctl);
void ctl_disconnect(struct ctl *ctl);
/* These connect, and find device @name or, if that is NULL, the only one or all. */
enum ctl_status ctl_device(struct ctl *ctl, const char *name, const struct lisp_link **link);
enum ctl_status ctl_devices(struct ctl *ctl, const char *name, struct devices *devices);
/* The same for a command whose only words are an optional "dev NAME" */
enum ctl_status ctl_devices_of(struct ctl *ctl, struct args *args, struct devices *devices);
/* Like ctl_devices(), but where there is no device it neither needs nor loads the module. */
enum ctl_status ctl_devices_if_any(struct ctl *ctl, const char *name, struct devices *devices);
/* lisp_genl_dump(), with a warning if the table changes meanwhile */
int ctl_dump(struct ctl *ctl, struct lisp_table table,
	     int (*fn)(const struct lisp_mapping *map, void *arg), void *arg);

#endif
