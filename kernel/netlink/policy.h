/* SPDX-License-Identifier: GPL-2.0 */
/* The attributes that each command takes */
#ifndef _LISP_POLICY_H
#define _LISP_POLICY_H

#include <linux/lisp.h>
#include <net/netlink.h>

extern const struct nla_policy lisp_store_policy[LISP_A_MAX + 1];
extern const struct nla_policy lisp_mark_policy[LISP_A_MAX + 1];
extern const struct nla_policy lisp_rloc_policy[LISP_A_MAX + 1];
extern const struct nla_policy lisp_del_policy[LISP_A_MAX + 1];
extern const struct nla_policy lisp_get_policy[LISP_A_MAX + 1];
extern const struct nla_policy lisp_flush_policy[LISP_A_MAX + 1];
extern const struct nla_policy lisp_stats_policy[LISP_A_MAX + 1];
extern const struct nla_policy lisp_select_policy[LISP_A_MAX + 1];

#endif /* _LISP_POLICY_H */
