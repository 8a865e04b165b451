// SPDX-License-Identifier: GPL-2.0-or-later
/* Map-Resolvers and Map-Servers, of the whole file or of one device */

#include <string.h>

#include "lispd/config/internal.h"
#include "lispd/rloc.h"

bool get_resolvers(struct loader *ld, cfg_t *sec, struct config_peers *peers)
{
	for (unsigned int i = 0; i < cfg_size(sec, "map-resolver"); i++) {
		const struct value *value = cfg_getnptr(sec, "map-resolver", i);

		if (i == CONFIG_RESOLVERS_MAX)
			return load_fail(ld, value->line, "more than %u Map-Resolvers", i);
		if (!parse_peer(ld, value->line, value->text, &peers->resolvers[i]))
			return false;
		for (unsigned int j = 0; j < i; j++)
			if (lisp_addr_equal(&peers->resolvers[j], &peers->resolvers[i]))
				return load_fail(ld, value->line, "map-resolver %s is given twice",
						 value->text);
		peers->n_resolvers++;
	}
	return true;
}

bool read_map_server(struct loader *ld, cfg_t *parent, cfg_t *sec)
{
	bool in_device = !strcmp(cfg_name(parent), "device");
	struct config_peers *peers = in_device ? &ld->device.peers : &ld->config->peers;
	struct config_server *server;
	struct lisp_addr addr;

	if (!parse_peer(ld, sec->line, cfg_title(sec), &addr))
		return false;
	if (config_find_server(peers, &addr))
		return load_fail(ld, sec->line, "map-server %s is given twice", cfg_title(sec));
	if (peers->n_servers == CONFIG_SERVERS_MAX)
		return load_fail(ld, sec->line, "more than %d Map-Servers", CONFIG_SERVERS_MAX);

	server = &peers->servers[peers->n_servers++];
	*server = (struct config_server){ .addr = addr, .send_xtr_id = true };
	return get_key(ld, sec, &server->key) && get_byte(ld, sec, "key-id", &server->key.id) &&
	       get_bool(ld, sec, "proxy-reply", &server->proxy_reply) &&
	       get_bool(ld, sec, "merge", &server->merge) &&
	       get_bool(ld, sec, "send-xtr-id", &server->send_xtr_id);
}

bool get_itr_rlocs(struct loader *ld, cfg_t *sec, struct lisp_addr rlocs[2])
{
	for (unsigned int i = 0; i < cfg_size(sec, "itr-rloc"); i++) {
		const struct value *value = cfg_getnptr(sec, "itr-rloc", i);
		struct lisp_addr addr, *slot;

		if (!parse_addr(ld, value->line, value->text, &addr))
			return false;
		if (rloc_flaw(&addr))
			return load_fail(ld, value->line, "%s is %s, and cannot be an RLOC",
					 value->text, rloc_flaw(&addr));
		slot = &rlocs[addr.family == AF_INET6];
		if (slot->family)
			return load_fail(ld, value->line,
					 "itr-rloc takes one address of each family");
		*slot = addr;
	}
	return true;
}
