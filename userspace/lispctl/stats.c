// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl stats */
#include <inttypes.h>

#include "lispctl/commands.h"
#include "lispctl/kernel.h"
#include "lispctl/output.h"

const char stats_help[] =
	"Usage: lispctl stats [dev NAME]\n\n"
	"Prints the counters of one device, or of all.\n";

static void print_text(const char *dev, const struct lisp_stats *stats)
{
	print_untrusted(dev);
	print(":\n");
	for (unsigned int i = 0; i < ARRAY_SIZE(stats->value); i++)
		if (stats->present[i])
			print("    %-26s %12" PRIu64 "\n", lisp_stats_name(i), stats->value[i]);
}

static struct json_object *stats_json(const char *dev, const struct lisp_stats *stats)
{
	struct json_object *obj = lisp_json_object();

	lisp_json_set_string(obj, "dev", dev);
	for (unsigned int i = 0; i < ARRAY_SIZE(stats->value); i++)
		if (stats->present[i])
			lisp_json_set_uint(obj, lisp_stats_name(i), stats->value[i]);
	return obj;
}

enum ctl_status stats_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	struct devices devices;
	enum ctl_status status = ctl_devices_of(ctl, args, &devices);

	if (status)
		return status;

	for (size_t i = 0; i < devices.count; i++) {
		const struct lisp_link *link = &devices.link[i];
		struct lisp_stats stats;

		status = kernel_status(lisp_genl_stats(ctl->genl, link->ifindex, &stats,
						       &ctl->err));
		if (status)
			return status;
		if (ctl->json)
			print_json_item(ctl, stats_json(link->name, &stats));
		else
			print_text(link->name, &stats);
	}
	if (ctl->json)
		print_json_end(ctl);
	return CTL_OK;
}
