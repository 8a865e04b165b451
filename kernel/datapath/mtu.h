/* SPDX-License-Identifier: GPL-2.0 */
/* The device's own MTU. All of this needs RTNL. */
#ifndef _LISP_MTU_H
#define _LISP_MTU_H

#include <net/ip.h>

#include "common/header.h"

#define LISP_MAX_MTU	(IP_MAX_MTU - lisp_overhead(AF_INET6))

struct lisp_dev;
struct lisp_locset;

/* What the devices of one namespace share while RTNL is held. It starts as zeroes. */
struct lisp_mtu_pass {
	const struct net_device *vrf;
	unsigned int largest;		/* the largest MTU in @vrf, or with none in the namespace */
	unsigned int searches;		/* for the interface that has an RLOC */
};

void lisp_mtu_add_locators(struct lisp_dev *lisp, const struct lisp_locset *set);
void lisp_mtu_del_locators(struct lisp_dev *lisp, const struct lisp_locset *set);
bool lisp_mtu_follow(struct lisp_dev *lisp, struct lisp_mtu_pass *pass);

#endif /* _LISP_MTU_H */
