// SPDX-License-Identifier: GPL-2.0-or-later
#include "lispd/core/expiry.h"

#define TICK	SECONDS(1)
#define SLOTS	256
#define BATCH	1024	/* objects, before other events get their turn */

static LIST_HEAD(expiry_list, expiry) slots[SLOTS], due;
static uint64_t last_second;	/* that was dealt with */
static size_t count;

static void tick(struct timer *timer)
{
	struct expiry *expiry, *next;
	uint64_t now = env_now();

	for (int i = 0; i < SLOTS && last_second < now / TICK; i++) {
		for (expiry = LIST_FIRST(&slots[++last_second % SLOTS]); expiry; expiry = next) {
			next = LIST_NEXT(expiry, link);
			if (expiry->deadline > now)
				continue;
			LIST_REMOVE(expiry, link);
			LIST_INSERT_HEAD(&due, expiry, link);
		}
	}
	last_second = now / TICK;

	for (int i = 0; i < BATCH && (expiry = LIST_FIRST(&due)); i++) {
		expiry_cancel(expiry);
		expiry->fn(expiry);
	}
	if (!LIST_EMPTY(&due))
		timer_start(timer, 0);
	else if (count)
		timer_ensure(timer, TICK - env_now() % TICK);
}

static struct timer ticker = { .fn = tick };

void expiry_set(struct expiry *expiry, uint64_t deadline, void (*fn)(struct expiry *expiry))
{
	if (expiry->link.le_prev)
		LIST_REMOVE(expiry, link);
	else if (!count++)
		last_second = env_now() / TICK;
	expiry->deadline = deadline;
	expiry->fn = fn;
	LIST_INSERT_HEAD(&slots[MAX(howmany(deadline, TICK), last_second + 1) % SLOTS], expiry,
			 link);
	timer_ensure(&ticker, TICK - env_now() % TICK);
}

void expiry_cancel(struct expiry *expiry)
{
	if (!expiry->link.le_prev)
		return;
	LIST_REMOVE(expiry, link);
	expiry->link.le_prev = NULL;
	if (!--count)
		timer_stop(&ticker);
}
