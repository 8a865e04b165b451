// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/ip_icmp.h>
#include <netinet/udp.h>
#include <string.h>
#include <unistd.h>

#include "lispctl/doctor/probe.h"
#include "lispctl/socket.h"

#define ECHO_SMALL	64	/* bytes, with the IP header */
#define ECHO_TRIES	3
#define HEADERS_MAX	128

/* RFC 9300 5.3 */
#define LISP_HEADER_SIZE	8
#define LISP_FLAG_INSTANCE	0x08

struct pinger {
	int fd;
	bool ipv4;
	bool raw;
	uint16_t seq;
};

/* What follows the IP header, which only a raw IPv4 socket passes on. NULL if it is too short. */
static const uint8_t *receive(int fd, bool has_header, uint8_t buf[HEADERS_MAX], size_t need,
			      struct lisp_addr *from)
{
	union endpoint sa = { 0 };
	socklen_t sa_len = sizeof(sa);
	ssize_t len = recvfrom(fd, buf, HEADERS_MAX, MSG_DONTWAIT, &sa.any, &sa_len);
	size_t skip = len > 0 && has_header ? (buf[0] & 15) * 4 : 0;

	*from = endpoint_addr(&sa);
	return len >= (ssize_t)(skip + need) ? buf + skip : NULL;
}

/* ICMPv6 has the same layout, and the kernel fills in its checksum. */
static int send_echo(struct pinger *p, unsigned int size)
{
	static uint8_t packet[IP_MAXPACKET];
	uint16_t id = getpid(), seq = ++p->seq;
	uint32_t sum = (ICMP_ECHO << 8) + id + seq;
	struct icmphdr echo = {
		.type = p->ipv4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST,
		.un.echo = { htons(id), htons(seq) },
	};

	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	echo.checksum = p->ipv4 ? htons(~sum) : 0;
	memcpy(packet, &echo, sizeof(echo));
	size -= p->ipv4 ? sizeof(struct iphdr) : sizeof(struct ip6_hdr);
	return send(p->fd, packet, size, MSG_DONTWAIT) < 0 ? -errno : 0;
}

/* The sequence number of the next answer, or 0 at the deadline */
static uint16_t await_echo(const struct pinger *p, uint64_t deadline)
{
	while (socket_wait(p->fd, deadline)) {
		uint8_t buf[HEADERS_MAX];
		struct lisp_addr from;
		struct icmphdr echo;
		const uint8_t *data = receive(p->fd, p->ipv4 && p->raw, buf, sizeof(echo), &from);

		if (!data)
			continue;
		memcpy(&echo, data, sizeof(echo));
		if (echo.type == (p->ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY) &&
		    (!p->raw || ntohs(echo.un.echo.id) == (uint16_t)getpid()))
			return ntohs(echo.un.echo.sequence);
	}
	return 0;
}

/*
 * 1 if @size passes, and 0 if it is lost. A small echo follows each large one, and
 * its answer says that the other's is not just late. Large ones have odd numbers.
 */
static int passes(struct pinger *p, unsigned int size)
{
	uint16_t first = p->seq + 1, seq;
	int lost = 0;

	for (int i = 0; i < ECHO_TRIES; i++) {
		uint64_t deadline = now_us() + SECOND_US;
		int large = send_echo(p, size), small = send_echo(p, ECHO_SMALL);

		if (large == -EMSGSIZE || small == -EMSGSIZE)
			return -EMSGSIZE;
		while ((seq = await_echo(p, deadline)) && seq != p->seq)
			if (seq >= first && seq % 2)
				return 1;
		lost += !!seq;
	}
	return lost > ECHO_TRIES / 2 ? 0 : -ETIMEDOUT;
}

static bool open_pinger(struct pinger *p, const struct lisp_link *link, const struct lisp_addr *to)
{
	int protocol = p->ipv4 ? IPPROTO_ICMP : IPPROTO_ICMPV6, forbid = IP_PMTUDISC_DO;
	union endpoint sa = endpoint_of(to, 0);

	p->fd = socket(to->family, SOCK_DGRAM | SOCK_CLOEXEC, protocol);
	p->raw = p->fd < 0;
	if (p->raw)
		p->fd = socket(to->family, SOCK_RAW | SOCK_CLOEXEC, protocol);
	return p->fd >= 0 && socket_follow(p->fd, link, true) &&
	       !setsockopt(p->fd, p->ipv4 ? SOL_IP : SOL_IPV6,
			   p->ipv4 ? IP_MTU_DISCOVER : IPV6_MTU_DISCOVER, &forbid,
			   sizeof(forbid)) &&
	       !connect(p->fd, &sa.any, sizeof(sa));
}

static int search(struct pinger *p, unsigned int size)
{
	unsigned int good = ECHO_SMALL, bad = size;
	int ret = passes(p, size);

	if (ret)
		return ret < 0 ? ret : (int)size;
	while (bad - good > 1) {
		size = (good + bad) / 2;
		ret = passes(p, size);
		if (ret < 0)
			return ret;
		*(ret ? &good : &bad) = size;
	}
	return good;
}

int probe_mtu(const struct lisp_link *link, const struct lisp_addr *rloc, unsigned int size)
{
	struct pinger p = { .ipv4 = rloc->family == AF_INET };
	int ret = open_pinger(&p, link, rloc) ? search(&p, size) : -EPERM;

	if (p.fd >= 0)
		close(p.fd);
	return ret;
}

static bool is_served(const struct lisp_link *links, size_t count, uint16_t port, uint32_t instance)
{
	for (size_t i = 0; i < count; i++)
		if (links[i].opts.value[IFLA_LISP_PORT] == port &&
		    links[i].opts.value[IFLA_LISP_INSTANCE] == instance)
			return true;
	return false;
}

/* The Instance ID of the next packet, if that is one for @port */
static bool read_instance(int fd, sa_family_t family, uint16_t port, uint32_t *instance,
			  struct lisp_addr *from)
{
	uint8_t buf[HEADERS_MAX];
	const uint8_t *udp = receive(fd, family == AF_INET, buf,
				     sizeof(struct udphdr) + LISP_HEADER_SIZE, from), *lisp;

	if (!udp || (udp[2] << 8 | udp[3]) != port)
		return false;
	lisp = udp + sizeof(struct udphdr);
	*instance = lisp[0] & LISP_FLAG_INSTANCE ? lisp[4] << 16 | lisp[5] << 8 | lisp[6] : 0;
	return true;
}

bool probe_stray_instance(const struct lisp_link *link, const struct lisp_link *links, size_t count,
			  unsigned int seconds, uint32_t *instance, struct lisp_addr *from)
{
	static const sa_family_t families[] = { AF_INET, AF_INET6 };
	uint16_t port = link->opts.value[IFLA_LISP_PORT];
	bool seen = false;

	for (size_t i = 0; !seen && i < ARRAY_SIZE(families); i++) {
		int fd = socket(families[i], SOCK_RAW | SOCK_CLOEXEC, IPPROTO_UDP);
		uint64_t deadline = now_us() + seconds * SECOND_US;

		if (fd < 0)
			continue;
		socket_follow(fd, link, true);
		while (!seen && socket_wait(fd, deadline))
			seen = read_instance(fd, families[i], port, instance, from) &&
			       !is_served(links, count, port, *instance);
		close(fd);
	}
	return seen;
}
