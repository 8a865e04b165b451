/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's ties to Linux: everything behind struct env, and the control socket */
#ifndef LISPD_HOST_HOST_H
#define LISPD_HOST_HOST_H

#include <event2/event.h>

#include "lib/events.h"
#include "lib/link.h"
#include "lispd/router.h"

struct host {
	struct event_base *base;
	struct clock clock;
	struct net net;
	struct dataplane dataplane;
	struct overlay overlay;
	struct env env;
	struct router router;
	const char *config_path;
	uint64_t started;
	struct lisp_error reload_error;	/* empty unless the last reload was refused */

	struct underlay *underlay;
	struct routes *routes;
	struct udp *udp;
	struct devices *devices;
	struct alt_links *alt_links;
	struct control *control;
};

/* How a device's packets find the underlay, and so how ours must */
struct underlay_policy {
	uint32_t mark;
	unsigned int oif;
	unsigned int tunnel;	/* the device itself */
};

/* Each open function may fail halfway; the close function takes that, and NULL. */

/* loop.c */
int loop_open(struct host *host, struct lisp_error *err);
struct event *loop_watch(struct host *host, int fd, short what, event_callback_fn fn, void *arg);
void loop_unwatch(struct event *event);

/* underlay.c: the host's addresses and routes */
int underlay_open(struct host *host, struct lisp_error *err);
void underlay_close(struct underlay *underlay);
/* The policy of @instance, as it applies to @dst */
struct underlay_policy underlay_policy(struct host *host, uint32_t instance,
				       const struct lisp_addr *dst);
/* Those addresses of an interface that are fit to be RLOCs. Returns their number. */
unsigned int underlay_rlocs(const struct underlay *underlay, const char *ifname,
			    struct lisp_addr *rlocs, unsigned int max);

/* routes.c */
int routes_open(struct host *host, struct lisp_error *err);
void routes_close(struct routes *routes);

/* udp.c */
int udp_open(struct host *host, struct lisp_error *err);
void udp_close(struct udp *udp);

/* device_list.c */
void devices_underlay_changed(struct devices *devices);
struct underlay_policy devices_policy(const struct devices *devices, uint32_t instance);
size_t devices_attached(const struct devices *devices);

/* device.c */
int devices_open(struct host *host, struct lisp_error *err);
/* Leaves the devices and their tables as they are. */
void devices_close(struct devices *devices);
/* Refuses a configuration that the devices which exist cannot take. */
int devices_check(const struct config *config, const char *path, struct lisp_error *err);
/* Takes up the environment's configuration. What cannot be done now is tried again. */
void devices_configure(struct devices *devices);
/* Fails while the kernel refuses the link options of a device that is in service. */
int devices_refusal(const struct devices *devices, const char *path, struct lisp_error *err);
void devices_routes_changed(struct devices *devices);
struct json_object *devices_json(struct devices *devices);

/* alt.c. A configuration is prepared, which may fail and then changes nothing, and committed. */
void alt_links_open(struct host *host);
/* Withdraws all that we have originated. */
void alt_links_close(struct alt_links *links);
int alt_links_prepare(struct alt_links *links, const struct config *config, const char *path,
		      struct lisp_error *err);
/* After router_configure() */
void alt_links_commit(struct alt_links *links);
struct json_object *alt_links_json(struct alt_links *links);

/* command.c: the answer to one request line, which may be a refusal */
struct json_object *command_answer(struct host *host, const char *line, size_t len);

/* control.c */
int control_open(struct host *host, struct lisp_error *err);
void control_close(struct control *control);

#endif
