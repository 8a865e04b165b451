// SPDX-License-Identifier: GPL-2.0-or-later
#include "fake_alt.h"
#include "lispd/itr/itr.h"

const uint8_t echo[] = {
	0x45, 0, 0, 28, 0, 0, 0, 0, 64, 1, 0x66, 0xdb, 10, 1, 0, 2, 10, 2, 0, 2,
	8, 0, 0xf7, 0xff, 0, 0, 0, 0,
};

struct alt_world world;

static int overlay_send(struct overlay *overlay, uint32_t instance, const uint8_t *packet,
			size_t len, struct lisp_error *err)
{
	if (world.send_error)
		return lisp_fail(err, world.send_error, "the kernel says no");
	world.ecm[0] = WIRE_ECM << 4;
	memcpy(world.ecm + ALT_HEADROOM, packet, len);
	world.len = len;
	world.sent++;
	return 0;
}

static int overlay_originate(struct overlay *overlay, uint32_t instance,
			     const struct lisp_prefix *eid, bool present, struct lisp_error *err)
{
	if (world.refused && !strcmp(world.refused, lisp_prefix_str(eid)))
		return lisp_fail(err, EINVAL, "the kernel says no");
	sprintf(strchr(world.routes, '\0'), "%s%c%s", world.routes[0] ? " " : "",
		present ? '+' : '-', lisp_prefix_str(eid));
	return 0;
}

static void overlay_give_back(struct overlay *overlay, uint32_t instance, const uint8_t *packet,
			      size_t len)
{
	assert_int_equal(len, sizeof(echo));
	assert_memory_equal(packet, echo, len);
	world.given_back++;
}

struct alt *alt(void)
{
	return LIST_FIRST(&fake.env.alts);
}

const char *originated(void)
{
	static char text[sizeof(world.routes)];

	fake_advance(10);
	memcpy(text, world.routes, sizeof(text));
	world.routes[0] = '\0';
	return text;
}

void start(const char *config)
{
	static struct overlay overlay = { overlay_send, overlay_originate, overlay_give_back };

	memset(&world, 0, sizeof(world));
	fake_start(config);
	fake.env.overlay = &overlay;
	fake.sender = ITR;
	if (!alt())
		return;
	alt_sync_start(alt());
	alt_sync_end(alt());
}

void add_path(const char *text, uint32_t metric, uint32_t hop, bool usable)
{
	struct lisp_prefix eid = prefix_of(text);

	alt_path_add(alt(), &eid, &(struct alt_path){ metric, hop, usable });
}

void learn(const char *text)
{
	add_path(text, 32, 1, true);
}

void enrol(const char *records)
{
	static uint64_t nonce;
	struct wire_key key = { 0, WIRE_AUTH_SHA256, (char *)"k" };
	struct wire_message head = {
		.type = WIRE_MAP_REGISTER, .flags = WIRE_REGISTER_PROXY, .nonce = ++nonce
	};

	fake_receive(&head, records, &key);
}

const char *datagram_text(struct wire_message *msg)
{
	static char text[128];
	struct wire_ecm ecm;

	assert_null(wire_ecm_decode(&ecm, world.ecm, ALT_HEADROOM + world.len));
	assert_null(wire_decode(msg, ecm.payload, ecm.len));
	assert_int_equal(msg->type, WIRE_MAP_REQUEST);
	sprintf(text, "%s > %s", lisp_addr_str(&ecm.src), lisp_addr_str(&ecm.dst));
	return text;
}

const char *outcome(unsigned int sent_before)
{
	struct wire_message msg;

	assert_true(fake_unread() + world.sent - sent_before <= 1);
	if (fake_unread())
		return records_text(&fake_take()->msg);
	return world.sent > sent_before ? datagram_text(&msg) : "silence";
}

void receive(const char *dst, uint16_t port, const uint8_t *payload, size_t len)
{
	struct wire_ecm ecm = {
		.src = addr_of(ITR), .dst = addr_of(dst), .src_port = 40000, .dst_port = port,
		.hop_limit = 60, .payload = payload, .len = len,
	};
	uint8_t buf[256];

	alt_receive(alt(), buf + ALT_HEADROOM,
		    wire_ecm_encode(&ecm, buf, sizeof(buf)) - ALT_HEADROOM);
}

const char *ask_over_alt(const char *dst, const char *eid, uint8_t flags)
{
	uint8_t request[] = {
		0x10 | flags, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 77, 0, 0, 0, 1, 203, 0, 113, 1,
		0, 32, 0, 1, 0, 0, 0, 0,
	};
	unsigned int before = world.sent;

	memcpy(request + sizeof(request) - 4, addr_of(eid).bytes, 4);
	receive(dst, WIRE_PORT, request, sizeof(request));
	return outcome(before);
}

const char *arrives(const char *eid)
{
	return ask_over_alt(eid, eid, 0);
}

const char *status(const char *pointer)
{
	struct json_object *obj = lisp_json_object();

	alt_json(alt(), obj);
	return json_at(obj, pointer);
}

void miss(const char *dst)
{
	struct lisp_addr to = addr_of(dst), from = addr_of("10.1.0.2");

	itr_miss(fake.xtr->itr, &to, &from);
}

void reply(uint64_t nonce, const char *records)
{
	fake_receive(&(struct wire_message){ .type = WIRE_MAP_REPLY, .nonce = nonce }, records,
		     NULL);
}
