// SPDX-License-Identifier: GPL-2.0-or-later
/* Drop counters that rose while the doctor waited */
#include <inttypes.h>
#include <string.h>

#include "lispctl/doctor/checks.h"
#include "lispctl/doctor/probe.h"

#define ROUTES_RESTORED	8

static const struct cause {
	/* It may be meant, or anyone's noise: never more than a warning */
	bool mild;
	const char *text;
} causes[__LISP_A_STATS_MAX] = {
	[LISP_A_STATS_TX_DROP_MALFORMED] = { true,
		"Something writes broken packets to the device." },
	[LISP_A_STATS_TX_DROP_FOREIGN_SOURCE] = { true,
		"Their source is not in the database, and foreign-source is drop." },
	[LISP_A_STATS_TX_DROP_MISS_LIMIT] = { false,
		"Too many destinations are unknown at once, as in a scan." },
	[LISP_A_STATS_TX_DROP_QUEUE_FULL] = { false,
		"More packets wait for a mapping than queue-len or queue-bytes allows." },
	[LISP_A_STATS_TX_DROP_UNRESOLVED] = { false,
		"No mapping came in time. \"lispctl monitor\" shows the destinations." },
	[LISP_A_STATS_TX_DROP_NEGATIVE] = { true,
		"Their mapping says to drop them, or a proxy ITR has none." },
	[LISP_A_STATS_TX_DROP_NO_LOCATOR] = { false,
		"Every locator of their mapping has priority 255 or is unreachable." },
	[LISP_A_STATS_TX_DROP_NO_ROUTE] = { false,
		"There is no route to their RLOC, or for forwarding them natively." },
	[LISP_A_STATS_TX_DROP_LOOP] = { false,
		"Their route leads back into the tunnel. Give the device a dev or an fwmark." },
	[LISP_A_STATS_TX_DROP_TTL] = { true, "Their TTL ran out here: a traceroute, or a loop." },
	[LISP_A_STATS_TX_DROP_TOO_BIG] = { true,
		"They exceed the path MTU. If this goes on, their senders get no ICMP error." },
	[LISP_A_STATS_TX_DROP_NO_MEMORY] = { false, "The kernel is short of memory." },
	[LISP_A_STATS_RX_DROP_MALFORMED] = { true, "What they carry is not a whole IP packet." },
	[LISP_A_STATS_RX_DROP_ENCRYPTED] = { false, "A peer encrypts them, which we cannot undo." },
	[LISP_A_STATS_RX_DROP_NOT_OUR_EID] = { false,
		"The database lacks their destination, or a peer has a wrong mapping for it." },
	[LISP_A_STATS_RX_DROP_PROXY_SOURCE] = { false,
		"Their source is not one that we are the proxy ETR for: see proxy-source." },
	[LISP_A_STATS_RX_DROP_RLOC_CHECK] = { false,
		"They come from an RLOC that the mapping of their source does not have." },
	[LISP_A_STATS_RX_DROP_PATH_CHECK] = { false,
		"They do not come from the previous hop of their path." },
	[LISP_A_STATS_RX_DROP_BAD_VERSION] = { false,
		"A peer names a Map-Version that our database entry does not have yet." },
	[LISP_A_STATS_RX_DROP_STALE_VERSION] = { false,
		"A peer keeps to an old version of our mapping." },
	[LISP_A_STATS_RX_DROP_SOURCE_VERSION] = { false,
		"A peer names an older version of its own mapping than we have." },
	[LISP_A_STATS_RX_DROP_ECN] = { true,
		"The underlay marks congestion on packets that cannot show it." },
	[LISP_A_STATS_RX_DROP_NO_MEMORY] = { false, "The kernel is short of memory." },
	[LISP_A_STATS_RX_DROP_TRUNCATED] = { true, "They are shorter than a LISP header." },
};

static bool receives(const struct subject *s)
{
	return s->rise.value[LISP_A_STATS_RX_PACKETS] || s->rise.value[LISP_A_STATS_RX_RELAYED];
}

static bool sends(const struct subject *s)
{
	return s->rise.value[LISP_A_STATS_TX_PACKETS] || s->rise.value[LISP_A_STATS_TX_NATIVE];
}

