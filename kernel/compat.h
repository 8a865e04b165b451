/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels, Linux 6.1 to 6.12 */
#ifndef _LISP_COMPAT_H
#define _LISP_COMPAT_H

#include <linux/netdevice.h>
#include <linux/version.h>
#include <net/genetlink.h>
#include <net/route.h>

#define LISP_KERNEL_BEFORE(major, minor) (KERNEL_VERSION(major, minor, 0) > LINUX_VERSION_CODE)

#if !LISP_KERNEL_BEFORE(6, 5)
#include <net/gso.h>
#endif

#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

static inline void lisp_set_lockless_tx(struct net_device *dev)
{
#if LISP_KERNEL_BEFORE(6, 12)
	dev->features |= NETIF_F_LLTX;
#else
	dev->lltx = true;
#endif
}

static inline struct nlattr **lisp_dump_attrs(struct netlink_callback *cb)
{
#if LISP_KERNEL_BEFORE(6, 6)
	return genl_dumpit_info(cb)->attrs;
#else
	return genl_info_dump(cb)->attrs;
#endif
}

/* What follows sk and skb in encap_err_rcv(), and the quoted UDP header's offset */
#if LISP_KERNEL_BEFORE(6, 2)
#define LISP_ERR_RCV_PARAMS	unsigned int udp_offset
#define LISP_ERR_RCV_UDP	udp_offset
#else
#define LISP_ERR_RCV_PARAMS	int err, __be16 udp_port, u32 info, u8 *payload
#define LISP_ERR_RCV_UDP	(payload - sizeof(struct udphdr) - skb->data)
#endif

#endif /* _LISP_COMPAT_H */
