// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl query: the LISP Internet Groper of RFC 6835 */
#include <netdb.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "lib/value.h"
#include "lib/wire/json.h"
#include "lispctl/daemon.h"

/* RFC 6835 4.2 */
#define COUNT_DEFAULT	3
#define COUNT_MAX	5
#define TIMEOUT_DEFAULT	2
#define TIMEOUT_MAX	5

const char query_help[] =
	"Usage: lispctl query EID|self|self6 [via RESOLVER] [instance ID] [source EID]\n"
	"                     [count 1..5] [timeout 1..5]\n\n"
	"Asks the mapping system for an EID, as an ITR would, and prints the answer.\n"
	"It changes nothing, and with \"via\" needs neither lispd nor the module.\n\n"
	"  EID           an address, a prefix or a host name\n"
	"  self, self6   our first IPv4 or IPv6 prefix, to see that it is registered\n"
	"  via RESOLVER  an address or a host name (the one that lispd uses)\n"
	"  instance ID   the Instance ID (0)\n"
	"  source EID    the source EID to put in the request (none)\n"
	"  count N       how many requests to send before giving up (3)\n"
	"  timeout N     seconds to wait after each (2)\n";

enum keyword { VIA, INSTANCE, SOURCE, COUNT, TIMEOUT, KEYWORDS };

static const char *const keywords[] = { "via", "instance", "source", "count", "timeout", NULL };

struct query {
	struct ctl *ctl;
	struct lisp_prefix eid;
	struct lisp_addr source;
	struct lisp_addr resolver;
	uint32_t instance, count, timeout;
	struct lisp_link link;		/* the instance's device; zeroed if there is none */

	int fd;
	struct wire_message head;
	unsigned int sent;
	uint64_t nonces[COUNT_MAX];	/* one each, so that a late reply is timed rightly */
	uint64_t times[COUNT_MAX];
};

union address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static uint64_t now_us(void)
{
	struct timespec ts;

	clock_gettime(CLOCK_MONOTONIC, &ts);
	return ts.tv_sec * UINT64_C(1000000) + ts.tv_nsec / 1000;
}

/* Returns the port. */
static uint16_t from_sockaddr(const union address *sa, struct lisp_addr *addr)
{
	bool ipv4 = sa->any.sa_family == AF_INET;

	lisp_addr_set(addr, sa->any.sa_family,
		      ipv4 ? (void *)&sa->v4.sin_addr : (void *)&sa->v6.sin6_addr);
	return ntohs(ipv4 ? sa->v4.sin_port : sa->v6.sin6_port);
}

static union address resolver_sockaddr(const struct query *q)
{
	union address sa = { .v6 = { .sin6_family = AF_INET6, .sin6_port = htons(WIRE_PORT) } };

	if (q->resolver.family == AF_INET)
		sa.v4 = (struct sockaddr_in){ AF_INET, htons(WIRE_PORT), q->resolver.v4, { 0 } };
	else
		sa.v6.sin6_addr = q->resolver.v6;
	return sa;
}

/* A mistyped address is an error here, not a question for the DNS. */
static bool is_name(const char *text)
{
	return !strpbrk(text, ":/") && text[strspn(text, "0123456789.")];
}

static enum ctl_status resolve_name(struct ctl *ctl, const char *name, struct lisp_addr *addr)
{
	struct addrinfo hints = { .ai_socktype = SOCK_DGRAM }, *found;
	int ret = getaddrinfo(name, NULL, &hints, &found);
	union address sa;

	if (ret) {
		lisp_fail(&ctl->err, ENOENT, "cannot resolve \"%.128s\": %s", name,
			  gai_strerror(ret));
		return CTL_NOT_FOUND;
	}
	memcpy(&sa, found->ai_addr, found->ai_addrlen);
	from_sockaddr(&sa, addr);
	freeaddrinfo(found);
	return CTL_OK;
}

static enum ctl_status parse_host(struct ctl *ctl, const char *text, struct lisp_addr *addr)
{
	if (is_name(text))
		return resolve_name(ctl, text, addr);
	return lisp_addr_parse(addr, text, &ctl->err) ? CTL_USAGE : CTL_OK;
}

