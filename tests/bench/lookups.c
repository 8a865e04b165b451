// SPDX-License-Identifier: GPL-2.0
/*
 * lookups <PREFIXES
 *
 * The module's prefix table beside a plain binary trie, on one core. For each kind of
 * key it prints a name, and the millions of lookups a second of the one and the other.
 * Each lookup also reads its mapping, and the two must agree on every one.
 */
#include <err.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <time.h>

#include "map/trie.h"

#define PREFIXES_MAX	BIT(21)
#define KEYS		BIT(21)
#define FLOWS		BIT(16)
#define ROUNDS		7

/* As large as the module's */
struct mapping {
	u64 number;
	u64 others[5];
	struct lisp_entry entry;
};

struct binary {
	struct binary *child[2];
	struct mapping *map;
};

static struct mapping *mappings[PREFIXES_MAX];
static struct lisp_bits keys[KEYS];
static struct binary *binary_root;
static struct lisp_trie trie;
static unsigned int count;
static int family;

static u64 random64(void)
{
	return (u64)(u32)mrand48() << 32 | (u32)mrand48();
}

static unsigned int next_bit(struct lisp_bits *bits)
{
	unsigned int bit = bits->hi >> 63;

	bits->hi = bits->hi << 1 | bits->lo >> 63;
	bits->lo <<= 1;
	return bit;
}

static void binary_set(struct lisp_key key, struct mapping *map)
{
	struct binary **link = &binary_root;

	for (;; link = &(*link)->child[next_bit(&key.dst)]) {
		*link = *link ?: calloc(1, sizeof(**link));
		if (!key.dst_len--)
			break;
	}
	(*link)->map = map;
}

static noinline struct mapping *binary_lookup(struct lisp_bits bits)
{
	struct mapping *best = NULL;

	for (struct binary *node = binary_root; node; node = node->child[next_bit(&bits)])
		best = node->map ?: best;
	return best;
}

static struct mapping *trie_lookup(struct lisp_bits bits)
{
	struct lisp_key key = { .dst = bits, .dst_len = lisp_family_bits(family) };
	struct lisp_entry *entry = lisp_trie_lookup(&trie, &key);

	return entry ? (void *)((char *)entry - offsetof(struct mapping, entry)) : NULL;
}

static void load(void)
{
	struct lisp_key key = {};
	struct in6_addr addr;
	struct mapping *map;
	char text[64];

	while (count < PREFIXES_MAX && scanf(" %63[^/]/%hhu", text, &key.dst_len) == 2) {
		memset(&addr, 0, sizeof(addr));
		family = strchr(text, ':') ? AF_INET6 : AF_INET;
		if (inet_pton(family, text, &addr) != 1)
			errx(2, "%s is no address", text);
		key.family = family;
		key.dst = lisp_bits_from_v6(&addr);
		map = calloc(1, sizeof(*map) + lisp_entry_extra(&key));
		map->number = count;
		lisp_entry_init(&map->entry, &key);
		if (lisp_trie_insert(&trie, &map->entry))
			errx(1, "cannot add %s", text);
		mappings[count++] = map;
	}
	/* Afterwards, so that its nodes lie as close together as they can */
	for (unsigned int i = 0; i < count; i++)
		binary_set(lisp_entry_key(&mappings[i]->entry), mappings[i]);
}

static struct lisp_bits anywhere(void)
{
	struct lisp_bits bits = { random64(), random64() };

	return lisp_bits_mask(bits, lisp_family_bits(family));
}

static struct lisp_bits in_a_prefix(void)
{
	struct lisp_key key = lisp_entry_key(&mappings[random64() % count]->entry);
	struct lisp_bits host = anywhere(), net = lisp_bits_mask(host, key.dst_len);

	key.dst.hi |= host.hi ^ net.hi;
	key.dst.lo |= host.lo ^ net.lo;
	return key.dst;
}

/* Zipf's law: the share of the nth most busy destination goes as 1 / n. */
static struct lisp_bits skewed(void)
{
	static struct lisp_bits flows[FLOWS];
	static unsigned int known;

	while (known < FLOWS)
		flows[known++] = in_a_prefix();
	return flows[(unsigned int)pow(FLOWS, drand48()) - 1];
}

static double cpu_seconds(void)
{
	struct timespec t;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

static __always_inline double rate(struct mapping *(*lookup)(struct lisp_bits bits), u64 *sum)
{
	double start = cpu_seconds();

	for (unsigned int i = 0; i < KEYS; i++) {
		const struct mapping *map = lookup(keys[i]);

		*sum += map ? map->number : 0;
	}
	return KEYS / (cpu_seconds() - start) / 1e6;
}

static void compare(void)
{
	for (unsigned int i = 0; i < KEYS; i++)
		if (trie_lookup(keys[i]) != binary_lookup(keys[i]))
			errx(1, "the two disagree on %016lx%016lx", keys[i].hi, keys[i].lo);
}

/* The best round of each is the one that was least disturbed. */
static void measure(const char *name, struct lisp_bits (*draw)(void))
{
	double ours = 0, theirs = 0;
	u64 sums[2] = {};

	for (unsigned int i = 0; i < KEYS; i++)
		keys[i] = draw();
	compare();
	for (int round = 0; round < ROUNDS; round++) {
		ours = fmax(ours, rate(trie_lookup, &sums[0]));
		theirs = fmax(theirs, rate(binary_lookup, &sums[1]));
	}
	if (sums[0] != sums[1])
		errx(1, "the two have read other mappings");
	printf("%s %.1f %.1f\n", name, ours, theirs);
}

int main(void)
{
	load();
	if (!count)
		errx(2, "there is no prefix on standard input");
	/* Hardly any IPv6 address has a route. */
	if (family == AF_INET)
		measure("uniform", anywhere);
	measure("skewed", skewed);
	measure("random", in_a_prefix);

	for (unsigned int i = 0; i < count; i++) {
		if (random64() & 1)
			continue;
		binary_set(lisp_entry_key(&mappings[i]->entry), NULL);
		lisp_trie_remove(&trie, &mappings[i]->entry);
	}
	compare();
	return 0;
}
