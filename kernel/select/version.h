/* SPDX-License-Identifier: GPL-2.0 */
/* The order of Map-Versions */
#ifndef _LISP_VERSION_H
#define _LISP_VERSION_H

#include <linux/types.h>

/* RFC 9302 6, for two versions that are not Null */
static inline bool lisp_version_is_newer(u16 version, u16 than)
{
	return version > than ? version - than <= 2048 : than - version > 2048;
}

#endif /* _LISP_VERSION_H */
