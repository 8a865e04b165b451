// SPDX-License-Identifier: GPL-2.0
/* Which mapping wins when origins differ */

#include <linux/sizes.h>

#include "map/mapping.h"

/* Each origin has its own steps, so that a stranger's packets cannot use up those of replies. */
const struct lisp_origin_rules lisp_origins[LISP_ORIGINS] = {
	/*			   strength, configured, verified, evict_steps */
	[LISP_ORIGIN_STATIC]	= { 4, true,  true,  SZ_256K },
	[LISP_ORIGIN_CONFIG]	= { 3, true,  true,  SZ_256K },
	[LISP_ORIGIN_LEARNED]	= { 2, false, true,  SZ_256K },
	[LISP_ORIGIN_GLEANED]	= { 1, false, false, SZ_16K },
};
