/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Map-Version numbers (RFC 9302 section 6), and telling whether a mapping has changed */
#ifndef LISPD_CORE_VERSION_H
#define LISPD_CORE_VERSION_H

#include "lib/mapping.h"

/* Whether @a is newer than @b. The Null version is neither newer nor older than any. */
bool version_is_newer(uint16_t a, uint16_t b);
uint16_t version_next(uint16_t version);

/* Of the locators, in their order. It guards against chance, not against an adversary. */
uint32_t locators_digest(const struct lisp_mapping *map);

/*
 * The version that a database entry has now. @map holds the configured one, and
 * the locators with their verdicts. @before and @after are the device's records
 * in the state file, of which the first may be NULL. Without one, we go on from
 * the version that the kernel has, @in_use. A change of locators advances the
 * version only if we are @alone, the entry's one ETR.
 */
uint16_t version_assign(struct json_object *before, struct json_object *after,
			const struct lisp_mapping *map, uint16_t in_use, bool alone);

#endif
