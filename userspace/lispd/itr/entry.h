/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What we keep of a learned prefix. Shared by cache.c, learn.c and update.c. */
#ifndef LISPD_ITR_ENTRY_H
#define LISPD_ITR_ENTRY_H

#include "lispd/class.h"
#include "lispd/itr/cache.h"
#include "lispd/record.h"

struct entry {
	struct pnode node;
	struct expiry_node expiry;
	uint64_t older_since;		/* when an older version was first refused, or 0 */
	uint32_t digest;		/* of its locators */
	uint32_t rumour;		/* the last other digest that led to a verification */
	uint16_t version;
	bool authoritative;		/* an ETR gave it, not a Map-Server */
	bool echo_nonce;
	bool stand_in;			/* the kernel has a stronger mapping in its place */
	bool hollow;
};

static inline struct entry *entry_of(struct pnode *node)
{
	return container_of(node, struct entry, node);
}

/* What it creates is hollow, and needs a deadline. */
struct entry *entry_get(struct itr_cache *cache, const struct lisp_prefix *eid);
void entry_unlink(struct itr_cache *cache, struct entry *entry);
void entry_free(struct entry *entry);

/* The kernel now has a class of it, or @map for any source. */
void entry_note_class(struct entry *entry, const struct lisp_prefix *source);
void entry_remember(struct entry *entry, const struct lisp_mapping *map);

/* Without a class, the mapping for any source */
void entry_uninstall(struct itr_cache *cache, struct entry *entry, struct class *class);
void entry_uninstall_all(struct itr_cache *cache, struct entry *entry);
/* Removes the prefixes around @node that would last beyond @deadline. */
void entry_evict_covers(struct itr_cache *cache, struct pnode *node, uint64_t deadline);
/* Removes it, and all prefixes around it. */
void entry_evict(struct itr_cache *cache, struct entry *entry);

/* Fills in @map for the kernel. Returns whether @rec could be taken at its word. */
bool entry_translate(const struct itr_cache *cache, const struct wire_record *rec,
		     struct lisp_mapping *map, struct record_room *room);

#endif
