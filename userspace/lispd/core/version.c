// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/json.h"
#include "lispd/core/alloc.h"
#include "lispd/core/hash.h"
#include "lispd/core/version.h"

#define HALF	2048

bool version_is_newer(uint16_t a, uint16_t b)
{
	return a && b && (a > b ? a - b <= HALF : b - a > HALF);
}

/* RFC 9302 6.1 */
uint16_t version_next(uint16_t version)
{
	return version % LISP_MAP_VERSION_MAX + 1;
}

uint32_t locators_digest(const struct lisp_mapping *map)
{
	uint32_t hash = HASH_START;

	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];
		const uint8_t fields[] = {
			lisp_addr_size(&loc->addr), loc->priority, loc->weight, loc->mpriority,
			loc->mweight, loc->unreachable,
		};

		hash = hash_bytes(hash, fields, lisp_locator_is_empty(loc) ? 1 : sizeof(fields));
		hash = hash_bytes(hash, loc->addr.bytes, fields[0]);
		for (const struct lisp_hop *hop = loc->hops; hop && hop < loc->hops + loc->n_hops;
		     hop++) {
			hash = hash_bytes(hash, &hop->flags, 1);
			hash = hash_bytes(hash, hop->addr.bytes, lisp_addr_size(&hop->addr));
		}
	}
	return hash;
}

static uint32_t number(struct json_object *record, const char *name)
{
	return json_object_get_int64(json_object_object_get(record, name));
}

/* RFC 9302 section 6: we never make up a version, we only count on from the operator's. */
uint16_t version_assign(struct json_object *before, struct json_object *after,
			const struct lisp_mapping *map, uint16_t in_use, bool alone)
{
	char name[LISP_KEY_STRLEN];
	struct json_object *record;
	uint32_t version, digest;

	if (!map->version)
		return 0;
	record = json_object_object_get(before, lisp_key_format(&map->key, name));
	version = number(record, "current");
	digest = number(record, "digest");

	if (!record && alone && version_is_newer(in_use, map->version)) {
		version = version_next(in_use);
		digest = locators_digest(map);
	} else if (!version || version > LISP_MAP_VERSION_MAX ||
		   (map->version != number(record, "configured") &&
		    (!alone || version_is_newer(map->version, version)))) {
		version = map->version;
		digest = locators_digest(map);
	} else if (alone && map->n_locators && digest != locators_digest(map)) {
		version = version_next(version);
		digest = locators_digest(map);
	}

	record = lisp_json_object();
	lisp_json_set_uint(record, "configured", map->version);
	lisp_json_set_uint(record, "current", version);
	lisp_json_set_uint(record, "digest", digest);
	if (json_object_object_add(after, name, record))
		must_have(NULL);
	return version;
}
