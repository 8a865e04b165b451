/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The options of a LISP device, described once for ip, lispctl and lispd */
#ifndef LISP_LIB_LINK_OPT_H
#define LISP_LIB_LINK_OPT_H

#include <linux/lisp.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/error.h"

enum lisp_opt_type {
	LISP_OPT_BOOL,		/* u8; typed as NAME or noNAME */
	LISP_OPT_ENUM,		/* u8 */
	LISP_OPT_PORT,		/* be16 */
	LISP_OPT_U32,
	LISP_OPT_MARK,		/* u32, shown in hexadecimal */
	LISP_OPT_IFINDEX,	/* u32; typed as NAME DEVICE, or noNAME for 0 */
};

struct lisp_opt {
	const char *name;
	const char *json;
	uint16_t attr;			/* IFLA_LISP_* */
	enum lisp_opt_type type;
	uint32_t min, max;		/* of a number */
	const char *const *choices;	/* of an enum */
	const char *arg;		/* for help: what follows the name */
	const char *help;
};

/* Ends with an entry that has no name. */
extern const struct lisp_opt lisp_opts[];

/* Values in host byte order, indexed by IFLA_LISP_*. All zeroes is "none given". */
struct lisp_link_opts {
	uint32_t value[__IFLA_LISP_MAX];
	bool present[__IFLA_LISP_MAX];
};

static inline void lisp_link_opts_set(struct lisp_link_opts *opts, unsigned int attr,
				      uint32_t value)
{
	opts->value[attr] = value;
	opts->present[attr] = true;
}

/* The option that @word names. @negated tells whether it was the "no" form. */
const struct lisp_opt *lisp_opt_find(const char *word, bool *negated);
/* Parses the argument of an option that is not a LISP_OPT_BOOL. */
int lisp_opt_parse(const struct lisp_opt *opt, const char *text, uint32_t *value,
		   struct lisp_error *err);

/* Writes the payload of the attribute, and returns its size. */
size_t lisp_opt_encode(const struct lisp_opt *opt, uint32_t value, uint8_t payload[4]);
/* False if the payload has the wrong size */
bool lisp_opt_decode(const struct lisp_opt *opt, const void *payload, size_t size,
		     uint32_t *value);

#endif
