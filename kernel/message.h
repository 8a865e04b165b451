/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_MESSAGE_H
#define _LISP_MESSAGE_H

#include <linux/skbuff.h>

#include "table.h"

enum { LISP_GROUP_RESOLVE, LISP_GROUP_CACHE, LISP_GROUP_CONFIG, LISP_GROUP_USAGE };

size_t lisp_message_size(unsigned int locators, unsigned int hops);
size_t lisp_mapping_size(const struct lisp_mapping *map);

/* The attributes of replies. Each returns 0 or -EMSGSIZE. */
int lisp_put_mapping(struct sk_buff *msg, struct lisp_dev *lisp, enum lisp_table_id id,
		     struct lisp_mapping *map);
int lisp_put_stats(struct sk_buff *msg, struct lisp_dev *lisp);

/* These may sleep. */
void lisp_notify_mapping(struct lisp_dev *lisp, enum lisp_table_id id,
			 struct lisp_mapping *map, u8 cmd);
void lisp_notify_flush(struct lisp_dev *lisp, enum lisp_table_id id, int origin);

/* These are for the packet path. */
bool lisp_notify_miss(struct lisp_dev *lisp, const struct lisp_key *packet,
		      const struct sk_buff *data);
void lisp_notify_stranger(struct lisp_dev *lisp, const struct lisp_key *answer,
			  const struct lisp_addr *gleaned);
void lisp_notify_refresh(struct lisp_dev *lisp, struct lisp_mapping *map,
			 const struct lisp_key *packet, enum lisp_reason reason);
void lisp_notify_stale(struct lisp_dev *lisp, struct lisp_mapping *entry,
		       const struct lisp_key *packet, const struct lisp_addr *sender);
void lisp_notify_rloc(struct lisp_dev *lisp, const struct lisp_addr *rloc, enum lisp_reason reason);
void lisp_notify_used(struct lisp_dev *lisp, enum lisp_table_id id, struct lisp_mapping *map,
		      const struct lisp_key *packet);

#endif /* _LISP_MESSAGE_H */
