// SPDX-License-Identifier: GPL-2.0-or-later
#include "fake_alt.h"

const uint8_t echo[] = {
	0x45, 0, 0, 28, 0, 0, 0, 0, 64, 1, 0x66, 0xdb, 10, 1, 0, 2, 10, 2, 0, 2,
	8, 0, 0xf7, 0xff, 0, 0, 0, 0,
};

unsigned int given_back(void)
{
	if (fake.given_back) {
		assert_int_equal(fake.packet_len, sizeof(echo));
		assert_memory_equal(fake.packet, echo, sizeof(echo));
	}
	return fake.given_back;
}

struct alt *alt(void)
{
	return env.config->n_alts ? alt_find(env.config->alts[0].instance) : NULL;
}

const char *originated(void)
{
	fake_advance(10);
	return journal_take(&origin_journal);
}

void start(const char *config)
{
	fake_start(config);
	fake.sender = ITR;
}

void add_path(const char *text, uint32_t metric, uint32_t hop, bool usable)
{
	struct lisp_prefix eid = prefix_of(text);
	struct rib_path path = { .metric = metric, .hop = hop, .usable = usable };

	rib_add(&alt()->rib, &eid, &path);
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

	assert_null(wire_ecm_decode(&ecm, fake.alt_ecm, ALT_HEADROOM + fake.alt_len));
	assert_null(wire_decode(msg, ecm.payload, ecm.len));
	assert_int_equal(msg->type, WIRE_MAP_REQUEST);
	sprintf(text, "%s > %s", lisp_addr_str(&ecm.src), lisp_addr_str(&ecm.dst));
	return text;
}

const char *outcome(unsigned int sent_before)
{
	struct wire_message msg;

	assert_true(fake_unread() + fake.alt_sent - sent_before <= 1);
	if (fake_unread())
		return records_text(&fake_take()->msg);
	return fake.alt_sent > sent_before ? datagram_text(&msg) : "silence";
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
	unsigned int before = fake.alt_sent;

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

	fake_miss(&to, &from);
}

void reply(uint64_t nonce, const char *records)
{
	fake_receive(&(struct wire_message){ .type = WIRE_MAP_REPLY, .nonce = nonce }, records,
		     NULL);
}
