// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A role, which --role=FILE configures, through a sequence of steps. Each is a
 * byte for its kind, a byte of argument and a body, up to the next SEPARATOR.
 * seeds.py writes the same format.
 */

#include "lib/wire/internal.h"
#include "world.h"

#define SEPARATOR	"\xfe\xed"
#define STEPS_MAX	12
#define WAITS_MAX	SECONDS(60)
#define FILE_MAX	4096

/* The argument of a message. Its lowest two bits pick the sender. */
#define SIGNED		BIT(2)	/* with the key that it names, so that it passes the MAC check */
#define OTHER_SECRET	BIT(3)
#define ANSWERS		BIT(4)	/* has the nonce of one of ours, which its own picks */
#define WRAPPED		BIT(5)	/* in an ECM, or on the ALT in IP and UDP */

#define NONCE_OFFSET	4
#define KEY_OFFSET	12

/* What a reload changes to, and back from. It has every role. */
static const char other_text[] =
	"map-resolver = 2001:db8::9 map-server 198.51.100.9 { key = 'XYZZY 2' }\n"
	"device lisp0 { eid 10.1.0.0/25 { rloc 192.0.2.1 {} } }\n"
	"site a { key = 'XYZZY 1' eid = { 10.2.0.0/24, 10.4.0.0/16 } }\n"
	"rtr 203.0.113.7 { key = 'XYZZY 1' }\n"
	"alt alt0 { table = 100 settle-time = 0 }\n";

static struct config *configs[2];
static struct lisp_addr senders[4];
static uint64_t totals[COUNTER_COUNT];
static struct wire_record rec;

static void prepare(uint8_t arg, uint8_t *msg, size_t len)
{
	struct wire_key key = { .secret = (char *)(arg & OTHER_SECRET ? "XYZZY 2" : "XYZZY 1") };

	if (arg & ANSWERS && len >= KEY_OFFSET)
		wire_store(msg + NONCE_OFFSET, fake.nonces[msg[KEY_OFFSET - 1] % FAKE_NONCES], 8);
	if (!(arg & SIGNED) || len < WIRE_MAC_OFFSET + WIRE_MAC_MAX)
		return;
	key.algorithm = msg[KEY_OFFSET + 1];
	if (key.algorithm <= WIRE_AUTH_SHA256_HKDF)
		wire_sign(msg, len, &key);
}

/* To the address that it asks about, as an ITR would */
static uint8_t *wrap(uint8_t *msg, size_t *len)
{
	struct wire_ecm ecm = {
		.src_port = 40000, .dst_port = WIRE_PORT, .hop_limit = 64, .payload = msg,
		.len = *len,
	};
	static uint8_t buf[WIRE_MESSAGE_MAX];
	struct wire_eid question = { 0 };
	struct wire_message decoded;

	if (!wire_decode(&decoded, msg, *len))
		wire_next_question(&decoded.questions, &question);
	ecm.dst = question.prefix.addr.family ? question.prefix.addr : senders[0];
	ecm.src = senders[ecm.dst.family == AF_INET6];
	*len = wire_ecm_encode(&ecm, buf, sizeof(buf));
	free(msg);
	return fuzz_copy(buf, *len);
}

static void step_message(uint8_t arg, const uint8_t *body, size_t len)
{
	uint8_t *msg = fuzz_copy(body, len);

	prepare(arg, msg, len);
	if (arg & WRAPPED)
		msg = wrap(msg, &len);
	fake_deliver(&senders[arg % ARRAY_SIZE(senders)], msg, len);
	free(msg);
}

/* The body starts with room for an ECM's header, which is not read. */
static void step_alt_datagram(uint8_t arg, const uint8_t *body, size_t len)
{
	struct alt *alt = alt_find(0);
	uint8_t *msg = fuzz_copy(body, len);

	if (arg & WRAPPED)
		msg = wrap(msg, &len);
	if (alt && len > ALT_HEADROOM)
		alt_receive(alt, msg + ALT_HEADROOM, len - ALT_HEADROOM);
	free(msg);
}

static void step_wait(uint8_t arg, const uint8_t *body, size_t len)
{
	static const uint16_t ms[] = { 1, 10, 60, 300, 1000, 3100, 12000, 61000 };

	if (fake_elapsed() < WAITS_MAX)
		fake_advance(ms[arg % ARRAY_SIZE(ms)]);
}

/* As a mapping record */
static bool read_mapping(const uint8_t *body, size_t len, struct lisp_mapping *map)
{
	struct wire_list list = { .data = body, .len = len, .count = 1 };
	static struct record_room room;

	if (!wire_next_record(&list, &rec) || !key_of_eid(&rec.eid, &map->key))
		return false;
	record_get_locators(&rec, map, &room);
	map->has_action = !map->n_locators;
	map->has_ttl = true;
	map->ttl = rec.ttl;
	map->expires = rec.ttl;
	map->version = rec.version;
	map->origin = rec.action % (LISP_ORIGIN_GLEANED + 1);
	return true;
}

/* The kernel has done to its map-cache what the event reports. */
static void follow_event(const struct lisp_event *event)
{
	if (event->cmd == LISP_CMD_MAP_DEL_NTF || event->cmd == LISP_CMD_MAP_EXPIRE_NTF)
		fake_evict(&event->map.key);
}

/*
 * The mapping's first address is the packet's destination, and its first locator the
 * RLOC. The record's action is the origin, and its A bit says that a peer is the cause.
 */
