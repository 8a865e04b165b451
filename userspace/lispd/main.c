// SPDX-License-Identifier: GPL-2.0-or-later
/* lispd: the command line, start, reload and end */

#include <getopt.h>
#include <limits.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "lispd/alloc.h"
#include "lispd/host/host.h"
#include "lispd/host/service.h"
#include "lispd/state.h"

#define DEFAULT_CONFIG	"/etc/lispd.conf"
#define STATE_ROOT	"/var/lib/lispd"
#define EXIT_USAGE	2

struct daemon {
	const char *path;
	const char *state_dir;
	bool check;
	struct config *config;
	struct host host;
	struct event *signals[3];
};

static const char usage[] =
	"Usage: lispd [-c FILE] [--state-dir DIR] [--check]\n"
	"\n"
	"The LISP control plane: ITR, ETR, Map-Server, Map-Resolver and ALT router. It\n"
	"stays in the foreground, logs to standard error, and reads FILE again on SIGHUP.\n"
	"\n"
	"  -c, --config FILE    the configuration (" DEFAULT_CONFIG ")\n"
	"      --state-dir DIR  where nonces are kept (below " STATE_ROOT ")\n"
	"      --check          check the configuration, and do nothing else\n"
	"  -h, --help           print this help\n"
	"  -V, --version        print the version\n";

/* Returns an exit code, or -1 to go on. */
static int parse_args(struct daemon *d, int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "state-dir", required_argument, NULL, 's' },
		{ "check", no_argument, NULL, 'k' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	int option;

	while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1) {
		switch (option) {
		case 'c':
			d->path = optarg;
			break;
		case 's':
			d->state_dir = optarg;
			break;
		case 'k':
			d->check = true;
			break;
		case 'h':
			fputs(usage, stdout);
			return EXIT_SUCCESS;
		case 'V':
			puts("lispd " LISP_VERSION);
			return EXIT_SUCCESS;
		default:
			fputs("Try \"lispd --help\".\n", stderr);
			return EXIT_USAGE;
		}
	}
	if (optind == argc)
		return -1;
	log_error("unexpected argument \"%s\"; the configuration goes after -c", argv[optind]);
	return EXIT_USAGE;
}

static bool has_net_admin(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3];

	return !syscall(SYS_capget, &header, data) && data[0].effective & BIT(CAP_NET_ADMIN);
}

/* What depends on this host, and so is no part of --check */
static int check_host(const struct daemon *d, const struct config *config, struct lisp_error *err)
{
	if (config->n_devices && !has_net_admin())
		return lisp_fail(err, EPERM, "%s:%d: a device needs CAP_NET_ADMIN", d->path,
				 config->devices[0].line);
	if (config->n_alts && !has_net_admin())
		return lisp_fail(err, EPERM, "%s:%d: alt needs CAP_NET_ADMIN", d->path,
				 config->alts[0].line);
	return devices_check(config, d->path, err);
}

static void apply(struct daemon *d, struct config *config)
{
	struct config *old = d->config;

	d->config = config;
	router_configure(&d->host.router, config);
	alt_links_commit(d->host.alt_links);
	devices_configure(d->host.devices);
	if (old != config)
		config_free(old);
}

static void announce(const struct daemon *d, const char *what)
{
	const struct config *config = d->config;
	size_t waiting = config->n_devices - devices_attached(d->host.devices);
	char xtr[96] = "", note[40] = "", ms[64] = "", roles[192];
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
	snprintf(roles, sizeof(roles), "%s%s%s%s", xtr, xtr[0] && ms[0] ? ", " : "", ms, alt);
	log_info("%s: %s", what, roles);
	service_ready(roles);
}

static void reload(evutil_socket_t sig, short what, void *arg)
{
	struct config *config = NULL;
	struct daemon *d = arg;
	struct lisp_error err;

	service_reloading(clock_micros(&d->host.clock));
	if (config_load(&config, d->path, &err) || check_host(d, config, &err) ||
	    alt_links_prepare(d->host.alt_links, config, d->path, &err)) {
		log_error("%s; the old configuration stays in force", err.msg);
		d->host.reload_error = err;
		config_free(config);
		service_ready("the old configuration stays in force; see lispctl status");
		return;
	}
	d->host.reload_error.msg[0] = '\0';
	apply(d, config);
	announce(d, "reloaded");
}

