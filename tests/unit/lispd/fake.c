// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "fake.h"
#include "lib/events.h"
#include "lib/value.h"
#include "lispd/alloc.h"
#include "lispd/etr/etr.h"
#include "lispd/itr/itr.h"
#include "lispd/record.h"
#include "lispd/state.h"

/* Text that is gathered, and handed out once */
struct journal {
	FILE *stream;
	char *text, *taken;
	size_t size;
};

struct fake fake;

static struct sent **outbox;
static size_t n_sent, n_taken;
static struct journal changes, verdicts, log_lines, records;
static struct lisp_mapping last_installed;

static const char *journal_take(struct journal *j)
{
	free(j->taken);
	if (j->stream)
		fclose(j->stream);
	j->taken = j->text;
	j->text = NULL;
	j->stream = must_have(open_memstream(&j->text, &j->size));
	return j->taken;
}

static FILE *journal_item(struct journal *j)
{
	if (ftell(j->stream))
		fputs("; ", j->stream);
	return j->stream;
}

static bool has_no_route(const struct lisp_addr *addr)
{
	return fake.no_route && !strcmp(lisp_addr_str(addr), fake.no_route);
}

static int net_send(struct net *net, uint32_t instance, const struct datagram *dg)
{
	struct sent *sent;
	uint8_t *data;

	if (has_no_route(&dg->remote))
		return -ENETUNREACH;
	sent = zalloc(sizeof(*sent) + dg->len);
	data = memcpy(sent + 1, dg->data, dg->len);
	sent->time = fake_elapsed();
	sent->dg = *dg;
	sent->dg.data = data;
	lisp_addr_format(&dg->remote, sent->to);
	if (wire_type_of(data, dg->len) == WIRE_ECM) {
		assert_null(wire_ecm_decode(&sent->ecm, data, dg->len));
		assert_null(wire_decode(&sent->msg, sent->ecm.payload, sent->ecm.len));
	} else {
		assert_null(wire_decode(&sent->msg, data, dg->len));
	}
	outbox = array_grow(outbox, n_sent, sizeof(*outbox));
	outbox[n_sent++] = sent;
	return 0;
}

static int net_source(struct net *net, uint32_t instance, const struct lisp_addr *dst,
		      struct lisp_addr *src)
{
	*src = addr_of(dst->family == AF_INET ? HERE4 : HERE6);
	return has_no_route(dst) ? -ENETUNREACH : 0;
}

static bool net_is_local(struct net *net, const struct lisp_addr *addr)
{
	const char *text = lisp_addr_str(addr);

	if (fake.address_gone && !strcmp(text, fake.address_gone))
		return false;
	return !strcmp(text, HERE4) || !strcmp(text, HERE6) || !strcmp(text, "192.0.2.11");
}

static bool net_is_up(struct net *net, const struct lisp_addr *addr)
{
	return net_is_local(net, addr) &&
	       !(fake.link_down && !strcmp(lisp_addr_str(addr), fake.link_down));
}

static enum net_way net_way_to(struct net *net, uint32_t instance, const struct lisp_prefix *eid)
{
	assert_int_not_equal(eid->addr.family, AF_UNSPEC);
	return fake.way;
}

static void print_locator(FILE *out, const struct wire_record *rec, const struct wire_locator *loc)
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

static int cache_install(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *map,
			 struct lisp_error *err)
{
	struct wire_record rec;
	FILE *out;

	assert_in_range(map->origin, LISP_ORIGIN_LEARNED, LISP_ORIGIN_GLEANED);
	assert_true(map->has_ttl);
	assert_int_not_equal(map->has_action, !!map->n_locators);
	if (fake.refused && !strcmp(fake.refused, lisp_key_str(&map->key)))
		return lisp_fail(err, fake.refusal, "the kernel says no");

	out = journal_item(&changes);
	fprintf(out, "%s %u", lisp_key_str(&map->key), map->ttl);
	lisp_mapping_release(&last_installed);
	assert_int_equal(lisp_mapping_copy(&last_installed, map), 0);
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

static void cache_remove(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
			 enum lisp_origin origin)
{
	fprintf(journal_item(&changes), "del %s%s", lisp_key_str(key),
		origin == LISP_ORIGIN_GLEANED ? " gleaned" : "");
}

/* Only the mapping that was installed last can be read back. */
static int cache_get(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
		     struct lisp_mapping *map)
{
	if (lisp_key_cmp(key, &last_installed.key))
		return -ENOENT;
	return lisp_mapping_copy(map, &last_installed);
}

static int judge(struct dataplane *dp, uint32_t instance, const struct lisp_addr *rloc,
		 enum lisp_probe_result result, uint32_t rtt)
{
	static const char *const names[] = { "unknown", "up", "down" };

