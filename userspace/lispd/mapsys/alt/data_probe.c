// SPDX-License-Identifier: GPL-2.0-or-later
/* Data-Probes (RFC 6836 3.3): a first packet that is its own Map-Request */

#include "lispd/mapsys/alt/alt.h"

/* RFC 6830 5.3 */
#define FLAG_NONCE	0x80000000
#define FLAG_INSTANCE	0x08000000
#define INSTANCE_SHIFT	8

#define IPV4_DST_OFFSET	16
#define IPV6_DST_OFFSET	24

struct data_header {
	uint32_t flags_nonce;
	uint32_t instance_bits;
};

struct data_packet {
	struct data_header header;
	uint8_t inner[ALT_PACKET_MAX];
};

/* Returns the size of it all. */
static size_t encapsulate(struct data_packet *out, uint32_t flags_nonce, uint32_t instance,
			  const uint8_t *inner, size_t len)
{
	out->header.flags_nonce = htonl(flags_nonce | (instance ? FLAG_INSTANCE : 0));
	out->header.instance_bits = htonl(instance << INSTANCE_SHIFT);
	memcpy(out->inner, inner, len);
	return sizeof(out->header) + len;
}

/* The reply goes to the source address and port (RFC 6830 6.1.5), so these must be ours. */
bool alt_send_data_probe(struct query *query, const uint8_t *packet, size_t len)
{
	const struct lisp_addr *dst = &query->question.prefix.addr;
	struct alt *alt = alt_find(query->xtr->instance);
	struct data_packet data;
	struct wire_ecm datagram = {
		.dst = *dst, .src_port = WIRE_PORT, .dst_port = LISP_DATA_PORT,
		.hop_limit = ALT_HOP_LIMIT, .payload = (uint8_t *)&data,
	};

	if (len > sizeof(data.inner) || alt_way(alt, dst) != WAY_ROUTED ||
	    !alt_itr_rloc(alt, dst->family, &datagram.src) ||
	    !bucket_take(&alt->probes_sent, alt->conf->data_probe_rate))
		return false;
	datagram.len = encapsulate(&data, FLAG_NONCE | (query->nonce & DATA_PROBE_NONCE_MASK),
				   alt->instance, packet, len);
	if (!alt_send(alt, &datagram))
		return false;
	env_count(COUNTER_TX_DATA_PROBE);
	query->probed = true;
	query->routes |= BIT(ROUTE_DIRECT);
	return true;
}

/* RFC 6830 section 3: the inner destination is the outer one. */
static bool is_for(const struct lisp_addr *dst, const uint8_t *inner, size_t len)
{
	size_t offset = dst->family == AF_INET ? IPV4_DST_OFFSET : IPV6_DST_OFFSET;

	return len >= offset + lisp_addr_size(dst) && len <= ALT_PACKET_MAX &&
	       inner[0] >> 4 == (dst->family == AF_INET ? 4 : 6) &&
	       !memcmp(inner + offset, dst->bytes, lisp_addr_size(dst));
}

/*
 * The device decapsulates it, with all its checks. It comes from the loopback
 * address and with a bare header, so that nothing is learned from it.
 */
static bool deliver(struct alt *alt, const struct lisp_addr *dst, const uint8_t *inner, size_t len)
{
	const struct xtr *xtr = xtr_find(alt->instance);
	struct data_packet data;
	struct datagram out = {
		.remote = { .family = AF_INET, .v4.s_addr = htonl(INADDR_LOOPBACK) },
		.data = (uint8_t *)&data,
	};

	if (!xtr_owns(xtr, host_prefix(dst)))
		return false;
	out.port = xtr->link.opts.value[IFLA_LISP_PORT] ?: LISP_DATA_PORT;
	out.len = encapsulate(&data, 0, alt->instance, inner, len);
	return !env.net.send(alt->instance, &out);
}

/* As a Map-Request, it is answered by whichever role the EID belongs to. */
static void answer(struct alt *alt, const struct wire_ecm *probe, uint32_t nonce)
{
	struct wire_message head = {
		.type = WIRE_MAP_REQUEST, .nonce = nonce, .n_itr_rlocs = 1,
		.itr_rlocs = { probe->src },
	};
	struct wire_eid question = wire_eid_prefix(alt->instance, host_prefix(&probe->dst));
	struct wire_ecm request = *probe;
	struct message m;

	alt_put_request(&request, &m, &head, &question);
	alt_take_request(&request);
}

void alt_receive_data_probe(struct alt *alt, const struct wire_ecm *datagram)
{
	uint32_t rate = alt->conf->data_probe_rate, word, instance;
	struct data_header header;
	const uint8_t *inner;
	size_t len;

	env_count(COUNTER_RX_DATA_PROBE);
	if (!alt->conf->accept_data_probes || datagram->len < sizeof(header))
		goto drop;
	memcpy(&header, datagram->payload, sizeof(header));
	inner = datagram->payload + sizeof(header);
	len = datagram->len - sizeof(header);
	word = ntohl(header.flags_nonce);
	instance = word & FLAG_INSTANCE ? ntohl(header.instance_bits) >> INSTANCE_SHIFT : 0;
	if (instance != alt->instance || !is_for(&datagram->dst, inner, len) ||
	    !bucket_take(&alt->probes_received, rate))
		goto drop;

	/* A mapping tells the ITR that its packet has arrived, so a Map-Server gives none. */
	if (alt_way(alt, &datagram->dst) == WAY_MAPPED && !deliver(alt, &datagram->dst, inner, len))
		goto drop;
	answer(alt, datagram, word & FLAG_NONCE ? word & DATA_PROBE_NONCE_MASK : 0);
	return;

drop:
	env_count(COUNTER_DROP_DATA_PROBE);
}
