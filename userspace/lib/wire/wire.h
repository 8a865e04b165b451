/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * LISP control messages (RFC 9301 section 5) and their addresses (RFC 8060):
 * bytes to structs and back, with no I/O and no allocation.
 *
 * A decoder returns NULL, or a constant string that says what is wrong. What it
 * fills in may point into the bytes that it was given.
 */
#ifndef LISP_LIB_WIRE_WIRE_H
#define LISP_LIB_WIRE_WIRE_H

#include "lib/path.h"

#define WIRE_PORT		4342
#define WIRE_MESSAGE_MAX	65507	/* what fits a UDP datagram over IPv4 */
#define WIRE_RECORDS_MAX	255
#define WIRE_LOCATORS_MAX	255
#define WIRE_HOPS_MAX		256	/* in all paths of one record */
#define WIRE_ITR_RLOCS_MAX	32
#define WIRE_XTR_ID_SIZE	16
#define WIRE_TTL_ANY		0xffffffff	/* the receiver decides */

enum wire_type {
	WIRE_MAP_REQUEST	= 1,
	WIRE_MAP_REPLY		= 2,
	WIRE_MAP_REGISTER	= 3,
	WIRE_MAP_NOTIFY		= 4,
	WIRE_MAP_NOTIFY_ACK	= 5,
	WIRE_ECM		= 8,
};

/* Flags, by their position in the first word as the RFC's diagrams count it */
#define WIRE_FLAG(position)		(0x80000000U >> (position))

#define WIRE_REQUEST_AUTHORITATIVE	WIRE_FLAG(4)
#define WIRE_REQUEST_MAP_DATA		WIRE_FLAG(5)
#define WIRE_REQUEST_PROBE		WIRE_FLAG(6)
#define WIRE_REQUEST_SMR		WIRE_FLAG(7)
#define WIRE_REQUEST_PITR		WIRE_FLAG(8)
#define WIRE_REQUEST_SMR_INVOKED	WIRE_FLAG(9)
#define WIRE_REQUEST_NO_REPLY		WIRE_FLAG(18)

#define WIRE_REPLY_PROBE		WIRE_FLAG(4)
#define WIRE_REPLY_ECHO_NONCE		WIRE_FLAG(5)

#define WIRE_REGISTER_PROXY		WIRE_FLAG(4)
#define WIRE_REGISTER_XTR_ID		WIRE_FLAG(6)
#define WIRE_REGISTER_USE_TTL		WIRE_FLAG(20)
#define WIRE_REGISTER_MERGE		WIRE_FLAG(21)
#define WIRE_REGISTER_WANT_NOTIFY	WIRE_FLAG(23)

/* Reserved in RFC 9301 5.7, but this is how deployed routers flag the trailer. */
#define WIRE_NOTIFY_XTR_ID		WIRE_FLAG(4)

#define WIRE_ECM_SECURITY		WIRE_FLAG(4)

enum wire_eid_type {
	WIRE_EID_NONE,		/* AFI 0 */
	WIRE_EID_PREFIX,
	WIRE_EID_SOURCE_DEST,
	WIRE_EID_MULTICAST,	/* the prefix is the group */
	WIRE_EID_UNKNOWN,	/* skipped; it cannot be encoded */
};

/* Host bits from the wire are cleared. */
struct wire_eid {
	enum wire_eid_type type;
	uint32_t instance;
	struct lisp_prefix prefix;
	struct lisp_prefix source;	/* of a Source/Dest or multicast key */
};

/* RFC 9301 5.4 */
#define WIRE_LOCATOR_LOCAL	0x4
#define WIRE_LOCATOR_PROBED	0x2
#define WIRE_LOCATOR_REACHABLE	0x1

enum wire_locator_type {
	WIRE_LOCATOR_ADDR,
	WIRE_LOCATOR_PATH,
	WIRE_LOCATOR_UNKNOWN,	/* kept as it came, so that a Map-Server can pass it on */
};

struct wire_locator {
	enum wire_locator_type type;
	uint8_t priority;
	uint8_t weight;
	uint8_t mpriority;
	uint8_t mweight;
	uint8_t flags;
	struct lisp_addr addr;		/* of a path: its last hop */
	uint16_t first_hop, n_hops;	/* of a path: a slice of the record's hops */
	const uint8_t *raw;		/* of an unknown one: from its AFI on */
	size_t raw_len;
};

/* Large. Start one with wire_record_init(), which leaves the arrays untouched. */
struct wire_record {
	struct wire_eid eid;
	uint32_t ttl;			/* minutes */
	uint16_t version;
	uint8_t action;			/* enum lisp_action, or a value beyond it */
	bool authoritative;
	unsigned int n_locators;
	unsigned int n_hops;
	struct wire_locator locators[WIRE_LOCATORS_MAX];
	struct lisp_hop hops[WIRE_HOPS_MAX];
};

/* Encoded records that are known to be well formed. Iterate over a copy. */
struct wire_list {
	const uint8_t *data;
	size_t len;
	unsigned int count;
};

enum wire_algorithm {
	WIRE_AUTH_NONE,
	WIRE_AUTH_SHA1,
	WIRE_AUTH_SHA256,
	WIRE_AUTH_SHA256_HKDF,
};

