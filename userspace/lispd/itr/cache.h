/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * From a Map-Reply to the kernel's map-cache.
 *
 * A cached prefix stands for all its addresses but those of its more-specifics,
 * so it must never outlive one of them (RFC 9301 5.5). To see to that, we keep
 * the prefix and the deadline of every learned mapping. A prefix and its classes
 * count as one: they come in one reply, and go together.
 */
#ifndef LISPD_ITR_CACHE_H
#define LISPD_ITR_CACHE_H

#include "lib/wire/wire.h"
#include "lispd/env.h"
#include "lispd/expiry.h"
#include "lispd/itr/glean.h"
#include "lispd/ptable.h"

struct itr_cache {
	struct env *env;
	uint32_t instance;
	struct ptable entries;		/* bounded by the kernel's table-limit */
	struct expiry expiry;
	struct gleaner gleaner;
};

void itr_cache_init(struct itr_cache *cache, struct env *env, uint32_t instance);

/*
 * Installs those records of @reply that answer a request for @dst from @src, which
 * may be none. -ENOMSG if none does, and -ESTALE if one is older than what we have,
 * so that it is worth asking again. After any other error, @err tells what was wrong.
 */
int itr_cache_learn(struct itr_cache *cache, const struct lisp_addr *dst,
		    const struct lisp_addr *src, const struct wire_message *reply,
		    struct lisp_error *err);

/* Finds the longest learned prefix that contains @eid. */
bool itr_cache_match(const struct itr_cache *cache, const struct lisp_prefix *eid,
		     struct lisp_prefix *cached);
/* Whether @dst has mappings for some sources, and others have yet to be asked for */
bool itr_cache_is_by_source(const struct itr_cache *cache, const struct lisp_addr *dst);
/* Removes a learned prefix and those around it, so that their next packets are misses. */
void itr_cache_evict(struct itr_cache *cache, const struct lisp_prefix *eid);
/*
 * Finds an ETR to ask about the cached @eid, another for each @turn. False unless
 * an ETR gave us the mapping: a Map-Server may know locators that none of them does.
 */
bool itr_cache_etr(const struct itr_cache *cache, const struct lisp_prefix *eid, unsigned int turn,
		   struct lisp_addr *rloc);
/* Whether @rec, which is unverified, differs from the cache in a way not yet looked into */
bool itr_cache_is_news(struct itr_cache *cache, const struct wire_record *rec);
/*
 * Takes @rec from a probe reply with @flags into the learned mapping of its prefix,
 * if that still has @rloc. Returns true if the mapping system must be asked instead.
 */
bool itr_cache_update(struct itr_cache *cache, const struct lisp_addr *rloc,
		      const struct wire_record *rec, uint32_t flags);

/* What the kernel reports: it has a mapping, lost one before its time, or has none. */
void itr_cache_adopt(struct itr_cache *cache, const struct lisp_mapping *map);
void itr_cache_lost(struct itr_cache *cache, const struct lisp_key *key);
/* It has ended a learned one: on time, or early to make room for another. */
void itr_cache_expired(struct itr_cache *cache, const struct lisp_key *key);
/* Static or configured mappings that stood in for learned ones may have gone. */
void itr_cache_lost_stand_ins(struct itr_cache *cache);
void itr_cache_clear(struct itr_cache *cache);

#endif
