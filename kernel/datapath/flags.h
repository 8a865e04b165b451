/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_FLAGS_H
#define _LISP_FLAGS_H

struct lisp_rx;
struct lisp_tx;

void lisp_flags_put(struct lisp_tx *tx);
unsigned int lisp_flags_take(struct lisp_rx *rx);

#endif /* _LISP_FLAGS_H */