/* Drops are a fault if nothing got through in their direction. */
void check_drops(struct subject *s)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(causes); i++) {
		const char *name = lisp_stats_name(i);
		bool mild = causes[i].mild || !causes[i].text;

		if (!s->rise.value[i] || !strstr(name, "_drop_") ||
		    i == LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE)
			continue;
		mild |= name[0] == 'r' ? receives(s) : sends(s);
		found(s, i == LISP_A_STATS_TX_DROP_TOO_BIG ? CHECK_MTU : CHECK_DROPS,
		      mild ? WARNING : FAULT, "%s rose by %" PRIu64 " in %us. %s", name,
		      s->rise.value[i], s->doctor->wait,
		      causes[i].text ?: "The manual's list of counters has the cause.");
	}
}

/* The device must go down for it, and loses its routes and IPv6 addresses. */
static void suggest_instance(struct subject *s, uint32_t instance, const struct lisp_addr *from)
{
	const char *dev = name_sh(s->link->name);
	bool known = false;

	for (size_t i = 0; i < s->n_peers; i++)
		known |= lisp_addr_equal(&s->peers[i], from);
	if (!known || s->served || s->n_entrances > ROUTES_RESTORED ||
	    host_is_numbered(s->host, s->link->ifindex, AF_INET6))
		return;
	suggest(s, "ip link set dev %s down", dev);
	suggest(s, "ip link set dev %s type lisp instance %u", dev, instance);
	suggest(s, "ip link set dev %s up", dev);
	for (const struct route *r = s->entrances; r < s->entrances + s->n_entrances; r++)
		suggest(s, "ip route prepend %s dev %s table %u%s%s", lisp_prefix_str(&r->dst), dev,
			r->table, r->source.family ? " src " : "",
			r->source.family ? lisp_addr_str(&r->source) : "");
}

static void report_instance(struct subject *s, bool alone, enum severity severity)
{
	unsigned long long count = s->rise.value[LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE];
	const struct ctl *ctl = s->doctor->ctl;
	struct lisp_addr from;
	uint32_t instance;

	if (s->link->foreign_underlay ||
	    !probe_stray_instance(s->link, ctl->links, ctl->n_links, s->doctor->wait + 1, &instance,
				  &from)) {
		found(s, CHECK_INSTANCE, severity,
		      "rx_drop_unknown_instance rose by %llu in %us: packets arrive on port %u with an Instance ID of no device that is up. This one has %u.",
		      count, s->doctor->wait, option(s, IFLA_LISP_PORT),
		      option(s, IFLA_LISP_INSTANCE));
		return;
	}
	found(s, CHECK_INSTANCE, severity,
	      "%s sends packets with Instance ID %u, and they are dropped: this device has %u. Change it on one of the two routers.",
	      lisp_addr_str(&from), instance, option(s, IFLA_LISP_INSTANCE));
	if (alone && severity == FAULT)
		suggest_instance(s, instance, &from);
}

static bool share_port(const struct lisp_link *a, const struct lisp_link *b)
{
	return a->opts.value[IFLA_LISP_PORT] == b->opts.value[IFLA_LISP_PORT];
}

void check_ports(struct subject *all, size_t count)
{
	for (struct subject *s = all; s < all + count; s++) {
		const struct ctl *ctl = s->doctor->ctl;
		bool first = true, working = false;
		size_t sharing = 0;

		if (!s->link->up || !s->rise.value[LISP_A_STATS_RX_DROP_UNKNOWN_INSTANCE])
			continue;
		for (const struct subject *other = all; other < all + count; other++) {
			if (!other->link->up || !share_port(other->link, s->link))
				continue;
			first &= other >= s;
			working |= receives(other);
		}
		for (size_t i = 0; i < ctl->n_links; i++)
			sharing += share_port(&ctl->links[i], s->link);
		/* A tenant in a namespace of its own also counts what is meant for others. */
		if (first)
			report_instance(s, sharing == 1,
					working || s->link->foreign_underlay ? WARNING : FAULT);
	}
}
