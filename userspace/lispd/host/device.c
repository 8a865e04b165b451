// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The configured devices. Whatever happens to them, the remedy is the same:
 * sync_all() compares what there is with what there should be.
 */

#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "lispd/alloc.h"
#include "lispd/etr/etr.h"
#include "lispd/host/device.h"
#include "lispd/itr/itr.h"

#define RETRY_DELAY	SECONDS(2)

/* A locator that went down or came up may need a new Map-Version. */
void devices_routes_changed(struct devices *devices)
{
	for (size_t i = 0; i < devices->count; i++)
		if (devices->list[i]->xtr && etr_underlay_changed(devices->list[i]->xtr->etr))
			device_schedule(devices->list[i], BIT(LISP_TABLE_DATABASE));
}

static void detach(struct device *dev)
{
	if (!dev->xtr)
		return;
	router_del_xtr(dev->xtr);
	dev->xtr = NULL;
	if (!devices_attached(dev->devices))
		module_close(dev->devices);
}

static void attach(struct device *dev, const struct lisp_link *link)
{
	uint32_t instance = link->opts.value[IFLA_LISP_INSTANCE];

	dev->xtr = router_add_xtr(&dev->devices->host->router, instance, dev->conf);
	dev->tables_due = TABLES_ALL;
	log_info("%s: serving instance %u%s", dev->conf->name, instance,
		 link->up ? "" : "; the device is down");
}

static void module_gone(struct devices *devices)
{
	for (size_t i = 0; i < devices->count; i++)
		detach(devices->list[i]);
	module_close(devices);
	devices_schedule(devices);
}

/* Leaves in @opts what @link does not have yet. Returns whether that is anything. */
static bool keep_differences(struct lisp_link_opts *opts, const struct lisp_link *link)
{
	bool any = false;

	for (int i = 0; i < __IFLA_LISP_MAX; i++) {
		opts->present[i] &= opts->value[i] != link->opts.value[i];
		any |= opts->present[i];
	}
	return any;
}

static int make_link(struct device *dev, const struct lisp_link_opts *opts, struct lisp_link *link,
		     struct lisp_error *err)
{
	const char *name = dev->conf->name;
	int ret;

	ret = lisp_link_create(name, opts, err) ?: lisp_link_get(name, link, err);
	if (ret)
		return lisp_fail(err, -ret, "cannot create the device: %s", err->msg);
	log_info("%s: created", name);
	dev->may_create = false;
	dev->needs_up = true;
	return 0;
}

/* Finds or creates the link. Someone who deletes it gets to make it again, their own way. */
static int find_link(struct device *dev, struct lisp_link_opts *opts, struct lisp_link *link,
		     struct lisp_error *err)
{
	const struct config_device *conf = dev->conf;
	unsigned int underlay = conf->underlay[0] ? if_nametoindex(conf->underlay) : 0;
	int ret = lisp_link_get(conf->name, link, err);

	if (ret == -ENODEV || ret == -EMEDIUMTYPE || (!ret && link->ifindex != dev->link.ifindex)) {
		detach(dev);
		dev->options_due = true;
	}
	if (underlay) {
		lisp_link_opts_set(opts, IFLA_LISP_LINK, underlay);
		dev->options_due |= !ret && link->opts.value[IFLA_LISP_LINK] != underlay;
	} else if (conf->underlay[0] && !dev->xtr) {
		/* The device may have gone along with its underlay. */
		dev->may_create = true;
		return lisp_fail(err, ENODEV, "waiting for the underlay device %s", conf->underlay);
	}

	if (ret != -ENODEV)
		return ret;
	if (!dev->may_create)
		return lisp_fail(err, ENODEV, "the device is gone; waiting for it or a reload");
	return make_link(dev, opts, link, err);
}

static int prepare_link(struct device *dev, struct lisp_link *link, struct lisp_error *err)
{
	struct lisp_link_opts opts = dev->conf->opts;
	int ret = find_link(dev, &opts, link, err);

	dev->refusal.msg[0] = '\0';
	if (ret)
		return ret;
	dev->may_create = false;
	if (dev->options_due && keep_differences(&opts, link)) {
		ret = lisp_link_change(link->ifindex, &opts, err) ?:
		      lisp_link_get(dev->conf->name, link, err);
		if (ret) {
			lisp_fail(err, -ret, "cannot set the options: %s", err->msg);
			dev->refusal = *err;
			return ret;
		}
	}
	dev->options_due = false;

	if (dev->needs_up) {
		ret = lisp_link_set_up(link->ifindex, true, err);
		if (ret)
			return lisp_fail(err, -ret, "cannot bring the device up: %s", err->msg);
		dev->needs_up = false;
		link->up = true;
	}
	return 0;
}

