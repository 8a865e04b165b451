// SPDX-License-Identifier: GPL-2.0-or-later
#include <ifaddrs.h>
#include <sys/random.h>
#include <unistd.h>

#include "lib/wire/json.h"
#include "lispctl/lig.h"
#include "lispctl/member.h"
#include "lispctl/socket.h"

struct exchange {
	const struct lig *lig;
	struct lisp_error *err;
	int fd;
	struct wire_message head;
	unsigned int sent;
	uint64_t nonces[LIG_COUNT_MAX];	/* one each, so that a late reply is timed rightly */
	uint64_t times[LIG_COUNT_MAX];
};

void lig_use_server(struct lig *lig, struct json_object *server)
{
	lisp_addr_parse(&lig->resolver, member_text(server, "address"), NULL);
	if (lisp_addr_parse(&lig->local, member_text(server, "source"), NULL))
		lig->local = (struct lisp_addr){ 0 };
}

void lig_use_resolver_of(struct lig *lig, struct json_object *dev)
{
	struct json_object *resolver;

	for_each_item(resolver, member(dev, "itr"), "map_resolvers")
		if (member_bool(resolver, "active"))
			lig_use_server(lig, resolver);
}

/* The interface that has @addr, or 0 */
static unsigned int interface_of(const struct lisp_addr *addr)
{
	unsigned int ifindex = 0;
	struct ifaddrs *all;

	if (!addr->family || getifaddrs(&all))
		return 0;
	for (const struct ifaddrs *at = all; at && !ifindex; at = at->ifa_next) {
		struct lisp_addr own;

		if (!at->ifa_addr || at->ifa_addr->sa_family != addr->family ||
		    at->ifa_flags & IFF_LOOPBACK)
			continue;
		own = endpoint_addr((const union endpoint *)at->ifa_addr);
		if (lisp_addr_equal(&own, addr))
			ifindex = if_nametoindex(at->ifa_name);
	}
	freeifaddrs(all);
	return ifindex;
}

