// SPDX-License-Identifier: GPL-2.0-or-later
#include "lib/util.h"
#include "lispd/expiry.h"

#define TICK	SECONDS(1)

static void schedule_tick(struct expiry *wheel)
{
	timer_ensure(&wheel->tick, TICK - clock_now(wheel->tick.clock) % TICK);
}

static void collect(struct expiry_list *slot, uint64_t now, struct expiry_list *due)
{
	struct expiry_node *node, *next;

	for (node = LIST_FIRST(slot); node; node = next) {
		next = LIST_NEXT(node, link);
		if (node->deadline > now)
			continue;
		LIST_REMOVE(node, link);
		LIST_INSERT_HEAD(due, node, link);
	}
}

static void tick(struct timer *timer)
{
	struct expiry *wheel = container_of(timer, struct expiry, tick);
	struct expiry_list due = LIST_HEAD_INITIALIZER(due);
	uint64_t now = clock_now(timer->clock);

	for (int i = 0; i < EXPIRY_SLOTS && wheel->second < now / TICK; i++)
		collect(&wheel->slots[++wheel->second % EXPIRY_SLOTS], now, &due);
	wheel->second = now / TICK;

	while (!LIST_EMPTY(&due)) {
		struct expiry_node *node = LIST_FIRST(&due);

		expiry_cancel(wheel, node);
		wheel->fn(wheel, node);
	}
	if (wheel->count)
		schedule_tick(wheel);
}

void expiry_init(struct expiry *wheel, struct clock *clock,
		 void (*fn)(struct expiry *wheel, struct expiry_node *node))
{
	*wheel = (struct expiry){ .fn = fn };
	timer_init(&wheel->tick, clock, tick);
}

void expiry_set(struct expiry *wheel, struct expiry_node *node, uint64_t deadline)
{
	uint64_t second = (deadline + TICK - 1) / TICK;

	if (node->link.le_prev)
		LIST_REMOVE(node, link);
	else if (!wheel->count++)
		wheel->second = clock_now(wheel->tick.clock) / TICK;
	if (second <= wheel->second)
		second = wheel->second + 1;
	node->deadline = deadline;
	LIST_INSERT_HEAD(&wheel->slots[second % EXPIRY_SLOTS], node, link);
	schedule_tick(wheel);
}

void expiry_cancel(struct expiry *wheel, struct expiry_node *node)
{
	if (!node->link.le_prev)
		return;
	LIST_REMOVE(node, link);
	node->link.le_prev = NULL;
	if (!--wheel->count)
		timer_stop(&wheel->tick);
}
