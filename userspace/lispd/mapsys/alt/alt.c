// SPDX-License-Identifier: GPL-2.0-or-later
/* The ALT as a mapping system, and its status */

#include "lispd/mapsys/alt/alt.h"

#define LISTED_MAX	256	/* aggregates */

static void configure(void)
{
	alts_configure(env.config->alts, env.config->n_alts);
}

static void release(void)
{
	alts_configure(NULL, 0);
}

static bool serves(const struct xtr *xtr)
{
	return alt_find(xtr->instance);
}

static bool answer(struct request *req, const struct wire_eid *question)
{
	struct alt *alt = alt_find(question->instance);

	return alt && alt_answer(alt, req, question);
}

static const struct ptable *prefixes(uint32_t instance)
{
	struct alt *alt = alt_find(instance);

	return alt ? &alt->rib.entries : NULL;
}

static void prefix_changed(const struct pnode *node)
{
	struct alt *alt = alt_find(node->instance);

	if (alt)
		alt_reconsider(alt, &node->prefix);
}

const struct mapping_system_ops alt_ops = {
	.configure = configure, .release = release, .serves = serves,
	.no_refresh = true,	/* RFC 6836 5.1 */
	.ask = alt_ask, .ask_with_packet = alt_send_data_probe,
	.answer = answer, .prefixes = prefixes, .prefix_changed = prefix_changed,
};

void alt_json(struct alt *alt, struct json_object *obj)
{
	struct json_object *list, *item;

	lisp_json_set_uint(obj, "instance", alt->instance);
	lisp_json_set_bool(obj, "resolver", alt->conf->resolver);
	lisp_json_set_uint(obj, "routes", alt->rib.n_routes);
	lisp_json_set_bool(obj, "complete", alt_table_is_complete(alt));
	lisp_json_set_uint(obj, "originated", alt->n_installed);
	list = json_add_array(obj, "aggregates");
	for (size_t i = 0; i < alt->conf->n_blocks; i++) {
		const struct config_block *block = &alt->conf->blocks[i];

		if (!block->aggregate || json_object_array_length(list) == LISTED_MAX)
			continue;
		item = json_add_item(list);
		lisp_json_set_string(item, "eid", lisp_prefix_str(&block->prefix));
		lisp_json_set_bool(item, "originated", alt_originates(alt, &block->prefix));
	}
	json_add_text(obj, "originate_error", alt->origin_error.msg);
	json_add_text(obj, "send_error", alt->send_error.msg);
}
