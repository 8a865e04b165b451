/* SPDX-License-Identifier: GPL-2.0 */
/* Rate limits */
#ifndef _LISP_LIMIT_H
#define _LISP_LIMIT_H

#include <linux/ratelimit.h>

/* At most @rate a second, and no log line about the rest */
static inline void lisp_limit_init(struct ratelimit_state *limit, int rate)
{
	ratelimit_state_init(limit, HZ, rate);
	ratelimit_set_flags(limit, RATELIMIT_MSG_ON_RELEASE);
}

#endif /* _LISP_LIMIT_H */
