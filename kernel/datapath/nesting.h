/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How deep the running task is in calls that can lead back into the module.
 *
 * Every function needs bottom halves off. That keeps other tasks off the CPU, so a per-CPU
 * count is the task's own, except on PREEMPT_RT: see nesting.c.
 */
#ifndef _LISP_NESTING_H
#define _LISP_NESTING_H

#include <linux/list.h>
#include <linux/percpu.h>

enum lisp_nest_kind {
	LISP_NEST_ENCAP,	/* sending an outer packet */
	LISP_NEST_DELIVER,	/* giving an inner packet to the stack */
	LISP_NEST_PENDING,	/* holding the lock of a device's held packets */
	LISP_NEST_KINDS,
};

/* One call in progress, on the caller's stack */
struct lisp_nest {
#ifdef CONFIG_PREEMPT_RT
	struct hlist_node node;
	struct task_struct *task;
#endif
};

#ifdef CONFIG_PREEMPT_RT
unsigned int lisp_nest_depth(enum lisp_nest_kind kind);
void lisp_nest_enter(struct lisp_nest *nest, enum lisp_nest_kind kind);
void lisp_nest_leave(struct lisp_nest *nest, enum lisp_nest_kind kind);
#else
DECLARE_PER_CPU(u8[LISP_NEST_KINDS], lisp_nesting);

static inline unsigned int lisp_nest_depth(enum lisp_nest_kind kind)
{
	return __this_cpu_read(lisp_nesting[kind]);
}

static inline void lisp_nest_enter(struct lisp_nest *nest, enum lisp_nest_kind kind)
{
	__this_cpu_inc(lisp_nesting[kind]);
}

static inline void lisp_nest_leave(struct lisp_nest *nest, enum lisp_nest_kind kind)
{
	__this_cpu_dec(lisp_nesting[kind]);
}
#endif

#endif /* _LISP_NESTING_H */
