// SPDX-License-Identifier: GPL-2.0-or-later
/* ALT Datagrams (RFC 6836 section 3), in and out, and the ITR's Map-Requests among them */

#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <string.h>

#include "lispd/alt/internal.h"
#include "lispd/etr/etr.h"
#include "lispd/rloc.h"

/* Before the inner IP header */
#define ECM_HEADER_SIZE		ALT_HEADROOM
#define REQUEST_SIZE_MAX	256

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

static void take_ecm(struct alt *alt, const struct lisp_addr *src, const uint8_t *ecm, size_t len)
{
	struct datagram dg = { .remote = *src, .data = ecm, .len = len, .from_alt = true };

	alt->env->roles->receive(alt->env->roles, &dg);
}

void alt_take_request(struct alt *alt, const struct wire_ecm *datagram)
{
	uint8_t buf[2 * REQUEST_SIZE_MAX];

	take_ecm(alt, &datagram->src, buf, wire_ecm_encode(datagram, buf, sizeof(buf)));
}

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

/* The size of the IP header, or 0 unless a whole UDP datagram follows it */
static size_t parse_ip(struct wire_ecm *datagram, const uint8_t *packet, size_t len)
{
	struct ip6_hdr ip6;
	struct iphdr ip;

	if (len >= sizeof(ip6) && packet[0] >> 4 == 6) {
		memcpy(&ip6, packet, sizeof(ip6));
		lisp_addr_set(&datagram->src, AF_INET6, &ip6.ip6_src);
		lisp_addr_set(&datagram->dst, AF_INET6, &ip6.ip6_dst);
		datagram->hop_limit = ip6.ip6_hlim;
		return ip6.ip6_nxt == IPPROTO_UDP ? sizeof(ip6) : 0;
	}
	if (len < sizeof(ip) || packet[0] >> 4 != 4)
		return 0;
	memcpy(&ip, packet, sizeof(ip));
	lisp_addr_set(&datagram->src, AF_INET, &ip.saddr);
	lisp_addr_set(&datagram->dst, AF_INET, &ip.daddr);
	datagram->hop_limit = ip.ttl;
	if (ip.protocol != IPPROTO_UDP || ip.frag_off & htons(IP_MF | IP_OFFMASK) || ip.ihl < 5)
		return 0;
	return ip.ihl * 4;
}

/* The codec has no use for a Data-Probe's port, so it cannot tell the two kinds apart. */
static bool parse(struct wire_ecm *datagram, const uint8_t *packet, size_t len)
{
	size_t offset = parse_ip(datagram, packet, len);
	struct udphdr udp;

	if (!offset || offset + sizeof(udp) > len)
		return false;
	memcpy(&udp, packet + offset, sizeof(udp));
	if (ntohs(udp.len) < sizeof(udp) || ntohs(udp.len) > len - offset)
		return false;
	datagram->src_port = ntohs(udp.source);
	datagram->dst_port = ntohs(udp.dest);
	datagram->payload = packet + offset + sizeof(udp);
	datagram->len = ntohs(udp.len) - sizeof(udp);
	return true;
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
	static const uint8_t header[ECM_HEADER_SIZE] = { WIRE_ECM << 4 };
	uint32_t rate = alt->conf->receive_rate;
	struct wire_ecm datagram = { 0 };
	bool udp = parse(&datagram, packet, len);

	/* The kernel's own reports on a new link */
	if (addr_is_multicast(&datagram.dst))
		return;
	if (!udp || rloc_flaw(&datagram.src) ||
	    (datagram.dst_port != WIRE_PORT && datagram.dst_port != LISP_DATA_PORT)) {
		env_count(alt->env, COUNTER_DROP_UNEXPECTED);
		return;
	}
	env_count(alt->env, COUNTER_RX_ALT);
	if (!bucket_take(&alt->received, env_now(alt->env), rate, rate)) {
		env_count(alt->env, COUNTER_DROP_ALT_RATE);
	} else if (datagram.dst_port == LISP_DATA_PORT) {
		alt_receive_data_probe(alt, &datagram);
	} else if (asks_about_others(alt, &datagram)) {
		env_count(alt->env, COUNTER_DROP_NOT_OUR_EID);
	} else {
		/* As an ECM it gets the rules of one: a Map-Request, and no probe or SMR. */
		memcpy(packet - sizeof(header), header, sizeof(header));
		take_ecm(alt, &datagram.src, packet - sizeof(header), sizeof(header) + len);
	}
}
