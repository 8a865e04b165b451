// SPDX-License-Identifier: GPL-2.0-or-later
#include <ftw.h>

#include "fake.h"
#include "lib/value.h"

static struct config *current;
static struct journal records;
static size_t n_taken;
static char state_dir[32];

void fake_fail(const char *file, int line, const char *condition)
{
	_assert_true(false, condition, file, line);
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

	journal_take(&records);
	while (wire_next_record(&list, &rec)) {
		FILE *out = journal_item(&records, "; ");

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
			loc.hops[n].local = env.net.is_local(&loc.hops[n].addr);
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

static void report(struct lisp_event event, const struct lisp_addr *dst,
		   const struct lisp_addr *src)
{
	event.cmd = event.cmd ?: LISP_CMD_MISS_NTF;
	event.packet_dst = *dst;
	if (src)
		event.packet_src = *src;
	xtr_event(fake.xtr, &event);
}

void fake_late_miss(const struct lisp_addr *dst, const struct lisp_addr *src)
{
	report((struct lisp_event){ 0 }, dst, src);
}

void fake_miss(const struct lisp_addr *dst, const struct lisp_addr *src)
{
	fake.missing = true;
	fake_late_miss(dst, src);
	fake.missing = false;
}

void fake_miss_packet(const struct lisp_addr *dst, const struct lisp_addr *src,
		      const uint8_t *packet, size_t len)
{
	report((struct lisp_event){ .data = packet, .data_len = len }, dst, src);
}

void fake_stranger(const struct lisp_addr *dst, const struct lisp_addr *src)
{
	report((struct lisp_event){ .reason = 1 }, dst, src);
}

void fake_glean(const struct lisp_addr *eid, const struct lisp_addr *local,
		const struct lisp_addr *rloc)
{
	report((struct lisp_event){ .rloc = *rloc }, eid, local);
}

void fake_refresh(const struct lisp_prefix *eid, const struct lisp_addr *dst,
		  const struct lisp_addr *src)
{
	struct lisp_event event = {
		.cmd = LISP_CMD_REFRESH_NTF,
		.map = { .key.eid = *eid, .origin = LISP_ORIGIN_LEARNED },
	};

	if (src)
		event.map.key.source = lisp_prefix_host(src);
	report(event, dst, src);
}

void fake_receive_bytes(const uint8_t *data, size_t len)
{
	struct lisp_addr from = addr_of(fake.sender);

	fake_deliver(&from, data, len);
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

	fake_miss(&to, &from);
	fake_reply(fake_take(), text, flags);
	fake_advance(SECONDS(1));
}

size_t fake_unread(void)
{
	return fake.n_sent - n_taken;
}

const struct sent *fake_take(void)
{
	assert_true(fake_unread());
	return fake.sent[n_taken++];
}

void fake_discard(void)
{
	n_taken = fake.n_sent;
}

const char *fake_cache_changes(void)
{
	return journal_take(&cache_journal);
}

const char *fake_verdicts(void)
{
	return journal_take(&verdict_journal);
}

const char *fake_log(void)
{
	const char *text = journal_take(&log_journal);

	log_set_stream(log_journal.stream);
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

struct json_object *fake_status(const struct role_ops *role, const char *name)
{
	struct json_object *obj = lisp_json_object(), *part;

	if (role->status)
		role->status(obj);
	else
		role->xtr_status(fake.xtr, obj);
	part = json_object_get(json_object_object_get(obj, name));
	json_object_put(obj);
	return part;
}

void fake_start(const char *text)
{
	current = parse_config(text);
	fake_env_start(current, state_dir[0] ? state_dir : NULL);
}

void fake_reload(const char *text)
{
	struct config *config = parse_config(text);

	fake_env_configure(config);
	config_free(current);
	current = config;
}

static int remove_file(const char *path, const struct stat *st, int type, struct FTW *at)
{
	return remove(path);
}

int remove_state(const char *dir)
{
	return nftw(dir, remove_file, 1, FTW_DEPTH | FTW_PHYS);
}

static int stop(void)
{
	bool idle = fake_env_stop();

	config_free(current);
	current = NULL;
	n_taken = 0;
	return idle ? 0 : -1;
}

void fake_restart(const char *text)
{
	assert_int_equal(stop(), 0);
	if (!state_dir[0]) {
		snprintf(state_dir, sizeof(state_dir), "/tmp/lispd-state-XXXXXX");
		assert_non_null(mkdtemp(state_dir));
	}
	fake_start(text);
}

int fake_stop(void **state)
{
	int ret = stop() ?: state_dir[0] ? remove_state(state_dir) : 0;

	state_dir[0] = '\0';
	return ret;
}
