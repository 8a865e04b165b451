/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LISP_PROXY_H
#define _LISP_PROXY_H

#include "common/config.h"
#include "map/mapdb.h"

bool lisp_proxy_serves(struct lisp_mapdb *db, const struct lisp_config *config,
		       const struct lisp_key *packet, const struct lisp_addr *rloc);
struct lisp_mapping *lisp_proxy_instead(struct lisp_mapdb *db, struct lisp_mapping *map,
					const struct lisp_key *key);

#endif /* _LISP_PROXY_H */
