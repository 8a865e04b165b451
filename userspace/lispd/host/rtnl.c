// SPDX-License-Identifier: GPL-2.0-or-later
/* The rtnetlink sockets: one for requests, and two for each feed */

#include "lispd/host/rtnl.h"

#define EVENT_BUDGET	256	/* datagrams, before other events get their turn */
#define DUMP_BUDGET	4
#define REPLAY_BUDGET	65536	/* more than the socket holds */
#define SETTLE_DELAY	50	/* ms: the news of a link comes before its routes go */

uint64_t rtnl_generation = 1;
struct rtnl_listener rtnl_listener;

static struct lisp_nlsock requests;

/* Only with strict checks does a dump leave out the other tables and interfaces. */
static int open_socket(struct lisp_nlsock *nl, struct lisp_error *err)
{
	int on = 1, ret = lisp_nlsock_open(nl, NETLINK_ROUTE, err);

	if (!ret && setsockopt(nl_socket_get_fd(nl->sock), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on,
			       sizeof(on)))
		return lisp_fail_errno(err, "cannot ask for filtered dumps");
	return ret;
}

int rtnl_open(struct lisp_error *err)
{
	return open_socket(&requests, err);
}

struct nl_msg *rtnl_message(int type, int flags, const void *head, size_t size)
{
	struct nl_msg *msg = must_have(nlmsg_alloc_simple(type, flags | NLM_F_REQUEST));

	memcpy(must_have(nlmsg_reserve(msg, size, NLMSG_ALIGNTO)), head, size);
	return msg;
}

int rtnl_request(struct nl_msg *msg, lisp_nlsock_fn *fn, void *arg, struct lisp_error *err)
{
	int ret = lisp_nlsock_request(&requests, msg, fn, arg, err);

	nlmsg_free(msg);
	return ret;
}

struct nl_msg *route_message(int type, int flags, struct rtmsg head,
			     const struct lisp_prefix *prefix)
{
	struct nl_msg *msg;

	head.rtm_family = prefix->addr.family;
	head.rtm_dst_len = prefix->len;
	msg = rtnl_message(type, flags, &head, sizeof(head));
	nla_put(msg, RTA_DST, lisp_addr_size(&prefix->addr), prefix->addr.bytes);
	return msg;
}

int route_parse(struct nlmsghdr *hdr, void *arg)
{
	struct route *route = arg;
	struct nlattr **attrs = route->attrs;
	sa_family_t family;

	if (nlmsg_parse(hdr, sizeof(route->head), attrs, RTA_MAX, NULL))
		return -EBADMSG;
	route->head = *(struct rtmsg *)nlmsg_data(hdr);
	family = route->head.rtm_family;
	if (family != AF_INET && family != AF_INET6)
		return -EAFNOSUPPORT;
	route->table = attrs[RTA_TABLE] ? nla_get_u32(attrs[RTA_TABLE]) : route->head.rtm_table;
	route->metric = attrs[RTA_PRIORITY] ? nla_get_u32(attrs[RTA_PRIORITY]) : 0;
	route->oif = attrs[RTA_OIF] ? nla_get_u32(attrs[RTA_OIF]) : 0;
	route->prefix = (struct lisp_prefix){ { .family = family }, route->head.rtm_dst_len };
	route->source = (struct lisp_addr){ 0 };
	if (attrs[RTA_DST])
		lisp_addr_set(&route->prefix.addr, family, nla_data(attrs[RTA_DST]));
	if (attrs[RTA_PREFSRC])
		lisp_addr_set(&route->source, family, nla_data(attrs[RTA_PREFSRC]));
	return 0;
}

static void next_generation(struct timer *timer)
{
	rtnl_generation++;
	rtnl_listener.lookups();
}

/* The caller knows of the changes that our own requests make. */
static int take_event(struct nlmsghdr *hdr, void *arg)
{
	static struct timer settle = { .fn = next_generation };
	struct rtnl_feed *feed = arg;

	if (hdr->nlmsg_pid == nl_socket_get_local_port(requests.sock) &&
	    (hdr->nlmsg_type == RTM_NEWROUTE || hdr->nlmsg_type == RTM_DELROUTE))
		return 0;
	rtnl_generation++;
	if (hdr->nlmsg_type != RTM_NEWROUTE && hdr->nlmsg_type != RTM_DELROUTE)
		timer_start(&settle, SETTLE_DELAY);
	rtnl_listener.lookups();
	feed->message(hdr);
	return 0;
}

