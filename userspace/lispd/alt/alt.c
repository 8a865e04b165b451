// SPDX-License-Identifier: GPL-2.0-or-later
/* Which instances are on an ALT, and their status */

#include <stdlib.h>

#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/alt/internal.h"

#define LISTED_MAX	256	/* aggregates */

struct alt *alt_find(const struct env *env, uint32_t instance)
{
	struct alt *alt;

	LIST_FOREACH(alt, &env->alts, link)
		if (alt->instance == instance)
			break;
	return alt;
}

static struct alt *new_alt(struct env *env, uint32_t instance)
{
	struct alt *alt = zalloc(sizeof(*alt));

	alt->env = env;
	alt->instance = instance;
	alt->in_doubt = true;
	peer_buckets_seed(&alt->itrs);
	alt_origins_init(alt);
	LIST_INSERT_HEAD(&env->alts, alt, link);
	return alt;
}

static void free_alt(struct alt *alt)
{
	LIST_REMOVE(alt, link);
	alt_origins_release(alt);
	alt_table_release(alt);
	free(alt);
}

void alts_release(struct env *env)
{
	while (!LIST_EMPTY(&env->alts))
		free_alt(LIST_FIRST(&env->alts));
}

void alts_configure(struct env *env)
{
	const struct config *config = env->config;
	struct alt *alt, *next;

	LIST_FOREACH(alt, &env->alts, link)
		alt->conf = NULL;
	for (size_t i = 0; i < config->n_alts; i++) {
		uint32_t instance = config->alts[i].instance;

		alt = alt_find(env, instance) ?: new_alt(env, instance);
		alt->conf = &config->alts[i];
		alt_table_configure(alt);
		alt_origins_configure(alt);
	}
	for (alt = LIST_FIRST(&env->alts); alt; alt = next) {
		next = LIST_NEXT(alt, link);
		if (!alt->conf)
			free_alt(alt);
	}
}

void alt_reconsider(struct env *env, const struct pnode *node)
{
	struct alt *alt = alt_find(env, pnode_instance(node));
	struct lisp_prefix eid = pnode_prefix(node);

	if (alt)
		alt_reconsider_origin(alt, &eid);
}

static struct json_object *aggregates_json(const struct alt *alt)
{
	struct json_object *list = lisp_json_array();

	for (size_t i = 0, n = 0; i < alt->conf->n_blocks && n < LISTED_MAX; i++) {
		const struct config_block *block = &alt->conf->blocks[i];
		struct json_object *item;

		if (!block->aggregate)
			continue;
		item = lisp_json_object();
		lisp_json_set_string(item, "eid", lisp_prefix_str(&block->prefix));
		lisp_json_set_bool(item, "originated", alt_originates(alt, &block->prefix));
		lisp_json_append(list, item);
		n++;
	}
	return list;
}

void alt_json(struct alt *alt, struct json_object *obj)
{
	lisp_json_set_uint(obj, "instance", alt->instance);
	lisp_json_set_bool(obj, "resolver", alt->conf->resolver);
	lisp_json_set_uint(obj, "routes", alt->n_routes);
	lisp_json_set_bool(obj, "complete", alt_table_is_complete(alt));
	lisp_json_set_uint(obj, "originated", alt->n_installed);
	lisp_json_set(obj, "aggregates", aggregates_json(alt));
	if (alt->origin_error.msg[0])
		lisp_json_set_string(obj, "originate_error", alt->origin_error.msg);
	if (alt->send_error.msg[0])
		lisp_json_set_string(obj, "send_error", alt->send_error.msg);
}
