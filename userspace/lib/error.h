/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A function that can fail returns a negative errno and, if it takes a struct
 * lisp_error, says there why. The struct may be NULL.
 */
#ifndef LISP_LIB_ERROR_H
#define LISP_LIB_ERROR_H

#include "lib/util.h"

struct lisp_error {
	/* One line with no final stop. Control characters are shown as \xNN. */
	char msg[512];
};

/* Fills in @err, and returns -@errnum. The arguments may include @err->msg. */
__printf(3, 4) int lisp_fail(struct lisp_error *err, int errnum, const char *fmt, ...);

/* The same for the current errno, whose description follows the message. */
__printf(2, 3) int lisp_fail_errno(struct lisp_error *err, const char *fmt, ...);

#endif
