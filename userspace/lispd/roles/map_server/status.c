// SPDX-License-Identifier: GPL-2.0-or-later
/* The Map-Server as JSON. Sites come a page at a time, so that a large one stalls nothing. */

#include "lib/wire/json.h"
#include "lispd/core/hex.h"
#include "lispd/roles/map_server/map_server.h"

/* Sites, prefixes and registrations in one page */
#define PAGE_ROWS	1000

struct page {
	unsigned int rows;
	bool resume;
	struct lisp_prefix after;	/* if resume: the last prefix that was listed */
};

static struct json_object *registration_json(const struct registration *reg, uint64_t now)
{
	uint64_t deadline = MAX(reg->expiry.deadline, now);
	struct json_object *obj = lisp_json_object();
	char text[2 * WIRE_XTR_ID_SIZE + 1];
	struct wire_record rec;

	lisp_json_set_string(obj, "from", lisp_addr_str(&reg->source));
	if (reg->flags & WIRE_REGISTER_XTR_ID) {
		hex_format(reg->xtr_id, WIRE_XTR_ID_SIZE, text);
		lisp_json_set_string(obj, "xtr_id", text);
		lisp_json_set_string(obj, "site_id", hex_format_u64(reg->site_id, text));
	}
	lisp_json_set_string(obj, "algorithm", wire_algorithm_name(reg->algorithm));
	lisp_json_set_uint(obj, "key_id", reg->key_id);
	lisp_json_set_bool(obj, "proxy_reply", reg->flags & WIRE_REGISTER_PROXY);
	lisp_json_set_bool(obj, "merge", reg->flags & WIRE_REGISTER_MERGE);
	if (reg->restored)
		lisp_json_set_bool(obj, "restored", true);
	lisp_json_set_uint(obj, "uptime", (now - reg->first) / SECONDS(1));
	lisp_json_set_uint(obj, "age", (now - reg->last) / SECONDS(1));
	lisp_json_set_uint(obj, "expires", (deadline - now + SECONDS(1) - 1) / SECONDS(1));
	registration_record(reg, &rec);
	wire_mapping_json(&rec, obj);
	return obj;
}

static struct json_object *entry_json(struct page *page, const struct ms_entry *entry)
{
	struct json_object *obj = lisp_json_object(), *list = lisp_json_array();
	struct lisp_key key = pnode_key(entry);

	lisp_json_set_string(obj, "eid", lisp_prefix_str(&key.eid));
	if (entry->node.source_len)
		lisp_json_set_string(obj, "source", lisp_prefix_str(&key.source));
	lisp_json_set_string(obj, "state", entry->registrations ? "registered" : "unregistered");
	lisp_json_set_bool(obj, "configured", entry->configured);
	lisp_json_set_bool(obj, "proxy_reply", ms_is_proxied(entry));
	for (const struct registration *reg = entry->registrations; reg; reg = reg->next) {
		lisp_json_append(list, registration_json(reg, env_now()));
		page->rows++;
	}
	lisp_json_set(obj, "registrations", list);
	page->rows++;
	return obj;
}

/* Lists the site's entries within @top. False if the page filled up first. */
static bool list_within(struct page *page, const struct site *site, const struct lisp_prefix *top,
			struct json_object *list)
{
	const struct ptable *entries = &ms.entries;
	const struct pnode *node;

	if (page->resume && lisp_prefix_cmp(top, &page->after) <= 0) {
		if (!lisp_prefix_contains(top, &page->after))
			return true;
		node = ptable_after(entries, site->conf->instance, &page->after);
	} else {
		node = ptable_find(entries, site->conf->instance, top);
	}

	for (; node && node->instance == site->conf->instance &&
	     lisp_prefix_contains(top, &node->prefix); node = pnode_next(node, NULL)) {
		if (((const struct ms_entry *)node)->site != site)
			continue;
		if (page->rows >= PAGE_ROWS)
			return false;
		for (const struct ms_entry *at = (void *)node; at; at = (void *)at->node.sources)
			if (at->site)
				lisp_json_append(list, entry_json(page, at));
		page->after = node->prefix;
		page->resume = true;
	}
	return true;
}

