// SPDX-License-Identifier: GPL-2.0-or-later
/* Encapsulated Control Messages (RFC 9301 5.8) */

#include <linux/lisp.h>

#include "lib/wire/internal.h"

#define ECM_FLAGS_MASK		0x0fffffff
#define IPV4_HEADER_SIZE	20
#define IPV4_CHECKSUM_OFFSET	10
#define IPV4_FRAGMENT_MASK	0x3fff
#define UDP_HEADER_SIZE		8
#define UDP_CHECKSUM_OFFSET	6
#define HOP_LIMIT		64

/* The header, a source EID, 32 IPv6 ITR-RLOCs and a question, with room to spare */
#define REQUEST_SIZE_MAX	1024

/* The ones' complement sum of RFC 1071 */
static uint32_t sum_bytes(uint32_t sum, const uint8_t *data, size_t len)
{
	size_t i;

	for (i = 0; i < len; i++)
		sum += i & 1 ? data[i] : data[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

static uint16_t udp_checksum(const struct wire_ecm *ecm, const uint8_t *udp, size_t len)
{
	uint32_t sum = IPPROTO_UDP + len;

	sum = sum_bytes(sum, ecm->src.bytes, lisp_addr_size(&ecm->src));
	sum = sum_bytes(sum, ecm->dst.bytes, lisp_addr_size(&ecm->dst));
	return ~sum_bytes(sum, udp, len);
}

/* These two return the size of the IP payload. */
static size_t get_ipv4(struct wire_reader *r, struct wire_ecm *ecm)
{
	size_t header = (wire_get(r, 1) & 0xf) * 4, total;

	wire_take(r, 1);
	total = wire_get(r, 2);
	wire_take(r, 2);
	if (wire_get(r, 2) & IPV4_FRAGMENT_MASK)
		wire_fault(r, "the inner packet is a fragment");
	ecm->hop_limit = wire_get(r, 1);
	if (wire_get(r, 1) != IPPROTO_UDP)
		wire_fault(r, "the inner packet is not UDP");
	wire_take(r, 2);
	wire_get_ip(r, AF_INET, &ecm->src);
	wire_get_ip(r, AF_INET, &ecm->dst);
	if (header < IPV4_HEADER_SIZE || total < header) {
		wire_fault(r, "wrong inner IP length");
		return 0;
	}
	wire_take(r, header - IPV4_HEADER_SIZE);
	return total - header;
}

static size_t get_ipv6(struct wire_reader *r, struct wire_ecm *ecm)
{
	size_t payload;

	wire_take(r, 4);
	payload = wire_get(r, 2);
	if (wire_get(r, 1) != IPPROTO_UDP)
		wire_fault(r, "the inner packet is not UDP");
	ecm->hop_limit = wire_get(r, 1);
	wire_get_ip(r, AF_INET6, &ecm->src);
	wire_get_ip(r, AF_INET6, &ecm->dst);
	return payload;
}

const char *wire_udp_decode(struct wire_ecm *ecm, const uint8_t *packet, size_t len)
{
	struct wire_reader r = { .pos = packet, .left = len };
	size_t ip_payload, udp_len;

	if (!len)
		return "truncated";
	if (*r.pos >> 4 != 4 && *r.pos >> 4 != 6)
		return "the inner packet is not IP";
	ip_payload = *r.pos >> 4 == 4 ? get_ipv4(&r, ecm) : get_ipv6(&r, ecm);
	if (ip_payload > r.left)
		wire_fault(&r, "truncated");

	ecm->src_port = wire_get(&r, 2);
	ecm->dst_port = wire_get(&r, 2);
	udp_len = wire_get(&r, 2);
	wire_take(&r, 2);
	if (r.fault)
		return r.fault;
	if (udp_len < UDP_HEADER_SIZE || udp_len > ip_payload)
		return "wrong inner UDP length";
	ecm->flags = 0;
	ecm->payload = r.pos;
	ecm->len = udp_len - UDP_HEADER_SIZE;
	return NULL;
}

const char *wire_ecm_decode(struct wire_ecm *ecm, const uint8_t *data, size_t len)
{
	struct wire_reader r = { .pos = data, .left = len };
	uint32_t flags = wire_get(&r, 4) & ECM_FLAGS_MASK;
	const uint8_t *udp;
	const char *fault;

	memset(ecm, 0, sizeof(*ecm));
	if (!r.left)
		return "truncated";
	if (wire_type_of(data, len) != WIRE_ECM)
		return "not an ECM";
	if (flags & WIRE_ECM_SECURITY)
		return "LISP-SEC is not supported";
	fault = wire_udp_decode(ecm, r.pos, r.left);
	if (fault)
		return fault;
	ecm->flags = flags;
	if (ecm->src_port == LISP_DATA_PORT || ecm->dst_port == LISP_DATA_PORT)
		return "an inner port is 4341";

	/* The RFC forbids zero, but peers send it, and the outer checksum covers all this. */
	udp = ecm->payload - UDP_HEADER_SIZE;
	if ((udp[UDP_CHECKSUM_OFFSET] || udp[UDP_CHECKSUM_OFFSET + 1]) &&
	    udp_checksum(ecm, udp, UDP_HEADER_SIZE + ecm->len))
		return "wrong inner UDP checksum";
	return NULL;
}

static void put_ipv4(struct wire_writer *w, const struct wire_ecm *ecm, size_t udp_len)
{
	uint8_t *ip = w->data + w->len;

	wire_put(w, 0x4500, 2);
	wire_put(w, IPV4_HEADER_SIZE + udp_len, 2);
	wire_put(w, 0, 4);
	wire_put(w, ecm->hop_limit, 1);
	wire_put(w, IPPROTO_UDP, 1);
	wire_put(w, 0, 2);
	wire_put_bytes(w, ecm->src.bytes, 4);
	wire_put_bytes(w, ecm->dst.bytes, 4);
	if (!w->overflow)
		wire_store(ip + IPV4_CHECKSUM_OFFSET, ~sum_bytes(0, ip, IPV4_HEADER_SIZE), 2);
}

static void put_ipv6(struct wire_writer *w, const struct wire_ecm *ecm, size_t udp_len)
{
	wire_put(w, 0x60000000, 4);
	wire_put(w, udp_len, 2);
	wire_put(w, IPPROTO_UDP, 1);
	wire_put(w, ecm->hop_limit, 1);
	wire_put_bytes(w, ecm->src.bytes, 16);
	wire_put_bytes(w, ecm->dst.bytes, 16);
}

size_t wire_ecm_encode(const struct wire_ecm *ecm, uint8_t *buf, size_t size)
{
	struct wire_writer w = { .data = buf, .size = size };
	size_t udp_len = UDP_HEADER_SIZE + ecm->len;
	uint8_t *udp;

	wire_put(&w, (uint32_t)WIRE_ECM << 28 | ecm->flags, 4);
	if (ecm->dst.family == AF_INET)
		put_ipv4(&w, ecm, udp_len);
	else
		put_ipv6(&w, ecm, udp_len);

	udp = buf + w.len;
	wire_put(&w, ecm->src_port, 2);
	wire_put(&w, ecm->dst_port, 2);
	wire_put(&w, udp_len, 2);
	wire_put(&w, 0, 2);
	wire_put_bytes(&w, ecm->payload, ecm->len);
	if (w.overflow || w.len > WIRE_MESSAGE_MAX)
		return 0;
	wire_store(udp + UDP_CHECKSUM_OFFSET, udp_checksum(ecm, udp, udp_len) ?: 0xffff, 2);
	return w.len;
}

/* An ITR-RLOC of the EID's family, or else the source EID, or else the unspecified address */
static struct lisp_addr inner_source(const struct wire_message *head, sa_family_t family)
{
	unsigned int i;

	for (i = 0; i < head->n_itr_rlocs; i++)
		if (head->itr_rlocs[i].family == family)
			return head->itr_rlocs[i];
	if (head->source_eid.prefix.addr.family == family)
		return head->source_eid.prefix.addr;
	return (struct lisp_addr){ .family = family };
}

size_t wire_ecm_piggyback(const struct wire_message *head, const struct wire_eid *eid,
			  const struct wire_record *rec, uint16_t port, uint8_t *buf, size_t size)
{
	uint8_t request[REQUEST_SIZE_MAX];
	struct wire_ecm ecm = {
		.dst = eid->prefix.addr,
		.src_port = port,
		.dst_port = WIRE_PORT,
		.hop_limit = HOP_LIMIT,
		.payload = request,
	};
	struct wire_writer w;

	wire_start(&w, request, sizeof(request), sizeof(request), head, NULL);
	if (!wire_add_question(&w, eid) || (rec && !wire_add_record(&w, rec)))
		return 0;
	ecm.src = inner_source(head, ecm.dst.family);
	ecm.len = wire_finish(&w, head, NULL);
	return wire_ecm_encode(&ecm, buf, size);
}

size_t wire_ecm_request(const struct wire_message *head, const struct wire_eid *eid,
			uint16_t port, uint8_t *buf, size_t size)
{
	return wire_ecm_piggyback(head, eid, NULL, port, buf, size);
}
