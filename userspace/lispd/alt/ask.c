// SPDX-License-Identifier: GPL-2.0-or-later
/* The ITR's Map-Requests, sent straight into the ALT */

#include <errno.h>

#include "lispd/alt/internal.h"

static void add_itr_rloc(const struct alt *alt, struct wire_message *head, sa_family_t family)
{
	if (alt_itr_rloc(alt, family, &head->itr_rlocs[head->n_itr_rlocs]))
		head->n_itr_rlocs++;
}

/* What has no route is answered here as it would be for any ITR (RFC 6836 8.2). */
bool alt_ask(struct alt *alt, struct wire_message *head, const struct wire_eid *question)
{
	const struct lisp_addr *dst = &question->prefix.addr;
	uint8_t buf[REQUEST_SIZE_MAX];
	struct wire_ecm datagram = {
		.dst = *dst, .src_port = WIRE_PORT, .dst_port = WIRE_PORT,
		.hop_limit = ALT_HOP_LIMIT, .payload = buf,
	};
	struct lisp_error err;
	struct wire_writer w;

	add_itr_rloc(alt, head, dst->family);
	add_itr_rloc(alt, head, dst->family == AF_INET ? AF_INET6 : AF_INET);
	if (!head->n_itr_rlocs) {
		lisp_fail(&err, EADDRNOTAVAIL,
			  "the ITR has no RLOC to ask from: give the device an eid, or set itr-rloc");
		env_count(alt->env, COUNTER_TX_ERRORS);
		alt_note(alt, &alt->send_error, -EADDRNOTAVAIL, &err);
		return false;
	}
	wire_start(&w, buf, sizeof(buf), sizeof(buf), head, NULL);
	wire_add_question(&w, question);
	datagram.len = wire_finish(&w, head, NULL);
	datagram.src = alt_source(head, dst, &head->source_eid.prefix.addr);

	if (alt_way(alt, dst) != WAY_ROUTED)
		alt_take_request(alt, &datagram);
	else if (!alt_may_send(alt) || alt_send(alt, &datagram))
		return false;
	env_count(alt->env, COUNTER_TX_MAP_REQUEST);
	return true;
}
