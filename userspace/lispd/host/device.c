// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The configured devices. Whatever happens to them, the remedy is the same:
 * sync_device() compares what there is with what there should be.
 */

#include "lispd/host/host.h"

#define SYNC_DELAY	5	/* ms for a burst of changes to gather */
#define RETRY_DELAY	SECONDS(2)
/* While overruns go on, tables are read no more often than this. */
#define RESYNC_DELAY	SECONDS(1)
#define SYNC_REST	10	/* after news of an interface, in durations of the last sync */

/* A device section of the configuration. It is attached while it has an xTR. */
struct device {
	const struct config_device *conf;
	struct xtr *xtr;
	bool due;			/* for sync_device() */
	bool may_create;		/* not once someone has deleted it */
	bool needs_up;			/* we have created it */
	bool options_due;
	unsigned int tables_due;	/* a bit for each table that is to be reconciled */
	struct lisp_error problem;	/* empty if there is none */
	struct lisp_error refusal;	/* of its link options; likewise */
};

static struct device *devices;		/* in the order of the configuration */
static size_t n_devices;
static struct lisp_link_watch *watch;
static struct timer sync_timer, resync_timer, named_timer;
static bool retrying;			/* that is all sync_timer is running for */
static uint64_t next_retry;		/* of the devices that have a problem */
static unsigned int tables_in_doubt;
static void (*configured)(void);	/* to be called when no table waits for the disk */
static uint64_t rested;			/* when SYNC_REST is over */

static struct device *device_by_ifindex(unsigned int ifindex)
{
	for (struct device *dev = devices; dev != devices + n_devices; dev++)
		if (dev->xtr && dev->xtr->link.ifindex == ifindex)
			return dev;
	return NULL;
}

size_t devices_attached(void)
{
	size_t count = 0;

	for (size_t i = 0; i < n_devices; i++)
		count += !!devices[i].xtr;
	return count;
}

static void sync_soon(void)
{
	if (retrying)
		timer_stop(&sync_timer);
	retrying = false;
	timer_ensure(&sync_timer, SYNC_DELAY);
}

static void reconcile_soon(struct device *dev, unsigned int tables)
{
	dev->tables_due |= tables;
	dev->due = true;
	sync_soon();
}

static void reconcile_database(uint32_t instance)
{
	reconcile_soon(device_by_ifindex(xtr_find(instance)->link.ifindex),
		       BIT(LISP_TABLE_DATABASE));
}

static void sync_named(struct timer *timer)
{
	for (struct device *dev = devices; dev != devices + n_devices; dev++)
		if (dev->conf->names_interfaces || dev->conf->underlay[0])
			reconcile_soon(dev, dev->conf->names_interfaces << LISP_TABLE_DATABASE);
}

static void named_changed(void)
{
	timer_ensure(&named_timer, MAX(rested, env_now()) - env_now());
}

static void detach(struct device *dev)
{
	if (dev->xtr)
		xtr_free(dev->xtr, true);
	dev->xtr = NULL;
	dev->due = true;
	dev->options_due = true;
	if (LIST_EMPTY(&xtrs))
		module_close();
}

static void module_gone(void)
{
	for (size_t i = 0; i < n_devices; i++)
		detach(&devices[i]);
	sync_soon();
}

/* Whether something that the configuration wants may have gone, or we cannot tell what has */
static bool needs_reconciling(const struct device *dev, const struct lisp_event *event)
{
	const struct config_table *table = &dev->conf->tables[event->table.id];

	if (event->cmd == LISP_CMD_MAP_FLUSH_NTF)
		return table->count || event->table.id == LISP_TABLE_DATABASE;
	return (event->cmd == LISP_CMD_MAP_DEL_NTF || event->cmd == LISP_CMD_MAP_EXPIRE_NTF) &&
	       config_find_mapping(table, &event->map.key);
}

static void module_event(const struct lisp_event *event, void *arg)
{
	struct device *dev = device_by_ifindex(event->table.ifindex);

	if (!dev || event->table.id >= CONFIG_TABLES)
		return;
	xtr_event(dev->xtr, event);
	if (needs_reconciling(dev, event))
		reconcile_soon(dev, BIT(event->table.id));
}

static void resync(struct timer *timer)
{
	for (size_t i = 0; i < n_devices; i++)
		reconcile_soon(&devices[i], tables_in_doubt);
	tables_in_doubt = 0;
}

