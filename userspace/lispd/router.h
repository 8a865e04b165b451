/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The roles together: which of them exist, and which one a message is for */
#ifndef LISPD_ROUTER_H
#define LISPD_ROUTER_H

#include <sys/queue.h>

#include "lispd/config/config.h"
#include "lispd/env.h"

#define ROUTER_BATCH	32	/* datagrams that are read and answered together */

struct lisp_event;

/* The control plane of one LISP device */
struct xtr {
	LIST_ENTRY(xtr) link;
	uint32_t instance;
	struct itr *itr;
	struct etr *etr;
	struct prober *prober;
	bool gleans;
	bool relays;
};

struct router {
	struct env *env;
	struct roles roles;

	LIST_HEAD(, xtr) xtrs;
	struct map_server *ms;		/* NULL unless configured */
};

/* Then router_configure(), before anything else. */
void router_init(struct router *router, struct env *env);
/* Sends nothing: registrations outlive a restart. */
void router_release(struct router *router);

/*
 * The old configuration must last until every xTR has had xtr_configure() or
 * router_del_xtr().
 */
void router_configure(struct router *router, const struct config *config);
void router_receive(struct router *router, const struct datagram *dg);
/* The same for each of at most ROUTER_BATCH, and quicker */
void router_receive_batch(struct router *router, const struct datagram *dgs, size_t count);

struct xtr *router_find_xtr(const struct router *router, uint32_t instance);
struct xtr *router_add_xtr(struct router *router, uint32_t instance,
			   const struct config_device *conf);
/* Withdraws its registrations. */
void router_del_xtr(struct xtr *xtr);
void xtr_configure(struct xtr *xtr, const struct config_device *conf);
void xtr_set_link(struct xtr *xtr, const struct lisp_link_opts *opts);
void xtr_event(struct xtr *xtr, const struct lisp_event *event);

#endif