static void find_link(struct query *q)
{
	struct lisp_link *links;
	int count = lisp_link_list(&links, NULL);

	for (int i = 0; i < count && !q->link.ifindex; i++)
		if (links[i].opts.value[IFLA_LISP_INSTANCE] == q->instance)
			q->link = links[i];
	if (count >= 0)
		free(links);
}

/* Leaves the first prefix of the family that @arg names in it. */
static int first_prefix(const struct lisp_mapping *map, void *arg)
{
	struct lisp_addr *addr = arg;

	if (map->key.eid.addr.family != addr->family)
		return 0;
	*addr = map->key.eid.addr;
	return -ECANCELED;
}

/* RFC 6835 4.1: the first address of our first prefix, which is also the source */
static enum ctl_status find_self(struct query *q, sa_family_t family, struct lisp_addr *addr)
{
	struct lisp_table table = { q->link.ifindex, LISP_TABLE_DATABASE };
	enum ctl_status status = ctl_connect(q->ctl);
	int ret = 0;

	if (status)
		return status;
	*addr = (struct lisp_addr){ .family = family };
	if (table.ifindex)
		ret = lisp_genl_dump(q->ctl->genl, table, first_prefix, addr, &q->ctl->err);
	if (ret == -ECANCELED) {
		q->source = q->source.family ? q->source : *addr;
		return CTL_OK;
	}
	if (ret < 0)
		return kernel_status(ret);
	lisp_fail(&q->ctl->err, ENOENT, "instance %u has no IPv%d prefix in a database here",
		  q->instance, family == AF_INET ? 4 : 6);
	return CTL_NOT_FOUND;
}

static enum ctl_status parse_eid(struct query *q, const char *text)
{
	enum ctl_status status;
	struct lisp_addr addr;

	if (!is_name(text))
		return lisp_prefix_parse(&q->eid, text, &q->ctl->err) ? CTL_USAGE : CTL_OK;
	if (!strcmp(text, "self") || !strcmp(text, "self6"))
		status = find_self(q, text[strlen("self")] ? AF_INET6 : AF_INET, &addr);
	else
		status = resolve_name(q->ctl, text, &addr);
	if (!status)
		q->eid = lisp_prefix_host(&addr);
	return status;
}

static enum ctl_status ask_for_resolver(struct query *q)
{
	struct json_object *request = lisp_json_object(), *reply, *dev, *resolver;

	lisp_json_set_string(request, "command", "status");
	if (!ctl_ask_daemon(q->ctl, request, &reply)) {
		for_each_item(dev, reply, "devices") {
			struct json_object *itr = json_object_object_get(dev, "itr");

			for_each_item(resolver, itr, "map_resolvers") {
				const char *text = lisp_json_get_string(resolver, "address");

				if (text && member_bool(resolver, "active") &&
				    member_uint(dev, "instance") == q->instance)
					lisp_addr_parse(&q->resolver, text, NULL);
			}
		}
		json_object_put(reply);
	}
	if (q->resolver.family)
		return CTL_OK;
	lisp_fail(&q->ctl->err, EINVAL,
		  "\"via RESOLVER\" is needed: no lispd here has a Map-Resolver for instance %u",
		  q->instance);
	return CTL_USAGE;
}

static int collect(struct args *args, const char *given[KEYWORDS], struct lisp_error *err)
{
	const char *word;

	while ((word = args_next(args))) {
		int keyword = lisp_name_parse(keywords, "keyword", word, NULL);

		if (keyword < 0)
			return args_unknown(word, err);
		if (given[keyword])
			return lisp_fail(err, EINVAL, "%s is given twice", word);
		given[keyword] = args_value(args, word, err);
		if (!given[keyword])
			return -EINVAL;
	}
	return 0;
}

static int parse_number(const char *const given[KEYWORDS], enum keyword keyword, uint32_t min,
			uint32_t max, uint32_t *value, struct lisp_error *err)
{
	if (!given[keyword])
		return 0;
	return lisp_number_parse(value, keywords[keyword], given[keyword], min, max, err);
}

