# SPDX-License-Identifier: GPL-2.0
#
# What compat.h needs to know about the kernel. Distributions backport interfaces, so each is
# looked for in the headers and no version number is trusted.

# $(call lisp-has,MACRO,HEADER,PATTERN)
lisp-has = $(shell grep -qs '$(strip $3)' $(srctree)/include/$(strip $2) && echo -DLISP_HAVE_$1)

lisp-features := \
	$(call lisp-has,DEV_LLTX,	linux/netdevice.h,	lltx:1) \
	$(call lisp-has,DST_DEV_RCU,	net/dst.h,		\<dst_dev_rcu\>) \
	$(call lisp-has,ERR_RCV_OFFSET,	net/udp_tunnel.h,	unsigned int udp_offset) \
	$(call lisp-has,FIXEDID_INNER,	linux/skbuff.h,		SKB_GSO_TCP_FIXEDID_INNER) \
	$(call lisp-has,GENL_INFO_DUMP,	net/genetlink.h,	\<genl_info_dump\>) \
	$(call lisp-has,GSO_H,		net/gso.h,		skb_gso_segment) \
	$(call lisp-has,NETDEV_LOCK_H,	net/netdev_lock.h,	netdev_lockdep_set_classes) \
	$(call lisp-has,NEWLINK_PARAMS,	net/rtnetlink.h,	struct rtnl_newlink_params) \
	$(call lisp-has,RELEASE_SK,	net/udp_tunnel.h,	_sock_release.struct sock \*) \
	$(call lisp-has,SETUP_SK,	net/udp_tunnel.h,	setup_udp_tunnel_sock.*struct sock \*) \
	$(call lisp-has,SYSTEM_DFL_WQ,	linux/workqueue.h,	\<system_dfl_wq\>) \
	$(call lisp-has,UDP_SET_LEN,	linux/udp.h,		\<udp_set_len\>) \
	$(call lisp-has,XMIT6_FLAGS,	net/udp_tunnel.h,	ip6cb_flags)
