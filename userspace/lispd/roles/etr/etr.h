/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ETR of one device. It answers for, and registers, all that the kernel's database holds. */
#ifndef LISPD_ROLES_ETR_ETR_H
#define LISPD_ROLES_ETR_ETR_H

#include "lispd/core/expiry.h"
#include "lispd/core/txn.h"
#include "lispd/roles/router.h"

/* Prefixes that wait to be withdrawn; any more are left to time out. */
#define ETR_WITHDRAWALS_MAX	1024
#define SMR_PEERS_MAX		4096
#define SMR_CHANGES_MAX		1024	/* prefixes, within two minutes */

/* Where one prefix stands with one Map-Server */
struct etr_standing {
	struct txn_nonce nonce;	/* of the Map-Register that carried it last */
	bool pending;		/* to be sent until a Map-Notify lists it */
	bool confirmed;
};

struct etr_entry {
	struct local_mapping db;
	struct etr *etr;
	bool stale;
	bool had_way;			/* we have seen a route to the whole prefix */
	bool mark_due;
	uint32_t local;			/* a bit for each locator that is or was on this host */
	uint64_t cached_until;		/* when all that we published before now has expired */
	struct expiry aging;
	struct etr_standing standing[CONFIG_SERVERS_MAX];	/* by the session's slot */
};

/* Our dealings with one Map-Server */
struct etr_session {
	TAILQ_ENTRY(etr_session) link;
	struct etr *etr;
	const struct config_server *conf;
	unsigned int slot;

	struct timer refresh;
	struct txn txn;			/* an attempt is a pass over the database */
	struct txn_limit limit;
	bool in_pass;
	struct lisp_key cursor;		/* the last entry that this pass has sent */
	bool changed;			/* since this pass began */
	uint64_t kicked;		/* when the back-off last started over */
	bool heard;			/* a Map-Notify, since the last refresh */

	size_t n_pending, n_confirmed;
	size_t n_logged;		/* what the log last said was registered */
	uint64_t notified;		/* when last; 0 if never */
	const char *notify_fault;	/* of the last Map-Notify with our nonce */
	char reason[160];		/* empty unless it is failing */
	struct bucket acks;
	bool on_trial;			/* this pass tries another xTR-ID: */
	uint8_t trial_id[WIRE_XTR_ID_SIZE];
	bool trial_due;
	struct lisp_addr source;	/* of the last Map-Register; none if it could not leave */
};

struct etr {
	struct xtr *xtr;
	const struct config_device *conf;
	uint32_t instance;
	size_t count;			/* of entries */
	bool started;			/* from then on, a new entry is news to our peers */
	struct timer marks, sweep;
	size_t changes_due;		/* scheduled ones whose time has come */

	TAILQ_HEAD(, etr_session) sessions;	/* by slot */
	struct timer changed;
	struct lisp_key *withdrawals;
	size_t n_withdrawals;

	struct ptable peers, changes;	/* who is sent SMRs, and about what */

	TAILQ_HEAD(, peer) by_age;	/* the peers, the longest idle first */
	uint32_t longest_ttl;		/* minutes, of all that we have published */
	uint64_t outdated_until;	/* when no peer can have an earlier database cached */
	bool unrecorded;		/* the state has yet to hear of a change */
	struct change *slots;		/* from the first change on */
	unsigned int next_slot;
	struct timer review;
	struct txn_limit smr_limit;
	struct bucket stale_senders;
};

/* etr.c. Between start and end of a sync, what is not set again goes. */
void etr_set(struct etr *etr, const struct lisp_mapping *map);
void etr_unset(struct etr *etr, const struct lisp_key *key);
void etr_sync_start(struct etr *etr);
void etr_sync_end(struct etr *etr);
/* The database has been read for the first time. From now on, a new entry is news to our peers. */
void etr_start(struct etr *etr);
/* Whether a route or an address that overlaps @prefix may matter to any ETR */
bool etrs_depend_on(const struct lisp_prefix *prefix);
/* Routes or addresses have changed. Returns whether that took a locator down or up. */
bool etr_underlay_changed(struct etr *etr);

static inline struct etr_entry *etr_find(const struct etr *etr, const struct lisp_key *key)
{
	return ptable_find_key(&etr->xtr->database, etr->instance, key);
}

/* health.c: puts verdicts on @map, which is or will be @entry's. Returns whether one is new. */
bool etr_health_check(struct etr *etr, struct etr_entry *entry, struct lisp_mapping *map);
/* Clears the R bits of an entry that is yet to be written. Returns whether we are its only ETR. */
bool etr_foresee(struct etr *etr, struct lisp_mapping *map);
/*
 * Nobody will be there to say that a locator is back. One whose address is gone keeps
 * its mark unless @all: by that the next run knows it for ours.
 */
void etr_unmark(struct etr *etr, bool all);
/* Call it before the TTL changes, and after the version has. */
void etr_age(struct etr_entry *entry, bool new_version);

/* sweep.c */
void etr_sweep_configure(struct etr *etr);
/* In minutes, as of now */
uint32_t etr_sweep_ttl(const struct etr *etr, const struct lisp_key *key);

/* solicit.c */
void smr_changed(struct etr *etr, const struct lisp_prefix *eid);
/* If the database is not the one that the last run published, peers may have that cached. */
void smr_start(struct etr *etr);
void smr_registered(struct etr *etr, const struct lisp_prefix *eid);
void smr_asked(struct etr *etr, const struct request *req, const struct lisp_prefix *eid);
/* A packet from @src was sent with @map, whose locators are thus to hear of changes. */
void smr_sent_to(struct etr *etr, const struct lisp_mapping *map, const struct lisp_addr *src);
/* A packet for @dst came from @src and @rloc with an old Map-Version. */
void etr_stale_sender(struct etr *etr, const struct lisp_addr *rloc, const struct lisp_addr *dst,
		      const struct lisp_addr *src);
void smr_release(struct etr *etr);

/* register.c */
void etr_sessions_configure(struct etr *etr);
/* With @withdraw, tells the Map-Servers once that all our prefixes are gone. */
void etr_sessions_release(struct etr *etr, bool withdraw);
void etr_sessions_reroute(struct etr *etr);
void etr_session_resume(struct etr *etr, const struct lisp_addr *server);
/* Traffic is being lost if it is @urgent. */
void etr_entry_changed(struct etr_entry *entry, bool urgent);
void etr_entry_leaving(struct etr_entry *entry);
void etr_notify(const struct datagram *dg, const struct wire_message *msg);

/* status.c */
void etr_status(struct xtr *xtr, struct json_object *device);

#endif
