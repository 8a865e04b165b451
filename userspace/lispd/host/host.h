/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's ties to Linux: everything behind struct env, and the control socket */
#ifndef LISPD_HOST_HOST_H
#define LISPD_HOST_HOST_H

#include "lib/genl.h"
#include "lispd/host/rtnl.h"
#include "lispd/mapsys/alt/alt.h"
#include "lispd/roles/router.h"

#define TABLES_ALL	(BIT(CONFIG_TABLES) - 1)

/* service.c: @message is as for sd_notify(3). */
void service_notify(const char *message);

#define VRF_INHERITED	UINT32_MAX	/* the one that lispd was started in */

/* How a device's packets find the underlay, and so how ours must */
struct underlay_policy {
	uint32_t mark;
	unsigned int oif;
	unsigned int vrf;
	unsigned int tunnel;	/* the device itself */
};

/* underlay.c */
int underlay_open(struct lisp_error *err);
/* The policy of @instance, as it applies to @dst */
struct underlay_policy underlay_policy(uint32_t instance, const struct lisp_addr *dst);
/* The VRF of a device's underlay */
unsigned int underlay_vrf(const struct lisp_link *link);
/* Whether @policy allows the interface @oif, and a route to @dst leads through that */
bool underlay_leads_by(struct underlay_policy policy, const struct lisp_addr *dst,
		       unsigned int oif);
/* Stops copying the routing tables that nobody has asked about since the last call. */
void underlay_drop_unused(void);

union address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

struct udp_socket {
	LIST_ENTRY(udp_socket) link;
	int fd;
	sa_family_t family;
	unsigned int ifindex;	/* that it is bound to, or 0 */
	struct event *event;
};

/* sockets.c. @readable gets the struct udp_socket. */
int sockets_open(event_callback_fn readable, struct lisp_error *err);
int sockets_listen(unsigned int vrf, struct lisp_error *err);
/* Finds or opens the one that is bound to a VRF or an interface. NULL sets errno. */
struct udp_socket *socket_for(sa_family_t family, unsigned int ifindex);
/* Closes those whose interface has gone. */
void sockets_prune(void);
socklen_t make_address(union address *sa, const struct lisp_addr *addr, uint16_t port);

/* udp.c */
int udp_open(struct lisp_error *err);

struct module_user {
	void (*event)(const struct lisp_event *event, void *arg);
	void (*overrun)(unsigned int tables);	/* a bit for each that is in doubt */
	void (*gone)(void);
};

/* module.c. It is open while a device is attached: a reloaded module has another family ID. */
extern struct lisp_genl *genl;
extern const struct dataplane module_dataplane;
int module_open(const struct module_user *user, struct lisp_error *err);
void module_close(void);

/*
 * tables.c: makes the kernel's table agree with the configuration, and the xTR with the kernel.
 * -EINPROGRESS if Map-Versions must reach the disk first; then @saved is called when they have.
 */
int table_reconcile(struct xtr *xtr, enum lisp_table_id id, void (*saved)(void),
		    struct lisp_error *err);

/* news.c. @named is called when an interface that the configuration names has changed. */
void news_open(void (*named)(void));
void news_configure(void);

/* device.c */
int devices_open(struct lisp_error *err);
/* Refuses a configuration that the devices which exist cannot take. */
int devices_check(const struct config *config, struct lisp_error *err);
/* Takes up env.config, and then calls @done if given. What cannot be done is tried again. */
void devices_configure(void (*done)(void));
size_t devices_attached(void);
/* Fills in the empty @err while the kernel refuses the link options of a device in service. */
void devices_refusal(struct lisp_error *err);
void devices_json(struct json_object *list);

/* An alt section of the configuration */
struct alt_link {
	LIST_ENTRY(alt_link) link;
	struct route_table table;	/* with the name and the index of our device */
	char vrf[IF_NAMESIZE];		/* empty if the table is given */
	uint32_t instance;
	struct alt *alt;		/* NULL until the configuration is committed */
	struct event *tun;		/* NULL while the device is gone */
	uint64_t checked[2];		/* rtnl_generation when each family found the table */
};

/* alt_tun.c. Opening makes the device if need be, and may be repeated to mend it. */
int alt_tun_open(struct alt_link *link, struct lisp_error *err);
void alt_tun_close(struct alt_link *link);
/* Whether the device, and so its routes, will outlast alt_tun_close() */
bool alt_tun_persists(const struct alt_link *link);
int alt_tun_send(struct alt_link *link, const uint8_t *packet, size_t len, struct lisp_error *err);

/* alt.c. A configuration is prepared, which may fail and then changes nothing, and committed. */
int alt_links_prepare(const struct config *config, struct lisp_error *err);
/* After router_configure() */
void alt_links_commit(void);
/* Withdraws all that we have originated. */
void alt_links_close(void);
void alt_links_json(struct json_object *list);

/* reload.c: refuses what this host cannot run. That is no part of --check. */
int check_host(const struct config *config, struct lisp_error *err);
/* Takes over the first configuration, and puts it in force. */
void reload_first(struct config *config);
/* Reads the file again. What follows happens from the loop. */
void reload_begin(void);
/* Ends the roles, and frees the configuration. */
void reload_release(void);

/* command.c: the answer to one request line, which may be a refusal */
struct json_object *command_answer(const char *line, size_t len, bool may_change);

/* control.c */
int control_open(struct lisp_error *err);

#endif
