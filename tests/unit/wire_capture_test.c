// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Messages that others wrote, from a folder beside the checkout, read as tshark
 * reads them. They are only parsed. Without that folder these tests skip.
 */
#include <unistd.h>

#include "wire_unit.h"

#define CAPTURES	"../../../shared/captures/"
#define LINE_MAX_LEN	8192
#define HEX_TO_PCAP	"sed '/^#/d; s/../ &/g; s/^/0/' | text2pcap -q -u 4342,4342 - - 2>/dev/null"

/* A Map-Reply, up to the address of its one locator */
#define REPLY_HEAD	"20000001 0000000000000000 0000000a010000000000 0001 00000000 0164ff000001"

enum field {
	PAYLOAD, COMPLAINT, TYPE, NONCE, ITR4, ITR6, ASKED, TTL, MASK, ACTION, VERSION, EID4, EID6,
	INSTANCE, RLOC, PRIORITY, WEIGHT, FLAGS, XTR_ID, FIELDS
};

static const char *const field_names[FIELDS] = {
	"udp.payload", "_ws.expert.message", "lisp.type", "lisp.nonce", "lisp.mreq.itr_rloc_ipv4",
	"lisp.mreq.itr_rloc_ipv6", "lisp.mreq.record.prefix.length", "lisp.mapping.ttl",
	"lisp.mapping.eid.masklen", "lisp.mapping.act", "lisp.mapping.ver", "lisp.mapping.eid.ipv4",
	"lisp.mapping.eid.ipv6", "lisp.lcaf.iid", "lisp.loc.locator", "lisp.loc.priority",
	"lisp.loc.weight", "lisp.loc.flags", "lisp.xtrid",
};

struct tally {
	unsigned int read, malformed;
};

/* Our reading of a message, as tshark would print it */
static char ours[FIELDS][512];

static void need(bool present, const char *what)
{
	if (present)
		return;
	print_message("# skipped: there is no %s\n", what);
	skip();
}

static FILE *open_capture(const char *path)
{
	need(!access(CAPTURES, R_OK), "folder " CAPTURES);
	return fopen(path, "r");
}

static __printf(2, 3) void add(enum field field, const char *fmt, ...)
{
	size_t len = strlen(ours[field]);
	va_list args;

	if (len)
		ours[field][len++] = ',';
	va_start(args, fmt);
	vsnprintf(ours[field] + len, sizeof(ours[field]) - len, fmt, args);
	va_end(args);
}

static void add_record(const struct wire_record *rec)
{
	const struct lisp_addr *eid = &rec->eid.prefix.addr;

	add(TTL, "%u", rec->ttl);
	add(MASK, "%u", rec->eid.prefix.len);
	add(ACTION, "%u", rec->action);
	add(VERSION, "%u", rec->version);
	if (rec->eid.instance)
		add(INSTANCE, "%u", rec->eid.instance);
	else
		add(eid->family == AF_INET ? EID4 : EID6, "%s", lisp_addr_str(eid));
	for (unsigned int i = 0; i < rec->n_locators; i++) {
		add(RLOC, "%s", lisp_addr_str(&rec->locators[i].addr));
		add(PRIORITY, "%u", rec->locators[i].priority);
		add(WEIGHT, "%u", rec->locators[i].weight);
		add(FLAGS, "0x%04x", rec->locators[i].flags);
	}
}

static void describe(struct wire_message *msg)
{
	struct wire_record rec;
	struct wire_eid eid;

	memset(ours, 0, sizeof(ours));
	add(TYPE, "%u", msg->type);
	add(NONCE, "0x%016llx", (unsigned long long)msg->nonce);
	for (unsigned int i = 0; i < msg->n_itr_rlocs; i++)
		add(msg->itr_rlocs[i].family == AF_INET ? ITR4 : ITR6, "%s",
		    lisp_addr_str(&msg->itr_rlocs[i]));
	while (wire_next_question(&msg->questions, &eid))
		add(ASKED, "%u", eid.prefix.len);
	while (wire_next_record(&msg->records, &rec))
		add_record(&rec);
	for (size_t i = 0; wire_has_xtr_id(msg) && i < WIRE_XTR_ID_SIZE; i++)
		snprintf(ours[XTR_ID] + 2 * i, 3, "%02x", msg->xtr_id[i]);
}

/* tshark shows host bits as they came; we clear them. No message mixes families. */
static void mask_eids(const char *masks, char *eids, char *out, size_t size)
{
	char *eid, text[64];

	for (out[0] = '\0'; (eid = strsep(&eids, ",")) && *eid; masks += strcspn(masks, ",") + 1) {
		struct lisp_prefix prefix = { addr_of(eid), strtoul(masks, NULL, 10) };

		lisp_prefix_mask(&prefix);
		snprintf(text, sizeof(text), "%s%s", out[0] ? "," : "",
			 lisp_addr_str(&prefix.addr));
		strncat(out, text, size - strlen(out) - 1);
	}
}

