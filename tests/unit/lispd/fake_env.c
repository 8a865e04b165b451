// SPDX-License-Identifier: GPL-2.0-or-later
#include <fnmatch.h>

#include "fake_env.h"
#include "lispd/core/state.h"
#include "lispd/mapsys/server.h"

#define EPOCH	SECONDS(1000)

#define require(condition) ((condition) ? (void)0 : fake_fail(__FILE__, __LINE__, #condition))

struct cached {
	struct pnode node;
	struct lisp_mapping map;
};

struct alarm {
	struct timer *timer;
	uint64_t when;

	TAILQ_ENTRY(alarm) link;
};

struct fake fake;
struct journal cache_journal, verdict_journal, origin_journal, log_journal;

static struct ptable map_cache;
static const struct lisp_addr *peer;	/* whose datagram is being handled */
static TAILQ_HEAD(alarms, alarm) alarms = TAILQ_HEAD_INITIALIZER(alarms);
static uint64_t time_now;

static uint64_t clock_read_micros(void)
{
	return time_now * 1000;
}

static int64_t clock_read_wall(void)
{
	return FAKE_WALL + fake_elapsed() + fake.clock_step;
}

static void clock_start(struct timer *timer, uint64_t delay)
{
	struct alarm *alarm = zalloc(sizeof(*alarm)), *before;

	*alarm = (struct alarm){ .timer = timer, .when = time_now + delay };
	timer->handle = alarm;
	TAILQ_FOREACH_REVERSE(before, &alarms, alarms, link)
		if (before->when <= alarm->when)
			break;
	if (before)
		TAILQ_INSERT_AFTER(&alarms, before, alarm, link);
	else
		TAILQ_INSERT_HEAD(&alarms, alarm, link);
}

static void clock_stop(struct timer *timer)
{
	struct alarm *alarm = timer->handle;

	TAILQ_REMOVE(&alarms, alarm, link);
	free(alarm);
	timer->handle = NULL;
}

void fake_advance(uint64_t ms)
{
	uint64_t end = time_now + ms;

	while (!TAILQ_EMPTY(&alarms) && TAILQ_FIRST(&alarms)->when <= end) {
		struct timer *timer = TAILQ_FIRST(&alarms)->timer;

		time_now = TAILQ_FIRST(&alarms)->when;
		timer_stop(timer);
		timer->fn(timer);
	}
	time_now = end;
}

uint64_t fake_elapsed(void)
{
	return time_now - EPOCH;
}

static void finish_job(struct job *job)
{
	require(job && job == fake.job);
	fake.job = NULL;
	job->run(job);
	job->done(job);
}

static void start_job(struct job *job)
{
	require(!fake.job);
	fake.job = job;
	if (!fake.slow_disk)
		finish_job(job);
}

const char *journal_take(struct journal *j)
{
	free(j->taken);
	if (j->stream)
		fclose(j->stream);
	j->taken = j->text;
	j->text = NULL;
	j->stream = must_have(open_memstream(&j->text, &j->size));
	return j->taken;
}

FILE *journal_item(struct journal *j, const char *separator)
{
	if (!j->stream)
		journal_take(j);
	if (ftell(j->stream))
		fputs(separator, j->stream);
	return j->stream;
}

static bool matches(const char *pattern, const char *text)
{
	return pattern && !fnmatch(pattern, text, 0);
}

static struct lisp_addr our_address(sa_family_t family)
{
	struct lisp_addr addr;

	lisp_addr_parse(&addr, family == AF_INET ? HERE4 : HERE6, NULL);
	return addr;
}

static void note_nonce(uint64_t nonce)
{
	memmove(fake.nonces + 1, fake.nonces, sizeof(fake.nonces) - sizeof(nonce));
	fake.nonces[0] = nonce;
}

static int net_source(uint32_t instance, const struct lisp_addr *dst, struct lisp_addr *src)
{
	require(dst->family == AF_INET || dst->family == AF_INET6);
	*src = our_address(dst->family);
	return matches(fake.no_route, lisp_addr_str(dst)) ? -ENETUNREACH : 0;
}

