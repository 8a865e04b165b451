/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Notifications of the Generic Netlink family "lisp" */
#ifndef LISP_LIB_EVENTS_H
#define LISP_LIB_EVENTS_H

#include "lib/genl.h"

#define LISP_EVENTS_RESOLVE	BIT(0)	/* all of that group but the misses */
#define LISP_EVENTS_CACHE	BIT(1)
#define LISP_EVENTS_CONFIG	BIT(2)
#define LISP_EVENTS_USAGE	BIT(3)
#define LISP_EVENTS_MISS	BIT(4)	/* alone, or with LISP_EVENTS_RESOLVE */
#define LISP_EVENTS_MONITOR	(LISP_EVENTS_RESOLVE | LISP_EVENTS_MISS | LISP_EVENTS_CACHE | \
				 LISP_EVENTS_CONFIG)

struct lisp_events;

struct lisp_event {
	unsigned int cmd;		/* LISP_CMD_*_NTF */
	struct lisp_table table;	/* the map-cache for a miss or a refresh */
	struct lisp_mapping map;	/* only the key for a miss; none for flush and rloc */
	struct lisp_addr packet_dst;	/* miss, refresh, stale, used */
	struct lisp_addr packet_src;	/* miss, refresh, stale, used */
	struct lisp_addr rloc;		/* rloc, stale, and a miss that may be gleaned */
	enum lisp_reason reason;	/* rloc; a miss or refresh that a peer caused */
	const void *data;		/* miss: the packet for a Data-Probe, or NULL */
	size_t data_len;
	int origin;			/* flush: the one that went, or LISP_ORIGIN_ANY */
};

/* Subscribes to @groups, a set of LISP_EVENTS_*. Errors are as for lisp_genl_open(). */
int lisp_events_open(struct lisp_events **events, unsigned int groups, struct lisp_error *err);
void lisp_events_close(struct lisp_events *events);

/* To be polled, level-triggered */
int lisp_events_fd(const struct lisp_events *events);

/*
 * Calls @fn for a bounded number of waiting events, and never blocks. An event
 * lasts for that call; @fn must not close @events. Returns 0, or
 *
 *   -ENOBUFS         events were lost; reading may go on
 *   -LISP_ENOMODULE  the module was unloaded; nothing more will come
 */
int lisp_events_read(struct lisp_events *events,
		     void (*fn)(const struct lisp_event *event, void *arg), void *arg,
		     struct lisp_error *err);

#endif
