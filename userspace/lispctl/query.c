// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl query: its words, and the answer as text */
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "lib/value.h"
#include "lispctl/commands.h"
#include "lispctl/daemon.h"
#include "lispctl/kernel.h"
#include "lispctl/lig.h"
#include "lispctl/output.h"
#include "lispctl/reply.h"
#include "lispctl/socket.h"

/* RFC 6835 4.2 */
#define COUNT_DEFAULT	3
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
	struct lig lig;
};

/* A mistyped address is an error here, not a question for the DNS. */
static bool is_name(const char *text)
{
	return !strpbrk(text, ":/") && text[strspn(text, "0123456789.")];
}

static enum ctl_status resolve_name(struct ctl *ctl, const char *name, struct lisp_addr *addr)
{
	struct addrinfo hints = { .ai_socktype = SOCK_DGRAM }, *found;
	int ret = getaddrinfo(name, NULL, &hints, &found);
	union endpoint sa;

	if (ret) {
		lisp_fail(&ctl->err, ENOENT, "cannot resolve \"%.128s\": %s", name,
			  gai_strerror(ret));
		return CTL_NOT_FOUND;
	}
	memcpy(&sa, found->ai_addr, found->ai_addrlen);
	*addr = endpoint_addr(&sa);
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

	for (int i = 0; i < count && !q->lig.link.ifindex; i++)
		if (links[i].opts.value[IFLA_LISP_INSTANCE] == q->lig.instance)
			q->lig.link = links[i];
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
	struct lisp_table table = { q->lig.link.ifindex, LISP_TABLE_DATABASE };
	enum ctl_status status = ctl_connect(q->ctl);
	int ret = 0;

	if (status)
		return status;
	*addr = (struct lisp_addr){ .family = family };
	if (table.ifindex)
		ret = lisp_genl_dump(q->ctl->genl, table, first_prefix, addr, &q->ctl->err);
	if (ret == -ECANCELED) {
		q->lig.source = q->lig.source.family ? q->lig.source : *addr;
		return CTL_OK;
	}
	if (ret < 0)
		return kernel_status(ret);
	lisp_fail(&q->ctl->err, ENOENT, "instance %u has no IPv%d prefix in a database here",
		  q->lig.instance, family == AF_INET ? 4 : 6);
	return CTL_NOT_FOUND;
}

static enum ctl_status parse_eid(struct query *q, const char *text)
{
	enum ctl_status status;
	struct lisp_addr addr;

	if (!is_name(text))
		return lisp_prefix_parse(&q->lig.eid, text, &q->ctl->err) ? CTL_USAGE : CTL_OK;
	if (!strcmp(text, "self") || !strcmp(text, "self6"))
		status = find_self(q, text[strlen("self")] ? AF_INET6 : AF_INET, &addr);
	else
		status = resolve_name(q->ctl, text, &addr);
	if (!status)
		q->lig.eid = lisp_prefix_host(&addr);
	return status;
}

static enum ctl_status ask_for_resolver(struct query *q)
{
	struct json_object *reply, *dev;

	if (!daemon_ask_status(q->ctl, &reply)) {
		for_each_item(dev, reply, "devices")
			if (member_uint(dev, "instance") == q->lig.instance)
				lig_use_resolver_of(&q->lig, dev);
		json_object_put(reply);
	}
	if (q->lig.resolver.family)
		return CTL_OK;
	lisp_fail(&q->ctl->err, EINVAL,
		  "\"via RESOLVER\" is needed: no lispd here has a Map-Resolver for instance %u",
		  q->lig.instance);
	return CTL_USAGE;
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
	if (args_pairs(args, keywords, given, err) ||
	    parse_number(given, INSTANCE, 0, LISP_INSTANCE_MAX, &q->lig.instance, err) ||
	    parse_number(given, COUNT, 1, LIG_COUNT_MAX, &q->lig.count, err) ||
	    parse_number(given, TIMEOUT, 1, TIMEOUT_MAX, &q->lig.timeout, err) ||
	    (given[SOURCE] && lisp_addr_parse(&q->lig.source, given[SOURCE], err)))
		return CTL_USAGE;

	find_link(q);
	status = parse_eid(q, eid);
	if (status)
		return status;
	return given[VIA] ? parse_host(q->ctl, given[VIA], &q->lig.resolver) : ask_for_resolver(q);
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
	print(" in %.3f ms\n", member_uint(reply, "rtt_us") / 1000.0);
	for_each_item(rec, reply, "records") {
		if (!member(rec, "eid"))
			print("an EID of an unknown type");
		print_member("", rec, "eid");
		print_member(" from ", rec, "source");
		if (member_uint(rec, "instance"))
			print_member(" instance ", rec, "instance");
		print_record(4, rec);
	}
	json_object_put(reply);
}

enum ctl_status query_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	struct query q = { ctl, { .count = COUNT_DEFAULT, .timeout = TIMEOUT_DEFAULT } };
	enum ctl_status status = parse(&q, args);
	struct json_object *reply;

	if (status)
		return status;
	if (lig_ask(&q.lig, &reply, &ctl->err))
		return CTL_FAILED;
	print_reply(ctl, reply);
	return CTL_OK;
}
