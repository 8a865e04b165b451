// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "lib/value.h"
#include "lispctl/syntax.h"

#define WORDS_WITHOUT_VALUE	(BIT(WORD_UNREACHABLE) | BIT(WORD_ECHO_NONCE) | BIT(WORD_EXACT) | \
				 BIT(WORD_PREFIX))

static const char *const keywords[WORD_PREFIX] = {
	[WORD_FROM]		= "from",
	[WORD_RLOC]		= "rloc",
	[WORD_PATH]		= "path",
	[WORD_PRIORITY]		= "priority",
	[WORD_WEIGHT]		= "weight",
	[WORD_MPRIORITY]	= "mpriority",
	[WORD_MWEIGHT]		= "mweight",
	[WORD_UNREACHABLE]	= "unreachable",
	[WORD_UP]		= "up",
	[WORD_DOWN]		= "down",
	[WORD_RTT]		= "rtt-us",
	[WORD_PMTU]		= "pmtu",
	[WORD_NEXT_HOP]		= "next-hop",
	[WORD_ACTION]		= "action",
	[WORD_TTL]		= "ttl",
	[WORD_EXPIRES]		= "expires",
	[WORD_VERSION]		= "version",
	[WORD_ECHO_NONCE]	= "echo-nonce",
	[WORD_ORIGIN]		= "origin",
	[WORD_EXACT]		= "exact",
	[WORD_DEV]		= "dev",
};

static enum word classify(const char *text)
{
	enum word word = 0;

	while (word < WORD_PREFIX && (*text != *keywords[word] || strcmp(text, keywords[word])))
		word++;
	return word;
}

/* Whether @word, which was typed as @text, may stand here */
static int check_word(const struct request *req, enum word word, const char *text,
		      unsigned int allowed, struct lisp_error *err)
{
	if (word == WORD_PREFIX) {
		bool like_address = (*text >= '0' && *text <= '9') || strpbrk(text, ".:/");

		if (!like_address)
			return args_unknown(text, err);
		if (!(allowed & BIT(word)))
			return lisp_fail(err, EINVAL, "this command takes no prefix");
		if (req->given & BIT(word))
			return lisp_fail(err, EINVAL, "\"%.64s\" needs a keyword before it", text);
		return 0;
	}

	if (!(allowed & BIT(word)))
		return lisp_fail(err, EINVAL, "this command takes no \"%s\"", text);
	if ((BIT(word) & WORDS_OF_RLOC) && !req->map.n_locators)
		return lisp_fail(err, EINVAL, "%s must follow an rloc or a path", text);
	if ((BIT(word) & WORDS_OF_RLOC) &&
	    lisp_locator_is_empty(&req->map.locators[req->map.n_locators - 1]))
		return lisp_fail(err, EINVAL, "an empty slot takes no \"%s\"", text);
	if (word != WORD_RLOC && word != WORD_PATH && (req->given & BIT(word)))
		return lisp_fail(err, EINVAL, "%s is given twice", text);
	return 0;
}

static int parse_rloc(struct request *req, const char *text, struct lisp_error *err)
{
	struct lisp_locator loc;
	struct lisp_addr addr = {};

	if (strcmp(text, "empty") && lisp_addr_parse(&addr, text, err))
		return -EINVAL;
	loc = lisp_locator_default(&addr);
	req->given &= ~WORDS_OF_RLOC;
	return lisp_mapping_add_locator(&req->map, &loc, err);
}

static int parse_path(struct request *req, const char *text, struct lisp_error *err)
{
	struct lisp_hop hops[LISP_PATH_HOPS_MAX];
	int count = lisp_path_parse(hops, text, err);
	struct lisp_locator loc;

	if (count < 0)
		return count;
	loc = lisp_locator_path(hops, count);
	req->given &= ~WORDS_OF_RLOC;
	return lisp_mapping_add_locator(&req->map, &loc, err);
}

static int parse_u8(uint8_t *field, enum word word, const char *text, struct lisp_error *err)
{
	uint32_t n;

	if (lisp_number_parse(&n, keywords[word], text, 0, UINT8_MAX, err))
		return -EINVAL;
	*field = n;
	return 0;
}

