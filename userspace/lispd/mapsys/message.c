// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/mapsys/message.h"

/* RFC 9301 section 5: whole packets, where the path MTU is not known */
#define IPV4_PACKET_MAX	576
#define IPV6_PACKET_MAX	1280

size_t message_header_size(sa_family_t family)
{
	return (family == AF_INET ? 20 : 40) + 8;
}

size_t message_limit(sa_family_t family)
{
	uint32_t mtu = env.config->control_mtu;

	return MAX(mtu, family == AF_INET ? IPV4_PACKET_MAX : IPV6_PACKET_MAX) -
	       message_header_size(family);
}

void message_start(struct message *m, const struct wire_message *head, const struct wire_key *key,
		   size_t size, sa_family_t family)
{
	m->head = *head;
	m->key = key;
	wire_start(&m->writer, m->buf, size, family ? message_limit(family) : size, head, key);
}

size_t message_finish(struct message *m)
{
	return wire_finish(&m->writer, &m->head, m->key);
}

int message_send(struct message *m, uint32_t instance, struct datagram to, enum counter counter)
{
	to.data = m->buf;
	to.len = message_finish(m);
	return datagram_send(instance, &to, counter);
}

int datagram_send(uint32_t instance, const struct datagram *dg, enum counter counter)
{
	int ret = dg->len ? env.net.send(instance, dg) : -EMSGSIZE;

	env_count(ret ? COUNTER_TX_ERRORS : counter);
	return ret;
}

const char *send_error(int error)
{
	if (error == -ELOOP)
		return "its route leads into a LISP device; set that device's fwmark or dev";
	return strerror(-error);
}
