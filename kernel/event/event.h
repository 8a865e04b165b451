/* SPDX-License-Identifier: GPL-2.0 */
/* What the daemon is told */
#ifndef _LISP_EVENT_H
#define _LISP_EVENT_H

#include "event/fill.h"

struct genl_family;

enum {
	LISP_GROUP_RESOLVE,
	LISP_GROUP_CACHE,
	LISP_GROUP_CONFIG,
	LISP_GROUP_USAGE,
	LISP_GROUP_EXT,		/* added to one of those, for an event that has a LISP_KIND_* */
};

/* Set before any device exists */
extern const struct genl_family *lisp_family;

void lisp_reporter_init(struct lisp_reporter *rep, struct net_device *dev,
			void (*query_init)(const struct lisp_reporter *rep, struct lisp_query *q));

/* These may sleep. */
void lisp_notify_mapping(struct lisp_reporter *rep, enum lisp_table_id id,
			 struct lisp_mapping *map, struct lisp_mapping *old, u8 cmd);
void lisp_notify_flush(struct lisp_reporter *rep, enum lisp_table_id id, int origin);

/* These are for the packet path. */
bool lisp_notify_miss(struct lisp_reporter *rep, const struct lisp_key *packet,
		      const struct sk_buff *data);
void lisp_notify_stranger(struct lisp_reporter *rep, const struct lisp_key *answer,
			  const struct lisp_addr *gleaned);
void lisp_notify_refresh(struct lisp_reporter *rep, struct lisp_mapping *map,
			 const struct lisp_key *packet, enum lisp_reason reason);
void lisp_notify_stale(struct lisp_reporter *rep, struct lisp_mapping *entry,
		       const struct lisp_key *packet, const struct lisp_addr *sender);
void lisp_notify_rloc(struct lisp_reporter *rep, const struct lisp_addr *rloc,
		      enum lisp_reason reason);
void lisp_notify_used(struct lisp_reporter *rep, enum lisp_table_id id, struct lisp_mapping *map,
		      const struct lisp_key *packet);

#endif /* _LISP_EVENT_H */
