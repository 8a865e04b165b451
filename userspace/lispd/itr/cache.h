/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * From a Map-Reply to the kernel's map-cache.
 *
 * A cached prefix stands for all its addresses but those of its more-specifics,
 * so it must never outlive one of them (RFC 9301 5.5). To see to that, we keep
 * the prefix and the deadline of every learned mapping.
 */
#ifndef LISPD_ITR_CACHE_H
#define LISPD_ITR_CACHE_H

#include "lib/wire/wire.h"
#include "lispd/env.h"
#include "lispd/expiry.h"
#include "lispd/ptable.h"

struct itr_cache {
	struct env *env;
	uint32_t instance;
	struct ptable entries;		/* bounded by the kernel's table-limit */
	struct expiry expiry;
};

void itr_cache_init(struct itr_cache *cache, struct env *env, uint32_t instance);

/*
 * Installs those of @records that answer a request for @dst. -ENOMSG if none
 * does; after any other error, @err tells what was wrong with the answer.
 */
int itr_cache_learn(struct itr_cache *cache, const struct lisp_addr *dst, struct wire_list records,
		    struct lisp_error *err);

/* What the kernel reports: it has a mapping, lost one before its time, or has none. */
void itr_cache_adopt(struct itr_cache *cache, const struct lisp_mapping *map);
void itr_cache_lost(struct itr_cache *cache, const struct lisp_key *key);
/* Static or configured mappings that stood in for learned ones may have gone. */
void itr_cache_lost_stand_ins(struct itr_cache *cache);
void itr_cache_clear(struct itr_cache *cache);

#endif
