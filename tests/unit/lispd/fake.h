/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * lispd's roles in a world of our making: a clock that moves when told, a
 * network that keeps what is sent, and a map-cache that notes what is done to it.
 *
 * Records are written "EID[<SOURCE][@INSTANCE] TTL WORD...", with "; " between. A
 * word is an action, "A" for authoritative, or a locator: "ADDRESS[,PRIORITY
 * [,FLAGS]]", by default ",1,R", where the address of a path is "HOP>HOP" and
 * that of an empty slot "empty". "v7" is a Map-Version.
 */
#ifndef LISP_TESTS_LISPD_FAKE_H
#define LISP_TESTS_LISPD_FAKE_H

#include "../unit.h"
#include "fake_clock.h"
#include "lib/json.h"
#include "lispd/router.h"

#define MINUTES(n)	SECONDS(60 * (n))

/* This host's addresses are these two and 192.0.2.11. */
#define HERE4		"192.0.2.1"
#define HERE6		"2001:db8::1"

struct sent {
	uint64_t time;			/* since the test began */
	char to[LISP_ADDR_STRLEN];
	struct datagram dg;
	struct wire_ecm ecm;		/* zeroed if it went bare */
	struct wire_message msg;
};

struct fake {
	struct env env;
	struct router router;
	struct config *config;
	struct xtr *xtr;		/* of the first device */

	/* Tests may set these. */
	const char *no_route;		/* an address to which nothing can be sent */
	const char *refused;		/* a prefix that the kernel refuses ... */
	int refusal;			/* ... with this errno */
	const char *sender;		/* of what is received, from port 4342 */
	const char *link_down;		/* an address of ours whose interface is down */
	const char *address_gone;	/* one that we no longer have */
	enum net_way way;		/* to every EID prefix */
	bool rloc_unused;		/* no mapping has the RLOC of a verdict */
};

extern struct fake fake;

#define fake_test(test) cmocka_unit_test_teardown(test, fake_stop)

/* Every device gets its xTR, and the database its entries. */
void fake_start(const char *config);
int fake_stop(void **state);
void fake_reload(const char *config);
/* Sets a database entry of the first device, as "lispctl db replace" would. */
void fake_database(const char *record);

void fake_receive_bytes(const uint8_t *data, size_t len);
/* @key is for the messages that have one. */
void fake_receive(const struct wire_message *head, const char *records, const struct wire_key *key);
/* A Map-Request from the ITR 203.0.113.1, for EIDs with spaces between them */
void fake_request(const char *eids, uint32_t flags, bool encapsulated);

/* Messages that have been sent and not yet taken. One lasts until the test ends. */
size_t fake_unread(void);
const struct sent *fake_take(void);
void fake_discard(void);

/* The following last until their next call. */
const char *records_text(const struct wire_message *msg);
/* What was done to the map-cache since: "EID SECONDS WORD..." and "del EID" */
const char *fake_cache_changes(void);
/* What the kernel was told since: "RLOC up RTT", "mark EID RLOC...", "reconcile" and so on */
const char *fake_verdicts(void);
/* The kernel reports that a packet from 10.1.0.2 was sent with this mapping. */
void fake_used(const char *record, enum lisp_origin origin);
/* A miss for @dst, answered with a Map-Reply that has @flags. Then a second passes. */
void fake_learn(const char *dst, const char *records, uint32_t flags);
void fake_reply(const struct sent *request, const char *records, uint32_t flags);
/* The first question of a Map-Request */
const char *question_text(const struct sent *sent);
/* What was logged since */
const char *fake_log(void);
/* The value at a JSON pointer, or "absent". Consumes @obj. */
const char *json_at(struct json_object *obj, const char *pointer);

#define assert_counter(name, value) assert_int_equal(fake.env.counters[COUNTER_##name], value)

#endif
