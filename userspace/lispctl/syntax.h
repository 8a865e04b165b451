/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Mappings as words, as the table commands read them */
#ifndef LISPCTL_SYNTAX_H
#define LISPCTL_SYNTAX_H

#include "lib/mapping.h"
#include "lispctl/args.h"

enum word {
	WORD_FROM,
	WORD_RLOC,
	WORD_PATH,
	WORD_PRIORITY,
	WORD_WEIGHT,
	WORD_MPRIORITY,
	WORD_MWEIGHT,
	WORD_UNREACHABLE,
	WORD_UP,
	WORD_DOWN,
	WORD_RTT,
	WORD_PMTU,
	WORD_NEXT_HOP,
	WORD_ACTION,
	WORD_TTL,
	WORD_EXPIRES,
	WORD_VERSION,
	WORD_ECHO_NONCE,
	WORD_ORIGIN,
	WORD_EXACT,
	WORD_DEV,
	WORD_PREFIX,	/* the one that has no keyword */
};

/* Sets of words. The first describe the locator of the last "rloc" or "path". */
#define WORDS_OF_RLOC	(BIT(WORD_PRIORITY) | BIT(WORD_WEIGHT) | BIT(WORD_MPRIORITY) | \
			 BIT(WORD_MWEIGHT) | BIT(WORD_UNREACHABLE) | BIT(WORD_UP) | \
			 BIT(WORD_DOWN) | BIT(WORD_RTT) | BIT(WORD_PMTU) | BIT(WORD_NEXT_HOP))
#define WORDS_LOCATORS	(BIT(WORD_RLOC) | BIT(WORD_PATH) | WORDS_OF_RLOC)
#define WORDS_KEY	(BIT(WORD_PREFIX) | BIT(WORD_FROM))
#define WORDS_MAPPING	(WORDS_KEY | WORDS_LOCATORS | BIT(WORD_ACTION) | BIT(WORD_TTL) | \
			 BIT(WORD_EXPIRES) | BIT(WORD_VERSION) | BIT(WORD_ECHO_NONCE) | \
			 BIT(WORD_ORIGIN))

struct request {
	struct lisp_mapping map;
	const char *dev;
	unsigned int given;	/* a set of words */
};

/*
 * Reads all of @args, which may use the words in @allowed. If that includes the
 * prefix or "rloc", they must be there, though an action may replace the RLOCs.
 * On success the caller releases @req->map.
 */
int request_parse(struct request *req, struct args *args, unsigned int allowed,
		  struct lisp_error *err);

#endif
