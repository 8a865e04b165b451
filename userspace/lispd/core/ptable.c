// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/alloc.h"
#include "lispd/core/ptable.h"

/* A key is the instance, a bit for the family, and the prefix. */
#define INSTANCE_BITS	32
#define HEAD_BITS	(INSTANCE_BITS + 1)
#define UNCOVERED_STEPS	256

static struct pnode make_key(uint32_t instance, const struct lisp_prefix *prefix)
{
	return (struct pnode){
		.instance = instance, .bits = HEAD_BITS + prefix->len, .prefix = *prefix
	};
}

static bool key_bit(const struct pnode *key, unsigned int bit)
{
	if (bit >= HEAD_BITS)
		return lisp_addr_bit(&key->prefix.addr, bit - HEAD_BITS);
	if (bit == INSTANCE_BITS)
		return key->prefix.addr.family == AF_INET6;
	return key->instance << bit >> (INSTANCE_BITS - 1);
}

/* How many leading bits two keys share */
static unsigned int common_bits(const struct pnode *a, const struct pnode *b)
{
	unsigned int bits = INSTANCE_BITS, most = MIN(a->bits, b->bits);

	if (a->instance != b->instance)
		bits = __builtin_clz(a->instance ^ b->instance);
	else if (key_bit(a, INSTANCE_BITS) == key_bit(b, INSTANCE_BITS))
		bits = HEAD_BITS + lisp_addr_common_bits(&a->prefix.addr, &b->prefix.addr);
	return MIN(bits, most);
}

/*
 * Returns the deepest node, glue or not, that contains @key. @next is where
 * the search would have gone on: a node that does not contain it, or NULL.
 */
static struct pnode *descend(const struct ptable *table, const struct pnode *key,
			     struct pnode **next)
{
	struct pnode *node = table->root, *child;
	unsigned int common;

	/* Down by single bits, and then one comparison says how far back up. */
	while (node && node->bits < key->bits && (child = node->child[key_bit(key, node->bits)]))
		node = child;
	common = node ? common_bits(node, key) : 0;
	for (*next = NULL; node && node->bits > common; node = node->parent)
		*next = node;
	return node;
}

/* Hangs @node where its key belongs under @parent, over whatever was there. */
static void attach(struct ptable *table, struct pnode *parent, struct pnode *node)
{
	node->parent = parent;
	if (parent)
		parent->child[key_bit(node, parent->bits)] = node;
	else
		table->root = node;
}

static void substitute(struct ptable *table, const struct pnode *old, struct pnode *node)
{
	attach(table, old->parent, node);
	for (int i = 0; i < 2; i++)
		if (old->child[i])
			attach(table, node, old->child[i]);
}

static struct pnode *new_glue(const struct pnode *key, unsigned int bits)
{
	struct pnode *glue = zalloc(sizeof(*glue));

	*glue = make_key(key->instance, &key->prefix);
	glue->bits = bits;
	glue->glue = true;
	return glue;
}

void ptable_insert(struct ptable *table, struct pnode *node, uint32_t instance,
		   const struct lisp_prefix *prefix)
{
	struct pnode *last, *next, *fork = node;
	unsigned int common;

	*node = make_key(instance, prefix);
	last = descend(table, node, &next);
	table->count++;

	if (last && last->bits == node->bits) {
		substitute(table, last, node);
		free(last);
		return;
	}
	if (next) {
		common = common_bits(next, node);
		if (common < node->bits) {
			fork = new_glue(node, common);
			attach(table, fork, node);
		}
		attach(table, fork, next);
	}
	attach(table, last, fork);
}

void ptable_remove(struct ptable *table, struct pnode *node)
{
	struct pnode *parent = node->parent, *child = node->child[0] ?: node->child[1];

	table->count--;
	if (node->child[0] && node->child[1]) {
		substitute(table, node, new_glue(node, node->bits));
	} else if (child) {
		attach(table, parent, child);
	} else if (!parent) {
		table->root = NULL;
	} else if (parent->glue) {
		attach(table, parent->parent, parent->child[parent->child[0] == node]);
		free(parent);
	} else {
		parent->child[parent->child[1] == node] = NULL;
	}
}

static struct pnode *skip_glue_up(struct pnode *node)
{
	while (node && node->glue)
		node = node->parent;
	return node;
}

static struct pnode *skip_glue_down(struct pnode *node)
{
	while (node && node->glue)
		node = node->child[0];
	return node;
}

void *ptable_match(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix)
{
	struct pnode key = make_key(instance, prefix);
	struct pnode *next;

	return skip_glue_up(descend(table, &key, &next));
}

void *ptable_find(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix)
{
	struct pnode *node = ptable_match(table, instance, prefix);

	return node && node->bits == HEAD_BITS + prefix->len ? node : NULL;
}

struct lisp_prefix ptable_hole(const struct ptable *table, uint32_t instance,
			       const struct lisp_addr *addr)
{
	struct lisp_prefix hole = lisp_prefix_host(addr);
	struct pnode key = make_key(instance, &hole);
	struct pnode *next, *last = descend(table, &key, &next);
	unsigned int bits = 0;

	/* One bit beyond the point where @addr parts from its nearest neighbour */
	if (next)
		bits = common_bits(next, &key) + 1;
	else if (last)
		bits = last->bits + (last->child[0] || last->child[1]);

	hole.len = bits > HEAD_BITS ? bits - HEAD_BITS : 0;
	lisp_prefix_mask(&hole);
	return hole;
}

/* The address after the last of @prefix, wrapping around */
static struct lisp_addr address_after(const struct lisp_prefix *prefix)
{
	struct lisp_addr addr = prefix->addr;

