/* SPDX-License-Identifier: GPL-2.0 */
/* Sharing flows among locators by priority and weight */
#ifndef _LISP_WEIGHT_H
#define _LISP_WEIGHT_H

#include "map/locator.h"

unsigned int lisp_locset_choose(const struct lisp_locset *set, u32 candidates, u32 hash);

/* The hash for a second choice. The flows of one locator are alike in the old one. */
static inline u32 lisp_locset_redraw(u32 hash)
{
	return jhash_1word(hash, 0);
}

#endif /* _LISP_WEIGHT_H */
