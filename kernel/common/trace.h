/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM lisp

#if !defined(_LISP_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _LISP_TRACE_H

#include <linux/ethtool.h>
#include <linux/netdevice.h>
#include <linux/tracepoint.h>

#include "common/addr.h"

#ifndef LISP_TRACE_ADDR
/* An address of either family is recorded as a socket address, which tools can print. */
#define LISP_TRACE_ADDR	sizeof(struct sockaddr_in6)

void lisp_trace_addr(u8 *field, const struct lisp_addr *addr);
void lisp_trace_key(u8 *src, u8 *dst, const struct lisp_key *key);
#endif

TRACE_EVENT(lisp_miss,
	TP_PROTO(const struct net_device *dev, const struct lisp_key *key),
	TP_ARGS(dev, key),
	TP_STRUCT__entry(
		__array(char, dev, IFNAMSIZ)
		__array(u8, src, LISP_TRACE_ADDR)
		__array(u8, dst, LISP_TRACE_ADDR)
	),
	TP_fast_assign(
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		lisp_trace_key(__entry->src, __entry->dst, key);
	),
	TP_printk("dev=%s src=%pISc dst=%pISc", __entry->dev, __entry->src, __entry->dst)
);

DECLARE_EVENT_CLASS(lisp_packet,
	TP_PROTO(const struct net_device *dev, const struct sk_buff *skb,
		 const struct lisp_key *key, const struct lisp_addr *rloc, unsigned int len),
	TP_ARGS(dev, skb, key, rloc, len),
	TP_STRUCT__entry(
		__field(const void *, skbaddr)
		__field(unsigned int, len)
		__array(char, dev, IFNAMSIZ)
		__array(u8, src, LISP_TRACE_ADDR)
		__array(u8, dst, LISP_TRACE_ADDR)
		__array(u8, rloc, LISP_TRACE_ADDR)
	),
	TP_fast_assign(
		__entry->skbaddr = skb;
		__entry->len = len;
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		lisp_trace_key(__entry->src, __entry->dst, key);
		lisp_trace_addr(__entry->rloc, rloc);
	),
	TP_printk("dev=%s src=%pISc dst=%pISc rloc=%pISc len=%u skbaddr=%p", __entry->dev,
		  __entry->src, __entry->dst, __entry->rloc, __entry->len, __entry->skbaddr)
);

DEFINE_EVENT(lisp_packet, lisp_encap,
	TP_PROTO(const struct net_device *dev, const struct sk_buff *skb,
		 const struct lisp_key *key, const struct lisp_addr *rloc, unsigned int len),
	TP_ARGS(dev, skb, key, rloc, len)
);

DEFINE_EVENT(lisp_packet, lisp_decap,
	TP_PROTO(const struct net_device *dev, const struct sk_buff *skb,
		 const struct lisp_key *key, const struct lisp_addr *rloc, unsigned int len),
	TP_ARGS(dev, skb, key, rloc, len)
);

TRACE_EVENT(lisp_drop,
	TP_PROTO(const struct net_device *dev, const struct sk_buff *skb, const char *cause),
	TP_ARGS(dev, skb, cause),
	TP_STRUCT__entry(
		__field(const void *, skbaddr)
		__array(char, dev, IFNAMSIZ)
		__array(char, cause, ETH_GSTRING_LEN)
	),
	TP_fast_assign(
		__entry->skbaddr = skb;
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		strscpy_pad(__entry->cause, cause, ETH_GSTRING_LEN);
	),
	TP_printk("dev=%s cause=%s skbaddr=%p", __entry->dev, __entry->cause, __entry->skbaddr)
);

#endif /* _LISP_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH common
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
