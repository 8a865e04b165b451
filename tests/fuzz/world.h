/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * lispd's roles between a network and a kernel that hold them to the rules: all
 * that is sent can be decoded and goes to a possible address, and all that is
 * installed is fit for the map-cache. Nothing outlasts an input, not even the
 * state of the random numbers.
 */
#ifndef LISP_TESTS_FUZZ_WORLD_H
#define LISP_TESTS_FUZZ_WORLD_H

#include "../unit/lispd/fake_clock.h"
#include "fuzz.h"
#include "lispd/host/host.h"

#define WORLD_CACHE_SIZE	8
#define WORLD_NONCES		4

/* Bits of world.faults */
#define FAULT_NO_IPV6		BIT(0)
#define FAULT_LINK_DOWN		BIT(1)
#define FAULT_NO_SITE_ROUTE	BIT(2)
#define FAULT_STATIC_IN_PLACE	BIT(3)
#define FAULT_RLOC_UNUSED	BIT(4)
#define FAULT_OVERLAY		BIT(5)

struct world {
	struct host host;
	struct lisp_mapping cache[WORLD_CACHE_SIZE];	/* of all instances; free if of no family */
	uint64_t nonces[WORLD_NONCES];			/* of what was sent, the latest first */
	unsigned int replies;
	unsigned int faults;
};

extern struct world world;

/* This host's addresses are 192.0.2.1 and 2001:db8::1. */
struct lisp_addr world_address(sa_family_t family);

struct config *world_config(const char *text);
void world_start(const struct config *config);
/* As a reload does */
void world_configure(const struct config *config);
void world_stop(void);

void world_receive(const struct lisp_addr *from, const uint8_t *data, size_t len);
/* The answer of the control socket, as a string to free() */
char *world_command(const char *line, size_t len);

#endif
