// SPDX-License-Identifier: GPL-2.0-or-later
/* The ETR's registrations as JSON */

#include "lib/json.h"
#include "lispd/etr/internal.h"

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
	struct etr_entry *entry = etr_first(s->etr);

	for (int n = 0; entry && n < LISTED_MAX; entry = etr_next(entry)) {
		struct json_object *item;

		if (entry->standing[s->slot].confirmed != confirmed)
			continue;
		item = lisp_json_object();
		lisp_json_set_string(item, "eid", lisp_prefix_str(&entry->map.key.eid));
		if (lisp_key_has_source(&entry->map.key))
			lisp_json_set_string(item, "source",
					     lisp_prefix_str(&entry->map.key.source));
		lisp_json_set_bool(item, "registered", confirmed);
		lisp_json_append(list, item);
		n++;
	}
}

static struct json_object *session_json(struct etr_session *s)
{
	struct json_object *obj = lisp_json_object(), *list = lisp_json_array();

	lisp_json_set_string(obj, "address", lisp_addr_str(&s->conf->addr));
	lisp_json_set_string(obj, "state", state_name(s));
	if (s->reason[0])
		lisp_json_set_string(obj, "reason", s->reason);
	lisp_json_set_string(obj, "algorithm", wire_algorithm_name(s->conf->key.algorithm));
	lisp_json_set_uint(obj, "key_id", s->conf->key.id);
	lisp_json_set_bool(obj, "proxy_reply", s->conf->proxy_reply);
	if (s->notified)
		lisp_json_set_uint(obj, "last_notify",
				   (env_now(s->etr->env) - s->notified) / SECONDS(1));
	lisp_json_set_uint(obj, "registered", s->n_confirmed);
	list_prefixes(s, false, list);
	list_prefixes(s, true, list);
	lisp_json_set(obj, "prefixes", list);
	return obj;
}

static struct json_object *itr_rlocs_json(const struct config_device *conf)
{
	struct json_object *list = lisp_json_array();

	for (size_t i = 0; i < ARRAY_SIZE(conf->itr_rlocs); i++) {
		struct json_object *item;

		if (!conf->itr_rlocs[i].family)
			continue;
		item = lisp_json_object();
		lisp_json_set_string(item, "address", lisp_addr_str(&conf->itr_rlocs[i]));
		lisp_json_append(list, item);
	}
	return list;
}

struct json_object *etr_json(struct etr *etr)
{
	struct json_object *obj = lisp_json_object(), *list = lisp_json_array();

	for (int i = 0; i < CONFIG_SERVERS_MAX; i++)
		if (etr->sessions[i])
			lisp_json_append(list, session_json(etr->sessions[i]));
	lisp_json_set_uint(obj, "database", etr->count);
	lisp_json_set_uint(obj, "recent_peers", smr_peers(etr->solicitor));
	lisp_json_set(obj, "map_servers", list);
	lisp_json_set(obj, "itr_rlocs", itr_rlocs_json(etr->conf));
	return obj;
}
