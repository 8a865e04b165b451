/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Classes of service (draft-farinacci-lisp-te-12 5.3): the mappings of a prefix
 * that are for some sources only. They hang off that prefix's node, so whatever
 * keeps a more-specific from being hidden does the same for them. A node that is
 * there only for its classes is called hollow.
 */
#ifndef LISPD_CLASS_H
#define LISPD_CLASS_H

#include "lib/mapping.h"
#include "lispd/ptable.h"

#define CLASSES_MAX	(LISP_SOURCES_MAX - 1)	/* of one prefix */

/* Embedded in the caller's object. A node's are in the order of lisp_prefix_cmp(). */
struct class {
	struct class *next;
	struct lisp_prefix source;
};

/* A node's mapping for any source, or one of its classes */
struct place {
	const struct pnode *node;
	const struct class *class;
};

struct class *class_find(const struct pnode *node, const struct lisp_prefix *source);
unsigned int class_count(const struct pnode *node);
void class_add(struct pnode *node, struct class *class, const struct lisp_prefix *source);
void class_remove(struct pnode *node, struct class *class);

/* Steps to the next class, or the next node within @top. False after the last. */
bool place_next(struct place *at, const struct pnode *top);
struct lisp_key place_key(struct place at);

#endif
