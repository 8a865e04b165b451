// SPDX-License-Identifier: GPL-2.0
/*
 * On PREEMPT_RT a task with bottom halves off stays on its CPU, but others may preempt it.
 * The core keeps such counts in the task, which a module cannot extend. A per-CPU lock held
 * across the call would deadlock with a task that has a socket's lock and wants to send.
 * So each CPU lists its calls in progress, and a task counts those that are its own.
 */

#include <linux/sched.h>

#include "common/compat.h"
#include "datapath/nesting.h"

#ifdef CONFIG_PREEMPT_RT
struct lisp_nests {
	local_lock_t bh_lock;
	struct hlist_head calls[LISP_NEST_KINDS];
};

static DEFINE_PER_CPU(struct lisp_nests, lisp_nests) = {
	.bh_lock = INIT_LOCAL_LOCK(bh_lock),
};

unsigned int lisp_nest_depth(enum lisp_nest_kind kind)
{
	const struct lisp_nest *nest;
	unsigned int depth = 0;

	local_lock_nested_bh(&lisp_nests.bh_lock);
	hlist_for_each_entry(nest, this_cpu_ptr(&lisp_nests.calls[kind]), node)
		depth += nest->task == current;
	local_unlock_nested_bh(&lisp_nests.bh_lock);
	return depth;
}

void lisp_nest_enter(struct lisp_nest *nest, enum lisp_nest_kind kind)
{
	nest->task = current;
	local_lock_nested_bh(&lisp_nests.bh_lock);
	hlist_add_head(&nest->node, this_cpu_ptr(&lisp_nests.calls[kind]));
	local_unlock_nested_bh(&lisp_nests.bh_lock);
}

void lisp_nest_leave(struct lisp_nest *nest, enum lisp_nest_kind kind)
{
	local_lock_nested_bh(&lisp_nests.bh_lock);
	hlist_del(&nest->node);
	local_unlock_nested_bh(&lisp_nests.bh_lock);
}
#else
DEFINE_PER_CPU(u8[LISP_NEST_KINDS], lisp_nesting);
#endif