/* RFC 9301 5.4: a Map-Reply, in which only the nonce matters */
struct check_answer {
	struct timer timer;
	struct lisp_addr server;
	uint8_t bytes[12];
};

static void answer_check(struct timer *timer)
{
	struct check_answer *answer = container_of(timer, struct check_answer, timer);

	fake_deliver(&answer->server, answer->bytes, sizeof(answer->bytes));
	free(answer);
}

static bool take_check(const struct datagram *dg)
{
	struct check_answer *answer;
	struct wire_ecm ecm;

	if (wire_type_of(dg->data, dg->len) != WIRE_ECM ||
	    wire_ecm_decode(&ecm, dg->data, dg->len) ||
	    !lisp_addr_equal(&ecm.dst, &SERVER_CHECK_EID))
		return false;
	fake.checks++;
	if (!matches(fake.answers_checks, lisp_addr_str(&dg->remote)) ||
	    matches(fake.dead_uplink, lisp_addr_str(&dg->local)))
		return true;
	answer = zalloc(sizeof(*answer));
	*answer = (struct check_answer){
		{ answer_check, NULL }, dg->remote, { WIRE_MAP_REPLY << 4 }
	};
	memcpy(answer->bytes + 4, ecm.payload + 4, sizeof(uint64_t));
	timer_start(&answer->timer, 0);
	return true;
}

static int net_send(uint32_t instance, const struct datagram *dg)
{
	struct lisp_addr src;
	struct sent *sent;

	if (net_source(instance, &dg->remote, &src))
		return -ENETUNREACH;
	if (take_check(dg))
		return 0;
	sent = zalloc(sizeof(*sent) + dg->len);
	fake.sent = array_grow(fake.sent, fake.n_sent, sizeof(*fake.sent));
	fake.sent[fake.n_sent++] = sent;
	sent->time = fake_elapsed();
	sent->dg = *dg;
	sent->dg.data = memcpy(sent + 1, dg->data, dg->len);
	lisp_addr_format(&dg->remote, sent->to);
	/* A Data-Probe's packet, on its way to the device */
	if (!wire_type_of(dg->data, dg->len) && addr_is_loopback(&dg->remote) && !peer)
		return 0;

	require(dg->port && dg->port != LISP_DATA_PORT);
	require(!rloc_flaw(&dg->remote) || addr_is_loopback(&dg->remote));
	if (wire_type_of(dg->data, dg->len) == WIRE_ECM) {
		require(!wire_ecm_decode(&sent->ecm, sent->dg.data, dg->len));
		require(!wire_decode(&sent->msg, sent->ecm.payload, sent->ecm.len));
	} else {
		require(!wire_decode(&sent->msg, sent->dg.data, dg->len));
	}
	if (sent->msg.type != WIRE_MAP_REPLY) {
		note_nonce(sent->msg.nonce);
		return 0;
	}
	require(!addr_is_loopback(&dg->remote) || (peer && addr_is_loopback(peer)));
	require(sent->msg.records.count == 1 || dg->len <= message_limit(AF_INET6));
	return 0;
}

static bool net_is_local(const struct lisp_addr *addr)
{
	const char *text = lisp_addr_str(addr);

	return !matches(fake.address_gone, text) &&
	       (!strcmp(text, HERE4) || !strcmp(text, HERE6) || !strcmp(text, "192.0.2.11"));
}

static bool net_is_up(const struct lisp_addr *addr)
{
	return net_is_local(addr) && !matches(fake.link_down, lisp_addr_str(addr));
}

/* Each address has an interface of its own, with the last byte as its index. */
static unsigned int net_owner(const struct lisp_addr *addr)
{
	return net_is_up(addr) ? addr->bytes[lisp_addr_size(addr) - 1] : 0;
}

static enum net_way net_way_to(uint32_t instance, const struct lisp_prefix *eid)
{
	require(eid->addr.family && xtr_find(instance));
	return fake.way;
}

