/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Shared by the files of the codec. All bounds are checked here: after a fault
 * a reader yields zeroes and a writer writes nothing, so that a caller needs to
 * look only once, at the end.
 */
#ifndef LISP_LIB_WIRE_INTERNAL_H
#define LISP_LIB_WIRE_INTERNAL_H

#include <string.h>

#include "lib/wire/wire.h"

#define WIRE_MAC_OFFSET	16
#define WIRE_MAC_MAX	32

struct wire_reader {
	const uint8_t *pos;
	size_t left;
	const char *fault;	/* the first one */
};

static inline void wire_fault(struct wire_reader *r, const char *why)
{
	if (!r->fault)
		r->fault = why;
	r->left = 0;
}

/* NULL if there are not that many bytes */
static inline const uint8_t *wire_take(struct wire_reader *r, size_t len)
{
	const uint8_t *start = r->pos;

	if (len > r->left) {
		wire_fault(r, "truncated");
		return NULL;
	}
	r->pos += len;
	r->left -= len;
	return start;
}

/* A big-endian number of @size bytes */
static inline uint64_t wire_get(struct wire_reader *r, size_t size)
{
	const uint8_t *bytes = wire_take(r, size);
	uint64_t value = 0;

	while (bytes && size--)
		value = value << 8 | *bytes++;
	return value;
}

static inline void wire_get_ip(struct wire_reader *r, sa_family_t family, struct lisp_addr *addr)
{
	const uint8_t *bytes = wire_take(r, family == AF_INET ? 4 : 16);

	if (bytes)
		lisp_addr_set(addr, family, bytes);
}

static inline void wire_store(uint8_t *to, uint64_t value, size_t size)
{
	for (; size--; value >>= 8)
		to[size] = value;
}

/* NULL if there is no room */
static inline uint8_t *wire_reserve(struct wire_writer *w, size_t len)
{
	if (w->overflow || len > w->size - w->len) {
		w->overflow = true;
		return NULL;
	}
	w->len += len;
	return w->data + w->len - len;
}

static inline void wire_put(struct wire_writer *w, uint64_t value, size_t size)
{
	uint8_t *to = wire_reserve(w, size);

	if (to)
		wire_store(to, value, size);
}

static inline void wire_put_bytes(struct wire_writer *w, const void *bytes, size_t len)
{
	uint8_t *to = wire_reserve(w, len);

	if (to)
		memcpy(to, bytes, len);
}

/* address.c. An address starts at its AFI. */
#define WIRE_MASK_HOST	(-1)

void wire_get_eid(struct wire_reader *r, int mask_len, struct wire_eid *eid);
void wire_get_rloc(struct wire_reader *r, struct lisp_addr *addr);
void wire_get_locator(struct wire_reader *r, struct wire_record *rec, struct wire_locator *loc);
void wire_put_eid(struct wire_writer *w, const struct wire_eid *eid);
void wire_put_addr(struct wire_writer *w, const struct lisp_addr *addr);
void wire_put_locator(struct wire_writer *w, const struct wire_record *rec,
		      const struct wire_locator *loc);
unsigned int wire_locator_rank(const struct wire_locator *loc);

/* record.c */
void wire_get_question(struct wire_reader *r, struct wire_eid *eid);
void wire_get_record(struct wire_reader *r, struct wire_record *rec);
void wire_put_record(struct wire_writer *w, const struct wire_record *rec);

/* auth.c */
size_t wire_mac_size(enum wire_algorithm algorithm);
bool wire_sign(uint8_t *data, size_t len, const struct wire_key *key);

#endif
