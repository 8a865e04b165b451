// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/mapsys/mapsys.h"

/*
 * A reply may be slow and comes from anywhere, so only its nonce can tell which
 * request it answers. The top byte of a query's nonce differs with the route taken.
 */
#define ROUTE_SHIFT	56

static const struct mapping_system_ops *const *serving(const struct mapping_system_ops *const *ops,
						       const struct xtr *xtr)
{
	while (*ops && !(*ops)->serves(xtr))
		ops++;
	return ops;
}

const struct mapping_system_ops *mapsys_first(const struct xtr *xtr)
{
	return *serving(env.mapping_systems, xtr);
}

void mapsys_ask(struct query *query)
{
	const struct mapping_system_ops *const *ops, *const *next;

	for (ops = serving(env.mapping_systems, query->xtr); *ops; ops = next) {
		next = serving(ops + 1, query->xtr);
		if ((*ops)->ask(query, !*next))
			return;
	}
}

void mapsys_prefix_changed(const struct pnode *node)
{
	for (int i = 0; env.mapping_systems[i]; i++)
		if (env.mapping_systems[i]->prefix_changed)
			env.mapping_systems[i]->prefix_changed(node);
}

struct wire_message query_head(const struct query *query, unsigned int route)
{
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .flags = query->flags,
		.nonce = query->nonce ^ (uint64_t)route << ROUTE_SHIFT,
	};

	if (query->src.family)
		head.source_eid = wire_eid_prefix(query->xtr->instance, host_prefix(&query->src));
	return head;
}

int query_route(const struct query *query, uint64_t nonce)
{
	uint64_t difference = nonce ^ query->nonce, route = difference >> ROUTE_SHIFT;

	if (query->probed && nonce == (query->nonce & DATA_PROBE_NONCE_MASK))
		return ROUTE_DIRECT;
	if (difference != route << ROUTE_SHIFT || route > ROUTE_DIRECT)
		return -1;
	return query->routes & BIT(route) ? (int)route : -1;
}
