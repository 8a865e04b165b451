// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/role.h"
#include "lispd/core/txn.h"
#include "lispd/mapsys/pair.h"
#include "lispd/mapsys/server.h"

#define WATCH_INTERVAL	SECONDS(2)	/* all the time, on a router with several uplinks */
#define FIRST_RETRIES	500		/* ms, until the usual route counts as down */
#define RETRY		SECONDS(1)
#define IDLE_RETRY	SECONDS(10)	/* once nothing has waited for it for this long: */
#define IDLE		SECONDS(90)
#define SOURCES_MAX	(XTR_UPLINKS_MAX + 1)

struct check {
	struct txn_nonce nonce;
	struct lisp_addr source;	/* none for the usual route */
};

struct server {
	LIST_ENTRY(server) link;
	struct xtr *xtr;
	struct lisp_addr addr;
	struct txn txn;
	struct check usual, others[SOURCES_MAX];
	struct pairs pairs;
	struct lisp_addr usual_source;	/* of the last round */
	unsigned int misses;		/* rounds since any answer */
	uint64_t since, sent;		/* when the first and the last of those began */
	uint64_t needed;		/* when a message last went unanswered; 0 after an answer */
	bool answered;			/* a check, ever: not every implementation need */
};

static struct server *find(const struct xtr *xtr, const struct lisp_addr *addr)
{
	struct server *server;

	LIST_FOREACH(server, &xtr->servers, link)
		if (lisp_addr_equal(&server->addr, addr))
			break;
	return server;
}

static bool is_silent(const struct server *server)
{
	return server->misses >= PAIR_MISSES && (server->needed || server->answered);
}

static bool is_uplink(const struct xtr *xtr, const struct lisp_addr *addr)
{
	struct lisp_addr uplinks[XTR_UPLINKS_MAX];

	for (unsigned int n = xtr_uplinks(xtr, addr->family, uplinks); n--;)
		if (lisp_addr_equal(&uplinks[n], addr))
			return true;
	return false;
}

static bool carries_answers(const struct xtr *xtr, const struct lisp_addr *uplink)
{
	const struct server *server;

	LIST_FOREACH(server, &xtr->servers, link)
		if (server->answered && server->pairs.usual_misses < PAIR_MISSES &&
		    !server->pairs.source.family && lisp_addr_equal(&server->usual_source, uplink))
			return true;
	return false;
}

/* An uplink has failed if no server answers through it, while one does through another. */
static struct failover find_failover(const struct xtr *xtr, sa_family_t family)
{
	const struct server *server;

	LIST_FOREACH(server, &xtr->servers, link)
		if (server->pairs.source.family == family && !is_silent(server) &&
		    is_uplink(xtr, &server->usual_source) &&
		    is_uplink(xtr, &server->pairs.source) &&
		    !carries_answers(xtr, &server->usual_source))
			return (struct failover){ server->usual_source, server->pairs.source };
	return (struct failover){ 0 };
}

static void tell_roles(struct server *server, bool changed, bool back)
{
	struct xtr *xtr = server->xtr;
	struct failover *old = &xtr->failovers[server->addr.family == AF_INET6];
	struct failover new = find_failover(xtr, server->addr.family);

	changed |= !lisp_addr_equal(&old->failed, &new.failed);
	*old = new;
	for (int i = 0; (changed || back) && env.roles[i]; i++)
		if (env.roles[i]->server_changed)
			env.roles[i]->server_changed(xtr, &server->addr, back);
}

/* A check keeps its nonce until it is answered, so that the answer may be slow. */
static void send_check(struct server *server, struct check *check, struct datagram out)
{
	struct wire_eid question = wire_eid_prefix(server->xtr->instance,
						   host_prefix(&SERVER_CHECK_EID));
	struct wire_message head = { .type = WIRE_MAP_REQUEST };
	uint8_t buf[XTR_REQUEST_MAX];

	if (!check->nonce.txn)
		txn_await(&server->txn, &check->nonce, txn_draw_nonce(&server->txn));
	head.nonce = check->nonce.value;
	xtr_set_itr_rloc(server->xtr, &head, &out);
	out.data = buf;
	out.len = wire_ecm_request(&head, &question, WIRE_PORT, buf, sizeof(buf));
	if (!env.net.send(server->xtr->instance, &out))
		env_count(COUNTER_TX_SERVER_CHECK);
}

