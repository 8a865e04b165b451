// SPDX-License-Identifier: GPL-2.0-or-later
/* One Map-Request: its fields, and its way to a Map-Resolver, into the ALT or to an ETR */

#include "lispd/alt/alt.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/internal.h"
#include "lispd/record.h"
#include "lispd/rloc.h"

/* RFC 9301 5.3: one of each family, that of the Map-Resolver first */
static void add_itr_rlocs(struct itr *itr, struct wire_message *head, const struct lisp_addr *src)
{
	sa_family_t other = src->family == AF_INET ? AF_INET6 : AF_INET;
	struct net *net = itr->env->net;
	struct lisp_addr rloc = *src;

	etr_itr_rloc(itr->etr, src->family, &rloc);
	head->itr_rlocs[head->n_itr_rlocs++] = rloc;

	if (etr_itr_rloc(itr->etr, other, &rloc)) {
		head->itr_rlocs[head->n_itr_rlocs++] = rloc;
		return;
	}
	for (unsigned int i = 0; i < itr->n_resolvers; i++) {
		const struct lisp_addr *addr = &itr->resolvers[i].addr;

		if (addr->family == other && !net->source(net, itr->instance, addr, &rloc)) {
			head->itr_rlocs[head->n_itr_rlocs++] = rloc;
			return;
		}
	}
}

static struct wire_message request_head(const struct lookup *lookup, unsigned int route)
{
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .nonce = lookup->nonce ^ (uint64_t)route << ROUTE_SHIFT
	};
	struct lisp_prefix src = lisp_prefix_host(&lookup->src);

	if (lookup->itr->proxy)
		head.flags |= WIRE_REQUEST_PITR;
	if (lookup->solicited)
		head.flags |= WIRE_REQUEST_SMR_INVOKED;
	if (lookup->src.family)
		head.source_eid = wire_eid_prefix(lookup->itr->instance, &src);
	return head;
}

/* Few Map-Servers know Source/Dest keys, and ours goes by the Source-EID as well. */
static struct wire_eid question_of(const struct lookup *lookup)
{
	struct lisp_key key = { .eid = lisp_prefix_host(&lookup->dst) };

	if (lookup->cause == CAUSE_REFRESH || lookup->itr->conf->source_keys ||
	    prefix_is_group(&key.eid))
		key.source = lisp_prefix_host(&lookup->src);
	return eid_of_key(lookup->itr->instance, &key);
}

static int send_request(struct lookup *lookup, unsigned int index)
{
	const struct lisp_addr *resolver = &lookup->itr->resolvers[index].addr;
	struct wire_message head = request_head(lookup, index);
	uint8_t buf[ETR_REQUEST_MAX];
	struct datagram out = { .remote = *resolver, .port = WIRE_PORT, .data = buf };
	struct itr *itr = lookup->itr;
	struct wire_eid question = question_of(lookup);
	size_t limit = env_message_limit(itr->env, resolver->family);
	struct wire_record rec;
	struct lisp_addr local;
	int ret;

	ret = itr->env->net->source(itr->env->net, itr->instance, resolver, &local);
	if (ret) {
		env_count(itr->env, COUNTER_TX_ERRORS);
		return ret;
	}
	add_itr_rlocs(itr, &head, &local);
	if (etr_piggyback(itr->etr, &head, &rec))
		out.len = wire_ecm_piggyback(&head, &question, &rec, WIRE_PORT, buf, sizeof(buf));
	if (!out.len || out.len > limit)
		out.len = wire_ecm_request(&head, &question, WIRE_PORT, buf, sizeof(buf));
	return env_send(itr->env, itr->instance, &out, COUNTER_TX_MAP_REQUEST);
}

/* Silence may be the ETR's fault, so each lookup makes its own way round the resolvers. */
static void ask_next_resolver(struct lookup *lookup)
{
	struct itr *itr = lookup->itr;
	bool again = lookup->routes & ~BIT(ROUTE_DIRECT);
	unsigned int first = again ? lookup->resolver + 1 : itr->active;

	for (unsigned int i = 0; i < itr->n_resolvers; i++) {
		unsigned int index = (first + i) % itr->n_resolvers;
		struct resolver *resolver = &itr->resolvers[index];
		int ret = send_request(lookup, index);

		if (ret && ret != resolver->error)
			env_warn(itr->env, "%s: cannot send to Map-Resolver %s: %s",
				 itr->conf->name, lisp_addr_str(&resolver->addr),
				 env_send_error(ret));
		resolver->error = ret;
		if (!ret) {
			resolver->requests++;
			lookup->resolver = index;
			lookup->routes |= BIT(index);
			return;
		}
	}
}

static void ask_etr(struct lookup *lookup)
{
	struct lisp_prefix eid = pnode_prefix(&lookup->node), dst = lisp_prefix_host(&lookup->dst);
	struct wire_message head = request_head(lookup, ROUTE_DIRECT);
	struct itr *itr = lookup->itr;
	struct lisp_addr rloc;

	lookup->routes |= BIT(ROUTE_DIRECT);
	if (itr_cache_etr(&itr->cache, &eid, lookup->attempts, &rloc))
		etr_send_request(itr->etr, &head, &dst, &rloc, COUNTER_TX_MAP_REQUEST);
}

/* RFC 6833 4.1: Map-Resolvers get what the ALT has no route for, and every other attempt. */
static bool ask_alt(struct lookup *lookup)
{
	struct itr *itr = lookup->itr;
	struct alt *alt = alt_find(itr->env, itr->instance);
	struct wire_message head = request_head(lookup, ROUTE_DIRECT);
	struct wire_eid question = question_of(lookup);

	if (!alt || (itr->n_resolvers && (lookup->attempts % 2 || !alt_knows(alt, &lookup->dst))) ||
	    !alt_ask(alt, &head, &question))
		return false;
	lookup->routes |= BIT(ROUTE_DIRECT);
	return true;
}

void lookup_send(struct lookup *lookup)
{
	if (lookup->from_etr)
		ask_etr(lookup);
	else if (!ask_alt(lookup))
		ask_next_resolver(lookup);
}

int lookup_route(const struct lookup *lookup, uint64_t nonce)
{
	uint64_t difference = nonce ^ lookup->nonce, route = difference >> ROUTE_SHIFT;

	if (lookup->probed && nonce == (lookup->nonce & DATA_PROBE_NONCE_MASK))
		return ROUTE_DIRECT;
	if (difference != route << ROUTE_SHIFT || route > ROUTE_DIRECT)
		return -1;
	return lookup->routes & BIT(route) ? (int)route : -1;
}

void lookup_credit(struct lookup *lookup, unsigned int route)
{
	struct itr *itr = lookup->itr;

	if (route == ROUTE_DIRECT || lookup->reconfigured)
		return;
	itr->resolvers[route].replies++;
	if (route != itr->active)
		env_warn(itr->env, "%s: now asking Map-Resolver %s first", itr->conf->name,
			 lisp_addr_str(&itr->resolvers[route].addr));
	itr->active = route;
}
