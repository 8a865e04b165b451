/* SPDX-License-Identifier: GPL-2.0 */
/* Where a flow goes. These need RCU. */
#ifndef _LISP_SELECT_H
#define _LISP_SELECT_H

#include "select/query.h"

enum lisp_verdict lisp_select(const struct lisp_query *q, struct lisp_choice *choice);
enum lisp_verdict lisp_select_branch(const struct lisp_query *q, struct lisp_choice *choice,
				     const struct lisp_locator *locator);

#endif /* _LISP_SELECT_H */
