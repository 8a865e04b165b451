// SPDX-License-Identifier: GPL-2.0-or-later
/* lispctl doctor: its words, and the order of the examination */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/value.h"
#include "lispctl/commands.h"
#include "lispctl/daemon.h"
#include "lispctl/doctor/checks.h"
#include "lispctl/doctor/sysctl.h"
#include "lispctl/kernel.h"

#define WAIT_MAX	60

const char doctor_help[] =
	"Usage: lispctl doctor [EID] [from EID] [dev NAME] [wait 0..60]\n\n"
	"Says why traffic does not flow, and what to type. It changes nothing. The exit\n"
	"code is 7 if it finds a fault, and 0 if there are only warnings or nothing.\n\n"
	"  EID       an address to follow: its route, mapping, RLOC and path MTU\n"
	"  from EID  the source of those packets (a host of our first prefix)\n"
	"  dev NAME  the device to examine (all)\n"
	"  wait N    seconds to watch the drop counters (1)\n";

enum keyword { FROM, DEV, WAIT, KEYWORDS };

static const char *const keywords[] = { "from", "dev", "wait", NULL };

static int parse(struct doctor *doctor, struct args *args, const char **dev)
{
	struct lisp_error *err = &doctor->ctl->err;
	const char *given[KEYWORDS] = { 0 };

	if (args->count && strpbrk(*args->word, ".:") &&
	    lisp_addr_parse(&doctor->eid, args_next(args), err))
		return -EINVAL;
	if (args_pairs(args, keywords, given, err) ||
	    (given[FROM] && lisp_addr_parse(&doctor->from, given[FROM], err)) ||
	    (given[WAIT] &&
	     lisp_number_parse(&doctor->wait, "wait", given[WAIT], 0, WAIT_MAX, err)))
		return -EINVAL;
	if (given[FROM] && doctor->from.family != doctor->eid.family)
		return lisp_fail(err, EINVAL, "from needs an EID of the same family before it");
	if (doctor->eid.family && is_group(&doctor->eid))
		return lisp_fail(err, EINVAL, "%s is a group; only a unicast EID can be followed",
				 lisp_addr_str(&doctor->eid));
	*dev = given[DEV];
	return 0;
}

static void ask_daemon(struct doctor *doctor)
{
	enum ctl_status status = daemon_ask_status(doctor->ctl, &doctor->lispd);

	doctor->lispd_absent = status == CTL_NO_DAEMON;
	if (status && !doctor->lispd_absent)
		found_on(doctor, NULL, CHECK_DAEMON, FAULT, "%s.", doctor->ctl->err.msg);
}

/* A lispd that is no tunnel router needs neither a device nor the module. */
static enum ctl_status explain_no_device(struct doctor *doctor)
{
	enum ctl_status status;

	if (!doctor->lispd_absent && !item_count(doctor->lispd, "devices")) {
		if (doctor->eid.family)
			found_on(doctor, NULL, CHECK_UNCHECKED, NOTE,
				 "There is no device to follow an EID through. \"lispctl query\" asks for its mapping.");
		return CTL_OK;
	}
	status = ctl_connect(doctor->ctl);
	if (status == CTL_NO_MODULE) {
		found_on(doctor, NULL, CHECK_MODULE, FAULT,
			 "The lisp module is not loaded. If modprobe does not find it, it is not installed for the running kernel.");
		report_command(&doctor->report, "modprobe lisp");
		return CTL_OK;
	}
	if (!status && !doctor->lispd) {
		found_on(doctor, NULL, CHECK_DEVICE, FAULT,
			 "This network namespace has no LISP device, and no lispd.");
		report_command(&doctor->report, "ip link add type lisp");
	}
	return status;
}

