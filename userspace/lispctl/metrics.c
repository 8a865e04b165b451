// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl metrics: which there are, and where their values come from */
#include <string.h>

#include "lispctl/commands.h"
#include "lispctl/daemon.h"
#include "lispctl/kernel.h"
#include "lispctl/member.h"
#include "lispctl/name.h"
#include "lispctl/output.h"
#include "lispctl/prometheus.h"

/* Of about 1000 sites, prefixes and registrations: a scrape must not read a million. */
#define SITE_PAGES_MAX	32
#define COUNTER_MAX	64
#define number_str(n)	number_format(n, (char[sizeof("4294967295")]) { 0 })

const char metrics_help[] =
	"Usage: lispctl metrics [dev NAME]\n\n"
	"Prints the counters of the devices, and the counters and state of lispd, in the\n"
	"text format of Prometheus. Either may be absent.\n";

/* A number or a truth in lispd's JSON */
struct source {
	const char *key;
	const char *name;
	const char *help;
};

static const struct source of_daemon[] = {
	{ "uptime", "lispd_uptime_seconds", "Time since lispd started." },
	{}
}, of_itr[] = {
	{ "learned", "lispd_itr_learned_mappings", "Mappings from Map-Replies." },
	{ "resolving", "lispd_itr_open_lookups", "Lookups that wait for a Map-Reply." },
	{ "held_down", "lispd_itr_held_down_lookups", "Lookups that were given up lately." },
	{}
}, of_resolver[] = {
	{ "active", "lispd_resolver_active", "Whether this Map-Resolver is asked first." },
	{ "requests", "lispd_resolver_requests_total", "Map-Requests sent to it." },
	{ "replies", "lispd_resolver_replies_total", "Map-Replies that those led to." },
	{}
}, of_etr[] = {
	{ "database", "lispd_etr_prefixes", "Prefixes that are to be registered." },
	{}
}, of_server[] = {
	{ "registered", "lispd_etr_registered_prefixes", "Prefixes that a Map-Server confirmed." },
	{ "last_notify", "lispd_etr_notify_age_seconds", "Time since it last did." },
	{}
}, of_map_server[] = {
	{ "sites", "lispd_server_sites", "Sites that are configured." },
	{ "registered_sites", "lispd_server_registered_sites", "Sites with a registration." },
	{ "registered_prefixes", "lispd_server_registered_prefixes", "Prefixes with one." },
	{ "static_mappings", "lispd_server_static_mappings", "Mappings from the configuration." },
	{}
}, of_site[] = {
	{ "registered", "lispd_site_registered_prefixes", "Prefixes that a site has registered." },
	{ "accepted", "lispd_site_accepted_total", "Map-Registers that were accepted." },
	{ "refused", "lispd_site_refused_total", "Map-Registers that were refused." },
	{}
}, of_alt[] = {
	{ "routes", "lispd_alt_routes", "Routes of the ALT that are followed." },
	{ "originated", "lispd_alt_originated_prefixes", "Prefixes that we put on the ALT." },
	{ "complete", "lispd_alt_complete", "Whether lispd has all of the ALT's table." },
	{}
};

struct site_walk {
	struct json_object *metrics;
	struct json_object *last_name;
	unsigned int pages;
	size_t sites;
};

static const char *number_format(uint32_t number, char *buf)
{
	sprintf(buf, "%u", number);
	return buf;
}

/* The names of a newer lispd must not spoil the whole. */
static bool is_counter_name(const char *name)
{
	size_t len = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_");

	return len && len < COUNTER_MAX && !name[len];
}

static void add_counter(struct json_object *metrics, const char *family, const char *counter,
			bool gauge, const char *const *labels, uint64_t value)
{
	char name[2 * COUNTER_MAX], help[2 * COUNTER_MAX];

	snprintf(name, sizeof(name), "%s_%s%s", family, counter, gauge ? "" : "_total");
	snprintf(help, sizeof(help), "What the manual's list of counters calls %s.", counter);
	metric_add(metrics, name, help, labels, value);
}

static void add_stat(struct json_object *metrics, const char *dev, unsigned int attr,
		     uint64_t value)
{
	bool gauge = attr >= LISP_A_STATS_CACHE_ENTRIES && attr <= LISP_A_STATS_HELD_BYTES;
	bool of_port = attr >= LISP_A_STATS_RX_DROP_TRUNCATED && attr <= LISP_A_STATS_ICMP_IGNORED;
	const char *name = lisp_stats_name(attr);

	if (!strstr(name, "_drop_"))
		add_counter(metrics, of_port ? "lisp_port" : "lisp_device", name, gauge,
			    LABELS("dev", dev), value);
	else if (of_port)
		metric_add(metrics, "lisp_port_drops_total",
			   "Packets dropped at the UDP port; the same on all devices that share it.",
			   LABELS("dev", dev, "reason", name), value);
	else
		metric_add(metrics, "lisp_device_drops_total", "Packets dropped by the device.",
			   LABELS("dev", dev, "reason", name), value);
}

static int add_device(struct ctl *ctl, struct json_object *metrics, const struct lisp_link *link)
{
	const char *dev = name_str(link->name);
	struct lisp_stats stats;
	int ret = lisp_genl_stats(ctl->genl, link->ifindex, &stats, &ctl->err);

	/* One that has just been deleted must not cost the others their scrape. */
	if (ret)
		return ret == -ENODEV ? 0 : ret;
	metric_add(metrics, "lisp_device_info", "A LISP device, with its Instance ID and UDP port.",
		   LABELS("dev", dev, "instance_id",
			  number_str(link->opts.value[IFLA_LISP_INSTANCE]), "port",
			  number_str(link->opts.value[IFLA_LISP_PORT])), 1);
	metric_add(metrics, "lisp_device_up", "Whether it is up.", LABELS("dev", dev), link->up);
	metric_add(metrics, "lisp_device_mtu_bytes", "Its MTU.", LABELS("dev", dev), link->mtu);
	for (unsigned int i = 0; i < ARRAY_SIZE(stats.value); i++)
		if (stats.present[i])
			add_stat(metrics, dev, i, stats.value[i]);
	return 0;
}

