// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The copies of routing tables, kept by events. The kernel does not announce what a
 * link or an address does to routes, so the routes of that one interface are read again.
 */

#include "lispd/host/rtnl.h"

#define SETTLE_DELAY	20	/* ms: the news of a link comes before its routes go */
#define RETRY_DELAY	SECONDS(2)
#define READ_REST	10	/* times as long as the last read took */
#define HASH_BITS	(NBBY * sizeof(((struct route_table *)0)->sources))

static TAILQ_HEAD(, route_table) tables = TAILQ_HEAD_INITIALIZER(tables);
static struct rtnl_feed feed;
static struct timer next_read;

/* The read at hand */
static struct {
	struct route_table *table;	/* NULL if there is none */
	unsigned int oif;		/* 0 for the whole table */
	uint64_t began;
	bool may_have_skipped;
} reading;

void routes_read_soon(struct route_table *table)
{
	table->due = true;
	timer_ensure(&next_read, SETTLE_DELAY);
}

static void suspect(struct route_table *table, unsigned int oif)
{
	for (unsigned int i = 0; i < table->n_suspects; i++)
		if (table->suspects[i] == oif)
			return;
	if (table->n_suspects == SUSPECTS_MAX)
		table->due = true;
	else
		table->suspects[table->n_suspects++] = oif;
	timer_ensure(&next_read, SETTLE_DELAY);
}

#define WATCHED_MAX	65536	/* interfaces, beyond which a table is no longer lazy */

static const struct lisp_prefix no_prefix;

void routes_watch(struct route_table *table, unsigned int oif)
{
	if (!table->lazy || ptable_find(&table->watched, oif, &no_prefix))
		return;
	ptable_get(&table->watched, oif, &no_prefix, sizeof(struct pnode));
	if (isset(table->skipped, oif % HASH_BITS))
		suspect(table, oif);
	if (table->watched.count < WATCHED_MAX)
		return;
	table->lazy = false;
	routes_read_soon(table);
}

static void take_hop(struct route_table *table, const struct route *route, bool present,
		     struct rib_path path, unsigned int flags, struct nlattr *const *attrs)
{
	path.metric = route->metric;
	path.type = route->head.rtm_type;
	path.hop = hash_attr(hash_attr((HASH_START ^ path.oif) * HASH_PRIME, attrs[RTA_GATEWAY]),
			     attrs[RTA_VIA]);
	path.usable = path.type == RTN_LOCAL ||
		      (path.type == RTN_UNICAST && !(flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN)));
	setbit(table->interfaces, path.oif % HASH_BITS);
	/* A next-hop object need not tell its interface. */
	table->has_blind_route |= !path.oif && path.type == RTN_UNICAST;

	/* A route to our device asks us to answer for what has no other (RFC 6836 5.3). */
	if (table->sync && path.oif == table->ifindex)
		return;
	/* The kernel passes over a dead hop. On the ALT, such a route is still no hole. */
	if (present && (table->sync || !(flags & RTNH_F_DEAD)))
		rib_add(table->rib, &route->prefix, &path);
	else
		rib_del(table->rib, &route->prefix, &path, false);
}

/* IPv6 adds and deletes the next hops of one route separately. */
static void take_hops(struct route_table *table, const struct route *route, bool present)
{
	struct nlattr *multipath = route->attrs[RTA_MULTIPATH], *attrs[RTA_MAX + 1];
	struct rib_path path = { .oif = route->oif };
	struct rtnexthop *hop;
	int left;

	if (!multipath) {
		take_hop(table, route, present, path, route->head.rtm_flags, route->attrs);
		return;
	}
	hop = nla_data(multipath);
	path.multipath = hash_attr(HASH_START ^ route->metric, multipath) | 1;
	for (left = nla_len(multipath); left >= (int)sizeof(*hop) && RTNH_OK(hop, left);
	     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
		path.oif = hop->rtnh_ifindex;
		if (!nla_parse(attrs, RTA_MAX, (struct nlattr *)RTNH_DATA(hop),
			       hop->rtnh_len - sizeof(*hop), NULL))
			take_hop(table, route, present, path, hop->rtnh_flags, attrs);
	}
}

