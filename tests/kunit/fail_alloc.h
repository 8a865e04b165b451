/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Comes before every source of the module that is built for the debug kernel.
 *
 * Fault injection cannot fail a per-CPU allocation, nor both tries of kvmalloc().
 * So each of these first makes a small allocation that it can fail, and fails with it.
 */
#ifndef _LISP_FAIL_ALLOC_H
#define _LISP_FAIL_ALLOC_H

#include <linux/slab.h>
#include <net/dst_cache.h>
#include <net/gro_cells.h>

static inline bool lisp_alloc_fails(void)
{
	void *probe = kmalloc(1, GFP_KERNEL | __GFP_NOWARN);

	kfree(probe);
	return !probe;
}

static inline void __percpu *lisp_failing_percpu(size_t size, size_t align, gfp_t gfp)
{
	return lisp_alloc_fails() ? NULL : __alloc_percpu_gfp(size, align, gfp);
}

static inline void *lisp_failing_kvzalloc(size_t size, gfp_t gfp)
{
	return lisp_alloc_fails() ? NULL : kvzalloc(size, gfp);
}

#undef __alloc_percpu_gfp
#undef kvzalloc
#define __alloc_percpu_gfp		lisp_failing_percpu
#define kvzalloc			lisp_failing_kvzalloc
#define dst_cache_init(cache, gfp)	(lisp_alloc_fails() ? -ENOMEM : dst_cache_init(cache, gfp))
#define gro_cells_init(cells, dev)	(lisp_alloc_fails() ? -ENOMEM : gro_cells_init(cells, dev))

#endif /* _LISP_FAIL_ALLOC_H */
