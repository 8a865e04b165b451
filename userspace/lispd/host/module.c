// SPDX-License-Identifier: GPL-2.0-or-later
/* Generic Netlink: events go up to the roles, and learned mappings come down. */

#include "lispd/host/device.h"

/* While overruns go on, tables are read no more often than this. */
#define RESYNC_DELAY	SECONDS(1)

/* Whether something that the configuration wants may have gone, or we cannot tell what has */
static bool needs_reconciling(const struct device *dev, const struct lisp_event *event)
{
	const struct config_table *table = &dev->conf->tables[event->table.id];

	if (event->cmd == LISP_CMD_MAP_FLUSH_NTF)
		return table->count || event->table.id == LISP_TABLE_DATABASE;
	return (event->cmd == LISP_CMD_MAP_DEL_NTF || event->cmd == LISP_CMD_MAP_EXPIRE_NTF) &&
	       config_find_mapping(table, &event->map.key);
}

static void handle_event(const struct lisp_event *event, void *devices)
{
	struct device *dev = device_by_ifindex(devices, event->table.ifindex);

	if (!dev || event->table.id >= CONFIG_TABLES)
		return;
	xtr_event(dev->xtr, event);
	if (needs_reconciling(dev, event))
		device_schedule(dev, BIT(event->table.id));
}

static void resync(struct timer *timer)
{
	struct devices *devices = container_of(timer, struct devices, resync);

	for (size_t i = 0; i < devices->count; i++)
		device_schedule(devices->list[i], devices->tables_in_doubt);
	devices->tables_in_doubt = 0;
}

/* A lost miss needs nothing: the kernel reports it again when its packets time out. */
void module_overrun(struct devices *devices, unsigned int tables)
{
	env_count(&devices->host->env, COUNTER_NETLINK_OVERRUNS);
	if (tables & ~devices->tables_in_doubt)
		env_warn(&devices->host->env, "netlink events were lost; reading the tables again");
	devices->tables_in_doubt |= tables;
	if (tables)
		timer_ensure(&devices->resync, RESYNC_DELAY);
}

static void readable(evutil_socket_t fd, short what, void *arg);

static int channel_open(struct channel *channel, struct lisp_error *err)
{
	int ret = lisp_events_open(&channel->events, channel->group, err);

	if (!ret)
		channel->event = loop_watch(channel->devices->host, lisp_events_fd(channel->events),
					    EV_READ, readable, channel);
	return ret;
}

static void channel_close(struct channel *channel)
{
	if (!channel->event)
		return;
	loop_unwatch(channel->event);
	lisp_events_close(channel->events);
	channel->event = NULL;
}

static void readable(evutil_socket_t fd, short what, void *arg)
{
	struct channel *channel = arg;
	struct devices *devices = channel->devices;
	struct lisp_error err;
	int ret;

	ret = lisp_events_read(channel->events, handle_event, devices, &err);
	if (ret >= 0)
		return;
	if (ret != -LISP_ENOMODULE) {
		module_overrun(devices, channel->tables);
		if (!channel->tables)
			return;
		/* What is queued is older than what was lost, and must not follow the resync. */
		channel_close(channel);
		if (!channel_open(channel, &err))
			return;
	}
	env_warn(&devices->host->env, "%s", err.msg);
	devices->module_gone(devices);
}

int module_open(struct devices *devices, struct lisp_error *err)
{
	int ret;

	if (devices->genl)
		return 0;
	ret = lisp_genl_open(&devices->genl, err);
	for (int i = 0; !ret && i < CHANNELS; i++)
		ret = channel_open(&devices->channels[i], err);
	if (ret)
		module_close(devices);
	return ret;
}

void module_close(struct devices *devices)
{
	for (int i = 0; i < CHANNELS; i++)
		channel_close(&devices->channels[i]);
	if (devices->genl)
		lisp_genl_close(devices->genl);
	devices->genl = NULL;
	devices->tables_in_doubt = 0;
	timer_stop(&devices->resync);
}

