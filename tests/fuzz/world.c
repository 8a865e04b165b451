// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/rand.h>

#include "lib/json.h"
#include "lispd/alt/alt.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/probe.h"
#include "lispd/rloc.h"
#include "lispd/state.h"
#include "world.h"

struct world world;

static unsigned short random_state[3];
static const struct lisp_addr *peer;	/* whose datagram is being handled */

MOCK(RAND_bytes);
int __wrap_RAND_bytes(unsigned char *buf, int num)
{
	while (num--)
		*buf++ = nrand48(random_state) >> 16;
	return 1;
}

struct lisp_addr world_address(sa_family_t family)
{
	static const uint8_t v4[] = { 192, 0, 2, 1 }, v6[] = { 0x20, 1, 0xd, 0xb8, [15] = 1 };
	struct lisp_addr addr;

	lisp_addr_set(&addr, family, family == AF_INET ? v4 : v6);
	return addr;
}

static void note_nonce(uint64_t nonce)
{
	memmove(world.nonces + 1, world.nonces, sizeof(world.nonces) - sizeof(nonce));
	world.nonces[0] = nonce;
}

static int net_source(struct net *net, uint32_t instance, const struct lisp_addr *dst,
		      struct lisp_addr *src)
{
	require(dst->family == AF_INET || dst->family == AF_INET6);
	*src = world_address(dst->family);
	return dst->family == AF_INET6 && world.faults & FAULT_NO_IPV6 ? -ENETUNREACH : 0;
}

static int net_send(struct net *net, uint32_t instance, const struct datagram *dg)
{
	struct wire_ecm ecm = { .payload = dg->data, .len = dg->len };
	struct wire_message msg;
	struct lisp_addr src;

	if (net_source(net, instance, &dg->remote, &src))
		return -ENETUNREACH;
	/* A Data-Probe's packet, on its way to the device */
	if (!dg->is_reply && dg->port != WIRE_PORT && addr_is_loopback(&dg->remote) && !peer)
		return 0;

	require(dg->port && dg->port != LISP_DATA_PORT);
	require(!rloc_flaw(&dg->remote) || addr_is_loopback(&dg->remote));
	if (wire_type_of(dg->data, dg->len) == WIRE_ECM)
		require(!wire_ecm_decode(&ecm, dg->data, dg->len));
	require(!wire_decode(&msg, ecm.payload, ecm.len));
	if (msg.type == WIRE_MAP_REPLY) {
		require(!addr_is_loopback(&dg->remote) || (peer && addr_is_loopback(peer)));
		require(msg.records.count == 1 ||
			dg->len <= env_message_limit(&world.host.env, AF_INET6));
		/* An SMR may make our ITR ask our own Map-Resolver, which is another request. */
		world.replies += !lisp_addr_equal(&dg->remote, &src);
	} else {
		note_nonce(msg.nonce);
	}
	return 0;
}

static bool net_is_local(struct net *net, const struct lisp_addr *addr)
{
	struct lisp_addr ours = world_address(addr->family ?: AF_INET);

	return lisp_addr_equal(addr, &ours);
}

static bool net_is_up(struct net *net, const struct lisp_addr *addr)
{
	return net_is_local(net, addr) && !(world.faults & FAULT_LINK_DOWN);
}

static enum net_way net_way_to(struct net *net, uint32_t instance, const struct lisp_prefix *eid)
{
	return world.faults & FAULT_NO_SITE_ROUTE ? NET_WAY_NONE : NET_WAY_WHOLE;
}

static struct lisp_mapping *cache_find(const struct lisp_key *key)
{
	for (int i = 0; i < WORLD_CACHE_SIZE; i++)
		if (!lisp_key_cmp(&world.cache[i].key, key))
			return &world.cache[i];
	return NULL;
}

