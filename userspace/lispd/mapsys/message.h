/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writing a control message, and sending it */
#ifndef LISPD_MAPSYS_MESSAGE_H
#define LISPD_MAPSYS_MESSAGE_H

#include "lispd/config/config.h"
#include "lispd/core/ptable.h"
#include "lispd/core/ratelimit.h"
#include "lispd/core/record.h"
#include "lispd/core/rloc.h"

/* Questions and records go to @writer. */
struct message {
	struct wire_message head;
	const struct wire_key *key;
	struct wire_writer writer;
	uint8_t buf[WIRE_MESSAGE_MAX];
};

/* It may have @size bytes. With @family, records after the first stay within message_limit(). */
void message_start(struct message *m, const struct wire_message *head, const struct wire_key *key,
		   size_t size, sa_family_t family);
/* Returns the length. */
size_t message_finish(struct message *m);
/* Finishes @m, and sends it to the addresses and the port of @to. */
int message_send(struct message *m, uint32_t instance, struct datagram to, enum counter counter);
/* Raises @counter or that of the failures. */
int datagram_send(uint32_t instance, const struct datagram *dg, enum counter counter);
/* What a negative errno from struct net means to an operator */
const char *send_error(int error);
/* The bytes of IP and UDP before a message to or from an address of @family */
size_t message_header_size(sa_family_t family);
/* The most UDP payload that a message to an address of @family should have */
size_t message_limit(sa_family_t family);

#endif