static void take_route(struct nlmsghdr *hdr)
{
	bool present = hdr->nlmsg_type == RTM_NEWROUTE;
	struct route_table *table;
	struct route route;

	if (route_parse(hdr, &route) || route.head.rtm_src_len || route.head.rtm_tos ||
	    route.head.rtm_flags & RTM_F_CLONED)
		return;
	TAILQ_FOREACH(table, &tables, link) {
		if (table->id != route.table)
			continue;
		/* An IPv6 dump resumes by counting, so a deletion makes it skip another route. */
		reading.may_have_skipped |= table == reading.table && feed.replaying && !present &&
					    route.head.rtm_family == AF_INET6;
		if (hdr->nlmsg_flags & NLM_F_REPLACE)
			rib_del(table->rib, &route.prefix,
				&(struct rib_path){ .metric = route.metric }, true);
		if (!table->accept(table, &route, present))
			continue;
		/* An IPv4 route goes with its source, which another interface may have. */
		if (route.source.family == AF_INET && route.head.rtm_protocol != RTPROT_KERNEL)
			setbit(table->sources, hash_attr(0, route.attrs[RTA_PREFSRC]) % HASH_BITS);
		take_hops(table, &route, present);
		if (rib_wants_sync(table->rib))
			routes_read_soon(table);
	}
}

/* @source is an address that the interface has lost, if it has. */
static void interface_changed(unsigned int ifindex, const struct nlattr *source)
{
	struct route_table *table;

	TAILQ_FOREACH(table, &tables, link) {
		if (ifindex == table->ifindex || table->has_blind_route || table->problem.msg[0] ||
		    (source && isset(table->sources, hash_attr(0, source) % HASH_BITS)))
			routes_read_soon(table);
		else if (table->lazy && !ptable_find(&table->watched, ifindex, &no_prefix))
			setbit(table->skipped, ifindex % HASH_BITS);
		else if (isset(table->interfaces, ifindex % HASH_BITS))
			suspect(table, ifindex);
	}
}

static void read_all_soon(bool in_doubt)
{
	struct route_table *table;

	TAILQ_FOREACH(table, &tables, link) {
		table->rib->in_doubt |= in_doubt;
		routes_read_soon(table);
	}
}

/* Sysctls matter only to rtnl_generation. */
static void take_message(struct nlmsghdr *hdr)
{
	const struct ifaddrmsg *address = nlmsg_data(hdr);
	const struct ifinfomsg *link = nlmsg_data(hdr);

	if (hdr->nlmsg_type == RTM_NEWROUTE || hdr->nlmsg_type == RTM_DELROUTE)
		take_route(hdr);
	else if (hdr->nlmsg_type == RTM_NEWLINK || hdr->nlmsg_type == RTM_DELLINK)
		interface_changed(link->ifi_index, NULL);
	else if (hdr->nlmsg_type == RTM_NEWADDR)
		interface_changed(address->ifa_index, NULL);
	else if (hdr->nlmsg_type == RTM_DELADDR)
		interface_changed(address->ifa_index,
				  nlmsg_find_attr(hdr, sizeof(*address), IFA_LOCAL));
	else if (hdr->nlmsg_type == RTM_DELNEXTHOP)
		read_all_soon(false);
	else if (hdr->nlmsg_type == RTM_NEWRULE || hdr->nlmsg_type == RTM_DELRULE)
		rules_changed();
}

static void lost(void)
{
	reading.may_have_skipped = true;
	read_all_soon(true);
	rules_changed();
}

