/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What all fuzzers share */
#ifndef LISP_TESTS_FUZZ_H
#define LISP_TESTS_FUZZ_H

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/util.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Has the linker send calls of @name to __wrap_NAME(). It must start a line. */
#define MOCK(name)	typeof(name)(__wrap_##name)

/* A property that must hold for every input */
#define require(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

__attr(__noreturn__) void fuzz_fail(const char *file, int line, const char *condition);
/* To the fuzzer's log, even while the program's own output is discarded */
__printf(1, 2) void fuzz_report(const char *fmt, ...);

/* A copy to free(), with no room beyond it for a reader to stray into unseen */
void *fuzz_copy(const void *data, size_t size);

/* From now on @path is a file with these contents. No other file can be opened. */
void fuzz_file(const char *path, const void *data, size_t size);

#endif
