/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ITR or proxy ITR of one device: it turns misses into mappings. */
#ifndef LISPD_ITR_ITR_H
#define LISPD_ITR_ITR_H

#include "lib/wire/wire.h"
#include "lispd/config/config.h"
#include "lispd/env.h"
#include "lispd/itr/cache.h"

#define ITR_LOOKUPS_MAX		4096	/* in progress or held down */
#define ITR_REFRESH_RESERVE	1024	/* more of them, which misses cannot take */

struct etr;
struct itr;

/* @etr knows our RLOCs. */
struct itr *itr_new(struct env *env, uint32_t instance, const struct etr *etr);
void itr_free(struct itr *itr);
void itr_configure(struct itr *itr, const struct config_device *conf);
void itr_set_proxy(struct itr *itr, bool proxy);
struct itr_cache *itr_cache(struct itr *itr);

/* A packet from @src found no mapping for @dst. */
void itr_miss(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src);
/* The same for a packet that we received, which anyone can send */
void itr_stranger(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src);
/* The same, with the packet, which the kernel has not kept: it may become a Data-Probe. */
void itr_miss_packet(struct itr *itr, const struct lisp_addr *dst, const struct lisp_addr *src,
		     const uint8_t *packet, size_t len);
/* A packet for @dst used the mapping of @eid, which expires soon. */
void itr_refresh(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst);
void itr_refresh_class(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst,
		       const struct lisp_addr *src);
/* A packet came from @eid and @rloc for @ours, and there is no mapping for the answer. */
void itr_glean(struct itr *itr, const struct lisp_addr *eid, const struct lisp_addr *ours,
	       const struct lisp_addr *rloc);
/* A packet from @dst has cast doubt on the mapping of @eid. */
void itr_doubt(struct itr *itr, const struct lisp_prefix *eid, const struct lisp_addr *dst);
/* Packets use the learned mapping of @eid, none of whose ETRs can be reached. */
void itr_stranded(struct itr *itr, const struct lisp_prefix *eid);
/* A Solicit-Map-Request. False if it names nothing that we have cached. */
bool itr_solicited(struct itr *itr, const struct wire_message *msg);
/* An authentic Map-Notify says that the paths to @eid have changed. */
void itr_notified(struct itr *itr, const struct lisp_prefix *eid);
/* A record that came with a Map-Request. With @trusting, it need not be a cached one. */
void itr_piggybacked(struct itr *itr, const struct wire_record *rec, bool trusting);
/* The reply to our probe of @rloc about @eid */
void itr_probed(struct itr *itr, const struct lisp_addr *rloc, const struct lisp_prefix *eid,
		const struct wire_message *msg);
/* False if the nonce is none of ours */
bool itr_reply(struct itr *itr, const struct datagram *dg, const struct wire_message *msg);

struct json_object *itr_json(struct itr *itr);

#endif
