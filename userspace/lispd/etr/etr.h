/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The ETR of one device. It answers for, and registers, what the kernel's
 * database holds, whoever put it there.
 */
#ifndef LISPD_ETR_ETR_H
#define LISPD_ETR_ETR_H

#include "lispd/config/config.h"
#include "lispd/request.h"

#define ETR_REQUEST_MAX	1024	/* bytes of a Map-Request, with its record */

struct etr;

struct etr *etr_new(struct env *env, uint32_t instance);
void etr_free(struct etr *etr);
void etr_configure(struct etr *etr, const struct config_device *conf);
void etr_set_link(struct etr *etr, const struct lisp_link_opts *opts);
uint16_t etr_data_port(const struct etr *etr);
/* Tells the Map-Servers, once, that all our prefixes are gone. */
void etr_withdraw(struct etr *etr);
/*
 * Nobody will be there to say that a locator is back. One whose address is gone keeps
 * its mark unless @all: by that the next run knows it for ours.
 */
void etr_unmark(struct etr *etr, bool all);

/* The database. Between start and end of a sync, what is not set again goes. */
void etr_set(struct etr *etr, const struct lisp_mapping *map);
void etr_unset(struct etr *etr, const struct lisp_key *key);
void etr_sync_start(struct etr *etr);
void etr_sync_end(struct etr *etr);
/* As etr_set(), until etr_started(). From then on a new entry is news to our peers. */
void etr_set_initial(struct etr *etr, const struct lisp_mapping *map);
void etr_started(struct etr *etr);

/* Routes have changed. Returns whether that took a locator down or up. */
bool etr_underlay_changed(struct etr *etr);
/*
 * For an entry that is yet to be written: clears the R bits that we would clear.
 * Returns whether we are its only ETR.
 */
bool etr_foresee(struct etr *etr, struct lisp_mapping *map);

/* A packet from @src was sent with @map, whose locators are thus to hear of changes. */
void etr_sent_to(struct etr *etr, const struct lisp_mapping *map, const struct lisp_addr *src);
/* A packet for @dst came from @src and @rloc with an old Map-Version. */
void etr_stale_sender(struct etr *etr, const struct lisp_addr *rloc, const struct lisp_addr *dst,
		      const struct lisp_addr *src);

/* Sends a bare Map-Request for @eid to an RLOC. @head gets its type and ITR-RLOC here. */
int etr_send_request(const struct etr *etr, struct wire_message *head,
		     const struct lisp_prefix *eid, const struct lisp_addr *to,
		     enum counter counter);
/* The record of ours that goes with the Map-Request @head, if one does */
bool etr_piggyback(const struct etr *etr, const struct wire_message *head, struct wire_record *rec);
/*
 * The itr-rloc unless its uplink is down, or else a live RLOC of ours on this host.
 * If @addr holds such an RLOC, that stays.
 */
bool etr_itr_rloc(const struct etr *etr, sa_family_t family, struct lisp_addr *addr);
/* Whether @rloc is our itr-rloc and not on this host, so that a NAT has it */
bool etr_is_translated(const struct etr *etr, const struct lisp_addr *rloc);

bool etr_owns(const struct etr *etr, const struct lisp_prefix *eid);
const struct ptable *etr_prefixes(const struct etr *etr);
/* For a question that etr_owns() */
void etr_answer(struct etr *etr, struct request *req, const struct wire_eid *question);
/* For a probe about any other prefix. False if it is about no prefix. */
bool etr_answer_stray_probe(struct request *req, const struct wire_eid *question);
/* Returns true for an authentic one that answers no Map-Register. */
bool etr_notify(struct etr *etr, const struct datagram *dg, const struct wire_message *msg);

struct json_object *etr_json(struct etr *etr);

#endif