static void stop(evutil_socket_t sig, short what, void *arg)
{
	struct daemon *d = arg;

	log_info("stopping; the kernel keeps its mappings");
	service_stopping();
	event_base_loopbreak(d->host.base);
}

/* A directory for each configuration, since each namespace may have its own lispd */
static void default_state_dir(const char *config_path, char dir[PATH_MAX])
{
	char *real = realpath(config_path, NULL);
	size_t at = strlen(STATE_ROOT "/");

	snprintf(dir, PATH_MAX, STATE_ROOT "/%s", real ? real + 1 : config_path);
	for (; dir[at]; at++)
		if (dir[at] == '/')
			dir[at] = '-';
	free(real);
}

static int open_state(struct daemon *d, struct lisp_error *err)
{
	struct timespec now;
	char dir[PATH_MAX];
	int ret;

	/* Starting from the time in microseconds, nonces increase even if the file is lost. */
	clock_gettime(CLOCK_REALTIME, &now);
	d->host.env.state = state_new(&d->host.clock,
				      now.tv_sec * UINT64_C(1000000) + now.tv_nsec / 1000);
	if (d->state_dir)
		return state_attach(d->host.env.state, d->state_dir, err);

	default_state_dir(d->path, dir);
	ret = state_attach(d->host.env.state, dir, err);
	if (!ret || ret == -EBADMSG)
		return ret;
	log_warning("%s; nonces will not outlive this process, unless you give --state-dir",
		    err->msg);
	return 0;
}

/* A reload that is asked for during the start must wait, not kill. */
static void hold_reloads(int how)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigprocmask(how, &set, NULL);
}

static int start(struct daemon *d, struct lisp_error *err)
{
	struct host *host = &d->host;
	int ret;

	host->config_path = d->path;
	host->env.clock = &host->clock;
	host->env.net = &host->net;
	host->env.dataplane = &host->dataplane;
	host->env.overlay = &host->overlay;
	router_init(&host->router, &host->env);
	alt_links_open(host);
	ret = check_host(d, d->config, err) ?: loop_open(host, err);
	if (ret)
		return ret;

	signal(SIGPIPE, SIG_IGN);
	d->signals[0] = loop_watch(host, SIGHUP, EV_SIGNAL, reload, d);
	d->signals[1] = loop_watch(host, SIGINT, EV_SIGNAL, stop, d);
	d->signals[2] = loop_watch(host, SIGTERM, EV_SIGNAL, stop, d);
	hold_reloads(SIG_UNBLOCK);
	ret = control_open(host, err) ?: udp_open(host, err) ?: open_state(d, err) ?:
	      underlay_open(host, err) ?: routes_open(host, err) ?: devices_open(host, err) ?:
	      alt_links_prepare(host->alt_links, d->config, d->path, err);
	if (ret)
		return ret;

	host->started = env_now(&host->env);
	apply(d, d->config);
	announce(d, "ready");
	return 0;
}

static void finish(struct daemon *d)
{
	struct host *host = &d->host;

	control_close(host->control);
	alt_links_close(host->alt_links);
	router_release(&host->router);
	devices_close(host->devices);
	routes_close(host->routes);
	underlay_close(host->underlay);
	udp_close(host->udp);
	state_free(host->env.state);
	for (size_t i = 0; i < ARRAY_SIZE(d->signals); i++)
		loop_unwatch(d->signals[i]);
	if (host->base)
		event_base_free(host->base);
	config_free(d->config);
}

int main(int argc, char **argv)
{
	static struct daemon d = { .path = DEFAULT_CONFIG };
	struct lisp_error err;
	int ret;

	ret = parse_args(&d, argc, argv);
	if (ret >= 0)
		return ret;

	hold_reloads(SIG_BLOCK);
	ret = config_load(&d.config, d.path, &err);
	if (!ret && !d.check)
		ret = start(&d, &err);
	if (!ret && !d.check && event_base_dispatch(d.host.base) < 0)
		ret = lisp_fail_errno(&err, "the event loop has failed");
	if (ret)
		log_error("%s", err.msg);
	finish(&d);
	return ret ? EXIT_FAILURE : EXIT_SUCCESS;
}
