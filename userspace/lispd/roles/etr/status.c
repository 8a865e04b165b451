// SPDX-License-Identifier: GPL-2.0-or-later
/* The ETR's registrations as JSON */

#include "lispd/mapsys/server.h"
#include "lispd/roles/etr/etr.h"

#define LISTED_MAX	256	/* prefixes of each state */

static const char *state_name(const struct etr_session *s)
{
	if (!s->etr->count)
		return "idle";
	if (s->n_confirmed == s->etr->count)
		return "registered";
	if (!s->reason[0])
		return "registering";
	return s->n_confirmed ? "partial" : "failed";
}

static void list_prefixes(struct etr_session *s, bool confirmed, struct json_object *list)
{
	struct etr_entry *entry = database_first(s->etr->xtr);

	for (int n = 0; entry && n < LISTED_MAX; entry = database_next(entry)) {
		struct json_object *item;

		if (entry->standing[s->slot].confirmed != confirmed)
			continue;
		item = json_add_item(list);
		lisp_json_set_string(item, "eid", lisp_prefix_str(&entry->db.map.key.eid));
		if (lisp_key_has_source(&entry->db.map.key))
			lisp_json_set_string(item, "source",
					     lisp_prefix_str(&entry->db.map.key.source));
		lisp_json_set_bool(item, "registered", confirmed);
		n++;
	}
}

static void session_json(struct etr_session *s, struct json_object *obj)
{
	struct json_object *list;

	lisp_json_set_string(obj, "address", lisp_addr_str(&s->conf->addr));
	lisp_json_set_string(obj, "state", state_name(s));
	json_add_text(obj, "reason", s->reason);
	server_json(s->etr->xtr, &s->conf->addr, obj);
	lisp_json_set_string(obj, "algorithm", wire_algorithm_name(s->conf->key.algorithm));
	lisp_json_set_uint(obj, "key_id", s->conf->key.id);
	lisp_json_set_bool(obj, "proxy_reply", s->conf->proxy_reply);
	if (s->notified)
		lisp_json_set_uint(obj, "last_notify", (env_now() - s->notified) / SECONDS(1));
	lisp_json_set_uint(obj, "registered", s->n_confirmed);
	list = json_add_array(obj, "prefixes");
	list_prefixes(s, false, list);
	list_prefixes(s, true, list);
}

void etr_status(struct xtr *xtr, struct json_object *device)
{
	struct json_object *obj = lisp_json_object(), *list;
	struct etr_session *s;

	lisp_json_set_uint(obj, "database", xtr->etr->count);
	lisp_json_set_uint(obj, "recent_peers", xtr->etr->peers.count);
	list = json_add_array(obj, "map_servers");
	TAILQ_FOREACH(s, &xtr->etr->sessions, link)
		session_json(s, json_add_item(list));
	list = json_add_array(obj, "itr_rlocs");
	for (size_t i = 0; i < ARRAY_SIZE(xtr->conf->itr_rlocs); i++)
		if (xtr->conf->itr_rlocs[i].family)
			lisp_json_set_string(json_add_item(list), "address",
					     lisp_addr_str(&xtr->conf->itr_rlocs[i]));
	list = json_add_array(obj, "failed_rlocs");
	for (size_t i = 0; i < ARRAY_SIZE(xtr->failovers); i++) {
		const struct failover *failover = &xtr->failovers[i];
		struct json_object *item = failover->failed.family ? json_add_item(list) : NULL;

		if (!item)
			continue;
		lisp_json_set_string(item, "address", lisp_addr_str(&failover->failed));
		lisp_json_set_string(item, "standby", lisp_addr_str(&failover->standby));
	}
	lisp_json_set(device, "etr", obj);
}
