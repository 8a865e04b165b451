/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The ETR of one device. It answers for, and registers, what the kernel's
 * database holds, whoever put it there.
 */
#ifndef LISPD_ETR_ETR_H
#define LISPD_ETR_ETR_H

#include "lispd/config/config.h"
#include "lispd/request.h"

struct etr;

struct etr *etr_new(struct env *env, uint32_t instance);
void etr_free(struct etr *etr);
void etr_configure(struct etr *etr, const struct config_device *conf);
/* Tells the Map-Servers, once, that all our prefixes are gone. */
void etr_withdraw(struct etr *etr);

/* The database. Between start and end of a sync, what is not set again goes. */
void etr_set(struct etr *etr, const struct lisp_mapping *map);
void etr_unset(struct etr *etr, const struct lisp_key *key);
void etr_sync_start(struct etr *etr);
void etr_sync_end(struct etr *etr);

/* Finds an RLOC of ours on this host. If @addr holds one already, that stays. */
bool etr_local_rloc(const struct etr *etr, sa_family_t family, struct lisp_addr *addr);

bool etr_owns(const struct etr *etr, const struct lisp_prefix *eid);
const struct ptable *etr_prefixes(const struct etr *etr);
/* For a question that etr_owns() */
void etr_answer(struct etr *etr, struct request *req, const struct wire_eid *question);
void etr_notify(struct etr *etr, const struct datagram *dg, const struct wire_message *msg);

struct json_object *etr_json(struct etr *etr);

#endif