	if (fake.rloc_unused)
		return -ENOENT;
	fprintf(journal_item(&verdicts), "%s %s", lisp_addr_str(rloc), names[result]);
	if (rtt)
		fprintf(verdicts.stream, " %u", rtt);
	return 0;
}

static void set_marks(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *entry,
		      bool no_older)
{
	FILE *out = journal_item(&verdicts);

	fprintf(out, "mark %s", lisp_key_str(&entry->key));
	for (unsigned int i = 0; i < entry->n_locators; i++)
		if (entry->locators[i].down)
			fprintf(out, " %s", lisp_addr_str(&entry->locators[i].addr));
	if (no_older)
		fprintf(out, " none before v%u", entry->version);
}

static void note_reconcile(struct dataplane *dp, uint32_t instance)
{
	fputs("reconcile", journal_item(&verdicts));
}

static struct wire_eid parse_eid(char *text)
{
	char *source = strsep(&text, "@");
	struct lisp_key key = { .eid = prefix_of(strsep(&source, "<")) };

	if (source)
		key.source = prefix_of(source);
	return eid_of_key(text ? strtoul(text, NULL, 10) : 0, &key);
}

static void parse_locator(char *text, struct wire_record *rec)
{
	struct wire_locator *loc = &rec->locators[rec->n_locators++];
	char *hops = strsep(&text, ","), *priority = strsep(&text, ","), *hop;

	*loc = (struct wire_locator){
		.type = strchr(hops, '>') ? WIRE_LOCATOR_PATH : WIRE_LOCATOR_ADDR,
		.priority = priority ? strtoul(priority, NULL, 10) : 1,
		.weight = 100,
		.flags = (!text || strchr(text, 'R') ? WIRE_LOCATOR_REACHABLE : 0) |
			 (text && strchr(text, 'L') ? WIRE_LOCATOR_LOCAL : 0),
		.first_hop = rec->n_hops,
	};
	while ((hop = strsep(&hops, ">")) && strcmp(hop, "empty")) {
		struct lisp_hop parsed[LISP_PATH_HOPS_MAX];

		assert_int_equal(lisp_path_parse(parsed, hop, NULL), 1);
		loc->addr = parsed->addr;
		if (loc->type == WIRE_LOCATOR_PATH)
			rec->hops[rec->n_hops++] = *parsed;
	}
	loc->n_hops = rec->n_hops - loc->first_hop;
}

static void parse_record(char *text, struct wire_record *rec)
{
	char *rest, *word = strtok_r(text, " ", &rest);
	struct wire_eid eid = parse_eid(word);

	wire_record_init(rec, &eid, strtoul(strtok_r(NULL, " ", &rest), NULL, 0));
	while ((word = strtok_r(NULL, " ", &rest))) {
		int action = lisp_name_parse(lisp_action_names, "action", word, NULL);

		if (action >= 0 || !strcmp(word, "unknown"))
			rec->action = action >= 0 ? action : 7;
		else if (word[0] == 'v')
			rec->version = strtoul(word + 1, NULL, 10);
		else if (!strcmp(word, "A"))
			rec->authoritative = true;
		else
			parse_locator(word, rec);
	}
}

const char *records_text(const struct wire_message *msg)
{
	struct wire_list list = msg->records;
	struct wire_record rec;

	while (wire_next_record(&list, &rec)) {
		FILE *out = journal_item(&records);

		fputs(lisp_prefix_str(&rec.eid.prefix), out);
		if (rec.eid.source.len)
			fprintf(out, "<%s", lisp_prefix_str(&rec.eid.source));
		if (rec.eid.instance)
			fprintf(out, "@%u", rec.eid.instance);
		fprintf(out, " %u%s", rec.ttl, rec.authoritative ? " A" : "");
		if (rec.version)
			fprintf(out, " v%u", rec.version);
		if (!rec.n_locators)
			fprintf(out, " %s", lisp_name(lisp_action_names, rec.action));
		for (unsigned int i = 0; i < rec.n_locators; i++)
			print_locator(out, &rec, &rec.locators[i]);
	}
	return journal_take(&records);
}

const char *question_text(const struct sent *sent)
{
	struct wire_list list = sent->msg.questions;
	static char text[LISP_KEY_STRLEN];
	struct lisp_key key;
	struct wire_eid eid;

	assert_int_equal(list.count, 1);
	wire_next_question(&list, &eid);
	assert_true(key_of_eid(&eid, &key));
	return lisp_key_format(&key, text);
}

static struct lisp_mapping parse_mapping(const char *record)
{
	char *copy = must_have(strdup(record));
	struct lisp_mapping map = { 0 };
	struct wire_record rec;