static int parse_rloc_word(struct lisp_locator *loc, enum word word, const char *text,
			   struct lisp_error *err)
{
	switch (word) {
	case WORD_PRIORITY:
		return parse_u8(&loc->priority, word, text, err);
	case WORD_WEIGHT:
		return parse_u8(&loc->weight, word, text, err);
	case WORD_MPRIORITY:
		return parse_u8(&loc->mpriority, word, text, err);
	case WORD_MWEIGHT:
		return parse_u8(&loc->mweight, word, text, err);
	case WORD_UP:
	case WORD_DOWN:
		return lisp_name_parse(lisp_reason_names, keywords[word], text, err);
	case WORD_RTT:
		return lisp_number_parse(&loc->rtt, keywords[word], text, 0, UINT32_MAX, err);
	case WORD_PMTU:
		return lisp_number_parse(&loc->pmtu, keywords[word], text, 0, UINT32_MAX, err);
	case WORD_NEXT_HOP:
		return lisp_addr_parse(&loc->next_hop, text, err);
	default:
		loc->unreachable = true;
		return 0;
	}
}

/* Words that only report are read so that what is shown can be typed back, and never sent. */
static int parse_word(struct request *req, enum word word, const char *text,
		      struct lisp_error *err)
{
	struct lisp_mapping *map = &req->map;
	uint32_t version = 0;
	int ret;

	switch (word) {
	case WORD_PREFIX:
		return lisp_prefix_parse(&map->key.eid, text, err);
	case WORD_FROM:
		return lisp_prefix_parse(&map->key.source, text, err);
	case WORD_RLOC:
		return parse_rloc(req, text, err);
	case WORD_PATH:
		return parse_path(req, text, err);
	case WORD_ACTION:
		ret = lisp_name_parse(lisp_action_names, keywords[word], text, err);
		map->action = ret;
		map->has_action = true;
		return ret;
	case WORD_TTL:
		map->has_ttl = true;
		return lisp_duration_parse(&map->ttl, keywords[word], text, err);
	case WORD_EXPIRES:
		return lisp_duration_parse(&map->expires, keywords[word], text, err);
	case WORD_VERSION:
		ret = lisp_number_parse(&version, keywords[word], text, 0, LISP_MAP_VERSION_MAX,
					err);
		map->version = version;
		return ret;
	case WORD_ORIGIN:
		ret = lisp_name_parse(lisp_origin_names, keywords[word], text, err);
		map->origin = ret;
		return ret;
	case WORD_DEV:
		req->dev = text;
		return 0;
	case WORD_ECHO_NONCE:
		map->echo_nonce = true;
		return 0;
	case WORD_EXACT:
		return 0;
	default:
		return parse_rloc_word(&map->locators[map->n_locators - 1], word, text, err);
	}
}

/* After a comma, a path goes on in the next word. */
static const char *join_hops(const char *text, struct args *args, char *buf, size_t size)
{
	size_t len = snprintf(buf, size, "%s", text);

	while (len && len < size && buf[len - 1] == ',' && args->count)
		len += snprintf(buf + len, size - len, "%s", args_next(args));
	return buf;
}

static int parse_words(struct request *req, struct args *args, unsigned int allowed,
		       struct lisp_error *err)
{
	char path[LISP_PATH_TEXT_MAX + 2];
	const char *text;

	while ((text = args_next(args))) {
		enum word word = classify(text);

		if (check_word(req, word, text, allowed, err))
			return -EINVAL;
		if (!(BIT(word) & WORDS_WITHOUT_VALUE))
			text = args_value(args, text, err);
		if (text && word == WORD_PATH)
			text = join_hops(text, args, path, sizeof(path));
		if (!text || parse_word(req, word, text, err) < 0)
			return -EINVAL;
		req->given |= BIT(word);
	}
	return 0;
}

static int check_whole(const struct request *req, unsigned int allowed, struct lisp_error *err)
{
	const struct lisp_mapping *map = &req->map;

	if (allowed & ~req->given & BIT(WORD_PREFIX))
		return lisp_fail(err, EINVAL, "the EID prefix is missing");
	if ((req->given & BIT(WORD_FROM)) &&
	    map->key.source.addr.family != map->key.eid.addr.family)
		return lisp_fail(err, EINVAL, "%s and its source %s differ in address family",
				 lisp_prefix_str(&map->key.eid), lisp_prefix_str(&map->key.source));
	if (map->has_action && map->n_locators)
		return lisp_fail(err, EINVAL, "a mapping has rlocs or an action, not both");
	if ((allowed & BIT(WORD_RLOC)) && !map->has_action && !map->n_locators)
		return lisp_fail(err, EINVAL, "the mapping needs an rloc%s",
				 allowed & BIT(WORD_ACTION) ? " or an action" : "");
	return 0;
}

int request_parse(struct request *req, struct args *args, unsigned int allowed,
		  struct lisp_error *err)
{
	*req = (struct request){};
	if (!parse_words(req, args, allowed, err) && !check_whole(req, allowed, err))
		return 0;
	lisp_mapping_release(&req->map);
	return -EINVAL;
}