static enum ctl_status parse(struct query *q, struct args *args)
{
	const char *eid = args_next(args), *given[KEYWORDS] = { 0 };
	struct lisp_error *err = &q->ctl->err;
	enum ctl_status status;

	if (!eid || !strcmp(eid, keywords[VIA])) {
		lisp_fail(err, EINVAL, "an EID is needed");
		return CTL_USAGE;
	}
	if (collect(args, given, err) ||
	    parse_number(given, INSTANCE, 0, LISP_INSTANCE_MAX, &q->instance, err) ||
	    parse_number(given, COUNT, 1, COUNT_MAX, &q->count, err) ||
	    parse_number(given, TIMEOUT, 1, TIMEOUT_MAX, &q->timeout, err) ||
	    (given[SOURCE] && lisp_addr_parse(&q->source, given[SOURCE], err)))
		return CTL_USAGE;

	find_link(q);
	status = parse_eid(q, eid);
	if (status)
		return status;
	return given[VIA] ? parse_host(q->ctl, given[VIA], &q->resolver) : ask_for_resolver(q);
}

/* It goes the way of the device's own packets, as far as we are allowed to say so. */
static int open_socket(const struct query *q, bool bind_to_underlay)
{
	const uint32_t *opts = q->link.opts.value;
	int fd = socket(q->resolver.family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd >= 0 && opts[IFLA_LISP_FWMARK])
		setsockopt(fd, SOL_SOCKET, SO_MARK, &opts[IFLA_LISP_FWMARK], sizeof(*opts));
	if (fd >= 0 && opts[IFLA_LISP_LINK] && !q->link.foreign_underlay && bind_to_underlay)
		setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &opts[IFLA_LISP_LINK], sizeof(*opts));
	return fd;
}

/* A resolver whose address can be bound is on this host, and not across the underlay. */
static bool resolver_is_local(const struct query *q)
{
	union address sa = resolver_sockaddr(q);
	int fd = open_socket(q, false);
	bool local;

	sa.v4.sin_port = 0;
	local = fd >= 0 && !bind(fd, &sa.any, sizeof(sa));
	if (fd >= 0)
		close(fd);
	return local;
}

/* The reply may come from anywhere, so another socket is connected to find our address. */
static int prepare(struct query *q, uint16_t *port)
{
	union address to = resolver_sockaddr(q), local = { 0 };
	bool remote = !resolver_is_local(q);
	int probe = open_socket(q, remote), ret = 0;
	socklen_t len = sizeof(local);

	q->fd = open_socket(q, remote);
	if (probe < 0 || q->fd < 0 || connect(probe, &to.any, sizeof(to)) ||
	    getsockname(probe, &local.any, &len))
		ret = lisp_fail_errno(&q->ctl->err, "cannot reach %s", lisp_addr_str(&q->resolver));
	if (probe >= 0)
		close(probe);
	if (ret)
		return ret;

	/* Both families keep the port in the same place. */
	local.v4.sin_port = 0;
	if (bind(q->fd, &local.any, len) || getsockname(q->fd, &local.any, &len))
		return lisp_fail_errno(&q->ctl->err, "cannot open a UDP port");
	*port = from_sockaddr(&local, &q->head.itr_rlocs[q->head.n_itr_rlocs++]);
	return 0;
}

static int send_request(struct query *q, uint16_t port)
{
	struct wire_eid question = wire_eid_prefix(q->instance, &q->eid);
	struct lisp_prefix source = lisp_prefix_host(&q->source);
	union address to = resolver_sockaddr(q);
	uint8_t buf[256];
	size_t len;

	if (getrandom(&q->head.nonce, sizeof(q->head.nonce), 0) < 0)
		return lisp_fail_errno(&q->ctl->err, "cannot draw a nonce");
	if (q->source.family)
		q->head.source_eid = wire_eid_prefix(q->instance, &source);
	len = wire_ecm_request(&q->head, &question, port, buf, sizeof(buf));

	q->nonces[q->sent] = q->head.nonce;
	q->times[q->sent++] = now_us();
	if (sendto(q->fd, buf, len, 0, &to.any, sizeof(to)) < 0)
		return lisp_fail_errno(&q->ctl->err, "cannot send to %s",
				       lisp_addr_str(&q->resolver));
	return 0;
}

