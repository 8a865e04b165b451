/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the unit tests say to the fake of fake_env.h, and read from it, as text.
 *
 * Records are written "EID[<SOURCE][@INSTANCE] TTL WORD...", with "; " between. A
 * word is an action, "A" for authoritative, or a locator: "ADDRESS[,PRIORITY
 * [,FLAGS]]", by default ",1,R", where the address of a path is "HOP>HOP" and
 * that of an empty slot "empty". "v7" is a Map-Version.
 */
#ifndef LISP_TESTS_LISPD_FAKE_H
#define LISP_TESTS_LISPD_FAKE_H

#include "../unit.h"
#include "fake_env.h"

#define MINUTES(n)	SECONDS(60 * (n))

#define fake_test(test) cmocka_unit_test_teardown(test, fake_stop)

/* Every device gets its xTR, and the database its entries. */
void fake_start(const char *config);
int fake_stop(void **state);
/* Ends the daemon if one runs, and starts another, with a state directory that lasts the test. */
void fake_restart(const char *config);
/* Removes a state directory. */
int remove_state(const char *dir);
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
/* The kernel reports a miss: of a packet from the site, a received one, or one to glean from. */
void fake_miss(const struct lisp_addr *dst, const struct lisp_addr *src);
/* The same from before the last answer, so the kernel may have a mapping by now */
void fake_late_miss(const struct lisp_addr *dst, const struct lisp_addr *src);
void fake_miss_packet(const struct lisp_addr *dst, const struct lisp_addr *src,
		      const uint8_t *packet, size_t len);
void fake_stranger(const struct lisp_addr *dst, const struct lisp_addr *src);
void fake_glean(const struct lisp_addr *eid, const struct lisp_addr *local,
		const struct lisp_addr *rloc);
/* It reports that a mapping in use expires soon. With @src, that is a Source/Dest mapping. */
void fake_refresh(const struct lisp_prefix *eid, const struct lisp_addr *dst,
		  const struct lisp_addr *src);
/* A miss for @dst, answered with a Map-Reply that has @flags. Then a second passes. */
void fake_learn(const char *dst, const char *records, uint32_t flags);
void fake_reply(const struct sent *request, const char *records, uint32_t flags);
/* The first question of a Map-Request */
const char *question_text(const struct sent *sent);
/* What was logged since */
const char *fake_log(void);
/* What @role adds to the status of the first device, or of the daemon, under @name */
struct json_object *fake_status(const struct role_ops *role, const char *name);
#define itr_json()	fake_status(&itr_ops, "itr")
#define etr_json()	fake_status(&etr_ops, "etr")
#define ms_json()	fake_status(&map_server_ops, "map_server")
/* The value at a JSON pointer, or "absent". Consumes @obj. */
const char *json_at(struct json_object *obj, const char *pointer);

#define assert_counter(name, value) assert_int_equal(env.counters[COUNTER_##name], value)

#endif
