// SPDX-License-Identifier: GPL-2.0-or-later
/* What the table leads to us: Map-Requests, Data-Probes, and what is neither */

#include "lispd/mapsys/alt/alt.h"

/* The kernel's own reports on a new link are for a group. */
static bool is_for_group(const uint8_t *packet, size_t len)
{
	return len >= 40 && packet[0] >> 4 == 6 ? packet[24] == 0xff :
						  len >= 20 && packet[16] >> 4 == 0xe;
}

/* One ALT must not be a way to ask about the instance of another. */
static bool asks_about_others(const struct alt *alt, const struct wire_ecm *datagram)
{
	struct wire_message msg;
	struct wire_eid question;

	if (wire_decode(&msg, datagram->payload, datagram->len))
		return false;
	while (wire_next_question(&msg.questions, &question))
		if (question.instance != alt->instance)
			return true;
	return false;
}

void alt_receive(struct alt *alt, uint8_t *packet, size_t len)
{
	static const uint8_t header[ALT_HEADROOM] = { WIRE_ECM << 4 };
	struct datagram dg = { .len = ALT_HEADROOM + len, .from_alt = true };
	struct wire_ecm datagram;

	if (is_for_group(packet, len))
		return;
	if (wire_udp_decode(&datagram, packet, len) || rloc_flaw(&datagram.src) ||
	    (datagram.dst_port != WIRE_PORT && datagram.dst_port != LISP_DATA_PORT)) {
		env_count(COUNTER_DROP_UNEXPECTED);
		return;
	}
	env_count(COUNTER_RX_ALT);
	if (!bucket_take(&alt->received, alt->conf->receive_rate)) {
		env_count(COUNTER_DROP_ALT_RATE);
	} else if (datagram.dst_port == LISP_DATA_PORT) {
		alt_receive_data_probe(alt, &datagram);
	} else if (asks_about_others(alt, &datagram)) {
		env_count(COUNTER_DROP_NOT_OUR_EID);
	} else {
		/* As an ECM it gets the rules of one: a Map-Request, and no probe or SMR. */
		dg.data = memcpy(packet - ALT_HEADROOM, header, ALT_HEADROOM);
		dg.remote = datagram.src;
		env.receive(&dg);
	}
}