static void require_fit(const struct lisp_mapping *map)
{
	struct lisp_prefix eid = map->key.eid;

	lisp_prefix_mask(&eid);
	require(eid.addr.family && lisp_prefix_equal(&eid, &map->key.eid));
	require(!map->key.source.len || map->key.source.addr.family == eid.addr.family);
	require(map->origin == LISP_ORIGIN_LEARNED || map->origin == LISP_ORIGIN_GLEANED);
	require(map->has_ttl && map->ttl <= world.host.env.config->max_ttl);
	require(map->has_action == !map->n_locators && map->action <= LISP_ACTION_DROP_AUTH);
	require(map->n_locators <= LISP_LOCATORS_MAX && map->version <= LISP_MAP_VERSION_MAX);
	require(lisp_mapping_count_hops(map) <= LISP_HOPS_MAX);
	for (unsigned int i = 0; i < map->n_locators; i++) {
		const struct lisp_locator *loc = &map->locators[i];

		if (lisp_locator_is_empty(loc))
			continue;
		require(!rloc_flaw_for(&loc->addr, &eid));
		require(!loc->n_hops || !lisp_path_check(loc->hops, loc->n_hops, NULL));
		for (unsigned int j = 0; j < i; j++)
			require(lisp_locator_cmp(loc, &map->locators[j]));
	}
}

static int cache_install(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *map,
			 struct lisp_error *err)
{
	struct lisp_mapping *slot = cache_find(&map->key) ?: cache_find(&(struct lisp_key){ 0 });

	require_fit(map);
	if (world.faults & FAULT_STATIC_IN_PLACE)
		return lisp_fail(err, EEXIST, "a static mapping is there");
	if (!slot)
		return lisp_fail(err, ENOSPC, "the table is full");
	lisp_mapping_release(slot);
	require(!lisp_mapping_copy(slot, map));
	slot->expires = slot->ttl;
	return 0;
}

static void cache_remove(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
			 enum lisp_origin origin)
{
	struct lisp_mapping *slot = cache_find(key);

	if (!slot)
		return;
	lisp_mapping_release(slot);
	*slot = (struct lisp_mapping){ 0 };
}

static int cache_get(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
		     struct lisp_mapping *map)
{
	const struct lisp_mapping *slot = cache_find(key);

	return slot ? lisp_mapping_copy(map, slot) : -ENOENT;
}

static int judge(struct dataplane *dp, uint32_t instance, const struct lisp_addr *rloc,
		 enum lisp_probe_result result, uint32_t rtt)
{
	require(rloc->family);
	return world.faults & FAULT_RLOC_UNUSED ? -ENOENT : 0;
}

static void mark(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *entry,
		 bool no_older)
{
	require(entry->key.eid.addr.family && entry->n_locators <= LISP_LOCATORS_MAX);
}

static void reconcile(struct dataplane *dp, uint32_t instance)
{
	require(router_find_xtr(&world.host.router, instance));
}

static int overlay_send(struct overlay *overlay, uint32_t instance, const uint8_t *packet,
			size_t len, struct lisp_error *err)
{
	size_t udp = packet[0] >> 4 == 4 ? 20 : 40;
	const uint8_t *payload = packet + udp + 8;
	struct wire_message msg;

	require(len >= udp + 16 && len <= ALT_PACKET_MAX);
	if (world.faults & FAULT_OVERLAY)
		return lisp_fail(err, ENETDOWN, "the device is down");
	if ((packet[udp + 2] << 8 | packet[udp + 3]) == LISP_DATA_PORT) {
		note_nonce(payload[1] << 16 | payload[2] << 8 | payload[3]);
		return 0;
	}
	require(!wire_decode(&msg, payload, len - udp - 8) && msg.type == WIRE_MAP_REQUEST);
	note_nonce(msg.nonce);
	return 0;
}

static int originate(struct overlay *overlay, uint32_t instance, const struct lisp_prefix *eid,
		     bool present, struct lisp_error *err)
{
	require(eid->addr.family);
	return world.faults & FAULT_OVERLAY ? lisp_fail(err, ENETDOWN, "the device is down") : 0;
}

static void give_back(struct overlay *overlay, uint32_t instance, const uint8_t *packet, size_t len)
{
	free(fuzz_copy(packet, len));
}

MOCK(devices_json);
struct json_object *__wrap_devices_json(struct devices *devices)
{
	struct json_object *list = lisp_json_array();
	struct xtr *xtr;

	LIST_FOREACH(xtr, &world.host.router.xtrs, link) {
		struct json_object *obj = lisp_json_object();

		lisp_json_set(obj, "itr", itr_json(xtr->itr));
		lisp_json_set(obj, "etr", etr_json(xtr->etr));
		lisp_json_append(list, obj);
	}
	return list;
}