/* A server on a management network may answer only the address that the route chooses. */
static unsigned int list_sources(const struct server *server, struct lisp_addr *sources)
{
	unsigned int n = xtr_uplinks(server->xtr, server->addr.family, sources);

	if (env.net.is_local(&server->addr))
		return 0;
	return n + (!env.net.source(server->xtr->instance, &server->addr, &sources[n]) &&
		    !is_uplink(server->xtr, &sources[n]));
}

static enum txn_step send_round(struct txn *txn)
{
	struct server *server = container_of(txn, struct server, txn);
	struct lisp_addr sources[SOURCES_MAX], before = server->pairs.source;
	struct datagram out = { .remote = server->addr, .port = WIRE_PORT };
	int ret = xtr_usual_source(server->xtr, &server->addr, &out.local);
	unsigned int n = ret == -ELOOP ? 0 : list_sources(server, sources);

	server->usual_source = ret ? (struct lisp_addr){ 0 } : out.local;
	server->sent = env_now();
	if (!server->misses++)
		server->since = server->sent;
	n = pairs_round(&server->pairs, &server->usual_source, sources, n);
	if (!ret)
		send_check(server, &server->usual, out);
	for (unsigned int i = 0; i < n; i++) {
		if (!lisp_addr_equal(&server->others[i].source, &sources[i]))
			txn_forget(&server->others[i].nonce);
		server->others[i].source = sources[i];
		xtr_route_from(&sources[i], &out);
		send_check(server, &server->others[i], out);
	}

	if (server->misses == PAIR_MISSES + 1 && is_silent(server))
		env_warn("%s: %s does not answer", server->xtr->conf->name,
			 lisp_addr_str(&server->addr));
	timer_start(&txn->timer, server->misses < PAIR_MISSES ? FIRST_RETRIES :
		    server->sent - MAX(server->since, server->needed) < IDLE ? RETRY : IDLE_RETRY);
	tell_roles(server, !lisp_addr_equal(&before, &server->pairs.source), false);
	return TXN_LEAVE;
}

static const struct txn_ops check_ops = { .send = send_round };

/* After an answer, checks go on only where another uplink could take over, or has. */
static void rest(struct server *server)
{
	uint32_t interval = server->xtr->conf->probe_interval;
	struct lisp_addr uplinks[XTR_UPLINKS_MAX];
	bool watched = interval && !env.net.is_local(&server->addr) &&
		       xtr_uplinks(server->xtr, server->addr.family, uplinks) > 1;

	server->txn.interval = interval == CONFIG_UNSET ? WATCH_INTERVAL :
							  MAX(interval, WATCH_INTERVAL);
	if (watched || server->pairs.source.family)
		txn_wait(&server->txn);
	else
		timer_stop(&server->txn.timer);
}

static void answered(struct server *server, bool changed)
{
	bool back = is_silent(server);

	if (back && server->misses > PAIR_MISSES)
		env_info("%s: %s answers again", server->xtr->conf->name,
			 lisp_addr_str(&server->addr));
	server->misses = 0;
	server->needed = 0;
	/* Otherwise the next round decides between the usual route and another. */
	if (!server->pairs.usual_misses || server->pairs.source.family)
		rest(server);
	tell_roles(server, changed, back);
}

bool servers_reply(const struct wire_message *msg)
{
	struct check *check = (struct check *)txn_find(&check_ops, msg->nonce);
	struct lisp_addr before;
	struct server *server;

	if (!check)
		return false;
	server = container_of(check->nonce.txn, struct server, txn);
	before = server->pairs.source;
	txn_forget(&check->nonce);
	server->answered = true;
	pairs_answered(&server->pairs, check->source.family ? &check->source : NULL);
	answered(server, !lisp_addr_equal(&before, &server->pairs.source));
	return true;
}