static void compare(char *line, struct tally *tally)
{
	char *theirs[FIELDS], masked[2][512];
	struct wire_message msg;
	const char *fault;

	for (int i = 0; i < FIELDS; i++)
		assert_non_null((theirs[i] = strsep(&line, "\t\n")));
	fault = decode_hex(&msg, theirs[PAYLOAD]);
	assert_int_equal(!!fault, !!theirs[COMPLAINT][0]);
	if (fault) {
		tally->malformed++;
		return;
	}

	describe(&msg);
	for (int i = 0; i < 2; i++) {
		mask_eids(theirs[MASK], theirs[EID4 + i], masked[i], sizeof(masked[i]));
		theirs[EID4 + i] = masked[i];
	}
	for (int i = TYPE; i < FIELDS; i++)
		assert_string_equal(ours[i], theirs[i]);
	tally->read++;
}

/* @source is a command that writes a capture to its standard output. */
static struct tally compare_with_tshark(const char *source)
{
	char command[2048], line[LINE_MAX_LEN];
	struct tally tally = { 0 };
	FILE *tshark;
	int len;

	need(!access(CAPTURES, R_OK), "folder " CAPTURES);
	need(!system("command -v tshark >/dev/null"), "tshark");
	len = snprintf(command, sizeof(command), "%s | tshark -n -r - -T fields 2>/dev/null",
		       source);
	for (int i = 0; i < FIELDS; i++)
		len += snprintf(command + len, sizeof(command) - len, " -e %s", field_names[i]);

	tshark = popen(command, "r");
	assert_non_null(tshark);
	while (fgets(line, sizeof(line), tshark))
		compare(line, &tally);
	assert_int_equal(pclose(tshark), 0);
	return tally;
}

static void tcpdump_captures_read_as_in_tshark(void **state)
{
	struct tally tally = compare_with_tshark("mergecap -a -w - " CAPTURES "tcpdump_*.pcap");

	/* One Map-Notify claims an xTR-ID and has none. */
	assert_int_equal(tally.malformed, 1);
	assert_int_equal(tally.read, 7);
}

static void opendaylight_messages_read_as_in_tshark(void **state)
{
	struct tally tally;

	tally = compare_with_tshark("<" CAPTURES "odl_messages.hex " HEX_TO_PCAP);
	assert_int_equal(tally.malformed, 13);
	assert_int_equal(tally.read, 29);
}

static void opendaylight_macs_verify_as_marked(void **state)
{
	FILE *file = open_capture(CAPTURES "odl_messages.hex");
	char title[LINE_MAX_LEN], hex[LINE_MAX_LEN];
	unsigned int good = 0, bad = 0;
	struct wire_message msg;

	assert_non_null(file);
	while (fgets(title, sizeof(title), file) && fgets(hex, sizeof(hex), file)) {
		struct wire_key key = { .secret = (char *)"password" };
		bool marked = strstr(title, "=OK");

		if (!strstr(title, "hmac("))
			continue;
		assert_null(decode_hex(&msg, hex));
		key.algorithm = msg.algorithm;
		assert_int_equal(!wire_verify(&msg, &key), marked);
		good += marked;
		bad += !marked;
	}
	fclose(file);
	assert_int_equal(good, 7);
	assert_int_equal(bad, 6);
}

/* What RFC 8060 makes of each address as a locator, by the line of the test that it is from */
static const char *expected_locator(const char *title)
{
	static const char *const cases[][2] = {
		/* Their lengths are wrong. A short one of an unknown type cannot be noticed. */
		{ "InstanceIdSerializerTest.java:73", "malformed LCAF" },
		{ "AfiListSerializerTest.java:34", "170.187.204.221" },
		{ "AfiListSerializerTest.java:92", "170.187.204.221" },
		{ "InstanceIdSerializerTest", "17.34.51.68" },
		{ "ExplicitLocatorPathSerializerTest.java:36", "path of 2" },
		{ "ExplicitLocatorPathSerializerTest.java:53", "path of 2" },
		{ "ExplicitLocatorPathSerializerTest.java:121", "path of 2" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		if (strstr(title, cases[i][0]))
			return cases[i][1];
	return "skipped";
}

static void opendaylight_addresses_are_read_or_skipped(void **state)
{
	FILE *file = open_capture(CAPTURES "odl_addresses.hex");
	char title[512], hex[512], text[1024];
	struct wire_message msg;
	struct wire_record rec;
	unsigned int count = 0;

	assert_non_null(file);
	for (; fgets(title, sizeof(title), file) && fgets(hex, sizeof(hex), file); count++) {
		const char *got;

		snprintf(text, sizeof(text), REPLY_HEAD " %s", hex);
		got = decode_hex(&msg, text);
		if (!got && wire_next_record(&msg.records, &rec)) {
			snprintf(text, sizeof(text), "path of %u", rec.locators[0].n_hops);
			if (rec.locators[0].type == WIRE_LOCATOR_ADDR)
				lisp_addr_format(&rec.locators[0].addr, text);
			got = rec.locators[0].type == WIRE_LOCATOR_UNKNOWN ? "skipped" : text;
		}
		assert_string_equal(got, expected_locator(title));
	}
	fclose(file);
	assert_int_equal(count, 28);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(tcpdump_captures_read_as_in_tshark),
		cmocka_unit_test(opendaylight_messages_read_as_in_tshark),
		cmocka_unit_test(opendaylight_macs_verify_as_marked),
		cmocka_unit_test(opendaylight_addresses_are_read_or_skipped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
