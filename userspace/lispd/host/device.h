/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Shared by device.c (the links), module.c (Generic Netlink), tables.c (their
 * contents) and device_list.c, which is below them all
 */
#ifndef LISPD_HOST_DEVICE_H
#define LISPD_HOST_DEVICE_H

#include "lispd/host/host.h"

#define TABLES_ALL	(BIT(CONFIG_TABLES) - 1)

/* A socket for each group and one for misses, so that a flood of one kind loses no other */
#define CHANNELS	5

/* A device section of the configuration. It is attached while it has an xTR. */
struct device {
	struct devices *devices;
	const struct config_device *conf;
	struct lisp_link link;		/* while attached */
	struct xtr *xtr;
	bool may_create;		/* not once someone has deleted it */
	bool needs_up;			/* we have created it */
	bool options_due;
	unsigned int tables_due;	/* a bit for each table that is to be reconciled */
	struct lisp_error problem;	/* empty if there is none */
	struct lisp_error refusal;	/* of its link options; likewise */
};

struct channel {
	struct devices *devices;
	struct lisp_events *events;
	struct event *event;
	unsigned int group;		/* LISP_EVENTS_* */
	unsigned int tables;		/* those in doubt after an overrun */
};

struct devices {
	struct host *host;
	struct device **list;		/* in the order of the configuration */
	size_t count;
	struct lisp_link_watch *watch;
	struct event *watch_event;
	struct timer sync;
	bool retrying;			/* that is all the timer is running for */

	/* While any device is attached: a module that is loaded again has another family ID. */
	struct lisp_genl *genl;
	struct channel channels[CHANNELS];
	unsigned int tables_in_doubt;
	struct timer resync;
	void (*module_gone)(struct devices *devices);
};

/* device_list.c */
struct device *device_by_ifindex(const struct devices *devices, unsigned int ifindex);
struct device *device_by_instance(const struct devices *devices, uint32_t instance);
void devices_schedule(struct devices *devices);
void device_schedule(struct device *dev, unsigned int tables);

/* module.c */
void module_init(struct devices *devices);
int module_open(struct devices *devices, struct lisp_error *err);
void module_close(struct devices *devices);
void module_overrun(struct devices *devices, unsigned int tables);

/* tables.c: makes the kernel's table agree with the configuration, and the xTR with the kernel */
int table_reconcile(struct device *dev, enum lisp_table_id id, struct lisp_error *err);

#endif
