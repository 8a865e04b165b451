// SPDX-License-Identifier: GPL-2.0
/* Reading inner packets */

#include <linux/icmp.h>
#include <linux/icmpv6.h>
#include <net/dsfield.h>
#include <net/ip.h>

#include "datapath/parse.h"

/* traceroute stops at 30 hops, and counts its UDP ports up from 33434. */
#define PROBE_MAX_TTL		32
#define PROBE_FIRST_PORT	33434
#define PROBE_PORTS		512

static __always_inline void lisp_key_v4(struct lisp_key *key, const struct iphdr *ip)
{
	key->family = AF_INET;
	key->dst = lisp_bits_from_v4(ip->daddr);
	key->src = lisp_bits_from_v4(ip->saddr);
	key->dst_len = 32;
	key->src_len = 32;
}

static __always_inline void lisp_key_v6(struct lisp_key *key, const struct ipv6hdr *ip6)
{
	key->family = AF_INET6;
	key->dst = lisp_bits_from_v6(&ip6->daddr);
	key->src = lisp_bits_from_v6(&ip6->saddr);
	key->dst_len = 128;
	key->src_len = 128;
}

/* @header is a whole IPv4 or IPv6 header. */
void lisp_key_from_header(struct lisp_key *key, const void *header)
{
	if (((const struct iphdr *)header)->version == 4)
		lisp_key_v4(key, header);
	else
		lisp_key_v6(key, header);
}

static void lisp_parse_v4(struct lisp_flow *flow, const struct iphdr *ip)
{
	lisp_key_v4(&flow->key, ip);
	flow->len = ntohs(ip->tot_len);
	flow->protocol = ip_is_fragment(ip) ? IPPROTO_FRAGMENT : ip->protocol;
	flow->tos = ip->tos;
	flow->ttl = ip->ttl;
	flow->may_fragment = !(ip->frag_off & htons(IP_DF));
}

static void lisp_parse_v6(struct lisp_flow *flow, const struct ipv6hdr *ip6)
{
	lisp_key_v6(&flow->key, ip6);
	flow->len = sizeof(*ip6) + ntohs(ip6->payload_len);
	flow->protocol = ip6->nexthdr;
	flow->tos = ipv6_get_dsfield(ip6);
	flow->ttl = ip6->hop_limit;
	flow->may_fragment = false;
}

/**
 * lisp_flow_parse - check and read the IP header at @offset
 * @flow: the result
 * @skb: the packet, whose data may move; the header is linear afterwards
 * @offset: from skb->data
 *
 * Return: false unless there is a whole IPv4 or IPv6 packet.
 */
bool lisp_flow_parse(struct lisp_flow *flow, struct sk_buff *skb, unsigned int offset)
{
	const struct iphdr *ip;

	if (!pskb_may_pull(skb, offset + sizeof(*ip)))
		return false;
	ip = (const void *)skb->data + offset;
	if (ip->version == 4 && ip->ihl >= 5)
		flow->hlen = ip->ihl * 4;
	else if (ip->version == 6)
		flow->hlen = sizeof(struct ipv6hdr);
	else
		return false;

	if (!pskb_may_pull(skb, offset + flow->hlen))
		return false;
	ip = (const void *)skb->data + offset;
	if (ip->version == 4)
		lisp_parse_v4(flow, ip);
	else
		lisp_parse_v6(flow, (const void *)ip);

	/* Segmentation writes the lengths anew. */
	if (skb_is_gso(skb))
		flow->len = skb->len - offset;
	return flow->len >= flow->hlen && flow->len <= skb->len - offset;
}

/* The first word after the IP header */
union lisp_l4 {
	struct {
		__be16 source, dest;
	};
	u8 icmp_type;
	u32 word;
	__be32 ports;
};

/* The two signatures of draft-ietf-lisp-rfc6830bis-03 18.2 */
static bool lisp_is_probe(const struct lisp_flow *flow, union lisp_l4 l4)
{
	switch (flow->protocol) {
	case IPPROTO_UDP:
		return (u16)(ntohs(l4.dest) - PROBE_FIRST_PORT) < PROBE_PORTS;
	case IPPROTO_ICMP:
		return l4.icmp_type == ICMP_ECHO;
	case IPPROTO_ICMPV6:
		return l4.icmp_type == ICMPV6_ECHO_REQUEST;
	}
	return false;
}

/*
 * The hash is that of RFC 9300 12: the 5-tuple for TCP, UDP and SCTP, else the
 * addresses. skb->hash would not do, as a socket changes its own on a timeout
 * and every network card has another: the flow would change its path.
 */
void lisp_flow_classify(struct lisp_flow *flow, const struct sk_buff *skb,
			const hsiphash_key_t *key)
{
	const union lisp_l4 *header;
	union lisp_l4 l4, buffer;
	u32 protocol = 0;

	header = skb_header_pointer(skb, flow->hlen, sizeof(buffer), &buffer);
	l4.word = header ? header->word : 0;
	flow->probe = flow->ttl <= PROBE_MAX_TTL && header && !skb_is_gso(skb) &&
		      !lisp_key_is_group(&flow->key) && lisp_is_probe(flow, l4);

	if (flow->protocol == IPPROTO_TCP || flow->protocol == IPPROTO_UDP ||
	    flow->protocol == IPPROTO_SCTP)
		protocol = flow->protocol;
	else
		l4.word = 0;
	flow->ports = l4.ports;

	lisp_flow_hash(flow, protocol, key);
}
