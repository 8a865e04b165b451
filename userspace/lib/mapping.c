// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/mapping.h"

const char *const lisp_action_names[] = {
	[LISP_ACTION_NONE]		= "none",
	[LISP_ACTION_NATIVE]		= "native",
	[LISP_ACTION_REQUEST]		= "request",
	[LISP_ACTION_DROP]		= "drop",
	[LISP_ACTION_DROP_POLICY]	= "drop-policy",
	[LISP_ACTION_DROP_AUTH]		= "drop-auth",
	NULL
};

const char *const lisp_origin_names[] = {
	[LISP_ORIGIN_STATIC]		= "static",
	[LISP_ORIGIN_CONFIG]		= "config",
	[LISP_ORIGIN_LEARNED]		= "learned",
	[LISP_ORIGIN_GLEANED]		= "gleaned",
	NULL
};

const char *const lisp_reason_names[] = {
	[LISP_REASON_NONE]		= "none",
	[LISP_REASON_ROUTE]		= "route",
	[LISP_REASON_PROBE]		= "probe",
	[LISP_REASON_STATUS_BITS]	= "status-bits",
	[LISP_REASON_ECHO_NONCE]	= "echo-nonce",
	[LISP_REASON_LOCAL]		= "local",
	[LISP_REASON_ICMP]		= "icmp",
	[LISP_REASON_VERSION]		= "version",
	[LISP_REASON_RECEIVED]		= "received",
	NULL
};

const char *const lisp_table_names[] = {
	[LISP_TABLE_CACHE]		= "map",
	[LISP_TABLE_DATABASE]		= "db",
	[LISP_TABLE_PROXY_ETR]		= "proxy-etr",
	[LISP_TABLE_PROXY_SOURCE]	= "proxy-source",
	NULL
};

int lisp_key_cmp(const struct lisp_key *a, const struct lisp_key *b)
{
	int diff = lisp_prefix_cmp(&a->eid, &b->eid);

	if (diff)
		return diff;
	if (!lisp_key_has_source(a) || !lisp_key_has_source(b))
		return lisp_key_has_source(a) - lisp_key_has_source(b);
	return lisp_prefix_cmp(&a->source, &b->source);
}

const char *lisp_key_format(const struct lisp_key *key, char buf[LISP_KEY_STRLEN])
{
	size_t used = strlen(lisp_prefix_format(&key->eid, buf));

	if (lisp_key_has_source(key))
		snprintf(buf + used, LISP_KEY_STRLEN - used, " from %s",
			 lisp_prefix_str(&key->source));
	return buf;
}

struct lisp_locator lisp_locator_default(const struct lisp_addr *addr)
{
	return (struct lisp_locator){
		.addr		= *addr,
		.priority	= LISP_PRIORITY_DEFAULT,
		.weight		= LISP_WEIGHT_DEFAULT,
		.mpriority	= LISP_PRIORITY_UNUSABLE,
	};
}

struct lisp_locator lisp_locator_path(struct lisp_hop *hops, unsigned int count)
{
	struct lisp_locator loc = lisp_locator_default(&hops[count - 1].addr);

	loc.hops = hops;
	loc.n_hops = count;
	return loc;
}

int lisp_locator_cmp(const struct lisp_locator *a, const struct lisp_locator *b)
{
	return a->hops || b->hops ? lisp_path_cmp(a->hops, a->n_hops, b->hops, b->n_hops) :
				    lisp_addr_cmp(&a->addr, &b->addr);
}

unsigned int lisp_mapping_count_hops(const struct lisp_mapping *map)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < map->n_locators; i++)
		count += map->locators[i].n_hops;
	return count;
}

struct lisp_locator *lisp_mapping_find_locator(const struct lisp_mapping *map,
					       const struct lisp_addr *addr)
{
	for (unsigned int i = 0; i < map->n_locators; i++)
		if (lisp_addr_equal(&map->locators[i].addr, addr))
			return &map->locators[i];
	return NULL;
}

/* False without memory */
static bool locator_copy(struct lisp_locator *dst, const struct lisp_locator *src)
{
	*dst = *src;
	if (!src->hops)
		return true;
	dst->hops = calloc(src->n_hops, sizeof(*src->hops));
	return dst->hops && memcpy(dst->hops, src->hops, src->n_hops * sizeof(*src->hops));
}