	for (unsigned int bit = prefix->len; bit--;) {
		addr.bytes[bit / 8] ^= 0x80 >> bit % 8;
		if (lisp_addr_bit(&addr, bit))
			break;
	}
	return addr;
}

struct lisp_addr ptable_uncovered(const struct ptable *table, uint32_t instance,
				  const struct lisp_prefix *prefix)
{
	struct lisp_prefix host = lisp_prefix_host(&prefix->addr);
	const struct pnode *node;

	for (int i = 0; i < UNCOVERED_STEPS && lisp_prefix_contains(prefix, &host); i++) {
		node = ptable_match(table, instance, &host);
		if (!node || node->prefix.len <= prefix->len)
			return host.addr;
		host.addr = address_after(&node->prefix);
	}
	return prefix->addr;
}

void *ptable_first(const struct ptable *table)
{
	return skip_glue_down(table->root);
}

/* The first node after @node and all that lies within it */
static struct pnode *skip_subtree(const struct pnode *node, const struct pnode *within)
{
	for (; node != within && node->parent; node = node->parent) {
		struct pnode *right = node->parent->child[1];

		if (right && right != node)
			return skip_glue_down(right);
	}
	return NULL;
}

void *pnode_next(const void *entry, const void *within)
{
	const struct pnode *node = entry;
	struct pnode *child = node->child[0] ?: node->child[1];

	return child ? skip_glue_down(child) : skip_subtree(node, within);
}

void *pnode_next_key(const void *entry, const void *within)
{
	const struct pnode *node = entry;

	return node->sources ?: pnode_next(node->source_len ? node->parent : node, within);
}

void *ptable_after(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix)
{
	struct pnode key = make_key(instance, prefix);
	struct pnode *next, *last = descend(table, &key, &next);

	if (next) {
		unsigned int common = common_bits(next, &key);

		if (common == key.bits || !key_bit(&key, common))
			return skip_glue_down(next);
		return skip_subtree(next, NULL);
	}
	if (!last)
		return NULL;
	if (last->bits < key.bits && key_bit(&key, last->bits))
		return skip_subtree(last, NULL);
	return pnode_next(last, NULL);
}

void *ptable_within(const struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix,
		    const void *entry)
{
	struct pnode *node = entry ? pnode_next(entry, NULL) :
		ptable_find(table, instance, prefix) ?: ptable_after(table, instance, prefix);

	return node && node->instance == instance && lisp_prefix_contains(prefix, &node->prefix) ?
	       node : NULL;
}

void *pnode_cover(const void *entry)
{
	return skip_glue_up(((const struct pnode *)entry)->parent);
}

void *pnode_skip_placeholder(void *entry)
{
	struct pnode *node = entry;

	return node && node->placeholder ? node->sources : node;
}

struct lisp_key pnode_key(const void *entry)
{
	const struct pnode *node = entry;
	struct lisp_key key = { .eid = node->prefix, .source.len = node->source_len };

	if (node->source_len)
		lisp_addr_set(&key.source.addr, node->prefix.addr.family, node->source);
	return key;
}

unsigned int pnode_count_sources(const void *entry)
{
	const struct pnode *node = entry;

	return node && node->sources ? 1 + pnode_count_sources(node->sources) : 0;
}

/* The link to the first Source/Dest entry of @dest that does not come before @source */
static struct pnode **source_link(struct pnode *dest, const struct lisp_prefix *source, bool *found)
{
	struct pnode **link;
	int order = 1;

	for (link = &dest->sources; *link; link = &(*link)->sources) {
		struct lisp_key key = pnode_key(*link);

		order = lisp_prefix_cmp(&key.source, source);
		if (order >= 0)
			break;
	}
	*found = !order;
	return link;
}

void *ptable_find_key(const struct ptable *table, uint32_t instance, const struct lisp_key *key)
{
	struct pnode *node = ptable_find(table, instance, &key->eid);
	bool found = node && !node->placeholder;

	if (node && lisp_key_has_source(key))
		node = *source_link(node, &key->source, &found);
	return found ? node : NULL;
}

void *ptable_get(struct ptable *table, uint32_t instance, const struct lisp_prefix *prefix,
		 size_t size)
{
	return ptable_get_key(table, instance, &(struct lisp_key){ .eid = *prefix }, size);
}

void *ptable_get_key(struct ptable *table, uint32_t instance, const struct lisp_key *key,
		     size_t size)
{
	struct pnode *dest = ptable_find(table, instance, &key->eid), **link, *node;
	bool found;

	if (!dest) {
		dest = zalloc(size);
		ptable_insert(table, dest, instance, &key->eid);
		dest->placeholder = true;
	}
	if (!lisp_key_has_source(key)) {
		dest->placeholder = false;
		return dest;
	}
	link = source_link(dest, &key->source, &found);
	if (!found) {
		node = zalloc(size);
		*node = make_key(instance, &key->eid);
		memcpy(node->source, key->source.addr.bytes, sizeof(node->source));
		node->source_len = key->source.len;
		node->parent = dest;
		node->sources = *link;
		*link = node;
	}
	return *link;
}

void ptable_delete(struct ptable *table, void *entry)
{
	struct pnode *node = entry, *dest = node->source_len ? node->parent : node, *before = dest;

	if (node == dest) {
		dest->placeholder = true;
	} else {
		while (before->sources != node)
			before = before->sources;
		before->sources = node->sources;
		free(node);
	}
	if (dest->placeholder && !dest->sources) {
		ptable_remove(table, dest);
		free(dest);
	}
}

void ptable_clear(struct ptable *table, void (*delete)(void *entry))
{
	while (table->count) {
		if (delete)
			delete(ptable_first(table));
		else
			ptable_delete(table, ptable_first(table));
	}
}
