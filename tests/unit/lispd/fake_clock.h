/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A clock that moves when told, for the unit tests and the fuzzers */
#ifndef LISP_TESTS_LISPD_FAKE_CLOCK_H
#define LISP_TESTS_LISPD_FAKE_CLOCK_H

#include "lispd/clock.h"

/* The wall clock starts at 2030-01-01T00:00:00Z. */
#define FAKE_WALL	INT64_C(1893456000000)

/* There is only one, which this sets back. */
struct clock *fake_clock_start(void);
void fake_advance(uint64_t ms);
uint64_t fake_elapsed(void);
/* Whether no timer is running */
bool fake_clock_is_idle(void);

#endif