static void events_readable(evutil_socket_t fd, short what, void *feed);

static int subscribe(struct rtnl_feed *feed, struct lisp_error *err)
{
	struct lisp_nlsock nl;
	int ret = lisp_nlsock_open(&nl, NETLINK_ROUTE, err);

	for (int i = 0; !ret && feed->groups[i]; i++)
		ret = lisp_nlsock_join(&nl, feed->groups[i], err);
	if (ret) {
		lisp_nlsock_close(&nl);
		return ret;
	}
	if (feed->event)
		event_free(feed->event);
	lisp_nlsock_close(&feed->events);
	feed->events = nl;
	feed->event = loop_watch(nl_socket_get_fd(nl.sock), EV_READ, events_readable, feed);
	return 0;
}

/* What is queued after an overrun is older than what was lost, so it goes with its socket. */
static void read_events(struct rtnl_feed *feed, unsigned int budget)
{
	feed->events.budget = budget;
	if (!lisp_nlsock_read(&feed->events, take_event, feed, NULL))
		return;
	env_count(COUNTER_NETLINK_OVERRUNS);
	rtnl_generation++;
	subscribe(feed, NULL);
	feed->lost();
	rtnl_listener.lookups();
}

static void events_readable(evutil_socket_t fd, short what, void *feed)
{
	read_events(feed, EVENT_BUDGET);
}

static void end_dump(struct rtnl_feed *feed)
{
	nlmsg_free(feed->second);
	feed->second = NULL;
	feed->dumping = false;
	event_add(feed->event, NULL);
	feed->replaying = true;
	read_events(feed, REPLAY_BUDGET);
	feed->replaying = false;
	feed->dumped(feed->result);
}

static void send_dump(struct rtnl_feed *feed, struct nl_msg *msg)
{
	struct nlmsghdr *hdr = nlmsg_hdr(msg);

	hdr->nlmsg_seq = ++feed->dumps.seq;
	if (send(nl_socket_get_fd(feed->dumps.sock), hdr, hdr->nlmsg_len, 0) < 0) {
		feed->result = -errno;
		end_dump(feed);
	}
	nlmsg_free(msg);
}

static int take_part(struct nlmsghdr *hdr, void *arg)
{
	struct rtnl_feed *feed = arg;
	struct nl_msg *second = feed->second;
	const char *text;
	int ret;

	if (!feed->dumping || hdr->nlmsg_seq != feed->dumps.seq)
		return 0;
	if (hdr->nlmsg_flags & NLM_F_DUMP_INTR)
		feed->result = feed->result ?: 1;
	if (hdr->nlmsg_type != NLMSG_DONE && hdr->nlmsg_type != NLMSG_ERROR) {
		feed->message(hdr);
		return 0;
	}
	/* A table is not there until it has had a route, and an interface may have gone. */
	ret = lisp_nlsock_verdict(hdr, &text);
	if (ret < 0 && ret != -ENOENT && ret != -ENODEV)
		feed->result = ret;
	feed->second = NULL;
	if (second)
		send_dump(feed, second);
	else
		end_dump(feed);
	return 0;
}

static void dump_readable(evutil_socket_t fd, short what, void *arg)
{
	struct rtnl_feed *feed = arg;
	int ret = lisp_nlsock_read(&feed->dumps, take_part, feed, NULL);

	if (ret && feed->dumping) {
		feed->result = ret;
		end_dump(feed);
	}
}

void feed_dump(struct rtnl_feed *feed, struct nl_msg *first, struct nl_msg *second)
{
	event_del(feed->event);
	feed->dumping = true;
	feed->result = 0;
	feed->second = second;
	send_dump(feed, first);
}

void feed_catch_up(struct rtnl_feed *feed)
{
	while (feed->dumping)
		dump_readable(-1, EV_READ, feed);
	read_events(feed, REPLAY_BUDGET);
}

int feed_open(struct rtnl_feed *feed, struct lisp_error *err)
{
	int ret = subscribe(feed, err) ?: open_socket(&feed->dumps, err);

	feed->dumps.budget = DUMP_BUDGET;
	if (!ret)
		loop_watch(nl_socket_get_fd(feed->dumps.sock), EV_READ, dump_readable, feed);
	return ret;
}
