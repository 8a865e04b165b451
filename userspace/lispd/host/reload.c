// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Taking up a configuration. A large one takes seconds, in which messages must be answered.
 * So a thread reads it and frees the old one, and the roles prepare for it in slices.
 */

#include <inttypes.h>
#include <linux/capability.h>
#include <malloc.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lispd/host/host.h"

#define REFUSED		"READY=1\nSTATUS=the old configuration stays in force; see lispctl status"
#define SLICE		2000	/* microseconds */

static struct config *current;

/* The reload at hand */
static struct {
	bool busy, again, ending;
	struct job read, free;
	struct timer slice;
	struct config *config;		/* the new one, and once that is in force the old */
	int result;
	struct lisp_error err;
} reload;

static bool has_net_admin(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3];

	return !syscall(SYS_capget, &header, data) && data[0].effective & BIT(CAP_NET_ADMIN);
}

int check_host(const struct config *config, struct lisp_error *err)
{
	if (config->n_devices && !has_net_admin())
		return lisp_fail(err, EPERM, "%s:%d: a device needs CAP_NET_ADMIN",
				 host.config_path,
				 config->devices[0].line);
	if (config->n_alts && !has_net_admin())
		return lisp_fail(err, EPERM, "%s:%d: alt needs CAP_NET_ADMIN", host.config_path,
				 config->alts[0].line);
	return devices_check(config, err);
}

static void announce(const char *what)
{
	const struct config *config = current;
	size_t waiting = config->n_devices - devices_attached();
	char xtr[96] = "", note[40] = "", ms[64] = "", text[256];
	const char *alt = "";

	if (waiting)
		snprintf(note, sizeof(note), " (%zu still waiting)", waiting);
	if (config->n_devices)
		snprintf(xtr, sizeof(xtr), "tunnel router on %zu %s%s", config->n_devices,
			 config->n_devices == 1 ? "device" : "devices", note);
	if (config_is_map_server(config))
		snprintf(ms, sizeof(ms), "Map-Server and Map-Resolver for %zu %s", config->n_sites,
			 config->n_sites == 1 ? "site" : "sites");
	if (config->n_alts)
		alt = xtr[0] || ms[0] ? ", on the ALT" : "ALT router";
	snprintf(text, sizeof(text), "READY=1\nSTATUS=%s%s%s%s", xtr, xtr[0] && ms[0] ? ", " : "",
		 ms, alt);
	log_info("%s: %s", what, strrchr(text, '=') + 1);
	service_notify(text);
}

static void announce_reload(void)
{
	announce("reloaded");
}

/* @done is called once the devices have it. */
static void apply(struct config *config, void (*done)(void))
{
	current = config;
	router_configure(config);
	alt_links_commit();
	devices_configure(done);
}

void reload_first(struct config *config)
{
	apply(config, NULL);
	announce("ready");
}

static void free_config(struct job *job)
{
	config_free(reload.config);
	reload.config = NULL;
	/* Each thread that has read a configuration would otherwise keep the memory of one. */
	malloc_trim(0);
}

static void end_reload(struct job *job)
{
	reload.busy = false;
	if (reload.again && !reload.ending)
		reload_begin();
}

static void start_freeing(void)
{
	reload.free = (struct job){ .run = free_config, .done = end_reload };
	env.loop.start_job(&reload.free);
}

static void prepare_slice(struct timer *timer)
{
	uint64_t end = env.loop.micros() + SLICE;
	struct config *old = current;

	while (router_prepare(reload.config)) {
		if (env.loop.micros() >= end) {
			timer_start(timer, 0);
			return;
		}
	}
	host.reload_error.msg[0] = '\0';
	apply(reload.config, announce_reload);
	reload.config = old;
	start_freeing();
}

static void read_config(struct job *job)
{
	reload.result = config_load(&reload.config, host.config_path, &reload.err);
}

static void config_read(struct job *job)
{
	if (reload.ending)
		return;
	if (reload.result || check_host(reload.config, &reload.err) ||
	    alt_links_prepare(reload.config, &reload.err)) {
		log_error("%s; the old configuration stays in force", reload.err.msg);
		host.reload_error = reload.err;
		service_notify(REFUSED);
		start_freeing();
		return;
	}
	reload.slice.fn = prepare_slice;
	prepare_slice(&reload.slice);
}

void reload_begin(void)
{
	char text[64];

	/* The file may have changed since the reload at hand read it. */
	reload.again = reload.busy;
	if (reload.busy)
		return;
	reload.busy = true;

	/* By the time, Type=notify-reload matches a reload with its signal. */
	snprintf(text, sizeof(text), "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, env.loop.micros());
	service_notify(text);
	reload.read = (struct job){ .run = read_config, .done = config_read };
	env.loop.start_job(&reload.read);
}

void reload_release(void)
{
	reload.ending = true;
	timer_stop(&reload.slice);
	if (reload.read.handle)
		env.loop.finish_job(&reload.read);
	if (reload.free.handle)
		env.loop.finish_job(&reload.free);
	router_release();
	config_free(reload.config);
	config_free(current);
}
