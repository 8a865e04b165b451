// SPDX-License-Identifier: GPL-2.0-or-later
/* ALT Datagrams (RFC 6836 section 3), on their way into the ALT or to our own roles */

#include <errno.h>

#include "lispd/alt/internal.h"
#include "lispd/etr/etr.h"
#include "lispd/rloc.h"

bool alt_may_send(struct alt *alt)
{
	uint32_t rate = alt->conf->send_rate;

	if (bucket_take(&alt->sent, env_now(alt->env), rate, rate))
		return true;
	env_count(alt->env, COUNTER_DROP_ALT_RATE);
	return false;
}

int alt_send(struct alt *alt, const struct wire_ecm *datagram)
{
	uint8_t buf[ECM_HEADER_SIZE + ALT_PACKET_MAX];
	size_t len = wire_ecm_encode(datagram, buf, sizeof(buf));
	struct overlay *overlay = alt->env->overlay;
	struct lisp_error err;
	int ret;

	if (!len) {
		env_count(alt->env, COUNTER_TX_ERRORS);
		return -EMSGSIZE;
	}
	ret = overlay->send(overlay, alt->instance, buf + ECM_HEADER_SIZE, len - ECM_HEADER_SIZE,
			    &err);
	env_count(alt->env, ret ? COUNTER_TX_ERRORS : COUNTER_TX_ALT);
	return alt_note(alt, &alt->send_error, ret, &err);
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
	const struct etr *etr = alt_etr(alt);

	*rloc = alt->conf->itr_rlocs[family == AF_INET6];
	return rloc->family || (etr && etr_itr_rloc(etr, family, rloc));
}

void alt_take_ecm(struct alt *alt, const struct lisp_addr *src, const uint8_t *ecm, size_t len)
{
	struct datagram dg = { .remote = *src, .data = ecm, .len = len, .from_alt = true };

	alt->env->roles->receive(alt->env->roles, &dg);
}

void alt_take_request(struct alt *alt, const struct wire_ecm *datagram)
{
	uint8_t buf[2 * REQUEST_SIZE_MAX];

	alt_take_ecm(alt, &datagram->src, buf, wire_ecm_encode(datagram, buf, sizeof(buf)));
}
