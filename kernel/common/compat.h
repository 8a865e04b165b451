/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module is written for the newest kernel. This header gives older ones, back to
 * Linux 6.1, the same interfaces. compat.mk defines the LISP_HAVE_* macros.
 */
#ifndef _LISP_COMPAT_H
#define _LISP_COMPAT_H

#include <linux/netdevice.h>
/* Not first: on 6.12 it needs headers that it does not include. */
#include <linux/local_lock.h>
#include <linux/workqueue.h>
#include <net/genetlink.h>
#include <net/rtnetlink.h>
#include <net/udp_tunnel.h>

#ifdef LISP_HAVE_GSO_H
#include <net/gso.h>
#endif
#ifdef LISP_HAVE_NETDEV_LOCK_H
#include <net/netdev_lock.h>
#endif

#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

/* Without it, turning bottom halves off excludes other tasks on PREEMPT_RT too. */
#ifndef local_lock_nested_bh
#define local_lock_nested_bh(lock)	((void)(lock))
#define local_unlock_nested_bh(lock)	((void)(lock))
#endif

#ifndef LISP_HAVE_SYSTEM_DFL_WQ
#define system_dfl_wq		system_unbound_wq
#define system_percpu_wq	system_wq
#endif

#ifndef LISP_HAVE_DST_DEV_RCU
#define dst_dev_rcu(dst)	READ_ONCE((dst)->dev)
#endif

#ifndef LISP_HAVE_SETUP_SK
#define setup_udp_tunnel_sock(net, sk, cfg)	setup_udp_tunnel_sock(net, (sk)->sk_socket, cfg)
#endif

#ifndef LISP_HAVE_RELEASE_SK
#define udp_tunnel_sock_release(sk)		udp_tunnel_sock_release((sk)->sk_socket)
#endif

#ifndef LISP_HAVE_UDP_SET_LEN
#define udp_set_len(udp, length)		((udp)->len = htons(length))
#endif

/* The oldest kernels do not declare the addresses const, but only read them. */
#ifndef LISP_HAVE_XMIT6_FLAGS
#define udp_tunnel6_xmit_skb(dst, sk, skb, dev, from, to, tos, ttl, label, sport, dport, nocheck, \
			     flags) \
	udp_tunnel6_xmit_skb(dst, sk, skb, dev, (struct in6_addr *)(from), \
			     (struct in6_addr *)(to), tos, ttl, label, sport, dport, nocheck)
#endif

/* With one mark only, it is about the innermost IPv4 header and never has to move. */
#ifndef LISP_HAVE_FIXEDID_INNER
#define SKB_GSO_TCP_FIXEDID_INNER	SKB_GSO_TCP_FIXEDID
#endif

/* LISP_NEWLINK(fn) is what rtnl_link_ops takes, once LISP_DEFINE_NEWLINK(fn) has made it. */
#ifdef LISP_HAVE_NEWLINK_PARAMS
#define LISP_DEFINE_NEWLINK(fn)	static_assert(true)
#define LISP_NEWLINK(fn)	(fn)
#else
struct rtnl_newlink_params {
	struct net *link_net;
	struct nlattr **tb, **data;
};

#define rtnl_newlink_link_net(params)	((params)->link_net)
#define LISP_NEWLINK(fn)		fn##_compat
#define LISP_DEFINE_NEWLINK(fn)								\
static int LISP_NEWLINK(fn)(struct net *net, struct net_device *dev, struct nlattr *tb[],	\
			    struct nlattr *data[], struct netlink_ext_ack *extack)		\
{											\
	return fn(dev, &(struct rtnl_newlink_params){ net, tb, data }, extack);		\
}											\
static_assert(true)
#endif

static inline void lisp_set_lockless_tx(struct net_device *dev)
{
#ifdef LISP_HAVE_DEV_LLTX
	dev->lltx = true;
#else
	dev->features |= NETIF_F_LLTX;
#endif
}

static inline struct nlattr **lisp_dump_attrs(struct netlink_callback *cb)
{
#ifdef LISP_HAVE_GENL_INFO_DUMP
	return genl_info_dump(cb)->attrs;
#else
	return genl_dumpit_info(cb)->attrs;
#endif
}

/* What follows sk and skb in encap_err_rcv(), and the quoted UDP header's offset */
#ifdef LISP_HAVE_ERR_RCV_OFFSET
#define LISP_ERR_RCV_PARAMS	unsigned int udp_offset
#define LISP_ERR_RCV_UDP	udp_offset
#else
#define LISP_ERR_RCV_PARAMS	int err, __be16 udp_port, u32 info, u8 *payload
#define LISP_ERR_RCV_UDP	(payload - sizeof(struct udphdr) - skb->data)
#endif

#endif /* _LISP_COMPAT_H */
