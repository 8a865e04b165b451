/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_PROXY_H
#define _LISP_PROXY_H

#include "table.h"

struct lisp_config;

bool lisp_proxy_serves(struct lisp_dev *lisp, const struct lisp_config *config,
		       const struct lisp_key *packet, const struct lisp_addr *rloc);
struct lisp_mapping *lisp_proxy_instead(struct lisp_dev *lisp, struct lisp_mapping *map,
					const struct lisp_key *key);

#endif /* _LISP_PROXY_H */
