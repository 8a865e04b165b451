// SPDX-License-Identifier: GPL-2.0-or-later
/* The event loop, and the real clock */

#include <time.h>

#include "lispd/alloc.h"
#include "lispd/host/host.h"

static int64_t read_micros(clockid_t id)
{
	struct timespec ts;

	clock_gettime(id, &ts);
	return ts.tv_sec * INT64_C(1000000) + ts.tv_nsec / 1000;
}

static uint64_t micros(struct clock *clock)
{
	return read_micros(CLOCK_MONOTONIC);
}

static uint64_t now(struct clock *clock)
{
	return micros(clock) / 1000;
}

static int64_t wall(struct clock *clock)
{
	return read_micros(CLOCK_REALTIME) / 1000;
}

static void stop(struct clock *clock, struct timer *timer)
{
	event_free(timer->handle);
	timer->handle = NULL;
}

static void fire(evutil_socket_t fd, short what, void *arg)
{
	struct timer *timer = arg;

	stop(timer->clock, timer);
	timer->fn(timer);
}

static void start(struct clock *clock, struct timer *timer, uint64_t delay)
{
	struct timeval tv = { .tv_sec = delay / 1000, .tv_usec = delay % 1000 * 1000 };
	struct host *host = container_of(clock, struct host, clock);

	timer->handle = must_have(evtimer_new(host->base, fire, timer));
	if (evtimer_add(timer->handle, &tv))
		must_have(NULL);
}

int loop_open(struct host *host, struct lisp_error *err)
{
	struct event_config *config = must_have(event_config_new());

	/* Otherwise libevent's time lags behind ours, and its timers fire early. */
	event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
	event_config_set_flag(config, EVENT_BASE_FLAG_NO_CACHE_TIME);
	host->base = event_base_new_with_config(config);
	event_config_free(config);
	if (!host->base)
		return lisp_fail(err, ENOMEM, "cannot start the event loop");
	host->clock = (struct clock){
		.now = now, .start = start, .stop = stop, .micros = micros, .wall = wall
	};
	return 0;
}

struct event *loop_watch(struct host *host, int fd, short what, event_callback_fn fn, void *arg)
{
	struct event *event = must_have(event_new(host->base, fd, what | EV_PERSIST, fn, arg));

	if (event_add(event, NULL))
		must_have(NULL);
	return event;
}

void loop_unwatch(struct event *event)
{
	if (event)
		event_free(event);
}
