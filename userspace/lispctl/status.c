// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl status: what the kernel has, and what lispd says */
#include <inttypes.h>

#include "lispctl/commands.h"
#include "lispctl/daemon.h"
#include "lispctl/daemon_status.h"
#include "lispctl/kernel.h"
#include "lispctl/output.h"

const char status_help[] =
	"Usage: lispctl status [dev NAME]\n\n"
	"Prints the LISP devices and the state of this network namespace's lispd.\n"
	"It is enough that either the module is loaded or lispd is running.\n";

static const unsigned int gauges[] = {
	LISP_A_STATS_CACHE_ENTRIES, LISP_A_STATS_DATABASE_ENTRIES, LISP_A_STATS_HELD_DESTINATIONS
};

static void print_device(const struct lisp_link *link, const struct lisp_stats *stats)
{
	print("device ");
	print_untrusted(link->name);
	print(": %s, mtu %u, instance %u, port %u\n", link->up ? "up" : "down", link->mtu,
	      link->opts.value[IFLA_LISP_INSTANCE], link->opts.value[IFLA_LISP_PORT]);
	print("    map-cache %" PRIu64 ", database %" PRIu64 ", unresolved %" PRIu64 "\n",
	      stats->value[LISP_A_STATS_CACHE_ENTRIES],
	      stats->value[LISP_A_STATS_DATABASE_ENTRIES],
	      stats->value[LISP_A_STATS_HELD_DESTINATIONS]);
}

static struct json_object *device_json(const struct lisp_link *link, const struct lisp_stats *stats)
{
	struct json_object *obj = lisp_json_object();

	lisp_json_set_string(obj, "dev", link->name);
	lisp_json_set_uint(obj, "ifindex", link->ifindex);
	lisp_json_set_bool(obj, "up", link->up);
	lisp_json_set_uint(obj, "mtu", link->mtu);
	lisp_json_set_uint(obj, "instance", link->opts.value[IFLA_LISP_INSTANCE]);
	lisp_json_set_uint(obj, "port", link->opts.value[IFLA_LISP_PORT]);
	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++)
		lisp_json_set_uint(obj, lisp_stats_name(gauges[i]), stats->value[gauges[i]]);
	return obj;
}

/* Into @report, or as text if that is NULL */
static enum ctl_status report_kernel(struct ctl *ctl, const char *dev, struct json_object *report)
{
	struct json_object *list = NULL;
	struct devices devices;
	enum ctl_status status = ctl_devices(ctl, dev, &devices);

	if (report) {
		list = lisp_json_array();
		lisp_json_set_bool(report, "module", status != CTL_NO_MODULE);
		lisp_json_set(report, "devices", list);
	} else if (status == CTL_NO_MODULE) {
		print("module: not loaded\n");
	} else if (!status && !devices.count) {
		print("module: loaded, with no device\n");
	}

	for (size_t i = 0; i < devices.count; i++) {
		const struct lisp_link *link = &devices.link[i];
		struct lisp_stats stats;
		int ret = lisp_genl_stats(ctl->genl, link->ifindex, &stats, &ctl->err);

		if (ret)
			return kernel_status(ret);
		if (report)
			lisp_json_append(list, device_json(link, &stats));
		else
			print_device(link, &stats);
	}
	return status;
}

static enum ctl_status report_daemon(struct ctl *ctl, struct json_object *report)
{
	struct json_object *reply = NULL;
	enum ctl_status status = daemon_ask_status(ctl, &reply);

	if (report) {
		lisp_json_set(report, "lispd", reply);
	} else if (reply) {
		daemon_print_status(reply);
		json_object_put(reply);
	} else if (status == CTL_NO_DAEMON) {
		print("lispd: not running in this network namespace\n");
	}
	return status;
}

enum ctl_status status_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	enum ctl_status kernel, daemon;
	struct json_object *report;
	const char *dev;

	if (args_only_dev(args, &dev, &ctl->err))
		return CTL_USAGE;

	report = ctl->json ? lisp_json_object() : NULL;
	kernel = report_kernel(ctl, dev, report);
	if (kernel && (kernel != CTL_NO_MODULE || dev)) {
		json_object_put(report);
		return kernel;
	}
	daemon = report_daemon(ctl, report);
	if (report)
		print_json(ctl, report);

	/* Static tunnels need no daemon, and a Map-Server needs no module. */
	if (daemon != CTL_NO_DAEMON)
		return daemon;
	if (!kernel)
		return CTL_OK;
	lisp_fail(&ctl->err, 0, "the lisp module is not loaded, and lispd is not running");
	return CTL_NO_DAEMON;
}
