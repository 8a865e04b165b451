/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_LINK_H
#define _LISP_LINK_H

#include <net/rtnetlink.h>

extern struct rtnl_link_ops lisp_link_ops;

#endif /* _LISP_LINK_H */
