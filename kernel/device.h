/* SPDX-License-Identifier: GPL-2.0 */
/* The network device */
#ifndef _LISP_DEVICE_H
#define _LISP_DEVICE_H

#include "datapath/dev.h"

extern const struct lisp_config lisp_default_config;
extern const struct ethtool_ops lisp_ethtool_ops;
extern const struct lisp_mapdb_ops lisp_device_mapdb_ops;

void lisp_device_setup(struct net_device *dev);

#endif /* _LISP_DEVICE_H */
