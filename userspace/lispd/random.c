// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/rand.h>
#include <stdlib.h>

#include "lispd/log.h"
#include "lispd/random.h"

uint64_t random_u64(void)
{
	uint64_t value;

	if (RAND_bytes((unsigned char *)&value, sizeof(value)) != 1) {
		log_error("no random numbers are to be had");
		exit(EXIT_FAILURE);
	}
	return value;
}