MOCK(devices_refusal);
int __wrap_devices_refusal(const struct devices *devices, const char *path, struct lisp_error *err)
{
	return 0;
}

MOCK(alt_links_json);
struct json_object *__wrap_alt_links_json(struct alt_links *links)
{
	struct json_object *list = lisp_json_array();
	struct alt *alt = alt_find(&world.host.env, 0);

	if (alt) {
		lisp_json_append(list, lisp_json_object());
		alt_json(alt, json_object_array_get_idx(list, 0));
	}
	return list;
}

char *world_command(const char *line, size_t len)
{
	struct json_object *reply = command_answer(&world.host, line, len);
	char *text = strdup(lisp_json_text(reply, false));

	require(text && json_object_is_type(reply, json_type_object) && !strchr(text, '\n'));
	json_object_put(reply);
	return text;
}

void world_receive(const struct lisp_addr *from, const uint8_t *data, size_t len)
{
	struct datagram dg = {
		.local = world_address(from->family), .remote = *from, .port = WIRE_PORT,
		.data = data, .len = len,
	};

	peer = from;
	world.replies = 0;
	router_receive(&world.host.router, &dg);
	require(world.replies <= 1);
	peer = NULL;
}

struct config *world_config(const char *text)
{
	struct lisp_error err;
	struct config *config;

	if (config_parse(&config, "fuzz.conf", text, &err))
		fuzz_fail(__FILE__, __LINE__, err.msg);
	return config;
}

static void fill_database(struct etr *etr, const struct config_table *table)
{
	etr_sync_start(etr);
	for (size_t i = 0; i < table->count; i++) {
		const struct config_mapping *conf = &table->items[i];
		struct lisp_mapping map = { .key = conf->key, .version = conf->version };

		for (unsigned int n = 0; n < conf->n_rlocs; n++)
			lisp_mapping_add_locator(&map, &conf->rlocs[n].locator, NULL);
		etr_set(etr, &map);
		lisp_mapping_release(&map);
	}
	etr_sync_end(etr);
	etr_started(etr);
}

/* Only the first device gets an xTR. */
void world_configure(const struct config *config)
{
	const struct config_device *conf = config->n_devices ? config->devices : NULL;
	uint32_t instance = conf ? conf->opts.value[IFLA_LISP_INSTANCE] : 0;
	struct router *router = &world.host.router;
	struct xtr *xtr = LIST_FIRST(&router->xtrs);

	router_configure(router, config);
	if (xtr && (!conf || xtr->instance != instance)) {
		router_del_xtr(xtr);
		xtr = NULL;
	}
	if (xtr)
		xtr_configure(xtr, conf);
	else if (conf)
		xtr = router_add_xtr(router, instance, conf);
	if (xtr) {
		xtr_set_link(xtr, &conf->opts);
		fill_database(xtr->etr, &conf->tables[LISP_TABLE_DATABASE]);
	}
	for (size_t i = 0; i < config->n_alts; i++) {
		alt_sync_start(alt_find(router->env, config->alts[i].instance));
		alt_sync_end(alt_find(router->env, config->alts[i].instance));
	}
}

void world_start(const struct config *config)
{
	struct host *host = &world.host;
	static FILE *nowhere;

	nowhere = nowhere ?: fopencookie(NULL, "w", (cookie_io_functions_t){ 0 });
	log_set_stream(nowhere);
	memset(random_state, 0, sizeof(random_state));
	memset(&world, 0, sizeof(world));
	host->net = (struct net){ net_send, net_source, net_is_local, net_is_up, net_way_to };
	host->dataplane = (struct dataplane){
		cache_install, cache_remove, cache_get, judge, mark, reconcile
	};
	host->overlay = (struct overlay){ overlay_send, originate, give_back };
	host->env.clock = fake_clock_start();
	host->env.net = &host->net;
	host->env.dataplane = &host->dataplane;
	host->env.overlay = &host->overlay;
	host->env.state = state_new(host->env.clock, 1000);
	router_init(&host->router, &host->env);
	world_configure(config);
}

void world_stop(void)
{
	router_release(&world.host.router);
	state_free(world.host.env.state);
	for (int i = 0; i < WORLD_CACHE_SIZE; i++)
		lisp_mapping_release(&world.cache[i]);
	/* A timer that is left would fire into freed memory. */
	require(fake_clock_is_idle());
}
