/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef LISPD_RANDOM_H
#define LISPD_RANDOM_H

#include <stdint.h>

/* Unpredictable */
uint64_t random_u64(void);

#endif