static void add_sources(struct json_object *metrics, const struct source *source,
			struct json_object *obj, const char *const *labels)
{
	for (; source->key; source++)
		if (member(obj, source->key))
			metric_add(metrics, source->name, source->help, labels,
				   member_uint(obj, source->key));
}

static void add_router(struct json_object *metrics, struct json_object *router)
{
	const char *dev = name_str(member_text(router, "dev"));
	struct json_object *itr = member(router, "itr"), *etr = member(router, "etr"), *peer;

	metric_add(metrics, "lispd_device_ready", "Whether lispd serves it, and it is up.",
		   LABELS("dev", dev), !strcmp(member_text(router, "state"), "up"));
	add_sources(metrics, of_itr, itr, LABELS("dev", dev));
	for_each_item(peer, itr, "map_resolvers")
		add_sources(metrics, of_resolver, peer,
			    LABELS("dev", dev, "resolver", member_text(peer, "address")));
	add_sources(metrics, of_etr, etr, LABELS("dev", dev));
	for_each_item(peer, etr, "map_servers")
		add_sources(metrics, of_server, peer,
			    LABELS("dev", dev, "server", member_text(peer, "address")));
}

/* A site with many prefixes is on several pages. */
static bool add_sites(struct json_object *page, void *arg)
{
	struct site_walk *walk = arg;
	struct json_object *site;

	for_each_item(site, page, "sites") {
		if (json_object_equal(member(site, "name"), walk->last_name))
			continue;
		json_object_put(walk->last_name);
		walk->last_name = json_object_get(member(site, "name"));
		walk->sites++;
		add_sources(walk->metrics, of_site, site,
			    LABELS("site", member_text(site, "name")));
	}
	return ++walk->pages < SITE_PAGES_MAX;
}

static enum ctl_status add_map_server(struct ctl *ctl, struct json_object *metrics,
				      struct json_object *server)
{
	struct site_walk walk = { .metrics = metrics };
	enum ctl_status status;

	add_sources(metrics, of_map_server, server, NULL);
	status = daemon_ask_sites(ctl, NULL, add_sites, &walk);
	json_object_put(walk.last_name);
	metric_add(metrics, "lispd_server_listed_sites", "Sites that have metrics of their own.",
		   NULL, walk.sites);
	return status;
}

static void add_daemon_counters(struct json_object *metrics, struct json_object *counters)
{
	struct json_object_iter each;

	if (!json_object_is_type(counters, json_type_object))
		return;
	json_object_object_foreachC(counters, each) {
		uint64_t value = json_object_get_uint64(each.val);

		if (!strncmp(each.key, "drop_", strlen("drop_")))
			metric_add(metrics, "lispd_drops_total", "Messages that lispd dropped.",
				   LABELS("reason", each.key), value);
		else if (is_counter_name(each.key))
			add_counter(metrics, "lispd", each.key, false, NULL, value);
	}
}

/* With @only, of the routers just that one */
static enum ctl_status add_daemon(struct ctl *ctl, struct json_object *metrics,
				  const struct lisp_link *only)
{
	struct json_object *reply, *item;
	enum ctl_status status = daemon_ask_status(ctl, &reply);

	metric_add(metrics, "lispd_up", "Whether lispd answers.", NULL, !status);
	if (status)
		return status == CTL_NO_DAEMON ? CTL_OK : status;

	metric_add(metrics, "lispd_info", "The version of lispd.",
		   LABELS("version", member_text(reply, "version")), 1);
	add_sources(metrics, of_daemon, reply, NULL);
	metric_add(metrics, "lispd_reload_failed", "Whether the last reload was refused.", NULL,
		   !!member(reply, "reload_error"));
	metric_add(metrics, "lispd_state_failed", "Whether the state cannot be written.", NULL,
		   !!member(reply, "state_error"));
	add_daemon_counters(metrics, member(reply, "counters"));
	for_each_item(item, reply, "devices")
		if (!only || !strcmp(member_text(item, "dev"), only->name))
			add_router(metrics, item);
	for_each_item(item, reply, "alts")
		add_sources(metrics, of_alt, item, LABELS("dev", member_text(item, "dev")));
	if (member(reply, "map_server"))
		status = add_map_server(ctl, metrics, member(reply, "map_server"));
	json_object_put(reply);
	return status;
}

enum ctl_status metrics_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	struct json_object *metrics;
	struct devices devices;
	enum ctl_status status;
	const char *dev;

	if (args_only_dev(args, &dev, &ctl->err))
		return CTL_USAGE;
	status = ctl_devices_if_any(ctl, dev, &devices);

	metrics = lisp_json_object();
	for (size_t i = 0; !status && i < devices.count; i++)
		status = kernel_status(add_device(ctl, metrics, &devices.link[i]));
	if (!status) {
		/* If lispd is stuck, the devices' counters and lispd_up are all the more wanted. */
		status = add_daemon(ctl, metrics, dev ? devices.link : NULL);
		if (ctl->json)
			print_json(ctl, json_object_get(metrics));
		else
			metrics_print(metrics);
	}
	json_object_put(metrics);
	return status;
}