struct wire_key {
	uint8_t id;
	enum wire_algorithm algorithm;
	char *secret;
};

/* Any message but an ECM */
struct wire_message {
	enum wire_type type;
	uint32_t flags;
	uint64_t nonce;

	/* Map-Request */
	struct wire_eid source_eid;
	unsigned int n_itr_rlocs;	/* those that are no IP address are left out */
	struct lisp_addr itr_rlocs[WIRE_ITR_RLOCS_MAX];

	/* Map-Register, Map-Notify and Map-Notify-Ack, if their flag is set */
	uint8_t xtr_id[WIRE_XTR_ID_SIZE];
	uint64_t site_id;

	/* Filled in by the decoder, ignored by the encoder */
	struct wire_list questions;	/* the EID prefixes that a Map-Request asks for */
	struct wire_list records;	/* of a Map-Request: the piggybacked one */
	uint8_t key_id;
	uint8_t algorithm;
	uint16_t mac_len;
	const uint8_t *data;		/* the whole message */
	size_t len;
};

/* The inner IP and UDP headers of an Encapsulated Control Message */
struct wire_ecm {
	uint32_t flags;
	struct lisp_addr src, dst;
	uint16_t src_port, dst_port;
	uint8_t hop_limit;
	const uint8_t *payload;
	size_t len;
};

/* Copying the struct saves a position, and copying it back returns there. */
struct wire_writer {
	uint8_t *data;
	size_t len;
	size_t size;
	size_t limit;		/* records after the first stay within this */
	unsigned int count;
	bool overflow;
};

/* 0 for an empty datagram */
static inline unsigned int wire_type_of(const uint8_t *data, size_t len)
{
	return len ? data[0] >> 4 : 0;
}

static inline struct wire_eid wire_eid_prefix(uint32_t instance, const struct lisp_prefix *prefix)
{
	return (struct wire_eid){
		.type = WIRE_EID_PREFIX, .instance = instance, .prefix = *prefix
	};
}

/* Checks the whole message. Bytes beyond its end are tolerated. */
const char *wire_decode(struct wire_message *msg, const uint8_t *data, size_t len);
/* False at the end of the list */
bool wire_next_question(struct wire_list *list, struct wire_eid *eid);
bool wire_next_record(struct wire_list *list, struct wire_record *rec);
bool wire_has_xtr_id(const struct wire_message *msg);

void wire_record_init(struct wire_record *rec, const struct wire_eid *eid, uint32_t ttl);
/* AFI 0, which only keeps the place of a status bit: draft-ietf-lisp-rfc6830bis-03 13 */
bool wire_locator_is_empty(const struct wire_locator *loc);
/*
 * The order of RFC 9301 5.5 and RFC 8060 section 3: IPv4, IPv6, then LCAFs. A
 * record with an empty slot keeps the order that it has.
 */
void wire_record_sort(struct wire_record *rec);
/* Copies a locator of @from to @rec. False if @rec has that locator, or is full. */
bool wire_record_merge(struct wire_record *rec, const struct wire_record *from,
		       const struct wire_locator *loc);
/* A record on its own, for a struct wire_list. Returns its size, or 0 if it does not fit. */
size_t wire_record_encode(const struct wire_record *rec, uint8_t *buf, size_t size);

/*
 * A message is started, given its questions and then its records, and finished.
 * @key is for a Map-Register, Map-Notify or Map-Notify-Ack, and otherwise NULL.
 * What does not fit is refused with false and leaves the message as it was.
 */
void wire_start(struct wire_writer *w, uint8_t *buf, size_t size, size_t limit,
		const struct wire_message *head, const struct wire_key *key);
void wire_add_flags(struct wire_writer *w, uint32_t flags);
bool wire_add_question(struct wire_writer *w, const struct wire_eid *eid);
bool wire_add_record(struct wire_writer *w, const struct wire_record *rec);
/* Returns the length of the message, or 0 if it could not be made. */
size_t wire_finish(struct wire_writer *w, const struct wire_message *head,
		   const struct wire_key *key);

/* RFC 9301 5.6. @key must be the one that the message's Key ID names. */
const char *wire_verify(const struct wire_message *msg, const struct wire_key *key);
const char *wire_algorithm_name(unsigned int algorithm);

/* An IP packet with UDP, as in an ECM or on the ALT. Its ports and checksum are not checked. */
const char *wire_udp_decode(struct wire_ecm *ecm, const uint8_t *packet, size_t len);
const char *wire_ecm_decode(struct wire_ecm *ecm, const uint8_t *data, size_t len);
/* Returns the length of the message, or 0 if it does not fit. */
size_t wire_ecm_encode(const struct wire_ecm *ecm, uint8_t *buf, size_t size);

/*
 * The ECM that asks a Map-Resolver for @eid, with the answer due at UDP port
 * @port. Returns as wire_ecm_encode() does.
 */
size_t wire_ecm_request(const struct wire_message *head, const struct wire_eid *eid,
			uint16_t port, uint8_t *buf, size_t size);
/* The same, with @rec in the Map-Request unless it is NULL */
size_t wire_ecm_piggyback(const struct wire_message *head, const struct wire_eid *eid,
			  const struct wire_record *rec, uint16_t port, uint8_t *buf, size_t size);

#endif
