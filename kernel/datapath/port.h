/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_PORT_H
#define _LISP_PORT_H

#include <linux/xarray.h>
#include <net/sock.h>

#include "common/stats.h"

struct lisp_dev;
struct lisp_probes;

/* One UDP port of one namespace, shared by the devices that use it */
struct lisp_port {
	struct xarray devices;		/* by Instance ID */
	struct sock __rcu *sk4, *sk6;	/* while a device is up */
	struct lisp_counters __percpu *counters;
	struct lisp_probes *probes;
	__be16 number;

	/* Under RTNL */
	struct list_head list;		/* in lisp_net::ports */
	unsigned int users;		/* devices */
	unsigned int open;		/* devices that are up */
	int vrf;			/* what the sockets are bound to */
};

bool lisp_port_has_room(struct net *net, __be16 number, const struct lisp_port *old);
bool lisp_port_has_instance(struct net *net, __be16 number, u32 instance);
struct lisp_port *lisp_port_attach(struct lisp_dev *lisp, __be16 number, u32 instance);
void lisp_port_detach(struct lisp_port *port, u32 instance);
int lisp_port_vrf(struct net_device *lower);
void lisp_port_follow_vrf(struct lisp_port *port, struct lisp_dev *lisp);
int lisp_port_open(struct lisp_port *port, struct lisp_dev *lisp);
void lisp_port_close(struct lisp_port *port);

#endif /* _LISP_PORT_H */