	parse_record(copy, &rec);
	key_of_eid(&rec.eid, &map.key);
	map.version = rec.version;
	for (unsigned int i = 0; i < rec.n_locators; i++) {
		const struct wire_locator *given = &rec.locators[i];
		struct lisp_locator loc = lisp_locator_default(&given->addr);

		if (given->n_hops)
			loc = lisp_locator_path(rec.hops + given->first_hop, given->n_hops);
		for (unsigned int n = 0; n < loc.n_hops; n++)
			loc.hops[n].local = net_is_local(NULL, &loc.hops[n].addr);
		loc.priority = given->priority;
		loc.mpriority = given->mpriority;
		loc.unreachable = !(given->flags & WIRE_LOCATOR_REACHABLE);
		assert_int_equal(lisp_mapping_add_locator(&map, &loc, NULL), 0);
	}
	free(copy);
	return map;
}

void fake_database(const char *record)
{
	struct lisp_mapping map = parse_mapping(record);

	etr_set(fake.xtr->etr, &map);
	lisp_mapping_release(&map);
}

void fake_used(const char *record, enum lisp_origin origin)
{
	struct lisp_event event = {
		.cmd = LISP_CMD_USED_NTF, .map = parse_mapping(record),
		.packet_src = addr_of("10.1.0.2"),
	};

	event.map.origin = origin;
	xtr_event(fake.xtr, &event);
	lisp_mapping_release(&event.map);
}

void fake_receive_bytes(const uint8_t *data, size_t len)
{
	struct datagram dg = { .remote = addr_of(fake.sender), .port = WIRE_PORT, .len = len };
	uint8_t *exact = memcpy(zalloc(len), data, len);

	dg.local = addr_of(dg.remote.family == AF_INET ? HERE4 : HERE6);
	dg.data = exact;
	router_receive(&fake.router, &dg);
	free(exact);
}

void fake_receive(const struct wire_message *head, const char *text, const struct wire_key *key)
{
	char *copy = must_have(strdup(text)), *rest = copy, *one;
	static uint8_t buf[WIRE_MESSAGE_MAX];
	struct wire_record rec;
	struct wire_writer w;

	wire_start(&w, buf, sizeof(buf), sizeof(buf), head, key);
	while ((one = strsep(&rest, ";")) && *one) {
		parse_record(one, &rec);
		assert_true(wire_add_record(&w, &rec));
	}
	free(copy);
	fake_receive_bytes(buf, wire_finish(&w, head, key));
}

void fake_request(const char *eids, uint32_t flags, bool encapsulated)
{
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .flags = flags, .nonce = 77, .n_itr_rlocs = 2,
		.itr_rlocs = { addr_of("2001:db8::113"), addr_of("203.0.113.1") },
	};
	char *copy = must_have(strdup(eids)), *rest = copy, *one;
	uint8_t inner[4096], outer[4096];
	struct wire_ecm ecm = {
		.src_port = 40000, .dst_port = WIRE_PORT, .hop_limit = 64, .payload = inner
	};
	struct wire_writer w;

	wire_start(&w, inner, sizeof(inner), sizeof(inner), &head, NULL);
	while ((one = strsep(&rest, " "))) {
		struct wire_eid eid = parse_eid(one);

		assert_true(wire_add_question(&w, &eid));
		ecm.dst = eid.prefix.addr;
	}
	free(copy);
	ecm.src = ecm.dst;
	ecm.len = wire_finish(&w, &head, NULL);
	if (encapsulated)
		fake_receive_bytes(outer, wire_ecm_encode(&ecm, outer, sizeof(outer)));
	else
		fake_receive_bytes(inner, ecm.len);
}

