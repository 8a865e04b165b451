/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_SIGNAL_H
#define _LISP_SIGNAL_H

struct lisp_rx;
struct lisp_tx;

void lisp_signals_put(struct lisp_tx *tx);
unsigned int lisp_signals_take(struct lisp_rx *rx);

#endif /* _LISP_SIGNAL_H */
