// SPDX-License-Identifier: GPL-2.0-or-later
/* The database's entries by key: prefixes in a table, and their classes on them */

#include <stdlib.h>

#include "lispd/alloc.h"
#include "lispd/etr/internal.h"

/* A hollow node has a class. */
static struct etr_entry *first_at(const struct pnode *node)
{
	struct place at = { .node = node };

	if (node && etr_entry_of(node)->hollow)
		at.class = node->classes;
	return etr_entry_at(at);
}

struct etr_entry *etr_first(const struct etr *etr)
{
	return first_at(ptable_first(&etr->database));
}

struct etr_entry *etr_first_of(const struct etr *etr, const struct lisp_prefix *eid)
{
	return first_at(ptable_find(&etr->database, etr->instance, eid));
}

struct etr_entry *etr_next(const struct etr_entry *entry)
{
	struct place at = { &entry->dest->node, entry->dest == entry ? NULL : &entry->class };

	place_next(&at, NULL);
	return at.class ? etr_entry_at(at) : first_at(at.node);
}

struct etr_entry *etr_after(const struct etr *etr, const struct lisp_key *key)
{
	struct etr_entry *entry = etr_first_of(etr, &key->eid);

	if (!entry)
		return first_at(ptable_after(&etr->database, etr->instance, &key->eid));
	while (entry && lisp_key_cmp(&entry->map.key, key) <= 0)
		entry = etr_next(entry);
	return entry;
}

struct etr_entry *etr_find(const struct etr *etr, const struct lisp_key *key)
{
	struct place at = { .node = ptable_find(&etr->database, etr->instance, &key->eid) };

	if (!lisp_key_has_source(key))
		return at.node && !etr_entry_of(at.node)->hollow ? etr_entry_of(at.node) : NULL;
	at.class = class_find(at.node, &key->source);
	return at.class ? etr_entry_at(at) : NULL;
}

struct etr_entry *etr_entry_new(struct etr *etr, const struct lisp_key *key)
{
	struct etr_entry *dest, *entry;

	dest = etr_entry_of(ptable_find(&etr->database, etr->instance, &key->eid));
	if (!dest) {
		dest = zalloc(sizeof(*dest));
		dest->dest = dest;
		dest->hollow = true;
		ptable_insert(&etr->database, &dest->node, etr->instance, &key->eid);
		etr->env->roles->prefix_changed(etr->env->roles, &dest->node);
	}
	entry = dest;
	if (lisp_key_has_source(key)) {
		entry = zalloc(sizeof(*entry));
		entry->dest = dest;
		class_add(&dest->node, &entry->class, &key->source);
	}
	entry->hollow = false;
	etr->count++;
	return entry;
}

void etr_entry_free(struct etr *etr, struct etr_entry *entry)
{
	struct etr_entry *dest = entry->dest;

	expiry_cancel(&etr->aging, &entry->aging);
	lisp_mapping_release(&entry->map);
	etr->count--;
	if (entry == dest) {
		*dest = (struct etr_entry){ .node = dest->node, .dest = dest, .hollow = true };
	} else {
		class_remove(&dest->node, &entry->class);
		free(entry);
	}
	if (!dest->hollow || dest->node.classes)
		return;
	etr->env->roles->prefix_changed(etr->env->roles, &dest->node);
	ptable_remove(&etr->database, &dest->node);
	free(dest);
}
