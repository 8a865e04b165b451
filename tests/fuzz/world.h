/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The fuzzers' use of the fake environment. Nothing outlasts an input, not even the
 * state of the random numbers.
 */
#ifndef LISP_TESTS_FUZZ_WORLD_H
#define LISP_TESTS_FUZZ_WORLD_H

#include "../unit/lispd/fake_env.h"
#include "fuzz.h"
#include "lispd/host/host.h"

/* For world_set_faults() */
#define FAULT_NO_IPV6		BIT(0)
#define FAULT_LINK_DOWN		BIT(1)
#define FAULT_NO_SITE_ROUTE	BIT(2)
#define FAULT_STATIC_IN_PLACE	BIT(3)
#define FAULT_RLOC_UNUSED	BIT(4)
#define FAULT_OVERLAY		BIT(5)

struct config *world_config(const char *text);
void world_start(const struct config *config);
/* As a reload does */
void world_configure(const struct config *config);
void world_stop(void);

void world_set_faults(unsigned int faults);
/* The answer of the control socket, as a string to free() */
char *world_command(const char *line, size_t len);

#endif