/* A lost miss needs nothing: the kernel reports it again when its packets time out. */
static void overrun(unsigned int tables)
{
	env_count(COUNTER_NETLINK_OVERRUNS);
	if (tables & ~tables_in_doubt)
		env_warn("netlink events were lost; reading the tables again");
	tables_in_doubt |= tables;
	if (tables)
		timer_ensure(&resync_timer, RESYNC_DELAY);
}

static const struct module_user module_user = { module_event, overrun, module_gone };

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

	if (ret == -ENODEV || ret == -EMEDIUMTYPE ||
	    (!ret && (!dev->xtr || link->ifindex != dev->xtr->link.ifindex)))
		detach(dev);
	if (underlay) {
		lisp_link_opts_set(opts, IFLA_LISP_LINK, underlay);
		dev->options_due |= !ret && link->opts.value[IFLA_LISP_LINK] != underlay;
	} else if (conf->underlay[0] && ret) {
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

static int check_underlay(const struct device *dev, struct lisp_error *err)
{
	const struct lisp_link *link = &dev->xtr->link;
	char name[IF_NAMESIZE];

	if (dev->conf->underlay[0] && !if_nametoindex(dev->conf->underlay))
		return lisp_fail(err, ENODEV, "waiting for the underlay device %s",
				 dev->conf->underlay);
	if (!link->foreign_underlay && link->opts.value[IFLA_LISP_LINK] &&
	    !if_indextoname(link->opts.value[IFLA_LISP_LINK], name))
		return lisp_fail(err, ENODEV, "waiting for the underlay device");
	return sockets_listen(underlay_vrf(link), err);
}

static int sync_device(struct device *dev, bool *saving, struct lisp_error *err)
{
	struct lisp_error cause;
	struct lisp_link link;
	uint32_t instance;
	int ret;

	/* An option that cannot be set must not keep the tables from their update. */
	ret = prepare_link(dev, &link, err);
	if (ret && !dev->xtr)
		return ret;
	if (ret)
		link = dev->xtr->link;
	instance = link.opts.value[IFLA_LISP_INSTANCE];
	if (dev->xtr && dev->xtr->instance != instance)
		detach(dev);

	if (!dev->xtr) {
		if (xtr_find(instance))
			return lisp_fail(err, EEXIST, "instance %u is already served by %s",
					 instance, xtr_find(instance)->conf->name);
		ret = module_open(&module_user, err);
		if (ret)
			return ret;
		dev->xtr = xtr_new(&link, dev->conf);
		dev->tables_due = TABLES_ALL;
		dev->options_due = false;
		log_info("%s: serving instance %u%s", dev->conf->name, instance,
			 link.up ? "" : "; the device is down");
	}
	/* Its VRF has the routes to the site. */
	if (dev->xtr->link.master != link.master)
		rtnl_listener.prefix(NULL, true);
	dev->xtr->link = link;
	ret = ret ?: check_underlay(dev, err);

	for (int id = 0; id < CONFIG_TABLES; id++) {
		int failure = 0;

		if (dev->tables_due & BIT(id))
			failure = table_reconcile(dev->xtr, id, sync_soon, &cause);
		if (failure == -EINPROGRESS)
			*saving = true;
		else if (failure)
			ret = lisp_fail(err, -failure, "%s", cause.msg);
		else
			dev->tables_due &= ~BIT(id);
	}
	return ret;
}

static void sync_all(struct timer *timer)
{
	uint64_t start = env_now();
	bool saving = false, failing = false, retry = retrying || start >= next_retry;

	timer_stop(timer);
	retrying = false;
	if (retry)
		next_retry = start + RETRY_DELAY;
	for (struct device *dev = devices; dev != devices + n_devices; dev++) {
		struct lisp_error err;

		failing |= !!dev->problem.msg[0] && !retry && !dev->due;
		if (!dev->due && !(dev->problem.msg[0] ? retry : dev->tables_due))
			continue;
		if (!sync_device(dev, &saving, &err))
			err.msg[0] = '\0';
		else if (strcmp(err.msg, dev->problem.msg))
			log_warning("%s: %s", dev->conf->name, err.msg);
		dev->problem = err;
		dev->due = false;
		failing |= !!err.msg[0];
	}
	rested = env_now() + SYNC_REST * (env_now() - start);
	retrying = failing && !timer->handle;
	if (retrying)
		timer_start(timer, RETRY_DELAY);
	if (configured && !saving) {
		configured();
		configured = NULL;
	}
}

/* One that returns under the same index before the next sync has lost its tables all the same. */
static void link_changed(const struct lisp_link *link, bool gone, void *arg)
{
	struct device *dev = device_by_ifindex(link->ifindex);

	if (dev && gone)
		detach(dev);
	for (struct device *at = devices; at != devices + n_devices; at++)
		if (at == dev || !strcmp(at->conf->name, link->name))
			reconcile_soon(at, 0);
}

static void watch_readable(evutil_socket_t fd, short what, void *arg)
{
	struct lisp_error err;

	if (lisp_link_watch_read(watch, link_changed, NULL, &err) < 0)
		overrun(TABLES_ALL);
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

int devices_check(const struct config *config, struct lisp_error *err)
{
	for (size_t i = 0; i < config->n_devices; i++) {
		int ret = check_device(&config->devices[i], err);

		if (ret)
			return lisp_fail(err, -ret, "%s:%d: %s", host.config_path,
					 config->devices[i].line, err->msg);
	}
	return 0;
}

void devices_refusal(struct lisp_error *err)
{
	for (size_t i = 0; i < n_devices && !err->msg[0]; i++) {
		const struct device *dev = &devices[i];

		if (dev->xtr && dev->refusal.msg[0])
			lisp_fail(err, EINVAL, "%s:%d: %s: %s; the rest of the file applies",
				  host.config_path, dev->conf->line, dev->conf->name,
				  dev->refusal.msg);
	}
}

/* The link stays, with what is static or learned: routes of other people may lead to it. */
static void retire(struct device *dev)
{
	for (int id = 0; dev->xtr && id < CONFIG_TABLES; id++) {
		struct lisp_table table = { dev->xtr->link.ifindex, id };
		struct lisp_error err;

		if (lisp_genl_flush(genl, table, LISP_ORIGIN_CONFIG, &err))
			log_warning("%s: %s", dev->conf->name, err.msg);
	}
	log_info("%s: no longer served", dev->conf->name);
	detach(dev);
}

static void reconfigure(struct device *dev, const struct config_device *conf)
{
	/* The map-cache may be huge, so it is read only if the configuration has a say in it. */
	dev->tables_due |= TABLES_ALL & ~BIT(LISP_TABLE_CACHE);
	if (conf->tables[LISP_TABLE_CACHE].count ||
	    (dev->conf && dev->conf->tables[LISP_TABLE_CACHE].count))
		dev->tables_due |= BIT(LISP_TABLE_CACHE);
	dev->conf = conf;
	dev->due = true;
	dev->may_create = true;
	dev->options_due = true;
	if (dev->xtr)
		xtr_configure(dev->xtr, conf);
}

void devices_configure(void (*done)(void))
{
	const struct config *config = env.config;
	struct device *list = zalloc(config->n_devices * sizeof(*list));

	for (size_t i = 0; i < n_devices; i++) {
		struct device *dev = &devices[i];
		const struct config_device *conf = config_find_device(config, dev->conf->name);

		if (conf)
			list[conf - config->devices] = *dev;
		else
			retire(dev);
	}
	free(devices);
	devices = list;
	n_devices = config->n_devices;
	for (size_t i = 0; i < n_devices; i++)
		reconfigure(&devices[i], &config->devices[i]);
	news_configure();
	configured = done;
	sync_all(&sync_timer);
}

int devices_open(struct lisp_error *err)
{
	int ret = lisp_link_watch_open(&watch, err);

	sync_timer.fn = sync_all;
	resync_timer.fn = resync;
	named_timer.fn = sync_named;
	news_open(named_changed);
	env.dataplane = module_dataplane;
	env.dataplane.reconcile = reconcile_database;
	if (!ret)
		loop_watch(lisp_link_watch_fd(watch), EV_READ, watch_readable, NULL);
	return ret;
}

void devices_json(struct json_object *list)
{
	for (struct device *dev = devices; dev != devices + n_devices; dev++) {
		struct json_object *obj = json_add_item(list);

		lisp_json_set_string(obj, "dev", dev->conf->name);
		lisp_json_set_string(obj, "state",
				     !dev->xtr ? "waiting" : dev->xtr->link.up ? "up" : "down");
		json_add_text(obj, "reason", dev->problem.msg);
		if (dev->xtr) {
			lisp_json_set_uint(obj, "instance", dev->xtr->instance);
			xtr_status(dev->xtr, obj);
		}
	}
}
