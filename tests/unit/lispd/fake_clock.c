// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <sys/queue.h>

#include "fake_clock.h"
#include "lispd/alloc.h"

#define EPOCH	SECONDS(1000)

struct alarm {
	struct timer *timer;
	uint64_t when;

	TAILQ_ENTRY(alarm) link;
};

static TAILQ_HEAD(alarms, alarm) alarms = TAILQ_HEAD_INITIALIZER(alarms);
static uint64_t time_now;

static uint64_t clock_read(struct clock *clock)
{
	return time_now;
}

static uint64_t clock_read_micros(struct clock *clock)
{
	return time_now * 1000;
}

static int64_t clock_read_wall(struct clock *clock)
{
	return FAKE_WALL + fake_elapsed();
}

static void clock_start(struct clock *clock, struct timer *timer, uint64_t delay)
{
	struct alarm *alarm = zalloc(sizeof(*alarm)), *before;

	*alarm = (struct alarm){ .timer = timer, .when = time_now + delay };
	timer->handle = alarm;
	TAILQ_FOREACH_REVERSE(before, &alarms, alarms, link)
		if (before->when <= alarm->when)
			break;
	if (before)
		TAILQ_INSERT_AFTER(&alarms, before, alarm, link);
	else
		TAILQ_INSERT_HEAD(&alarms, alarm, link);
}

static void clock_stop(struct clock *clock, struct timer *timer)
{
	struct alarm *alarm = timer->handle;

	TAILQ_REMOVE(&alarms, alarm, link);
	free(alarm);
	timer->handle = NULL;
}

void fake_advance(uint64_t ms)
{
	uint64_t end = time_now + ms;

	while (!TAILQ_EMPTY(&alarms) && TAILQ_FIRST(&alarms)->when <= end) {
		struct timer *timer = TAILQ_FIRST(&alarms)->timer;

		time_now = TAILQ_FIRST(&alarms)->when;
		timer_stop(timer);
		timer->fn(timer);
	}
	time_now = end;
}

uint64_t fake_elapsed(void)
{
	return time_now - EPOCH;
}

bool fake_clock_is_idle(void)
{
	return TAILQ_EMPTY(&alarms);
}

struct clock *fake_clock_start(void)
{
	static struct clock clock = {
		clock_read, clock_start, clock_stop, clock_read_micros, clock_read_wall
	};

	time_now = EPOCH;
	return &clock;
}
