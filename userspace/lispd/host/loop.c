// SPDX-License-Identifier: GPL-2.0-or-later
/* The event loop, the real clock, and threads for what may block */

#include <pthread.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "lispd/host/loop.h"

struct host host;
struct event_base *loop_base;

static bool running;

struct worker {
	pthread_t thread;
	int done;		/* an eventfd */
	struct event *event;
};

static int64_t read_micros(clockid_t id)
{
	struct timespec ts;

	clock_gettime(id, &ts);
	return ts.tv_sec * INT64_C(1000000) + ts.tv_nsec / 1000;
}

static uint64_t micros(void)
{
	return read_micros(CLOCK_MONOTONIC);
}

static int64_t wall(void)
{
	return read_micros(CLOCK_REALTIME) / 1000;
}

static void stop(struct timer *timer)
{
	event_free(timer->handle);
	timer->handle = NULL;
}

static void fire(evutil_socket_t fd, short what, void *arg)
{
	struct timer *timer = arg;

	stop(timer);
	timer->fn(timer);
}

static void start(struct timer *timer, uint64_t delay)
{
	struct timeval tv = { .tv_sec = delay / 1000, .tv_usec = delay % 1000 * 1000 };

	timer->handle = must_have(evtimer_new(loop_base, fire, timer));
	if (evtimer_add(timer->handle, &tv))
		must_have(NULL);
}

static void *run_job(void *arg)
{
	struct job *job = arg;
	struct worker *worker = job->handle;

	job->run(job);
	eventfd_write(worker->done, 1);
	return NULL;
}

static void end_job(struct job *job)
{
	struct worker *worker = job->handle;

	if (worker->event)
		event_free(worker->event);
	if (worker->done >= 0)
		close(worker->done);
	free(worker);
	job->handle = NULL;
	job->done(job);
}

static void finish_job(struct job *job)
{
	pthread_join(((struct worker *)job->handle)->thread, NULL);
	end_job(job);
}

static void job_ended(evutil_socket_t fd, short what, void *job)
{
	finish_job(job);
}

/* Before the loop runs, nothing waits for it, and the job is done at once. */
static void start_job(struct job *job)
{
	struct worker *worker = zalloc(sizeof(*worker));

	job->handle = worker;
	worker->done = running ? eventfd(0, EFD_CLOEXEC) : -1;
	if (worker->done >= 0 && !pthread_create(&worker->thread, NULL, run_job, job)) {
		worker->event = loop_watch(worker->done, EV_READ, job_ended, job);
		return;
	}
	job->run(job);
	end_job(job);
}

int loop_open(struct lisp_error *err)
{
	struct event_config *config = must_have(event_config_new());

	/* Otherwise libevent's time lags behind ours, and its timers fire early. */
	event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
	event_config_set_flag(config, EVENT_BASE_FLAG_NO_CACHE_TIME);
	loop_base = event_base_new_with_config(config);
	event_config_free(config);
	if (!loop_base)
		return lisp_fail(err, ENOMEM, "cannot start the event loop");
	env.loop = (struct loop){ micros, wall, start, stop, start_job, finish_job };
	return 0;
}

int loop_run(struct lisp_error *err)
{
	running = true;
	return event_base_dispatch(loop_base) < 0 ?
	       lisp_fail_errno(err, "the event loop has failed") : 0;
}

struct event *loop_watch(int fd, short what, event_callback_fn fn, void *arg)
{
	struct event *event = must_have(event_new(loop_base, fd, what | EV_PERSIST, fn, arg));

	if (event_add(event, NULL))
		must_have(NULL);
	return event;
}
