/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Time as the roles see it: milliseconds that never step, and one-shot timers */
#ifndef LISPD_CLOCK_H
#define LISPD_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

#define SECONDS(n)	((uint64_t)(n) * 1000)

struct timer;

struct clock {
	uint64_t (*now)(struct clock *clock);
	/* Sets @timer->handle, and clears it again before it calls @timer->fn. */
	void (*start)(struct clock *clock, struct timer *timer, uint64_t delay);
	void (*stop)(struct clock *clock, struct timer *timer);
	/* The same time as now(), for round trips */
	uint64_t (*micros)(struct clock *clock);
	/* Milliseconds since 1970, which may step */
	int64_t (*wall)(struct clock *clock);
};

struct timer {
	struct clock *clock;
	void (*fn)(struct timer *timer);
	void *handle;
};

static inline uint64_t clock_now(struct clock *clock)
{
	return clock->now(clock);
}

static inline uint64_t clock_micros(struct clock *clock)
{
	return clock->micros(clock);
}

static inline int64_t clock_wall(struct clock *clock)
{
	return clock->wall(clock);
}

static inline void timer_init(struct timer *timer, struct clock *clock,
			      void (*fn)(struct timer *timer))
{
	*timer = (struct timer){ .clock = clock, .fn = fn };
}

static inline bool timer_pending(const struct timer *timer)
{
	return timer->handle;
}

static inline void timer_stop(struct timer *timer)
{
	if (timer_pending(timer))
		timer->clock->stop(timer->clock, timer);
}

static inline void timer_start(struct timer *timer, uint64_t delay)
{
	timer_stop(timer);
	timer->clock->start(timer->clock, timer, delay);
}

/* To gather a burst of changes: a timer that is running keeps its time. */
static inline void timer_ensure(struct timer *timer, uint64_t delay)
{
	if (!timer_pending(timer))
		timer_start(timer, delay);
}

#endif
