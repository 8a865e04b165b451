// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/class.h"

struct class *class_find(const struct pnode *node, const struct lisp_prefix *source)
{
	struct class *class = node ? node->classes : NULL;

	while (class && !lisp_prefix_equal(&class->source, source))
		class = class->next;
	return class;
}

unsigned int class_count(const struct pnode *node)
{
	unsigned int count = 0;

	for (const struct class *class = node ? node->classes : NULL; class; class = class->next)
		count++;
	return count;
}

void class_add(struct pnode *node, struct class *class, const struct lisp_prefix *source)
{
	struct class **link = &node->classes;

	while (*link && lisp_prefix_cmp(&(*link)->source, source) < 0)
		link = &(*link)->next;
	*class = (struct class){ .next = *link, .source = *source };
	*link = class;
}

void class_remove(struct pnode *node, struct class *class)
{
	struct class **link = &node->classes;

	while (*link != class)
		link = &(*link)->next;
	*link = class->next;
}

bool place_next(struct place *at, const struct pnode *top)
{
	at->class = at->class ? at->class->next : at->node->classes;
	if (!at->class)
		at->node = pnode_next(at->node, top);
	return at->node;
}

struct lisp_key place_key(struct place at)
{
	struct lisp_key key = { .eid = pnode_prefix(at.node) };

	if (at.class)
		key.source = at.class->source;
	return key;
}
