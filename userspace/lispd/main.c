// SPDX-License-Identifier: GPL-2.0-or-later
/* lispd: the command line, the list of roles, start and end */

#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "lispd/core/state.h"
#include "lispd/host/host.h"

#define DEFAULT_CONFIG	"/etc/lispd.conf"
#define STATE_ROOT	"/var/lib/lispd"
#define EXIT_USAGE	2

/* A question goes to the Map-Server before the ETR, and into the ALT before a Map-Resolver. */
static const struct role_ops *const roles[] = { &map_server_ops, &itr_ops, &etr_ops, NULL };
static const struct mapping_system_ops *const mapping_systems[] = {
	&alt_ops, &map_resolver_ops, NULL
};

static const char *state_path;
static bool check_only;

static const char usage[] =
	"Usage: lispd [-c FILE] [--state-dir DIR] [--check]\n"
	"\n"
	"The LISP control plane: ITR, ETR, Map-Server, Map-Resolver and ALT router. It\n"
	"stays in the foreground, logs to standard error, and reads FILE again on SIGHUP.\n"
	"\n"
	"  -c, --config FILE    the configuration (" DEFAULT_CONFIG ")\n"
	"      --state-dir DIR  where the state is kept (below " STATE_ROOT ")\n"
	"      --check          check the configuration, and do nothing else\n"
	"  -h, --help           print this help\n"
	"  -V, --version        print the version\n";

/* Returns an exit code, or -1 to go on. */
static int parse_args(int argc, char **argv)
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
			host.config_path = optarg;
			break;
		case 's':
			state_path = optarg;
			break;
		case 'k':
			check_only = true;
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

static void reload(evutil_socket_t sig, short what, void *arg)
{
	reload_begin();
}

static void stop(evutil_socket_t sig, short what, void *arg)
{
	log_info("stopping; the kernel keeps its mappings");
	service_notify("STOPPING=1");
	event_base_loopbreak(loop_base);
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

static int open_state(struct lisp_error *err)
{
	struct timespec now;
	char dir[PATH_MAX];
	int ret;

	/* Starting from the time in microseconds, nonces increase even if the file is lost. */
	clock_gettime(CLOCK_REALTIME, &now);
	env.state = state_new(now.tv_sec * UINT64_C(1000000) + now.tv_nsec / 1000);
	if (state_path)
		return state_attach(env.state, state_path, err);

	default_state_dir(host.config_path, dir);
	ret = state_attach(env.state, dir, err);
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

static int serve(struct config *config, struct lisp_error *err)
{
	int ret = check_host(config, err) ?: loop_open(err);

	if (ret)
		return ret;
	env.roles = roles;
	env.mapping_systems = mapping_systems;
	signal(SIGPIPE, SIG_IGN);
	loop_watch(SIGHUP, EV_SIGNAL, reload, NULL);
	loop_watch(SIGINT, EV_SIGNAL, stop, NULL);
	loop_watch(SIGTERM, EV_SIGNAL, stop, NULL);
	hold_reloads(SIG_UNBLOCK);
	ret = control_open(err) ?: udp_open(err) ?: open_state(err) ?: devices_open(err) ?:
	      underlay_open(err) ?: alt_links_prepare(config, err);
	if (ret)
		return ret;

	host.started = env_now();
	reload_first(config);
	ret = loop_run(err);
	/* The sockets and the copies of the kernel's tables end with the process. */
	alt_links_close();
	reload_release();
	return ret;
}

int main(int argc, char **argv)
{
	struct config *config = NULL;
	struct lisp_error err;
	int ret;

	host.config_path = DEFAULT_CONFIG;
	ret = parse_args(argc, argv);
	if (ret >= 0)
		return ret;

	hold_reloads(SIG_BLOCK);
	ret = config_load(&config, host.config_path, &err);
	if (!ret && !check_only)
		ret = serve(config, &err);
	if (ret)
		log_error("%s", err.msg);
	state_free(env.state);
	if (!env.config)
		config_free(config);
	return ret ? EXIT_FAILURE : EXIT_SUCCESS;
}
