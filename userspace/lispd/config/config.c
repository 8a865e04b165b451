// SPDX-License-Identifier: GPL-2.0-or-later
/* Look-ups in a configuration, and its end */

#include <stdlib.h>
#include <string.h>

#include "lispd/config/internal.h"

void config_wipe(char *text)
{
	if (text)
		explicit_bzero(text, strlen(text));
	free(text);
}

static void config_key_release(struct wire_key *key)
{
	config_wipe(key->secret);
	key->secret = NULL;
}

void config_mapping_release(struct config_mapping *map)
{
	if (map->change)
		config_mapping_release(map->change);
	free(map->change);
	for (unsigned int i = 0; i < map->n_rlocs; i++)
		free(map->rlocs[i].locator.hops);
	free(map->rlocs);
}

static void release_table(struct config_table *table)
{
	for (size_t i = 0; i < table->count; i++)
		config_mapping_release(&table->items[i]);
	free(table->items);
}

static void release_peers(struct config_peers *peers)
{
	for (unsigned int i = 0; i < peers->n_servers; i++)
		config_key_release(&peers->servers[i].key);
}

void config_device_release(struct config_device *dev)
{
	release_peers(&dev->peers);
	for (int i = 0; i < CONFIG_TABLES; i++)
		release_table(&dev->tables[i]);
}

void config_site_release(struct config_site *site)
{
	for (unsigned int i = 0; i < site->n_keys; i++)
		config_key_release(&site->keys[i]);
	free(site->eids);
	free(site->name);
}

void config_free(struct config *config)
{
	if (!config)
		return;
	release_peers(&config->peers);
	release_table(&config->mappings);
	for (size_t i = 0; i < config->n_devices; i++)
		config_device_release(&config->devices[i]);
	for (size_t i = 0; i < config->n_sites; i++)
		config_site_release(&config->sites[i]);
	for (size_t i = 0; i < config->n_alts; i++)
		free(config->alts[i].blocks);
	for (size_t i = 0; i < config->n_rtrs; i++)
		config_key_release(&config->rtrs[i].key);
	free(config->rtrs);
	free(config->alts);
	free(config->devices);
	free(config->sites);
	free(config);
}

const struct config_device *config_find_device(const struct config *config, const char *name)
{
	for (size_t i = 0; i < config->n_devices; i++)
		if (!strcmp(config->devices[i].name, name))
			return &config->devices[i];
	return NULL;
}

int config_mapping_cmp(const void *a, const void *b)
{
	const struct config_mapping *x = a, *y = b;

	if (x->instance != y->instance)
		return x->instance < y->instance ? -1 : 1;
	return lisp_key_cmp(&x->key, &y->key);
}

const struct config_mapping *config_find_mapping(const struct config_table *table,
						 const struct lisp_key *key)
{
	struct config_mapping wanted = { .key = *key };

	if (!table->count)
		return NULL;
	return bsearch(&wanted, table->items, table->count, sizeof(wanted), config_mapping_cmp);
}

int config_rtr_cmp(const void *a, const void *b)
{
	return lisp_addr_cmp(&((const struct config_rtr *)a)->addr,
			     &((const struct config_rtr *)b)->addr);
}

const struct config_rtr *config_find_rtr(const struct config *config, const struct lisp_addr *addr)
{
	struct config_rtr wanted = { .addr = *addr };

	if (!config->n_rtrs)
		return NULL;
	return bsearch(&wanted, config->rtrs, config->n_rtrs, sizeof(wanted), config_rtr_cmp);
}

bool config_asks_to_merge(const struct config_peers *peers)
{
	for (unsigned int i = 0; i < peers->n_servers; i++)
		if (peers->servers[i].merge)
			return true;
	return false;
}

const struct config_server *config_find_server(const struct config_peers *peers,
					       const struct lisp_addr *addr)
{
	for (unsigned int i = 0; i < peers->n_servers; i++)
		if (lisp_addr_equal(&peers->servers[i].addr, addr))
			return &peers->servers[i];
	return NULL;
}

bool config_server_equal(const struct config_server *a, const struct config_server *b)
{
	return lisp_addr_equal(&a->addr, &b->addr) && a->key.id == b->key.id &&
	       a->key.algorithm == b->key.algorithm && !strcmp(a->key.secret, b->key.secret) &&
	       a->proxy_reply == b->proxy_reply && a->merge == b->merge &&
	       a->send_xtr_id == b->send_xtr_id;
}