/* Leaves in each subject's rise what the counters have now, less what it held. */
static int read_counters(struct doctor *doctor, struct subject *all, size_t count)
{
	for (struct subject *s = all; s < all + count; s++) {
		struct lisp_stats now;
		int ret = lisp_genl_stats(doctor->ctl->genl, s->link->ifindex, &now,
					  &doctor->ctl->err);

		if (ret)
			return ret;
		for (size_t i = 0; i < ARRAY_SIZE(now.value); i++)
			s->rise.value[i] = now.value[i] - s->rise.value[i];
	}
	doctor->filtered = rp_filter_drops() - doctor->filtered;
	return 0;
}

static int watch_counters(struct doctor *doctor, struct subject *all, size_t count)
{
	int ret;

	if (!doctor->wait)
		return 0;
	ret = read_counters(doctor, all, count);
	if (ret)
		return ret;
	sleep(doctor->wait);
	return read_counters(doctor, all, count);
}

static void examine(struct subject *s)
{
	/* It has lost its routes, so all else would only follow from this. */
	if (!s->link->up) {
		found(s, CHECK_LINK, FAULT,
		      "The device is down. Routes into it went with it, and must be added again.");
		suggest(s, "ip link set dev %s up", name_sh(s->link->name));
		return;
	}

	check_database(s);
	check_forwarding(s);
	check_mtu(s);
	check_routes(s);
	check_rp_filter(s);
	if (s->link->foreign_underlay) {
		found(s, CHECK_UNCHECKED, NOTE,
		      "The underlay is in another network namespace, so RLOCs and their routes were not examined.");
	} else {
		check_own_rlocs(s);
		check_peers(s);
	}
	check_reachability(s);
	check_resolution(s);
	check_registration(s);
	check_drops(s);
	for (size_t id = 0; id < ARRAY_SIZE(s->tables); id++)
		if (s->tables[id].partial)
			found(s, CHECK_UNCHECKED, NOTE,
			      "Only %zu entries of the %s table were examined.",
			      s->tables[id].count, lisp_name(lisp_table_names, id));
}

static int examine_all(struct doctor *doctor, const struct devices *devices)
{
	struct subject *all = calloc(devices->count, sizeof(*all));
	size_t count = devices->count;
	int ret;

	if (!all)
		return lisp_fail(&doctor->ctl->err, ENOMEM, "out of memory");
	for (size_t i = 0; i < count; i++)
		all[i] = (struct subject){
			.doctor = doctor, .host = &doctor->host, .link = &devices->link[i],
		};

	ret = host_open(&doctor->host, &doctor->ctl->err) ?: watch_counters(doctor, all, count);
	for (size_t i = 0; !ret && i < count; i++)
		ret = subject_survey(&all[i]);
	for (size_t i = 0; !ret && i < count; i++)
		examine(&all[i]);
	if (!ret)
		check_ports(all, count);
	if (!ret && doctor->eid.family)
		check_eid(all, count);

	for (size_t i = 0; i < count; i++)
		subject_release(&all[i]);
	free(all);
	host_close(&doctor->host);
	return ret;
}

enum ctl_status doctor_run(struct ctl *ctl, const struct command *cmd, struct args *args)
{
	struct doctor doctor = { .ctl = ctl, .wait = 1 };
	struct devices devices;
	enum ctl_status status;
	const char *dev = NULL;
	unsigned int faults;

	if (parse(&doctor, args, &dev))
		return CTL_USAGE;
	status = ctl_devices_if_any(ctl, dev, &devices);
	if (status && status != CTL_NO_MODULE)
		return status;

	report_init(&doctor.report);
	ask_daemon(&doctor);
	status = devices.count ? kernel_status(examine_all(&doctor, &devices)) :
				 explain_no_device(&doctor);
	if (!status) {
		check_daemon(&doctor, dev && devices.count ? devices.link->name : NULL);
		report_print(&doctor.report, ctl, devices.count, doctor.lispd);
	}
	json_object_put(doctor.report.findings);
	json_object_put(doctor.lispd);

	faults = doctor.report.counts[FAULT];
	if (status || !faults)
		return status;
	lisp_fail(&ctl->err, 0, "found %u fault%s", faults, faults == 1 ? "" : "s");
	return CTL_FAULT_FOUND;
}