static struct json_object *reply_json(const struct query *q, const struct wire_message *msg,
				      const struct lisp_addr *from, uint64_t rtt)
{
	struct json_object *obj = lisp_json_object(), *list = lisp_json_array();
	struct wire_list records = msg->records;
	struct wire_record rec;

	lisp_json_set_string(obj, "eid", lisp_prefix_str(&q->eid));
	lisp_json_set_uint(obj, "instance", q->instance);
	lisp_json_set_string(obj, "via", lisp_addr_str(&q->resolver));
	lisp_json_set_string(obj, "from", lisp_addr_str(from));
	lisp_json_set_uint(obj, "requests", q->sent);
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
static struct json_object *await_reply(struct query *q, const char **fault)
{
	uint64_t now, deadline = q->times[q->sent - 1] + q->timeout * UINT64_C(1000000);
	struct pollfd waiting = { .fd = q->fd, .events = POLLIN };
	uint8_t buf[UINT16_MAX];

	while ((now = now_us()) < deadline) {
		union address sa = { 0 };
		socklen_t sa_len = sizeof(sa);
		struct wire_message msg;
		struct lisp_addr from;
		const char *why;
		ssize_t len;

		poll(&waiting, 1, (deadline - now + 999) / 1000);
		len = recvfrom(q->fd, buf, sizeof(buf), MSG_DONTWAIT, &sa.any, &sa_len);
		if (len < 0)
			continue;
		why = wire_decode(&msg, buf, len);
		from_sockaddr(&sa, &from);
		for (unsigned int i = 0; i < q->sent && msg.type == WIRE_MAP_REPLY; i++) {
			if (msg.nonce != q->nonces[i])
				continue;
			if (!why)
				return reply_json(q, &msg, &from, now_us() - q->times[i]);
			*fault = why;
		}
	}
	return NULL;
}

static void print_reply(struct ctl *ctl, struct json_object *reply)
{
	struct json_object *rec;

	if (ctl->json) {
		print_json(ctl, reply);
		return;
	}
	print_member("Map-Reply from ", reply, "from");
	print_member(" for ", reply, "eid");
	print_member(" via ", reply, "via");
	printf(" in %.3f ms\n", member_uint(reply, "rtt_us") / 1000.0);
	for_each_item(rec, reply, "records") {
		if (!has_member(rec, "eid"))
			fputs("an EID of an unknown type", stdout);
		print_member("", rec, "eid");
		print_member(" from ", rec, "source");
		if (member_uint(rec, "instance"))
			print_member(" instance ", rec, "instance");
		print_record(4, rec);
	}
	json_object_put(reply);
}

static int ask(struct query *q)
{
	struct json_object *reply = NULL;
	const char *fault = NULL;
	uint16_t port = 0;
	int ret;

	ret = prepare(q, &port);
	while (!ret && !reply && q->sent < q->count) {
		ret = send_request(q, port);
		reply = ret ? NULL : await_reply(q, &fault);
	}
	if (reply)
		print_reply(q->ctl, reply);
	if (ret || reply)
		return ret;
	if (fault)
		return lisp_fail(&q->ctl->err, EBADMSG, "the Map-Reply is malformed: %s", fault);
	return lisp_fail(&q->ctl->err, ETIMEDOUT, "no Map-Reply for %s via %s after %u %s",
			 lisp_prefix_str(&q->eid), lisp_addr_str(&q->resolver), q->sent,
			 q->sent == 1 ? "request" : "requests");
}

enum ctl_status query_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	struct query q = {
		.ctl = ctl,
		.count = COUNT_DEFAULT,
		.timeout = TIMEOUT_DEFAULT,
		.fd = -1,
		.head.type = WIRE_MAP_REQUEST,
	};
	enum ctl_status status = parse(&q, args);

	if (!status && ask(&q))
		status = CTL_FAILED;
	if (q.fd >= 0)
		close(q.fd);
	return status;
}
