// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/mapsys/pair.h"

unsigned int pairs_round(struct pairs *pairs, const struct lisp_addr *usual,
			 struct lisp_addr *others, unsigned int count)
{
	bool source_works = false;
	unsigned int kept = 0;

	for (unsigned int i = 0; i < count; i++)
		source_works |= lisp_addr_equal(&others[i], &pairs->source);
	if (!source_works || lisp_addr_equal(usual, &pairs->source))
		pairs->source = (struct lisp_addr){ 0 };
	source_works = pairs->source.family && !pairs->source_misses;

	for (unsigned int i = 0; i < count; i++)
		if (source_works ? lisp_addr_equal(&others[i], &pairs->source) :
		    (pairs->usual_misses || pairs->source.family) &&
		    !lisp_addr_equal(&others[i], usual))
			others[kept++] = others[i];

	if (pairs->usual_misses)
		pairs->usual_answers = 0;
	pairs->usual_misses = MIN(pairs->usual_misses + 1, PAIR_MISSES);
	pairs->source_misses = MIN(pairs->source_misses + 1, PAIR_MISSES);
	return kept;
}

void pairs_answered(struct pairs *pairs, const struct lisp_addr *source)
{
	bool source_is_down = !pairs->source.family || pairs->source_misses >= PAIR_MISSES;

	if (!source) {
		pairs->usual_misses = 0;
		if (source_is_down || ++pairs->usual_answers >= PAIR_MISSES)
			*pairs = (struct pairs){ 0 };
	} else if (lisp_addr_equal(source, &pairs->source) ||
		   (source_is_down && pairs->usual_misses >= PAIR_MISSES)) {
		pairs->source = *source;
		pairs->source_misses = 0;
	}
}
