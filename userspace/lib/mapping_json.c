// SPDX-License-Identifier: GPL-2.0-or-later
/* A mapping as lispctl -j prints it */
#include "lib/json.h"
#include "lib/mapping.h"
#include "lib/value.h"

static struct json_object *locator_json(const struct lisp_locator *loc)
{
	struct json_object *obj = lisp_json_object();

	if (lisp_locator_is_empty(loc)) {
		lisp_json_set_bool(obj, "empty", true);
		return obj;
	}
	lisp_json_set_string(obj, "address", lisp_addr_str(&loc->addr));
	if (loc->hops)
		lisp_json_set(obj, "path", lisp_path_json(loc->hops, loc->n_hops));
	if (loc->next_hop.family)
		lisp_json_set_string(obj, "next_hop", lisp_addr_str(&loc->next_hop));
	lisp_json_set_uint(obj, "priority", loc->priority);
	lisp_json_set_uint(obj, "weight", loc->weight);
	lisp_json_set_uint(obj, "mpriority", loc->mpriority);
	lisp_json_set_uint(obj, "mweight", loc->mweight);
	lisp_json_set_bool(obj, "reachable", !loc->unreachable);
	if (loc->reason) {
		lisp_json_set_string(obj, "state", loc->down ? "down" : "up");
		lisp_json_set_string(obj, "reason", lisp_name(lisp_reason_names, loc->reason));
	}
	if (loc->rtt)
		lisp_json_set_uint(obj, "rtt_us", loc->rtt);
	if (loc->pmtu)
		lisp_json_set_uint(obj, "pmtu", loc->pmtu);
	return obj;
}

struct json_object *lisp_mapping_json(const struct lisp_mapping *map, const char *dev)
{
	struct json_object *obj = lisp_json_object();
	struct json_object *locators = lisp_json_array();

	lisp_json_set_string(obj, "eid", lisp_prefix_str(&map->key.eid));
	if (lisp_key_has_source(&map->key))
		lisp_json_set_string(obj, "source", lisp_prefix_str(&map->key.source));
	if (dev)
		lisp_json_set_string(obj, "dev", dev);

	for (unsigned int i = 0; i < map->n_locators; i++)
		lisp_json_append(locators, locator_json(&map->locators[i]));
	lisp_json_set(obj, "locators", locators);

	if (map->has_action)
		lisp_json_set_string(obj, "action", lisp_name(lisp_action_names, map->action));
	if (map->has_ttl)
		lisp_json_set_uint(obj, "ttl", map->ttl);
	if (map->has_ttl && map->expires)
		lisp_json_set_uint(obj, "expires", map->expires);
	if (map->version)
		lisp_json_set_uint(obj, "version", map->version);
	if (map->echo_nonce)
		lisp_json_set_bool(obj, "echo_nonce", true);
	lisp_json_set_string(obj, "origin", lisp_name(lisp_origin_names, map->origin));
	return obj;
}
