// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <string.h>

#include "lispd/alloc.h"
#include "lispd/ptable.h"

#define FAMILY_OFFSET	4
#define ADDR_OFFSET	5
#define HEAD_BITS	(ADDR_OFFSET * 8)
#define UNCOVERED_STEPS	256

static struct ptable_key make_key(uint32_t instance, const struct lisp_prefix *prefix)
{
	struct ptable_key key = { .bits = HEAD_BITS + prefix->len };

	instance = htonl(instance);
	memcpy(key.bytes, &instance, sizeof(instance));
	key.bytes[FAMILY_OFFSET] = prefix->addr.family == AF_INET6;
	memcpy(key.bytes + ADDR_OFFSET, prefix->addr.bytes, lisp_addr_size(&prefix->addr));
	return key;
}

static bool key_bit(const struct ptable_key *key, unsigned int bit)
{
	return key->bytes[bit / 8] >> (7 - bit % 8) & 1;
}

/* How many leading bits two keys share */
static unsigned int common_bits(const struct ptable_key *a, const struct ptable_key *b)
{
	unsigned int most = a->bits < b->bits ? a->bits : b->bits;

	for (unsigned int i = 0; i * 8 < most; i++) {
		unsigned int diff = a->bytes[i] ^ b->bytes[i], bits;

		if (!diff)
			continue;
		bits = i * 8 + __builtin_clz(diff << 24);
		return bits < most ? bits : most;
	}
	return most;
}

static struct pnode *child_toward(const struct pnode *node, const struct ptable_key *key)
{
	return node->key.bits < key->bits ? node->child[key_bit(key, node->key.bits)] : NULL;
}

/*
 * Returns the deepest node, glue or not, that contains @key. @next is where
 * the search would have gone on: a node that does not contain it, or NULL.
 */
static struct pnode *descend(const struct ptable *table, const struct ptable_key *key,
			     struct pnode **next)
{
	struct pnode *node = table->root, *child;
	unsigned int common;

	/* Down by single bits, and then one comparison says how far back up. */
	while (node && (child = child_toward(node, key)))
		node = child;
	common = node ? common_bits(&node->key, key) : 0;
	for (*next = NULL; node && node->key.bits > common; node = node->parent)
		*next = node;
	return node;
}

/* Hangs @node where its key belongs under @parent, over whatever was there. */
static void attach(struct ptable *table, struct pnode *parent, struct pnode *node)
{
	node->parent = parent;
	if (parent)
		parent->child[key_bit(&node->key, parent->key.bits)] = node;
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

static struct pnode *new_glue(const struct ptable_key *key, unsigned int bits)
{
	struct pnode *glue = zalloc(sizeof(*glue));

	glue->key = *key;
	glue->key.bits = bits;
	glue->glue = true;
	return glue;
}

void ptable_insert(struct ptable *table, struct pnode *node, uint32_t instance,
		   const struct lisp_prefix *prefix)
{
	struct pnode *last, *next, *fork = node;
	unsigned int common;

	*node = (struct pnode){ .key = make_key(instance, prefix) };
	last = descend(table, &node->key, &next);
	table->count++;

	if (last && last->key.bits == node->key.bits) {
		substitute(table, last, node);
		free(last);
		return;
	}
	if (next) {
		common = common_bits(&next->key, &node->key);
		if (common < node->key.bits) {
			fork = new_glue(&node->key, common);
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
		substitute(table, node, new_glue(&node->key, node->key.bits));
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

struct pnode *ptable_match(const struct ptable *table, uint32_t instance,
			   const struct lisp_prefix *prefix)
{
	struct ptable_key key = make_key(instance, prefix);
	struct pnode *next;

	return skip_glue_up(descend(table, &key, &next));
}

void ptable_search_init(struct ptable_search *search, uint32_t instance,
			const struct lisp_prefix *prefix)
{
	search->key = make_key(instance, prefix);
}

/* Returns whether it has gone on. Bits that the path skips are not compared. */
static bool search_step(struct ptable_search *search)
{
	const struct pnode *node = search->node ? child_toward(search->node, &search->key) : NULL;

	if (!node)
		return false;
	__builtin_prefetch(node);
	__builtin_prefetch(&node->glue);
	search->node = node;
	return true;
}

void ptable_prefetch(const struct ptable *table, struct ptable_search *searches, size_t count)
{
	bool more = true;

	for (size_t i = 0; i < count; i++)
		searches[i].node = table->root;
	while (more) {
		more = false;
		for (size_t i = 0; i < count; i++)
			more |= search_step(&searches[i]);
	}
	for (size_t i = 0; i < count; i++)
		if (searches[i].node && searches[i].node->glue)
			searches[i].node = NULL;
}

struct pnode *ptable_find(const struct ptable *table, uint32_t instance,
			  const struct lisp_prefix *prefix)
{
	struct pnode *node = ptable_match(table, instance, prefix);

	return node && node->key.bits == HEAD_BITS + prefix->len ? node : NULL;
}

struct lisp_prefix ptable_hole(const struct ptable *table, uint32_t instance,
			       const struct lisp_addr *addr)
{
	struct lisp_prefix hole = lisp_prefix_host(addr);
	struct ptable_key key = make_key(instance, &hole);
	struct pnode *next, *last = descend(table, &key, &next);
	unsigned int bits = 0;

	/* One bit beyond the point where @addr parts from its nearest neighbour */
	if (next)
		bits = common_bits(&next->key, &key) + 1;
	else if (last)
		bits = last->key.bits + (last->child[0] || last->child[1]);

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
	struct lisp_prefix host = lisp_prefix_host(&prefix->addr), inner;
	const struct pnode *node;

	for (int i = 0; i < UNCOVERED_STEPS && lisp_prefix_contains(prefix, &host); i++) {
		node = ptable_match(table, instance, &host);
		if (!node || pnode_prefix(node).len <= prefix->len)
			return host.addr;
		inner = pnode_prefix(node);
		host.addr = address_after(&inner);
	}
	return prefix->addr;
}

struct pnode *ptable_first(const struct ptable *table)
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

struct pnode *pnode_next(const struct pnode *node, const struct pnode *within)
{
	struct pnode *child = node->child[0] ?: node->child[1];

	return child ? skip_glue_down(child) : skip_subtree(node, within);
}

struct pnode *ptable_after(const struct ptable *table, uint32_t instance,
			   const struct lisp_prefix *prefix)
{
	struct ptable_key key = make_key(instance, prefix);
	struct pnode *next, *last = descend(table, &key, &next);

	if (next) {
		unsigned int common = common_bits(&next->key, &key);

		if (common == key.bits || !key_bit(&key, common))
			return skip_glue_down(next);
		return skip_subtree(next, NULL);
	}
	if (!last)
		return NULL;
	if (last->key.bits < key.bits && key_bit(&key, last->key.bits))
		return skip_subtree(last, NULL);
	return pnode_next(last, NULL);
}

struct pnode *pnode_cover(const struct pnode *node)
{
	return skip_glue_up(node->parent);
}

uint32_t pnode_instance(const struct pnode *node)
{
	uint32_t instance;

	memcpy(&instance, node->key.bytes, sizeof(instance));
	return ntohl(instance);
}

struct lisp_prefix pnode_prefix(const struct pnode *node)
{
	struct lisp_prefix prefix = { .len = node->key.bits - HEAD_BITS };

	lisp_addr_set(&prefix.addr, node->key.bytes[FAMILY_OFFSET] ? AF_INET6 : AF_INET,
		      node->key.bytes + ADDR_OFFSET);
	return prefix;
}