void server_heard(struct xtr *xtr, const struct lisp_addr *addr)
{
	struct server *server = find(xtr, addr);

	if (!server || (server->txn.timer.handle && !server->misses))
		return;
	if (!server->pairs.source.family && !xtr->failovers[addr->family == AF_INET6].failed.family)
		pairs_answered(&server->pairs, NULL);
	answered(server, false);
}

void server_check(struct xtr *xtr, const struct lisp_addr *addr)
{
	struct server *server = find(xtr, addr);

	if (!server)
		return;
	server->needed = env_now();
	/* From the loop, since a round may call back into the roles. */
	if (server->needed - server->sent >= RETRY)
		timer_start(&server->txn.timer, 0);
}

bool server_answers(const struct xtr *xtr, const struct lisp_addr *addr)
{
	const struct server *server = find(xtr, addr);

	return server && server->answered && !server->misses;
}

bool server_is_silent(const struct xtr *xtr, const struct lisp_addr *addr)
{
	const struct server *server = find(xtr, addr);

	return server && is_silent(server) && server->misses > PAIR_MISSES;
}

int server_route(const struct xtr *xtr, const struct lisp_addr *addr, struct datagram *out)
{
	const struct server *server = find(xtr, addr);
	int ret = xtr_route(xtr, addr, out);

	if (ret == -ELOOP || !server || !server->pairs.source.family ||
	    !env.net.is_up(&server->pairs.source))
		return ret;
	xtr_route_from(&server->pairs.source, out);
	return 0;
}

void server_json(const struct xtr *xtr, const struct lisp_addr *addr, struct json_object *obj)
{
	const struct server *server = find(xtr, addr);

	if (server_is_silent(xtr, addr))
		lisp_json_set_uint(obj, "silent", (env_now() - server->since) / SECONDS(1));
	else if (server && server->pairs.source.family)
		lisp_json_set_string(obj, "source", lisp_addr_str(&server->pairs.source));
}

static void free_server(struct server *server)
{
	txn_stop(&server->txn);
	txn_forget(&server->usual.nonce);
	for (size_t i = 0; i < ARRAY_SIZE(server->others); i++)
		txn_forget(&server->others[i].nonce);
	LIST_REMOVE(server, link);
	free(server);
}

void servers_configure(struct xtr *xtr)
{
	const struct config_peers *resolvers = config_resolvers_of(env.config, xtr->conf);
	const struct config_peers *servers = config_servers_of(env.config, xtr->conf);
	struct lisp_addr addrs[CONFIG_RESOLVERS_MAX + CONFIG_SERVERS_MAX];
	unsigned int n = resolvers->n_resolvers, i;

	memcpy(addrs, resolvers->resolvers, sizeof(resolvers->resolvers));
	for (i = 0; i < servers->n_servers; i++)
		addrs[n++] = servers->servers[i].addr;

	for (struct server *server = LIST_FIRST(&xtr->servers), *next; server; server = next) {
		next = LIST_NEXT(server, link);
		for (i = 0; i < n && !lisp_addr_equal(&addrs[i], &server->addr); i++)
			;
		if (i == n)
			free_server(server);
	}
	for (i = 0; i < n; i++) {
		struct server *server = find(xtr, &addrs[i]);

		if (server)
			continue;
		server = zalloc(sizeof(*server));
		server->xtr = xtr;
		server->addr = addrs[i];
		txn_init(&server->txn, &check_ops, NULL);
		LIST_INSERT_HEAD(&xtr->servers, server, link);
	}
	xtr->failovers[0] = find_failover(xtr, AF_INET);
	xtr->failovers[1] = find_failover(xtr, AF_INET6);
}

void servers_release(struct xtr *xtr)
{
	while (!LIST_EMPTY(&xtr->servers))
		free_server(LIST_FIRST(&xtr->servers));
}