void fake_reply(const struct sent *request, const char *text, uint32_t flags)
{
	struct wire_message head = {
		.type = WIRE_MAP_REPLY, .flags = flags, .nonce = request->msg.nonce
	};

	fake_receive(&head, text, NULL);
}

void fake_learn(const char *dst, const char *text, uint32_t flags)
{
	struct lisp_addr to = addr_of(dst), from = addr_of("10.1.0.2");

	itr_miss(fake.xtr->itr, &to, &from);
	fake_reply(fake_take(), text, flags);
	fake_advance(SECONDS(1));
}

size_t fake_unread(void)
{
	return n_sent - n_taken;
}

const struct sent *fake_take(void)
{
	assert_true(fake_unread());
	return outbox[n_taken++];
}

void fake_discard(void)
{
	n_taken = n_sent;
}

const char *fake_cache_changes(void)
{
	return journal_take(&changes);
}

const char *fake_verdicts(void)
{
	return journal_take(&verdicts);
}

const char *fake_log(void)
{
	const char *text = journal_take(&log_lines);

	log_set_stream(log_lines.stream);
	return text;
}

const char *json_at(struct json_object *obj, const char *pointer)
{
	static char text[1024];
	struct json_object *found;

	snprintf(text, sizeof(text), "%s",
		 json_pointer_get(obj, pointer, &found) ? "absent" : json_object_get_string(found));
	json_object_put(obj);
	return text;
}

static struct config *parse_config(const char *text)
{
	struct lisp_error err;
	struct config *config;

	if (config_parse(&config, "test.conf", text, &err))
		assert_string_equal(err.msg, "");
	return config;
}

static void add_xtr(const struct config_device *conf)
{
	const struct config_table *database = &conf->tables[LISP_TABLE_DATABASE];
	struct xtr *xtr = router_add_xtr(&fake.router, conf->opts.value[IFLA_LISP_INSTANCE], conf);

	fake.xtr = fake.xtr ?: xtr;
	xtr_set_link(xtr, &conf->opts);
	for (size_t i = 0; i < database->count; i++) {
		struct lisp_mapping map = { .key = database->items[i].key };

		map.version = database->items[i].version;
		for (unsigned int n = 0; n < database->items[i].n_rlocs; n++)
			lisp_mapping_add_locator(&map, &database->items[i].rlocs[n].locator, NULL);
		etr_set(xtr->etr, &map);
		lisp_mapping_release(&map);
	}
}

void fake_start(const char *config)
{
	static struct net net = { net_send, net_source, net_is_local, net_is_up, net_way_to };
	static struct dataplane dataplane = {
		cache_install, cache_remove, cache_get, judge, set_marks, note_reconcile
	};

	fake_log();
	journal_take(&changes);
	journal_take(&verdicts);
	journal_take(&records);

	memset(&fake, 0, sizeof(fake));
	fake.sender = "198.51.100.9";
	fake.config = parse_config(config);
	fake.env.clock = fake_clock_start();
	fake.env.net = &net;
	fake.env.dataplane = &dataplane;
	fake.env.state = state_new(fake.env.clock, 1000);
	router_init(&fake.router, &fake.env);
	router_configure(&fake.router, fake.config);
	for (size_t i = 0; i < fake.config->n_devices; i++)
		add_xtr(&fake.config->devices[i]);
}

/* The devices must be the same ones. */
void fake_reload(const char *text)
{
	struct config *config = parse_config(text);

	router_configure(&fake.router, config);
	for (size_t i = 0; i < config->n_devices; i++) {
		const struct config_device *conf = &config->devices[i];

		xtr_configure(router_find_xtr(&fake.router, conf->opts.value[IFLA_LISP_INSTANCE]),
			      conf);
	}
	config_free(fake.config);
	fake.config = config;
}

int fake_stop(void **state)
{
	router_release(&fake.router);
	lisp_mapping_release(&last_installed);
	state_free(fake.env.state);
	config_free(fake.config);
	memset(&fake, 0, sizeof(fake));
	while (n_sent)
		free(outbox[--n_sent]);
	n_taken = 0;

	/* A timer that is left would fire into freed memory. */
	return fake_clock_is_idle() ? 0 : -1;
}