/* @err is NULL after a success. */
static void end_read(const struct lisp_error *err)
{
	struct route_table *table = reading.table;
	uint64_t rest = READ_REST * (env_now() - reading.began);

	if (err && strcmp(table->problem.msg, err->msg))
		env_warn("%s: %s", table->name, err->msg);
	if (err || !reading.oif) {
		table->problem = err ? *err : (struct lisp_error){ 0 };
		table->not_before = env_now() + (err ? RETRY_DELAY : rest);
	}
	table->rib->in_doubt |= !!err;
	table->due |= err || rib_wants_sync(table->rib);
	/* The other tables get their turn first. */
	TAILQ_REMOVE(&tables, table, link);
	TAILQ_INSERT_TAIL(&tables, table, link);
	reading.table = NULL;
	timer_ensure(&next_read, reading.oif ? rest : 0);
}

static void dumped(int ret)
{
	struct route_table *table = reading.table;
	struct lisp_error err;

	if (!table) {
		timer_ensure(&next_read, 0);
		return;
	}
	if (ret < 0) {
		lisp_fail(&err, -ret, "cannot read table %u: %s", table->id, strerror(-ret));
	} else if (ret || reading.may_have_skipped) {
		/* Nothing is deleted on the word of such a dump. */
		if (reading.oif)
			suspect(table, reading.oif);
		else
			table->due = true;
	} else {
		rib_sync_end(table->rib, reading.oif);
		if (table->sync && !reading.oif)
			table->sync(table, true, NULL);
	}
	end_read(ret < 0 ? &err : NULL);
}

struct nl_msg *routes_dump_message(sa_family_t family, uint32_t table, uint8_t protocol,
				   unsigned int oif)
{
	struct rtmsg head = { .rtm_family = family, .rtm_protocol = protocol };
	struct nl_msg *msg = rtnl_message(RTM_GETROUTE, NLM_F_DUMP, &head, sizeof(head));

	nla_put_u32(msg, RTA_TABLE, table);
	if (oif)
		nla_put_u32(msg, RTA_OIF, oif);
	return msg;
}

static void start_read(struct route_table *table, unsigned int oif)
{
	struct lisp_error err;

	reading = (typeof(reading)){ .table = table, .oif = oif, .began = env_now() };
	if (!oif) {
		table->due = false;
		table->n_suspects = 0;
	}
	if (!oif && table->sync && table->sync(table, false, &err)) {
		end_read(&err);
		return;
	}
	rib_sync_start(table->rib, oif);
	feed_dump(&feed, routes_dump_message(AF_INET, table->id, RTPROT_UNSPEC, oif),
		  routes_dump_message(AF_INET6, table->id, RTPROT_UNSPEC, oif));
}

static void read_next(struct timer *timer)
{
	struct route_table *table;

	TAILQ_FOREACH(table, &tables, link) {
		bool whole = table->due && env_now() >= table->not_before;

		if (!feed.dumping && (whole || table->n_suspects)) {
			start_read(table, whole ? 0 : table->suspects[--table->n_suspects]);
			return;
		}
		if (table->due)
			timer_ensure(timer, SETTLE_DELAY);
	}
}

void routes_follow(struct route_table *table)
{
	feed_catch_up(&feed);
	TAILQ_INSERT_TAIL(&tables, table, link);
	start_read(table, 0);
	feed_catch_up(&feed);
}

void routes_unfollow(struct route_table *table)
{
	ptable_clear(&table->watched, NULL);
	/* The rest of its dump then finds no table. */
	TAILQ_REMOVE(&tables, table, link);
	if (reading.table == table)
		reading.table = NULL;
}

int routes_open(struct lisp_error *err)
{
	static const int groups[] = {
		RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR,
		RTNLGRP_NEXTHOP, RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE, RTNLGRP_IPV4_NETCONF,
		RTNLGRP_IPV6_NETCONF, 0
	};

	next_read.fn = read_next;
	feed = (struct rtnl_feed){
		.groups = groups, .message = take_message, .dumped = dumped, .lost = lost
	};
	return feed_open(&feed, err);
}