/* Only an attached device has an ITR to ask for this. */
static struct lisp_table cache_of(const struct devices *devices, uint32_t instance)
{
	return (struct lisp_table){
		.ifindex = device_by_instance(devices, instance)->link.ifindex,
		.id = LISP_TABLE_CACHE,
	};
}

static int install(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *map,
		   struct lisp_error *err)
{
	struct devices *devices = container_of(dp, struct host, dataplane)->devices;
	struct lisp_table cache = cache_of(devices, instance);

	return lisp_genl_replace(devices->genl, cache, map, err);
}

static void uninstall(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
		      enum lisp_origin origin)
{
	struct devices *devices = container_of(dp, struct host, dataplane)->devices;
	struct lisp_table cache = cache_of(devices, instance);
	struct lisp_error err;
	int ret;

	ret = lisp_genl_del(devices->genl, cache, key, origin, &err);
	if (ret && ret != -ENOENT)
		env_warn(&devices->host->env, "cannot remove %s: %s", lisp_key_str(key), err.msg);
}

static int get(struct dataplane *dp, uint32_t instance, const struct lisp_key *key,
	       struct lisp_mapping *map)
{
	struct devices *devices = container_of(dp, struct host, dataplane)->devices;
	struct lisp_error err;

	return lisp_genl_get(devices->genl, cache_of(devices, instance), key, true, map, &err);
}

/* Verdicts are also withdrawn because their entry, the device or the module has gone. */
static int report(struct devices *devices, int ret, const struct lisp_error *err)
{
	if (ret && ret != -ENOENT && ret != -ENODEV && ret != -LISP_ENOMODULE)
		env_warn(&devices->host->env, "cannot set a locator's state: %s", err->msg);
	return ret;
}

static int judge(struct dataplane *dp, uint32_t instance, const struct lisp_addr *rloc,
		 enum lisp_probe_result result, uint32_t rtt)
{
	struct devices *devices = container_of(dp, struct host, dataplane)->devices;
	unsigned int ifindex = cache_of(devices, instance).ifindex;
	struct lisp_error err;
	int ret;

	ret = lisp_genl_rloc_set(devices->genl, ifindex, rloc, result, rtt, &err);
	return report(devices, ret, &err);
}

static void mark(struct dataplane *dp, uint32_t instance, const struct lisp_mapping *entry,
		 bool no_older)
{
	struct devices *devices = container_of(dp, struct host, dataplane)->devices;
	unsigned int ifindex = cache_of(devices, instance).ifindex;
	struct lisp_error err;

	report(devices, lisp_genl_mark(devices->genl, ifindex, entry, no_older, &err), &err);
}

static void reconcile(struct dataplane *dp, uint32_t instance)
{
	struct devices *devices = container_of(dp, struct host, dataplane)->devices;

	device_schedule(device_by_instance(devices, instance), BIT(LISP_TABLE_DATABASE));
}

void module_init(struct devices *devices)
{
	static const struct channel channels[CHANNELS] = {
		{ .group = LISP_EVENTS_MISS },
		{ .group = LISP_EVENTS_RESOLVE },
		{ .group = LISP_EVENTS_USAGE },
		{ .group = LISP_EVENTS_CACHE, .tables = BIT(LISP_TABLE_CACHE) },
		{ .group = LISP_EVENTS_CONFIG, .tables = TABLES_ALL & ~BIT(LISP_TABLE_CACHE) },
	};

	for (int i = 0; i < CHANNELS; i++) {
		devices->channels[i] = channels[i];
		devices->channels[i].devices = devices;
	}
	devices->host->dataplane = (struct dataplane){
		.install = install, .remove = uninstall, .get = get,
		.judge = judge, .mark = mark, .reconcile = reconcile,
	};
	timer_init(&devices->resync, &devices->host->clock, resync);
}