static int sync_device(struct device *dev, struct lisp_error *err)
{
	const struct device *rival;
	struct lisp_error cause;
	struct lisp_link link;
	uint32_t instance;
	int ret;

	/* An option that cannot be set must not keep the tables from their update. */
	ret = prepare_link(dev, &link, err);
	if (ret && !dev->xtr)
		return ret;
	if (ret)
		link = dev->link;
	instance = link.opts.value[IFLA_LISP_INSTANCE];
	if (dev->xtr && dev->xtr->instance != instance)
		detach(dev);
	dev->link = link;

	if (!dev->xtr) {
		rival = device_by_instance(dev->devices, instance);
		if (rival)
			return lisp_fail(err, EEXIST, "instance %u is already served by %s",
					 instance, rival->conf->name);
		ret = module_open(dev->devices, err);
		if (ret)
			return ret;
		attach(dev, &link);
	}
	xtr_set_link(dev->xtr, &link.opts);

	for (int id = 0; id < CONFIG_TABLES; id++) {
		int failure = dev->tables_due & BIT(id) ? table_reconcile(dev, id, &cause) : 0;

		if (failure)
			ret = lisp_fail(err, -failure, "%s", cause.msg);
		else
			dev->tables_due &= ~BIT(id);
	}
	return ret;
}

static void sync_all(struct timer *timer)
{
	struct devices *devices = container_of(timer, struct devices, sync);

	timer_stop(timer);
	devices->retrying = false;
	for (size_t i = 0; i < devices->count; i++) {
		struct device *dev = devices->list[i];
		struct lisp_error err;

		if (!sync_device(dev, &err)) {
			dev->problem.msg[0] = '\0';
			continue;
		}
		if (strcmp(err.msg, dev->problem.msg))
			log_warning("%s: %s", dev->conf->name, err.msg);
		dev->problem = err;
		devices->retrying = true;
	}
	if (devices->retrying)
		timer_start(timer, RETRY_DELAY);
}

/* One that returns under the same index before the next sync has lost its tables all the same. */
static void link_changed(const struct lisp_link *link, bool gone, void *devices)
{
	struct device *dev = device_by_ifindex(devices, link->ifindex);

	if (dev && gone) {
		detach(dev);
		dev->options_due = true;
	}
}

static void watch_readable(evutil_socket_t fd, short what, void *arg)
{
	struct devices *devices = arg;
	struct lisp_error err;

	if (lisp_link_watch_read(devices->watch, link_changed, devices, &err) < 0)
		module_overrun(devices, TABLES_ALL);
	devices_schedule(devices);
}

static int check_device(const struct config_device *conf, struct lisp_error *err)
{
	struct lisp_link_opts opts = conf->opts;
	struct lisp_link link;
	int ret = lisp_link_get(conf->name, &link, err);

	if (ret)
		return ret == -EMEDIUMTYPE ? ret : 0;
	keep_differences(&opts, &link);
	if (link.up && (opts.present[IFLA_LISP_INSTANCE] || opts.present[IFLA_LISP_PORT]))
		return lisp_fail(err, EBUSY,
				 "%s is up with another %s; set it down or delete it first",
				 conf->name, opts.present[IFLA_LISP_PORT] ? "port" : "instance");
	return 0;
}

int devices_check(const struct config *config, const char *path, struct lisp_error *err)
{
	for (size_t i = 0; i < config->n_devices; i++) {
		int ret = check_device(&config->devices[i], err);

		if (ret)
			return lisp_fail(err, -ret, "%s:%d: %s", path, config->devices[i].line,
					 err->msg);
	}
	return 0;
}

