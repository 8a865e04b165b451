/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Explicit Locator Paths, written as 192.0.2.7+probe+strict,192.0.2.3 */
#ifndef LISP_LIB_PATH_H
#define LISP_LIB_PATH_H

#include <linux/lisp.h>

#include "lib/addr.h"

#define LISP_PATH_STRLEN (LISP_PATH_HOPS_MAX * (LISP_ADDR_STRLEN + sizeof("+lookup+probe+strict")))
/* As it is typed, with room for spaces */
#define LISP_PATH_TEXT_MAX (2 * LISP_PATH_STRLEN)

struct json_object;

struct lisp_hop {
	struct lisp_addr addr;
	uint8_t flags;		/* LISP_HOP_* */
	bool local;		/* from the kernel: the address is one of ours */
};

/* Returns the number of hops. It refuses what lisp_path_check() does. */
int lisp_path_parse(struct lisp_hop hops[LISP_PATH_HOPS_MAX], const char *text,
		    struct lisp_error *err);
/* Refuses a path that is too long, or names an RLOC twice. */
int lisp_path_check(const struct lisp_hop *hops, unsigned int count, struct lisp_error *err);
/* Returns @buf. */
const char *lisp_path_format(const struct lisp_hop *hops, unsigned int count,
			     char buf[LISP_PATH_STRLEN]);
#define lisp_path_str(hops, count) lisp_path_format(hops, count, (char[LISP_PATH_STRLEN]) { 0 })

/* By the hops' addresses, and a path before those that go on from it */
int lisp_path_cmp(const struct lisp_hop *a, unsigned int a_count, const struct lisp_hop *b,
		  unsigned int b_count);
struct json_object *lisp_path_json(const struct lisp_hop *hops, unsigned int count);

#endif
