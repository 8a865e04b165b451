// SPDX-License-Identifier: GPL-2.0-or-later
/* The mapping system behind Map-Resolvers: a Map-Request goes to one in an ECM (RFC 9301 8.1). */

#include "lispd/mapsys/mapsys.h"
#include "lispd/mapsys/server.h"

struct resolver {
	struct lisp_addr addr;
	uint64_t requests, replies;
	int error;			/* of the last attempt to send */
};

struct map_resolvers {
	struct resolver list[CONFIG_RESOLVERS_MAX];
	unsigned int count;
	unsigned int active;		/* the one to ask first */
};

static bool configure(struct xtr *xtr)
{
	const struct config_peers *peers = config_resolvers_of(env.config, xtr->conf);
	struct map_resolvers *mr = xtr->resolvers ?: zalloc(sizeof(*mr));
	bool changed = peers->n_resolvers != mr->count;

	for (unsigned int i = 0; i < peers->n_resolvers; i++) {
		if (i < mr->count && lisp_addr_equal(&mr->list[i].addr, &peers->resolvers[i]))
			continue;
		mr->list[i] = (struct resolver){ .addr = peers->resolvers[i] };
		changed = true;
	}
	mr->count = peers->n_resolvers;
	if (changed)
		mr->active = 0;
	xtr->resolvers = mr;
	return changed;
}

static void release(struct xtr *xtr)
{
	free(xtr->resolvers);
}

static bool serves(const struct xtr *xtr)
{
	return xtr->resolvers->count;
}

/* RFC 9301 5.3: one ITR-RLOC of each family. The first is of the Map-Resolver's. */
static void add_other_itr_rloc(const struct xtr *xtr, struct wire_message *head)
{
	sa_family_t other = head->itr_rlocs[0].family == AF_INET ? AF_INET6 : AF_INET;
	bool found = xtr_itr_rloc(xtr, other, &head->itr_rlocs[1]);

	for (unsigned int i = 0; !found && i < xtr->resolvers->count; i++) {
		const struct lisp_addr *addr = &xtr->resolvers->list[i].addr;

		found = addr->family == other &&
			!env.net.source(xtr->instance, addr, &head->itr_rlocs[1]);
	}
	head->n_itr_rlocs += found;
}

static int send_request(const struct query *query, unsigned int index)
{
	const struct xtr *xtr = query->xtr;
	struct wire_message head = query_head(query, index);
	uint8_t buf[XTR_REQUEST_MAX];
	struct wire_record rec;
	struct datagram out;
	int ret;

	ret = server_route(xtr, &xtr->resolvers->list[index].addr, &out);
	if (ret) {
		env_count(COUNTER_TX_ERRORS);
		return ret;
	}
	xtr_set_itr_rloc(xtr, &head, &out);
	add_other_itr_rloc(xtr, &head);
	out.data = buf;
	if (xtr_piggyback(xtr, &head, &rec))
		out.len = wire_ecm_piggyback(&head, &query->question, &rec, WIRE_PORT, buf,
					     sizeof(buf));
	if (!out.len || out.len > message_limit(out.remote.family))
		out.len = wire_ecm_request(&head, &query->question, WIRE_PORT, buf, sizeof(buf));
	return datagram_send(xtr->instance, &out, COUNTER_TX_MAP_REQUEST);
}

static bool ask_resolver(struct query *query, unsigned int index)
{
	struct resolver *resolver = &query->xtr->resolvers->list[index];
	int ret = send_request(query, index);

	if (ret && ret != resolver->error)
		env_warn("%s: cannot send to Map-Resolver %s: %s", query->xtr->conf->name,
			 lisp_addr_str(&resolver->addr), send_error(ret));
	resolver->error = ret;
	if (ret) {
		server_check(query->xtr, &resolver->addr);
		return false;
	}
	resolver->requests++;
	query->resolver = index;
	query->routes |= BIT(index);
	return true;
}

static bool is_silent(const struct xtr *xtr, unsigned int index)
{
	return server_is_silent(xtr, &xtr->resolvers->list[index].addr);
}

/* Silence may be the ETR's fault, so each query makes its own way round the Map-Resolvers. */
static bool ask(struct query *query, bool last)
{
	struct map_resolvers *mr = query->xtr->resolvers;
	bool repeated = query->routes & ~BIT(ROUTE_DIRECT);
	unsigned int first = repeated ? query->resolver + 1 : mr->active;

	if (repeated && query->resolver < mr->count)
		server_check(query->xtr, &mr->list[query->resolver].addr);
	/* Those that answer no check come last. */
	for (unsigned int i = 0; i < 2 * mr->count; i++) {
		unsigned int index = (first + i) % mr->count;
		bool second_round = i >= mr->count;

		if (is_silent(query->xtr, index) == second_round && ask_resolver(query, index))
			return true;
	}
	return false;
}

static enum second_opinion ask_others(struct query *query)
{
	struct map_resolvers *mr = query->xtr->resolvers;
	bool awaited = false, lacking = false;

	for (unsigned int i = 0; i < mr->count && !(query->denials & BIT(ROUTE_DIRECT)); i++) {
		if (query->denials & BIT(i))
			continue;
		lacking = true;
		awaited |= !is_silent(query->xtr, i) &&
			   (query->routes & BIT(i) || ask_resolver(query, i));
		/* The wait is over. If it answers no check either, no later lookup waits for it. */
		if (query->waited)
			server_check(query->xtr, &mr->list[i].addr);
	}
	return awaited ? OPINION_AWAITED : lacking ? OPINION_LACKING : OPINION_AGREED;
}

static void answered(struct query *query, unsigned int route)
{
	struct map_resolvers *mr = query->xtr->resolvers;

	if (route == ROUTE_DIRECT)
		return;
	mr->list[route].replies++;
	if (route != mr->active && !(query->denials & BIT(mr->active))) {
		env_warn("%s: now asking Map-Resolver %s first", query->xtr->conf->name,
			 lisp_addr_str(&mr->list[route].addr));
		mr->active = route;
	}
	server_heard(query->xtr, &mr->list[route].addr);
}

static void status(struct xtr *xtr, struct json_object *obj)
{
	struct json_object *list = json_add_array(obj, "map_resolvers");

	for (unsigned int i = 0; i < xtr->resolvers->count; i++) {
		const struct resolver *resolver = &xtr->resolvers->list[i];
		struct json_object *item = json_add_item(list);

		lisp_json_set_string(item, "address", lisp_addr_str(&resolver->addr));
		lisp_json_set_bool(item, "active", i == xtr->resolvers->active);
		lisp_json_set_uint(item, "requests", resolver->requests);
		lisp_json_set_uint(item, "replies", resolver->replies);
		json_add_text(item, "reason", resolver->error ? send_error(resolver->error) : NULL);
		server_json(xtr, &resolver->addr, item);
	}
}

const struct mapping_system_ops map_resolver_ops = {
	.xtr_configure = configure, .xtr_release = release, .xtr_status = status,
	.serves = serves, .ask = ask, .ask_others = ask_others, .answered = answered,
};
