// SPDX-License-Identifier: GPL-2.0
/* Sharing flows among locators by priority and weight */

#include "select/weight.h"

/**
 * lisp_locset_choose - pick the locator for a flow, as RFC 9300 9 says
 * @set: the locator set
 * @candidates: a bit for each locator that may be picked; at least one
 * @hash: the flow's hash, whose high bits decide
 *
 * The best priority wins, and its locators share the flows by weight. A weight
 * of zero gets none, unless all are zero: then the shares are equal. The order in
 * which the locators were given plays no part, so that all routers choose alike.
 *
 * Return: the locator's index.
 */
unsigned int lisp_locset_choose(const struct lisp_locset *set, u32 candidates, u32 hash)
{
	unsigned int priority = UINT_MAX, total = 0, point, share, i, n;
	u32 best = 0, todo;

	if (is_power_of_2(candidates))
		return __ffs(candidates);

	for (todo = candidates; todo; todo &= todo - 1) {
		const struct lisp_locator_spec *spec = &set->locators[__ffs(todo)].spec;

		if (spec->priority < priority) {
			priority = spec->priority;
			best = 0;
			total = 0;
		}
		if (spec->priority == priority) {
			best |= BIT(__ffs(todo));
			total += spec->weight;
		}
	}

	point = reciprocal_scale(hash, total ?: hweight32(best));
	for (n = 0;; n++) {
		i = set->by_ordinal[n];
		if (!(best & BIT(i)))
			continue;
		share = total ? set->locators[i].spec.weight : 1;
		if (point < share)
			return i;
		point -= share;
	}
}