void print_locator(FILE *out, const struct wire_record *rec, const struct wire_locator *loc)
{
	fputc(' ', out);
	for (unsigned int i = 0; i + 1 < loc->n_hops; i++)
		fprintf(out, "%s>", lisp_addr_str(&rec->hops[loc->first_hop + i].addr));
	if (wire_locator_is_empty(loc)) {
		fputs("empty", out);
		return;
	}
	fputs(lisp_addr_str(&loc->addr), out);
	if (loc->priority != 1 || loc->flags != WIRE_LOCATOR_REACHABLE)
		fprintf(out, ",%u", loc->priority);
	if (loc->flags != WIRE_LOCATOR_REACHABLE)
		fprintf(out, ",%s%s%s", loc->flags & WIRE_LOCATOR_LOCAL ? "L" : "",
			loc->flags & WIRE_LOCATOR_PROBED ? "p" : "",
			loc->flags & WIRE_LOCATOR_REACHABLE ? "R" : "");
}

static void require_fit(const struct lisp_mapping *map)
{
	struct lisp_prefix eid = map->key.eid;

	lisp_prefix_mask(&eid);
	require(eid.addr.family && lisp_prefix_equal(&eid, &map->key.eid));
	require(!map->key.source.len || map->key.source.addr.family == eid.addr.family);
	require(map->origin == LISP_ORIGIN_LEARNED || map->origin == LISP_ORIGIN_GLEANED);
	require(map->has_ttl && map->ttl <= env.config->max_ttl);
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

static int cache_install(uint32_t instance, const struct lisp_mapping *map, struct lisp_error *err)
{
	struct cached *slot = ptable_find_key(&map_cache, instance, &map->key);
	struct wire_record rec;
	FILE *out;

	require_fit(map);
	if (matches(fake.refused, lisp_key_str(&map->key)))
		return lisp_fail(err, fake.refusal, "the kernel says no");
	if (!slot && fake.cache_limit && map_cache.count >= fake.cache_limit)
		return lisp_fail(err, ENOSPC, "the table is full");
	slot = ptable_get_key(&map_cache, instance, &map->key, sizeof(*slot));
	lisp_mapping_release(&slot->map);
	require(!lisp_mapping_copy(&slot->map, map));
	slot->map.expires = map->ttl;

	out = journal_item(&cache_journal, "; ");
	fprintf(out, "%s %u", lisp_key_str(&map->key), map->ttl);
	if (map->origin == LISP_ORIGIN_GLEANED)
		fputs(" gleaned", out);
	if (map->version)
		fprintf(out, " v%u", map->version);
	if (map->echo_nonce)
		fputs(" echo", out);
	if (map->has_action)
		fprintf(out, " %s", lisp_action_names[map->action]);
	wire_record_init(&rec, &(struct wire_eid){ 0 }, 0);
	for (unsigned int i = 0; i < map->n_locators; i++) {
		record_add_locator(&rec, &map->locators[i]);
		print_locator(out, &rec, &rec.locators[i]);
	}
	return 0;
}

static void drop_cached(struct cached *slot)
{
	lisp_mapping_release(&slot->map);
	ptable_delete(&map_cache, slot);
}

static void cache_uninstall_key(uint32_t instance, const struct lisp_key *key,
				enum lisp_origin origin)
{
	struct cached *slot = ptable_find_key(&map_cache, instance, key);

	fprintf(journal_item(&cache_journal, "; "), "del %s%s", lisp_key_str(key),
		origin == LISP_ORIGIN_GLEANED ? " gleaned" : "");
	if (slot)
		drop_cached(slot);
}

void fake_evict(const struct lisp_key *key)
{
	struct cached *slot = ptable_find_key(&map_cache, fake.xtr->instance, key);

	if (slot)
		drop_cached(slot);
}

static int cache_read(uint32_t instance, const struct lisp_key *key, struct lisp_mapping *map)
{
	const struct cached *slot = ptable_find_key(&map_cache, instance, key);

	return slot && !fake.missing ? lisp_mapping_copy(map, &slot->map) : -ENOENT;
}

static int judge(uint32_t instance, const struct lisp_addr *rloc,
		 enum lisp_probe_result result, uint32_t rtt, const struct lisp_addr *source)
{
	static const char *const names[] = { "unknown", "up", "down" };

	require(rloc->family);
	if (fake.rloc_unused)
		return -ENOENT;
	fprintf(journal_item(&verdict_journal, "; "), "%s %s", lisp_addr_str(rloc), names[result]);
	if (rtt)
		fprintf(verdict_journal.stream, " %u", rtt);
	if (source)
		fprintf(verdict_journal.stream, " from %s", lisp_addr_str(source));
	return 0;
}

static void set_marks(uint32_t instance, const struct lisp_mapping *entry, bool no_older)
{
	FILE *out = journal_item(&verdict_journal, "; ");

	require(entry->key.eid.addr.family && entry->n_locators <= LISP_LOCATORS_MAX);
	fprintf(out, "mark %s", lisp_key_str(&entry->key));
	for (unsigned int i = 0; i < entry->n_locators; i++)
		if (entry->locators[i].down)
			fprintf(out, " %s", lisp_addr_str(&entry->locators[i].addr));
	if (no_older)
		fprintf(out, " none before v%u", entry->version);
}

static void note_reconcile(uint32_t instance)
{
	require(xtr_find(instance));
	fputs("reconcile", journal_item(&verdict_journal, "; "));
}

static void give_back(uint32_t instance, const uint8_t *packet, size_t len)
{
	/* Every byte is read, for the sanitizer. */
	uint8_t *copy = memcpy(zalloc(len), packet, len);

	memcpy(fake.packet, copy, MIN(len, sizeof(fake.packet)));
	fake.packet_len = len;
	fake.given_back++;
	free(copy);
}

static int overlay_send(uint32_t instance, const uint8_t *packet,
			size_t len, struct lisp_error *err)
{
	size_t udp = packet[0] >> 4 == 4 ? 20 : 40;
	const uint8_t *payload = packet + udp + 8;
	struct wire_message msg;

	require(len >= udp + 16 && len <= ALT_PACKET_MAX);
	if (fake.alt_error)
		return lisp_fail(err, fake.alt_error, "the kernel says no");
	fake.alt_ecm[0] = WIRE_ECM << 4;
	memcpy(fake.alt_ecm + ALT_HEADROOM, packet, len);
	fake.alt_len = len;
	fake.alt_sent++;
	if ((packet[udp + 2] << 8 | packet[udp + 3]) == LISP_DATA_PORT) {
		note_nonce(payload[1] << 16 | payload[2] << 8 | payload[3]);
		return 0;
	}
	require(!wire_decode(&msg, payload, len - udp - 8) && msg.type == WIRE_MAP_REQUEST);
	note_nonce(msg.nonce);
	return 0;
}

static int originate(uint32_t instance, const struct lisp_prefix *eid, bool present,
		     struct lisp_error *err)
{
	require(eid->addr.family);
	if (matches(fake.refused_origin, lisp_prefix_str(eid)))
		return lisp_fail(err, EINVAL, "the kernel says no");
	fprintf(journal_item(&origin_journal, " "), "%c%s", present ? '+' : '-',
		lisp_prefix_str(eid));
	return 0;
}

void fake_deliver(const struct lisp_addr *from, const uint8_t *data, size_t len)
{
	/* There is no room beyond the copy for a reader to stray into unseen. */
	uint8_t *exact = memcpy(zalloc(len), data, len);
	struct datagram dg = {
		.local = our_address(from->family), .remote = *from, .port = WIRE_PORT,
		.data = exact, .len = len,
	};
	unsigned int replies = 0;
	size_t i = fake.n_sent;

	peer = from;
	router_receive(&dg);
	peer = NULL;
	free(exact);
	/* An SMR may make our ITR ask our own Map-Resolver, which is another request. */
	for (; i < fake.n_sent; i++)
		replies += fake.sent[i]->msg.type == WIRE_MAP_REPLY &&
			   !net_is_local(&fake.sent[i]->dg.remote);
	require(replies <= 1);
}

void fake_alt_sync(struct alt *alt, bool end)
{
	if (end)
		rib_sync_end(&alt->rib, 0);
	else
		rib_sync_start(&alt->rib, 0);
	alt_origins_sync(alt, end);
}

void fake_fill_database(struct xtr *xtr)
{
	const struct config_table *table = &xtr->conf->tables[LISP_TABLE_DATABASE];

	etr_sync_start(xtr->etr);
	for (size_t i = 0; i < table->count; i++) {
		const struct config_mapping *conf = &table->items[i];
		struct lisp_mapping map = { .key = conf->key, .version = conf->version };

		for (size_t n = 0; n < conf->n_rlocs; n++)
			lisp_mapping_add_locator(&map, &conf->rlocs[n].locator, NULL);
		etr_set(xtr->etr, &map);
		lisp_mapping_release(&map);
	}
	etr_sync_end(xtr->etr);
}

static const struct config_device *device_of(const struct config *config, uint32_t instance)
{
	for (size_t i = 0; i < config->n_devices; i++)
		if (config->devices[i].opts.value[IFLA_LISP_INSTANCE] == instance)
			return &config->devices[i];
	return NULL;
}

void fake_env_configure(const struct config *config)
{
	router_configure(config);
	for (struct xtr *xtr = LIST_FIRST(&xtrs), *next; xtr; xtr = next) {
		next = LIST_NEXT(xtr, list);
		if (!device_of(config, xtr->instance))
			xtr_free(xtr, true);
	}
	fake.xtr = NULL;
	for (size_t i = 0; i < config->n_devices; i++) {
		const struct config_device *conf = &config->devices[i];
		struct xtr *xtr = xtr_find(conf->opts.value[IFLA_LISP_INSTANCE]);

		if (xtr)
			xtr_configure(xtr, conf);
		else
			xtr = xtr_new(&(struct lisp_link){ .opts = conf->opts }, conf);
		xtr->link.opts = conf->opts;
		fake.xtr = fake.xtr ?: xtr;
	}
	for (size_t i = 0; i < config->n_alts; i++)
		alt_find(config->alts[i].instance)->rib.in_doubt = false;
}

void fake_env_start(const struct config *config, const char *state_dir)
{
	static const struct role_ops *const roles[] = { &map_server_ops, &itr_ops, &etr_ops, NULL };
	static const struct mapping_system_ops *const systems[] = {
		&alt_ops, &map_resolver_ops, NULL
	};

	journal_take(&cache_journal);
	journal_take(&verdict_journal);
	journal_take(&origin_journal);
	journal_take(&log_journal);
	log_set_stream(log_journal.stream);
	time_now = EPOCH;
	log_bucket = (struct bucket){ 0 };
	memset(&requesters, 0, sizeof(requesters));
	memset(&third_parties, 0, sizeof(third_parties));
	fake = (struct fake){ .sender = "198.51.100.9" };
	env = (struct env){
		.loop = {
			clock_read_micros, clock_read_wall, clock_start, clock_stop, start_job,
			finish_job
		},
		.net = { net_send, net_source, net_is_local, net_is_up, net_way_to, net_owner },
		.dataplane = {
			cache_install, cache_uninstall_key, cache_read, judge, set_marks,
			note_reconcile, give_back
		},
		.overlay = { overlay_send, originate },
		.roles = roles,
		.mapping_systems = systems,
	};
	env.state = state_new(1000);
	require(!state_dir || !state_attach(env.state, state_dir, NULL));
	fake_env_configure(config);
	for (size_t i = 0; i < config->n_devices; i++)
		fake_fill_database(xtr_find(config->devices[i].opts.value[IFLA_LISP_INSTANCE]));
}

bool fake_env_stop(void)
{
	for (struct alarm *alarm = TAILQ_FIRST(&alarms), *next; alarm; alarm = next) {
		struct timer *timer = alarm->timer;

		next = TAILQ_NEXT(alarm, link);
		if (timer->fn != answer_check)
			continue;
		timer_stop(timer);
		free(container_of(timer, struct check_answer, timer));
	}
	if (env.state)
		router_release();
	state_free(env.state);
	env.state = NULL;
	while (map_cache.count)
		drop_cached(pnode_skip_placeholder(ptable_first(&map_cache)));
	while (fake.n_sent)
		free(fake.sent[--fake.n_sent]);
	free(fake.sent);
	fake.sent = NULL;
	return TAILQ_EMPTY(&alarms);
}