static bool list_site(struct page *page, const struct site *site, struct json_object *sites)
{
	struct json_object *obj = json_add_item(sites), *list;
	const struct config_site *conf = site->conf;
	bool whole = true;

	lisp_json_set_string(obj, "name", conf->name);
	lisp_json_set_uint(obj, "instance", conf->instance);
	lisp_json_set_string(obj, "state", site->n_registered ? "registered" : "unregistered");
	lisp_json_set_uint(obj, "registered", site->n_registered);
	lisp_json_set_uint(obj, "accepted", site->accepted);
	lisp_json_set_uint(obj, "refused", site->refused);
	refusal_json(&site->refusal, obj);
	list = json_add_array(obj, "prefixes");
	for (size_t i = 0; whole && i < conf->n_eids; i++)
		whole = list_within(page, site, &conf->eids[i].prefix, list);
	page->rows++;
	return whole;
}

/* The first site whose name does not sort before @name */
static size_t site_index(const char *name)
{
	size_t low = 0, high = ms.n_sites;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (strcmp(ms.sites[middle]->conf->name, name) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool site_is(size_t index, const char *name)
{
	return index < ms.n_sites && !strcmp(ms.sites[index]->conf->name, name);
}

struct site *ms_named_site(struct json_object *request, struct lisp_error *err)
{
	const char *name = lisp_json_get_string(request, "name") ?: "";
	size_t at = site_index(name);

	if (site_is(at, name))
		return ms.sites[at];
	lisp_fail(err, ENOENT, "there is no site \"%.128s\"", name);
	return NULL;
}

static struct json_object *cursor_json(const struct page *page, const struct site *site)
{
	struct json_object *obj = lisp_json_object();

	lisp_json_set_string(obj, "site", site->conf->name);
	if (page->resume)
		lisp_json_set_string(obj, "after", lisp_prefix_str(&page->after));
	return obj;
}

int ms_sites_json(struct json_object *request, struct json_object **reply, struct lisp_error *err)
{
	struct json_object *cursor = json_object_object_get(request, "cursor"), *sites;
	const char *only = lisp_json_get_string(request, "name");
	const char *after = lisp_json_get_string(cursor, "after");
	const char *first = only ?: lisp_json_get_string(cursor, "site") ?: "";
	size_t at = site_index(first), end = ms.n_sites;
	struct page page = { 0 };

	if (!ms.entries.count)
		return lisp_fail(err, ENOENT, "not a Map-Server: no site is configured");
	if (only)
		end = site_is(at, only) ? at + 1 : at;
	page.resume = after && site_is(at, first);
	if (page.resume && lisp_prefix_parse(&page.after, after, err))
		return -EINVAL;

	*reply = lisp_json_object();
	sites = json_add_array(*reply, "sites");
	for (; at < end && page.rows < PAGE_ROWS && list_site(&page, ms.sites[at], sites); at++)
		page.resume = false;
	if (at < end)
		lisp_json_set(*reply, "cursor", cursor_json(&page, ms.sites[at]));
	return 0;
}

void ms_status(struct json_object *status)
{
	size_t sites = 0, prefixes = 0;
	struct json_object *obj;

	if (!ms.entries.count)
		return;
	obj = lisp_json_object();
	for (size_t i = 0; i < ms.n_sites; i++) {
		sites += !!ms.sites[i]->n_registered;
		prefixes += ms.sites[i]->n_registered;
	}
	lisp_json_set_uint(obj, "sites", ms.n_sites);
	lisp_json_set_uint(obj, "registered_sites", sites);
	lisp_json_set_uint(obj, "registered_prefixes", prefixes);
	lisp_json_set_uint(obj, "static_mappings", env.config->mappings.count);
	refusal_json(&ms.refusal, obj);
	if (ms.refusal.reason)
		json_add_text(json_object_object_get(obj, "last_refusal"), "site", ms.refused_site);
	lisp_json_set(status, "map_server", obj);
}
