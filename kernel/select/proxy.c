// SPDX-License-Identifier: GPL-2.0
/* Proxy ETR, RFC 6832 6: which sources may use this router, and which proxies it uses */

#include "map/locator.h"
#include "select/proxy.h"

/**
 * lisp_proxy_serves - whether we are the proxy ETR of a packet's source
 * @db: the store
 * @config: the device's options
 * @packet: the inner packet's key
 * @rloc: its outer source, or NULL if that is not known
 *
 * RFC 6832 6.1 wants the source to be a configured site. That is one in the list
 * of allowed sources or, with no list, one whose mapping the operator put there.
 *
 * Return: true if we are.
 */
bool lisp_proxy_serves(struct lisp_mapdb *db, const struct lisp_config *config,
		       const struct lisp_key *packet, const struct lisp_addr *rloc)
{
	const struct lisp_table *allowed = &db->tables[LISP_TABLE_PROXY_SOURCE];
	struct lisp_key site = lisp_key_reverse(packet);
	const struct lisp_mapping *map;

	if (!config->proxy_etr)
		return false;
	if (READ_ONCE(allowed->count))
		return lisp_table_match(allowed, &site);

	map = lisp_table_lookup(&db->tables[LISP_TABLE_CACHE], &site);
	return map && map->locset && lisp_origins[map->origin].configured &&
	       (!rloc || lisp_locset_find(map->locset, rloc));
}

/* The mapping whose locators get @key's packets, if the map-cache says @map. May be NULL. */
struct lisp_mapping *lisp_proxy_instead(struct lisp_mapdb *db, struct lisp_mapping *map,
					const struct lisp_key *key)
{
	if (map && map->action == LISP_ACTION_NATIVE)
		return lisp_table_match(&db->tables[LISP_TABLE_PROXY_ETR], key);
	return map;
}
