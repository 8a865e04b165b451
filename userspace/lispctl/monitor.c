// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl monitor */
#include <poll.h>

#include "lib/events.h"
#include "lib/value.h"
#include "lispctl/commands.h"
#include "lispctl/entry.h"
#include "lispctl/kernel.h"
#include "lispctl/output.h"

const char monitor_help[] =
	"Usage: lispctl monitor [dev NAME]\n\n"
	"Prints a line for each event: new, del, expire, flush, miss, refresh, stale and\n"
	"rloc, or lost if they came too fast. Says \"monitoring\" on standard error when\n"
	"ready.\n";

static const char *const event_names[__LISP_CMD_MAX] = {
	[LISP_CMD_MAP_NEW_NTF]		= "new",
	[LISP_CMD_MAP_DEL_NTF]		= "del",
	[LISP_CMD_MAP_EXPIRE_NTF]	= "expire",
	[LISP_CMD_MAP_FLUSH_NTF]	= "flush",
	[LISP_CMD_MISS_NTF]		= "miss",
	[LISP_CMD_REFRESH_NTF]		= "refresh",
	[LISP_CMD_STALE_NTF]		= "stale",
	[LISP_CMD_RLOC_NTF]		= "rloc",
};

struct monitor {
	struct ctl *ctl;
	unsigned int ifindex;	/* 0 for all devices */
};

static bool has_table(const struct lisp_event *event)
{
	return event->cmd != LISP_CMD_MISS_NTF && event->cmd != LISP_CMD_RLOC_NTF;
}

static bool has_mapping(const struct lisp_event *event)
{
	return has_table(event) && event->cmd != LISP_CMD_MAP_FLUSH_NTF;
}

static void print_text(const struct lisp_event *event, const char *dev)
{
	struct fold line = { .out = stdout, .width = output_width(), .indent = 4 };

	fold_add(&line, "%s", event_names[event->cmd]);
	if (has_table(event))
		fold_add(&line, "%s", lisp_name(lisp_table_names, event->table.id));
	if (has_mapping(event))
		entry_add(&line, &event->map, true);
	if (event->origin != LISP_ORIGIN_ANY)
		fold_add(&line, "origin %s", lisp_name(lisp_origin_names, event->origin));
	if (event->packet_dst.family)
		fold_add(&line, "dst %s", lisp_addr_str(&event->packet_dst));
	if (event->packet_src.family)
		fold_add(&line, "src %s", lisp_addr_str(&event->packet_src));
	if (event->rloc.family)
		fold_add(&line, "via %s", lisp_addr_str(&event->rloc));
	if (event->reason)
		fold_add(&line, "reason %s", lisp_name(lisp_reason_names, event->reason));
	entry_add_dev(&line, dev);
	fold_end(&line);
}

static struct json_object *event_json(const struct lisp_event *event, const char *dev)
{
	struct json_object *obj = lisp_json_object();

	lisp_json_set_string(obj, "event", event_names[event->cmd]);
	lisp_json_set_string(obj, "dev", dev);
	if (has_table(event))
		lisp_json_set_string(obj, "table", lisp_name(lisp_table_names, event->table.id));
	if (has_mapping(event))
		lisp_json_set(obj, "mapping", lisp_mapping_json(&event->map, NULL));
	if (event->origin != LISP_ORIGIN_ANY)
		lisp_json_set_string(obj, "origin", lisp_name(lisp_origin_names, event->origin));
	if (event->packet_dst.family)
		lisp_json_set_string(obj, "dst", lisp_addr_str(&event->packet_dst));
	if (event->packet_src.family)
		lisp_json_set_string(obj, "src", lisp_addr_str(&event->packet_src));
	if (event->rloc.family)
		lisp_json_set_string(obj, "via", lisp_addr_str(&event->rloc));
	if (event->reason)
		lisp_json_set_string(obj, "reason", lisp_name(lisp_reason_names, event->reason));
	return obj;
}

static void on_event(const struct lisp_event *event, void *arg)
{
	struct monitor *mon = arg;
	char dev[IF_NAMESIZE];

	if (mon->ifindex && event->table.ifindex != mon->ifindex)
		return;
	/* The device may have gone since. ip has the same name for it. */
	if (!if_indextoname(event->table.ifindex, dev))
		snprintf(dev, sizeof(dev), "if%u", event->table.ifindex);

	if (mon->ctl->json)
		print_json(mon->ctl, event_json(event, dev));
	else
		print_text(event, dev);
}

static void print_lost(const struct ctl *ctl)
{
	struct json_object *obj;

	if (!ctl->json) {
		puts("lost events: they came faster than they were read");
		return;
	}
	obj = lisp_json_object();
	lisp_json_set_string(obj, "event", "lost");
	print_json(ctl, obj);
}

/* Only a failure or a signal ends this. */
static enum ctl_status follow(struct monitor *mon, struct lisp_events *events)
{
	struct pollfd pfd = { .fd = lisp_events_fd(events), .events = POLLIN };
	struct ctl *ctl = mon->ctl;

	while (!ferror(stdout)) {
		int ret;

		if (poll(&pfd, 1, -1) < 0 && errno != EINTR) {
			lisp_fail_errno(&ctl->err, "cannot wait for events");
			break;
		}
		ret = lisp_events_read(events, on_event, mon, &ctl->err);
		if (ret == -ENOBUFS)
			print_lost(ctl);
		else if (ret)
			return kernel_status(ret);
	}
	return CTL_FAILED;
}

enum ctl_status monitor_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	struct monitor mon = { .ctl = ctl };
	const struct lisp_link *link;
	struct lisp_events *events;
	enum ctl_status status;
	const char *dev;

	if (ctl->batch) {
		lisp_fail(&ctl->err, EINVAL, "monitor never ends, so a batch cannot run it");
		return CTL_USAGE;
	}
	if (args_only_dev(args, &dev, &ctl->err))
		return CTL_USAGE;
	if (dev) {
		status = ctl_device(ctl, dev, &link);
		if (status)
			return status;
		mon.ifindex = link->ifindex;
	}

	status = kernel_status(lisp_events_open(&events, LISP_EVENTS_MONITOR, &ctl->err));
	if (status)
		return status;
	setlinebuf(stdout);
	fputs("lispctl: monitoring\n", stderr);

	status = follow(&mon, events);
	lisp_events_close(events);
	return status;
}
