// SPDX-License-Identifier: GPL-2.0-or-later
#include <ctype.h>
#include <openssl/rand.h>

#include "lispd/core/env.h"

struct env env;

void timer_stop(struct timer *timer)
{
	if (timer->handle)
		env.loop.stop(timer);
}

void timer_start(struct timer *timer, uint64_t delay)
{
	timer_stop(timer);
	env.loop.start(timer, delay);
}

void timer_ensure(struct timer *timer, uint64_t delay)
{
	if (!timer->handle)
		env.loop.start(timer, delay);
}

uint64_t random_u64(void)
{
	uint64_t value;

	if (RAND_bytes((unsigned char *)&value, sizeof(value)) != 1) {
		log_error("no random numbers are to be had");
		exit(EXIT_FAILURE);
	}
	return value;
}

struct json_object *counters_json(const uint64_t counters[COUNTER_COUNT])
{
	static char names[][32] = {
#define COUNTER(name) { #name },
#include "lispd/core/counter.h"
	};
	struct json_object *obj = lisp_json_object();

	for (int i = 0; i < COUNTER_COUNT; i++) {
		for (char *c = names[i]; *c; c++)
			*c = tolower(*c);
		lisp_json_set_uint(obj, names[i], counters[i]);
	}
	return obj;
}
