/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A mapping from an EID prefix to a locator set or an action */
#ifndef LISP_LIB_MAPPING_H
#define LISP_LIB_MAPPING_H

#include <linux/lisp.h>

#include "lib/path.h"

#define LISP_KEY_STRLEN	(2 * LISP_PREFIX_STRLEN + sizeof(" from "))

struct lisp_key {
	struct lisp_prefix eid;
	struct lisp_prefix source;	/* length 0, as when zeroed: any source */
};

struct lisp_locator {
	struct lisp_addr addr;		/* of no family in an empty slot; a path's last hop */
	struct lisp_hop *hops;		/* NULL unless it is a path */
	uint8_t n_hops;
	uint8_t priority;
	uint8_t weight;
	uint8_t mpriority;
	uint8_t mweight;
	bool unreachable;		/* the R bit is clear */

	/* What the kernel only reports */
	bool down;
	uint8_t reason;			/* enum lisp_reason: who decided on @down */
	uint32_t rtt;			/* microseconds, or 0 */
	uint32_t pmtu;			/* 0 if no ICMP has lowered it */
	struct lisp_addr next_hop;	/* of a path that leads somewhere */
};

/*
 * All zeroes is an empty, permanent, static mapping. A mapping owns its
 * locators and whatever they point to: duplicate it with lisp_mapping_copy()
 * and end it with lisp_mapping_release().
 */
struct lisp_mapping {
	struct lisp_key key;
	struct lisp_locator *locators;
	unsigned int n_locators;	/* at most LISP_LOCATORS_MAX */
	enum lisp_action action;	/* if has_action, which excludes locators */
	enum lisp_origin origin;
	uint32_t ttl;			/* seconds, if has_ttl */
	uint32_t expires;		/* from the kernel: seconds left, if has_ttl */
	uint16_t version;		/* 0 is the Null Map-Version */
	bool has_action;
	bool has_ttl;
	bool echo_nonce;		/* its ETRs echo nonces */
};

/* For lisp_name() and lisp_name_parse(), indexed by the enums of linux/lisp.h */
extern const char *const lisp_action_names[];
extern const char *const lisp_origin_names[];
extern const char *const lisp_reason_names[];
extern const char *const lisp_table_names[];

/* Whether the operator made a mapping of this origin */
static inline bool lisp_origin_is_configured(enum lisp_origin origin)
{
	return origin == LISP_ORIGIN_STATIC || origin == LISP_ORIGIN_CONFIG;
}

static inline bool lisp_key_has_source(const struct lisp_key *key)
{
	return key->source.len;
}

/* By EID prefix, then by source, any source first */
int lisp_key_cmp(const struct lisp_key *a, const struct lisp_key *b);
/* "EID" or "EID from SOURCE". Returns @buf. */
const char *lisp_key_format(const struct lisp_key *key, char buf[LISP_KEY_STRLEN]);
#define lisp_key_str(key) lisp_key_format(key, (char[LISP_KEY_STRLEN]) { 0 })

/* It only keeps the place of a status bit: draft-ietf-lisp-rfc6830bis-03 13. */
static inline bool lisp_locator_is_empty(const struct lisp_locator *loc)
{
	return !loc->addr.family;
}

/* Whether its address is a router's, and not one that has yet to be resolved */
static inline bool lisp_locator_ends_at_rloc(const struct lisp_locator *loc)
{
	return loc->addr.family &&
	       !(loc->n_hops && loc->hops[loc->n_hops - 1].flags & LISP_HOP_LOOKUP);
}

/* A reachable locator with the default priorities and weights */
struct lisp_locator lisp_locator_default(const struct lisp_addr *addr);

/* The same for a path, whose hops stay the caller's */
struct lisp_locator lisp_locator_path(struct lisp_hop *hops, unsigned int count);
/* The order of RFC 9301 5.5, with paths last. Only addresses count. */
int lisp_locator_cmp(const struct lisp_locator *a, const struct lisp_locator *b);

/* Appends a copy. -EEXIST if the mapping has that RLOC or path, -E2BIG if it is full. */
int lisp_mapping_add_locator(struct lisp_mapping *map, const struct lisp_locator *loc,
			     struct lisp_error *err);
/* The first locator that ends at @addr */
struct lisp_locator *lisp_mapping_find_locator(const struct lisp_mapping *map,
					       const struct lisp_addr *addr);
/* In all of its paths */
unsigned int lisp_mapping_count_hops(const struct lisp_mapping *map);
/* Into the order of RFC 9301 5.5, unless an empty slot says that places matter */
void lisp_mapping_sort_locators(struct lisp_mapping *map);

/* Overwrites @dst without releasing it. */
int lisp_mapping_copy(struct lisp_mapping *dst, const struct lisp_mapping *src);
/* Frees the locators, which leaves a valid mapping that has none. */
void lisp_mapping_release(struct lisp_mapping *map);
/* Everything counts but what the kernel only reports. */
bool lisp_mapping_equal(const struct lisp_mapping *a, const struct lisp_mapping *b);

/* The form that lispctl(8) documents; without "dev" if @dev is NULL. */
struct json_object *lisp_mapping_json(const struct lisp_mapping *map, const char *dev);

#endif
