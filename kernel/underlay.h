/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_UNDERLAY_H
#define _LISP_UNDERLAY_H

#include "datapath/dev.h"

int lisp_underlay_set(struct lisp_dev *lisp, struct net_device *lower,
		      struct netlink_ext_ack *extack);
bool lisp_underlay_may_succeed(const struct lisp_dev *lisp, struct net_device *dev);
void lisp_underlay_net_init(struct lisp_net *ln);
void lisp_underlay_net_exit(struct lisp_net *ln);
int lisp_underlay_register(void);
void lisp_underlay_unregister(void);

#endif /* _LISP_UNDERLAY_H */
