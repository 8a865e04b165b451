/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the ALT's unit tests say to the fake, and read from it */
#ifndef LISP_TESTS_LISPD_FAKE_ALT_H
#define LISP_TESTS_LISPD_FAKE_ALT_H

#include "fake.h"

#define ALT(rest)	"alt alt0 { table = 100 settle-time = 0 " rest " }\n"
#define RESOLVER(rest)	ALT("resolver = true " rest)
#define ACME		"site acme { key = 'k' eid = 10.1.0.0/24 accept-more-specifics = true }\n"
#define XTR(rest)	"device lisp0 { eid 10.1.0.0/24 { rloc " HERE4 " {} } " rest " }\n"
#define ITR		"203.0.113.1"

/* An echo request from 10.1.0.2 to 10.2.0.2 */
extern const uint8_t echo[28];

/* How many packets the device was given back, of which the last must be the echo request */
unsigned int given_back(void);
struct alt *alt(void);
const char *originated(void);
void start(const char *config);
void add_path(const char *text, uint32_t metric, uint32_t hop, bool usable);
void learn(const char *text);
void enrol(const char *records);
/* The last ALT Datagram as "SOURCE > DESTINATION" */
const char *datagram_text(struct wire_message *msg);
/* The records of a Map-Reply, an ALT Datagram, or "silence" */
const char *outcome(unsigned int sent_before);
void receive(const char *dst, uint16_t port, const uint8_t *payload, size_t len);
/* A Map-Request as RFC 6830 6.1.2 draws it */
const char *ask_over_alt(const char *dst, const char *eid, uint8_t flags);
const char *arrives(const char *eid);
const char *status(const char *pointer);
void miss(const char *dst);
void reply(uint64_t nonce, const char *records);

#endif