static int check_new_locator(const struct lisp_mapping *map, const struct lisp_locator *loc,
			     struct lisp_error *err)
{
	for (unsigned int i = 0; i < map->n_locators && !lisp_locator_is_empty(loc); i++) {
		if (lisp_locator_cmp(&map->locators[i], loc))
			continue;
		if (loc->hops)
			return lisp_fail(err, EEXIST, "path %.160s is given twice",
					 lisp_path_str(loc->hops, loc->n_hops));
		return lisp_fail(err, EEXIST, "rloc %s is given twice", lisp_addr_str(&loc->addr));
	}
	if (map->n_locators == LISP_LOCATORS_MAX)
		return lisp_fail(err, E2BIG, "a mapping has at most %d locators",
				 LISP_LOCATORS_MAX);
	if (lisp_mapping_count_hops(map) + loc->n_hops > LISP_HOPS_MAX)
		return lisp_fail(err, E2BIG, "a mapping has at most %d hops in all its paths",
				 LISP_HOPS_MAX);
	return 0;
}

int lisp_mapping_add_locator(struct lisp_mapping *map, const struct lisp_locator *loc,
			     struct lisp_error *err)
{
	int ret = check_new_locator(map, loc, err);
	struct lisp_locator *grown;

	if (ret)
		return ret;
	grown = reallocarray(map->locators, map->n_locators + 1, sizeof(*grown));
	if (grown)
		map->locators = grown;
	if (!grown || !locator_copy(&grown[map->n_locators], loc))
		return lisp_fail(err, ENOMEM, "out of memory");
	map->n_locators++;
	return 0;
}

static int locator_cmp(const void *a, const void *b)
{
	return lisp_locator_cmp(a, b);
}

void lisp_mapping_sort_locators(struct lisp_mapping *map)
{
	if (map->n_locators && !lisp_mapping_find_locator(map, &(struct lisp_addr){}))
		qsort(map->locators, map->n_locators, sizeof(*map->locators), locator_cmp);
}

int lisp_mapping_copy(struct lisp_mapping *dst, const struct lisp_mapping *src)
{
	struct lisp_mapping copy = *src;

	copy.locators = src->n_locators ? calloc(src->n_locators, sizeof(*copy.locators)) : NULL;
	if (src->n_locators && !copy.locators)
		return -ENOMEM;
	for (unsigned int i = 0; i < src->n_locators; i++) {
		if (!locator_copy(&copy.locators[i], &src->locators[i])) {
			lisp_mapping_release(&copy);
			return -ENOMEM;
		}
	}
	*dst = copy;
	return 0;
}

void lisp_mapping_release(struct lisp_mapping *map)
{
	for (unsigned int i = 0; i < map->n_locators; i++)
		free(map->locators[i].hops);
	free(map->locators);
	map->locators = NULL;
	map->n_locators = 0;
}

static bool locator_equal(const struct lisp_locator *a, const struct lisp_locator *b)
{
	if (lisp_locator_is_empty(a))
		return lisp_locator_is_empty(b);
	if (lisp_locator_cmp(a, b))
		return false;
	for (unsigned int i = 0; i < a->n_hops; i++)
		if (a->hops[i].flags != b->hops[i].flags)
			return false;
	return a->priority == b->priority && a->weight == b->weight &&
	       a->mpriority == b->mpriority && a->mweight == b->mweight &&
	       a->unreachable == b->unreachable;
}

bool lisp_mapping_equal(const struct lisp_mapping *a, const struct lisp_mapping *b)
{
	if (lisp_key_cmp(&a->key, &b->key) || a->n_locators != b->n_locators ||
	    a->origin != b->origin || a->version != b->version || a->echo_nonce != b->echo_nonce)
		return false;
	if (a->has_action != b->has_action || (a->has_action && a->action != b->action))
		return false;
	if (a->has_ttl != b->has_ttl || (a->has_ttl && a->ttl != b->ttl))
		return false;

	for (unsigned int i = 0; i < a->n_locators; i++)
		if (!locator_equal(&a->locators[i], &b->locators[i]))
			return false;
	return true;
}