static void step_event(uint8_t arg, const uint8_t *body, size_t len)
{
	static const struct {
		unsigned int cmd;
		enum lisp_table_id table;
		bool has_rloc, has_packet;
	} kinds[] = {
		{ .cmd = LISP_CMD_MISS_NTF },
		{ .cmd = LISP_CMD_MISS_NTF, .has_rloc = true },
		{ .cmd = LISP_CMD_MISS_NTF, .has_packet = true },
		{ .cmd = LISP_CMD_REFRESH_NTF },
		{ .cmd = LISP_CMD_USED_NTF },
		{ .cmd = LISP_CMD_RLOC_NTF, .has_rloc = true },
		{ .cmd = LISP_CMD_MAP_NEW_NTF },
		{ .cmd = LISP_CMD_MAP_DEL_NTF },
		{ .cmd = LISP_CMD_MAP_EXPIRE_NTF },
		{ .cmd = LISP_CMD_MAP_FLUSH_NTF },
		{ .cmd = LISP_CMD_MAP_NEW_NTF, .table = LISP_TABLE_DATABASE, .has_rloc = true },
		{ .cmd = LISP_CMD_MAP_DEL_NTF, .table = LISP_TABLE_DATABASE },
		{ .cmd = LISP_CMD_STALE_NTF, .table = LISP_TABLE_DATABASE, .has_rloc = true },
	};
	static const char *const hosts[] = { "10.1.0.2", "2001:db8:1::2" };
	struct xtr *xtr = fake.xtr;
	size_t kind = arg % ARRAY_SIZE(kinds);
	struct lisp_event event = { .cmd = kinds[kind].cmd, .table.id = kinds[kind].table };
	const struct lisp_key *key = &event.map.key;

	if (!xtr || !read_mapping(body, len, &event.map))
		return;
	event.origin = event.map.origin;
	event.reason = rec.authoritative;
	event.packet_dst = key->eid.addr;
	event.packet_src = key->source.addr;
	if (!event.packet_src.family)
		lisp_addr_parse(&event.packet_src, hosts[key->eid.addr.family == AF_INET6], NULL);
	if (kinds[kind].has_rloc && event.map.n_locators)
		event.rloc = event.map.locators[0].addr;
	if (kinds[kind].has_rloc && !event.rloc.family)
		return;
	if (kinds[kind].has_packet) {
		event.data = body;
		event.data_len = len;
	}
	follow_event(&event);
	xtr_event(xtr, &event);
}

static void step_route(uint8_t arg, const uint8_t *body, size_t len)
{
	struct rib_path path = { .metric = arg >> 7, .hop = arg >> 6 & 1, .usable = !(arg & 32) };
	struct alt *alt = alt_find(0);
	struct lisp_mapping map = { 0 };

	if (!alt || !read_mapping(body, len, &map))
		return;
	switch (arg % 8) {
	case 1:
		rib_del(&alt->rib, &map.key.eid, &path, false);
		break;
	case 2:
		rib_del(&alt->rib, &map.key.eid, &path, true);
		break;
	case 3:
		alt_own_route(alt, &map.key.eid, path.usable);
		break;
	case 4:
		alt->rib.in_doubt = true;
		break;
	default:
		rib_add(&alt->rib, &map.key.eid, &path);
	}
}

static void step_faults(uint8_t arg, const uint8_t *body, size_t len)
{
	struct xtr *xtr = fake.xtr;

	world_set_faults(arg);
	if (xtr)
		etr_underlay_changed(xtr->etr);
}

static void step_reload(uint8_t arg, const uint8_t *body, size_t len)
{
	world_configure(configs[arg % ARRAY_SIZE(configs)]);
}

static void step_status(uint8_t arg, const uint8_t *body, size_t len)
{
	const char *line = arg % 2 ? "{\"command\":\"sites\"}" : "{\"command\":\"status\"}";
	char *text = world_command(line, strlen(line));

	require(!strstr(text, "XYZZY"));
	free(text);
}

static void (*const steps[])(uint8_t arg, const uint8_t *body, size_t len) = {
	step_message, step_wait, step_event, step_alt_datagram, step_route, step_faults,
	step_reload, step_status,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *end = data + size, *next;

	world_start(configs[0]);
	for (int n = 0; n < STEPS_MAX && end - data >= 2; n++) {
		next = memmem(data + 2, end - data - 2, SEPARATOR, 2) ?: end;
		steps[data[0] % ARRAY_SIZE(steps)](data[1], data + 2, next - data - 2);
		data = next == end ? end : next + 2;
	}
	for (int i = 0; i < COUNTER_COUNT; i++)
		totals[i] += env.counters[i];
	world_stop();
	return 0;
}

static void report_totals(void)
{
	struct json_object *obj = counters_json(totals);

	fuzz_report("reached: %s", lisp_json_text(obj, false));
	json_object_put(obj);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static const char *const names[] = {
		"198.51.100.9", "2001:db8::9", "203.0.113.7", "127.0.0.1"
	};
	static char text[FILE_MAX];
	FILE *file = NULL;

	for (int i = 1; i < *argc; i++)
		if (!strncmp((*argv)[i], "--role=", strlen("--role=")))
			file = fopen((*argv)[i] + strlen("--role="), "r");
	if (!file)
		fuzz_fail(__FILE__, __LINE__, "--role=FILE names a configuration");
	require(fread(text, 1, sizeof(text), file) < sizeof(text));
	fclose(file);

	configs[0] = world_config(text);
	configs[1] = world_config(other_text);
	for (size_t i = 0; i < ARRAY_SIZE(senders); i++)
		require(!lisp_addr_parse(&senders[i], names[i], NULL));
	atexit(report_totals);
	return 0;
}
