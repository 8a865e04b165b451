// SPDX-License-Identifier: GPL-2.0-or-later
/* What the table leads to us: Map-Requests, Data-Probes, and what is neither */

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <string.h>

#include "lispd/alt/internal.h"
#include "lispd/rloc.h"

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
		alt_take_ecm(alt, &datagram.src, packet - sizeof(header), sizeof(header) + len);
	}
}
