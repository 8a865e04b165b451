// SPDX-License-Identifier: GPL-2.0-or-later
/* ALT Datagrams (RFC 6836 section 3), on their way into the ALT or to our own roles */

#include "lispd/mapsys/alt/alt.h"

void alt_note(struct alt *alt, struct lisp_error *last, const struct lisp_error *err)
{
	if (err && strcmp(last->msg, err->msg))
		env_warn("%s: %s", alt->conf->name, err->msg);
	if (err)
		*last = *err;
	else
		last->msg[0] = '\0';
}

bool alt_send(struct alt *alt, const struct wire_ecm *datagram)
{
	uint8_t buf[ALT_HEADROOM + ALT_PACKET_MAX];
	size_t len = wire_ecm_encode(datagram, buf, sizeof(buf));
	struct lisp_error err;
	bool sent;

	if (!bucket_take(&alt->sent, alt->conf->send_rate)) {
		env_count(COUNTER_DROP_ALT_RATE);
		return false;
	}
	sent = len && !env.overlay.send(alt->instance, buf + ALT_HEADROOM, len - ALT_HEADROOM,
					&err);
	env_count(sent ? COUNTER_TX_ALT : COUNTER_TX_ERRORS);
	if (len)
		alt_note(alt, &alt->send_error, sent ? NULL : &err);
	return sent;
}

/*
 * RFC 6836 5.1 wants an RLOC, but the ITR may have none of the EID's family. Any
 * address that routers forward will do then, since the reply goes to an ITR-RLOC.
 */
struct lisp_addr alt_source(const struct wire_message *msg, const struct lisp_addr *dst,
			    const struct lisp_addr *other)
{
	for (unsigned int i = 0; i < msg->n_itr_rlocs; i++)
		if (msg->itr_rlocs[i].family == dst->family && !rloc_flaw(&msg->itr_rlocs[i]))
			return msg->itr_rlocs[i];
	return other->family == dst->family && !rloc_flaw(other) ? *other : *dst;
}

bool alt_itr_rloc(const struct alt *alt, sa_family_t family, struct lisp_addr *rloc)
{
	const struct xtr *xtr = xtr_find(alt->instance);

	*rloc = alt->conf->itr_rlocs[family == AF_INET6];
	return rloc->family || (xtr && xtr_itr_rloc(xtr, family, rloc));
}

void alt_put_request(struct wire_ecm *datagram, struct message *m, const struct wire_message *head,
		     const struct wire_eid *question)
{
	message_start(m, head, NULL, ALT_REQUEST_MAX, AF_UNSPEC);
	wire_add_question(&m->writer, question);
	datagram->dst_port = WIRE_PORT;
	datagram->payload = m->buf;
	datagram->len = message_finish(m);
}

void alt_take_request(const struct wire_ecm *datagram)
{
	uint8_t buf[2 * ALT_REQUEST_MAX];
	struct datagram dg = { .remote = datagram->src, .data = buf, .from_alt = true };

	dg.len = wire_ecm_encode(datagram, buf, sizeof(buf));
	env.receive(&dg);
}
