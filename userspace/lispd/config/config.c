// SPDX-License-Identifier: GPL-2.0-or-later
/* A configuration's memory, and look-ups in it */

#include "lispd/config/config.h"

struct config_chunk {
	struct config_chunk *next;
	size_t size;
	uint64_t data[];
};

static void *config_alloc(struct config *config, size_t size)
{
	struct config_chunk *chunk = zalloc(sizeof(*chunk) + size);

	*chunk = (struct config_chunk){ config->chunks, size };
	config->chunks = chunk;
	return chunk->data;
}

void *config_copy(struct config *config, const void *data, size_t size)
{
	return memcpy(config_alloc(config, size), data, size);
}

void *config_append(struct config *config, void *array, size_t *count, size_t size)
{
	char **items = array;

	/* The capacity is the next power of two. */
	if (!*count)
		*items = config_alloc(config, size);
	else if (!(*count & (*count - 1)))
		*items = memcpy(config_alloc(config, 2 * *count * size), *items, *count * size);
	return *items + (*count)++ * size;
}

void config_free(struct config *config)
{
	while (config && config->chunks) {
		struct config_chunk *chunk = config->chunks;

		config->chunks = chunk->next;
		explicit_bzero(chunk->data, chunk->size);
		free(chunk);
	}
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

int config_prefix_cmp(const void *a, const void *b)
{
	return lisp_prefix_cmp(a, b);
}

int config_addr_cmp(const void *a, const void *b)
{
	return lisp_addr_cmp(a, b);
}

const struct config_rtr *config_find_rtr(const struct config *config, const struct lisp_addr *addr)
{
	if (!config->n_rtrs)
		return NULL;
	return bsearch(addr, config->rtrs, config->n_rtrs, sizeof(*config->rtrs), config_addr_cmp);
}

bool config_asks_to_merge(const struct config *config, const struct config_device *dev)
{
	const struct config_peers *peers = config_servers_of(config, dev);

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
