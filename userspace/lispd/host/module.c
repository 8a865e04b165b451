// SPDX-License-Identifier: GPL-2.0-or-later
/* Generic Netlink: events go up to the roles, and learned mappings come down. */

#include <linux/if_ether.h>
#include <linux/if_packet.h>

#include "lispd/host/host.h"

/* A socket for each group and one for misses, so that a flood of one kind loses no other */
static struct channel {
	unsigned int group;		/* LISP_EVENTS_* */
	unsigned int tables;		/* those in doubt after an overrun */
	struct lisp_events *events;
	struct event *event;
} channels[] = {
	{ .group = LISP_EVENTS_MISS },
	{ .group = LISP_EVENTS_RESOLVE },
	{ .group = LISP_EVENTS_USAGE },
	{ .group = LISP_EVENTS_CACHE, .tables = BIT(LISP_TABLE_CACHE) },
	{ .group = LISP_EVENTS_CONFIG, .tables = TABLES_ALL & ~BIT(LISP_TABLE_CACHE) },
};

static const struct module_user *user;
struct lisp_genl *genl;

static void readable(evutil_socket_t fd, short what, void *arg);

static int channel_open(struct channel *channel, struct lisp_error *err)
{
	int ret = lisp_events_open(&channel->events, channel->group, err);

	if (!ret)
		channel->event = loop_watch(lisp_events_fd(channel->events), EV_READ, readable,
					    channel);
	return ret;
}

static void channel_close(struct channel *channel)
{
	if (!channel->event)
		return;
	event_free(channel->event);
	lisp_events_close(channel->events);
	channel->event = NULL;
}

static void readable(evutil_socket_t fd, short what, void *arg)
{
	struct channel *channel = arg;
	struct lisp_error err;
	int ret = lisp_events_read(channel->events, user->event, NULL, &err);

	if (ret >= 0)
		return;
	if (ret != -LISP_ENOMODULE) {
		user->overrun(channel->tables);
		if (!channel->tables)
			return;
		/* What is queued is older than what was lost, and must not follow the resync. */
		channel_close(channel);
		if (!channel_open(channel, &err))
			return;
	}
	env_warn("%s", err.msg);
	user->gone();
}

int module_open(const struct module_user *new_user, struct lisp_error *err)
{
	int ret;

	if (genl)
		return 0;
	user = new_user;
	ret = lisp_genl_open(&genl, err);
	for (size_t i = 0; !ret && i < ARRAY_SIZE(channels); i++)
		ret = channel_open(&channels[i], err);
	if (ret)
		module_close();
	return ret;
}

void module_close(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(channels); i++)
		channel_close(&channels[i]);
	if (genl)
		lisp_genl_close(genl);
	genl = NULL;
}

/* Only an attached device has a role to ask for this. */
static struct lisp_table cache_of(uint32_t instance)
{
	return (struct lisp_table){ xtr_find(instance)->link.ifindex, LISP_TABLE_CACHE };
}

static int install(uint32_t instance, const struct lisp_mapping *map, struct lisp_error *err)
{
	return lisp_genl_replace(genl, cache_of(instance), map, err);
}

static void uninstall(uint32_t instance, const struct lisp_key *key, enum lisp_origin origin)
{
	struct lisp_error err;
	int ret = lisp_genl_del(genl, cache_of(instance), key, origin, &err);

	if (ret && ret != -ENOENT)
		env_warn("cannot remove %s: %s", lisp_key_str(key), err.msg);
}

static int get(uint32_t instance, const struct lisp_key *key, struct lisp_mapping *map)
{
	struct lisp_error err;

	return lisp_genl_get(genl, cache_of(instance), key, true, map, &err);
}

/* Verdicts are also withdrawn because their entry, the device or the module has gone. */
static int report(int ret, const struct lisp_error *err)
{
	if (ret && ret != -ENOENT && ret != -ENODEV && ret != -LISP_ENOMODULE)
		env_warn("cannot set a locator's state: %s", err->msg);
	return ret;
}

static int judge(uint32_t instance, const struct lisp_addr *rloc, enum lisp_probe_result result,
		 uint32_t rtt, const struct lisp_addr *source)
{
	unsigned int ifindex = cache_of(instance).ifindex;
	struct lisp_error err;

	return report(lisp_genl_rloc_set(genl, ifindex, rloc, result, rtt, source, &err), &err);
}

static void mark(uint32_t instance, const struct lisp_mapping *entry, bool no_older)
{
	struct lisp_error err;

	report(lisp_genl_mark(genl, cache_of(instance).ifindex, entry, no_older, &err), &err);
}

/* The destination is being resolved by now, so the device holds the packet this time. */
static void give_back(uint32_t instance, const uint8_t *packet, size_t len)
{
	const struct lisp_link *link = &xtr_find(instance)->link;
	struct sockaddr_ll to = {
		.sll_family = AF_PACKET, .sll_ifindex = link->ifindex,
		.sll_protocol = htons(packet[0] >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6),
	};
	static int fd = -1;

	if (fd < 0)
		fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 && sendto(fd, packet, len, 0, (struct sockaddr *)&to, sizeof(to)) >= 0)
		return;
	env_count(COUNTER_TX_ERRORS);
	env_warn("%s: lost a packet that could not be a Data-Probe: %s", link->name,
		 strerror(errno));
}

const struct dataplane module_dataplane = {
	.install = install, .remove = uninstall, .get = get, .judge = judge, .mark = mark,
	.give_back = give_back,
};
