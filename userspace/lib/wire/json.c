// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/json.h"
#include "lib/mapping.h"
#include "lib/value.h"
#include "lib/wire/json.h"

void wire_eid_json(const struct wire_eid *eid, struct json_object *obj)
{
	if (eid->prefix.addr.family)
		lisp_json_set_string(obj, "eid", lisp_prefix_str(&eid->prefix));
	if (eid->source.len)
		lisp_json_set_string(obj, "source", lisp_prefix_str(&eid->source));
	lisp_json_set_uint(obj, "instance", eid->instance);
}

static struct json_object *locator_json(const struct wire_record *rec,
					const struct wire_locator *loc)
{
	struct json_object *obj = lisp_json_object();

	if (wire_locator_is_empty(loc)) {
		lisp_json_set_bool(obj, "empty", true);
		return obj;
	}
	if (loc->type == WIRE_LOCATOR_ADDR)
		lisp_json_set_string(obj, "address", lisp_addr_str(&loc->addr));
	else if (loc->type == WIRE_LOCATOR_PATH)
		lisp_json_set(obj, "path",
			      lisp_path_json(rec->hops + loc->first_hop, loc->n_hops));
	lisp_json_set_uint(obj, "priority", loc->priority);
	lisp_json_set_uint(obj, "weight", loc->weight);
	lisp_json_set_uint(obj, "mpriority", loc->mpriority);
	lisp_json_set_uint(obj, "mweight", loc->mweight);
	lisp_json_set_bool(obj, "reachable", loc->flags & WIRE_LOCATOR_REACHABLE);
	lisp_json_set_bool(obj, "local", loc->flags & WIRE_LOCATOR_LOCAL);
	return obj;
}

void wire_mapping_json(const struct wire_record *rec, struct json_object *obj)
{
	struct json_object *list = lisp_json_array();

	for (unsigned int i = 0; i < rec->n_locators; i++)
		lisp_json_append(list, locator_json(rec, &rec->locators[i]));
	lisp_json_set(obj, "locators", list);
	if (!rec->n_locators)
		lisp_json_set_string(obj, "action", lisp_name(lisp_action_names, rec->action));
	if (rec->ttl != WIRE_TTL_ANY)
		lisp_json_set_uint(obj, "ttl", rec->ttl * UINT64_C(60));
	if (rec->version)
		lisp_json_set_uint(obj, "version", rec->version);
}