/* Without the privilege to follow the device's packets, it takes the ordinary route. */
static int open_socket(const struct lig *lig, bool remote)
{
	int fd = socket(lig->resolver.family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct lisp_link link = lig->link;

	link.opts.value[IFLA_LISP_LINK] = interface_of(&lig->local) ?:
					  link.opts.value[IFLA_LISP_LINK];
	if (fd >= 0)
		socket_follow(fd, &link, remote);
	return fd;
}

/* A resolver whose address can be bound is on this host, and not across the underlay. */
static bool resolver_is_local(const struct lig *lig)
{
	union endpoint sa = endpoint_of(&lig->resolver, 0);
	int fd = open_socket(lig, false);
	bool local = fd >= 0 && !bind(fd, &sa.any, sizeof(sa));

	if (fd >= 0)
		close(fd);
	return local;
}

/* The reply may come from anywhere, so another socket is connected to find our address. */
static int prepare(struct exchange *x, uint16_t *port)
{
	union endpoint to = endpoint_of(&x->lig->resolver, WIRE_PORT), local = { 0 };
	bool remote = !resolver_is_local(x->lig);
	int probe = open_socket(x->lig, remote), ret = 0;
	socklen_t len = sizeof(local);

	x->fd = open_socket(x->lig, remote);
	if (probe < 0 || x->fd < 0 || connect(probe, &to.any, sizeof(to)) ||
	    getsockname(probe, &local.any, &len))
		ret = lisp_fail_errno(x->err, "cannot reach %s", lisp_addr_str(&x->lig->resolver));
	if (probe >= 0)
		close(probe);
	if (ret)
		return ret;

	if (x->lig->local.family == x->lig->resolver.family)
		local = endpoint_of(&x->lig->local, 0);
	/* Both families keep the port in the same place. */
	local.v4.sin_port = 0;
	if (bind(x->fd, &local.any, len) || getsockname(x->fd, &local.any, &len))
		return lisp_fail_errno(x->err, "cannot open a UDP port");
	x->head.itr_rlocs[x->head.n_itr_rlocs++] = endpoint_addr(&local);
	*port = ntohs(local.v4.sin_port);
	return 0;
}

static int send_request(struct exchange *x, uint16_t port)
{
	struct wire_eid question = wire_eid_prefix(x->lig->instance, &x->lig->eid);
	struct lisp_prefix source = lisp_prefix_host(&x->lig->source);
	union endpoint to = endpoint_of(&x->lig->resolver, WIRE_PORT);
	uint8_t buf[256];
	size_t len;

	if (getrandom(&x->head.nonce, sizeof(x->head.nonce), 0) < 0)
		return lisp_fail_errno(x->err, "cannot draw a nonce");
	if (x->lig->source.family)
		x->head.source_eid = wire_eid_prefix(x->lig->instance, &source);
	len = wire_ecm_request(&x->head, &question, port, buf, sizeof(buf));

	x->nonces[x->sent] = x->head.nonce;
	x->times[x->sent++] = now_us();
	if (sendto(x->fd, buf, len, 0, &to.any, sizeof(to)) < 0)
		return lisp_fail_errno(x->err, "cannot send to %s",
				       lisp_addr_str(&x->lig->resolver));
	return 0;
}

static struct json_object *reply_json(const struct exchange *x, const struct wire_message *msg,
				      const struct lisp_addr *from, uint64_t rtt)
{
	struct json_object *obj = lisp_json_object(), *list = lisp_json_array();
	struct wire_list records = msg->records;
	struct wire_record rec;

	lisp_json_set_string(obj, "eid", lisp_prefix_str(&x->lig->eid));
	lisp_json_set_uint(obj, "instance", x->lig->instance);
	lisp_json_set_string(obj, "via", lisp_addr_str(&x->lig->resolver));
	lisp_json_set_string(obj, "from", lisp_addr_str(from));
	lisp_json_set_uint(obj, "requests", x->sent);
	lisp_json_set_uint(obj, "rtt_us", rtt);
	while (wire_next_record(&records, &rec)) {
		struct json_object *item = lisp_json_object();

		wire_eid_json(&rec.eid, item);
		wire_mapping_json(&rec, item);
		lisp_json_set_bool(item, "authoritative", rec.authoritative);
		lisp_json_append(list, item);
	}
	lisp_json_set(obj, "records", list);
	return obj;
}

/* NULL at the time limit. @fault is set if there was a reply that could not be read. */
static struct json_object *await_reply(struct exchange *x, const char **fault)
{
	uint64_t deadline = x->times[x->sent - 1] + x->lig->timeout * SECOND_US;
	uint8_t buf[UINT16_MAX];

	while (socket_wait(x->fd, deadline)) {
		union endpoint sa = { 0 };
		socklen_t sa_len = sizeof(sa);
		struct wire_message msg;
		struct lisp_addr from;
		const char *why;
		ssize_t len;

		len = recvfrom(x->fd, buf, sizeof(buf), MSG_DONTWAIT, &sa.any, &sa_len);
		if (len < 0)
			continue;
		why = wire_decode(&msg, buf, len);
		from = endpoint_addr(&sa);
		for (unsigned int i = 0; i < x->sent && msg.type == WIRE_MAP_REPLY; i++) {
			if (msg.nonce != x->nonces[i])
				continue;
			if (!why)
				return reply_json(x, &msg, &from, now_us() - x->times[i]);
			*fault = why;
		}
	}
	return NULL;
}

int lig_ask(const struct lig *lig, struct json_object **reply, struct lisp_error *err)
{
	struct exchange x = { .lig = lig, .err = err, .head.type = WIRE_MAP_REQUEST };
	const char *fault = NULL;
	uint16_t port = 0;
	int ret = prepare(&x, &port);

	*reply = NULL;
	while (!ret && !*reply && x.sent < lig->count) {
		ret = send_request(&x, port);
		*reply = ret ? NULL : await_reply(&x, &fault);
	}
	if (x.fd >= 0)
		close(x.fd);
	if (ret || *reply)
		return ret;
	if (fault)
		return lisp_fail(err, EBADMSG, "the Map-Reply is malformed: %s", fault);
	return lisp_fail(err, ETIMEDOUT, "no Map-Reply for %s via %s after %u %s",
			 lisp_prefix_str(&lig->eid), lisp_addr_str(&lig->resolver), x.sent,
			 x.sent == 1 ? "request" : "requests");
}
