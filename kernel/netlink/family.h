/* SPDX-License-Identifier: GPL-2.0 */
/* The Generic Netlink family */
#ifndef _LISP_FAMILY_H
#define _LISP_FAMILY_H

int lisp_netlink_register(void);
void lisp_netlink_unregister(void);

#endif /* _LISP_FAMILY_H */
