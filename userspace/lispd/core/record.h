/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between mappings and the records that carry them */
#ifndef LISPD_CORE_RECORD_H
#define LISPD_CORE_RECORD_H

#include "lib/mapping.h"
#include "lib/wire/wire.h"

/* Minutes for which a prefix with no mapping is said to have none: RFC 9301 8.2 */
#define RECORD_TTL_UNMAPPED	1

/* What a mapping that is made from a record points into */
struct record_room {
	struct lisp_locator locators[WIRE_LOCATORS_MAX];
	struct lisp_hop hops[LISP_HOPS_MAX];
};

/* A plain prefix, a Source/Dest key, or for a group Multicast Info */
struct wire_eid eid_of_key(uint32_t instance, const struct lisp_key *key);
/* False if @eid is nothing that the kernel has a key for */
bool key_of_eid(const struct wire_eid *eid, struct lisp_key *key);

/* The record for those sources that no Source/Dest entry of a placeholder is for */
void record_init_unmapped(struct wire_record *rec, uint32_t instance,
			  const struct lisp_prefix *eid);
/* @rec has room for any mapping's locators. */
void record_add_locator(struct wire_record *rec, const struct lisp_locator *loc);
/* Gives @map, which has its key, those of @rec's locators that can be used. */
void record_get_locators(const struct wire_record *rec, struct lisp_mapping *map,
			 struct record_room *room);

#endif
