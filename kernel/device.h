/* SPDX-License-Identifier: GPL-2.0 */
/* The network device */
#ifndef _LISP_DEVICE_H
#define _LISP_DEVICE_H

#include "datapath/dev.h"

/* The largest MTU in a VRF, or with none in the namespace */
struct lisp_lower_mtu {
	const struct net_device *vrf;
	unsigned int mtu;
};

extern const struct lisp_config lisp_default_config;
extern const struct ethtool_ops lisp_ethtool_ops;
extern const struct lisp_mapdb_ops lisp_device_mapdb_ops;

void lisp_device_setup(struct net_device *dev);
void lisp_device_follow_mtu(struct lisp_dev *lisp, struct lisp_lower_mtu *largest);

#endif /* _LISP_DEVICE_H */