int devices_refusal(const struct devices *devices, const char *path, struct lisp_error *err)
{
	for (size_t i = 0; i < devices->count; i++) {
		const struct device *dev = devices->list[i];

		if (dev->xtr && dev->refusal.msg[0])
			return lisp_fail(err, EINVAL, "%s:%d: %s: %s; the rest of the file applies",
					 path, dev->conf->line, dev->conf->name, dev->refusal.msg);
	}
	return 0;
}

/* The link stays, with what is static or learned: routes of other people may lead to it. */
static void retire(struct device *dev)
{
	for (int id = 0; dev->xtr && id < CONFIG_TABLES; id++) {
		struct lisp_table table = { dev->link.ifindex, id };
		struct lisp_error err;

		if (lisp_genl_flush(dev->devices->genl, table, LISP_ORIGIN_CONFIG, &err))
			log_warning("%s: %s", dev->conf->name, err.msg);
	}
	log_info("%s: no longer served", dev->conf->name);
	detach(dev);
}

static void reconfigure(struct device *dev, const struct config_device *conf)
{
	/* The map-cache may be huge, so it is read only if the configuration has a say in it. */
	dev->tables_due |= TABLES_ALL & ~BIT(LISP_TABLE_CACHE);
	if (conf->tables[LISP_TABLE_CACHE].count || dev->conf->tables[LISP_TABLE_CACHE].count)
		dev->tables_due |= BIT(LISP_TABLE_CACHE);
	dev->conf = conf;
	dev->may_create = true;
	dev->options_due = true;
	if (dev->xtr)
		xtr_configure(dev->xtr, conf);
}

void devices_configure(struct devices *devices)
{
	const struct config *config = devices->host->env.config;
	struct device **list = zalloc(config->n_devices * sizeof(*list));

	for (size_t i = 0; i < devices->count; i++) {
		struct device *dev = devices->list[i];
		const struct config_device *conf = config_find_device(config, dev->conf->name);

		if (conf)
			list[conf - config->devices] = dev;
		else
			retire(dev);
	}
	for (size_t i = 0; i < devices->count; i++)
		if (!config_find_device(config, devices->list[i]->conf->name))
			free(devices->list[i]);
	free(devices->list);

	for (size_t i = 0; i < config->n_devices; i++) {
		if (list[i])
			continue;
		list[i] = zalloc(sizeof(struct device));
		list[i]->devices = devices;
		list[i]->conf = &config->devices[i];
	}
	devices->list = list;
	devices->count = config->n_devices;
	for (size_t i = 0; i < devices->count; i++)
		reconfigure(list[i], &config->devices[i]);
	sync_all(&devices->sync);
}

int devices_open(struct host *host, struct lisp_error *err)
{
	struct devices *devices = zalloc(sizeof(*devices));
	int ret;

	host->devices = devices;
	devices->host = host;
	timer_init(&devices->sync, &host->clock, sync_all);
	devices->module_gone = module_gone;
	module_init(devices);
	ret = lisp_link_watch_open(&devices->watch, err);
	if (!ret)
		devices->watch_event = loop_watch(host, lisp_link_watch_fd(devices->watch), EV_READ,
						  watch_readable, devices);
	return ret;
}

void devices_close(struct devices *devices)
{
	if (!devices)
		return;
	module_close(devices);
	timer_stop(&devices->sync);
	if (devices->watch_event) {
		loop_unwatch(devices->watch_event);
		lisp_link_watch_close(devices->watch);
	}
	for (size_t i = 0; i < devices->count; i++)
		free(devices->list[i]);
	free(devices->list);
	free(devices);
}

struct json_object *devices_json(struct devices *devices)
{
	struct json_object *list = lisp_json_array();

	for (size_t i = 0; i < devices->count; i++) {
		const struct device *dev = devices->list[i];
		const char *state = dev->link.up ? "up" : "down";
		struct json_object *obj = lisp_json_object();

		lisp_json_set_string(obj, "dev", dev->conf->name);
		lisp_json_set_string(obj, "state", dev->xtr ? state : "waiting");
		if (dev->problem.msg[0])
			lisp_json_set_string(obj, "reason", dev->problem.msg);
		if (dev->xtr) {
			lisp_json_set_uint(obj, "instance", dev->xtr->instance);
			lisp_json_set(obj, "itr", itr_json(dev->xtr->itr));
			lisp_json_set(obj, "etr", etr_json(dev->xtr->etr));
		}
		lisp_json_append(list, obj);
	}
	return list;
}
